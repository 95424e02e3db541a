# A model as one table of plain columns, and the role of each.

model_table <- function(model, background = NULL) {
  recipe <- model$recipe
  parts <- predictor_columns(model$predictors, recipe$crossed, recipe)
  predictors <- unlist(unname(parts), recursive = FALSE)
  check_names(names(predictors))

  response <- response_columns(model$response, as_utf8(model$response_name, "The response"))
  roles <- present(model[c("weights", "offset")])
  roles <- c(Map(role_column, roles, names(roles)), present(model["strata"]))
  roles <- c(roles, Map(structure_column, model[["structure"]], names(model[["structure"]])))
  labels <- lapply(names(roles), function(role) model$role_labels[[role]] %||% role)
  others <- c(response, stats::setNames(roles, as_utf8(texts(labels), "A name")))
  # The predictors keep their names, even one called "time" or "y".
  taken <- unique(c(names(parts), names(predictors)))
  names(others) <- make.unique(c(taken, names(others)))[-seq_along(taken)]

  spare <- model[["spare"]]
  spare <- spare[lengths(spare) == length(response[[1L]])]
  spare <- spare[validUTF8(as.character(names(spare))) & !names(spare) %in% c(taken, names(others))]
  columns <- c(predictors, others, spare)
  raw <- present(as.list(model[["raw"]]))
  raw_names <- utils::tail(make.unique(c(names(columns), rep(".raw", length(raw)))), length(raw))
  columns <- c(columns, stats::setNames(raw, raw_names))
  rows <- check_lengths(columns, length(response[[1L]]))
  kinship <- if (is.matrix(background)) checked_kinship(background, rows, model$row_names)
  if (!is.null(model$subset)) {
    kept <- kept_rows(model$subset, rows)
    # Where the events are coded 2, a subset of 1s would pass for events.
    if (inherits(model$response, "Surv") && !any(unclass(model$response)[kept, "status"] %in% 1)) {
      fail("The subset has no events: every time is censored.")
    }
    columns <- lapply(columns, `[`, kept)
    kinship <- kinship[kept, kept, drop = FALSE]
  }
  attr(columns, "kinship") <- kinship
  is_several <- lengths(parts) > 1L | names(parts) %in% names(recipe$crossed)
  list(
    columns = columns,
    target = names(others)[seq_along(response)],
    roles = stats::setNames(as.list(names(others)[-seq_along(response)]), names(roles)),
    raw = stats::setNames(as.list(raw_names), as_utf8(as.character(names(raw)), "A name")),
    spare = as.character(names(spare)),
    terms = lapply(parts[is_several], names)
  )
}

checked_kinship <- function(kinship, rows, row_names) {
  if (nrow(kinship) != rows) {
    fail("background has ", nrow(kinship), " rows, but the data has ", rows, ".")
  }
  own <- rownames(kinship)
  if (length(own) && setequal(own, row_names) && any(own != row_names)) {
    fail("background names the data's rows in another order. Put it in the order of the data.")
  }
  kinship
}

# For each main effect and each of the `crossed` terms, a list of its columns.
predictor_columns <- function(predictors, crossed, recipe) {
  labels <- as_utf8(as.character(names(predictors)), "The column names")
  check_names(c(labels, names(crossed)))
  parts <- stats::setNames(Map(term_columns, predictors, labels), labels)
  c(parts, crossed_columns(crossed, parts, recipe))
}

# A term such as poly(x, 2) has several columns, named as lm() names them.
term_columns <- function(values, label) {
  if (inherits(values, c("Surv", "coxph.penalty")) || length(dim(values)) > 2L) {
    fail("The term '", label, "' cannot be a predictor.")
  }
  if (NCOL(values) == 1L && !is.data.frame(values)) {
    return(stats::setNames(list(plain_column(values, label)), label))
  }
  if (!is.matrix(values) || !ncol(values)) {
    fail("The term '", label, "' must be a vector or a matrix.")
  }
  suffixes <- colnames(values)
  if (is.null(suffixes) || anyDuplicated(suffixes) || !all(nzchar(suffixes))) {
    suffixes <- as.character(seq_len(ncol(values)))
  }
  columns <- lapply(seq_len(ncol(values)), function(j) plain_column(values[, j], label))
  stats::setNames(columns, paste0(label, as_utf8(suffixes, "The column names")))
}

response_columns <- function(values, label) {
  if (inherits(values, "Surv")) values <- survival_parts(values, label)
  if (inherits(values, "st2e_times")) {
    usual <- if (length(values) == 2L) c("time", "status") else c("start", "stop", "status")
    labels <- as_utf8(names(values) %||% usual, "The response")
    return(stats::setNames(Map(plain_column, unclass(values), labels), labels))
  }
  if (NCOL(values) == 1L) {
    return(term_columns(if (is.data.frame(values)) values[[1L]] else values, label))
  }
  if (length(dim(values)) != 2L || !is.numeric(as.matrix(values))) {
    fail("The response '", label, "' has several columns, so they must hold numbers.")
  }
  columns <- as_columns(values, "The response")
  if (is.null(colnames(values))) names(columns) <- paste0(label, seq_along(columns))
  Map(plain_column, c(columns), label)
}

# Whether a response is columns side by side, as from cbind(), whose meaning depends on the family.
is_bound <- function(response) {
  NCOL(response) > 1L && !inherits(response, "Surv")
}

survival_parts <- function(values, label) {
  type <- attr(values, "type")
  if (!type %in% c("right", "counting")) {
    fail(
      "This response is of type '", type, "'. Write Surv(time, status) or Surv(start, stop, ",
      "status). If the status has several kinds of event, name one with event_value."
    )
  }
  parts <- lapply(seq_len(ncol(values)), function(j) unclass(values)[, j])
  # A column of the data that is called status may be coded otherwise.
  names(parts) <- attr(values, "labels") %||% sprintf("%s[, %d]", label, seq_along(parts))
  if (!is.null(given <- attr(values, "status"))) {
    last <- length(parts)
    parts[[last]] <- replace(status_column(given), is.na(parts[[last]]), NA)
  }
  structure(parts, class = "st2e_times")
}

# As in 1:Alive, the code says which is the event, and the label what it is called.
status_column <- function(values) {
  codes <- labelled_codes(values)
  values <- plain_column(values, "status")
  is_worded <- length(codes) && all(grepl("^[[:alpha:]]", names(codes)))
  if (is_worded) factor(values, codes, paste0(codes, ":", names(codes))) else values
}

role_column <- function(values, label) {
  if (!(is.numeric(values) || is.logical(values)) || NCOL(values) != 1L) {
    fail(label, " must be a vector of numbers. With a formula, name a column without quotes.")
  }
  as.double(plain_column(values, label))
}

check_names <- function(labels) {
  if (anyNA(labels) || !all(nzchar(labels))) {
    fail("Column ", which(is.na(labels) | !nzchar(labels))[[1L]], " has no name. Give it one.")
  }
  if (anyDuplicated(labels)) {
    fail("More than one column is called '", labels[anyDuplicated(labels)], "'. Rename them.")
  }
}

check_lengths <- function(columns, rows) {
  odd <- which(lengths(columns) != rows)
  if (length(odd)) {
    fail(
      "'", names(columns)[[odd[[1L]]]], "' has ", length(columns[[odd[[1L]]]]),
      " values, but the response has ", rows, "."
    )
  }
  rows
}

kept_rows <- function(subset, rows) {
  if (is.logical(subset) && length(subset) == rows) {
    return(which(subset))
  }
  if (!is.numeric(subset) || anyNA(subset) || any(abs(subset) > rows)) {
    fail("subset must be TRUE or FALSE for each of the ", rows, " rows, or row numbers.")
  }
  seq_len(rows)[subset]
}
