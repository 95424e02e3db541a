"""Settling the model of the noise, by selecting variables and estimating it in turn."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from st2e._cautions import hushed
from st2e._data.frame import Floats
from st2e._design.design import Design
from st2e._engine import Engine
from st2e._errors import InputError
from st2e._noise import subsample
from st2e._noise.checks import Checks
from st2e._noise.fit import Estimate
from st2e._noise.inflation import caution_about_odds, with_prior_odds
from st2e._noise.working import estimate, shown, with_corrections
from st2e._result.noise import Noise

# A rough probability for each searched variable. It must not depend on the run's seed.
Pilot = Callable[[Engine], Floats]
Load = Callable[[Design], Engine]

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
# With fewer, every round has full pilots.
_ROWS_PER_VARIABLE = 2
# A chance variable absorbs about 2% of the noise of so many rows or clusters.
_UNITS_FOR_A_SPARE = 300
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


class Pilots(NamedTuple):
    """What a method selects with. Only one that has a prior takes `curves` and prior odds."""

    # For each round of the noise's estimation, and for the final design.
    rough: Pilot = by_tests
    full: Pilot = by_tests
    has_prior: bool = False


def settle(design: Design, robust: bool | str, load: Load, pilots: Pilots) -> Settled:
    """Estimate what the user declared, check what they did not, and load the working design."""
    if robust is True and not design.family.has_robust_model(design.response):
        raise InputError(
            "robust=True is for a linear model, and for Poisson or binomial counts. This "
            f"{design.response.family} target has no robust model: leave robust out."
        )
    model, plain, reason = None, None, None
    if robust is True or design.structure.is_declared:
        model = _modelled(design, robust is True, load, pilots)
        sure = model.noise.sure
    else:
        probability = pilots.full(plain := load(design))
        if design.columns.widths[probability > _SURE].sum() > _room(design):
            # Such a model, as of arms that each have a row of counts, leaves no noise to check.
            return _ready(plain)
        sure = _chosen(design, probability, _SURE)[0]
    checks = Checks(design, sure, model.found if model else None)
    if robust == "auto" and (reason := checks.against_the_plain_model(plain)):
        # Freed first, since the data may be large.
        model = plain = None
        model = _modelled(design, True, load, pilots)
        checks = Checks(design, model.noise.sure, model.found)
    if model is None:
        assert plain is not None
        checks.caution(plain, False, pilots.has_prior)
        return _ready(plain)

    noise, found, engine = model.noise, model.found, model.loaded(design, load)
    # Raised above any probability, so that they stay the sure ones.
    is_sure = np.fromiter(map(set(noise.sure).__contains__, engine.names), bool)
    noise = replace(noise, likely=_chosen(design, pilots.full(engine) + 2 * is_sure, 1.5)[1])
    if reason:
        lost = [name for name in sure if name not in (*noise.sure, *noise.likely)]
        checks.caution_about_robust_model(reason, lost)
    checks.caution(None, noise.robust, pilots.has_prior)
    noise = with_corrections(design, noise, found)
    caution_about_odds(engine.design, noise.sure, pilots.has_prior)
    return _ready(engine, noise, shown(design, noise))


def resume(design: Design, noise: Noise | None, load: Load) -> Settled:
    """Under the model that a checkpoint began with."""
    if noise is None:
        return _ready(load(design))
    found = None
    for pilot in noise.steps or [noise.sure]:
        found = estimate(design, noise.robust, pilot, found)
    assert found is not None
    found = replace(found, model=design.restricted_to(noise.sure))
    return _ready(load(with_prior_odds(design, found)), noise)


def _ready(
    engine: Engine, noise: Noise | None = None, described: dict[str, str] | None = None
) -> Settled:
    engine.caution_about_columns()
    return Settled(engine, noise, described or {})


@dataclass(frozen=True)
class _Model:
    noise: Noise
    found: Estimate
    # With the estimate's working response, if that has been loaded.
    engine: Engine | None

    def loaded(self, design: Design, load: Load) -> Engine:
        working = with_prior_odds(design, self.found)
        if self.engine is None:
            return load(working)
        self.engine.set_odds(working.odds)
        return self.engine


def _modelled(design: Design, robust: bool, load: Load, pilots: Pilots) -> _Model:
    """The rounds of tall data run on a part. Signals that it misses seldom change the noise."""
    sure: list[str] = []
    if design.structure.background is not None:
        # Or else the background could take the signals for its own, and none would join.
        sure = _chosen(design, pilots.rough(load(design)), _CERTAIN)[0]
    elif (part := subsample.for_pilots(design)) is not None:
        with suppress(InputError), hushed():
            sure = _rounds(part, robust, load, pilots, []).noise.sure
        found = estimate(design, robust, sure)
        engine = load(_for_a_pilot(design, found))
        before, sure = sure, _chosen(design, pilots.full(engine), _staying(design))[0]
        if sure == before:
            return _Model(Noise(robust, sure, []), found, engine)
        better = estimate(design, robust, sure, found)
        kept = replace(better, response=found.response, unclipped=found.unclipped)
        if kept.is_near(better):
            return _Model(Noise(robust, sure, [], steps=[before]), kept, engine)
        del engine
    # Among many variables a rough pilot takes in chance ones, which the noise then makes surer.
    is_wide = _ROWS_PER_VARIABLE * len(design.columns.widths) > len(design.response.y)
    pilots = pilots._replace(rough=pilots.full) if is_wide else pilots
    return _rounds(design, robust, load, pilots, sure)


def _for_a_pilot(design: Design, found: Estimate) -> Design:
    """A signal that the estimate lacks would lower its own odds, so a pilot seldom has them."""
    if design.structure.has_sampling_units:
        # Or else the columns that differ only between units would all join.
        return with_prior_odds(design, found)
    return replace(design, response=found.response)


def _rounds(design: Design, robust: bool, load: Load, pilots: Pilots, first: list[str]) -> _Model:
    """The `first` model is usually the empty one, at which the noise looks worst."""
    steps, found, engine = [first], estimate(design, robust, first), None
    staying = _staying(design)
    bars = np.full(len(design.columns.widths), _JOINING)
    for left in reversed(range(_MOST_ROUNDS)):
        engine = engine or load(_for_a_pilot(design, found))
        before, probability = steps[-1], pilots.rough(engine)
        # Once a variable has left, the noise takes its effect. Chance must not decide that.
        if ((bars == staying) & (staying / 2 < probability) & (probability <= staying)).any():
            probability = pilots.full(engine)
        sure = _chosen(design, probability, bars if left else staying)[0]
        if set(sure) <= set(before) and len(before) - len(sure) <= _spare(design):
            sure = before
        else:
            engine, found = None, estimate(design, robust, sure, found)
            steps.append(sure)
        is_on_trial = (bars < probability) & (probability <= staying)
        bars[probability > bars] = staying
        # One more or less among many changes the noise too little to matter.
        if not is_on_trial.any() and len(set(sure) ^ set(before)) <= len(before) // 4:
            break
    # Only random intercepts outside the linear family start from an earlier estimate.
    is_iterated = found.variance is not None and not design.family.is_least_squares
    return _Model(Noise(robust, steps[-1], [], steps=steps * is_iterated), found, engine)


def _spare(design: Design) -> int:
    """How many chance variables a pilot model can keep without changing the noise."""
    structure = design.structure
    if structure.previous is not None or structure.background is not None:
        return 0
    units = len(design.response.y) if structure.cluster is None else structure.cluster.max() + 1
    return int(units) // _UNITS_FOR_A_SPARE


def _staying(design: Design) -> float:
    is_huber = design.family.is_least_squares and not design.structure.is_declared
    return _STAYING_FOR_HUBER if is_huber else _STAYING


def _room(design: Design) -> int:
    """The columns of the largest pilot model."""
    return 3 * (len(design.response.y) - design.columns.forced) // 4


def _chosen(
    design: Design, probability: Floats, bar: Floats | float
) -> tuple[list[str], list[str]]:
    """The sure variables and further likely ones, as far as the rows can bear their columns."""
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
    return sure, likely
