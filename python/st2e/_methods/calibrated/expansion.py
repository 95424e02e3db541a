"""Whether chains can run on one quadratic expansion of the likelihood, and how it is corrected."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass

from st2e import _codec
from st2e._engine import Engine, own_errors
from st2e._methods.calibrated.plan import Prior, chain_plan

# It holds every pair of coefficients. On wide data that costs more than the fits that it saves.
_ALWAYS_TRIED, _MOST_COEFFICIENTS = 500, 1500
# It stands uncorrected on so many rows, if it moves no probability and no coefficient further than
# this. The first is under the default precision, and the second is in standard errors.
_FEWEST_ROWS, _MOST_ERROR, _MOST_DISTANCE = 1000, 0.01, 0.15
# For each standard deviation of its errors in log evidence, the models that a chain fits.
_FITTED = {0.25: 32, 0.45: 64, 0.6: 128}
# With an error so far over the mean, a few models would have most of the weight.
_MOST_EXCESS = 2.5
# A long chain fits a model for each so many sweeps, up to the second number.
_SWEEPS_PER_FIT, _MOST_FITTED = 16, 1024


@dataclass(frozen=True)
class Expansion:
    # The most that it could move a probability, if no model were fitted.
    error: float
    # The models that each chain fits, to weigh them by their errors.
    fitted: int

    def fitted_in(self, sweeps: int) -> int:
        longer = min(sweeps // _SWEEPS_PER_FIT, _MOST_FITTED) if self.fitted else 0
        return min(max(self.fitted, longer), sweeps)

    @property
    def described(self) -> str:
        most = max(math.ceil(1000 * self.error), 1) / 1000
        return f"one quadratic expansion, good to about {most:g} (exact=True fits every model)"


def checked(engine: Engine, prior: Prior) -> Expansion | None:
    """On these data. None if it will not do, and every model must be fitted."""
    design = engine.design
    coefficients = len(design.columns.labels) * design.predictors
    most = min(max(_ALWAYS_TRIED, len(design.response.y) // 2), _MOST_COEFFICIENTS)
    if design.family.is_least_squares or coefficients > most:
        return None
    plan = json.dumps(_codec.encode(chain_plan(design, prior, 1, None)))
    with own_errors():
        found = engine.problem.check_expansion(plan)
    if found is None:
        return None
    sd, excess, error, distance = found
    is_tall = len(design.response.y) >= _FEWEST_ROWS
    if is_tall and error <= _MOST_ERROR and distance <= _MOST_DISTANCE:
        return Expansion(error, 0)
    counts = [count for most, count in _FITTED.items() if sd <= most]
    return Expansion(error, counts[0]) if counts and excess <= _MOST_EXCESS else None
