# Printing and tabulating a fit.

print.st2e <- function(x, ...) {
  writeLines(x$printout)
  invisible(x)
}

as.data.frame.st2e <- function(x, row.names = NULL, optional = FALSE, ...) {
  as.data.frame(x$table, row.names = row.names, optional = optional, ...)
}

summary.st2e <- function(object, ...) {
  kept <- c(
    "method", "family", "target", "rows", "rows_given", "rule", "false_positive_bound",
    "bound_assumptions", "settings"
  )
  table <- object$table
  model <- object[["model"]]
  parts <- list(
    call = object[["call"]], selected = table[table$selected, -(4:5)], n_variables = nrow(table),
    coefficients = object[["effects"]] %||% refitted_table(model),
    is_averaged = !is.null(object[["effects"]]), parameters = model$parameters,
    curves = object[["tables"]][["curves"]], subgroups = object[["tables"]][["subgroups"]],
    cautions = c(object$cautions, model$cautions), is_summarised = !is.null(object[["alignment"]])
  )
  structure(c(parts, object[kept]), class = "summary.st2e")
}

refitted_table <- function(model) {
  table <- model$coefficients
  if (is.null(table)) {
    return(NULL)
  }
  if (!is.null(model$ratio)) {
    table[[chartr(" ", "_", model$ratio)]] <- replace(exp(table$estimate), !has_ratio(model), NA)
  }
  table[names(table) != "column"]
}

# A spline's coefficients mean nothing alone.
has_ratio <- function(model) {
  table <- model$coefficients
  !is.na(table$variable) & !is_basis(model)
}

is_basis <- function(model) {
  model$coefficients$term %in% model$bases | model$coefficients$column %in% model$bases
}

print.summary.st2e <- function(x, digits = 3L, ...) {
  say <- function(...) writeLines(strwrap(paste0(...), exdent = 2L))
  show <- function(table) {
    cat("\n")
    print(table, digits = digits, row.names = FALSE)
  }
  if (!is.null(x$call)) writeLines(c("Call:", deparse(x$call, 70L, nlines = 6L), ""))
  rows <- paste0(x$family, ", ", x$rows, " of ", x$rows_given, " rows")
  say("Target: ", x$target, " (", if (isTRUE(x$is_summarised)) "summary statistics" else rows, ")")
  say("Selected ", nrow(x$selected), " of ", x$n_variables, ": ", x$rule, ".")
  if (!is.null(x$bound_assumptions)) say(x$bound_assumptions)
  if (nrow(x$selected)) show(x$selected)
  if (NROW(x$coefficients)) {
    cat("\n")
    say(if (x$is_averaged) {
      "Effects averaged over models, with credible intervals:"
    } else {
      "The selection, refitted. Choosing it on the same rows tends to make its effects too large."
    })
    show(x$coefficients[names(x$coefficients) != "variable"])
  }
  titles <- c(curves = "Curved effects:", subgroups = "Effects within subgroups:")
  for (name in names(present(x[names(titles)]))) {
    cat("\n")
    say(titles[[name]])
    show(x[[name]])
  }
  cat("\n")
  settings <- c(signif(x$parameters %||% numeric(), digits), method = x$method, x$settings)
  writeLines(formatDL(names(settings), settings, indent = max(nchar(names(settings))) + 3L))
  for (message in x$cautions) say("Caution: ", message)
  invisible(x)
}

tidy.st2e <- function(x, conf.int = FALSE, conf.level = 0.95, exponentiate = FALSE, ...) {
  model <- model_of(x)
  terms <- model$coefficients
  table <- terms[intersect(c("class", "term", "estimate"), names(terms))]
  names(table)[names(table) == "class"] <- "y.level"
  is_moved <- model$is_averaged && (model$has_interactions %||% (length(x$recipe$crossed) > 0L))
  if (conf.int || is_moved) {
    printed <- credible(x, conf.level, as_printed = TRUE)
    table$estimate <- printed[, 1L]
    if (conf.int) table[c("conf.low", "conf.high")] <- printed[, -1L, drop = FALSE]
  }
  numbers <- vapply(table, is.numeric, NA)
  table[not_estimable(x), numbers] <- NA
  if (exponentiate) {
    table[numbers] <- exp(table[numbers])
  }
  ranked <- x$table[match(terms$variable, x$table$variable), ]
  table[c("variable", "importance", "selected")] <- list(
    terms$variable, ranked$importance, ranked$selected
  )
  as_tidy(if (exponentiate) table[!is_basis(model), ] else table)
}

glance.st2e <- function(x, ...) {
  as_tidy(data.frame(
    method = x$method, family = x$family, n.variables = nrow(x$table),
    n.selected = length(x$selected), threshold = x$threshold %||% NA_real_, n.paths = x$n_paths,
    n.cautions = length(x$cautions), seed = x$seed, nobs = x$rows %||% NA_integer_
  ))
}

as_tidy <- function(table) {
  if (requireNamespace("tibble", quietly = TRUE)) tibble::as_tibble(table) else table
}
