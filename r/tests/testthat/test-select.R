skip_without_command()
d <- cohort()
offered <- y ~ `IL-6` * arm + IL + splines::ns(`age (y)`, 3) + flag
fit <- hushed(select_st2e(offered, d, fdr = 0.1, n_paths = 8, seed = 1))

test_that("select_st2e() is the calibrated method, and a fit can be cut by fdr", {
  same <- hushed(st2e(offered, d, method = "calibrated", fdr = 0.1, n_paths = 8, seed = 1))
  expect_identical(same$table, fit$table)
  expect_setequal(fit$selected, fit$table$variable[fit$table$q_value <= 0.1])
  strict <- select_st2e(fit, fdr = 1e-3)
  expect_setequal(strict$selected, fit$table$variable[fit$table$q_value <= 1e-3])
  expect_false("IL" %in% strict$selected)
  expect_identical(coef(strict), coef(fit))
  expect_true("arm" %in% unlist(fit$credible_sets))
  expect_identical(fit$set_table$variables, fit$credible_sets)
  expect_identical(fit$set_table$leader, vapply(fit$credible_sets, `[`, "", 1))
  expect_true(all(fit$set_table$probability >= 0.95))
  expect_lt(fit$null_probability, 0.01)
})

test_that("coefficients are those of the predictions, under lm's names", {
  whole <- lm(offered, d)
  expect_equal(predict(fit), drop(model.matrix(whole) %*% coef(fit)[names(coef(whole))]))
  expect_named(coef(fit), names(coef(whole)))
  expect_equal(predict(fit, d[30:33, ]), fitted(fit)[rownames(d)[30:33]])
  expect_equal(residuals(fit), d$y[fit$used] - fitted(fit))
})

test_that("the intervals of certain terms are near lm's, against R's reference level", {
  sure <- c("armlow", "armhigh", "flagTRUE", "`IL-6`:armhigh")
  for (level in c(0.5, 0.95)) {
    expected <- confint(lm(update(offered, . ~ . - IL), d), sure, level)
    expect_identical(dimnames(confint(fit, sure, level)), dimnames(expected))
    expect_lt(max(abs(confint(fit, sure, level) - expected)), 0.08)
  }
  printed <- fit$effects[fit$effects$variable == "arm", ]
  expect_identical(printed$term, c("armlow", "armhigh"))
  expect_equal(cbind(printed$low, printed$high), unname(confint(fit, "arm")))
  expect_match(fit$printout, "armhigh.*Reference\\slevels:\\sarm\\s=\\splacebo")
  expect_error(confint(fit, "nothing"), "no coefficient", class = "st2e_error")
})

test_that("a factor's printed effects are its average ones unless its interaction is selected", {
  d$far <- d$IL + 100
  fit <- hushed(select_st2e(y ~ arm * far + flag, d, n_paths = 4, seed = 1))
  printed <- fit$effects[fit$effects$variable == "arm", c("low", "high")]
  expect_lt(max(abs(printed - confint(lm(y ~ arm + flag, d))[2:3, ])), 0.15)
})

test_that("tidy() and summary() give the printed effects, and coef() warns if it does not", {
  skip_if_not_installed("generics")
  d$year <- d$IL + 2000
  fit <- hushed(select_st2e(y ~ arm * year + flag, d, n_paths = 4, seed = 1))
  expect_warning(coef(fit), "'armlow'.*far from the printed effect", class = "st2e_warning")
  expect_warning(confint(fit), "far from the printed effect")
  for (cut in list(fit, hushed(select_st2e(fit, top = 4)))) {
    table <- generics::tidy(cut, conf.int = TRUE)
    found <- table[match(sub("flag", "flagTRUE", sub("TRUE", "", cut$effects$term)), table$term), ]
    expect_equal(
      as.list(found[c("estimate", "conf.low", "conf.high")]),
      as.list(cut$effects[c("estimate", "low", "high")]),
      ignore_attr = TRUE
    )
    expect_identical(generics::tidy(cut)$estimate, table$estimate)
    expect_identical(summary(cut)$coefficients, cut$effects)
  }
  expect_no_warning(coef(cut))
})

test_that("each class has its coefficients and intervals", {
  classes <- hushed(select_st2e(grade ~ arm + flag + IL, d, n_paths = 4, seed = 1))
  x <- model.matrix(~ arm + flag + IL, d)
  expect_equal(predict(classes, type = "link")[, -1L], x %*% t(coef(classes)))
  printed <- classes$effects[classes$effects$variable == "arm", ]
  limits <- confint(classes, paste0(printed$class, ":", printed$term))
  expect_equal(printed$ratio_low, unname(exp(limits[, 1L])))
})

test_that("a term that no draw has is 0", {
  set.seed(2)
  x <- matrix(rnorm(40 * 3000), 40L)
  wide <- hushed(select_st2e(x, 4 * x[, 7L] + rnorm(40), n_paths = 2, chain_length = 130, seed = 1))
  expect_named(coef(wide), c("(Intercept)", paste0("V", 1:3000)))
  expect_true(any(coef(wide) == 0))
  expect_equal(unname(predict(wide, x[1:3, ])), drop(cbind(1, x[1:3, ]) %*% coef(wide)))
  expect_gt(confint(wide, "V7")[[1L]], 3)
  expect_error(predict(wide, x[, -1L]), "3000 columns")
})

test_that("a result from a file predicts from its columns", {
  plain <- select_st2e(y ~ arm + flag + IL, d, n_paths = 4, seed = 1)
  write_st2e(plain, file <- tempfile(fileext = ".arrow"))
  expect_equal(predict(read_st2e(file), d), predict(plain))
  expect_error(formula(read_st2e(file)), "read from a file", class = "st2e_error")
})

test_that("update() changes the candidates, and keeps the other arguments", {
  fewer <- hushed(update(fit, . ~ . - IL - flag, seed = 2))
  expect_setequal(fewer$table$variable, setdiff(fit$table$variable, c("IL", "flag")))
  expect_identical(c(fewer$seed, fewer$method), c("2", "calibrated"))
  small <- trial()
  cut <- hushed(select_st2e(st2e(y ~ ., small, n_paths = 20, kappa = 2, seed = 1), top = 1))
  expect_identical(
    update(cut, log(y) ~ . - dose, kappa = NULL, evaluate = FALSE),
    quote(select_st2e(
      st2e(formula = log(y) ~ . - dose, data = small, n_paths = 20, seed = 1),
      top = 1
    ))
  )
  expect_length(hushed(update(cut, . ~ . - dose))$selected, 1L)
  expect_gt(length(update(cut, threshold = 0.5)$selected), 1L)
})

test_that("tidy(), glance() and summary() hold the model", {
  expect_output(print(summary(fit)), "select_st2e\\(formula.*q_value.*averaged over.*armhigh")
  skip_if_not_installed("generics")
  table <- generics::tidy(fit, conf.int = TRUE, exponentiate = TRUE)
  is_plain <- !startsWith(names(coef(fit)), "splines")
  expect_equal(setNames(table$estimate, table$term), exp(coef(fit))[is_plain])
  expect_equal(table$conf.high, unname(exp(confint(fit)[is_plain, 2L])))
  expect_identical(table$importance[table$term == "IL"], fit$importance[["IL"]])
  expect_identical(generics::glance(fit)$nobs, 239L)
})

test_that("autoplot() draws the importances and the effects", {
  skip_if_not_installed("ggplot2")
  points <- function(...) ggplot2::layer_data(ggplot2::autoplot(fit, ...), 3L)
  expect_identical(points(top = 3)$x, fit$table$importance[1:3])
  expect_identical(points("effects")$x, fit$effects$estimate)
})

test_that("an included level without events is not estimable in tidy, and coef says so", {
  set.seed(1)
  d <- data.frame(x = rnorm(200), stage = rep(c("a", "b", "c"), c(100, 88, 12)))
  d$y <- d$x > rlogis(200) & d$stage != "c"
  fit <- suppressWarnings(select_st2e(y ~ stage + x, d, include = "stage", n_paths = 4, seed = 1))
  tidied <- suppressWarnings(generics::tidy(fit, conf.int = TRUE, exponentiate = TRUE))
  expect_identical(tidied$term[is.na(tidied$estimate) & is.na(tidied$conf.low)], "stagec")
  expect_warning(coef(fit), "stagec.* is not estimable")
})

test_that("prior weights go by term: named, in order, or in a file", {
  twins <- transform(swiss, Twin = Education)
  run <- function(weights) {
    formula <- Fertility ~ Education + Twin + poly(Catholic, 2)
    hushed(select_st2e(formula, twins, prior_weights = weights, n_paths = 4, seed = 1))
  }
  named <- run(c(Twin = 20, `poly(Catholic,2)` = 2))
  probability <- stats::setNames(named$table$importance, named$table$variable)
  expect_gt(probability[["Twin"]], probability[["Education"]] + 0.3)
  expect_identical(run(c(1L, 20L, 2L))$table, named$table)
  file <- tempfile(fileext = ".csv")
  write.csv(c(Education = 1, Twin = 20, `poly(Catholic, 2)` = 2), file)
  expect_identical(run(file)$table, named$table)
  expect_identical(validate_st2e(named, folds = 3, seed = 1)$stability$variable[[1L]], "Twin")
  expect_error(run(c(Twim = 2)), "no variable is called that")
})
