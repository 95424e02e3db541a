"""Whether a column's effect is clearly curved, by a score test of its square and its cube."""

from __future__ import annotations

from itertools import compress

import numpy as np

from st2e._cautions import listed
from st2e._data.frame import Integers
from st2e._design.curves import straight_columns
from st2e._design.design import Design
from st2e._noise.checks.residuals import Residuals, bar, normal_score
from st2e._noise.groups import whitened

# Values are clipped at so many standard deviations, so that no few rows decide.
_CLIP = 2.5
# The share of the noise that a curve must explain for it to matter.
_HARMFUL_SHARE = 0.01
_MOST_NAMED = 10
# So many columns are tested in full, from this rough chi-squared statistic.
_MOST_TESTED, _WORTH_TESTING = 12, 5.0


def curved_columns(residuals: Residuals) -> dict[str, float]:
    """The clearest first, each with the share of the noise that its curve explains."""
    design, fit = residuals.design, residuals.fit
    likeliest = residuals.columns[_likeliest(residuals)]
    is_open = np.isin(residuals.columns, straight_columns(design, likeliest))
    if not is_open.any():
        return {}
    x = np.clip(residuals.values[is_open], -_CLIP, _CLIP).astype(np.float64)
    square = x * x
    powers = whitened(design.response, np.stack([np.ones_like(x), x, square, square * x], axis=1))
    statistics = np.zeros(len(x))
    for residual in fit.residual / np.sqrt(np.mean(fit.residual**2)):
        # With its own squares as the variance, neither uneven spread nor an outlier is a curve.
        terms = powers * residual
        scores = terms.sum(axis=2)[..., None]
        variances = terms @ terms.swapaxes(1, 2)
        ridge = 1e-4 * len(residual) + 1e-12 * np.trace(variances, axis1=1, axis2=2)
        variances += ridge[:, None, None] * np.eye(4)
        statistics += (np.linalg.solve(np.linalg.cholesky(variances), scores)[:, 2:, 0] ** 2).sum(1)
    df = 2 * len(fit.residual)
    is_clear = normal_score(statistics / df, df) > bar(len(residuals.columns))
    shares = (statistics - df) / design.family.effective_n(design.response)
    is_clear &= shares > _HARMFUL_SHARE
    names = [design.columns.labels[column] for column in residuals.columns[is_open].tolist()]
    found = sorted(compress(zip((-shares).tolist(), names, strict=True), is_clear))
    return {name: -share for share, name in found}


def _likeliest(residuals: Residuals) -> Integers:
    """Among the checked columns, by the same test as if each were normal; and the pilot's."""
    x, pearson = np.clip(residuals.values, -_CLIP, _CLIP), residuals.pearson.astype(np.float32)
    pearson = (pearson - pearson.mean(axis=1, keepdims=True)).T
    line, power = x @ pearson, x * x
    even = power @ pearson
    power *= x
    rough = (even**2 / 1.5 + (power @ pearson - 2.6 * line) ** 2 / 3).sum(axis=1)
    best = np.argsort(-rough, kind="stable")[:_MOST_TESTED]
    return np.union1d(
        best[rough[best] > _WORTH_TESTING * x.shape[1]], np.flatnonzero(residuals.in_pilot)
    )


def described(design: Design, names: list[str], takes_curves: bool) -> str | None:
    if not names:
        return None
    several = len(names) > 1
    remedy = f"give curves={names[:_MOST_NAMED]!r} to st2e.select"
    if takes_curves:
        remedy = f"give curves={names[:_MOST_NAMED]!r}, or curves=True for every number"
    return (
        f"The effect{'s' * several} of {listed(names, _MOST_NAMED)} {'are' if several else 'is'} "
        "clearly curved. A straight line can miss such a variable, or let others stand in for its "
        f"bend. To allow for that, {remedy}; or put a spline such as ns(x, df=4) in a formula."
    )
