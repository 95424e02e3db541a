\name{predict.st2e}
\alias{predict.st2e}
\alias{coef.st2e}
\alias{confint.st2e}
\alias{fitted.st2e}
\alias{residuals.st2e}
\alias{formula.st2e}
\alias{model.frame.st2e}
\alias{nobs.st2e}
\alias{update.st2e}
\alias{tidy.st2e}
\alias{glance.st2e}
\title{Use a fit as a model}
\description{
The model of a ranking is its selection, refitted with the included terms on the rows that were
ranked. That of a \code{\link{select_st2e}} fit is the average over models, whatever is selected.
}
\usage{
\method{predict}{st2e}(object, newdata = NULL, type = NULL, offset = NULL,
  reference = NULL, times = NULL, interval = FALSE, level = 0.95,
  model = NULL, unseen = "error", ...)

\method{coef}{st2e}(object, ...)

\method{confint}{st2e}(object, parm, level = 0.95, ...)

\method{fitted}{st2e}(object, ...)

\method{residuals}{st2e}(object, type = NULL, ...)

\method{formula}{st2e}(x, ...)

\method{model.frame}{st2e}(formula, ...)

\method{nobs}{st2e}(object, ...)

\method{update}{st2e}(object, formula., ..., evaluate = TRUE)

\method{tidy}{st2e}(x, conf.int = FALSE, conf.level = 0.95, exponentiate = FALSE, ...)

\method{glance}{st2e}(x, ...)
}
\arguments{
\item{object, x, formula}{a result of \code{\link{st2e}} or \code{\link{select_st2e}}.}
\item{newdata}{new rows, with a column for each variable; by default the rows that were used. A
  row that lacks a value gets \code{NA}, unless the run filled missing values.}
\item{type}{see \sQuote{Types}. The first is the default.}
\item{offset}{the whole offset of the new rows. By default it is computed from \code{newdata}.}
\item{reference}{what \code{"lp"} and \code{"risk"} are relative to, as in \code{predict.coxph}:
  \code{"strata"} (the default), \code{"sample"} or \code{"zero"}.}
\item{times}{for \code{type = "survival"}, which gives a column of probabilities for each.}
\item{interval}{for \code{select_st2e}, \code{TRUE} or \code{"confidence"} gives a data frame of
  \code{estimate}, \code{low} and \code{high}, with a row for each row and any time or class. The
  intervals are for the mean or the probability, and not for a new observation.}
\item{model}{\code{"selected"} uses only the selected and included terms, which are then all that
  \code{newdata} needs. They stand in for the others as well as they can.}
\item{unseen}{for a level or a stratum that the model was not fitted on: \code{"error"},
  \code{"missing"} for \code{NA}, or \code{"reference"}.}
\item{parm}{names of coefficients or of variables, or numbers of coefficients.}
\item{level, conf.level}{the coverage of the credible intervals.}
\item{formula.}{changes to the formula of the candidates, as in \code{. ~ . - age}.}
\item{evaluate}{\code{FALSE} gives the new call without running it.}
\item{conf.int, exponentiate}{whether to add intervals, and to give ratios, which leaves out
  the columns of splines.}
\item{...}{for \code{update}, changed arguments. \code{NULL} removes one.}
}
\section{Types}{
\tabular{llll}{
\strong{family} \tab \strong{as in} \tab \strong{predict} \tab \strong{residuals} \cr
gaussian \tab \code{lm} \tab link, response \tab response, deviance, pearson \cr
binomial, poisson \tab \code{glm} \tab link, response \tab deviance, pearson, response \cr
negbinomial \tab \code{glm.nb} \tab link, response \tab deviance, pearson, response \cr
multinomial \tab \code{multinom} \tab class, probs, link \tab response \cr
ordinal \tab \code{polr} \tab class, probs, link \tab response \cr
cox \tab \code{coxph} \tab lp, risk, link, response, survival \tab martingale, deviance
}
For a Cox model \code{"link"} and \code{"response"} are not centred. For classes,
\code{"response"} is \code{"probs"}.
}
\details{
\code{confint} refuses a ranking. The intervals and p-values of its refit, like those that
\code{glm} gives for \code{formula(fit)}, ignore that the same rows chose the variables.

Coefficients are named as \code{lm} names them. Every factor, even an ordered one, is compared
with its first level. An ordinal model's cut points come first. In an average over models, a term
counts as 0 in a model that lacks it. As in \code{lm}, a main effect's coefficient holds where the
other variables of its interactions are 0. The printout, \code{summary} and \code{tidy} do this only
for the interactions that are selected, and are what to report. \code{coef} and \code{confint} warn
when they are far from those.

With clusters, predictions and residuals are for the population: the response is averaged over the
random intercept, so \code{newdata} needs no cluster, and may have new ones. The coefficients and
the link hold within a cluster.

New rows reuse the knots, the centres and the summaries, such as \code{mean(x)}, of the fitted ones.
\code{predict} warns of a term that still depends on the other rows, such as \code{rank(x)}.

\code{formula} has the selected and the included terms, any curves as splines, the random
intercept, the strata and the whole offset. Give a
model function the same weights, and \code{subset = fit$used}. It does not fill missing values.
\code{model.frame} has the values of its variables on those rows.

\code{confint}, \code{predict} with \code{newdata}, and \code{tidy} with intervals or interactions
need the \command{st2e} command.
\code{tidy} and \code{glance} are methods for the generics of \pkg{generics} and \pkg{broom}.
}
\value{
\code{coef} gives a named vector, or for a multinomial model a matrix with a row for each class but
the first. \code{nobs} gives the number of rows used, for a Cox model too. \code{tidy} gives a row
for each coefficient, with its variable's importance, and \code{glance} one row for the run.
}
\examples{
if (has_st2e()) {
  fit <- st2e(ozone ~ ., setNames(airquality, tolower(names(airquality))), seed = 1)
  print(coef(fit))
  print(formula(fit))
  print(predict(fit, data.frame(solar.r = 200, wind = 10, temp = 80, month = 6, day = 1)))
  update(fit, . ~ . - day)$selected
}
\dontshow{stop_st2e()}
}
