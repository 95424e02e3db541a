"""From the user's prior weights to multiples of the prior odds."""

from __future__ import annotations

import numpy as np

from st2e._cautions import listed
from st2e._data.frame import Floats
from st2e._design.design import Design

_BISECTIONS = 50
# Of the logarithms of the multiples, in either direction.
_MOST_LOG = 300.0


def odds_of_weights(design: Design, share: float) -> Floats | None:
    """For each searched variable, if their weights differ. A curve keeps its own odds.

    Their common factor leaves the prior mean of the number of signals as it is without weights,
    when this `share` of the variables are signals.
    """
    if (weights := _of_straight_parts(design)) is None:
        return None
    with np.errstate(divide="ignore"):
        logs = np.log(weights) - np.log(weights.max())
    expected = min(share * len(weights), max(share, 0.5) * np.count_nonzero(weights))
    log_odds, low, high = logs + np.log(share / (1 - share)), 0.0, _MOST_LOG
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        is_short = (1 + np.tanh((log_odds + middle) / 2)).sum() / 2 < expected
        low, high = (middle, high) if is_short else (low, middle)
    # Coarse, so that neither the weights' scale nor a machine's rounding shows in the plan.
    logs = np.round(np.maximum(logs + low, -_MOST_LOG) * 1024) / 1024
    found = np.where(weights > 0, np.exp(logs), 0.0)
    return np.insert(found, np.array(design.curves, int) - np.arange(len(design.curves)), 1.0)


def described(design: Design) -> str:
    if (weights := _of_straight_parts(design)) is None:
        return "all equal"
    names, highest = _names(design), weights.max()
    text = f"from {weights.min():.3g} to {highest:.3g}, which is that of "
    return text + listed((names[j] for j in np.flatnonzero(weights == highest)), 3)


def _names(design: Design) -> list[str]:
    curves = set(design.curves)
    return [name for j, name in enumerate(design.searched_names) if j not in curves]


def _of_straight_parts(design: Design) -> Floats | None:
    if design.prior_weights is None:
        return None
    weights = np.array([design.prior_weights.get(name, 1.0) for name in _names(design)])
    return weights if np.ptp(weights) > 0 else None
