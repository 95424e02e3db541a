# Figures. What each shows is worked out once, and drawn by base graphics or by ggplot2.

plot.st2e <- function(x, which = c("importance", "tuning", "effects", "locus"), top = 30L,
                      term = NULL, ...) {
  which <- match.arg(which)
  if (!is.null(term)) {
    plot_curve(curve_figure(x, term), list(...))
  } else if (which == "locus") {
    plot_locus(locus_figure(x), list(...))
  } else if (which == "tuning") {
    plot_tuning(x, list(...))
  } else {
    plot_rows(rows_of(x, which, top), list(...))
  }
  invisible(x)
}

# Names as symbols, which R CMD check would take for undefined variables if they were written so.
aes_of <- function(...) {
  do.call(ggplot2::aes, lapply(list(...), as.name))
}

autoplot.st2e <- function(object, which = c("importance", "tuning", "effects", "locus"),
                          top = 30L, term = NULL, ...) {
  which <- match.arg(which)
  if (!is.null(term)) {
    return(autoplot_curve(curve_figure(object, term)))
  }
  if (which == "locus") {
    return(autoplot_locus(locus_figure(object)))
  }
  line_at <- function(at, name) {
    line <- data.frame(at = as.double(at), name = rep(name, length(at)))
    list(
      ggplot2::geom_vline(aes_of(xintercept = "at", linetype = "name"), line),
      ggplot2::scale_linetype_manual(NULL, values = 2L), ggplot2::theme(legend.position = "bottom")
    )
  }
  if (which == "tuning") {
    return(
      ggplot2::ggplot(tuning_of(object), aes_of(x = "kappa", y = "diversity")) +
        ggplot2::geom_line() + ggplot2::geom_point() + ggplot2::scale_x_log10() +
        line_at(object$kappa, "chosen") + ggplot2::labs(x = quote(kappa), y = "Diversity")
    )
  }
  figure <- rows_of(object, which, top)
  rows <- figure$rows
  rows$label <- factor(make.unique(rows$label), rev(make.unique(rows$label)))
  ggplot2::ggplot(rows, aes_of(x = "value", y = "label")) +
    line_at(figure$line, figure$line_name) +
    ggplot2::geom_linerange(aes_of(xmin = "low", xmax = "high"), na.rm = TRUE) +
    ggplot2::geom_point(aes_of(shape = "kind"), size = 2, na.rm = TRUE) +
    ggplot2::scale_shape_manual(NULL, values = figure$shapes) +
    (if (figure$is_log) ggplot2::scale_x_log10() else ggplot2::expand_limits(x = figure$limits)) +
    ggplot2::labs(x = figure$axis, y = NULL, title = figure$title, caption = figure$note)
}

# A figure with a point and a bar in each row.
rows_of <- function(x, which, top) {
  if (!is.numeric(top) || length(top) != 1L || is.na(top) || top < 1) {
    fail("top must be a number of variables, 1 or more.")
  }
  figure <- if (which == "effects") effect_rows(x) else importance_rows(x)
  count <- nrow(figure$rows)
  if (top < count) figure$title <- paste("The best", floor(top), "of", count)
  figure$rows <- figure$rows[seq_len(min(top, count)), ]
  ends <- c(figure$rows$low, figure$rows$high, figure$rows$value, figure$line, figure$limits)
  figure$limits <- range(ends, finite = TRUE)
  figure$shapes <- figure$shapes[names(figure$shapes) %in% figure$rows$kind]
  figure
}

importance_rows <- function(x) {
  table <- x$table
  highest <- upgraded(x)$highest_importance
  list(
    rows = data.frame(
      label = table$variable, value = table$importance,
      low = pmax(table$importance - 2 * table$std_error, 0),
      high = pmin(table$importance + 2 * table$std_error, highest %||% Inf),
      kind = ifelse(table$selected, "selected", "not selected")
    ),
    shapes = c(selected = 19L, `not selected` = 1L), limits = c(0, highest), is_log = FALSE,
    line = x$threshold, line_name = "threshold",
    axis = "Importance, with two Monte Carlo standard errors"
  )
}

effect_rows <- function(x) {
  table <- x[["effects"]]
  if (!NROW(table)) {
    fail(
      "There are no effects to draw. select_st2e(formula, data) gives those of its selection, and ",
      "term names the column of a curve."
    )
  }
  # The last three columns are the ratio and its limits, for a family that has one.
  is_log <- "ratio_low" %in% names(table)
  shown <- if (is_log) utils::tail(names(table), 3L) else c("estimate", "low", "high")
  labels <- if (is.null(table[["class"]])) table$term else paste0(table$class, ": ", table$term)
  name <- chartr("_", " ", shown[[1L]])
  curved <- unique(x$tables[["curves"]]$column)
  list(
    rows = data.frame(
      label = labels, stats::setNames(table[shown], c("value", "low", "high")),
      kind = ifelse(table$variable %in% x$selected, "selected", "included")
    ),
    note = if (length(curved)) paste("Curved, and so drawn apart:", paste(curved, collapse = ", ")),
    shapes = c(selected = 19L, included = 0L), is_log = is_log,
    line = as.double(is_log), line_name = "no effect",
    axis = paste0(sub("(.)", "\\U\\1", name, perl = TRUE), ", with its credible interval")
  )
}

plot_rows <- function(figure, given) {
  rows <- figure$rows
  place <- rev(seq_len(nrow(rows)))
  inches <- graphics::par("mai")
  room <- 0.45 * graphics::par("fin")[[1L]]
  labels <- vapply(rows$label, shortened, "", room)
  inches[[2L]] <- max(graphics::strwidth(labels, "inches")) + 0.3
  old <- graphics::par(mai = inches)
  on.exit(graphics::par(old))
  draw(rows$value, place, given, list(
    xlim = figure$limits, ylim = c(0.5, nrow(rows) + 0.5), yaxt = "n", ylab = "",
    xlab = figure$axis, pch = figure$shapes[rows$kind], main = figure$title, sub = figure$note,
    log = if (figure$is_log) "x" else ""
  ))
  graphics::segments(rows$low, place, rows$high, place)
  graphics::abline(v = figure$line, lty = 2L)
  # axis() would skip the names that touch.
  size <- min(1, graphics::par("pin")[[2L]] / nrow(rows) / graphics::par("csi"))
  graphics::mtext(labels, 2L, 0.5, at = place, las = 1L, cex = size * graphics::par("cex"))
  draw_legend(figure$shapes, if (length(figure$line)) figure$line_name)
}

tuning_of <- function(x) {
  if (!nrow(x$tuning)) {
    fail("There is no tuning curve, because kappa was not tuned in this run.")
  }
  x$tuning
}

plot_tuning <- function(x, given) {
  draw(tuning_of(x)$kappa, x$tuning$diversity, given, list(
    type = "b", log = "x", xlab = quote(kappa), ylab = "Diversity"
  ))
  graphics::abline(v = x$kappa, lty = 2L)
  draw_legend(c(tried = 1L), "chosen")
}

# Above the frame, where it hides no point.
draw_legend <- function(shapes, line) {
  graphics::legend(
    "bottom", c(names(shapes), line),
    pch = c(shapes, rep(NA, length(line))), lty = rep(c(0L, 2L), c(length(shapes), length(line))),
    horiz = TRUE, bty = "n", inset = c(0, 1), xpd = NA, cex = 0.85, seg.len = 1.5, x.intersp = 0.5,
    text.width = 1.15 * max(graphics::strwidth(c(names(shapes), line), cex = 0.85))
  )
}

draw <- function(x, y, given, defaults) {
  arguments <- c(list(x, y), utils::modifyList(defaults, given))
  do.call(graphics::plot.default, arguments, quote = TRUE)
}

shortened <- function(label, inches) {
  width <- graphics::strwidth(label, "inches")
  if (width <= inches) {
    return(label)
  }
  # Long names tend to differ at their ends.
  half <- max(1, floor(nchar(label) * inches / width / 2) - 1)
  paste0(substr(label, 1L, half), "...", substring(label, nchar(label) - half + 1L))
}
