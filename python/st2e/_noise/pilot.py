"""Settling the model of the noise, by selecting variables and estimating it in turn."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from st2e._data.frame import Floats
from st2e._design.design import Design
from st2e._engine import Engine
from st2e._errors import InputError
from st2e._noise.checks import Checks
from st2e._noise.fit import Estimate
from st2e._noise.inflation import caution_about_odds, with_prior_odds
from st2e._noise.working import Working, estimate, working_design
from st2e._result.noise import Noise

# A rough probability for each searched variable. It must not depend on the run's seed.
Pilot = Callable[[Engine], Floats]

_MOST_ROUNDS = 4
# The probability from which a variable is tried in the pilot model, while its own effect still
# counts as noise; and that which it then needs to stay, since chance variables absorb the noise.
_JOINING, _STAYING = 0.2, 0.6
# Huber's fit would clip the effect of a skewed column that the pilot lacks.
_STAYING_FOR_HUBER = 0.3
# The same for the checks of a plain model; and for a variable whose interval is corrected.
_SURE, _LIKELY = 0.8, 0.05
# A background's first pilot has the variables that the plain model is so sure of.
_CERTAIN = 0.99
# The intervals of at most so many further columns are corrected.
_MOST_LIKELY = 100


@dataclass(frozen=True)
class Settled:
    engine: Engine
    # None if the rows are taken as they are.
    noise: Noise | None
    shown: dict[str, str]


def by_tests(engine: Engine) -> Floats:
    """The reference model of the classical tests, and those that come near to joining it."""
    found = np.zeros(len(engine.names))
    for effect in engine.evidence().effects:
        found[effect.variable] = 1.0 if effect.q_value == 0 else 0.5 * (effect.test.p_value < 0.1)
    return found


def settle(
    design: Design,
    robust: bool | str,
    load: Callable[[Design], Engine],
    pilot: Pilot,
    has_prior: bool,
) -> Settled:
    """Estimate what the user declared, check what they did not, and load the working design.

    Only a method that `has_prior` takes `curves` and prior odds.
    """
    if robust is True and not design.family.has_robust_model(design.response):
        raise InputError(
            "robust=True is for a linear model, and for Poisson or binomial counts. This "
            f"{design.response.family} target has no robust model: leave robust out."
        )
    engine, found = None, None
    if robust is True or design.structure.is_declared:
        noise, found = _rounds(design, robust is True, load, pilot)
    else:
        engine = load(design)
        noise = _chosen(design, False, probability := pilot(engine), _SURE)
        if design.columns.widths[probability > _SURE].sum() > _room(design):
            # Such a model, as of arms that each have a row of counts, leaves no noise to check.
            return _ready(engine)
    checks = Checks(design, noise.sure, found)
    if robust == "auto" and (reason := checks.against_the_plain_model(engine)):
        # Freed first, since the data may be large.
        engine, plain = None, noise.sure
        noise, found = _rounds(design, True, load, pilot)
        checks = Checks(design, noise.sure, found)
        lost = [name for name in plain if name not in (*noise.sure, *noise.likely)]
        checks.caution_about_robust_model(reason, lost)
    checks.caution(engine, noise.robust, has_prior)
    if engine is not None:
        return _ready(engine)
    working = working_design(design, noise)
    caution_about_odds(working.design, noise.sure, has_prior)
    return _loaded(working, load)


def resume(design: Design, noise: Noise | None, load: Callable[[Design], Engine]) -> Settled:
    """Under the model that a checkpoint began with."""
    if noise is None and not design.structure.is_declared:
        return _ready(load(design))
    return _loaded(working_design(design, noise or Noise(False, [], [])), load)


def _loaded(working: Working, load: Callable[[Design], Engine]) -> Settled:
    return _ready(load(working.design), working)


def _ready(engine: Engine, working: Working | None = None) -> Settled:
    engine.caution_about_columns()
    return Settled(engine, working.noise, working.shown) if working else Settled(engine, None, {})


def _rounds(
    design: Design, robust: bool, load: Callable[[Design], Engine], pilot: Pilot
) -> tuple[Noise, Estimate]:
    """From the empty model, where the noise looks worst."""
    noise = Noise(robust, [], [])
    if design.structure.background is not None:
        # Or else the background could take the signals for its own, and none would join.
        noise = _chosen(design, robust, pilot(load(design)), _CERTAIN)
    found = estimate(design, robust, noise.sure)
    is_huber = design.family.is_least_squares and not design.structure.is_declared
    staying = _STAYING_FOR_HUBER if is_huber else _STAYING
    bars = np.full(len(design.columns.widths), _JOINING)
    for left in reversed(range(_MOST_ROUNDS)):
        working = replace(design, response=found.response)
        if design.structure.has_sampling_units:
            # Otherwise the columns that differ only between units would all join.
            working = with_prior_odds(design, noise.sure, found)
        before, probability = noise.sure, pilot(load(working))
        noise = _chosen(design, robust, probability, bars if left else staying)
        if noise.sure != before:
            found = estimate(design, robust, noise.sure, found)
        is_on_trial = (bars < probability) & (probability <= staying)
        bars[probability > bars] = staying
        # One more or less among many changes the noise too little to matter.
        if not is_on_trial.any() and len(set(noise.sure) ^ set(before)) <= len(before) // 4:
            break
    return noise, found


def _room(design: Design) -> int:
    """The columns of the largest pilot model."""
    return 3 * (len(design.response.y) - design.columns.forced) // 4


def _chosen(design: Design, robust: bool, probability: Floats, bar: Floats | float) -> Noise:
    """The likeliest first, for as long as the rows can bear their columns."""
    names, widths = design.searched_names, design.columns.widths
    order = np.argsort(-probability, kind="stable")
    used, room = np.cumsum(widths[order]), _room(design)

    def with_parents(places: Iterable[int]) -> list[str]:
        found, parents = set(places), design.columns.parents
        for place in range(max(found, default=-1), -1, -1) if parents else ():
            found.update(parents[place] if place in found else ())
        return [names[place] for place in sorted(found)]

    is_sure = (probability > bar)[order] & (used <= room)
    room = min(room, int(used[is_sure].max(initial=0)) + _MOST_LIKELY)
    is_likely = (probability[order] > _LIKELY) & (used <= room) & ~is_sure
    sure, likely = (with_parents(order[some].tolist()) for some in (is_sure, is_likely))
    return Noise(robust, sure, likely)
