"""The other methods that the paper compares with ST2E."""

from __future__ import annotations

from typing import Any

from st2e._api.docstrings import with_keywords_of
from st2e._api.rank import rank
from st2e._api.ranking import Ranking
from st2e._api.run import run_method
from st2e._cautions import collecting
from st2e._checks import check_choice
from st2e._engine import Needs
from st2e._errors import InputError
from st2e._methods.classical.search import Stepwise, search
from st2e._methods.criteria import check_criterion
from st2e._methods.genetic.method import Genetic
from st2e._methods.random_lasso.method import RandomLasso
from st2e._methods.stability.method import Stability
from st2e._run.request import DATA_KEYWORDS, RUN_KEYWORDS, Request

_STEPWISE_RUN = ("n_threads", "progress")


@with_keywords_of(rank, *DATA_KEYWORDS, *RUN_KEYWORDS)
def pga(
    data: Any,
    target: Any = None,
    *,
    generations: int | None = None,
    population: int | None = None,
    criterion: str = "aic",
    threshold: str | float | None = None,
    **keywords: Any,
) -> Ranking:
    """Rank variables with the parallel genetic algorithm of Zhu and Chipman (2006).

    It is for linear regression.

    Parameters
    ----------
    data, target
        As in `st2e.rank`.
    generations : int, optional
        How long each universe evolves. By default, half the time that pilots take to converge.
    population : int, optional
        The models in a universe. By default, as many as there are variables.
    criterion : str, default "aic"
        Or "aicc", "bic" or "ebic".
    threshold : str or float, default "mean"
        Or "gap", or an importance to select above.
    n_paths : int, default 1000
        The number of universes.
    **keywords
        Those under Other Parameters and, for a file, the options of `st2e.read_table`.

    Returns
    -------
    Ranking
        Its `importance` is each variable's mean frequency in the last populations.

    Examples
    --------
    >>> "bmi" in st2e.pga(st2e.datasets.diabetes_path(), "y", n_paths=200, seed=1).selected
    True
    """
    method = Genetic.checked(generations, population, criterion, threshold)
    return run_method(method, data, target, keywords)


@with_keywords_of(rank, *DATA_KEYWORDS, *RUN_KEYWORDS)
def stability_selection(
    data: Any,
    target: Any = None,
    *,
    lambda_min: float | None = None,
    weakness: float = 0.5,
    threshold: str | float | None = None,
    **keywords: Any,
) -> Ranking:
    """Rank variables by stability selection with the randomised lasso.

    It is for linear regression.

    Parameters
    ----------
    data, target
        As in `st2e.rank`.
    lambda_min : float, optional
        The smallest penalty: λ in RSS / 2n + λ‖β‖₁, for predictors of unit variance and the target
        in its own units. By default it keeps about sqrt(0.8 p) variables.
    weakness : float, default 0.5
        Each variable's penalty is divided by a uniform draw from this to 1.
    threshold : str or float, default 0.6
        The importance that selects, or "mean" or "gap".
    n_paths : int, default 1000
        The number of half-samples.
    **keywords
        Those under Other Parameters and, for a file, the options of `st2e.read_table`.

    Returns
    -------
    Ranking
        Its `importance` is each variable's highest frequency at any penalty from `lambda_min` up.

    Examples
    --------
    >>> result = st2e.stability_selection(st2e.datasets.diabetes_path(), "y", n_paths=200, seed=1)
    >>> sorted(result.selected[:2])
    ['bmi', 'ltg']
    """
    return run_method(Stability.checked(lambda_min, weakness, threshold), data, target, keywords)


@with_keywords_of(rank, *DATA_KEYWORDS, *RUN_KEYWORDS)
def random_lasso(
    data: Any,
    target: Any = None,
    *,
    q1: int | None = None,
    q2: int | None = None,
    penalty: float | None = None,
    adaptive: bool = False,
    threshold: str | float | None = None,
    **keywords: Any,
) -> Ranking:
    """Rank variables with the random lasso of Wang, Nan, Rosset and Zhu (2011).

    It is for linear regression. Lassos on bootstrap samples draw variables at random, and then in
    proportion to that first step's result.

    Parameters
    ----------
    data, target
        As in `st2e.rank`.
    q1, q2 : int, optional
        The variables that a lasso draws in each step. By default they are cross-validated.
    penalty : float, optional
        On the scale of `st2e.stability_selection`. By default it is cross-validated.
    adaptive : bool, default False
        Whether the second step divides each variable's penalty by its result in the first.
    threshold : str or float, optional
        The importance to select above, by default sd(target) / n; or "mean" or "gap".
    n_paths : int, default 1000
        The number of lassos in the second step.
    **keywords
        Those under Other Parameters and, for a file, the options of `st2e.read_table`.

    Returns
    -------
    Ranking
        Its `importance` is the size of each variable's mean coefficient in the second step.

    Examples
    --------
    >>> result = st2e.random_lasso(st2e.datasets.diabetes_path(), "y", n_paths=200, seed=1)
    >>> sorted(result.selected[:2])
    ['bmi', 'ltg']
    """
    method = RandomLasso.checked(q1, q2, penalty, adaptive, threshold)
    return run_method(method, data, target, keywords)


@with_keywords_of(rank, *DATA_KEYWORDS, *_STEPWISE_RUN)
def stepwise(
    data: Any,
    target: Any = None,
    *,
    criterion: str = "aic",
    direction: str = "both",
    **keywords: Any,
) -> Stepwise:
    """Select variables by one classical stepwise search, as R's `step` does, for any family.

    Parameters
    ----------
    data, target
        As in `st2e.rank`.
    criterion : str, default "aic"
        Or "aicc", "bic" or "ebic".
    direction : str, default "both"
        "both" and "forward" start from no variables, and "backward" from all of them.
    **keywords
        Those under Other Parameters and, for a file, the options of `st2e.read_table`.

    Returns
    -------
    Stepwise
        The `selected` variables, and the `table` of steps.

    Examples
    --------
    >>> st2e.stepwise(st2e.datasets.diabetes_path(), "y").selected
    ['bmi', 'ltg', 'map', 'tc', 'sex', 'ldl']
    """
    criterion = check_criterion(criterion)
    direction = check_choice(direction, "direction", ("both", "forward", "backward"))
    request = Request.sort("stepwise", data, target, keywords, run=_STEPWISE_RUN)
    with collecting() as cautions:
        design = request.design()
        if design.imputations is not None:
            raise InputError(
                "Multiple imputations are for st2e.select and st2e.rank, not stepwise."
            )
        with request.loaded(design, Needs(rows=False, crossed=len(design.response.y))) as loaded:
            return search(loaded.engine, criterion, direction, cautions)
