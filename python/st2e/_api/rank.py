"""The main entry points: `rank` and `tune`."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

from st2e._api.docstrings import with_keywords_of
from st2e._api.ranking import Ranking
from st2e._api.run import run_method
from st2e._cautions import collecting
from st2e._methods.paths.method import Paths
from st2e._methods.paths.tuning import Tuning
from st2e._run.request import DATA_KEYWORDS, Request

_SETTINGS = tuple(field.name for field in fields(Paths))
_SEARCH = tuple(name for name in _SETTINGS if name != "threshold")
_TUNING_RUN = ("seed", "n_threads", "progress")


def rank(
    data: Any,
    target: Any = None,
    *,
    n_paths: int | None = None,
    preset: str = "auto",
    kappa: float | Sequence[float] | None = None,
    criterion: str | None = None,
    ebic_gamma: float | None = None,
    group_fraction: float | None = None,
    max_candidates: int | None = None,
    screen: int | bool | None = None,
    threshold: str | float | None = None,
    max_false_positives: float | None = None,
    formula: str | None = None,
    assumption: str | None = None,
    exact: bool = False,
    family: str = "auto",
    include: Sequence[str] | None = None,
    exclude: Sequence[str] | None = None,
    groups: Mapping[str, Sequence[str]] | None = None,
    requires: Mapping[str, Sequence[str]] | None = None,
    factors: Sequence[str] | None = None,
    references: Mapping[str, Any] | str | None = None,
    weights: Any = None,
    offset: Any = None,
    missing: str = "drop",
    imputations: int | None = None,
    imputation: Any = None,
    strata: Any = None,
    cluster: Any = None,
    serial: Any = None,
    sampling_weights: Any = None,
    background: Any = None,
    robust: bool | str | None = None,
    transform: str | None = None,
    event_value: str | float | None = None,
    target_levels: Sequence[str | float] | None = None,
    seed: int | None = None,
    n_threads: int | None = None,
    progress: bool | None = None,
    keep_paths: bool | None = None,
    precision: float | None = None,
    max_seconds: float | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    shard: tuple[int, int] | None = None,
    client: Any = None,
    **reading: Any,
) -> Ranking:
    """Rank variables by how often randomised stepwise searches choose them.

    This is the stochastic stepwise ensemble of Xin and Zhu (2012): see docs/method.md. For
    probabilities and error rates, use `st2e.select`.

    Parameters
    ----------
    data : path, table or matrix
        A file; a polars, pandas or Arrow table; or a matrix, whose columns are x0, x1, ... It may
        be sparse or memory-mapped: see docs/data.md.
    target : str, vector or tuple
        A column's name or a vector. For survival, (time, event) or (start, stop, event) of either.
    n_paths : int, default 1000
        The size of the ensemble. With `precision`, a ceiling.
    preset : str, default "auto"
        "paper" is the published method, and "sparse" is for few signals among many. "auto" chooses
        by the number of variables: see docs/presets.md. It supplies the defaults that follow.
    kappa : float or sequence of float, optional
        1 or more; a larger one tries fewer candidates in a step. A sequence is tuned over.
        "paper" tunes it, except under error control, and "sparse" takes 1.3.
    criterion : str, optional
        "aic", "aicc", "bic" or "ebic". "paper" takes "aic", and "sparse" takes "ebic".
    ebic_gamma : float, optional
        The γ of "ebic", which weights its extra penalty. "paper" takes 0.5, and "sparse" 0.8.
    group_fraction : float, default 0.5
        The paper's λ: the largest share of the variables that moves in one step.
    max_candidates : int, optional
        The cap on candidates in a step. "paper" takes 10,000, and "sparse" 5,000.
    screen : int or False, optional
        The number of variables that each path keeps by bootstrap screening (SIS). "paper" keeps
        n − 1 if there are more variables, and "sparse" takes False.
    threshold : str or float, optional
        Select above the "mean" importance, above the largest "gap", or above this importance.
        "paper" takes "mean", and "sparse" 0.5.
    max_false_positives : float, optional
        In place of `threshold`: select under this bound on the expected number of false selections.
    assumption : str, default "unimodal"
        That of the bound. "r-concave" assumes more, and selects more.
    exact : bool, default False
        Outside the linear family, fit every candidate of every step. By default a quadratic
        approximation settles the clear comparisons, far faster. `objective` is exact either way.
    **reading
        For a file, the options of `st2e.read_table`.

    Returns
    -------
    Ranking
        Its `importance` is the share of the paths that ended with each variable.

    Other Parameters
    ----------------
    family : str, default "auto"
        "gaussian", "binomial", "poisson", "negbinomial", "multinomial", "ordinal" or "cox". "auto"
        takes two distinct values as binomial, more labels as multinomial, a survival target as
        Cox, and other numbers as gaussian. See docs/families.md.
    formula : str, optional
        Such as "y ~ a * b + bs(age, df=4) + .", in place of `target`. Each term is a variable,
        and an interaction is only ever in a model with its main effects. See docs/formulas.md.
    event_value : str or float, optional
        The value that marks the event. Any other is censored, or is a binomial's other class.
    target_levels : sequence, optional
        The classes in order: an ordinal target's from the lowest, a multinomial's reference first.
    transform : str, optional
        "normal" replaces a gaussian target by its normal scores, for one that is skewed.
    strata : str, sequence of str or vector, optional
        For a Cox model: a column, several, or a vector. Each stratum has its own baseline hazard.
    include : sequence of str, optional
        Columns that are in every model, and so are not ranked.
    exclude : sequence of str, optional
        Columns to leave out.
    groups : dict, optional
        Columns that enter and leave as one variable, as a factor does: {"name": ["a", "b"]}.
    requires : dict, optional
        Variables that may only be in a model with others: {"ab": ["a", "b"]}.
    factors : sequence of str, optional
        Columns of numeric codes, to be taken as factors.
    references : dict or "declared", optional
        Factors' reference levels, as in {"arm": "placebo"}; or the first level that each one's
        type declares. By default, the first in the alphabet.
    weights, offset : str or vector, optional
        A column's name or a vector, with the meaning that they have in R.
    cluster : str or vector, optional
        Each of its levels, such as a patient or a centre, gets a random intercept. With
        `sampling_weights` it names the sampling units. See docs/designs.md.
    serial : str or vector, optional
        The rows' order in time, within any clusters, for AR(1) errors in a linear model.
    sampling_weights : str or vector, optional
        Survey or inverse-probability weights, whose scale does not matter.
    background : bool, matrix or path, optional
        In a linear model, True lets all the variables together also have small effects, which
        absorbs relatives and hidden batches. Or a kinship matrix, in the order of the rows.
    robust : bool or "auto", optional
        Huber's estimates in a linear model, or a dispersion for Poisson and binomial counts.
        "auto" uses them if a check calls for it. Only `select` has it as the default.
    missing : str, default "drop"
        "drop" incomplete rows, make "multiple" imputations of the predictors, "impute" their means,
        also "indicate" where they are missing, or raise an "error". See docs/data.md.
    imputations : int, default 20
        How many to make under missing="multiple".
    imputation : str or vector, optional
        The column that numbers your own imputations, stacked. Rows numbered 0 are left out.
    seed : int, optional
        Drawn if not given, and recorded in the result.
    n_threads : int, optional
        By default all that CPU affinity and container quotas allow. It never changes the result.
    progress : bool, optional
        A bar on standard error, by default on a terminal or in a notebook.
    keep_paths : bool, optional
        Keep each path's model, by default up to 200,000 paths and 25 million cells.
    precision : float, optional
        Run until every importance's standard error is below this. See docs/large-runs.md.
    max_seconds : float, optional
        Stop adding paths or chains this long after the call, and say what precision was reached.
    checkpoint : path, optional
        A file to save progress to, and to resume from.
    shard : tuple of int, optional
        (i, n), with i from 1: run that share of the paths, for `st2e.merge`.
    client : dask.distributed.Client or str, optional
        A Dask client, or a scheduler's address, to run on.

    Raises
    ------
    InputError, InputTypeError
        If the data or a setting cannot be used.

    Examples
    --------
    >>> result = st2e.rank(st2e.datasets.diabetes_path(), "y", seed=1)
    >>> sorted(result.selected)
    ['bmi', 'ltg', 'map', 'sex', 'tc']

    A matrix and a vector, of which the first, second and fifth columns matter:

    >>> drawn = st2e.datasets.make_benchmark(n=200, seed=1)
    >>> sorted(st2e.rank(drawn.X, drawn.y, preset="sparse", seed=1).selected)
    ['x0', 'x1', 'x4']
    """
    keywords = dict(locals())
    del keywords["data"], keywords["target"], keywords["reading"]
    method = Paths.checked(**{name: keywords.pop(name) for name in _SETTINGS})
    return run_method(method, data, target, keywords | reading)


@with_keywords_of(rank, *_SEARCH, *DATA_KEYWORDS, *_TUNING_RUN)
def tune(data: Any, target: Any = None, **keywords: Any) -> Tuning:
    """Find the kappa at which the ensemble is most diverse, without running the ensemble.

    Parameters
    ----------
    data, target
        As in `st2e.rank`.
    kappa : sequence of float, optional
        The values to try, in place of the usual ones.
    **keywords
        Those under Other Parameters and, for a file, the options of `st2e.read_table`.

    Returns
    -------
    Tuning
        The chosen `kappa`, and the `table` of those tried.

    Examples
    --------
    >>> st2e.tune(st2e.datasets.diabetes_path(), "y", kappa=[1.1, 8], seed=1).kappa
    8.0
    """
    request = Request.sort("tune", data, target, keywords, _SEARCH, _TUNING_RUN)
    method = Paths.checked(**{name: keywords.get(name) for name in _SETTINGS})
    seed = request.options.draw_seed()
    with collecting() as cautions:
        design = request.design()
        with request.loaded(design, method.needs(design), method) as settled:
            recipe = method.recipe(settled.engine, seed, always_tune=True)
    assert recipe.kappa is not None
    return Tuning(recipe.kappa, seed, recipe.tuning, cautions, design.family.is_least_squares)
