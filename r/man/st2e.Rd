\name{st2e}
\alias{st2e}
\alias{st2e.formula}
\alias{st2e.default}
\alias{st2e-package}
\title{Rank variables with a stochastic stepwise ensemble}
\description{
Runs many randomised stepwise searches, called paths, and ranks each variable by the share of
paths that end with it. The work is done by the \command{st2e} command, so one seed gives the same
ranking in \R, in Python and in the shell.
}
\usage{
st2e(x, ...)

\method{st2e}{formula}(formula, data = NULL, ..., weights = NULL, offset = NULL,
  subset = NULL, strata = NULL, cluster = NULL, serial = NULL,
  sampling_weights = NULL, imputation = NULL)

\method{st2e}{default}(x, y, ..., weights = NULL, offset = NULL, subset = NULL,
  strata = NULL, cluster = NULL, serial = NULL,
  sampling_weights = NULL, imputation = NULL)
}
\arguments{
\item{formula}{a response and its candidate predictors, as a formula or as text; see
  \sQuote{Formulas}. It may come before or after the data.}
\item{data}{a data frame, a matrix or an Arrow table in which to look for the formula's variables,
  or the imputations of \pkg{mice} as a \code{mids}.}
\item{x}{a data frame, a matrix, a sparse \pkg{Matrix} or an Arrow table of predictors. Unnamed
  columns are \code{V1}, \code{V2}, and so on. Or the name of a file, such as PLINK's \file{.bed},
  which R then never loads: \code{y} and the other roles name its columns, and the fit has no rows.}
\item{y}{the response: numbers, a logical vector, a factor (of two levels, the second is the event),
  a \code{Surv} object, a matrix of successes and failures, or a matrix of times and events with
  \code{family = "cox"}.}
\item{...}{named settings; see \sQuote{Settings}.}
\item{weights, offset}{as in \code{\link{lm}}, \code{\link{glm}} and \code{coxph}. With a formula
  they are looked for in \code{data} first.}
\item{subset}{the rows to use, as a condition or as row numbers.}
\item{strata}{of a Cox model, or of a survey: names of columns, a vector, or a list of vectors.}
\item{cluster}{a column, with or without quotes, or a vector. Each of its levels gets a random
  intercept. With \code{sampling_weights} it names the sampling units.}
\item{serial}{likewise, the rows' order in time, for AR(1) errors in a linear model.}
\item{sampling_weights}{likewise, survey or inverse-probability weights, of any scale.}
\item{imputation}{likewise, the numbers of stacked imputations. Rows numbered 0 are left out.}
}
\section{Formulas}{
Each term is one variable, which enters and leaves a model whole: a column, a factor, a
transformation such as \code{log(dose)}, a matrix such as \code{splines::ns(age, 3)}, or an
interaction. \code{offset()} and \code{strata()} terms are added to \code{offset} and \code{strata}.

An interaction is only ever in a model with its lower terms, which are added, with a caution, if
the formula lacks them. \code{I(a * b)} and \code{interaction(a, b)} are taken as interactions if
\code{a} and \code{b} are terms too.

A \code{.} stands for the columns of \code{data} that the response does not use. Unlike in
\code{lm}, it also leaves out a column that is itself the weights, an offset or the strata. Remove
others with \code{- name}. It may take part in up to 10,000 interactions.

\code{(1 | id)}, \code{cluster(id)} and \code{frailty(id)} all mean \code{cluster = id}: a gaussian
random intercept. In \code{coxph}, \code{cluster(id)} means only a sandwich variance.

These are refused: a model without an intercept, other random effects, penalised terms, and
left or interval censoring.
}
\section{Settings}{
Settings are the keywords of the Python function \code{st2e.rank}, which holds their defaults. The
printout shows the values that were used. An unknown name is an error.
\describe{
\item{\code{seed}}{a whole number, or the \code{seed} of an earlier result. If absent it is drawn
  from \R's generator, so \code{\link{set.seed}} makes a run repeatable.}
\item{\code{n_paths}}{the size of the ensemble.}
\item{\code{family}}{\code{"auto"}, \code{"gaussian"}, \code{"binomial"}, \code{"poisson"},
  \code{"negbinomial"}, \code{"multinomial"}, \code{"ordinal"} or \code{"cox"}; or a
  \code{\link{family}} with its usual link. Under \code{"auto"} a response with two values is
  binomial, a factor with more is multinomial even if it is ordered (with a caution),
  and counts are gaussian.}
\item{\code{event_value}}{the value that marks the event, in a binomial response or in the status
  of \code{Surv(time, status)}. Any other is the other class, or is censored.}
\item{\code{target_levels}}{the classes in order: the lowest, or the reference, first.}
\item{\code{transform}}{\code{"normal"} replaces a gaussian response by its normal scores, which the
  model then predicts.}
\item{\code{include}, \code{exclude}}{terms that are in every model (adjusted for, not ranked), and
  terms to leave out: their names, or a formula such as \code{~ age + sex}. The model's formula
  need not have a column that is included.}
\item{\code{groups}}{a named list of terms that enter and leave as one variable.}
\item{\code{requires}}{a named list that gives, for a term, those that it needs in a model.}
\item{\code{factors}}{terms that hold numbers but are classes.}
\item{\code{references}}{other reference levels than the first, as in \code{c(arm = "placebo")}.}
\item{\code{value_labels}}{a \code{haven_labelled} column whose values all have labels is a factor,
  unless this is \code{FALSE}.}
\item{\code{transpose}}{\code{TRUE} takes each row of the data as a variable, named by a first
  column of text or by the row names.}
\item{\code{missing}}{\code{"drop"}, \code{"multiple"}, \code{"impute"}, \code{"indicate"} or
  \code{"error"}. The second makes \code{imputations} (20) by chained equations that use the
  response, and intervals then include the variance between them. The third fills in means.}
\item{\code{na_values}}{further values that mean missing, such as -999.}
\item{\code{keep_data}}{the columns that a fit keeps, so that \code{\link{select_st2e}} can refit
  another cut. By default those of the selection and of the next 100 variables, up to a million
  values; \code{TRUE} keeps all, and \code{FALSE} none.}
\item{\code{preset}}{\code{"auto"}, \code{"paper"} for the published method, or \code{"sparse"}
  for few signals among many.}
\item{\code{kappa}}{a number, or several to tune over.}
\item{\code{criterion}, \code{ebic_gamma}}{\code{"aic"}, \code{"aicc"}, \code{"bic"} or
  \code{"ebic"}, and the weight of the extra penalty of the last.}
\item{\code{group_fraction}, \code{max_candidates}}{the largest share of the variables, and the
  most candidate groups, in one step.}
\item{\code{screen}}{the number of variables that screening keeps for a path, or \code{FALSE}.}
\item{\code{threshold}}{\code{"mean"}, \code{"gap"} or an importance.}
\item{\code{max_false_positives}}{a bound on the expected number of false selections.}
\item{\code{assumption}}{of that bound: \code{"unimodal"}, or the stronger \code{"r-concave"}.}
\item{\code{exact}}{outside the linear family, \code{TRUE} fits every model that is scored.}
\item{\code{background}}{in a linear model, \code{TRUE} lets all the variables together also have
  small effects, which absorbs relatives and hidden batches. Or a kinship matrix, or its file, with a
  row and a column for each row of the data, before any \code{subset}.}
\item{\code{robust}}{\code{TRUE} bounds the influence of a linear model's rows, and gives counts a
  dispersion. \code{"auto"}, the default of \code{select_st2e}, does so if a check calls for it.}
\item{\code{n_threads}, \code{progress}, \code{keep_paths}}{the threads to use, whether to show a
  progress bar, and whether to keep each path's model.}
\item{\code{precision}}{run until every standard error is below this.}
\item{\code{max_seconds}}{stop adding paths or chains after this long, and say what precision was
  reached.}
\item{\code{checkpoint}}{a file to save progress to. The same call resumes it, with its seed.}
\item{\code{shard}}{\code{c(i, n)}: run one share of the paths. It needs \code{seed}. Save each
  with \code{\link{write_st2e}} and join them with \code{\link{read_st2e}}.}
\item{\code{client}}{the address of a Dask scheduler.}
\item{\code{method}}{\code{"st2e"}, \code{"calibrated"} (see \code{\link{select_st2e}}),
  \code{"pga"} (with \code{generations}, \code{population}),
  \code{"stability"} (\code{lambda_min}, \code{weakness}) or \code{"random_lasso"} (\code{q1},
  \code{q2}, \code{penalty}, \code{adaptive}).}
}
}
\section{Conditions}{
Bad input is an error of class \code{st2e_error}. Each caution is a warning of class
\code{st2e_warning}, and is kept in the result.
}
\section{Options}{
\describe{
\item{\code{st2e.command}, \code{st2e.worker}}{see \code{\link{install_st2e}}.}
\item{\code{st2e.arrow}}{\code{FALSE} hands the data over without the \pkg{arrow} package even if
  it is installed. Either way, numbers and factor levels arrive exactly.}
}
}
\value{
A list of class \code{st2e}, with methods for the \link[=print.st2e]{ranking} and for its
\link[=predict.st2e]{model}, that holds:
\item{table}{a data frame, best first: \code{variable}, \code{importance}, \code{std_error},
  \code{rank} and \code{selected}. The standard error is that of the Monte Carlo run; it says
  nothing of sampling error.}
\item{selected}{the selected names, best first.}
\item{importance}{a named vector, in input order.}
\item{threshold, rule, false_positive_bound}{where the ranking was cut, why, and the bound met.}
\item{tables}{a list of the method's further data frames, if it has any.}
\item{tuning}{a data frame of \code{kappa}, \code{diversity} and \code{strength}. In a linear model
strength depends on the units of the response.}
\item{paths, objective}{when kept, a matrix with a row for each path, and each path's criterion.
  A large matrix stays compressed until \code{$} or \code{[[} asks for it.}
\item{used, na.action}{the numbers of the rows that were used, and those that were dropped.}
\item{noise}{a named vector of what was estimated of the noise, such as \code{cluster_variance}.}
\item{call}{the call, for \code{\link{update}}.}
\item{seed}{as text, since it may not fit in a double.}
\item{method, family, n_paths, preset, kappa, diversity, strength}{as run.}
\item{target, included, rows, rows_given, fingerprint, version}{what was ranked, and by what.}
\item{cautions}{the warnings that were given.}
}
\references{
Xin, L. and Zhu, M. (2012). Stochastic stepwise ensembles for variable selection.
\emph{Journal of Computational and Graphical Statistics}, 21(2), 275--294.
}
\seealso{\code{\link{select_st2e}}, \code{\link{read_st2e}}}
\examples{
if (has_st2e()) {
  fit <- st2e(Fertility ~ ., data = swiss, seed = 1)
  print(fit)
  print(st2e(mpg ~ poly(wt, 2) + log(hp) * am + factor(cyl), mtcars,
             include = "am", seed = 1))
}
\dontshow{stop_st2e()}
}
