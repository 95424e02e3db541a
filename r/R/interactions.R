# Interactions: their lower terms, and their columns.

most_interaction_columns <- 1000

# An interaction is only ever in a model with its lower terms, so the formula gains any that it
# lacks. In the result, `crossed` has the labels of each interaction's main effects.
with_lower_terms <- function(main, crossed) {
  term_label <- function(term) paste(vapply(term, spelling_of, ""), collapse = ":")
  terms <- c(lapply(main, list), crossed)
  names(terms) <- vapply(terms, term_label, "")
  given <- names(terms)
  for (order in rev(seq_len(max(lengths(crossed), 1L))[-1L])) {
    lower <- unlist(lapply(unname(terms[lengths(terms) == order]), margins_of), recursive = FALSE)
    names(lower) <- vapply(lower, term_label, "")
    terms <- c(terms, lower[setdiff(names(lower), names(terms))])
    if (length(terms) - length(main) > 2 * most_crossed_terms) {
      fail("With their lower terms, the formula has too many interactions.")
    }
  }
  added <- setdiff(names(terms), given)
  terms <- terms[order(lengths(terms))]
  list(
    main = lapply(unname(terms[lengths(terms) == 1L]), `[[`, 1L),
    crossed = lapply(terms[lengths(terms) > 1L], function(term) vapply(term, label_of, "")),
    caution = if (length(added)) {
      paste0(
        "An interaction is only ever in a model with its lower terms, so these are added to the ",
        "formula: ", listed(added), "."
      )
    }
  )
}

margins_of <- function(term) {
  lapply(rev(seq_along(term)), function(j) term[-j])
}

# For each interaction, its terms of one order lower.
needs_of <- function(crossed) {
  key <- function(term) paste(term, collapse = "\r")
  by_key <- list2env(stats::setNames(as.list(names(crossed)), vapply(crossed, key, "")))
  lapply(crossed, function(term) {
    if (length(term) == 2L) term else texts(mget(vapply(margins_of(term), key, ""), by_key))
  })
}

# Terms such as I(a * b) whose parts are terms too, with those parts.
products_of <- function(calls, labels) {
  present(lapply(calls, function(term) {
    parts <- switch(called(term),
      I = operands(term[[2L]], "*"),
      interaction = as.list(term)[-1L][!nzchar(names(term)[-1L] %||% character(length(term) - 1L))]
    )
    parts <- unique(vapply(parts, label_of, "", USE.NAMES = FALSE))
    if (length(parts) > 1L && all(parts %in% labels)) parts
  }))
}

# An excluded term takes the interactions that need it.
excluded_interactions <- function(crossed, excluded) {
  gone <- c(as.list(excluded), crossed[names(crossed) %in% excluded])
  names(Filter(function(term) any(vapply(gone, function(one) all(one %in% term), NA)), crossed))
}

with_coding <- function(model, missing) {
  labels <- unique(texts(model$recipe$crossed))
  if (!length(labels)) {
    return(model)
  }
  # As in lm(), text in an interaction is a factor, even if it spells numbers.
  is_text <- labels[vapply(model$predictors[labels], is.character, NA)]
  model$predictors[is_text] <- lapply(model$predictors[is_text], factor)
  main <- model
  main$recipe$crossed <- NULL
  table <- model_table(main)
  # Levels that only incomplete rows have are not in the model.
  decisive <- c(table$target, texts(table$roles))
  if (identical(missing %||% "drop", "drop")) {
    decisive <- c(decisive, ungrouped(labels, table$terms))
  }
  rows <- stats::complete.cases(list2DF(table$columns[decisive]))
  if (!is.null(table$roles$weights)) rows <- rows & table$columns[[table$roles$weights]] != 0
  columns <- table$columns[ungrouped(labels, table$terms)]
  model$recipe$coding <- Map(coding_of, columns, names(columns), list(rows), list(missing))
  model
}

# How one column of a main effect is coded in interactions. Missing values are filled before
# multiplying, as the command fills the column itself: from the `rows` that have a response.
coding_of <- function(values, label, rows, missing) {
  if (inherits(values, "Date")) {
    fail("'", label, "' holds dates. To use it in an interaction, convert it to numbers.")
  }
  seen <- values[rows & !is.na(values)]
  has_gaps <- anyNA(values[rows])
  fills <- any(missing %in% c("multiple", "impute", "indicate"))
  indicates <- identical(missing, "indicate") && has_gaps
  if (is.numeric(values)) {
    return(list(fill = if (fills) mean(seen), indicates = indicates))
  }
  counts <- table(factor(seen))
  levels <- c(names(counts), if (indicates) "(missing)")
  # Of levels that tie, the command takes the first in the alphabet.
  commonest <- names(counts)[order(-counts, tolower(names(counts)), method = "radix")][1L]
  list(levels = levels, fill = if (indicates) "(missing)" else if (fills) commonest)
}

# A matrix of the numbers, or of an indicator for each level but the first.
coded <- function(values, coding, name) {
  if (!is.null(coding$levels)) values <- as.character(values)
  gaps <- is.na(values)
  if (!is.null(coding$fill)) values[gaps] <- coding$fill
  if (is.null(coding$levels)) {
    suffixes <- c("", if (coding$indicates) "(missing)")
    numbers <- cbind(as.double(values), if (coding$indicates) gaps)
  } else {
    suffixes <- coding$levels[-1L]
    numbers <- outer(values, suffixes, `==`) + 0
  }
  structure(numbers, dimnames = list(NULL, paste0(name, suffixes, recycle0 = TRUE)))
}

# For each interaction, a list of columns named as lm() names them. `parts` has each main effect's.
crossed_columns <- function(crossed, parts, recipe) {
  blocks <- sapply(unique(unlist(crossed)), simplify = FALSE, function(label) {
    columns <- parts[[label]]
    spelled <- respelled(names(columns), label, recipe)
    do.call(cbind, unname(Map(coded, columns, recipe$coding[names(columns)], spelled)))
  })
  Map(names(crossed), crossed, f = function(label, term) {
    width <- prod(vapply(blocks[term], ncol, 0L))
    if (width > most_interaction_columns) {
      fail(
        "The interaction '", label, "' has ", width, " columns, past the limit of ",
        most_interaction_columns, ". Merge some levels, or leave it out."
      )
    }
    # With a factor of one level it is a constant, which the command reports.
    if (!width) {
      return(stats::setNames(list(numeric(nrow(blocks[[1L]]))), label))
    }
    product <- Reduce(row_products, blocks[term])
    stats::setNames(lapply(seq_len(width), function(j) unname(product[, j])), colnames(product))
  })
}

row_products <- function(left, right) {
  first <- rep(seq_len(ncol(left)), ncol(right))
  second <- rep(seq_len(ncol(right)), each = ncol(left))
  product <- left[, first, drop = FALSE] * right[, second, drop = FALSE]
  colnames(product) <- paste(colnames(left)[first], colnames(right)[second], sep = ":")
  product
}

# Names that begin with a term's label, with the backticks that lm() gives an odd column.
respelled <- function(names, labels, recipe) {
  labels <- rep_len(labels, length(names))
  computed <- c(names(recipe$calls), names(recipe$crossed))
  odd <- which(!is.na(labels) & make.names(labels) != labels & !labels %in% computed)
  spelled <- vapply(labels[odd], function(label) spelling_of(symbol_of(label)), "")
  names[odd] <- paste0(as_utf8(spelled, "A name"), substring(names[odd], nchar(labels[odd]) + 1L))
  names
}

# In the C locale a name is the bytes that it had before it was marked as UTF-8.
symbol_of <- function(label) {
  if (is.na(iconv(label, "UTF-8", ""))) Encoding(label) <- "unknown"
  as.name(label)
}
