test_that("a refit's survival is that of survfit, with ties, weights, strata and late entry", {
  skip_without_command()
  skip_if_not_installed("survival")
  Surv <- survival::Surv
  strata <- survival::strata
  d <- stats::na.omit(cohort())
  for (offered in c(
    Surv(time, status) ~ `IL-6` * arm + flag,
    Surv(entry, time, status) ~ `IL-6` + arm + strata(centre) + offset(log(days))
  )) {
    fit <- hushed(quick(offered, d, weights = w))
    cox <- survival::coxph(formula(fit), d, weights = w)
    theirs <- summary(survival::survfit(cox, d[1:5, ]), times = c(3, 12))$surv
    ours <- predict(fit, d[1:5, ], "survival", times = c(3, 12))
    expect_equal(as.vector(t(ours)), as.vector(theirs), tolerance = 1e-5)
    whole <- summary(survival::survfit(fit, d[1:5, ]), times = c(3, 12))$surv
    expect_equal(as.vector(whole), as.vector(theirs), tolerance = 1e-5)
  }
})

test_that("the limits of a fixed model are those of survfit", {
  skip_without_command()
  skip_if_not_installed("survival")
  Surv <- survival::Surv
  d <- stats::na.omit(cohort(600L))
  fit <- hushed(select_st2e(
    Surv(time, status) ~ noise, d, include = ~ `IL-6` + arm, expected_signals = 1e-4, seed = 1
  ))
  cox <- survival::coxph(Surv(time, status) ~ `IL-6` + arm, d)
  theirs <- summary(survival::survfit(cox, d[1:4, ], conf.type = "log-log"), times = c(3, 30))
  ours <- predict(fit, d[1:4, ], "survival", times = c(3, 30), interval = TRUE)
  expect_lt(max(abs(ours$estimate - theirs$surv)), 0.005)
  expect_equal(ours$high - ours$low, as.vector(theirs$upper - theirs$lower), tolerance = 0.06)
  expect_equal(as.vector(summary(survival::survfit(fit, d[1:4, ]), times = c(3, 30))$lower), ours$low)
  risks <- predict(fit, d[1:4, ], "risk", interval = "confidence")
  expect_equal(risks$estimate, unname(predict(fit, d[1:4, ], "risk")))
})

test_that("splines are shown as curves, and interactions within subgroups", {
  skip_without_command()
  d <- stats::na.omit(cohort(600L))
  fit <- hushed(select_st2e(offering("y"), d, seed = 1))
  expect_false(any(grepl("ns(", fit$effects$term, fixed = TRUE)))
  expect_output(print(summary(fit)), "Curved effects.*Effects within subgroups")
  curve <- curve_st2e(fit, "age (y)")
  new <- d[rep(1L, nrow(curve)), ]
  new$`age (y)` <- curve$value
  expect_equal(diff(curve$estimate), unname(diff(predict(fit, new))))
  within <- utils::head(fit$tables$subgroups, 3L)
  expect_equal(within$within, paste("arm =", levels(d$arm)))
  expect_lt(max(abs(within$estimate - c(0.3, 0.3, 1.3))), 0.2)
  expect_equal(curve_st2e(fit, "arm")$value, levels(d$arm))
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  for (term in c("age (y)", "arm")) expect_silent(plot(fit, term = term))
  skip_if_not_installed("ggplot2")
  expect_silent(print(ggplot2::autoplot(fit, term = "age (y)")))
})

test_that("a small model needs few columns, and new levels follow the rule", {
  skip_without_command()
  d <- stats::na.omit(cohort())
  fit <- hushed(select_st2e(y ~ `IL-6` * arm + noise + IL, d, seed = 1))
  small <- predict(fit, d[c("IL-6", "arm")], model = "selected")
  expect_equal(small, fitted(lm(fitted(fit) ~ `IL-6` * arm, d)))
  cox <- hushed(select_st2e(cbind(time, status) ~ `IL-6` + arm, d, family = "cox", seed = 1))
  cox <- hushed(select_st2e(cox, top = 1))
  expect_equal(mean(predict(cox, d, model = "selected")), mean(predict(cox)))
  new <- d[c(1L, 1L), ]
  new$arm <- c("placebo", "other")
  expect_error(predict(fit, new), "other")
  expect_equal(diff(unname(predict(fit, new, unseen = "reference"))), 0)
  expect_equal(is.na(hushed(predict(fit, new, unseen = "missing", interval = TRUE))$low), c(FALSE, TRUE))
})

test_that("references moves a reference level, and an ordered response suggests its family", {
  skip_without_command()
  d <- stats::na.omit(cohort())
  fit <- quick(y ~ `IL-6` + flag + noise, d, include = "arm", references = c(arm = "low")) |> hushed()
  expect_equal(grep("arm", names(coef(fit)), value = TRUE), c("armplacebo", "armhigh"))
  expect_equal(predict(fit, d), fitted(fit))
  expect_match(hushed(quick(grade ~ `IL-6` + arm, d))$cautions, 'family = "ordinal"', all = FALSE)
})
