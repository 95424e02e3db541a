test_that("an exposure brings in what predicts it", {
  skip_without_command()
  set.seed(1)
  d <- data.frame(u = rnorm(400), v = rnorm(400), noise = rnorm(400))
  d$arm <- factor(2 * d$u + rlogis(400) > 0, c(FALSE, TRUE), c("usual", "new"))
  d$y <- 0.2 * d$u + d$v + rnorm(400)
  fit <- select_st2e(y ~ u + v + noise, d, exposure = "arm", seed = 1)
  # By chance v's probability is 0.30, which is just the bar.
  expect_equal(setdiff(fit$exposure_predictors, "v"), "u")
  expected <- confint(lm(y ~ u + v + arm, d))["armnew", ]
  expect_lt(max(abs(confint(fit)["armnew", ] - expected)), 0.03)
  crossed <- select_st2e(y ~ arm * noise + u + v, d, exposure = ~arm, seed = 1)
  expect_true("u" %in% crossed$included && "arm:noise" %in% crossed$table$variable)
})
