# The selection as R's own models take it, and running a fit again with changes.

# The terms of these variables and of the included ones, in the order of the formula.
terms_of <- function(fit, variables) {
  recipe <- fit$recipe
  chosen <- ungrouped(c(variables, fit$included), recipe$settings[["groups"]])
  intersect(recipe$labels, owners_of(chosen, recipe))
}

main_effects <- function(fit, terms) {
  ungrouped(terms, fit$recipe$crossed)
}

recipe_of <- function(fit) {
  if (!is.null(fit[["alignment"]])) fail("A fit to summary statistics has no formula and no rows.")
  upgraded(fit)[["recipe"]] %||% fail(
    "This result was read from a file or made by the first release, so it does not hold its ",
    "formula or its call. Run it again on its data."
  )
}

formula.st2e <- function(x, ...) {
  recipe <- recipe_of(x)
  terms <- lapply(terms_of(x, x$selected), function(label) {
    parts <- lapply(recipe$crossed[[label]] %||% label, variable_call, x)
    curve_call(label, parts[[1L]], x) %||% Reduce(function(a, b) call(":", a, b), parts)
  })
  right <- sum_of(c(
    if (length(terms)) terms else 1,
    cluster_call(x),
    if (length(recipe$strata) && x$model$is_survival) as.call(c(quote(strata), recipe$strata)),
    if (!is.null(recipe$offset)) call("offset", recipe$offset)
  ))
  scope <- as.list(recipe$scope)
  if (!is.null(recipe$scores)) {
    scope$normal_scores <- stats::approxfun(recipe$scores$given, recipe$scores$score, rule = 2L)
  }
  # coxph() knows strata() only by its bare name.
  if (x$model$is_survival && requireNamespace("survival", quietly = TRUE)) {
    scope[c("Surv", "strata")] <- list(survival::Surv, survival::strata)
    scope$frailty <- survival::frailty
  }
  # Under the caller's frame, where a model function will look for its weights and its subset.
  stats::as.formula(call("~", response_call(x), right), list2env(scope, parent = parent.frame()))
}

model.frame.st2e <- function(formula, ...) {
  fit <- formula
  recipe <- recipe_of(fit)
  inputs <- fit[["inputs"]]
  labels <- intersect(recipe$labels, main_effects(fit, terms_of(fit, fit$selected)))
  if (is.null(inputs) || !all(labels %in% names(inputs$predictors))) {
    fail("This fit does not hold its data. Run it again with keep_data = TRUE.")
  }
  response <- inputs$response
  if (inherits(response, "Surv")) attributes(response)[c("labels", "status")] <- NULL
  if (inherits(response, "st2e_times")) response <- list2DF(response_columns(response, ""))
  roles <- c(present(inputs[c("weights", "offset", "strata")]), inputs[["structure"]])
  columns <- c(
    stats::setNames(list(response), label_of(recipe$response)), inputs$predictors[labels],
    stats::setNames(roles, sprintf("(%s)", names(roles)))
  )
  frame <- structure(columns, class = "data.frame", row.names = seq_len(NROW(response)))
  frame <- frame[fit$used, , drop = FALSE]
  if (!is.null(fit$row_names)) row.names(frame) <- make.unique(as.character(fit$row_names))
  frame
}

# A variable that is probably curved, as the natural spline that the run offered.
curve_call <- function(label, variable, fit) {
  knots <- fit$model$knots[[label]]
  probability <- fit$table$curved[fit$table$variable == label]
  is_curved <- label %in% fit$included || isTRUE(probability > 0.5)
  if (length(knots) && is_curved) {
    ends <- c(1L, length(knots))
    bquote(splines::ns(.(variable), knots = .(knots[-ends]), Boundary.knots = .(knots[ends])))
  }
}

# What makes R take a main effect as the run did.
variable_call <- function(label, fit) {
  recipe <- fit$recipe
  expression <- recipe$calls[[label]] %||% symbol_of(label)
  maker <- recipe$makers[[label]]
  if (label %in% recipe$text && label %in% setdiff(fit$model$needed, fit$model$factors)) {
    maker <- quote(as.numeric)
  }
  if (is.null(maker)) expression else as.call(c(maker, expression))
}

response_call <- function(fit) {
  recipe <- fit$recipe
  response <- recipe$response
  event <- recipe$settings[["event_value"]]
  if (fit$model$is_survival) {
    return(survival_call(response, recipe$bound_columns, event))
  }
  if (!is.null(recipe$scores)) {
    return(call("normal_scores", response))
  }
  if (!is.null(recipe$response_codes) && fit$model$is_recoded && !is.numeric(event)) {
    response <- as.call(c(quote(haven::as_factor), response))
  }
  classes <- fit$model$classes
  if (!is.null(event)) {
    call("I", call("==", response, event))
  } else if (length(classes) && !identical(classes, recipe$response_levels)) {
    call("factor", response, levels = as.call(c(quote(c), as.list(classes))))
  } else if (fit$model$is_recoded && is.null(recipe$response_levels)) {
    call("factor", response)
  } else {
    response
  }
}

survival_call <- function(response, bound_columns, event) {
  if (called(response) == "cbind") {
    response <- as.call(c(quote(Surv), unname(as.list(response)[-1L])))
  } else if (!is.null(bound_columns)) {
    columns <- lapply(seq_len(bound_columns), function(j) bquote(.(response)[, .(as.double(j))]))
    response <- as.call(c(quote(Surv), columns))
  }
  if (!is.null(event) && called(response) == "Surv") {
    last <- match("event", names(response), length(response))
    response[[last]] <- call("==", response[[last]], event)
  }
  response
}

update.st2e <- function(object, formula., ..., evaluate = TRUE) {
  recipe <- recipe_of(object)
  call <- object$call
  if (!missing(formula.)) {
    if (is.null(recipe$formula)) {
      fail("This fit was made from x and y, and has no formula to update. Use exclude.")
    }
    call$formula <- updated(recipe$formula, as_formula(formula., parent.frame()))
  }
  changes <- as.list(substitute(list(...)))[-1L]
  if (!all(nzchar(names(changes) %||% character(length(changes))))) {
    fail("Every change must be named, as in seed = 1.")
  }
  call <- as.call(utils::modifyList(as.list(call), changes))
  rules <- c("threshold", "max_false_positives", "fdr")
  has_rule <- any(rules %in% names(changes))
  if (has_rule) call <- call[!names(call) %in% setdiff(rules, names(changes))]
  if (evaluate) call[[1L]] <- call("::", quote(st2e), call[[1L]])
  cutter <- if (evaluate) quote(st2e::select_st2e) else quote(select_st2e)
  call <- with_cut(call, if (!has_rule) object[["cut"]], cutter)
  if (evaluate) eval(call, with_fallback(parent.frame(), as.list(recipe$scope))) else call
}

# The caller's own values come first, as they may have changed on purpose.
with_fallback <- function(caller, kept) {
  is_lacking <- function(name) {
    found <- get0(name, caller)
    is.null(found) || is.function(found) != is.function(kept[[name]])
  }
  list2env(kept[Filter(is_lacking, names(kept))], parent = caller)
}

# update.formula() cannot take an old formula that has a dot of its own.
updated <- function(old, new) {
  with_dot <- function(side, value) do.call(substitute, list(side, list(. = value)))
  left <- if (length(new) == 3L) with_dot(new[[2L]], old[[2L]]) else old[[2L]]
  right <- old[[3L]]
  if (is.call(right)) right <- call("(", right)
  result <- call("~", left, with_dot(new[[length(new)]], right))
  if (!"." %in% all.vars(old)) {
    result <- stats::update.formula(stats::as.formula(old), new)
    attributes(result) <- NULL
  }
  result
}
