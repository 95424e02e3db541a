"""How well the correlations fit the z-scores, and the allowance for what does not.

An error Δ in a variant's correlation with a signal of size λ leaves Δλ unexplained, which looks
like another signal. So with an outside panel the variance of z grows with the signals, a ridge is
added to the correlations, and close variants may not both be signals.
See "Summary statistics" in docs/method.md.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from st2e._data.frame import Floats
from st2e._summary.neighbours import Neighbours
from st2e._summary.stepwise import Scores

# These were chosen on the scoreboard's tuning seeds. Genotypes are not normal, so their
# correlations vary more than those of normal variables.
_HEAVY_TAILS = 1.15
_CLOSEST = 0.9
# The ridge, times the panel's size; and the most that errors in the z-scores add to it.
_RIDGE_TIMES_PEOPLE, _MOST_LEARNT_RIDGE = 15.0, 0.1
# What the variance of z gains for each unit of the errors' variance, and the most for a unit of χ².
_PER_ERROR, _MOST_GROWTH = 5.0, 0.03
# A panel does not fit if the errors' variance is above both of these, the first over its size.
_UNFIT_TIMES_PEOPLE, _UNFIT = 15.0, 0.01
# Its size alone gives errors of about this share of that limit, which are not counted twice.
_USUAL_SHARE = 0.3
# The variance of z rises to the first multiple of the mean χ² that the signals leave. For a panel
# that fits, it does so only if that is over the second multiple of what it was.
_SCATTER, _ROOM = 1.25, 2.3
# In the study's own people: the least ridge, and what rounding may do to z² and to an eigenvalue.
_LEAST_RIDGE, _ROUNDING, _MOST_DEFICIT = 1e-6, 1e-3, 0.01
# There a residual's χ² has a mean of one, and hardly ever passes this.
_NEVER = 25.0
# A contradiction is a residual of at least this, whose χ² is above the second, or the third if
# another sign would mend it. A tenth of the predicted z counts as a standard error.
_LEAST_RESIDUAL, _IF_ERROR, _IF_SIGN, _RELATIVE_ERROR = 4.0, 36.0, 16.0, 0.1
# A signal would explain it too, but not one of over this size and this multiple of the highest z.
_LARGE_SIGNAL, _TIMES_HIGHEST = 15.0, 1.5
_MOST_CONTRADICTIONS = 200


@dataclass(frozen=True)
class Contradiction:
    variant: int
    expected: float
    # "sign reversed", "left out" or "kept".
    remedy: str


@dataclass(frozen=True)
class Fit:
    # With the signs that were reversed, and with what was expected of those that are left out.
    scores: Scores
    members: list[int]
    pairs: list[list[int]]
    contradictions: list[Contradiction]
    # None if the correlations are the study's own.
    panel_size: int | None = None
    error_variance: float = 0.0
    inflation: float = 1.0
    is_unfit: bool = False
    is_indefinite: bool = False


def fit_to(matrix: Floats, z: Floats, people: int, panel_size: int | None, assumed: int) -> Fit:
    """Each z is the variant's correlation with the trait, times the root of `people` less one.

    Without a `panel_size` the correlations are the study's own, or else those of `assumed` people.
    """
    near = Neighbours.of(matrix, z)
    mended, found = _contradictions(matrix, near, z, panel_size or assumed)
    if panel_size is None and near.deficit <= _MOST_DEFICIT:
        fit = _as_the_study(matrix, mended, people, near, found)
        as_given = _as_the_study(matrix, z, people, near, []) if found else None
        # Two real signals of opposite signs look like one wrong sign.
        if as_given is not None and (fit is None or len(as_given.members) <= len(fit.members) + 2):
            kept = [
                replace(one, remedy="kept") for one in found if z[one.variant] * one.expected < 0
            ]
            return replace(as_given, contradictions=kept)
        if fit is not None:
            return fit
    size = panel_size or assumed
    return _as_outside(matrix, mended, near.in_other_people(size), size, found)


def _as_the_study(
    matrix: Floats, z: Floats, people: int, near: Neighbours, found: list[Contradiction]
) -> Fit | None:
    """None if these z-scores cannot have come from people with these correlations."""
    scores = Scores(matrix, z, _LEAST_RIDGE + near.deficit, growth=-1 / (people - 1))
    members, pairs = scores.stepwise(near)
    left, _, explained = scores.given(members)
    squares = near.residuals(left) ** 2
    squares[[one.variant for one in found]] = 0
    chi_squares = squares / (near.unexplained + _ROUNDING * near.squares / _NEVER)
    has_far_ones = (chi_squares > _NEVER).sum() >= max(2, 0.01 * len(z))
    is_scattered = chi_squares.clip(max=_NEVER).mean() > 1.3 + 5 * np.sqrt(2 / len(z))
    if explained > people - 1 or has_far_ones or is_scattered:
        return None
    # Near-copies explain any difference, but only by effects that are out of all proportion.
    if members and np.abs(scores.effects(members)).max() > 30 * max(np.abs(z).max(), 5):
        return None
    excess = (squares - _NEVER * near.unexplained) / near.squares
    ridge = scores.ridge + 10 * float(np.maximum(excess, 0).mean())
    return Fit(replace(scores, ridge=ridge), members, pairs, found)


def _as_outside(
    matrix: Floats, z: Floats, near: Neighbours, size: int, found: list[Contradiction]
) -> Fit:
    errors, least = near.error_variance(z, 0.98), _RIDGE_TIMES_PEOPLE / size + near.deficit / 2
    rough = Scores(matrix, z, least + min(errors, _MOST_LEARNT_RIDGE), _CLOSEST, _MOST_GROWTH / 3)
    explained = max(rough.given(rough.stepwise()[0])[2], float((z**2).max()), 1.0)
    limit = max(_UNFIT_TIMES_PEOPLE / size, _UNFIT) * (1 + 2 * explained / size)
    is_unfit, excess = errors > limit, max(errors - _USUAL_SHARE * limit, 0)
    growth = _HEAVY_TAILS / size + min(_PER_ERROR * excess / explained, _MOST_GROWTH)
    scores = replace(rough, growth=growth)
    members, pairs = scores.stepwise()
    left, variances, found_by_members = scores.given(members)
    explained = max(explained, found_by_members)
    is_far = (np.abs(matrix[members]) < _CLOSEST).all(axis=0)
    scatter = float((left**2 / variances)[is_far].mean()) if members and is_far.any() else 0.0
    # Weak signals scatter the residuals too, so a panel that seems to fit is given more room.
    if _SCATTER * scatter > (1 + growth * explained) * (1 if is_unfit else _ROOM):
        wanted = min((_SCATTER * scatter - 1) / explained, _MOST_GROWTH)
        scores = replace(rough, growth=max(growth, wanted))
        members, pairs = scores.stepwise()
    inflation, is_indefinite = 1 + scores.growth * explained, near.deficit > 3 * _MOST_DEFICIT
    return Fit(scores, members, pairs, found, size, errors, inflation, is_unfit, is_indefinite)


def _contradictions(
    matrix: Floats, near: Neighbours, z: Floats, size: int
) -> tuple[Floats, list[Contradiction]]:
    """The worst is mended first, since it makes its neighbours look wrong too."""
    found: list[Contradiction] = []
    z = z.copy()
    variances = near.unexplained + (near.error_variance(z, 0.7) + 1 / size) * near.squares
    largest = max(_LARGE_SIGNAL, _TIMES_HIGHEST * np.abs(z).max())
    is_open, given = np.ones(len(z), dtype=bool), z.copy()
    while len(found) < _MOST_CONTRADICTIONS:
        residuals = near.residuals(z)
        expected = z - residuals
        spreads = variances * (1 + (z**2).max() / size) + (_RELATIVE_ERROR * expected) ** 2
        as_it_is, reversed_ = residuals**2 / spreads, (z + expected) ** 2 / spreads
        is_sign = (as_it_is - reversed_ > _IF_SIGN) & (reversed_ < _IF_SIGN)
        signals = np.abs(residuals) / np.maximum(near.unexplained, 1e-9)
        is_wrong = is_open & (np.abs(residuals) > _LEAST_RESIDUAL)
        is_wrong &= (is_sign & (signals > largest / 3)) | (
            (as_it_is > _IF_ERROR) & (signals > largest)
        )
        if not is_wrong.any():
            break
        j = int(np.where(is_wrong, residuals**2 / variances * (1 + is_sign), 0).argmax())
        is_open[j] = False
        # One that stands out may be the signal itself, unless its close neighbours show none.
        close = np.abs(z[np.abs(matrix[j]) > _CLOSEST])
        is_alone = len(close) > 2 and np.median(close) < 0.3 * abs(z[j])
        is_leading = abs(z[j]) > abs(expected[j]) and not is_alone
        if is_sign[j]:
            remedy, z[j] = ("sign reversed", -z[j]) if signals[j] > largest else ("kept", z[j])
        else:
            remedy, z[j] = "kept" if is_leading else "left out", expected[j]
        found.append(Contradiction(j, float(expected[j]), remedy))
    kept = [one.variant for one in found if one.remedy == "kept"]
    z[kept] = given[kept]
    return z, found
