"""Fits that a release's R package saved are still models."""

import json

from compatibility.released import SECOND


def test_saved_fits_of_select_say_what_they_said(r):
    printed = r(f"""
        library(survival)
        folder <- {json.dumps(str(SECOND))}
        d <- read.csv(file.path(folder, "trial.csv"))
        pdf(NULL)
        cat(sapply(readRDS(file.path(folder, "fits.rds")), function(saved) {{
          fit <- saved$fit
          invisible(capture.output(print(fit), summary(fit), plot(fit)))
          stopifnot(identical(select_st2e(fit, top = 1)$importance, fit$importance))
          now <- list(coef(fit), predict(fit, head(d)))
          isTRUE(all.equal(now, list(saved$coef, saved$predicted)))
        }}))""")
    assert printed.split() == ["TRUE"] * 7
