# A formula and its data as a model: the values of its terms, and a `recipe` to get them again.

formula_model <- function(formula, data, weights, offset, subset, caller, strata = NULL,
                          settings = list(), structure = list()) {
  if (length(formula) != 3L) {
    fail("The formula needs a response on its left side, as in y ~ a + b.")
  }
  codes <- settings[["na_values"]]
  if (!is.null(data)) data <- without_codes(as_columns(data, "data"), codes)
  scope <- environment(formula) %||% caller
  value_of <- function(expression, enclosure = scope) {
    values <- as_base(eval(expression, data, enclosure))
    if (is.name(expression)) without_codes(list(values), codes)[[1L]] else values
  }
  as_written <- formula
  attributes(as_written) <- NULL
  always <- settings[intersect(c("include", "exposure"), names(settings))]
  added <- lapply(always, included_terms, names(data))
  formula[[3L]] <- sum_of(c(formula[[3L]], unlist(unname(added))))
  strata <- strata_terms(strata, value_of(strata, caller), names(data))
  structure <- present(structure_terms(structure, function(one) value_of(one, caller), names(data)))

  # A column that is the weights, the offset or the like as it stands has a role already.
  roles <- vapply(Filter(is.name, c(weights, offset, strata$terms, structure)), label_of, "")
  parts <- formula_parts(formula, names(data), c(
    all.vars(formula[[2L]]), roles, if (!is.null(structure[["imputation"]])) ".id"
  ))
  collected <- lapply(structure, value_of, caller)
  structure$cluster <- one_cluster(parts$clusters, structure$cluster)
  if (length(parts$clusters)) collected$cluster <- value_of(structure$cluster)
  terms <- with_lower_terms(parts$main, parts$crossed)
  if (!length(terms$main) && !length(parts$rest)) {
    fail("There are no predictors to rank.")
  }
  labels <- vapply(terms$main, label_of, "")
  predictors <- stats::setNames(lapply(terms$main, value_of), labels)
  lapply(parts$removed, value_of) # So that a misspelt `- name` is an error.
  calls <- Filter(Negate(is.name), stats::setNames(terms$main, labels))
  if (!is.null(parts$rest)) {
    predictors <- c(predictors, data[parts$rest])
    predictors <- predictors[order(match(names(predictors), names(data)))]
  }
  if (is.name(structure$cluster) && label_of(structure$cluster) %in% names(predictors)) {
    fail("'", label_of(structure$cluster), "' is both the cluster and a term. Give it one part.")
  }
  response <- response_of(formula[[2L]], value_of, settings)
  offsets <- c(parts$offsets, if (!is.null(offset)) named_or(offset, quote(offset)))
  recipe <- list(
    formula = as_written, response = formula[[2L]], calls = calls,
    crossed = terms$crossed, offset = sum_of(offsets), strata = c(parts$strata, strata$terms),
    na_values = codes, structure = Map(named_or, structure, lapply(names(structure), as.name))
  )
  rows <- NROW(predictors[[1L]])
  computed <- Filter(is.call, c(calls, recipe$offset, recipe$strata))
  names(computed) <- vapply(computed, label_of, "")
  recipe$repeatable <- lapply(computed, with_learnt, value_of, rows)
  is_joint <- vapply(recipe$repeatable, needs_other_rows, NA, value_of, rows)
  recipe$unrepeatable <- as.character(names(computed)[is_joint])
  expressions <- c(recipe$response, computed, recipe$repeatable, recipe$offset, recipe$strata)
  recipe$scope <- needed_from(scope, expressions, names(data), rows)
  stratifiers <- c(lapply(parts$strata, value_of), strata$values(data))
  named <- all.vars(as.call(c(quote(list), formula, weights, offset, subset)))
  list(
    predictors = predictors,
    response = response,
    response_name = label_of(formula[[2L]]),
    weights = value_of(weights, caller),
    offset = sum_of_offsets(c(lapply(parts$offsets, value_of), list(value_of(offset, caller)))),
    strata = joint_strata(stratifiers),
    structure = collected,
    raw = raw_columns(calls, value_of, rows),
    spare = spare_columns(data, c(
      names(predictors), roles, ".id", all.vars(as.call(c(quote(list), formula[[2L]], unname(c(
        calls, recipe$offset, recipe$strata, recipe$structure
      )))))
    )),
    role_labels = role_labels(
      c(list(weights = weights, offset = recipe$offset), structure), recipe$strata
    ),
    subset = value_of(subset, caller),
    row_names = attr(data, "row_names"),
    cautions = c(
      about_powers(formula[[3L]]), terms$caution, about_repeats(data, names(predictors), named)
    ),
    recipe = recipe
  )
}

# The values that the computed terms read, for their curves. Those that are no numbers are NULL.
raw_columns <- function(calls, value_of, rows) {
  names <- unique(texts(lapply(calls, all.vars)))
  values <- sapply(names, function(name) attempt(value_of(as.name(name))), simplify = FALSE)
  lapply(Filter(function(one) NROW(one) == rows, values), function(one) {
    if (is.numeric(one) && NCOL(one) == 1L) as.double(plain_column(one, "A column"))
  })
}

# `include` may name a column, or be a formula of terms, that the model's formula lacks.
included_terms <- function(include, columns) {
  if (inherits(include, "formula")) {
    return(list(call("(", include[[length(include)]])))
  }
  lapply(columns[as_utf8(as.character(columns), "The column names") %in% include], as.name)
}

# The argument `strata` holds names of columns, a vector, or a table of vectors.
strata_terms <- function(expression, value, columns) {
  if (is.character(value) && all(value %in% columns) && !anyDuplicated(value)) {
    return(list(terms = lapply(value, as.name), values = function(data) data[value]))
  }
  values <- if (is.list(value)) as.list(value) else present(list(value))
  terms <- if (called(expression) == "list") as.list(expression)[-1L] else c(expression)
  list(terms = lapply(unname(terms), named_or, quote(stratum)), values = function(data) values)
}

# do.call() passes values where a person would write an expression.
named_or <- function(expression, otherwise) {
  if (is.language(expression)) expression else otherwise
}

# Surv() would turn a status of three values into NA before event_value could name one.
response_of <- function(expression, value_of, settings) {
  if (is.null(settings[["event_value"]]) || called(expression) != "Surv") {
    return(as_coded(value_of(expression), expression, value_of))
  }
  arguments <- surv_arguments(expression)
  if (length(arguments) < 2L || !all(names(arguments) %in% c("time", "time2", "event"))) {
    fail("With event_value, write Surv(time, status) or Surv(start, stop, status).")
  }
  values <- stats::setNames(lapply(arguments, value_of), vapply(arguments, label_of, ""))
  structure(values, class = "st2e_times")
}

surv_arguments <- function(expression) {
  as.list(match.call(function(time, time2, event, ...) NULL, expression))[-1L]
}

# Surv() forgets the names of its columns, and recodes the status as 0 and 1. The printout and the
# cautions need both as the data have them.
as_coded <- function(response, expression, value_of) {
  if (!inherits(response, "Surv") || called(expression) != "Surv") {
    return(response)
  }
  arguments <- surv_arguments(expression)
  arguments <- arguments[names(arguments) %in% c("time", "time2", "event")]
  if (length(arguments) != ncol(response) || !all(vapply(arguments, is.language, NA))) {
    return(response)
  }
  given <- attempt(value_of(arguments[[length(arguments)]]))
  status <- unclass(response)[, ncol(response)]
  is_status <- (is.numeric(given) || is.logical(given)) && length(given) == length(status) &&
    length(unique(stats::na.omit(as.double(given) - status))) == 1L
  if (!is_status) {
    return(response)
  }
  structure(response, labels = vapply(unname(arguments), label_of, ""), status = given)
}

# What the printout calls the weights, the offset and the strata.
role_labels <- function(expressions, strata) {
  labels <- lapply(Filter(is.language, expressions), label_of)
  if (length(strata)) labels$strata <- paste(vapply(strata, label_of, ""), collapse = " and ")
  labels
}

sum_of_offsets <- function(offsets) {
  offsets <- present(offsets)
  if (length(offsets) > 1L) {
    if (!all(vapply(offsets, is.numeric, NA)) || length(unique(lengths(offsets))) > 1L) {
      fail("The offsets must be numbers, one for each row.")
    }
  }
  Reduce(`+`, offsets)
}

# The functions and constants that the terms use. A fit keeps these in place of the formula's
# environment, which may hold any amount of data.
needed_from <- function(scope, expressions, columns, rows) {
  whole <- as.call(c(quote(list), unname(expressions)))
  constants <- setdiff(all.vars(whole), columns)
  functions <- setdiff(all.names(whole), all.vars(whole))
  find <- function(name, mode) tryCatch(get0(name, scope, mode), error = function(condition) NULL)
  is_constant <- function(value) NROW(value) != rows && utils::object.size(value) < 1e5
  is_own <- function(value) !is.primitive(value) && !isNamespace(environment(value))
  functions <- present(sapply(functions, find, "function", simplify = FALSE))
  attached <- mget(as.character(names(functions)), globalenv(), "function", list(NULL), TRUE)
  own <- vapply(functions, is_own, NA)
  # A function's source reference holds the whole of its file.
  functions[own] <- lapply(functions[own], utils::removeSource)
  c(
    Filter(is_constant, present(sapply(constants, find, "any", simplify = FALSE))),
    functions[own | vapply(attached, is.null, NA)]
  )
}
