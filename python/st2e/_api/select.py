"""The calibrated ensemble's entry point."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from st2e._api.docstrings import with_keywords_of
from st2e._api.rank import rank
from st2e._api.ranking import Ranking
from st2e._api.run import run_method
from st2e._methods.calibrated.method import Calibrated
from st2e._run.request import DATA_KEYWORDS, RUN_KEYWORDS


@with_keywords_of(rank, *DATA_KEYWORDS, *RUN_KEYWORDS)
def select(
    data: Any,
    target: Any = None,
    *,
    fdr: float | None = None,
    threshold: str | float | None = None,
    coverage: float | None = None,
    expected_signals: float | None = None,
    prior_weights: Any = None,
    curves: bool | Sequence[str] = False,
    exposure: str | None = None,
    chain_length: int | None = None,
    exact: bool = False,
    **keywords: Any,
) -> Ranking:
    """Give each variable its probability of mattering, and select among them.

    The probabilities and error rates are Bayesian, and rest on the model and its prior: see
    docs/select.md.

    Parameters
    ----------
    data : path, table or matrix
        A file; a polars, pandas or Arrow table; or a matrix, whose columns are x0, x1, ...
    target : str, vector or tuple
        A column's name or a vector. For survival, (time, event) or (start, stop, event) of either.
    fdr : float, optional
        Select the longest list whose expected share of false selections is at most this.
    threshold : float, default 0.5
        Without `fdr`: select above this probability, and also the leader of each credible set
        that has no such member.
    coverage : float, default 0.95
        Of the credible sets, and of the effects' intervals.
    expected_signals : float, optional
        The prior mean of the number of signals, which fixes their share. By default that share is
        learnt from the data.
    prior_weights : vector, dict or path, optional
        Each variable's prior odds, up to a common factor: in the order of the columns, by name, or
        in a file of names and weights. One that is not named has 1, and 0 keeps a variable out.
    curves : bool or sequence of str, default False
        Numeric variables whose effect may bend, or True for all. Each stays one variable, and
        `table` gains `curved`, the probability that it bends.
    exposure : str, optional
        A column whose effect is wanted, such as a treatment that was not randomised. It is in
        every model, and so are the variables that predict it: see `exposure_predictors`.
    chain_length : int, optional
        The sweeps that each chain averages. By default pilot chains choose it.
    exact : bool, default False
        Outside the linear family, fit every model that a chain proposes. By default chains run on
        a quadratic expansion where a check allows it, and fewer fits correct them.
    n_paths : int, optional
        The number of chains. Without it or `precision`, chains are added, from 16 up to 96, until
        every standard error is under 0.015.
    **keywords
        Those under Other Parameters and, for a file, the options of `st2e.read_table`.

    Returns
    -------
    Ranking
        Its `importance` is the probability of inclusion. It also has `credible_sets`, `effects`
        and `predict`, and `select(fdr=...)` cuts it again.

    Examples
    --------
    >>> result = st2e.select(st2e.datasets.diabetes_path(), "y", fdr=0.01, seed=1)
    >>> sorted(result.selected)
    ['bmi', 'ltg', 'map', 'sex']
    >>> ["bmi"] in result.credible_sets
    True
    >>> result.effects.columns
    ['term', 'variable', 'estimate', 'low', 'high']
    """
    method = Calibrated.checked(
        fdr=fdr,
        threshold=threshold,
        coverage=coverage,
        expected_signals=expected_signals,
        chain_length=chain_length,
        exact=exact,
        curves=curves,
        exposure=exposure,
        prior_weights=prior_weights,
    )
    return run_method(method, data, target, keywords)
