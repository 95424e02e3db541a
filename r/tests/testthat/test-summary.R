ld <- 0.8^abs(outer(1:30, 1:30, "-"))
z <- stats::setNames(10 * ld[, 8L] - 9 * ld[, 24L], paste0("rs", 1:30))

test_that("z-scores and a matrix give the signals, their Bayes factors and a locus plot", {
  skip_without_command()
  fit <- select_summary_st2e(z, ld, n = 20000, panel_size = 500, seed = 1)
  expect_setequal(fit$credible_sets, list("rs8", "rs24"))
  best <- colnames(fit$log_bayes_factors)[max.col(fit$log_bayes_factors)]
  expect_identical(best, fit$set_table$leader)
  expect_equal(fit$log_p[["rs8"]], log10(2 * stats::pnorm(-z[["rs8"]])))
  expect_identical(c(nobs(fit), nrow(fit$alignment)), c(20000L, 0L))
  expect_output(print(summary(fit)), "summary statistics")
  expect_error(coef(fit), "summary statistics")
  expect_identical(select_st2e(fit, top = 1)$log_bayes_factors, fit$log_bayes_factors)
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_silent(plot(fit, "locus"))
  skip_if_not_installed("ggplot2")
  expect_identical(nrow(ggplot2::layer_data(ggplot2::autoplot(fit, "locus"))), 60L)
})

test_that("a data frame keeps its places and alleles, and a named matrix is matched by name", {
  skip_without_command()
  results <- data.frame(
    rsid = names(z), chr = 7, pos = 1000 * (1:30), effect_allele = "T", other_allele = "C",
    beta = z / 100, se = 0.01
  )
  turned <- ld[c(2:30, 1L), c(2:30, 1L)]
  colnames(turned) <- names(z)[c(2:30, 1L)]
  fit <- select_summary_st2e(results, turned, n = 20000, region = "7:1000-15000", seed = 1)
  first <- as.list(fit$table[1L, c("variable", "chromosome", "position", "allele")])
  expect_identical(first, list(variable = "rs8", chromosome = "7", position = 8000L, allele = "T"))
  expect_equal(fit$effects$estimate, 0.1, tolerance = 0.1)
  expect_error(select_summary_st2e(z, ld[-1L, -1L]), "29 by 29", class = "st2e_error")
})
