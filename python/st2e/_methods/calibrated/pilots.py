"""Short chains that come before a run, to settle its model of the noise and its length."""

from __future__ import annotations

from dataclasses import dataclass

import msgspec
import numpy as np

from st2e._data.frame import Floats
from st2e._engine import Engine
from st2e._methods.calibrated.expansion import Expansion, checked
from st2e._methods.calibrated.length import PILOT_SEED, pilot_length
from st2e._methods.calibrated.plan import (
    ChainPlan,
    Prior,
    chain_plan,
    modifier_multiples,
    modifiers,
    prior_for,
    with_odds,
)
from st2e._methods.calibrated.sets import credible_sets
from st2e._methods.calibrated.totals import VOTE, ChainTotals

_PILOTS, _ROUGH_PILOTS, _DRAWS = 4, 2, 16
# Rough pilots expand the likelihood in so many coefficients, and on tall data in more.
_ALWAYS_EXPANDED, _MOST_EXPANDED = 200, 1500
# A set that is this sure to hold a signal stands for one, through its leader.
_COVERAGE = 0.85
# These prior odds keep a variable out, unless its evidence is overwhelming.
_KEPT_OUT = 1e-30


@dataclass(frozen=True)
class Pilots:
    prior: Prior
    expansion: Expansion | None
    # A row of probabilities for each chain, with one for each of the core's variables.
    found: Floats
    # Their mean, except that a set's leader has the set's probability.
    probability: Floats
    # The mean number in a model.
    columns: float


def run_pilots(engine: Engine, expected_signals: float | None, exact: bool) -> Pilots:
    design = engine.design
    prior = prior_for(design, expected_signals)
    if crossed := modifiers(design):
        count = len(design.columns.widths)
        without = with_odds(prior, count, dict.fromkeys(crossed, _KEPT_OUT))
        margins = _chains(engine, without, None if exact else checked(engine, without))[1].mean(
            axis=0
        )
        prior = with_odds(prior, count, modifier_multiples(design, margins))
    expansion = None if exact else checked(engine, prior)
    totals, found = _chains(engine, prior, expansion)
    return Pilots(prior, expansion, found, _with_sets(totals, found), totals.mean_columns)


def rough_probabilities(engine: Engine, expected_signals: float | None) -> Floats:
    """As `Pilots.probability`, for a small part of its cost: an expansion is not even checked."""
    design = engine.design
    coefficients = len(design.columns.labels) * design.predictors
    most = min(max(_ALWAYS_EXPANDED, len(design.response.y) // 5), _MOST_EXPANDED)
    expand = not design.family.is_least_squares and coefficients <= most
    is_cheap = expand or design.family.is_least_squares
    plan = chain_plan(
        design, prior_for(design, expected_signals), 16 if is_cheap else 8, 0 if expand else None
    )
    plan = msgspec.structs.replace(plan, warm_up=plan.sweeps // 2, draws=plan.sweeps, rough=True)
    return _with_sets(*_run(engine, plan, _ROUGH_PILOTS))


def _with_sets(totals: ChainTotals, found: Floats) -> Floats:
    probability = found.mean(axis=0)
    order = np.argsort(-probability, kind="stable")
    for one in credible_sets(totals, probability, order, _COVERAGE):
        probability[one.members[0]] = one.probability
    return np.asarray(probability)


def _chains(
    engine: Engine, prior: Prior, expansion: Expansion | None
) -> tuple[ChainTotals, Floats]:
    sweeps = pilot_length(engine.design, expansion)
    fitted = None if expansion is None else expansion.fitted_in(sweeps) // 2
    plan = chain_plan(engine.design, prior, sweeps, fitted)
    return _run(engine, msgspec.structs.replace(plan, draws=_DRAWS), _PILOTS)


def _run(engine: Engine, plan: ChainPlan, chains: int) -> tuple[ChainTotals, Floats]:
    plan = msgspec.structs.replace(plan, purpose="pilot")
    totals = engine.tally("pilot chains", plan, PILOT_SEED, (0, chains), keep=True)
    assert totals.members is not None
    return totals, totals.members.votes.reshape(chains, -1) * VOTE
