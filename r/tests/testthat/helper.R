skip_without_command <- function() {
  skip_if_not(has_st2e(), "the st2e command was not found")
}

trial <- function(n = 80L) {
  set.seed(7)
  d <- data.frame(
    dose = rexp(n), age = rnorm(n, 50, 9), noise = rnorm(n),
    site = factor(sample(c("10", "2", "NA"), n, TRUE)), w = runif(n, 0.5, 2)
  )
  d$y <- 2 * d$dose + 0.1 * d$age + 2 * (d$site == "2") + rnorm(n)
  d
}

quick <- function(...) {
  st2e(..., n_paths = 30, kappa = 2, seed = 1)
}

hushed <- function(code) {
  suppressWarnings(code, classes = "st2e_warning")
}

# The table that a formula would hand over.
table_of <- function(formula, data, weights = NULL, offset = NULL, subset = NULL) {
  model <- formula_model(
    formula, data, substitute(weights), substitute(offset), substitute(subset), parent.frame()
  )
  model_table(model[!names(model) %in% c("spare", "raw")])
}

predictors_of <- function(...) {
  table <- table_of(...)
  setdiff(names(table$columns), c(table$target, unlist(table$roles)))
}

# Each path's criterion against that of R's own fit of the path's model.
expect_criteria <- function(fit, refit, always = "1") {
  for (path in utils::head(which(!duplicated(fit$paths)), 4L)) {
    terms <- c(always, colnames(fit$paths)[fit$paths[path, ] == 1])
    expect_lt(abs(fit$objective[[path]] - stats::AIC(refit(terms))), 1e-4)
  }
}

with_options <- function(values, code) {
  old <- options(values)
  on.exit(options(old))
  code
}

# Odd names, missing values, a reference level that is not the first in the alphabet, and a
# response of each kind.
cohort <- function(n = 240L) {
  set.seed(3)
  d <- data.frame(
    `IL-6` = rnorm(n), IL = rnorm(n), `age (y)` = runif(n, 30, 70), flag = runif(n) < 0.4,
    arm = factor(sample(c("placebo", "low", "high"), n, TRUE), c("placebo", "low", "high")),
    noise = rnorm(n), centre = sample(c("b", "a", "c"), n, TRUE), w = sample(1:3, n, TRUE),
    days = runif(n, 1, 3), row.names = paste0("id", seq_len(n)), check.names = FALSE
  )
  signal <- d$`IL-6` * (0.3 + (d$arm == "high")) + 0.8 * d$flag - (d$arm == "low") +
    sin(d$`age (y)` / 7)
  latent <- 1.5 * signal + rlogis(n)
  d$y <- signal + rnorm(n)
  d$ill <- factor(ifelse(latent > 0, "ill", "well"), c("well", "ill"))
  d$yes <- rbinom(n, 6L, plogis(signal))
  d$count <- rnbinom(n, 3, mu = d$days * exp(signal))
  d$grade <- cut(latent, c(-Inf, -1, 1, Inf), c("mild", "bad", "dire"), ordered_result = TRUE)
  d$time <- ceiling(20 * rexp(n, exp(signal)))
  d$entry <- floor(d$time * runif(n, 0, 0.5))
  d$status <- rbinom(n, 1L, 0.8)
  d$noise[1:9] <- NA
  d$`IL-6`[[20L]] <- NA
  d
}

offering <- function(response, extra = NULL) {
  right <- "`IL-6` * arm + IL + splines::ns(`age (y)`, 3) + flag + noise"
  as.formula(paste(response, "~", paste(c(right, extra), collapse = " + ")), parent.frame())
}
