# From a model and its settings to a fit.

# What a fit keeps for refitting another cut, unless `keep_data` says otherwise.
most_kept_values <- 1e6
spare_variables <- 100L

fit_model <- function(model, settings) {
  if (!length(model$predictors)) {
    fail("There are no predictors to rank.")
  }
  model <- in_utf8(model)
  model$cautions <- c(
    model$cautions, about_status(model$response), about_contrasts(model$predictors)
  )
  keeps_data <- if (!is.null(settings[["keep_data"]])) is_set(settings, "keep_data")
  settings <- with_labels(settings, names(model$predictors), model$recipe$crossed)
  model <- with_factors(model, settings[["factors"]], is_set(settings, "value_labels", TRUE))
  settings[c("transpose", "value_labels", "factors", "keep_data")] <- NULL
  family <- family_and_link(settings[["family"]])
  settings[["family"]] <- family[["family"]]
  if (interactive()) settings[["progress"]] <- settings[["progress"]] %||% TRUE
  crossed <- model$recipe$crossed
  gone <- excluded_interactions(crossed, ungrouped(settings[["exclude"]], settings[["groups"]]))
  model$recipe$crossed <- crossed[setdiff(names(crossed), gone)]
  if (any(gone %in% settings[["exclude"]])) {
    settings[["exclude"]] <- I(setdiff(settings[["exclude"]], gone))
  }
  model <- with_coding(model, settings[["missing"]])

  table <- model_table(model, settings[["background"]])
  recipe <- c(model$recipe, list(
    labels = c(names(model$predictors), names(model$recipe$crossed)), columns = table$terms,
    levels = factor_levels(table$columns[setdiff(names(table$columns), table$target)])
  ))
  offered <- setdiff(recipe$labels, ungrouped(settings[["exclude"]], settings[["groups"]]))
  products <- products_of(recipe$calls[names(recipe$calls) %in% offered], offered)
  request <- c(data_request(model, table, with_seed(settings), recipe), list(
    action = "rank", method = settings[["method"]], link = family[["link"]],
    cautions = I(as_utf8(as.character(model$cautions), "A name")), products = lapply(products, I)
  ))
  for (message in model$cautions) caution(message)
  answer <- ask(request, function(folder) hand_over(table$columns, folder))

  fit <- new_ranking(answer$saved)
  fit$recipe <- c(recipe, about_columns(model), list(settings = settings))
  fit <- with_rows(with_model(fit, answer), model, answer$arrays$rows)
  if (!is.null(answer$arrays[["scores"]])) {
    given <- response_columns(model$response, "")[[1L]][fit$used]
    fit$recipe$scores <- data.frame(given, score = answer$arrays$scores)[!duplicated(given), ]
  }
  fit$inputs <- kept_inputs(fit, model, keeps_data)
  fit
}

# Labels are compared with those that come back from the command.
in_utf8 <- function(model) {
  converted <- function(labels) as_utf8(as.character(labels), "The column names")
  renamed <- function(values) stats::setNames(as.list(values), converted(names(values)))
  model$predictors <- renamed(model$predictors)
  for (part in c("calls", "repeatable")) model$recipe[[part]] <- renamed(model$recipe[[part]])
  model$recipe$crossed <- lapply(renamed(model$recipe$crossed), converted)
  model
}

# In R's order, which decides the reference level. Text with too many values makes no factor.
factor_levels <- function(columns) {
  columns <- columns[vapply(columns, function(one) is.factor(one) || is.character(one), NA)]
  found <- lapply(columns, function(values) levels(values) %||% sort(unique(values)))
  lapply(found[lengths(found) <= 10000L], I)
}

# The part of a request that says what the table's columns are.
data_request <- function(model, table, settings, recipe) {
  keywords <- c(with_terms(settings, table$terms, model$recipe$crossed), table$roles)
  keywords$method <- NULL
  codes <- recipe$response_codes
  calls <- recipe$calls[intersect(names(recipe$calls), names(model$predictors))]
  sources <- Filter(length, lapply(lapply(calls, all.vars), intersect, names(model[["raw"]])))
  columns <- lapply(names(sources), function(label) table$terms[[label]] %||% label)
  computed_from <- rep(lapply(sources, function(some) I(as_utf8(some, "A name"))), lengths(columns))
  list(
    raw = table$raw, computed_from = stats::setNames(computed_from, texts(columns)),
    bases = I(texts(columns[lengths(columns) > 1L & lengths(sources) == 1L])),
    target = I(table$target), keywords = as_keywords(keywords), levels = recipe$levels,
    spare = I(as_utf8(table$spare, "The column names")),
    response = list(
      bound = if (is_bound(model$response)) as_utf8(model$response_name, "The response"),
      labels = I(as.character(levels(table$columns[[table$target[[1L]]]]))),
      codes = if (is.numeric(codes)) exact_json(codes, as_array = TRUE)
    )
  )
}

# What formula() and coef() must know of the columns as the user holds them.
about_columns <- function(model) {
  of_kind <- function(test) names(model$predictors)[vapply(model$predictors, test, NA)]
  list(
    logical = of_kind(is.logical), text = of_kind(is.character),
    bound_columns = if (is_bound(model$response)) ncol(model$response),
    response_levels = levels(model$response)
  )
}

# `rows` are the places of the used rows among those that were handed over.
with_rows <- function(fit, model, rows) {
  count <- length(response_columns(model$response, "")[[1L]])
  given <- if (is.null(model$subset)) seq_len(count) else kept_rows(model$subset, count)
  named <- function(places) (model$row_names %||% seq_len(count))[places]
  fit$used <- given[rows]
  fit$weights <- if (!is.null(model$weights)) as.double(model$weights)[fit$used]
  fit$row_names <- model$row_names[fit$used]
  # Of the user's own imputations, the first stands for them all.
  copies <- model[["structure"]][["imputation"]][given]
  offered <- if (is.null(copies)) seq_along(given) else which(copies == copies[rows[[1L]]])
  omitted <- setdiff(offered, rows)
  if (length(omitted)) {
    fit$na.action <- structure(omitted, names = named(given[omitted]), class = "omit")
  }
  with_strata(fit, model$strata)
}

# The selected and the included terms, and the next best.
kept_inputs <- function(fit, model, keeps_data) {
  if (isFALSE(keeps_data)) {
    return(NULL)
  }
  model[c("recipe", "cautions", "row_names", "spare")] <- NULL
  if (isTRUE(keeps_data)) {
    return(model)
  }
  needed <- main_effects(fit, terms_of(fit, fit$selected))
  best <- utils::head(fit$table$variable, length(fit$selected) + spare_variables)
  labels <- union(needed, main_effects(fit, ungrouped(best, fit$recipe$settings[["groups"]])))
  labels <- labels[cumsum(as.double(lengths(model$predictors[labels]))) <= most_kept_values]
  model$predictors <- model$predictors[labels]
  read <- texts(lapply(fit$recipe$calls[intersect(labels, names(fit$recipe$calls))], all.vars))
  model$raw <- model[["raw"]][names(model[["raw"]]) %in% read]
  if (all(needed %in% labels)) model
}

select_st2e.st2e <- function(x, threshold = NULL, top = NULL, max_false_positives = NULL,
                             fdr = NULL, ...) {
  cut <- present(list(
    threshold = threshold, top = top, max_false_positives = max_false_positives, fdr = fdr, ...
  ))
  if (length(cut) != 1L || !nzchar(names(cut))) {
    fail("Give one of threshold, top, max_false_positives and fdr.")
  }
  request <- list(action = "load", cut = as_keywords(cut), levels = x$recipe$levels)
  fit <- new_ranking(ask(request, sender_of(x))$saved)
  carried <- c("call", "recipe", "used", "weights", "row_names", "na.action", "inputs", "model")
  fit[intersect(carried, names(x))] <- unclass(x)[intersect(carried, names(x))]
  fit$cut <- cut
  is_same <- isTRUE(x[["model"]]$is_averaged) || setequal(fit$selected, x$selected)
  if (is_same || is.null(fit[["recipe"]])) fit else refitted(fit)
}

refitted <- function(fit) {
  # The command needs a variable to choose from, even if none is selected.
  terms <- terms_of(fit, union(fit$selected, fit$table$variable[[1L]]))
  model <- fit[["inputs"]]
  # Every variable takes part in the imputations, and in the background.
  settings <- fit$recipe$settings
  if (identical(settings[["missing"]], "multiple") || isTRUE(settings[["background"]])) {
    terms <- terms_of(fit, fit$table$variable)
  }
  if (!all(main_effects(fit, terms) %in% names(model$predictors))) {
    fit$model[c("coefficients", "fitted")] <- NULL
    fit$model$problem <- paste(
      "This fit does not hold the data to refit its new selection. Run it again with",
      "keep_data = TRUE, or fit formula(fit) to the rows fit$used."
    )
    return(fit)
  }
  held <- held_request(fit, terms)
  send <- sender_of(fit)
  answer <- ask(c(held$request, action = "load", used = TRUE), function(folder) {
    send(folder)
    rows <- seq_along(held$columns[[1L]])
    writeBin(as.raw(!rows %in% fit[["na.action"]]), file.path(folder, "used.bin"))
    hand_over(held$columns, folder)
  })
  with_strata(with_model(fit, answer), model$strata)
}

# The columns of some terms, from those that the fit holds, and what a request says of them.
held_request <- function(fit, terms) {
  model <- fit$inputs
  model$predictors <- model$predictors[intersect(fit$recipe$labels, main_effects(fit, terms))]
  model$recipe <- fit$recipe
  model$recipe$crossed <- fit$recipe$crossed[names(fit$recipe$crossed) %in% terms]
  table <- model_table(model, fit$recipe$settings[["background"]])
  settings <- settings_for(fit$recipe$settings, terms)
  list(columns = table$columns, request = data_request(model, table, settings, fit$recipe))
}

# The settings of a run, for a table that has only some of its terms.
settings_for <- function(settings, terms) {
  groups <- Filter(length, lapply(settings[["groups"]], intersect, terms))
  known <- c(terms, names(groups))
  settings[["groups"]] <- groups
  settings[["exclude"]] <- NULL
  needs <- settings[["requires"]]
  settings[["requires"]] <- lapply(needs[names(needs) %in% known], intersect, known)
  settings
}
