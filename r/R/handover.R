# Plain columns, written for the command. Numbers travel as bytes, never as text.

hand_over_kinship <- function(kinship, folder) {
  if (is.matrix(kinship)) {
    writeBin(as.double(kinship), file.path(folder, "background.bin"), endian = "little")
  }
  NULL
}

hand_over <- function(columns, folder) {
  hand_over_kinship(attr(columns, "kinship"), folder)
  write_arrow <- arrow_writer()
  # The command refuses a file without rows, which predict() may be given.
  if (!is.null(write_arrow) && length(columns[[1L]])) {
    write_arrow(list2DF(columns), file.path(folder, "data.arrow"))
    return(list(format = "arrow"))
  }
  connection <- file(file.path(folder, "data.bin"), "wb")
  on.exit(close(connection))
  kinds <- vapply(columns, function(column) class(column)[[1L]], "", USE.NAMES = FALSE)
  levels <- list()
  for (j in seq_along(columns)) {
    values <- columns[[j]]
    if (kinds[[j]] %in% c("factor", "character")) {
      labels <- levels(values) %||% unique(values[!is.na(values)])
      levels[[length(levels) + 1L]] <- I(labels)
      values <- if (is.factor(values)) unclass(values) else match(values, labels)
    }
    writeBin(as.double(values), connection, endian = "little")
  }
  list(
    format = "doubles", rows = length(columns[[1L]]),
    names = I(names(columns)), kinds = I(kinds), levels = levels
  )
}

arrow_writer <- function() {
  if (isTRUE(getOption("st2e.arrow", TRUE)) && requireNamespace("arrow", quietly = TRUE)) {
    function(frame, file) arrow::write_feather(frame, file, compression = "uncompressed")
  }
}
