# How the rows were collected: in clusters, in time order, or with unequal chances.

cluster_calls <- c("cluster", "frailty", "frailty.gaussian", "|", "||")

# The clusters of (1 | id), cluster(id) or frailty(id).
cluster_argument <- function(term) {
  arguments <- as.list(term)[-1L]
  if (called(term) %in% c("|", "||")) {
    shown <- paste0("The formula has (", label_of(term), "), but ")
    if (!is.numeric(arguments[[1L]]) || arguments[[1L]] != 1) {
      fail(
        shown, "random slopes are not supported: the only random effects are intercepts, as in ",
        "(1 | id). For a logical 'or', write I(a | b)."
      )
    }
    if (called(arguments[[2L]]) %in% c("/", ":", "*", "+")) {
      fail(shown, "nested and crossed random effects are not supported. Give one column.")
    }
    return(arguments[[2L]])
  }
  second <- if (called(term) == "frailty" && length(arguments) == 2L) arguments[[2L]]
  is_gaussian <- is.character(second) && identical(pmatch(second, c("gamma", "gaussian")), 2L)
  if (length(arguments) != 1L && !is_gaussian) {
    fail(
      "The term ", label_of(term), " must hold one variable. The only distribution of a frailty ",
      'is "gaussian".'
    )
  }
  arguments[[1L]]
}

# Each argument as an expression. Text names a column, as it does in Python.
structure_terms <- function(expressions, value_of, columns) {
  lapply(expressions, function(expression) {
    if (called(expression) == "~") {
      return(expression[[length(expression)]])
    }
    value <- value_of(expression)
    if (is.null(value)) {
      return(NULL)
    }
    if (!is.character(value) || length(value) != 1L) {
      return(expression)
    }
    if (!value %in% columns) fail("The data has no column '", value, "'.")
    as.name(value)
  })
}

one_cluster <- function(in_formula, argument) {
  if (length(in_formula) && !is.null(argument)) {
    fail("Both the formula and the argument give the cluster. Give only one.")
  }
  if (length(in_formula <- unique(in_formula)) > 1L) {
    fail(
      "The formula has ", listed(vapply(in_formula, label_of, "")), " as the cluster, but several ",
      "such terms are not supported. Give only one."
    )
  }
  if (length(in_formula)) in_formula[[1L]] else argument
}

structure_column <- function(values, role) {
  if (role == "sampling_weights") {
    return(role_column(values, role))
  }
  if (NCOL(values) != 1L || is.data.frame(values)) fail(role, " must be one column.")
  # With the time of day.
  if (inherits(values, c("Date", "POSIXt"))) as.double(values) else plain_column(values, role)
}

# Columns outside the model whose names suggest identifiers. The command checks whether rows that
# share one are alike.
spare_columns <- function(data, used) {
  units <- "subj|patient|person|participant|family|household|cluster|psu|site|cent(er|re)"
  hint <- paste0("id$|^\\.?imp|", units)
  found <- setdiff(grep(hint, names(data), ignore.case = TRUE, value = TRUE, useBytes = TRUE), used)
  is_plain <- function(values) {
    (is.factor(values) || (is.atomic(values) && is.vector(values))) && anyDuplicated(values) > 0L
  }
  plain <- lapply(Filter(is_plain, data[utils::head(found, 8L)]), function(values) {
    match(values, unique(values), incomparables = NA)
  })
  if (length(plain)) plain
}

# The random intercept, as lme4 or coxph() would take it.
cluster_call <- function(fit) {
  terms <- fit$recipe$structure
  if (!"cluster_variance" %in% names(fit[["noise"]]) || !is.null(terms$sampling_weights)) {
    return(NULL)
  }
  if (fit$model$is_survival) {
    call("frailty", terms$cluster, distribution = "gaussian")
  } else {
    call("(", call("|", 1, terms$cluster))
  }
}

stacked_mids <- function(imputed) {
  if (!requireNamespace("mice", quietly = TRUE)) fail("A mids needs the package mice.")
  long <- mice::complete(imputed, "long")
  long[names(long) != ".id"]
}
