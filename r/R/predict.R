# Predictions. R computes the terms of new rows, and the command applies the model to them.

predict.st2e <- function(object, newdata = NULL, type = NULL, offset = NULL, reference = NULL,
                         ...) {
  if (...length()) {
    fail("predict() takes newdata, type, offset and reference, not ", listed(...names()), ".")
  }
  model <- if (is.null(newdata)) on_the_data(object) else model_of(object)
  type <- one_of(type, model$types, "type")
  scale <- if (type %in% c("response", "probs", "class")) "response" else "link"
  if (is.null(newdata)) {
    if (!is.null(offset)) fail("offset goes with newdata.")
    if (scale == "response" && !is.null(object$recipe$scores)) {
      caution("The fitted values are normal scores, not in the response's units.")
    }
    values <- model$fitted[[scale]]
    rows <- object$row_names %||% object$used
  } else {
    newdata <- new_rows(newdata, object[["recipe"]])
    values <- predicted(object, newdata, scale, offset)
    rows <- attr(newdata, "row_names") %||% seq_len(NROW(values))
  }
  if (type %in% c("lp", "risk")) {
    values <- values - centres_for(object, newdata, reference)
  } else if (!is.null(reference)) {
    fail('reference goes with the types "lp" and "risk" of a survival model.')
  }
  values <- switch(type,
    risk = exp(values),
    class = factor(model$classes[max.col(values, "first")], model$classes),
    values
  )
  if (type == "class") values else by_row(values, rows, object)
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

predicted <- function(fit, newdata, scale, offset) {
  model <- fit$model
  recipe <- fit[["recipe"]]
  count <- attr(newdata, "count")
  if (is.null(recipe)) {
    # A file's names are only ever matched with those of columns.
    plain <- Filter(function(values) !is.list(values), c(newdata))
    columns <- predictor_columns(plain, NULL, NULL)
  } else {
    columns <- term_values(fit, newdata)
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
  request <- list(
    action = "predict", refit = model[["refit"]], levels = recipe$levels, scale = scale,
    offset = if (!is.null(offset)) name
  )
  ask(request, function(folder) {
    if (is.null(request$refit)) sender_of(fit)(folder)
    hand_over(columns, folder)
  })$arrays$predictions
}

# The columns of the terms that the model needs.
term_values <- function(fit, newdata) {
  recipe <- fit$recipe
  terms <- intersect(recipe$labels, owners_of(fit$model$needed, recipe))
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
  predictor_columns(values, recipe$crossed[names(recipe$crossed) %in% terms], recipe)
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
