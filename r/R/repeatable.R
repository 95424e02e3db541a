# Terms that new rows can repeat, because they hold what was learnt from the fitted rows.

# In `expression`, a summary such as mean(x) becomes its value, and a call such as scale(x) or
# ns(x, 3) gains its centre or its knots, however deep it lies.
with_learnt <- function(expression, value_of, rows) {
  is_opaque <- called(expression) %in% c("", "function", "~", "quote", "::")
  if (is_opaque || !length(all.vars(expression))) {
    return(expression)
  }
  value <- attempt(value_of(expression))
  if (!is.null(value) && is.atomic(value) && NROW(value) != rows) {
    return(value)
  }
  if (!called(expression) %in% c("$", "@", "with")) {
    for (j in which(vapply(expression, is.call, NA))) {
      expression[[j]] <- with_learnt(expression[[j]], value_of, rows)
    }
  }
  if (called(expression) == "scale" && !is.null(value)) {
    # makepredictcall() misses base::scale(), and repeats an argument that has no name.
    centre <- attr(value, "scaled:center") %||% FALSE
    spread <- attr(value, "scaled:scale") %||% FALSE
    return(call("scale", match.call(scale, expression)$x, centre, spread))
  }
  if (is.null(value)) expression else stats::makepredictcall(value, expression)
}

# Whether a row's value still depends on the other rows, as in rank(x) or cut(x, 3).
needs_other_rows <- function(expression, value_of, rows) {
  inputs <- sapply(all.vars(expression), function(name) attempt(value_of(as.name(name))),
    simplify = FALSE
  )
  inputs <- Filter(function(values) NROW(values) == rows, inputs)
  whole <- attempt(value_of(expression))
  if (NROW(whole) != rows) {
    return(FALSE)
  }
  differs <- function(some) {
    on_some <- call("with", lapply(inputs, some_rows, some), expression)
    part <- attempt(value_of(on_some))
    expected <- as.vector(some_rows(whole, some))
    length(part) == length(expected) && !isTRUE(all.equal(as.vector(part), expected))
  }
  differs(rows) || differs(seq_len(rows %/% 2L)) || differs(1L)
}

some_rows <- function(values, rows) {
  if (length(dim(values)) == 2L) values[rows, , drop = FALSE] else values[rows]
}

# Evaluates the user's code once more, leaving no trace. It gives NULL if that fails.
attempt <- function(code) {
  seed <- globalenv()$.Random.seed
  home <- globalenv()
  if (!is.null(seed)) on.exit(home$.Random.seed <- seed)
  tryCatch(suppressMessages(suppressWarnings(code)), error = function(condition) NULL)
}
