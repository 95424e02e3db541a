skip_without_command()
d <- trial()
whole <- function(formula, ...) hushed(quick(formula, d, threshold = 0, ...))

test_that("new rows reuse what was learnt from the fitted ones", {
  fit <- whole(
    y ~ I(dose - mean(dose)) + I(scale(age)^2) + base::scale(noise, 1) + I(w > median(w)) +
      cut(age, quantile(age), include.lowest = TRUE) + splines::ns(scale(log(dose)), 2) +
      I(poly(noise, 2)[, 2]) + offset(w / sd(w))
  )
  expect_length(fit$selected, 7L)
  expect_no_warning(found <- predict(fit, d[15:17, ]))
  expect_equal(found, fitted(fit)[15:17], ignore_attr = TRUE)
  expect_equal(predict(fit, d[9L, ]), fitted(fit)[9L], ignore_attr = TRUE)
})

test_that("so do the strata", {
  skip_if_not_installed("survival")
  fit <- whole(survival::Surv(y, noise < 1) ~ dose + strata(age > median(age)))
  rows <- order(d$age)[1:4]
  expect_equal(predict(fit, d[rows, ]), predict(fit)[rows], ignore_attr = TRUE)
})

test_that("a term that cannot be repeated gets a caution", {
  standard <- function(x) (x - mean(x)) / sd(x)
  for (term in c("rank(dose)", "standard(dose)", "ave(dose, site)")) {
    fit <- whole(reformulate(term, "y"))
    expect_warning(predict(fit, d[1:5, ]), "depends on the other rows", class = "st2e_warning")
  }
})

test_that("looking into a term draws no random numbers", {
  set.seed(1)
  table_of(y ~ I(jitter(dose) - mean(dose)), d)
  after <- runif(1)
  set.seed(1)
  jitter(d$dose)
  expect_identical(runif(1), after)
})
