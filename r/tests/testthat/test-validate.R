test_that("the c index and the calibration are survival's", {
  skip_without_command()
  skip_if_not_installed("survival")
  Surv <- survival::Surv
  strata <- survival::strata
  d <- cohort()
  for (response in c("Surv(time, status)", "Surv(entry, time, status)")) {
    offered <- offering(response, c("strata(centre)", "I(IL * noise)", "days"))
    fit <- hushed(quick(offered, d, weights = w, exclude = "days"))
    found <- hushed(validate_st2e(fit, folds = 3, time = 10))
    held <- cbind(d[found$predictions$row, ], found$predictions[c("prediction", "risk")])
    model <- as.formula(paste(response, "~ prediction + strata(centre)"))
    theirs <- survival::concordance(model, held, weights = w, reverse = TRUE)$concordance
    slope <- coef(survival::coxph(model, held, weights = w))
    expect_equal(found$metrics$estimate, unname(c(theirs, slope)), tolerance = 1e-5)
    lowest <- held[held$risk <= quantile(held$risk, 1 / nrow(found$calibration)), ]
    km <- survival::survfit(update(model, . ~ 1), lowest, weights = w)
    expect_equal(found$calibration$observed[[1L]], 1 - summary(km, times = 10)$surv)
  }
})

test_that("a validation prints, plots and goes into the report", {
  skip_without_command()
  fit <- hushed(select_st2e(grade ~ `IL-6` + arm + noise, cohort(), family = "ordinal", seed = 1))
  found <- validate_st2e(fit, folds = 2)
  expect_output(print(found), "log_loss.*How often")
  expect_equal(found$predictions$observed, as.character(cohort()$grade[fit$used]))
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_silent(plot(found))
  write_st2e(fit, page <- tempfile(fileext = ".html"), found)
  expect_true(any(grepl("<h2>Validation", readLines(page))))
  expect_error(validate_st2e(hushed(update(fit, keep_data = FALSE))), "keep_data = TRUE")
})
