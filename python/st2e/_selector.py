"""The scikit-learn face of `st2e.rank` and `st2e.select`."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from numbers import Integral
from typing import Any, cast

import numpy as np
import polars as pl
from numpy.typing import NDArray

import st2e
from st2e._api.ranking import Ranking
from st2e._cautions import listed
from st2e._design.columns import term_widths
from st2e._errors import InputError, InputTypeError, import_extra
from st2e._formula.parse import has_response
from st2e._memory import require_memory
from st2e._methods import registry
from st2e._result.rule import given_rule, make_rule

import_extra("sklearn", "sklearn", "ST2ESelector")

from sklearn.base import BaseEstimator  # noqa: E402
from sklearn.feature_selection import SelectorMixin  # noqa: E402
from sklearn.utils import _safe_indexing, check_consistent_length, indexable  # noqa: E402
from sklearn.utils.validation import check_is_fitted, validate_data  # noqa: E402


class ST2ESelector(SelectorMixin, BaseEstimator):  # type: ignore[misc]
    """Select features for scikit-learn, with `st2e.rank` or `st2e.select`: see docs/sklearn.md.

    Parameters
    ----------
    n_paths, preset, kappa, criterion, ebic_gamma, group_fraction, max_candidates, screen, exact
        The search, as in `st2e.rank`. Here and below, None means st2e's default.
    threshold, max_false_positives, assumption, precision, max_seconds, keep_paths
        The selection and the run, as in `st2e.rank`.
    family, event_value, target_levels, strata, include, exclude, groups, requires, factors, missing
        The data, as in `st2e.rank`. An array's columns are named x0, x1, ...
    cluster, serial, sampling_weights, robust, background, imputations, references
        The design, as in `st2e.rank`. The first three name columns of X, which are not kept.
    formula : str, optional
        The terms, as in "~ a * b + log(c)". `transform` keeps the columns that the selected
        terms read, and each column has the importance of its best term.
    target_transform : str, optional
        The `transform` of `st2e.rank`, which here is the name of a method.
    method : str, optional
        "st2e" runs `st2e.rank`, as does None, and "calibrated" runs `st2e.select`.
    fdr, coverage, expected_signals, prior_weights, chain_length, curves, exposure
        As in `st2e.select`, for that method.
    top : int, optional
        Select this many variables, in place of `threshold`. A group counts once, and
        included columns come on top.
    random_state : int, RandomState or Generator, optional
        An int is the `seed` of `st2e.rank`.
    n_jobs : int, optional
        Threads; None and -1 mean all that are allowed. It never changes the result.

    Attributes
    ----------
    ranking_ : Ranking
        The full result, with standard errors, cautions and plots.
    feature_importances_ : ndarray of shape (n_features_in_,)
        A column in a group has the group's importance, an included one 1, and one left out 0.
    support_ : ndarray of shape (n_features_in_,)
        The columns that `transform` keeps: those selected and those included.

    Examples
    --------
    >>> from sklearn.linear_model import LinearRegression
    >>> from sklearn.pipeline import make_pipeline
    >>> drawn = st2e.datasets.make_benchmark(n=200, seed=1)
    >>> selector = st2e.ST2ESelector(method="calibrated", fdr=0.05, random_state=1)
    >>> model = make_pipeline(selector, LinearRegression()).fit(drawn.X, drawn.y)
    >>> selector.get_support(indices=True).tolist()
    [0, 1, 4]
    """

    # The name in pickles, which must outlive this module's.
    __module__ = "st2e"

    def __init__(
        self,
        n_paths: int | None = None,
        *,
        preset: str | None = None,
        kappa: float | Sequence[float] | None = None,
        criterion: str | None = None,
        ebic_gamma: float | None = None,
        group_fraction: float | None = None,
        max_candidates: int | None = None,
        screen: int | bool | None = None,
        threshold: str | float | None = None,
        top: int | None = None,
        max_false_positives: float | None = None,
        family: str | None = None,
        include: Sequence[str] | None = None,
        exclude: Sequence[str] | None = None,
        groups: Mapping[str, Sequence[str]] | None = None,
        missing: str | None = None,
        strata: str | Sequence[str] | None = None,
        event_value: str | float | None = None,
        target_levels: Sequence[str | float] | None = None,
        precision: float | None = None,
        keep_paths: bool | None = None,
        random_state: int | np.random.RandomState | np.random.Generator | None = None,
        n_jobs: int | None = None,
        method: str | None = None,
        fdr: float | None = None,
        coverage: float | None = None,
        expected_signals: float | None = None,
        chain_length: int | None = None,
        formula: str | None = None,
        requires: Mapping[str, Sequence[str]] | None = None,
        factors: Sequence[str] | None = None,
        assumption: str | None = None,
        target_transform: str | None = None,
        exact: bool | None = None,
        cluster: str | None = None,
        serial: str | None = None,
        sampling_weights: str | None = None,
        robust: bool | str | None = None,
        curves: bool | Sequence[str] | None = None,
        imputations: int | None = None,
        exposure: str | None = None,
        references: Mapping[str, Any] | str | None = None,
        prior_weights: Any = None,
        background: Any = None,
        max_seconds: float | None = None,
    ) -> None:
        self.n_paths = n_paths
        self.preset = preset
        self.kappa = kappa
        self.criterion = criterion
        self.ebic_gamma = ebic_gamma
        self.group_fraction = group_fraction
        self.max_candidates = max_candidates
        self.screen = screen
        self.threshold = threshold
        self.top = top
        self.max_false_positives = max_false_positives
        self.family = family
        self.include = include
        self.exclude = exclude
        self.groups = groups
        self.missing = missing
        self.strata = strata
        self.event_value = event_value
        self.target_levels = target_levels
        self.precision = precision
        self.keep_paths = keep_paths
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.method = method
        self.fdr = fdr
        self.coverage = coverage
        self.expected_signals = expected_signals
        self.chain_length = chain_length
        self.formula = formula
        self.requires = requires
        self.factors = factors
        self.assumption = assumption
        self.target_transform = target_transform
        self.exact = exact
        self.cluster = cluster
        self.serial = serial
        self.sampling_weights = sampling_weights
        self.robust = robust
        self.curves = curves
        self.references = references
        self.exposure = exposure
        self.imputations = imputations
        self.prior_weights = prior_weights
        self.background = background
        self.max_seconds = max_seconds

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A parameter that is newer than the pickle takes its default.
        super().__setstate__(ST2ESelector().get_params() | state)

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> ST2ESelector:
        """Rank the columns of X.

        Parameters
        ----------
        X : table or matrix
            The features. In a table, text, categories and booleans are factors.
        y : vector or tuple
            The target. For survival, (time, event) or (start, stop, event).
        sample_weight : vector, optional
            Whole numbers count rows. Any others are R's `weights`.

        Returns
        -------
        ST2ESelector
            Itself.

        Examples
        --------
        >>> drawn = st2e.datasets.make_benchmark(n=200, seed=1)
        >>> selector = st2e.ST2ESelector(top=3, random_state=1).fit(drawn.X, drawn.y)
        >>> sorted(selector.ranking_.selected)
        ['x0', 'x1', 'x4']
        """
        if y is None:
            raise InputError("ST2ESelector requires y to be passed, but the target y is None.")
        if isinstance(y, str) or isinstance(sample_weight, str):
            # A target among the columns of X would flow on through the pipeline.
            raise InputTypeError("ST2ESelector takes y and sample_weight as vectors, not names.")
        if has_response(self.formula):
            raise InputError("ST2ESelector gets y from fit, so its formula must begin with ~.")
        function = _function(self.method)
        given_rule({"fdr": self.fdr, "top": self.top})
        make_rule(self.threshold, self.top, self.max_false_positives)
        # Tables go in as they are, so that text and categories stay factors.
        is_table = hasattr(X, "columns")
        X = validate_data(
            self,
            X,
            skip_check_array=is_table,
            accept_sparse=("csr", "csc", "coo"),
            ensure_all_finite="allow-nan" if self._takes_nan() else True,
            ensure_min_samples=2,
        )
        keywords = self.get_params(deep=False)
        top, _ = keywords.pop("top"), keywords.pop("method")
        keywords["seed"] = _seed(keywords.pop("random_state"))
        keywords["transform"] = keywords.pop("target_transform")
        keywords["n_threads"] = _threads(keywords.pop("n_jobs"))
        weights = (
            np.full(X.shape[0], sample_weight) if np.isscalar(sample_weight) else sample_weight
        )
        # Copies of a row would fall in both halves of a split, which must be independent.
        is_split = self.max_false_positives is not None or function is st2e.stability_selection
        # In a series they would also share one time, and a kinship matrix would lack them.
        if not is_split and self.serial is None and isinstance(self.background, bool | None):
            X, y, weights = _counted(X, y, weights)
        keywords["weights"] = weights
        given = {name: value for name, value in keywords.items() if value is not None}
        ranking = function(X, y, progress=False, **given)
        self.ranking_ = ranking if top is None else ranking.select(top=top)
        self.feature_importances_, self.support_ = _by_column(self.ranking_, self.n_features_in_)
        return self

    def transform(self, X: Any) -> Any:
        """Keep the selected and the included columns.

        Parameters
        ----------
        X : table or matrix
            With the columns that `fit` was given.

        Returns
        -------
        matrix or table
            As `set_output` says.

        Examples
        --------
        >>> drawn = st2e.datasets.make_benchmark(n=200, seed=1)
        >>> selector = st2e.ST2ESelector(top=3, random_state=1).fit(drawn.X, drawn.y)
        >>> selector.transform(drawn.X).shape
        (200, 3)
        """
        kept = super().transform(X)
        if not (hasattr(X, "columns") and hasattr(kept, "columns")):
            return kept
        # scikit-learn goes through numpy, which turns columns of mixed types into objects.
        places, to_polars = self.get_support(indices=True).tolist(), isinstance(kept, pl.DataFrame)
        if isinstance(X, pl.DataFrame):
            return X[:, places] if to_polars else X[:, places].to_pandas()
        return pl.from_pandas(X.iloc[:, places]) if to_polars and hasattr(X, "iloc") else kept

    def _get_support_mask(self) -> NDArray[np.bool_]:
        check_is_fitted(self, "support_")
        return self.support_

    def _takes_nan(self) -> bool:
        return self.missing != "error"

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = self._takes_nan()
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _counted(X: Any, y: Any, weights: Any) -> tuple[Any, Any, Any]:
    """In scikit-learn a weight of k stands for k rows. In R's linear model it does not."""
    counts = np.asarray(weights)
    if counts.dtype.kind not in "biuf" or counts.shape != X.shape[:1] or not counts.any():
        return X, y, weights
    if not (np.isfinite(counts) & (counts >= 0) & (counts == np.floor(counts))).all():
        return X, y, weights
    targets = y if isinstance(y, tuple) and len(y) in (2, 3) else (y,)
    check_consistent_length(X, *targets)
    total = int(counts.sum(dtype=np.float64))
    require_memory(8 * total * (X.shape[1] + 2), f"Counting sample_weight as {total:,} rows")
    rows = np.repeat(np.arange(len(counts)), counts.astype(np.int64))
    targets = tuple(_safe_indexing(part, rows) for part in indexable(*targets))
    X = _safe_indexing(indexable(X)[0], rows)
    return X, targets if len(targets) > 1 else targets[0], None


def _by_column(ranking: Ranking, width: int) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """From variables to the columns of X, by position: names may have been changed or grouped."""
    design = ranking._design
    assert design is not None
    origin = np.repeat(design.positions, term_widths(design.encoder.terms))
    forced, searched = np.split(origin, [design.columns.forced])
    variable = np.repeat(np.flatnonzero(design.searched), design.columns.widths)
    total = width + len(design.sources)
    importance, support = np.zeros(total), np.zeros(total, dtype=bool)
    importance[forced], support[forced] = 1.0, True
    importance[searched], support[searched] = (
        ranking.importance[variable],
        ranking.support[variable],
    )
    for position, sources in design.sources.items():
        importance[sources] = np.maximum(importance[sources], importance[position])
        support[sources] |= support[position]
    return importance[:width], support[:width]


def _function(method: object) -> Callable[..., Ranking]:
    entry = registry.DEFAULT if method is None else registry.find(str(method))
    if entry is None or entry.load is None:
        names = listed(one.name for one in registry.ensembles())
        raise InputError(f"method must be one of {names}, not {method!r}.")
    return cast("Callable[..., Ranking]", getattr(st2e, entry.function))


def _seed(random_state: Any) -> Any:
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31 - 1))
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(2**31 - 1))
    return random_state


def _threads(n_jobs: Any) -> int | None:
    if n_jobs is None:
        return None
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, Integral) or n_jobs == 0:
        raise InputError(f"n_jobs must be a whole number other than 0, not {n_jobs!r}.")
    if n_jobs == -1:
        return None
    if int(n_jobs) > 0:
        return int(n_jobs)
    # scikit-learn's convention: -2 is all but one.
    joblib = import_extra("joblib", "sklearn", "ST2ESelector")
    return max(int(joblib.cpu_count()) + 1 + int(n_jobs), 1)
