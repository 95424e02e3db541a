\name{read_st2e}
\alias{read_st2e}
\alias{write_st2e}
\title{Read and write rankings}
\description{
These exchange results with Python and the command line. Neither needs the \pkg{arrow} package.
}
\details{
\code{read_st2e} reads one file even where the \command{st2e} command is not installed. It then
notices a file that is cut short, but does not verify the checksum. Nothing in a file is ever run.

A file holds no formula and no rows. With the command, a result of \code{\link{select_st2e}} that
is read back has \code{coef} and \code{confint}, against the first level in the alphabet, and
predicts from columns named as its terms are. To keep a whole fit, use \code{\link{saveRDS}}.
}
\usage{
read_st2e(file)

write_st2e(x, file, validation = NULL)
}
\arguments{
\item{file}{a name that ends in \file{.arrow}, \file{.feather}, \file{.arrows} or
  \file{.parquet}. \code{read_st2e} merges several such files if they are the shards of one run.
  \code{write_st2e} also exports \file{.csv}, \file{.json} and an \file{.html} report with the \R
  call, which \code{read_st2e} does not read.}
\item{validation}{a result of \code{\link{validate_st2e}}, to include in a report.}
\item{x}{a result of \code{\link{st2e}}.}
}
\value{
\code{read_st2e} gives a result as \code{\link{st2e}} does. \code{write_st2e} returns \code{x}
invisibly.
}
\examples{
if (has_st2e()) {
  file <- tempfile(fileext = ".arrow")
  write_st2e(st2e(Fertility ~ ., data = swiss, seed = 1), file)
  read_st2e(file)
}
\dontshow{stop_st2e()}
}
