\name{select_st2e}
\alias{select_st2e}
\alias{select_st2e.formula}
\alias{select_st2e.default}
\alias{select_st2e.st2e}
\title{Select variables by their probabilities, or cut a fit elsewhere}
\description{
Given data, it gives each variable its probability of being in the model, selects among them, and
averages effects and predictions over models. Given a fit, it changes which variables are selected,
without a new run.
}
\usage{
select_st2e(x, ...)

\method{select_st2e}{formula}(formula, data = NULL, ..., weights = NULL, offset = NULL,
  subset = NULL, strata = NULL, cluster = NULL, serial = NULL,
  sampling_weights = NULL, imputation = NULL)

\method{select_st2e}{default}(x, y, ..., weights = NULL, offset = NULL, subset = NULL,
  strata = NULL, cluster = NULL, serial = NULL,
  sampling_weights = NULL, imputation = NULL)

\method{select_st2e}{st2e}(x, threshold = NULL, top = NULL, max_false_positives = NULL,
  fdr = NULL, ...)
}
\arguments{
\item{x}{predictors as in \code{\link{st2e}}, or a fit, with one of the four rules below.}
\item{formula, data, y, weights, offset, subset, strata, cluster, serial, sampling_weights,
  imputation}{as in \code{\link{st2e}}.}
\item{...}{with data: \code{fdr} or \code{threshold}, the settings below, and those of
  \code{\link{st2e}} for the data and for the run. \code{n_paths} counts Markov chains.}
\item{threshold}{\code{"mean"}, \code{"gap"} (the largest drop) or an importance. With data the
  default is 0.5, and the leader of each credible set that has no member above it.}
\item{top}{the number of variables to select.}
\item{max_false_positives}{another bound, for a run that was made with that setting.}
\item{fdr}{select the longest list whose expected share of false selections is at most this. The
  rate is Bayesian: it is exact if the data come from the model and its prior.}
}
\section{Settings}{
\describe{
\item{\code{coverage}}{of the credible sets and of the printed intervals, by default 0.95.}
\item{\code{expected_signals}}{the prior mean of the number of signals. By default it is learnt.}
\item{\code{prior_weights}}{each term's prior odds, up to a common factor: numbers in the order of
  the terms, named numbers such as \code{c(age = 5)}, or a file of names and weights. A term that is
  not named has 1.}
\item{\code{curves}}{\code{TRUE}, or numeric terms, whose effects may bend. Each stays one variable,
  and \code{table} gains the probability \code{curved}.}
\item{\code{exposure}}{the name of a term whose effect is wanted, such as a treatment that was not
  randomised. It is in every model, and so are the variables that predict it, which the fit lists as
  \code{exposure_predictors}. For a randomised treatment \code{include} is enough.}
\item{\code{chain_length}}{the sweeps that each chain averages. By default pilot chains choose it.}
\item{\code{exact}}{outside the linear family, \code{TRUE} fits every model that a chain proposes.
  By default chains run on a quadratic expansion where a check allows it, and fewer fits correct them.}
}
}
\value{
Given a fit, the same ranking with the new selection. Given data, a fit as from \code{\link{st2e}},
whose \code{importance} is the probability of inclusion, and which also holds:
\item{table}{with \code{q_value}, the lowest \code{fdr} that selects a variable, and \code{set}.}
\item{credible_sets}{vectors of names, leader first. Each holds a signal with probability
  \code{coverage} or more.}
\item{set_table}{a row for each set: its \code{leader}, \code{size}, \code{probability} and
  \code{variables}.}
\item{null_probability}{the probability that no variable matters.}
\item{effects}{a data frame of estimates and intervals for the selected and the included terms.}
}
\seealso{\code{\link{predict.st2e}}, \code{vignette("st2e")}}
\examples{
if (has_st2e()) {
  fit <- select_st2e(Fertility ~ ., data = swiss, fdr = 0.1, seed = 1)
  print(confint(fit))
  select_st2e(fit, top = 2)$selected
}
\dontshow{stop_st2e()}
}
