# Settings go to the Python library under their own names. It holds the defaults and the checks.

checked_settings <- function(settings) {
  labels <- names(settings) %||% character(length(settings))
  if (!all(nzchar(labels))) {
    fail("Every setting must be named, as in seed = 1.")
  }
  if (anyDuplicated(labels)) {
    fail("The setting ", labels[anyDuplicated(labels)], " is given twice.")
  }
  if ("target" %in% labels) {
    fail("data and target are not settings. Call st2e(formula, data) or st2e(x, y).")
  }
  if ("na.action" %in% labels) {
    fail('In place of na.action, use missing = "drop", "multiple" or another of its rules.')
  }
  settings <- present(settings)
  if (!is.null(settings[["checkpoint"]])) {
    settings[["checkpoint"]] <- file_name(settings[["checkpoint"]], "checkpoint")
  }
  settings[["background"]] <- checked_background(settings[["background"]])
  settings[["prior_weights"]] <- checked_prior_weights(settings[["prior_weights"]])
  for (name in intersect(c("include", "exclude", "factors", "exposure"), names(settings))) {
    settings[[name]] <- column_names(settings[[name]], name)
  }
  if (!is.null(settings[["curves"]]) && !is.logical(settings[["curves"]])) {
    settings[["curves"]] <- column_names(settings[["curves"]], "curves")
  }
  settings[["groups"]] <- checked_list(settings[["groups"]], "groups", 'lipids = c("ldl", "hdl")')
  settings[["requires"]] <- checked_list(settings[["requires"]], "requires", 'age2 = "age"')
  settings
}

checked_background <- function(background) {
  if (is.character(background) && is.null(dim(background))) {
    return(file_name(background, "background"))
  }
  if (length(dim(background)) != 2L) {
    return(background)
  }
  kinship <- as.matrix(background)
  if (!is.numeric(kinship) || nrow(kinship) != ncol(kinship) || !length(kinship)) {
    fail("background must be TRUE, FALSE or a square matrix of numbers, such as a kinship.")
  }
  kinship
}

checked_prior_weights <- function(weights) {
  if (is.character(weights)) {
    return(file_name(weights, "prior_weights"))
  }
  if (is.data.frame(weights) && length(weights) == 2L) {
    weights <- stats::setNames(weights[[2L]], weights[[1L]])
  }
  if (is.list(weights) && all(lengths(weights) == 1L)) weights <- unlist(weights)
  if (!is.null(weights) && !is.numeric(weights)) {
    fail("prior_weights must be numbers, as in c(age = 5), or the name of a file.")
  }
  labels <- names(weights)
  if (anyNA(labels) || !all(nzchar(labels)) || anyDuplicated(labels)) {
    fail("prior_weights must have a distinct name for every weight, or no names.")
  }
  if (length(labels)) labels <- as_utf8(labels, "prior_weights")
  if (length(weights)) stats::setNames(as.double(weights), labels)
}

# A family may be a name, a family object, or the function that makes one.
family_and_link <- function(family) {
  if (is.function(family)) family <- family()
  if (inherits(family, "family")) family[c("family", "link")] else list(family = family)
}

column_names <- function(names, setting) {
  if (inherits(names, "formula") && length(names) == 2L) {
    return(names)
  }
  if (!is.character(names) || anyNA(names)) {
    fail(setting, ' must hold names, as in c("age", "sex").')
  }
  as_utf8(unname(names), setting)
}

checked_list <- function(values, setting, example) {
  if (!length(values)) {
    return(NULL)
  }
  labels <- names(values) %||% ""
  if (!is.list(values) || anyNA(labels) || !all(nzchar(labels)) || anyDuplicated(labels)) {
    fail(setting, " must be a list with distinct names, as in list(", example, ").")
  }
  stats::setNames(lapply(values, column_names, setting), as_utf8(labels, setting))
}

# The settings that name terms, with each term's label however the user spelt it.
with_labels <- function(settings, labels, crossed) {
  known <- c(labels, names(crossed), names(settings[["groups"]]))
  label_for <- function(name) {
    # It is parsed, and never evaluated.
    term <- tryCatch(operands(str2lang(name), ":"), error = function(condition) list())
    parts <- as_utf8(vapply(term, label_of, ""), "A name")
    same <- names(Filter(function(one) setequal(one, parts), crossed))
    c(if (length(parts) == 1L) intersect(parts, labels), same, name)[[1L]]
  }
  resolved <- function(names) {
    if (inherits(names, "formula")) names <- as_utf8(labels(stats::terms(names)), "A name")
    names[!names %in% known] <- vapply(names[!names %in% known], label_for, "")
    names
  }
  for (name in intersect(c("include", "exclude", "factors", "exposure"), names(settings))) {
    settings[[name]] <- resolved(settings[[name]])
  }
  if (!is.null(settings[["curves"]]) && !is.logical(settings[["curves"]])) {
    settings[["curves"]] <- resolved(settings[["curves"]])
  }
  for (name in intersect(c("groups", "requires"), names(settings))) {
    settings[[name]] <- lapply(settings[[name]], resolved)
  }
  if (length(settings[["requires"]])) {
    names(settings[["requires"]]) <- resolved(names(settings[["requires"]]))
  }
  weights <- settings[["prior_weights"]]
  if (is.numeric(weights) && !is.null(names(weights))) {
    names(settings[["prior_weights"]]) <- resolved(names(weights))
  } else if (is.numeric(weights) && length(weights) == length(labels) + length(crossed)) {
    names(settings[["prior_weights"]]) <- c(labels, names(crossed))
  }
  settings
}

# The terms of the named groups, and the other names as they are.
ungrouped <- function(labels, groups) {
  unique(c(setdiff(labels, names(groups)), texts(groups[intersect(labels, names(groups))])))
}

# Each term of several columns is a group, unless it is part of one of the user's groups. An
# interaction requires its lower terms.
with_terms <- function(settings, terms, crossed) {
  columns_of <- function(labels) {
    I(texts(lapply(labels, function(label) terms[[label]] %||% label)))
  }
  grouped <- texts(settings[["groups"]])
  alone <- terms[!names(terms) %in% grouped]
  groups <- c(lapply(settings[["groups"]], columns_of), lapply(alone, I))
  if (anyDuplicated(names(groups))) {
    fail("The group '", names(groups)[anyDuplicated(names(groups))], "' has the name of a term.")
  }
  needs <- needs_of(crossed)
  for (name in names(settings[["requires"]])) {
    needs[[name]] <- union(needs[[name]], settings[["requires"]][[name]])
  }
  # The command knows a grouped term only by its columns.
  known_as <- function(labels) {
    first <- function(label) c(terms[[label]], label)[[1L]]
    labels[labels %in% grouped] <- vapply(labels[labels %in% grouped], first, "")
    labels
  }
  needs <- stats::setNames(lapply(needs, function(some) I(known_as(some))), known_as(names(needs)))
  settings[["groups"]] <- if (length(groups)) groups
  settings[["requires"]] <- if (length(needs)) needs
  settings
}

# The seed comes from R's generator, so that set.seed() holds. But a checkpoint has its seed
# already, and the shards of a run must be given one that they share.
with_seed <- function(settings) {
  if (is.null(settings[["seed"]]) && is.null(settings[["shard"]])) {
    drawn <- sample.int(.Machine$integer.max, 1L)
    if (!any(file.exists(settings[["checkpoint"]] %||% character()))) settings[["seed"]] <- drawn
  }
  settings
}

as_keywords <- function(settings) {
  # A kinship travels in a file of its own.
  if (is.matrix(settings[["background"]])) settings[["background"]] <- "<vector>"
  for (name in setdiff(names(settings), c("groups", "requires", "references"))) {
    value <- settings[[name]]
    if (is.factor(value)) value <- settings[[name]] <- as.character(value)
    # JSON has no NA or Inf, and as null they would mean "the default".
    if (!is.atomic(value) || anyNA(value) || any(is.infinite(value))) {
      fail(name, " must be text, TRUE, FALSE or finite numbers.")
    }
    if (is.double(value)) settings[[name]] <- exact_json(value)
    if (name == "prior_weights" && is.double(value)) {
      is_named <- !is.null(names(value))
      settings[[name]] <- if (is_named) lapply(value, exact_json) else exact_json(value, TRUE)
    }
  }
  stats::setNames(settings, as.character(names(settings)))
}

# jsonlite writes at most 15 digits, which would change a tuned kappa that is passed back.
exact_json <- function(numbers, as_array = length(numbers) != 1L) {
  text <- paste(sprintf("%.17g", numbers), collapse = ",")
  structure(if (as_array) paste0("[", text, "]") else text, class = "json")
}

file_name <- function(file, argument) {
  if (!is.character(file) || length(file) != 1L || is.na(file) || !nzchar(file)) {
    fail(argument, " must be the name of one file.")
  }
  as_utf8(path.expand(file), argument)
}
