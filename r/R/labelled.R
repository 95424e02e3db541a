# Columns of codes that stand for classes: those with value labels, and those named in `factors`.

# The codes that occur, named by their labels. Labels for the ends of a scale alone make no classes.
labelled_codes <- function(values) {
  labels <- attr(values, "labels", exact = TRUE)
  if (!inherits(values, "haven_labelled") || is.null(labels)) {
    return(NULL)
  }
  codes <- sort(unique(plain_column(values, "labelled")))
  texts <- names(labels)[match(codes, labels)]
  if (!length(codes) || (anyNA(texts) && !is.character(codes))) {
    return(NULL)
  }
  texts[is.na(texts)] <- codes[is.na(texts)]
  repeated <- texts %in% texts[duplicated(texts)]
  texts[repeated] <- paste0(texts, " (", codes, ")")[repeated]
  stats::setNames(codes, as_utf8(texts, "A value label"))
}

# New rows may hold the codes, or the labels. Any other value stays, for the command to refuse.
by_codes <- function(values, codes, label) {
  if (is.factor(values)) {
    return(values)
  }
  values <- plain_column(values, label)
  texts <- names(codes)[match(values, codes)]
  texts[is.na(texts)] <- values[is.na(texts)]
  factor(texts, union(names(codes), texts[!is.na(texts)]))
}

# Makes factors of them. The recipe keeps the codes, and the function that does so in a formula.
with_factors <- function(model, factors, uses_labels) {
  labels <- names(model$predictors)
  if (!all(factors %in% labels)) {
    fail("factors has ", listed(setdiff(factors, labels)), ", which is not among the predictors.")
  }
  is_labelled <- uses_labels & vapply(model$predictors, inherits, NA, "haven_labelled")
  partly <- character()
  for (label in union(labels[is_labelled], factors)) {
    values <- model$predictors[[label]]
    codes <- if (uses_labels) labelled_codes(values)
    maker <- quote(haven::as_factor)
    if (is.null(codes) && label %in% factors && !is.factor(values)) {
      if (NCOL(values) > 1L) fail("factors has '", label, "', which has several columns.")
      codes <- sort(unique(plain_column(values, label)))
      names(codes) <- make.unique(as.character(codes))
      maker <- quote(factor)
    }
    if (!is.null(codes)) {
      model$predictors[[label]] <- by_codes(values, codes, label)
      model$recipe$codes[[label]] <- codes
      model$recipe$makers[[label]] <- maker
    } else if (any(plain_column(values, label) %in% attr(values, "labels", exact = TRUE))) {
      partly <- c(partly, label)
    }
  }
  if (length(partly)) {
    model$cautions <- c(model$cautions, paste0(
      "Only some values have labels, so the stored numbers are used: ", listed(partly), ". If ",
      "they are classes, name the column in factors; if a code means missing, make it NA."
    ))
  }
  codes <- if (uses_labels) labelled_codes(model$response)
  if (!is.null(codes)) model$response <- by_codes(model$response, codes, model$response_name)
  model$recipe$response_codes <- codes
  model
}

# In R the first declared level is the reference already.
with_references <- function(predictors, references) {
  if (is.null(references) || identical(references, "declared")) {
    return(predictors)
  }
  if (is.null(names(references)) || any(lengths(references) != 1L)) {
    fail('references must name a level of each factor, as in c(arm = "placebo").')
  }
  for (label in names(references)) {
    values <- predictors[[label]]
    if (!is.factor(values) && !is.character(values)) {
      fail("references has '", label, "', which is no factor among the predictors.")
    }
    level <- as.character(references[[label]])
    if (!level %in% values) fail("'", label, "' has no level '", level, "'.")
    predictors[[label]] <- factor(values, union(level, levels(as.factor(values))))
  }
  predictors
}

about_order <- function(model, family) {
  is_graded <- is.ordered(model$response) && nlevels(droplevels(model$response)) > 2L
  if (is_graded && (is.null(family) || identical(family, "auto"))) {
    paste0(
      "The response is an ordered factor, but its classes are taken as unordered. For ",
      'proportional odds, give family = "ordinal"; to confirm, family = "multinomial".'
    )
  }
}
