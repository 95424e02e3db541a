# Asking `st2e bridge`. The request, the data and the answer are files in one folder, so no name of
# the user's reaches a shell.

protocol <- 5L

# `write` puts files in the folder, and returns what the request should say of its data.
ask <- function(request, write = function(folder) NULL) {
  command <- find_command()
  worker <- if (keeps_worker()) running_worker(command)
  folder <- new_folder("st2e", worker$folder %||% tempdir(check = TRUE))
  on.exit(unlink(folder, recursive = TRUE))
  request$data <- write(folder)
  request$directory <- if (!is.null(getwd())) as_utf8(getwd(), "The working directory")
  write_request(request, folder)

  show <- isTRUE(request$keywords[["progress"]])
  if (is.null(worker)) {
    run_once(command, folder, show)
  } else if (!answered_by(worker, folder, show)) {
    # It had died before it could begin.
    return(ask(request, write))
  }
  answer <- read_answer(folder, command)
  if (is.null(worker)) check_version(answer, command)
  answer$arrays <- read_arrays(answer$arrays, file.path(folder, "arrays.bin"))
  result <- file.path(folder, "result.arrow")
  answer$saved <- if (file.exists(result)) read_bytes(result)
  answer
}

new_folder <- function(prefix, within) {
  folder <- tempfile(prefix, within)
  dir.create(folder, mode = "0700")
  folder
}

write_request <- function(request, folder) {
  request$protocol <- protocol
  json <- jsonlite::toJSON(request, auto_unbox = TRUE, json_verbatim = TRUE, null = "null")
  writeBin(charToRaw(json), file.path(folder, "request.json"))
}

read_answer <- function(folder, command) {
  # Unsimplified, since jsonlite would turn a variable called "NA" into a missing value.
  answer <- jsonlite::parse_json(read_text(file.path(folder, "answer.json")))
  for (message in answer$warnings) caution(in_r_terms(message))
  if (!is.null(answer$error)) {
    is_foreign <- grepl("R package does not match", answer$error, fixed = TRUE)
    fail(in_r_terms(answer$error), if (is_foreign) both_versions(command))
  }
  answer
}

check_version <- function(answer, command) {
  if (!identical(answer$version, own_version())) {
    caution(
      "The st2e command is version ", answer$version, ", which does not match the R package. ",
      "Install both from one release.", both_versions(command)
    )
  }
}

both_versions <- function(command) {
  paste0(
    " The R package is version ", own_version(), ", and the command is ", command[[1L]],
    ". See ?install_st2e."
  )
}

own_version <- function() {
  unname(getNamespaceVersion("st2e"))
}

read_arrays <- function(shapes, file) {
  if (!length(shapes)) {
    return(list())
  }
  connection <- file(file, "rb")
  on.exit(close(connection))
  lapply(lapply(shapes, unlist), function(shape) {
    values <- readBin(connection, "double", prod(shape), endian = "little")
    values[is.nan(values)] <- NA
    if (length(shape) > 1L) array(values, shape) else values
  })
}

named_command <- function() {
  named <- Sys.getenv("ST2E_COMMAND")
  getOption("st2e.command") %||% if (nzchar(named)) named else installed_command() %||% "st2e"
}

# The program's path and its first arguments, or NULL.
located <- function(command) {
  if (!is.character(command) || !length(command) || anyNA(command)) {
    fail("The option st2e.command must be the path of the st2e command.")
  }
  program <- path.expand(command[[1L]])
  if (basename(program) == program) program <- unname(Sys.which(program))
  if (utils::file_test("-f", program)) {
    # A link is not followed: that of a virtual environment's Python leads out of it.
    c(file.path(normalizePath(dirname(program)), basename(program)), command[-1L])
  }
}

find_command <- function() {
  command <- named_command()
  located(command) %||% fail(
    "The command '", command[[1L]], "' was not found. Run install_st2e(), or give the path of ",
    "the st2e command in the option st2e.command or the environment variable ST2E_COMMAND."
  )
}

has_st2e <- function() {
  !is.null(located(named_command()))
}

run_once <- function(command, folder, show) {
  log <- file.path(folder, "stderr.txt")
  status <- run_program(c(command, "bridge", folder), FALSE, if (show) "" else log)
  if (status != 0L || !file.exists(file.path(folder, "answer.json"))) {
    no_answer(status, if (file.exists(log)) read_bytes(log))
  }
}

run_program <- function(words, stdout, stderr) {
  # Without exec, Ctrl-C ends the shell in between, whose status hides that of the command.
  prefix <- if (.Platform$OS.type == "unix") c(own_libraries(), "exec") else character()
  # system2() quotes the program, but not its arguments.
  suppressWarnings(system2(words[[1L]], shQuote(words[-1L]), stdout, stderr, env = prefix))
}

no_answer <- function(status, said) {
  if (identical(status, 130L)) {
    # R ignores Ctrl-C while it waits. An error in its place would not end a loop around try().
    signalCondition(structure(list(), class = c("interrupt", "condition")))
    invokeRestart("abort")
  }
  ending <- if (status < 0L) paste("ended by signal", -status) else paste("exit status", status)
  fail("The st2e command gave no answer (", ending, ").\n", as_text(said))
}

as_text <- function(bytes) {
  iconv(rawToChar(as.raw(bytes[bytes != 0])), "UTF-8", "UTF-8", sub = "byte")
}

# R puts system folders first on LD_LIBRARY_PATH, where a Python from pyenv or conda would find
# the system's libpython in place of its own. The command gets the path as it was before.
own_libraries <- function() {
  path <- Sys.getenv("LD_LIBRARY_PATH")
  script <- file.path(R.home("etc"), .Platform$r_arch, "ldpaths")
  if (!nzchar(path) || !file.exists(script)) {
    return(character())
  }
  show <- 'unset LD_LIBRARY_PATH; . "$0"; echo "$LD_LIBRARY_PATH"'
  added <- paste0(system2("/bin/sh", shQuote(c("-c", show, script)), stdout = TRUE), ":")[[1L]]
  path <- paste0(path, ":")
  # An R that R started has them twice.
  while (startsWith(path, added)) path <- substring(path, nchar(added) + 1L)
  paste0("LD_LIBRARY_PATH=", shQuote(sub(":$", "", path)))
}

read_bytes <- function(file) {
  readBin(file, "raw", file.size(file))
}

read_text <- function(file) {
  text <- rawToChar(read_bytes(file))
  Encoding(text) <- "UTF-8"
  text
}
