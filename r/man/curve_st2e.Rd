\name{curve_st2e}
\alias{curve_st2e}
\alias{survfit.st2e}
\title{A column's effect, and survival curves}
\description{
\code{curve_st2e} gives one column's whole effect along its values, through every term that it is
in; \code{plot(x, term = )} draws it. \code{survfit} gives a Cox model's curve for each new row.
}
\usage{
curve_st2e(x, term, level = 0.95)

\method{survfit}{st2e}(formula, newdata, conf.int = 0.95, model = NULL, ...)
}
\arguments{
\item{x, formula}{a result of \code{\link{select_st2e}} or \code{\link{st2e}}. The second has no limits.}
\item{term}{the name of a column, such as \code{"age"} for the term \code{ns(age, 3)}.}
\item{level, conf.int}{the coverage of the pointwise credible limits.}
\item{newdata, model}{as in \code{\link{predict.st2e}}. The rows need their strata.}
\item{...}{not used.}
}
\value{
\code{curve_st2e} gives a data frame of \code{value}, \code{estimate}, \code{low} and \code{high}, on
the scale of the link, and any ratios. The effect is against the median or the reference level, and is
averaged over what the column interacts with.

\code{survfit} gives an object that \pkg{survival} prints, summarises and plots. It has the times of
the events and the last time seen, but does not mark censored times.
}
\examples{
if (has_st2e() && requireNamespace("survival")) {
  library(survival)
  fit <- select_st2e(Surv(time, status) ~ splines::ns(karno, 2) + celltype + age,
                     veteran, seed = 1)
  plot(fit, term = "karno")
  summary(survfit(fit, veteran[1, ]), times = c(30, 180))
}
\dontshow{stop_st2e()}
}
