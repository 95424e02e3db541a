test_that("terms are those of lm", {
  d <- trial()
  formulas <- list(
    y ~ ., log(y) ~ ., y ~ . - age, y ~ -age + ., y ~ . - age + age, y ~ . + log(dose) - dose,
    y ~ age + I(age^2), y ~ (dose + age) - dose, I(y - age) ~ ., y ~ . + offset(log(w))
  )
  for (formula in formulas) {
    expect_setequal(predictors_of(formula, d), labels(terms(formula, data = d)))
  }
})

test_that("a dot keeps the order of the data, and names are not backquoted", {
  d <- data.frame(`a b` = 1:3, y = 4:6, c = 7:9, check.names = FALSE)
  expect_identical(predictors_of(y ~ c + ., d), c("a b", "c"))
  expect_identical(predictors_of(y ~ `a b`, d), "a b")
  expect_identical(predictors_of(y ~ ., setNames(d, c(".", "y", " "))), c(".", "V3"))
})

test_that("a dot copes with 20,000 columns", {
  d <- as.data.frame(matrix(0, 2L, 20000L))
  expect_identical(predictors_of(V1 ~ . - V3, d), names(d)[-c(1L, 3L)])
})

test_that("a column that is the weights or an offset is a predictor only if it is named", {
  d <- trial()
  expect_false("w" %in% predictors_of(y ~ ., d, weights = w))
  expect_false("w" %in% predictors_of(y ~ . + offset(w), d))
  expect_true("w" %in% predictors_of(y ~ . + w, d, weights = w))
  expect_true("age" %in% predictors_of(y ~ ., d, weights = 1 / age))
})

test_that("offsets add up, however they are written", {
  d <- trial()
  table <- table_of(y ~ dose + offset(age) + stats::offset(log(w)), d, offset = noise)
  expect_named(table$columns, c("dose", "y", "age + log(w) + noise"))
  expect_equal(table$columns[[table$roles$offset]], d$age + log(d$w) + d$noise)
})

test_that("a subset is taken after the terms are computed, and NA is left out", {
  d <- trial()
  d$age[[1L]] <- NA
  table <- table_of(y ~ scale(dose), d, weights = w, subset = age > 50)
  rows <- which(d$age > 50)
  expect_identical(table$columns[["scale(dose)"]], scale(d$dose)[rows])
  expect_identical(table$columns$w, d$w[rows])
})

test_that("predictors keep names that the response and the weights would take", {
  d <- data.frame(y = 1:3, weights = 4:6)
  table <- model_table(list(predictors = d, response = 7:9, response_name = "y", weights = 3:1))
  expect_identical(table$columns[c("y", "weights")], as.list(d))
  expect_identical(table$columns[[table$target]], 7:9)
  expect_identical(table$columns[[table$roles$weights]], c(3, 2, 1))
})

test_that("what cannot be honoured is refused", {
  d <- trial()
  refused <- function(formula, why, ...) {
    expect_error(st2e(formula, d, ...), why, class = "st2e_error")
  }
  skip_without_command()
  refused(y ~ dose * strata(site), "cannot be part of an interaction")
  refused(y ~ . - 1, "intercept")
  refused(y ~ dose + survival::strata(site), "strata goes with the cox family")
  refused(y ~ dose + tt(age), "tt\\(age\\) is not supported")
  refused(y ~ dose + (age | site), "not supported")
  refused(y ~ y + dose, "also among")
  refused(~dose, "response")
  refused(y ~ 1, "no predictors")
  refused(cbind(y, age) ~ dose, "2 columns", family = gaussian)
  refused(cbind(y, age, w) ~ dose, "3 columns")
  refused(cbind(noise, age) ~ dose, "negative")
  refused(cbind(age, noise > 0) ~ dose, "may be a time and an event")
  refused(y ~ dose + I(1:3), "has 3 values")
  refused(y ~ dose, "without quotes", weights = "w")
  refused(y ~ dose, "subset", subset = c(TRUE, FALSE))
  refused(y ~ dose, "probit", family = binomial("probit"))
  refused(y ~ dose, "quasipoisson", family = quasipoisson)
  refused(y ~ dose, "kappa", kappa = NA)
  refused(y ~ dose, "named", 100)
  refused(y ~ dose, "not settings", target = "age")
  refused(y ~ dose, "must hold names", include = 1)
  expect_error(st2e(y ~ . - agee, d), "agee")
  expect_error(st2e(data = d), "Give a formula")
  expect_error(st2e(d, "y"), "use a formula")
  expect_error(st2e(y ~ age, cbind(d, age = 1)), "More than one column is called 'age'")
})

test_that("only right-censored times are taken", {
  skip_if_not_installed("survival")
  d <- trial()
  expect_error(st2e(survival::Surv(dose, site) ~ age, d), "'mright'.*event_value")
  expect_error(st2e(survival::Surv(dose, noise > 0, type = "left") ~ age, d), "'left'")
})
