\name{print.st2e}
\alias{print.st2e}
\alias{summary.st2e}
\alias{print.summary.st2e}
\alias{plot.st2e}
\alias{autoplot.st2e}
\alias{as.data.frame.st2e}
\alias{$.st2e}
\alias{[[.st2e}
\title{Print, summarise, plot and tabulate a ranking}
\description{
\code{print} shows the ranking, the settings and the cautions. \code{summary} shows the call,
every selected variable and the model's coefficients. \code{plot}, and \pkg{ggplot2}'s
\code{autoplot}, draw the importances, the tuning curve, or the effects of a
\code{\link{select_st2e}} fit with their intervals, or its \link[=select_summary_st2e]{locus}.
}
\usage{
\method{print}{st2e}(x, ...)

\method{summary}{st2e}(object, ...)

\method{print}{summary.st2e}(x, digits = 3L, ...)

\method{plot}{st2e}(x, which = c("importance", "tuning", "effects", "locus"),
  top = 30L, term = NULL, ...)

\method{autoplot}{st2e}(object, which = c("importance", "tuning", "effects", "locus"),
  top = 30L, term = NULL, ...)

\method{as.data.frame}{st2e}(x, row.names = NULL, optional = FALSE, ...)
}
\arguments{
\item{x, object}{a result of \code{\link{st2e}}, or its summary.}
\item{digits}{significant digits to show.}
\item{which}{the plot to draw.}
\item{top}{how many of the best variables to draw.}
\item{term}{a column of the data, to draw its \link[=curve_st2e]{curve} instead.}
\item{row.names, optional}{as in \code{\link{as.data.frame}}.}
\item{...}{for \code{plot}, arguments of \code{\link{plot.default}}.}
}
\value{
\code{as.data.frame} gives a row for each variable, best first, with the columns \code{variable},
\code{importance}, \code{std_error}, \code{rank} and \code{selected}. \code{summary} gives a list
whose \code{selected} and \code{coefficients} are data frames, and \code{autoplot} a
\code{ggplot}. The others return \code{x} invisibly.
}
\examples{
if (has_st2e()) {
  fit <- st2e(Fertility ~ ., data = swiss, seed = 1)
  print(summary(fit))
  plot(fit)
  as.data.frame(fit)
}
\dontshow{stop_st2e()}
}
