# Cross-validation. The command repeats the analysis on the columns that the fit holds.

validate_st2e <- function(x, folds = 10, seed = NULL, time = NULL, n_threads = NULL) {
  send <- sender_of(x)
  recipe_of(x)
  terms <- terms_of(x, x$table$variable)
  if (!all(main_effects(x, terms) %in% names(x[["inputs"]]$predictors))) {
    fail("This fit does not hold all its data. Run it again with keep_data = TRUE.")
  }
  held <- held_request(x, terms)
  asked <- list(folds = folds, seed = seed, time = time, n_threads = n_threads)
  request <- c(held$request, list(action = "validate", asked = as_keywords(present(asked))))
  answer <- ask(request, function(folder) {
    send(folder)
    hand_over(held$columns, folder)
  })
  predictions <- answer$arrays
  if (length(answer$observed)) predictions$observed <- texts(answer$observed)
  predictions$row <- x$used
  found <- c(lapply(answer$tables, function(one) as_frame(one$rows, one$columns)), list(
    predictions = list2DF(predictions[texts(answer$order)]),
    predicted = answer$tables$calibration$title, printout = in_r_terms(answer$printout),
    fingerprint = x$fingerprint, for_report = answer$for_report
  ))
  structure(found, class = "st2e_validation")
}

print.st2e_validation <- function(x, ...) {
  writeLines(x$printout)
  invisible(x)
}

plot.st2e_validation <- function(x, ...) {
  table <- x$calibration
  if (!nrow(table)) fail("There is no calibration to draw, since the model has too many strata.")
  classes <- table[["class"]] %||% character(nrow(table))
  colours <- match(classes, unique(classes))
  limits <- range(table[c("predicted", "low", "high")])
  draw(table$predicted, table$observed, list(...), list(
    xlim = limits, ylim = limits, pch = 19L, col = colours, las = 1L,
    xlab = paste0("Predicted ", x$predicted, ", held out"), ylab = "Observed, with its 95% interval"
  ))
  graphics::segments(table$predicted, table$low, table$predicted, table$high, col = colours)
  for (k in unique(colours)) {
    graphics::lines(table[colours == k, c("predicted", "observed")], col = k)
  }
  graphics::abline(0, 1, lty = 2L)
  if (max(colours) > 1L) {
    graphics::legend("topleft", unique(classes), col = unique(colours), pch = 19L, bty = "n")
  }
  invisible(x)
}

for_report <- function(validation, fit) {
  if (is.null(validation)) {
    return(NULL)
  }
  if (!inherits(validation, "st2e_validation") || validation$fingerprint != fit$fingerprint) {
    fail("validation must be what validate_st2e() gave for this fit.")
  }
  validation$for_report
}
