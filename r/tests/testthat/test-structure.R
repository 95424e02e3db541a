visits <- function() {
  set.seed(4)
  d <- data.frame(id = rep(sprintf("p%02d", 1:40), each = 6L), visit = 1:6, x = rnorm(240))
  d$u <- runif(240, -2, 2)
  d$z <- rep(rnorm(40), each = 6L)
  d$w <- runif(240, 1, 9)
  d$y <- d$x + rep(rnorm(40, sd = 1.5), each = 6L) + rnorm(240)
  d$ill <- rbinom(240, 1L, plogis(d$y))
  d
}

test_that("every spelling of a cluster gives one result", {
  skip_without_command()
  d <- visits()
  fit <- select_st2e(y ~ x + z + u + (1 | id), d, seed = 1)
  for (other in list(
    select_st2e(y ~ x + z + u + cluster(id), d, seed = 1),
    select_st2e(y ~ x + z + u + frailty(id, dist = "gauss"), d, seed = 1),
    select_st2e(y ~ x + z + u, d, cluster = id, seed = 1),
    select_st2e(y ~ x + z + u, d, cluster = "id", seed = 1),
    select_st2e(d[c("x", "z", "u")], d$y, cluster = d$id, seed = 1),
    select_st2e(d[c("id", "x", "z", "u")], d$y, cluster = "id", seed = 1)
  )) {
    expect_identical(other$importance, fit$importance)
  }
  expect_output(print(fit), "40 of id, with random intercepts")
  expect_equal(deparse(formula(fit)), "y ~ x + (1 | id)")
  expect_equal(update(fit, . ~ . - u)$noise, fit$noise)
  file <- tempfile(fileext = ".arrow")
  write_st2e(fit, file)
  expect_equal(read_st2e(file)$noise, fit$noise)
})

test_that("a refit agrees with lme, and predictions are for the population", {
  skip_without_command()
  skip_if_not_installed("nlme")
  d <- visits()
  fit <- select_st2e(hushed(quick(y ~ x + z + u + (1 | id), d)), top = 1)
  mixed <- nlme::lme(y ~ x, d, ~ 1 | id)
  expect_equal(coef(fit), nlme::fixef(mixed), tolerance = 1e-3)
  expect_equal(unname(residuals(fit)), as.vector(residuals(mixed, level = 0)), tolerance = 1e-3)

  binary <- select_st2e(ill ~ x + z + u + (1 | id), d, seed = 1)
  new <- transform(d, id = "new")
  expect_equal(predict(binary, new, "response"), fitted(binary))
  expect_equal(predict(binary, d[c("x", "z", "u")], "response"), fitted(binary))
  link <- predict(binary)[[1L]]
  spread <- sqrt(binary$noise[["cluster_variance"]])
  mean <- integrate(function(b) plogis(link + b) * dnorm(b, sd = spread), -Inf, Inf)$value
  expect_equal(fitted(binary)[[1L]], mean, tolerance = 0.02)
})

test_that("series, surveys and the robust model reach the command", {
  skip_without_command()
  d <- visits()
  d$when <- as.POSIXct("2020-01-01", "UTC") + 60 * d$visit
  series <- select_st2e(y ~ x + z, d, cluster = id, serial = when, seed = 1)
  expect_true("autocorrelation" %in% names(series$noise))
  survey <- select_st2e(y ~ x + z, d, sampling_weights = w, cluster = id, strata = z > 0, seed = 1)
  expect_match(survey$settings[["sampling"]], "weights of w, in 2 strata")
  expect_equal(deparse(formula(survey)), "y ~ x")
  d$y[[5L]] <- 500
  huber <- select_st2e(hushed(quick(y ~ x + z + u, d, robust = TRUE)), top = 1)
  expect_equal(coef(huber)[["x"]], coef(MASS::rlm(y ~ x, d))[["x"]], tolerance = 0.02)
})

test_that("a curved variable stays one variable of the model", {
  skip_without_command()
  d <- transform(visits(), y = x + u^2 + rnorm(240, sd = 0.3))
  fit <- select_st2e(y ~ x + u + z, d, curves = ~u, seed = 1)
  expect_gt(fit$table$curved[fit$table$variable == "u"], 0.99)
  expect_equal(predict(fit, d), fitted(fit))
  expect_equal(unname(fitted(lm(formula(fit), d))), unname(fitted(fit)), tolerance = 0.02)
  expect_equal(rownames(confint(fit)), names(coef(fit)))
})

test_that("an identifier outside the formula is noticed", {
  skip_without_command()
  expect_warning(select_st2e(y ~ x + u, visits()[sample(240), ], seed = 1), "cluster='id'")
})

test_that("other random effects are refused by name", {
  d <- visits()
  expect_error(table_of(y ~ x + (x | id), d), "random slopes")
  expect_error(table_of(y ~ x + (1 | id / visit), d), "nested")
  expect_error(table_of(y ~ x + (1 | id) + (1 | visit), d), "several")
  expect_error(table_of(y ~ x + frailty(id, distribution = "gamma"), d), "gaussian")
  expect_error(table_of(y ~ x + id + (1 | id), d), "both the cluster and a term")
  expect_equal(predictors_of(y ~ . - ill + (1 | id), d), c("visit", "x", "u", "z", "w"))
})

test_that("a kinship goes with the rows, through a subset, a new cut and folds", {
  d <- visits()
  kinship <- outer(d$id, d$id, "==") + 0
  run <- function(data, ...) hushed(select_st2e(y ~ x + u + z, data, ..., n_paths = 4, seed = 1))
  fit <- run(d, background = kinship)
  mixed <- run(d, cluster = "id")
  expect_equal(fit$noise[["residual_variance"]], mixed$noise[["residual_variance"]], tolerance = 0.01)
  late <- d$visit > 2
  part <- hushed(
    select_st2e(y ~ x + u + z, d, subset = visit > 2, background = kinship, n_paths = 4, seed = 1)
  )
  expect_identical(part$table, run(d[late, ], background = kinship[late, late])$table)
  expect_identical(validate_st2e(part, folds = 3, seed = 1)$stability$variable[[1L]], "x")
  expect_error(run(d, background = kinship[late, late]), "has 160 rows, but the data has 240")
  file <- tempfile(fileext = ".rds")
  saveRDS(d[c("x", "u", "z", "y")], file)
  read <- hushed(select_st2e(file, "y", background = kinship, n_paths = 4, seed = 1))
  expect_equal(read$noise, fit$noise)
  for (background in list(TRUE, kinship)) {
    ranked <- hushed(st2e(y ~ x + u + z, d, background = background, n_paths = 50, seed = 1))
    one <- select_st2e(ranked, top = 1)
    expect_equal(coef(select_st2e(hushed(select_st2e(ranked, top = 3)), top = 1)), coef(one))
    expect_equal(coef(one)[["x"]], 1, tolerance = 0.2)
  }
})
