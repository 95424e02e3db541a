"""What the chains' outcome must not leave unsaid."""

from __future__ import annotations

from itertools import compress

import numpy as np

from st2e._cautions import listed
from st2e._methods.calibrated.effects import rubins_widths
from st2e._methods.calibrated.plan import ChainPlan
from st2e._methods.calibrated.totals import VOTE, ChainTotals
from st2e._result.result import Result

# Chains that differ by this standard deviation have each moved a variable only a few times.
_DISAGREEMENT = 0.2
_UNLIKELY = 0.05
# Pooled draws are too narrow if Rubin's interval is so many times as wide.
_TOO_NARROW = 1.15


def disagreement(result: Result[ChainTotals], plan: ChainPlan) -> str | None:
    deviation = np.sqrt(result.tally.moments(VOTE)[1])
    disputed = np.argsort(-deviation, kind="stable")[: int((deviation > _DISAGREEMENT).sum())]
    if not len(disputed):
        return None
    return (
        f"The chains disagree about {_names(result, disputed.tolist())}: from one chain to another "
        f"a probability varies by up to {deviation.max():.2f} (standard deviation). They seldom "
        "pass between rival models, so these probabilities may be off by more than their standard "
        f"errors, and more chains will not help. Run again with chain_length={8 * plan.sweeps}."
    )


def crowded(result: Result[ChainTotals], plan: ChainPlan) -> str | None:
    limit, mean = plan.prior.most_columns, result.tally.mean_columns
    if mean < 0.8 * limit or result.importance.min() > 0.5:
        return None
    return (
        f"The models have {mean:.0f} columns on average, and no more than {limit:,} are allowed on "
        "data of this shape. Signals may be missing for lack of room. Leave out the variables that "
        "cannot matter, or merge the levels of large factors."
    )


def unplaced(result: Result[ChainTotals]) -> str | None:
    """There is an association, but mostly with variables that are each unlikely."""
    probability, totals = result.summary.estimates.importance, result.tally
    likely = np.flatnonzero((probability > 0.5) | result.cut.support)
    if len(likely) or (totals.model_sizes == 0).mean() > _UNLIKELY:
        return None
    best = np.argsort(-probability, kind="stable")[:5].tolist()
    return (
        "Some variable is almost surely related to the target, but the data cannot tell which: the "
        f"likeliest are {_names(result, best)}. That nothing is selected is no evidence that "
        "nothing matters. Join correlated variables with groups, or compare st2e.rank, which does "
        "better when whole correlated blocks are weak signals."
    )


def separation(result: Result[ChainTotals]) -> str | None:
    counts = result.tally.degenerate
    suspects = np.argsort(-counts, kind="stable")[: int((2 * counts > result.n_paths).sum())]
    if not len(suspects):
        return None
    names = _names(result, suspects.tolist())
    return (
        f"Some outcomes are predicted perfectly (separation) with {names}. "
        "Only the prior keeps these effects finite, so do not report their size, and take the "
        "other variables' probabilities as rough. Look for a column computed from the target, or "
        "a rare level."
    )


def few_imputations(result: Result[ChainTotals]) -> str | None:
    if (parts := result.tally.by_imputation) is None:
        return None
    widths = rubins_widths(result)
    if not (names := [name for name, width in widths.items() if width > _TOO_NARROW]):
        return None
    return (
        f"There are too few imputations for the intervals of {listed(names)}: Rubin's rules make "
        f"them up to {max(widths.values()):.1f} times as wide. Use {max(20, 2 * len(parts))} "
        f"imputations or more, in place of {len(parts)}."
    )


def _names(result: Result[ChainTotals], variables: list[int]) -> str:
    names = list(compress(result.record.variables, result.record.searched))
    return listed(names[j] for j in variables)
