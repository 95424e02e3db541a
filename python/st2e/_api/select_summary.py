"""The calibrated ensemble on summary statistics."""

from __future__ import annotations

from typing import Any

from st2e._api.docstrings import with_keywords_of
from st2e._api.ranking import Ranking, announced, as_ranking
from st2e._api.select import select
from st2e._cautions import listed
from st2e._errors import InputTypeError
from st2e._methods.calibrated.method import Calibrated
from st2e._run.ensemble import run_ensemble
from st2e._run.request import DATA_KEYWORDS, RUN_KEYWORDS
from st2e._run.summary import SummaryRequest
from st2e._summary.locus import Given

_SHARED = ("fdr", "threshold", "coverage", "expected_signals", "prior_weights", "chain_length")
_FOR_ROWS = (*DATA_KEYWORDS, "target", "curves", "exposure", "exact")


@with_keywords_of(select, *_SHARED, *RUN_KEYWORDS)
def select_summary(
    z: Any,
    ld: Any,
    *,
    n: float | None = None,
    panel_size: int | None = None,
    se: Any = None,
    region: str | None = None,
    fdr: float | None = None,
    threshold: str | float | None = None,
    coverage: float | None = None,
    expected_signals: float | None = None,
    prior_weights: Any = None,
    chain_length: int | None = None,
    **keywords: Any,
) -> Ranking:
    """Fine-map a locus from summary statistics: `select` without the rows.

    It allows for a reference panel, aligns alleles with it, and names the variants whose z-scores
    contradict their neighbours': see docs/summary.md.

    Parameters
    ----------
    z : vector, table or path
        Each variant's z-score or t statistic. Or the results of GWAS-SSF, PLINK 2, REGENIE, SAIGE
        or BOLT-LMM, or a table with the column `z`, or with `beta` and `se`.
    ld : matrix or path
        The variants' signed correlations, or a file of them. Or a panel's PLINK .bed file.
    n : float, optional
        The study's number of people. By default that of the table, or else a large one.
    panel_size : int, optional
        The number of other people that the correlations come from. A .bed file has its own. Without
        it a matrix is taken as that of the study itself, unless it does not fit.
    se : vector, optional
        Standard errors. With them, the first argument holds the estimates.
    region : str, optional
        Such as "7:1000000-2000000". Only this part of the files is read.
    **keywords
        Those under Other Parameters and, for a file of results, the options of `st2e.read_table`.

    Returns
    -------
    Ranking
        As from `st2e.select`, with `alignment`. It has no rows, and so cannot predict or refit.

    Examples
    --------
    >>> ld = [[1, 0.8, 0.1], [0.8, 1, 0.1], [0.1, 0.1, 1]]
    >>> st2e.select_summary([9.0, 7.1, 1.2], ld, n=20_000, seed=1).credible_sets
    [['x0']]
    """
    if refused := [name for name in keywords if name in _FOR_ROWS]:
        raise InputTypeError(
            f"st2e.select_summary does not take {listed(refused)}, since summary statistics have "
            "no rows. st2e.select does."
        )
    method = Calibrated.checked(
        fdr=fdr,
        threshold=threshold,
        coverage=coverage,
        expected_signals=expected_signals,
        prior_weights=prior_weights,
        chain_length=chain_length,
        exact=None,
    )
    given, own = Given.checked(z, ld, se, n, panel_size), ("n", "panel_size", "se", *_SHARED)
    request = SummaryRequest.sort(
        "select_summary", given, None, keywords | {"region": region}, own, size=method.size
    )
    return announced(as_ranking(run_ensemble(method, request)[0]))
