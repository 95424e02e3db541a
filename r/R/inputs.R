# The many forms in which R holds a table or a vector.

# A list of named columns, with its `row_names` and any `cautions` as attributes.
as_columns <- function(data, argument) {
  if (inherits(data, c("ArrowTabular", "Dataset", "arrow_dplyr_query", "RecordBatchReader"))) {
    data <- as.data.frame(data)
  }
  if (is.environment(data)) data <- as.list(data, sorted = TRUE)
  if (is.data.frame(data)) {
    row_names <- if (.row_names_info(data) > 0L) attr(data, "row.names")
  } else if (length(dim(data)) == 2L) {
    data <- as.matrix(data)
    row_names <- rownames(data)
    labels <- colnames(data)
    dimnames(data) <- NULL
    data <- stats::setNames(lapply(seq_len(ncol(data)), function(j) data[, j]), labels)
  } else if (is.list(data)) {
    row_names <- NULL
  } else {
    fail(argument, " must be a data frame or a matrix, with a column for each variable.")
  }
  given <- names(data) %||% character(length(data))
  blank <- is.na(given) | !grepl("[^[:space:]]", given, useBytes = TRUE)
  given[blank] <- paste0("V", which(blank))
  columns <- lapply(seq_along(given), function(j) .subset2(data, j))
  names(columns)[order(blank)] <- make.unique(given[order(blank)])
  structure(columns, given = given, row_names = row_names)
}

# Repeated names matter only if such a column is used. One that is `named` must not be in doubt.
about_repeats <- function(columns, used, named = character()) {
  given <- attr(columns, "given")
  for (name in intersect(named, given[duplicated(given)])) {
    if (length(unique(columns[given == name])) > 1L) {
      fail("More than one column is called '", name, "', and they differ. Rename them.")
    }
  }
  renamed <- intersect(names(columns)[names(columns) != given], used)
  if (length(renamed)) {
    paste0("Columns whose names are repeated are now called ", listed(renamed), ".")
  }
}

# Surv() makes a third status missing, so codes of 0, 1 and 2 lose their censored rows. The command
# would blame missing values in the data.
about_status <- function(response) {
  given <- if (inherits(response, "Surv")) attr(response, "status")
  lost <- if (!is.null(given)) !is.na(given) & is.na(unclass(response)[, "status"])
  if (any(lost)) {
    paste0(
      "Surv() takes only two values of ", utils::tail(attr(response, "labels"), 1L), ", and made ",
      "the others missing: ", listed(as.character(unique(unclass(given)[lost]))), ". To keep ",
      "those ", sum(lost), " rows, name the event with event_value."
    )
  }
}

about_contrasts <- function(predictors) {
  is_recoded <- function(values) {
    if (!is.factor(values) || nlevels(values) < 2L) {
      return(FALSE)
    }
    # Polynomials are only R's default for an ordered factor.
    is_stated <- !is.null(attr(values, "contrasts")) ||
      (!is.ordered(values) && getOption("contrasts")[[1L]] != "contr.treatment")
    usual <- function() as.vector(stats::contr.treatment(nlevels(values)))
    is_stated && !identical(as.vector(stats::contrasts(values)), usual())
  }
  if (length(recoded <- names(Filter(is_recoded, predictors)))) {
    paste0(
      "The contrasts of ", listed(recoded), " are not used: each level is compared with the ",
      "first. For another reference level, use relevel()."
    )
  }
}

# The `codes` for missing must go before a term is computed from them, and must not be looked for in
# what is computed.
without_codes <- function(columns, codes) {
  if (length(codes)) {
    numbers <- suppressWarnings(as.double(as.character(codes)))
    columns[] <- lapply(columns, function(values) {
      if (is.factor(values) || is.character(values)) {
        values[as.character(values) %in% codes] <- NA
      } else if (is.numeric(values) && !inherits(values, "Surv")) {
        values[as.double(values) %in% numbers[!is.na(numbers)]] <- NA
      }
      values
    })
  }
  columns
}

# A vector or a matrix of base R's, in place of one of Matrix's or Arrow's.
as_base <- function(values) {
  if (inherits(values, "ArrowDatum") || (isS4(values) && inherits(values, "sparseVector"))) {
    return(as.vector(values))
  }
  if (isS4(values) && length(dim(values)) == 2L) as.matrix(values) else values
}

matrix_model <- function(x, y, roles) {
  if (is.list(x) && !is.data.frame(x)) {
    fail("x must be a data frame or a matrix, with a column for each variable.")
  }
  columns <- as_columns(x, "x")
  y <- as_base(y)
  if (is.character(y) && length(y) == 1L) {
    fail("y must be the response itself. To name a column, use a formula: st2e(y ~ ., data).")
  }
  # What a formula would call them, beside the predictors.
  spare <- function(name) as.name(utils::tail(make.unique(c(names(columns), name)), 1L))
  strata <- roles$strata
  is_named <- is.character(strata) && all(strata %in% names(columns)) && !anyDuplicated(strata)
  predictors <- if (is_named) columns[setdiff(names(columns), strata)] else c(columns)
  structure <- lapply(present(roles[structure_names]), as_base)
  named <- Filter(function(value) is.character(value) && length(value) == 1L, structure)
  if (length(lacking <- setdiff(texts(named), names(columns)))) {
    fail("x has no column ", listed(lacking), ".")
  }
  structure[names(named)] <- columns[texts(named)]
  terms <- Map(function(role) as.name(named[[role]] %||% spare(role)), names(structure))
  list(
    predictors = predictors[setdiff(names(predictors), texts(named))], response = y,
    response_name = "y", structure = structure,
    weights = as_base(roles$weights), offset = as_base(roles$offset), subset = roles$subset,
    strata = joint_strata(if (is_named) columns[strata] else strata),
    role_labels = role_labels(terms, if (is_named) lapply(strata, as.name)),
    row_names = attr(columns, "row_names"), cautions = about_repeats(columns, names(columns)),
    recipe = list(
      structure = terms,
      response = spare("y"), offset = if (!is.null(roles$offset)) spare("offset"),
      strata = if (is_named) lapply(strata, as.name) else if (!is.null(strata)) c(spare("stratum")),
      width = if (is.null(colnames(x))) length(columns), has_vector_offset = !is.null(roles$offset)
    )
  )
}

# paste() keeps 15 digits, which would merge longer identifiers.
with_all_digits <- function(values) {
  if (!is.double(values) || is.object(values)) {
    return(values)
  }
  ifelse(abs(values) >= 1e15, sprintf("%.0f", values), as.character(values))
}

# One factor, of the combinations that occur.
joint_strata <- function(strata) {
  if (!length(strata)) {
    return(NULL)
  }
  if (!is.list(strata)) strata <- list(strata)
  if (length(unique(lengths(strata))) > 1L) fail("The strata must have one value for each row.")
  parts <- lapply(unname(strata), function(values) plain_column(as_base(values), "strata"))
  joint <- do.call(paste, c(lapply(parts, with_all_digits), sep = ", "))
  joint[Reduce(`|`, lapply(parts, is.na))] <- NA
  # A single factor keeps its unused levels, of which the command warns.
  factor(joint, sort(unique(c(joint, if (length(parts) == 1L) levels(parts[[1L]])))))
}
