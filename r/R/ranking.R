# The result: what its saved form says, in R's types.

# Larger matrices of paths stay in the compressed result until they are asked for.
most_plain_votes <- 1e4

# Raise it, and extend upgraded(), when a part of a fit is renamed or changes its meaning.
fit_format <- 3L

new_ranking <- function(saved, name = "The result") {
  result <- saved_parts(saved, name)
  usual <- list(
    variable = "character", importance = "double", std_error = "double", rank = "integer",
    selected = "logical"
  )
  table <- as_frame(result[["table"]], result$columns %||% usual)
  tables <- lapply(result[["tables"]], function(more) as_frame(more$rows, more$columns))
  variables <- texts(result$variables)
  facts <- c(
    "method", "family", "target", "rows", "rows_given", "n_paths", "seed", "preset", "kappa",
    "diversity", "strength", "threshold", "false_positive_bound", "version", "fingerprint",
    "highest_importance", "objective", "rule", "bound_assumptions", "printout"
  )
  paths <- if (length(result$votes)) {
    is_small <- as.double(result$n_paths) * length(variables) <= most_plain_votes
    if (is_small) paths_from(result$votes, variables) else structure(list(), class = "st2e_votes")
  }
  fit <- list(
    table = table,
    tables = tables,
    selected = texts(result$selected),
    importance = stats::setNames(table$importance[match(variables, table$variable)], variables),
    effects = tables[["effects"]],
    credible_sets = if (!is.null(table[["set"]])) unname(split(table$variable, table[["set"]])),
    set_table = if (!is.null(table[["set"]])) set_table(table, tables[["shared_sets"]]),
    null_probability = result[["null_probability"]],
    included = texts(result$included),
    exposure_predictors = texts(result[["exposure_predictors"]]),
    tuning = as_frame(
      result$tuning, list(kappa = "double", diversity = "double", strength = "double")
    ),
    paths = paths,
    noise = vapply(result[["noise"]], as.double, 0),
    settings = unlist(result$shown),
    cautions = in_r_terms(texts(result$cautions)),
    compressed = memCompress(saved, "gzip"),
    format = fit_format
  )
  fit <- c(fit, stats::setNames(result[facts], facts), result$of_variants)
  advice <- regexpr("(?s)\nCautions?[:\n].*", fit$printout, perl = TRUE)
  regmatches(fit$printout, advice) <- in_r_terms(regmatches(fit$printout, advice))
  if (result$format == 1L) fit$highest_importance <- NULL
  upgraded(structure(fit, class = "st2e"))
}

`$.st2e` <- function(x, name) {
  x[[name, exact = FALSE]]
}

`[[.st2e` <- function(x, i, exact = TRUE) {
  value <- .subset2(x, i, exact = exact)
  if (!inherits(value, "st2e_votes")) {
    return(value)
  }
  paths_from(saved_parts(memDecompress(x$compressed, "gzip"))$votes, names(x$importance))
}

# `types` has R's name for the type of each column.
as_frame <- function(rows, types) {
  column <- function(name, type) as.vector(with_gaps(lapply(rows, `[[`, name)), type)
  list2DF(Map(column, names(types), types))
}

with_gaps <- function(values) {
  values[!lengths(values)] <- NA
  unlist(values)
}

# A fit or a file that the first release made has fewer parts.
upgraded <- function(fit) {
  if (isTRUE(fit[["format"]] > fit_format)) {
    fail("This fit was made by a newer st2e (version ", fit$version, "). Upgrade the R package.")
  }
  if (!"highest_importance" %in% names(fit)) {
    fit["highest_importance"] <- list(if (fit$method != "random_lasso") 1)
  }
  fit
}

texts <- function(values) {
  as.character(unlist(values))
}

# Puts the result in a request's folder.
sender_of <- function(x) {
  if (!inherits(x, "st2e")) {
    fail("x must be a result of st2e(), select_st2e() or read_st2e().")
  }
  saved <- x[["saved"]] %||% memDecompress(x[["compressed"]], "gzip")
  function(folder) {
    writeBin(saved, file.path(folder, "kept.arrow"))
    NULL
  }
}

# A row for each credible set. `shared` has the probabilities of those with several members.
set_table <- function(table, shared) {
  members <- unname(split(table$variable, table[["set"]]))
  first <- match(seq_along(members), table[["set"]])
  sets <- data.frame(
    set = seq_along(members), leader = table$variable[first], size = lengths(members),
    probability = replace(table$importance[first], shared[["set"]], shared$probability)
  )
  sets$variables <- members
  sets
}
