"""Multiple imputation by chained equations, with predictive mean matching.

Each incomplete variable in turn is regressed on the other columns and on the target. Coefficients
are drawn from their posterior, and a row with a gap copies one of the five observed rows whose
prediction is nearest its own (van Buuren, 2018, section 3.4). A variable of several columns, such
as a factor or a spline, is matched on its canonical variates, and copies them all from one row.

A candidate may be unrelated to the target, and imputing it from the target would then add a chance
association of its own. So the target's coefficients have a spike at 0, as the candidate's has.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from st2e._data.frame import Floats, Integers

# Sweeps before the first imputation, and from one to the next.
_WARM_UP, _THINNING = 10, 3
_DONORS, _MOST_VARIATES = 5, 4
# A regression has at most so many columns, and at least so many rows for each.
_MOST_PREDICTORS, _ROWS_EACH = 80, 3
_RIDGE = 1e-5
# That a candidate is related to the target. BIC stands in for the Bayes factor.
_PRIOR_ODDS = 1.0
# As a share of the predictions' spread. It gives tied rows different donors.
_JITTER = 0.05


def donors(
    values: Floats,
    variables: Sequence[Integers],
    always: Integers,
    target: Floats,
    design: Floats,
    cluster: Integers | None,
    count: int,
) -> Iterator[list[Integers]]:
    """For each imputation and variable: the row that each row takes its value from.

    `values` has a row for each column, and NaN in those of the incomplete `variables`. The columns
    in `always` are no candidates. They, and the rows of `target` and of `design`, are in every
    regression that has room for them.
    """
    # Fixed, so that shards, checkpoints and refits all meet the same imputations.
    rng = np.random.default_rng(0)
    if cluster is not None:
        target = np.vstack([target, _means(target, cluster)[:, cluster]])
    width, table = len(values), _standardised(np.vstack([values, design, target]))
    gaps, known = np.isnan(table), np.nan_to_num(table)
    equations = [_Equation(table, own, cluster) for own in variables]
    with_outcome = np.abs(known @ known[width:].T).max(axis=1, initial=0)
    with_outcome[always], with_outcome[width:] = 2 * table.shape[1], 3 * table.shape[1]
    # Of variables that are missing together, each is drawn given the earlier ones alone.
    later: dict[bytes, list[int]] = {}
    for equation in reversed(equations):
        barred = later.setdefault(gaps[equation.own[0]].tobytes(), [])
        barred += equation.own.tolist()
        is_candidate = equation.own[0] not in always
        equation.choose(known, with_outcome, barred, len(table) - len(target) * is_candidate)
    for equation in equations:
        equation.copy(table, rng.choice(equation.observed, len(equation.missing)))
    for sweep in range(1, _WARM_UP + _THINNING * (count - 1) + 1):
        for equation in equations:
            equation.copy(table, equation.draw(table, rng))
        if sweep >= _WARM_UP and (sweep - _WARM_UP) % _THINNING == 0:
            yield [equation.source for equation in equations]


class _Equation:
    """One variable's. Its units are the rows, or the clusters if it is constant within them."""

    def __init__(self, table: Floats, own: Integers, cluster: Integers | None) -> None:
        self.own, self._values = own, table[own]
        is_seen = ~np.isnan(self._values[0])
        self._rows = self._unit = self.source = np.arange(len(is_seen))
        self._cluster, self._neighbours = None, np.zeros((0, len(is_seen)))
        if cluster is not None:
            seen, rows = np.flatnonzero(is_seen), np.full(cluster.max() + 1, -1)
            rows[cluster[seen]] = seen
            is_constant = (self._values[:, seen] == self._values[:, rows[cluster[seen]]]).all()
            if is_constant and len(seen) > np.count_nonzero(rows >= 0):
                self._cluster, self._unit, self._rows, is_seen = cluster, cluster, rows, rows >= 0
            else:
                # The mean of the cluster's other rows, shrunk as if by one more row at 0.
                known, sizes = np.nan_to_num(self._values[:_MOST_VARIATES]), np.bincount(cluster)
                others = (_means(known, cluster) * sizes)[:, cluster] - known
                self._neighbours = others / (np.bincount(cluster, is_seen)[cluster] - is_seen + 1)
        self.observed, self.missing = np.flatnonzero(is_seen), np.flatnonzero(~is_seen)

    def choose(self, known: Floats, with_outcome: Floats, barred: list[int], sure: int) -> None:
        """If there is no room for all, those most correlated with it or with the target.

        Those after the first `sure` have the spike.
        """
        merit = np.maximum(np.abs(known @ known[self.own].T).max(axis=1), with_outcome)
        merit[barred] = -1
        room = min(_MOST_PREDICTORS, len(self.observed) // _ROWS_EACH, int((merit >= 0).sum()))
        self._predictors = np.sort(np.argsort(-merit.astype(np.float32), kind="stable")[:room])
        self._doubted = int(np.count_nonzero(self._predictors >= sure))

    def copy(self, table: Floats, chosen: Integers) -> None:
        rows = self._rows.copy()
        rows[self.missing] = self._rows[chosen]
        self.source = rows[self._unit]
        table[self.own] = self._values[:, self.source]

    def draw(self, table: Floats, rng: np.random.Generator) -> Integers:
        """An observed unit for each missing one."""
        from scipy.spatial import cKDTree

        x = np.vstack([np.ones(table.shape[1]), self._neighbours, table[self._predictors]])
        x = x if self._cluster is None else _means(x, self._cluster)
        seen, count = x[:, self.observed], len(self.observed)
        root = np.linalg.inv(np.linalg.cholesky(seen @ seen.T + _RIDGE * count * np.eye(len(x))))
        y = self._values[:, self._rows[self.observed]]
        y = y - y.mean(axis=1, keepdims=True)
        effects, df = root @ (seen @ y.T), max(count - len(x), 1)
        effects = effects @ _variates(effects, y @ y.T, df)
        drawn = effects + rng.normal(size=effects.shape) * np.sqrt(df / rng.chisquare(df))
        # The root is triangular, so the last effects are what the last predictors add.
        last, variates = slice(len(x) - self._doubted, None), effects.shape[1]
        gain = (effects[last] ** 2).sum() - variates * (self._doubted - 1 + np.log(count))
        if gain / 2 + np.log(_PRIOR_ODDS) < rng.logistic():
            effects[last] = drawn[last] = 0
        offered, wanted = seen.T @ (root.T @ effects), x[:, self.missing].T @ (root.T @ drawn)
        jitter = _JITTER * offered.std(axis=0) + 1e-3
        offered, wanted = (one + jitter * rng.normal(size=one.shape) for one in (offered, wanted))
        nearest = cKDTree(offered).query(wanted, range(1, min(_DONORS, count) + 1))[1]
        picks = rng.integers(nearest.shape[1], size=len(wanted))
        return np.asarray(self.observed[nearest[np.arange(len(wanted)), picks]])


def _variates(effects: Floats, squares: Floats, df: int) -> Floats:
    """The best predicted combinations of the columns, each with a residual variance of 1."""
    from scipy.linalg import eigh

    explained = effects.T @ effects
    residual = (squares - explained) / df + 1e-6 * np.eye(len(squares))
    if len(squares) == 1:
        return np.asarray(residual**-0.5)
    vectors = eigh(explained, residual)[1][:, -_MOST_VARIATES:]
    # Their signs are the library's choice, which must not show in the draws.
    return np.asarray(vectors * np.sign(np.sqrt(np.arange(1, len(vectors) + 1)) @ vectors))


def _standardised(table: Floats) -> Floats:
    # R's NA is a signalling NaN, which np.nanmax does not always skip.
    table = np.where(np.isnan(table), np.nan, table)
    table /= np.maximum(np.nanmax(np.abs(table), axis=1, keepdims=True), 1e-300)
    table -= np.nanmean(table, axis=1, keepdims=True)
    return np.asarray(table / np.maximum(np.nanstd(table, axis=1, keepdims=True), 1e-12))


def _means(table: Floats, cluster: Integers) -> Floats:
    return np.array([np.bincount(cluster, row) for row in table]) / np.bincount(cluster)
