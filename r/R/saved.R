# What a saved result says, read without Python or the arrow package.
#
# In each of its formats the summary and the state are lines of ASCII JSON, stored uncompressed in
# the metadata. They are only ever parsed.

newest_format <- 3L

saved_parts <- function(bytes, name = "The result") {
  starts_with <- function(magic) identical(utils::head(bytes, length(magic)), magic)
  ends_with <- function(magic) identical(utils::tail(bytes, length(magic)), magic)
  marks <- list(charToRaw("PAR1"), charToRaw("ARROW1"), as.raw(rep(255L, 4L)))
  kind <- Position(starts_with, marks)
  if (is.na(kind)) {
    fail(name, " is not a saved st2e result. CSV and JSON are exports, and cannot be read back.")
  }
  damaged <- function(...) fail(name, " is damaged. Restore it from a copy, or repeat the run.")
  if (!ends_with(c(marks[[kind]], if (kind == 3L) raw(4L)))) damaged()
  json <- function(opening) {
    starts <- grepRaw(opening, bytes, fixed = TRUE, all = TRUE)
    if (!length(starts)) fail(name, " is a table, but not a result saved by st2e.")
    # The names of variables come before Parquet's metadata, and after Arrow's.
    start <- if (kind == 1L) max(starts) else min(starts)
    end <- grepRaw("\n", bytes, offset = start, fixed = TRUE)
    tryCatch(jsonlite::parse_json(rawToChar(bytes[start:end])), error = damaged)
  }
  summary <- json('{"format": ')
  if (!isTRUE(summary$format <= newest_format)) {
    fail(name, " was saved by a newer st2e (version ", summary$saved_by, "). Upgrade st2e.")
  }
  state <- json('{"record": ')
  c(summary, kept_members(state, summary), list(of_variants = of_variants(state$record)))
}

# Each path's votes, still compressed, and its criterion.
kept_members <- function(state, summary) {
  members <- state$tally$members
  if (is.null(members)) {
    return(list())
  }
  if (summary$format == 1L) {
    bits <- members$kind == "bit"
    members$votes <- list(dtype = members$kind, bits = bits, data = members$votes)
    members$objective <- list(dtype = "float64", bits = FALSE, data = members$objective)
  }
  packed <- function(array) {
    list(dtype = array$dtype, bits = array$bits, bytes = jsonlite::base64_dec(array$data))
  }
  votes <- c(packed(members$votes), list(
    count = summary$n_paths, searched = unlist(state$record$searched), unit = state$record$unit
  ))
  if (!is.null(state$tally[["widths"]])) {
    # The votes are those of columns. A variable has those of its column with the largest total.
    widths <- unpacked(packed(state$tally$widths), sum(votes$searched))
    sums <- unpacked(packed(state$tally$sums), prod(unlist(state$tally$sums$shape)))
    largest <- max.col(abs(matrix(sums, length(widths))), "first")
    votes$width <- sum(widths)
    votes$columns <- ifelse(widths > 0, cumsum(widths) - widths + largest, NA)
  }
  has_criterion <- !is.null(state$record$null_objective)
  list(
    votes = votes,
    objective = if (has_criterion) unpacked(packed(members$objective), summary$n_paths)
  )
}

unpacked <- function(array, count) {
  bytes <- memDecompress(array$bytes, "gzip")
  if (array$bits) {
    return(as.integer(matrix(rawToBits(bytes), 8L)[8:1, ][seq_len(count)]))
  }
  read <- function(what, size, n = count) readBin(bytes, what, n, size, endian = "little")
  switch(array$dtype,
    uint8 = as.integer(bytes),
    int32 = read("integer", 4L),
    int64 = {
      halves <- matrix(read("integer", 4L, 2 * count), 2L)
      # R takes the bits of -2^31 for NA.
      ifelse(is.na(halves[1L, ]), 2^31, halves[1L, ] %% 2^32) + 2^32 * halves[2L, ]
    },
    float32 = read("double", 4L),
    float64 = read("double", 8L),
    fail("The paths are stored in a way that this version cannot read. Upgrade st2e.")
  )
}

paths_from <- function(votes, variables) {
  values <- unpacked(votes, as.double(votes$count) * (votes$width %||% sum(votes$searched)))
  values <- matrix(values, votes$count, byrow = TRUE)
  if (!is.null(votes$columns)) {
    values <- values[, votes$columns, drop = FALSE]
    values[, is.na(votes$columns)] <- 0
  }
  paths <- matrix(0, votes$count, length(variables), dimnames = list(NULL, variables))
  paths[, votes$searched] <- values * votes$unit
  paths
}
