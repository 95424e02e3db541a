# Predictions. R computes the terms of new rows, and the command applies the model to them.

predict.st2e <- function(object, newdata = NULL, type = NULL, offset = NULL, reference = NULL,
                         times = NULL, interval = FALSE, level = 0.95, model = NULL,
                         unseen = "error", ...) {
  if (...length()) fail("predict() does not take ", listed(...names()), ".")
  held <- if (is.null(newdata)) on_the_data(object) else model_of(object)
  type <- one_of(type, held$types, "type")
  asked <- question(object, type, times, interval, level, model, unseen)
  if (is.null(newdata)) {
    if (!is.null(offset)) fail("offset goes with newdata.")
    if (type == "survival" || !is.null(c(asked$times, asked$coverage, asked$variables))) {
      fail("times, interval and model go with newdata.")
    }
    if (asked$scale == "response" && !is.null(object$recipe$scores)) {
      caution("The fitted values are normal scores, not in the response's units.")
    }
    values <- held$fitted[[asked$scale]]
    rows <- object$row_names %||% object$used
  } else {
    newdata <- new_rows(newdata, object[["recipe"]])
    values <- predicted(object, newdata, asked, offset)$predictions
    rows <- attr(newdata, "row_names") %||% seq_len(attr(newdata, "count"))
  }
  has_limits <- !is.null(asked$coverage)
  if (type %in% c("lp", "risk")) {
    values <- values - rep(centres_for(object, newdata, reference), each = 1L + 2L * has_limits)
  } else if (!is.null(reference)) {
    fail('reference goes with the types "lp" and "risk" of a survival model.')
  }
  if (type == "risk") values <- exp(values)
  if (has_limits) {
    keys <- if (is.null(times)) list(class = held$classes) else list(time = times)
    with_limits(values, rows, keys)
  } else if (type == "class") {
    factor(held$classes[max.col(values, "first")], held$classes)
  } else if (type == "survival") {
    structure(values, dimnames = list(rows, times))
  } else {
    by_row(values, rows, object)
  }
}

# The arguments of predict(), as the command takes them.
question <- function(fit, type, times = NULL, interval = FALSE, level = 0.95, model = NULL,
                     unseen = "error") {
  if (is.character(interval)) {
    interval <- one_of(interval, c("none", "confidence"), "interval") != "none"
  }
  if (!isTRUE(interval) && !isFALSE(interval)) fail("interval must be TRUE or FALSE.")
  if (interval && type == "class") fail('A class has no interval. Give type = "probs".')
  if (!is.null(times) && !(is.numeric(times) && all(is.finite(times)))) {
    fail("times must be finite numbers.")
  }
  models <- c(if (fit$model$is_averaged) "averaged", "selected")
  is_smaller <- one_of(model, models, "model") != models[[1L]]
  list(
    scale = switch(type, link = , lp = , risk = "link", survival = "survival", "response"),
    times = if (!is.null(times)) exact_json(as.double(times), as_array = TRUE),
    coverage = if (interval) coverage_of(level),
    variables = if (is_smaller) I(c(fit$selected, fit$included)),
    unseen = one_of(unseen, c("error", "missing", "reference"), "unseen")
  )
}

# `values` have the estimate and its limits first. `keys` name their third dimension.
with_limits <- function(values, rows, keys) {
  is_long <- length(dim(values)) == 3L
  table <- as.data.frame(t(matrix(if (is_long) aperm(values, c(1L, 3L, 2L)) else values, 3L)))
  names(table) <- c("estimate", "low", "high")
  if (is_long) {
    data.frame(row = rep(rows, each = lengths(keys)), lapply(keys, rep, length(rows)), table)
  } else {
    structure(table, row.names = make.unique(as.character(rows)))
  }
}

new_rows <- function(newdata, recipe) {
  is_unnamed <- length(dim(newdata)) == 2L && is.null(colnames(newdata))
  columns <- without_codes(as_columns(newdata, "newdata"), recipe$na_values)
  if (is_unnamed && !is.null(recipe$width) && length(columns) != recipe$width) {
    fail("The fit has ", recipe$width, " columns, but newdata has ", length(columns), ".")
  }
  count <- if (length(dim(newdata))) nrow(newdata) else max(vapply(columns, NROW, 0L), 0L)
  structure(columns, count = count)
}

predicted <- function(fit, newdata, asked, offset, action = "predict") {
  model <- fit$model
  recipe <- fit[["recipe"]]
  count <- attr(newdata, "count")
  lost <- NULL
  if (is.null(recipe)) {
    # A file's names are only ever matched with those of columns.
    plain <- Filter(function(values) !is.list(values), c(newdata))
    columns <- predictor_columns(plain, NULL, NULL)
  } else {
    columns <- term_values(fit, newdata, asked)
    lost <- attr(columns, "lost")
    if (model$has_offset && is.null(offset)) {
      if (isTRUE(recipe$has_vector_offset)) fail("The model has an offset. Give the new rows'.")
      offset <- new_value(recipe$offset, newdata, recipe, " Or give the whole offset as offset.")
    }
  }
  columns <- as.list(unlist(unname(columns), recursive = FALSE))
  # Even a model without terms needs a table of the right height.
  name <- utils::tail(make.unique(c(names(columns), "offset")), 1L)
  columns[[name]] <- role_column(as_base(offset) %||% numeric(count), "offset")
  if (any(lengths(columns) != count)) {
    wrong <- names(columns)[lengths(columns) != count]
    fail("There must be a value of ", listed(wrong), " for each row of newdata.")
  }
  if (asked$scale == "survival" && length(recipe$strata)) {
    asked$strata <- utils::tail(make.unique(c(names(columns), "strata")), 1L)
    columns[[asked$strata]] <- joint_strata(lapply(recipe$strata, new_value, newdata, recipe))
  }
  request <- c(asked, list(action = action, offset = if (!is.null(offset)) name))
  arrays <- ask_model(fit, request, function(folder) hand_over(columns, folder))$arrays
  if (length(lost)) {
    caution("Predictions are NA for ", length(lost), " of ", count, " rows, with a new level.")
    values <- as.array(arrays$predictions)
    arrays$predictions[slice.index(values, 1L + !is.null(asked$coverage)) %in% lost] <- NA
  }
  arrays
}

# Puts a request to the fit's refit, or else to its average over models.
ask_model <- function(fit, request, write = function(folder) NULL) {
  request <- c(request, list(refit = fit$model[["refit"]], levels = fit[["recipe"]]$levels))
  ask(request, function(folder) {
    if (is.null(request$refit)) sender_of(fit)(folder)
    write(folder)
  })
}

# The columns of the terms that the model needs. The rows that are `lost` have a new level.
term_values <- function(fit, newdata, asked) {
  recipe <- fit$recipe
  terms <- intersect(recipe$labels, owners_of(fit$model$needed, recipe))
  if (!is.null(asked$variables)) terms <- intersect(terms, terms_of(fit, fit$selected))
  labels <- main_effects(fit, terms)
  about_repeats(newdata, character(), labels)
  places <- match(labels, as_utf8(as.character(names(newdata)), "The column names"))
  is_call <- labels %in% names(recipe$calls)
  if (anyNA(places[!is_call])) fail("newdata lacks ", listed(labels[is.na(places) & !is_call]), ".")
  values <- stats::setNames(lapply(newdata[places], as_base), labels)
  values[is_call] <- lapply(recipe$calls[labels[is_call]], new_value, newdata, recipe)
  for (label in intersect(names(recipe$codes), labels)) {
    values[[label]] <- by_codes(values[[label]], recipe$codes[[label]], label)
  }
  lost <- NULL
  # Before they are multiplied, which the command would not see.
  for (label in if (asked$unseen != "error") intersect(labels, fit$model$factors)) {
    known <- as.character(recipe$coding[[label]]$levels %||% recipe$levels[[label]])
    given <- as_utf8(as.character(values[[label]]), label)
    is_new <- length(known) > 0L & !given %in% c(known, NA)
    if (any(is_new)) values[[label]] <- factor(replace(given, is_new, known[[1L]]))
    if (asked$unseen == "missing") lost <- union(lost, which(is_new))
  }
  crossed <- recipe$crossed[names(recipe$crossed) %in% terms]
  structure(predictor_columns(values, crossed, recipe), lost = lost)
}

# Unlike lm(), it never takes a variable that newdata lacks from the workspace.
new_value <- function(expression, newdata, recipe, advice = NULL) {
  label <- label_of(expression)
  expression <- recipe$repeatable[[as_utf8(label, "A name")]] %||% expression
  lacking <- setdiff(all.vars(expression), c(names(newdata), names(recipe$scope)))
  if (length(lacking)) fail("newdata lacks ", listed(lacking), ", for ", label, ".", advice)
  # Older fits were not checked, and kept no summaries.
  summaries <- c("mean", "sd", "var", "median", "min", "max", "quantile", "rank")
  is_old <- is.null(recipe$unrepeatable) && any(all.names(expression) %in% summaries)
  if (is_old || label %in% recipe$unrepeatable) {
    caution(
      label, " depends on the other rows, and is computed again from newdata, so the predictions ",
      "may be wrong. Make it a column of the data, or write its constants into the formula."
    )
  }
  as_base(eval(expression, newdata, list2env(as.list(recipe$scope), parent = globalenv())))
}

centres_for <- function(fit, newdata, reference) {
  centres <- fit$model$centres
  if (!length(centres)) {
    fail('This result was read from a file, and holds no means to centre on. Use type = "link".')
  }
  reference <- one_of(reference, c("strata", "sample", "zero"), "reference")
  if (reference != "strata" || is.null(centres[["strata"]])) {
    return(centres[[reference]] %||% centres$sample)
  }
  strata <- fit$model$strata
  if (!is.null(newdata)) {
    advice <- ' Or give reference = "sample".'
    strata <- joint_strata(lapply(fit$recipe$strata, new_value, newdata, fit$recipe, advice))
  }
  unseen <- setdiff(as.character(strata), c(names(centres$strata), NA))
  if (length(unseen)) fail("newdata has strata that the model did not: ", listed(unseen), ".")
  unname(centres$strata[as.character(strata)])
}
