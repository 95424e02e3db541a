# Survival curves for new rows, and the curve of one column's effect.

survfit.st2e <- function(formula, newdata, conf.int = 0.95, model = NULL, ...) {
  fit <- formula
  if (...length()) fail("survfit() does not take ", listed(...names()), ".")
  held <- model_of(fit)
  if (!held$is_survival) fail("survfit() is for a Cox model.")
  if (missing(newdata)) fail("Give newdata, with a row for each curve.")
  newdata <- new_rows(newdata, fit[["recipe"]])
  if (!attr(newdata, "count")) fail("newdata has no rows.")
  has_limits <- held$is_averaged && !isFALSE(conf.int)
  level <- if (isTRUE(conf.int)) 0.95 else conf.int
  asked <- question(fit, "survival", interval = has_limits, level = level, model = model)
  long <- predicted(fit, newdata, asked, NULL, "survival_curves")$curves
  long <- long[order(long[, 1L]), , drop = FALSE]
  rows <- attr(newdata, "row_names") %||% seq_len(attr(newdata, "count"))

  # As survfit.coxph() lays them out: side by side, or under strata one after another.
  is_stacked <- length(split(long[, 2L], long[, 1L]) |> unique()) > 1L
  own <- is_stacked | long[, 1L] == 1
  curves <- function(j) {
    if (all(own)) long[, j] else matrix(long[, j], ncol = length(rows), dimnames = list(NULL, rows))
  }
  found <- list(
    n = tapply(long[own, 3L], long[own, 1L], max) |> as.vector(), time = long[own, 2L],
    n.risk = long[own, 3L], n.event = long[own, 4L], n.censor = numeric(sum(own)),
    strata = if (is_stacked) stats::setNames(tabulate(long[, 1L]), rows),
    surv = curves(5L), cumhaz = -log(curves(5L)), type = "right", call = sys.call()
  )
  if (has_limits) {
    found[c("lower", "upper")] <- list(curves(6L), curves(7L))
    found[c("conf.int", "conf.type")] <- list(level, "log-log")
    # Of the cumulative hazard.
    found$std.err <- (log(found$upper) - log(found$lower)) / (2 * stats::qnorm((1 + level) / 2))
    found$logse <- TRUE
  }
  structure(present(found), class = c("survfitcox", "survfit"))
}

curve_st2e <- function(x, term, level = 0.95) {
  sender_of(x)
  model_of(x)
  if (!is.character(term) || length(term) != 1L || is.na(term)) {
    fail('term must name one column of the data, as in term = "age".')
  }
  # The label of a term such as ns(age, 3) stands for its column.
  read <- intersect(all.vars(x[["recipe"]]$calls[[term]]), names(x[["inputs"]][["raw"]]))
  if (length(read) == 1L) term <- read
  request <- list(action = "curve", column = as_utf8(term, "term"), coverage = coverage_of(level))
  answer <- ask_model(x, request)
  table <- as_frame(answer$table$rows, answer$table$columns)
  structure(table, term = term, against = answer$against)
}

# What a figure of a curve shows.
curve_figure <- function(x, term) {
  table <- curve_st2e(x, term)
  is_log <- "ratio_low" %in% names(table)
  shown <- if (is_log) utils::tail(names(table), 3L) else c("estimate", "low", "high")
  name <- if (is_log) sub("(.)", "\\U\\1", chartr("_", " ", shown[[1L]]), perl = TRUE) else "Effect"
  value <- table$value
  list(
    rows = data.frame(
      value = if (is.character(value)) factor(value, unique(value)) else value,
      stats::setNames(table[shown], c("estimate", "low", "high")), class = table[["class"]] %||% ""
    ),
    is_log = is_log, xlab = attr(table, "term"),
    ylab = paste(name, "against", attr(table, "against"))
  )
}

plot_curve <- function(figure, given) {
  rows <- figure$rows
  is_factor <- is.factor(rows$value)
  rows$at <- as.double(rows$value)
  draw(rows$at, rows$estimate, given, list(
    type = "n", log = if (figure$is_log) "y" else "", xlab = figure$xlab, ylab = figure$ylab,
    xlim = range(rows$at) + is_factor * c(-0.5, 0.5), xaxt = if (is_factor) "n" else "s", las = 1L,
    ylim = range(rows[c("estimate", "low", "high")], finite = TRUE)
  ))
  if (is_factor) graphics::axis(1L, seq_len(nlevels(rows$value)), levels(rows$value))
  classes <- unique(rows$class)
  for (k in seq_along(classes)) {
    own <- rows[rows$class == classes[[k]], ]
    if (is_factor) {
      at <- own$at + 0.4 * (k - (length(classes) + 1) / 2) / length(classes)
      graphics::segments(at, own$low, at, own$high, col = k)
      graphics::points(at, own$estimate, pch = 19L, col = k)
    } else {
      band <- grDevices::adjustcolor(k, 0.2)
      graphics::polygon(c(own$at, rev(own$at)), c(own$low, rev(own$high)), col = band, border = NA)
      graphics::lines(own$at, own$estimate, col = k, lwd = 2)
    }
  }
  graphics::abline(h = as.double(figure$is_log), lty = 2L)
  if (length(classes) > 1L) {
    graphics::legend("topleft", classes, col = seq_along(classes), lwd = 2, bty = "n")
  }
}

autoplot_curve <- function(figure) {
  rows <- figure$rows
  mapping <- aes_of(x = "value", y = "estimate", ymin = "low", ymax = "high")
  layers <- if (is.factor(rows$value)) {
    list(ggplot2::geom_linerange(na.rm = TRUE), ggplot2::geom_point())
  } else {
    list(if (!anyNA(rows$low)) ggplot2::geom_ribbon(alpha = 0.2), ggplot2::geom_line())
  }
  ggplot2::ggplot(rows, mapping) + layers +
    ggplot2::geom_hline(yintercept = as.double(figure$is_log), linetype = 2L) +
    list(
      if (figure$is_log) ggplot2::scale_y_log10(),
      if (any(nzchar(rows$class))) ggplot2::facet_wrap("class")
    ) +
    ggplot2::labs(x = figure$xlab, y = figure$ylab)
}
