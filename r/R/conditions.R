# Errors and warnings have a class, and no call: that of an inner function would mean nothing.

fail <- function(...) {
  stop(errorCondition(paste0(...), class = "st2e_error"))
}

caution <- function(...) {
  warning(warningCondition(paste0(...), class = "st2e_warning"))
}

# The command's advice, as R spells it. Quoted text is the user's, and stays.
in_r_terms <- function(text) {
  spellings <- c(
    "\\bst2e\\.select_summary\\b" = "select_summary_st2e",
    "\\bst2e\\.select\\b" = "select_st2e", "\\bst2e\\.rank\\b" = "st2e",
    "\\bst2e\\.(load|merge)\\b" = "read_st2e", "=True\\b" = "=TRUE", "=False\\b" = "=FALSE",
    "=\\[([^]]*)\\]" = "=c(\\1)"
  )
  quoted <- r"{(?<!\w)(?:'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*")(*SKIP)(*FAIL)|}"
  for (pattern in names(spellings)) {
    text <- gsub(paste0(quoted, pattern), spellings[[pattern]], text, perl = TRUE)
  }
  text
}

listed <- function(labels, most = 10L) {
  rest <- if (length(labels) > most) paste(" and", length(labels) - most, "more")
  paste0(paste0("'", utils::head(labels, most), "'", collapse = ", "), rest)
}

`%||%` <- function(value, otherwise) {
  if (is.null(value)) otherwise else value
}

present <- function(values) {
  Filter(Negate(is.null), values)
}
