# R's many kinds of vector, brought down to double, integer, logical, character, factor and Date.

plain_column <- function(values, label) {
  where <- paste0("Column '", label, "'")
  if (is.factor(values)) {
    return(plain_factor(values, where))
  }
  if (inherits(values, c("Date", "POSIXt"))) {
    # The time of day is not needed: the command leaves dates out, and says so.
    return(.Date(floor(as.double(as.Date(values)))))
  }
  if (inherits(values, "integer64")) {
    # Without bit64's methods, as.double() would take the bits for those of a double.
    if (!isNamespaceLoaded("bit64")) {
      fail(where, " is integer64. Call library(bit64) first.")
    }
    # Past 15 digits they are codes, which doubles would merge.
    doubles <- suppressWarnings(as.double(values))
    return(if (any(abs(doubles) >= 1e15, na.rm = TRUE)) as.character(values) else doubles)
  }
  if (!typeof(values) %in% c("double", "integer", "logical", "character")) {
    fail(where, " is of type ", typeof(values), ", which cannot be used. Leave it out.")
  }
  bare <- as.vector(unclass(values))
  if (any(c("na_values", "na_range") %in% names(attributes(values)))) {
    bare[declared_missing(bare, attributes(values))] <- NA
  }
  if (is.character(bare)) as_utf8(bare, where) else bare
}

plain_factor <- function(values, where) {
  labels <- as_utf8(levels(values), where)
  # addNA() makes a level of the missing values, which is not the level "NA".
  labels[is.na(labels)] <- utils::tail(make.unique(c(labels[!is.na(labels)], "<NA>")), 1L)
  distinct <- unique(labels)
  structure(match(labels, distinct)[as.integer(values)], levels = distinct, class = "factor")
}

declared_missing <- function(values, declared) {
  range <- declared[["na_range"]] %||% c(NA, NA)
  which(values %in% declared[["na_values"]] | (values >= range[[1L]] & values <= range[[2L]]))
}

as_utf8 <- function(text, where) {
  # In the C locale R holds UTF-8 as unmarked bytes, which enc2utf8() would spell out as <c3><a9>.
  unmarked <- which(Encoding(text) %in% c("unknown", "bytes") & !is.na(text))
  converted <- iconv(text[unmarked], from = "", to = "UTF-8")
  unknown <- is.na(converted)
  converted[unknown] <- text[unmarked][unknown]
  Encoding(converted) <- "UTF-8"
  text[unmarked] <- converted
  text <- enc2utf8(text)
  if (!all(validUTF8(text))) {
    fail(iconv(where, sub = "byte"), ": some text is in an unknown encoding. Use iconv() on it.")
  }
  text
}
