# The model behind a fit: the average over models, or else the refitted selection. The command
# describes it, so nothing here knows a family or a method by name.

with_model <- function(fit, answer) {
  said <- answer$model
  arrays <- answer$arrays
  under <- function(prefix) {
    found <- arrays[startsWith(as.character(names(arrays)), prefix)]
    stats::setNames(found, substring(names(found), nchar(prefix) + 1L))
  }
  facts <- c(
    "is_averaged", "is_survival", "is_recoded", "has_offset", "has_interactions", "ratio", "refit",
    "problem", "is_imputed"
  )
  lists <- c("cautions", "classes", "types", "needed", "factors", "bases")
  model <- present(c(
    said[intersect(facts, names(said))],
    lapply(said[intersect(lists, names(said))], texts),
    list(
      fitted = arrays[intersect(c("link", "response"), names(arrays))],
      residuals = under("residual "), centres = under("centre "),
      parameters = unlist(under("parameter ")), knots = lapply(said[["knots"]], unlist)
    )
  ))
  if (!is.null(said$terms)) {
    terms <- lapply(said$terms, function(values) as.character(with_gaps(values)))
    owners <- owners_of(terms$column, fit[["recipe"]])
    is_flag <- terms$term == terms$column & terms$term %in% fit$recipe$logical
    terms$term[is_flag] <- paste0(terms$term[is_flag], "TRUE")
    if (!is.null(fit[["recipe"]])) terms$term <- respelled(terms$term, owners, fit$recipe)
    model$coefficients <- list2DF(c(terms, list(estimate = arrays$coefficients)))
    # In the order of the formula, which the command changes for included and grouped terms.
    model$order <- order(match(owners, c(NA, fit$recipe$labels)))
    model$coefficients <- model$coefficients[model$order, ]
    row.names(model$coefficients) <- NULL
  }
  fit$model <- model
  fit
}

# The command gives each row's centre, and R knows the rows' strata.
with_strata <- function(fit, strata) {
  centres <- fit$model$centres[["strata"]]
  if (!is.null(centres)) {
    strata <- strata[fit$used]
    fit$model$strata <- strata
    fit$model$centres$strata <- stats::setNames(centres, strata)[!duplicated(strata)]
  }
  fit
}

# The term that each column belongs to.
owners_of <- function(columns, recipe) {
  several <- recipe$columns
  owners <- rep(as.character(names(several)), lengths(several))[match(columns, texts(several))]
  ifelse(is.na(owners), columns, owners)
}

model_of <- function(fit, quietly = FALSE) {
  model <- upgraded(fit)[["model"]]
  if (is.null(model$coefficients)) {
    fail(model$problem %||% paste(
      "This result holds no model: it was made by the first release, or read from a file. A file",
      "has one only from select_st2e(), and with the st2e command. Run it again on its data."
    ))
  }
  if (!quietly) for (message in model$cautions) caution(message)
  model
}

coef.st2e <- function(object, ...) {
  table <- model_of(object)$coefficients
  compare_with_printed(object)
  if (is.null(table[["class"]])) {
    return(stats::setNames(table$estimate, table$term))
  }
  classes <- unique(table$class)
  terms <- table$term[table$class == classes[[1L]]]
  matrix(table$estimate, length(classes), dimnames = list(classes, terms))
}

# For each printed effect, its row among the model's coefficients.
printed_rows <- function(fit) {
  if (!NROW(fit[["effects"]])) {
    return(integer())
  }
  rows <- order(fit$model$order)
  # Both have a variable's rows in the command's order.
  key <- function(names) paste(names, stats::ave(seq_along(names), names, FUN = seq_along))
  rows[match(key(fit$effects$variable), key(fit$model$coefficients$variable[rows]))]
}

not_estimable <- function(fit) {
  stats::na.omit(printed_rows(fit)[is.na(fit[["effects"]]$estimate)])
}

# An unlikely interaction with a variable far from zero, such as a year, moves a coefficient far
# from the printed effect.
compare_with_printed <- function(fit) {
  printed <- fit[["effects"]]
  if (!NROW(printed)) {
    return()
  }
  lost <- fit$model$coefficients[not_estimable(fit), ]
  # An aliased term's coefficient is a harmless 0.
  lost <- lost$term[which(lost$estimate != 0)]
  if (length(lost)) {
    caution("The coefficient of ", listed(unique(lost)), " is not estimable. Do not report it.")
  }
  table <- fit$model$coefficients[printed_rows(fit), ]
  far <- which(abs(table$estimate - printed$estimate) > (printed$high - printed$low) / 4)
  if (length(far)) {
    caution(
      "The coefficient of ", listed(unique(table$term[far])), " is far from the printed effect. ",
      "It holds where the other variables of its interactions are 0, even of those that are not ",
      "selected. Report fit$effects or tidy(fit), or centre those variables."
    )
  }
}

# For each coefficient of an average: its estimate and its two limits.
credible <- function(object, level, as_printed = FALSE) {
  model <- model_of(object, quietly = TRUE)
  if (!model$is_averaged) {
    fail(
      "A ranking has no valid intervals: those of its refitted selection would ignore that the ",
      "same rows chose it, and be too narrow. select_st2e(formula, data) gives intervals that ",
      "allow for the selection."
    )
  }
  request <- list(
    action = "intervals", coverage = coverage_of(level), levels = object$recipe$levels,
    as_printed = as_printed
  )
  arrays <- ask(request, sender_of(object))$arrays
  cbind(arrays$estimates, arrays$limits)[model$order, , drop = FALSE]
}

coverage_of <- function(level) {
  if (!is.numeric(level) || length(level) != 1L || !isTRUE(level > 0 && level < 1)) {
    fail("level must be a number between 0 and 1.")
  }
  exact_json(level)
}

confint.st2e <- function(object, parm, level = 0.95, ...) {
  limits <- credible(object, level)[, -1L, drop = FALSE]
  compare_with_printed(object)
  table <- object$model$coefficients
  names <- if (is.null(table[["class"]])) table$term else paste0(table$class, ":", table$term)
  tails <- format(50 * c(1 - level, 1 + level), trim = TRUE, scientific = FALSE, digits = 3L)
  dimnames(limits) <- list(names, paste(tails, "%"))
  if (missing(parm)) {
    return(limits)
  }
  if (is.character(parm)) {
    parm <- unlist(lapply(parm, function(name) {
      found <- which(names == name | table$term == name)
      if (!length(found)) found <- which(table$variable == name)
      if (length(found)) found else fail("The model has no coefficient '", name, "'.")
    }))
  }
  limits[parm, , drop = FALSE]
}

fitted.st2e <- function(object, ...) {
  type <- if (isTRUE(object[["model"]]$is_survival)) "lp" else "response"
  predict.st2e(object, type = type)
}

residuals.st2e <- function(object, type = NULL, ...) {
  found <- on_the_data(object)$residuals
  by_row(found[[one_of(type, names(found), "type")]], object$row_names %||% object$used, object)
}

nobs.st2e <- function(object, ...) {
  object$rows
}

on_the_data <- function(fit) {
  model <- model_of(fit)
  if (!length(model$fitted)) {
    fail("This result was read from a file, and holds no rows. Give newdata to predict().")
  }
  model
}

by_row <- function(values, rows, fit) {
  if (is.matrix(values)) {
    dimnames(values) <- list(rows, fit$model$classes)
    return(values)
  }
  stats::setNames(values, rows)
}

# As match.arg(), where NULL is the first choice.
one_of <- function(value, choices, argument) {
  place <- if (is.null(value)) 1L else if (length(value) == 1L) pmatch(value, choices) else NA
  if (is.na(place)) fail("For this model, ", argument, " must be one of ", listed(choices), ".")
  choices[[place]]
}
