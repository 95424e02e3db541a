# What a fit says of its data is what the user wrote, and no caution is lost on the way.

skip_without_command()
skip_if_not_installed("survival")
Surv <- survival::Surv
d <- transform(cohort(), code = status + 1, CNSR = 1 - status, lag = time)
ranked <- function(...) hushed(quick(...))
said <- function(...) paste(ranked(...)$cautions, collapse = " ")

test_that("the printout names the columns and the event as the data have them", {
  plain <- ranked(Surv(time, status) ~ IL + flag, d)
  coded <- ranked(Surv(lag, code) ~ IL + flag, d)
  expect_identical(coded$importance, plain$importance)
  expect_identical(coded$target, "(lag, code)")
  expect_match(coded$printout, "events:\\scode = 2")
  expect_identical(model.frame(coded)[[1L]], with(d, Surv(lag, code)))
  expect_match(ranked(Surv(lag, event = code == 1) ~ IL, d)$printout, "events:\\scode == 1\\b")
  apart <- hushed(st2e(d["IL"], Surv(d$lag, d$code), n_paths = 2))
  expect_match(apart$printout, "d$code = 2", fixed = TRUE)
  within <- ranked(Surv(entry, lag, code) ~ IL + strata(centre, flag), d, event_value = 1)
  expect_identical(within$target, "(entry, lag, code) (event: 1) within centre and flag")
  d$made <- Surv(d$time, d$code)
  expect_no_match(ranked(made ~ IL, d)$printout, "status")
  expect_error(quick(Surv(lag, code) ~ IL, d, subset = code == 1), "no events")
})

test_that("a flag of censoring gets its caution, unless the formula turns it round", {
  expect_match(said(Surv(time, CNSR) ~ IL, d), "CNSR = 1 is taken as the event")
  apart <- hushed(st2e(d["IL"], Surv(d$time, d$CNSR), n_paths = 2))
  expect_match(apart$cautions[[1L]], "CNSR = 1 is taken as the event")
  expect_no_match(said(Surv(time, CNSR) ~ IL, d, event_value = 0), "taken as the event")
  expect_no_match(said(Surv(time, 1 - CNSR) ~ IL, d), "taken as the event")
  expect_no_match(said(Surv(time, CNSR == 0) ~ IL, d), "taken as the event")
  skip_if_not_installed("haven")
  d$vital <- haven::labelled(d$status, c(Dead = 0, Alive = 1))
  expect_match(said(Surv(time, vital) ~ IL, d), "1:Alive is taken as the event")
})

test_that("the cautions about strata, classes, weights and scores arrive", {
  d$site <- factor(d$centre, c("a", "b", "c", "closed"))
  expect_match(said(Surv(time, status) ~ IL + strata(site), d), "'site' has no rows.*'closed'")
  d$sorted <- ordered(as.character(d$grade))
  expect_match(said(sorted ~ IL, d, family = "ordinal"), "order of the alphabet")
  expect_no_match(said(grade ~ IL, d, family = "ordinal"), "order of the alphabet")
  d$w[[1L]] <- NA
  expect_match(said(y ~ IL, d, weights = w), "missing values: 1 in 'w'")
  expect_warning(fitted(ranked(y ~ flag + IL, d, transform = "normal")), "normal scores")
})

test_that("a power that crosses, and contrasts, get a caution", {
  expect_match(said(y ~ flag + IL + IL^2, d), "write I(IL^2)", fixed = TRUE)
  expect_match(said(y ~ flag + log(days):log(days), d), "write I(log(days)^2)", fixed = TRUE)
  expect_no_match(said(y ~ (flag + IL)^2 + I(days^2), d), "write I")
  contrasts(d$arm) <- contr.treatment(3)
  expect_no_match(said(y ~ arm + grade, d), "contrasts")
  expect_match(said(y ~ C(arm, sum), d), "contrasts of 'C(arm, sum)'", fixed = TRUE)
  contrasts(d$arm) <- contr.treatment(3, base = 2)
  expect_match(said(y ~ arm + IL, d), "contrasts of 'arm'")
  summed <- list(contrasts = c("contr.sum", "contr.poly"))
  expect_match(with_options(summed, said(y ~ factor(centre), d)), "contrasts of")
})

test_that("a status that Surv() blanks is not passed off as missing in the data", {
  d$cause <- d$status * (1 + d$flag)
  lost <- suppressWarnings(said(Surv(time, cause) ~ IL, d))
  expect_match(lost, paste0("two values of cause.*'0'.* ", sum(d$cause == 0), " rows"))
  expect_no_match(said(Surv(time, cause) ~ IL, d, event_value = 2), "missing")
})

test_that("strata of 16 digits stay apart", {
  d$set <- 1e15 + as.integer(factor(d$centre))
  expect_identical(
    ranked(Surv(time, status) ~ IL + flag + strata(set), d)$fingerprint,
    ranked(Surv(time, status) ~ IL + flag + strata(centre), d)$fingerprint
  )
})
