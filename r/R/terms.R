# The terms of a formula, read as lm() reads them. What a ranking cannot honour is refused, since R
# would otherwise evaluate it as one more predictor.

unsupported_calls <- c(
  "tt", "frailty.gamma", "frailty.t", "pspline", "ridge", "s", "te", "ti", "Error"
)
most_crossed_terms <- 10000

# terms() needs time and memory in the square of the number of columns, and overflows on omics
# data. So it sees `.` as the columns that the formula also names, and `.` itself for the others.
# `taken` are the columns that have a role, and so are not in `.`.
formula_parts <- function(formula, columns, taken) {
  right <- formula[[3L]]
  with_dot <- function(names) {
    do.call(substitute, list(right, list(. = call("(", sum_of(lapply(names, as.name))))))
  }
  plain <- described(formula, right)
  if (!"." %in% vapply(plain$variables, label_of, "")) {
    return(plain)
  }
  if (is.null(columns)) {
    fail("A formula with '.' needs data.")
  }
  roles <- vapply(Filter(is.name, c(plain$offsets, plain$strata, plain$clusters)), label_of, "")
  free <- setdiff(columns, c(taken, roles))
  if (!length(free)) {
    fail("There are no predictors for '.' to stand for.")
  }
  if (count_crossed(described(formula, with_dot(stand_ins)), length(free))) {
    return(described(formula, with_dot(free)))
  }
  named <- setdiff(vapply(Filter(is.name, plain$variables), label_of, ""), ".")
  mentioned <- intersect(named, free)
  parts <- described(formula, with_dot(c(".", mentioned)))
  is_dot <- function(term) identical(term, quote(.))
  if (any(vapply(parts$main, is_dot, NA))) parts$rest <- setdiff(free, mentioned)
  parts$main <- Filter(Negate(is_dot), parts$main)
  parts$removed <- Filter(Negate(is_dot), parts$removed)
  parts
}

stand_ins <- paste0(".column", 1:6)

# How many interactions `.` takes part in, from those of a few columns that stand in for it.
count_crossed <- function(parts, columns) {
  count <- sum(vapply(parts$crossed, function(term) {
    held <- sort(match(vapply(term, label_of, ""), stand_ins))
    is_first <- length(held) && identical(held, seq_along(held))
    if (is_first) max(choose(columns, length(held)), 1) else 0
  }, 0))
  if (count > most_crossed_terms) {
    fail(
      "The formula has more than ", format(most_crossed_terms, big.mark = ","), " interactions. ",
      "Select main effects first, and then cross those."
    )
  }
  count
}

# Balanced, since a long chain of additions would overflow the stack.
sum_of <- function(expressions) {
  if (length(expressions) <= 500L) {
    return(Reduce(function(sum, next_one) call("+", sum, next_one), expressions))
  }
  half <- seq_len(length(expressions) %/% 2L)
  call("+", sum_of(expressions[half]), sum_of(expressions[-half]))
}

described <- function(formula, right) {
  side <- stats::as.formula(call("~", right), environment(formula))
  parsed <- stats::terms(side, allowDotAsName = TRUE)
  if (!attr(parsed, "intercept")) {
    fail("Every model has an intercept: remove '- 1' or '+ 0' from the formula.")
  }
  variables <- as.list(attr(parsed, "variables"))[-1L]
  factors <- attr(parsed, "factors")
  used <- lapply(seq_along(labels(parsed)), function(j) unname(which(factors[, j] != 0L)))
  functions <- vapply(variables, called, "")
  for (term in used[lengths(used) > 1L]) {
    if (any(functions[term] %in% c("strata", "offset", cluster_calls))) {
      fail("Clusters, strata and offsets cannot be part of an interaction.")
    }
  }
  lapply(variables[unique(unlist(used))], check_term, response = formula[[2L]])
  single <- as.integer(unlist(used[lengths(used) == 1L]))
  # terms() does not know stats::offset() for an offset.
  offsets <- c(attr(parsed, "offset"), single[functions[single] == "offset"])
  strata <- single[functions[single] == "strata"]
  clusters <- single[functions[single] %in% cluster_calls]
  list(
    variables = variables,
    main = variables[setdiff(single, c(offsets, strata, clusters))],
    crossed = lapply(used[lengths(used) > 1L], function(term) variables[term]),
    offsets = lapply(variables[offsets], `[[`, 2L),
    strata = unlist(lapply(variables[strata], strata_arguments)),
    clusters = lapply(variables[clusters], cluster_argument),
    removed = variables[setdiff(seq_along(variables), c(unlist(used), offsets))]
  )
}

# A term that is crossed with itself is that term, so y ~ x + x^2 has no square.
about_powers <- function(right) {
  crossing <- c("(", "+", "-", "*", ":", "/", "^", "%in%")
  found <- character()
  # Without recursion, since a long sum is a tree as deep.
  waiting <- list(right)
  while (length(waiting)) {
    term <- waiting[[1L]]
    parts <- if (called(term) %in% crossing) as.list(term)[-1L]
    waiting <- c(Filter(is.call, parts), waiting[-1L])
    if (length(parts) != 2L) next
    base <- parts[[1L]]
    while (called(base) == "(") base <- base[[2L]]
    is_square <- called(term) %in% c("*", ":") && identical(parts[[1L]], parts[[2L]])
    power <- if (is_square) 2 else if (called(term) == "^") parts[[2L]] else 1
    if (power > 1 && !called(base) %in% crossing && !identical(base, quote(.))) {
      found <- c(found, sprintf(
        "In a formula, %s is only %s, since %s crosses terms. For the power, write I(%s^%s).",
        label_of(term), spelling_of(base), called(term), spelling_of(base), power
      ))
    }
  }
  unique(found)
}

strata_arguments <- function(term) {
  arguments <- as.list(term)[-1L]
  if (!length(arguments) || any(nzchar(names(arguments)))) {
    fail("The term ", label_of(term), " must hold only variables, as in strata(centre, sex).")
  }
  arguments
}

check_term <- function(term, response) {
  if (called(term) %in% unsupported_calls) {
    fail(
      "The term ", label_of(term), " is not supported: st2e fits no penalised or time-varying ",
      "terms. For a spline use splines::ns() or curves, and for a random intercept (1 | id)."
    )
  }
  if (identical(term, response)) {
    fail("The response ", label_of(term), " is also among the predictors.")
  }
}

# The name of the function that an expression calls, without its package.
called <- function(expression) {
  if (is.call(expression)) sub("^.*::", "", deparse1(expression[[1L]])) else ""
}

label_of <- function(expression) {
  if (is.name(expression)) as.character(expression) else deparse1(expression)
}

# As a formula spells it: an odd name has backticks.
spelling_of <- function(expression) {
  deparse1(expression, backtick = TRUE)
}

# The operands of a chain such as a:b:c.
operands <- function(expression, operator) {
  if (called(expression) == "(") {
    return(operands(expression[[2L]], operator))
  }
  if (called(expression) != operator) {
    return(list(expression))
  }
  unlist(lapply(as.list(expression)[-1L], operands, operator))
}
