# Results to and from files.

read_st2e <- function(file) {
  if (!is.character(file) || !length(file)) {
    fail("file must be the name of a saved result, or the names of all the shards of one run.")
  }
  files <- lapply(unname(file), file_name, "file")
  if (length(file) > 1L || has_st2e()) {
    answer <- ask(list(action = "load", files = files))
    return(with_model(new_ranking(answer$saved), answer))
  }
  if (!utils::file_test("-f", file) || file.access(file, 4L) != 0L) {
    fail("Cannot read '", file, "': there is no such file, or it may not be read.")
  }
  new_ranking(read_bytes(normalizePath(file)), paste0("'", file, "'"))
}

# The command reads the data, so that genotypes never become R's doubles. Like a result that
# `read_st2e` gives, the fit has no rows.
fit_file <- function(file, y, settings) {
  if (!is.character(y) || !length(y) %in% 1:3 || anyNA(y)) {
    fail("With a file as x, y must name its response, as in st2e('study.bed', 'phenotype').")
  }
  if (!is.null(settings[["subset"]])) fail("subset does not apply to a file.")
  if (!is.null(settings[["samples"]])) {
    settings[["samples"]] <- vapply(unname(settings[["samples"]]), file_name, "", "samples")
  }
  if (!is.null(names(settings[["references"]]))) settings$references <- as.list(settings$references)
  family <- family_and_link(settings[["family"]])
  settings[["family"]] <- family[["family"]]
  if (interactive()) settings[["progress"]] <- settings[["progress"]] %||% TRUE
  answer <- ask(list(
    action = "rank_file", file = file_name(file, "x"), target = I(as_utf8(y, "y")),
    method = settings[["method"]], link = family[["link"]],
    keywords = as_keywords(with_seed(settings[names(settings) != "method"]))
  ), function(folder) hand_over_kinship(settings[["background"]], folder))
  with_model(new_ranking(answer$saved), answer)
}

write_st2e <- function(x, file, validation = NULL) {
  send <- sender_of(x)
  request <- list(
    action = "load", out = file_name(file, "file"), call = repeating_call(x),
    validation = for_report(validation, x)
  )
  if (!is.null(validation) && !grepl("[.]html?$", file, ignore.case = TRUE)) {
    fail("validation goes only into a report, which is an .html file.")
  }
  ask(request, send)
  invisible(x)
}

# The call as a report shows it: with its seed and its cut, but no data that do.call() put in.
repeating_call <- function(fit) {
  call <- fit[["call"]]
  if (is.null(call)) {
    return(NULL)
  }
  kinship <- if (!is.null(dim(call[["background"]]))) "background"
  for (name in intersect(names(call), c("x", "y", "data", "z", "ld", "se", role_names, kinship))) {
    if (!is.language(call[[name]]) && !is_name_of_column(call[[name]], name)) {
      call[[name]] <- as.name(name)
    }
  }
  call$formula <- fit$recipe$formula
  call$seed <- if (nchar(fit$seed) < 16L) as.double(fit$seed) else fit$seed
  text <- paste(deparse(with_cut(call, fit[["cut"]]), 80L), collapse = "\n")
  as_utf8(paste0("library(st2e)\nfit <- ", text), "The call")
}

is_name_of_column <- function(value, role) {
  role %in% c("strata", "z", "ld", structure_names) && is.character(value) && length(value) < 3L
}

with_cut <- function(call, cut, head = quote(select_st2e)) {
  if (length(cut)) as.call(c(head, call, cut)) else call
}
