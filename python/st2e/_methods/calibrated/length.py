"""How long a chain must be for chains to agree."""

from __future__ import annotations

import math

import numpy as np

from st2e._data.frame import Floats
from st2e._design.design import Design
from st2e._methods.calibrated.expansion import Expansion
from st2e._methods.calibrated.plan import full_sweep_interval

# Pilots have their own seed, so that a run's seed moves only what its standard errors measure.
PILOT_SEED = 0
# The standard deviation between chains to aim for, in any probability.
_AGREEMENT = 0.08
_UNLIKELY = 0.05
_SHORTEST, _LONGEST = 32, 4096
# In units of `_sweep_cost`: the work that is too little to save, and the most for one chain.
_LEAST_WORK, _MOST_WORK = 40_000, 4_000_000
# On wide data most sweeps are short, and a chain is about so many times cheaper for it.
_SHORT_SWEEP_SAVING = 3


def pilot_length(design: Design, expansion: Expansion | None) -> int:
    return 2 * _SHORTEST if _sweep_cost(design, expansion) < 1000 else _SHORTEST


def chain_length(design: Design, expansion: Expansion | None, found: Floats, columns: float) -> int:
    """From each pilot's probabilities, and the mean number of columns in their models.

    More chains shrink the error but not the bias of a short one, so slow mixing needs length.
    """
    cost, first = _sweep_cost(design, expansion), pilot_length(design, expansion)
    # An unlikely variable varies because few sweeps meet it, which more chains make up for.
    variance = found.var(axis=0, ddof=1)[np.median(found, axis=0) > _UNLIKELY].max(initial=0)
    # Each move costs more in a large model, and there are more of them.
    cheap = _LEAST_WORK / (cost + columns**3 / 100)
    # Short pilots that differ much may each be stuck, and longer ones would then differ as much.
    reach = max(first, cheap) if variance > 2 * _AGREEMENT**2 else first
    wanted = 2 * reach * float(variance) / _AGREEMENT**2
    saving = _SHORT_SWEEP_SAVING if full_sweep_interval(design) > 1 else 1
    most = min(max(saving * _MOST_WORK / cost, 4 * first), _LONGEST)
    least = max(first, 0 if expansion is None else expansion.fitted)
    return max(_power_of_two(max(min(wanted, most), cheap)), least)


def _sweep_cost(design: Design, expansion: Expansion | None) -> float:
    """Roughly in proportion to a full sweep's time. A clock would make results depend on load."""
    columns = len(design.columns.labels)
    if design.family.is_least_squares or expansion is not None:
        return columns * design.predictors + 60
    return len(design.response.y) * design.predictors * (columns + 20) / 40 + 100


def _power_of_two(at_most: float) -> int:
    return 1 << int(math.log2(max(at_most, 1)))
