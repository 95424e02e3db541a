\name{validate_st2e}
\alias{validate_st2e}
\alias{print.st2e_validation}
\alias{plot.st2e_validation}
\title{Cross-validate a whole analysis}
\description{
Repeats the imputation, the checks, the tuning and the selection in each fold, and predicts the rows
that it holds out. Clusters are kept whole. \code{plot} draws the calibration.
}
\usage{
validate_st2e(x, folds = 10, seed = NULL, time = NULL, n_threads = NULL)

\method{print}{st2e_validation}(x, ...)

\method{plot}{st2e_validation}(x, ...)
}
\arguments{
\item{x}{a result of \code{\link{select_st2e}} or \code{\link{st2e}}, or its validation. A fit with
  over 100 unselected variables, or over a million values, needs \code{keep_data = TRUE}.}
\item{folds}{how many. Each takes about as long as the run did.}
\item{seed}{of the folds and of their runs; by default, that of the fit.}
\item{time}{for a Cox model, the time at which calibration is shown; by default, about the median
  time of an event.}
\item{n_threads}{the threads to use.}
\item{...}{for \code{plot}, arguments of \code{\link{plot.default}}.}
}
\details{
A \code{mids} is refused, since its imputations saw the held-out responses: give the incomplete data
with \code{missing = "multiple"}.
}
\value{
A list of data frames, which \code{\link{write_st2e}} can put into a report:
\item{metrics}{\code{metric}, \code{estimate} and the 95\% limits \code{low} and \code{high}.}
\item{stability}{each \code{variable}'s \code{frequency} of selection.}
\item{calibration}{for groups of rows, the mean \code{predicted} and the \code{observed}.}
\item{predictions}{each \code{row}, with its \code{fold}, its response and its held-out
  \code{prediction}. For a Cox model that is the linear predictor, and \code{risk} is the chance of an
  event by \code{time}.}
}
\examples{
if (has_st2e()) {
  found <- validate_st2e(select_st2e(Fertility ~ ., data = swiss, seed = 1), folds = 5)
  print(found)
  plot(found)
}
\dontshow{stop_st2e()}
}
