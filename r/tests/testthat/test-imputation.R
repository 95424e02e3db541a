gappy <- function() {
  set.seed(2)
  d <- data.frame(a = rnorm(300), noise = rnorm(300), arm = gl(2, 150, labels = c("z", "b")))
  d$b <- d$a + rnorm(300)
  d$y <- d$a * (1 + (d$arm == "b")) + 0.3 * d$b + rnorm(300)
  d$a[runif(300) < plogis(d$b - 1)] <- NA
  d$arm[seq(1, 300, 9)] <- NA
  d
}

test_that("the included terms of a mids agree with pool()", {
  skip_without_command()
  skip_if_not_installed("mice")
  imputed <- mice::mice(gappy(), m = 10, maxit = 3, printFlag = FALSE, seed = 1)
  fit <- hushed(select_st2e(y ~ ., imputed, include = c("a", "b", "arm"), robust = FALSE, seed = 1))
  pooled <- summary(mice::pool(with(imputed, lm(y ~ a + b + arm))))
  terms <- as.character(pooled$term)[-1L]
  expect_lt(max(abs(coef(fit)[terms] - pooled$estimate[-1L]) / pooled$std.error[-1L]), 0.15)
  widths <- unname(confint(fit)[terms, 2L] - confint(fit)[terms, 1L])
  expect_equal(widths / 3.92, pooled$std.error[-1L], tolerance = 0.12)
  expect_equal(c(nobs(fit), length(fitted(fit)), length(fit$na.action)), c(300, 300, 0))

  long <- mice::complete(imputed, "long", include = TRUE)
  again <- hushed(update(fit, data = long, imputation = .imp))
  expect_identical(again$importance, fit$importance)
})

test_that("our own imputations go with interactions, and with another cut", {
  skip_without_command()
  d <- gappy()
  fit <- hushed(quick(y ~ a * arm + b + noise, d, missing = "multiple", imputations = 5))
  expect_true("a:arm" %in% fit$selected)
  expect_false(anyNA(fitted(fit)))
  expect_equal(predict(fit, d), fitted(fit))
  expect_equal(coef(hushed(select_st2e(fit, top = 5)))[["a:armb"]], 1, tolerance = 0.4)
})
