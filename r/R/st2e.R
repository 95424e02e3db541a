# The ways in. Each gathers a model: predictors, a response, and the roles.

structure_names <- c("cluster", "serial", "sampling_weights", "imputation")
role_names <- c("weights", "offset", "subset", "strata", structure_names)

st2e <- function(x, ...) {
  UseMethod("st2e")
}

st2e.formula <- function(formula, data = NULL, ..., weights = NULL, offset = NULL, subset = NULL,
                         strata = NULL, cluster = NULL, serial = NULL,
                         sampling_weights = NULL, imputation = NULL) {
  fit_call("st2e", environment(), parent.frame())
}

st2e.default <- function(x, y, ..., weights = NULL, offset = NULL, subset = NULL,
                         strata = NULL, cluster = NULL, serial = NULL,
                         sampling_weights = NULL, imputation = NULL) {
  fit_call("st2e", environment(), parent.frame())
}

select_st2e <- function(x, ...) {
  UseMethod("select_st2e")
}

select_st2e.formula <- function(formula, data = NULL, ..., weights = NULL, offset = NULL,
                                subset = NULL, strata = NULL, cluster = NULL, serial = NULL,
                                sampling_weights = NULL, imputation = NULL) {
  fit_call("select_st2e", environment(), parent.frame(), python_function = "select")
}

select_st2e.default <- function(x, y, ..., weights = NULL, offset = NULL, subset = NULL,
                                strata = NULL, cluster = NULL, serial = NULL,
                                sampling_weights = NULL, imputation = NULL) {
  fit_call("select_st2e", environment(), parent.frame(), python_function = "select")
}

# `frame` is that of one of the methods above.
fit_call <- function(name, frame, caller, python_function = NULL) {
  given <- given_arguments(frame)
  settings <- checked_settings(given$settings)
  if (!is.null(python_function)) {
    if (!is.null(settings[["method"]])) fail(name, "() has one method. For others, call st2e().")
    settings[["method"]] <- python_function
  }
  inputs <- given$inputs
  turned <- function(data) if (is_set(settings, "transpose")) transposed(data) else data
  if (is.character(inputs[["x"]]) && length(inputs$x) == 1L && is.null(dim(inputs$x))) {
    return(fit_file(inputs$x, inputs$y, c(settings, present(mget(role_names, frame)))))
  }
  if (is.null(inputs[["formula"]])) {
    y <- as_coded(inputs$y, given$expressions$y, function(expression) eval(expression, caller))
    model <- matrix_model(turned(inputs$x), y, mget(role_names, frame))
  } else {
    roles <- given$roles
    if (inherits(inputs[["data"]], "mids")) {
      if (!is.null(roles$imputation)) fail("A mids numbers its imputations itself.")
      inputs$data <- stacked_mids(inputs$data)
      roles$imputation <- quote(.imp)
    }
    model <- formula_model(
      as_formula(inputs$formula, caller), turned(inputs$data),
      roles$weights, roles$offset, roles$subset, caller, roles$strata, settings,
      present(roles[structure_names])
    )
    settings[["na_values"]] <- NULL
  }
  model$predictors <- with_references(model$predictors, settings[["references"]])
  model$cautions <- c(model$cautions, about_order(model, settings[["family"]]))
  fit <- fit_model(model, settings[names(settings) != "references"])
  fit$call <- as.call(c(as.name(name), given$expressions, present(given$roles)))
  fit
}

# The arguments, whatever their order, as a formula and its data or as x and y.
given_arguments <- function(frame) {
  input_names <- c("formula", "data", "x", "y")
  expression_of <- function(name) eval(call("substitute", as.name(name)), frame)
  is_given <- function(name) !eval(call("missing", as.name(name)), frame)
  formal <- Filter(is_given, intersect(input_names, ls(frame)))
  values <- c(mget(formal, frame), eval(quote(list(...)), frame))
  dots <- as.list(eval(quote(substitute(list(...))), frame))[-1L]
  expressions <- c(lapply(formal, expression_of), dots)
  labels <- names(values) %||% character(length(values))

  is_input <- labels %in% input_names
  is_model <- is_input & (labels == "formula" | vapply(values, is_formula, NA))
  if (any(is_model)) {
    labels[is_input] <- ifelse(is_model[is_input], "formula", "data")
  } else if ("data" %in% labels || !all(c("x", "y") %in% labels)) {
    fail("Give a formula and its data, as in st2e(y ~ ., data), or predictors x and a response y.")
  }
  if (anyDuplicated(labels[is_input])) {
    fail("Give one formula and one table of data. Every setting must be named, as in seed = 1.")
  }
  names(values) <- names(expressions) <- labels
  list(
    inputs = values[is_input], settings = values[!is_input],
    expressions = expressions[order(match(labels, input_names))],
    roles = sapply(role_names, expression_of, simplify = FALSE)
  )
}

is_formula <- function(value) {
  is_text <- is.character(value) && length(value) == 1L && grepl("~", value, useBytes = TRUE)
  is_text || (is.call(value) && identical(value[[1L]], quote(`~`)))
}

as_formula <- function(value, caller) {
  if (inherits(value, "formula")) {
    return(value)
  }
  if (is.character(value) && length(value) == 1L) {
    value <- tryCatch(str2lang(value), error = function(condition) {
      fail("The formula cannot be read: ", conditionMessage(condition))
    })
  }
  if (!is.call(value) || !is_formula(value)) fail("formula must be a formula, as in y ~ a + b.")
  eval(value, caller)
}
