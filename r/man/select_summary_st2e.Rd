\name{select_summary_st2e}
\alias{select_summary_st2e}
\title{Fine-map a locus from summary statistics}
\description{
\code{\link{select_st2e}} without the rows. It allows for a reference panel, aligns alleles with it,
and names the variants whose z-scores contradict their neighbours'.
}
\usage{
select_summary_st2e(z, ld, n = NULL, panel_size = NULL, se = NULL, region = NULL, ...)
}
\arguments{
\item{z}{each variant's z-score. Or a data frame or a file of results from GWAS-SSF, PLINK 2,
  REGENIE, SAIGE or BOLT-LMM, or with the column \code{z}, or with \code{beta} and \code{se}.}
\item{ld}{the variants' signed correlations, or a file of them. Or a panel's PLINK .bed file.}
\item{n}{the study's number of people. By default that of the table, or else a large one.}
\item{panel_size}{the number of other people that the correlations come from. A .bed file has its
  own. Without it a matrix is taken as that of the study itself, unless it does not fit.}
\item{se}{standard errors. With them, \code{z} holds the estimates.}
\item{region}{such as \code{"7:1000000-2000000"}. Only this part of the files is read.}
\item{...}{\code{fdr}, \code{threshold}, \code{coverage}, \code{expected_signals},
  \code{prior_weights} and \code{chain_length} of \code{\link{select_st2e}}, and the settings of
  \code{\link{st2e}} for the run and for reading a file.}
}
\value{
A fit as from \code{\link{select_st2e}}, which has \code{effects} but cannot predict. It also holds:
\item{table}{with \code{chromosome}, \code{position}, the counted \code{allele} and
  \code{other_allele}, if they are known.}
\item{alignment}{each \code{variable} that was flipped, doubted or left out, with its \code{status}.}
\item{log_bayes_factors}{a row for each credible set and a column for each variant, as
  \code{coloc.bf_bf} of the package \pkg{coloc} takes them.}
\item{log_p}{the base-10 logarithm of each variant's own p-value.}
\code{plot(fit, "locus")} draws the probabilities under the p-values.
}
\examples{
if (has_st2e()) {
  ld <- matrix(c(1, 0.8, 0.1, 0.8, 1, 0.1, 0.1, 0.1, 1), 3)
  fit <- select_summary_st2e(c(a = 9, b = 7.1, c = 1.2), ld, n = 20000, panel_size = 500, seed = 1)
  plot(fit, "locus")
  fit$credible_sets
}
\dontshow{stop_st2e()}
}
