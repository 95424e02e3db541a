# Fine-mapping from summary statistics, and what a fit holds of genetic variants.

select_summary_st2e <- function(z, ld, n = NULL, panel_size = NULL, se = NULL, region = NULL, ...) {
  settings <- checked_settings(list(n = n, panel_size = panel_size, region = region, ...))
  if (interactive()) settings[["progress"]] <- settings[["progress"]] %||% TRUE
  request <- list(action = "select_summary", keywords = as_keywords(with_seed(settings)))
  columns <- if (!is.character(z)) statistics_columns(z, se)
  if (is.character(z)) {
    if (!is.null(se)) fail("se goes with a vector of estimates. A file has a column for it.")
    request$file <- file_name(z, "z")
  }
  if (is.character(ld) && is.null(dim(ld))) {
    request$ld <- file_name(ld, "ld")
  } else {
    if (length(dim(ld)) == 2L) ld <- as.matrix(ld)
    if (!is.matrix(ld) || !is.numeric(ld)) {
      fail("ld must be a square matrix of correlations, a file of one, or a PLINK .bed file.")
    }
    labels <- colnames(ld) %||% rownames(ld)
    request$ld <- list(shape = dim(ld), names = if (length(labels)) I(as_utf8(labels, "ld")))
  }
  answer <- ask(request, function(folder) {
    if (is.matrix(ld)) writeBin(as.double(ld), file.path(folder, "ld.bin"), endian = "little")
    if (!is.null(columns)) hand_over(columns, folder)
  })
  fit <- with_model(new_ranking(answer$saved), answer)
  fit$call <- match.call()
  fit
}

statistics_columns <- function(z, se) {
  if (is.list(z)) {
    if (!is.null(se)) fail("se goes with a vector of estimates. A table has a column for it.")
    z <- as.data.frame(z, optional = TRUE)
    columns <- lapply(Filter(is.atomic, as.list(z)), function(values) {
      if (is.numeric(values)) as.double(values) else as_utf8(as.character(values), "z")
    })
    labels <- if (is.character(attr(z, "row.names"))) row.names(z)
  } else {
    z <- drop(z)
    if (!is.numeric(z) || length(dim(z)) > 1L || !is.numeric(se %||% 0)) {
      fail("z must be a vector of z-scores or of estimates, a data frame, or the name of a file.")
    }
    if (!is.null(se) && length(se) != length(z)) fail("se must be as long as the estimates.")
    columns <- list(z = as.double(z))
    if (!is.null(se)) columns <- list(beta = columns$z, se = as.double(se))
    labels <- names(z)
  }
  if (!length(columns) || !length(columns[[1L]])) fail("z has no variants.")
  # It names the variants only if no other column does.
  if (!is.null(labels) && is.null(columns[["name"]])) columns$name <- as_utf8(labels, "z")
  columns
}

# From a result's record: the parts of a fit that only variants have.
of_variants <- function(record) {
  searched <- texts(record$variables)[unlist(record$searched)]
  squares <- record$findings[["chi_squares"]] %||% lapply(record$summarised[["z"]], `^`, 2)
  df <- if (identical(record$family, "multinomial")) length(record$classes) - 1L else 1L
  rows <- record$findings[["log_bayes_factors"]]
  statuses <- record$summarised[["alignment"]]
  present(list(
    log_p = if (length(squares)) {
      logs <- stats::pchisq(unlist(squares), df, lower.tail = FALSE, log.p = TRUE)
      stats::setNames(logs / log(10), searched)
    },
    log_bayes_factors = if (!is.null(rows)) {
      matrix(as.double(unlist(rows)), length(rows), length(searched), TRUE, list(NULL, searched))
    },
    alignment = if (!is.null(record[["summarised"]])) {
      status <- rep(as.character(names(statuses)), lengths(statuses))
      data.frame(variable = texts(statuses), status = status)
    }
  ))
}

# A point for each variant, in each of two panels.
locus_figure <- function(fit) {
  if (is.null(fit[["log_p"]])) {
    fail("Only a fit of select_summary_st2e(), or of select_st2e() on a .bed file, has a locus.")
  }
  table <- fit$table[match(names(fit$log_p), fit$table$variable), ]
  chromosomes <- unique(table[["chromosome"]])
  is_placed <- length(chromosomes) == 1L && length(unique(table[["position"]])) > 1L
  x <- if (is_placed) table$position / 1e6 else seq_len(nrow(table))
  panels <- c("-log10 p", "Probability")
  points <- data.frame(
    x = x, y = unname(c(-fit$log_p, table$importance)), set = factor(table[["set"]]),
    panel = factor(rep(panels, each = length(x)), panels)
  )
  axis <- if (is_placed) paste("Position on chromosome", chromosomes, "(Mb)") else "Variant"
  list(points = points[order(!is.na(points$set)), ], axis = axis)
}

plot_locus <- function(figure, given) {
  old <- graphics::par(mfrow = c(2L, 1L), mar = c(4, 4, 1, 1))
  on.exit(graphics::par(old))
  sets <- levels(figure$points$set)
  colours <- rep_len(grDevices::palette.colors()[c(6L, 7L, 4L, 8L, 2L, 3L)], length(sets))
  for (panel in levels(figure$points$panel)) {
    points <- figure$points[figure$points$panel == panel, ]
    is_lower <- panel == "Probability"
    draw(points$x, points$y, given, list(
      xlab = if (is_lower) figure$axis else "", ylab = panel, ylim = c(0, max(points$y, 1)),
      pch = ifelse(is.na(points$set), 20L, 19L),
      col = ifelse(is.na(points$set), "grey60", colours[points$set])
    ))
  }
  if (length(sets)) {
    graphics::legend("topright", sets, col = colours, pch = 19L, title = "Set", bty = "n")
  }
}

autoplot_locus <- function(figure) {
  ggplot2::ggplot(figure$points, aes_of(x = "x", y = "y", colour = "set")) +
    ggplot2::geom_point() + ggplot2::facet_grid("panel ~ .", scales = "free_y") +
    ggplot2::scale_colour_discrete("Set", breaks = levels(figure$points$set)) +
    ggplot2::labs(x = figure$axis, y = NULL)
}
