"""The plan for a chain, and the prior. src/prior explains the prior's fields."""

from __future__ import annotations

import msgspec
import numpy as np

from st2e._data.frame import Floats
from st2e._design.design import Design
from st2e._engine import Job, Plan, Purpose
from st2e._errors import InputError
from st2e._methods.calibrated.totals import DRAWING_CHAINS, ChainTotals, draws_from_core
from st2e._methods.calibrated.weights import odds_of_weights
from st2e._methods.votes.tally import tally_from_core

# These were chosen on the scoreboard's tuning designs.
_SIGNALS_A_PRIORI, _SIGNALS_IF_NOT_LINEAR = 4, 3
_LEAST_VARIANCE, _MOST_VARIANCE_PER_ROW = 8.0, 1000.0
_DOMINANT_SHARE, _DOMINANT_FACTOR = 0.02, 100.0
# So many levels reach the largest variance that cross products can tell from no prior.
_DOMINANT_LEVELS, _CEILING = 6, 1e14
# A priori, the first signal is curved against these odds.
_STRAIGHT_ODDS = 2.0
# With fewer variables than this, the odds that the prior learns would let in chance interactions.
_FEW_VARIABLES = 30
# A main effect counts as at least this probable.
_LEAST_MARGIN = 1e-5
# A chain on wide data holds about this many values at most, or else this many columns.
_MOST_VALUES, _COLUMNS_ALWAYS_ALLOWED = 1 << 25, 200
# From here tests of unlikely variables would take most of a sweep's time.
_MANY_VARIABLES = 100
# Past this many columns the core does not form all their correlations.
_MOST_CROSSED = 2000


class _Part(msgspec.Struct, frozen=True, tag_field="kind", forbid_unknown_fields=True):
    pass


class Learnt(_Part, frozen=True, tag="learnt"):
    b: float


class Known(_Part, frozen=True, tag="known"):
    share: float


class Class(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Variables with a share of their own, among those of them whose parents are in the model."""

    variables: tuple[int, ...]
    share: Learnt | Known


# Defaults are left out, so that a plan which needs none is the one that older shards hold.
class Prior(msgspec.Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    share: Learnt | Known
    least_variance: float
    most_variance: float
    dominant_share: float
    dominant_factor: float
    main_odds: float
    interaction_odds: float
    most_columns: int
    # A multiple of each variable's prior odds, if they differ.
    odds: tuple[float, ...] = ()
    classes: tuple[Class, ...] = ()
    dominant_levels: int = 1
    ceiling: float = 1e10
    trims_far_values: bool = False


class ChainPlan(Plan[ChainTotals], frozen=True, tag="calibrated"):
    prior: Prior
    warm_up: int
    sweeps: int
    exchanges: int
    full_sweep_interval: int
    defer: bool
    draws: int
    drawing_chains: int
    least_correlation: float
    most_neighbours: int
    purpose: Purpose = "members"
    expand: bool = False
    informed: bool = False
    fitted_models: int = 0
    rough: bool = False

    def run(self, job: Job) -> ChainTotals:
        raw = self.run_in_core(job)
        totals = ChainTotals(**vars(tally_from_core(raw, job)), draws=draws_from_core(raw))
        return totals.folded(self.curves) if self.curves and self.purpose == "members" else totals

    @property
    def curves(self) -> tuple[int, ...]:
        """The core's variables that are the curved part of the one before."""
        learnt = (one for one in self.prior.classes if isinstance(one.share, Learnt))
        return next((one.variables for one in learnt), ())


def chain_plan(design: Design, prior: Prior, sweeps: int, fitted: int | None) -> ChainPlan:
    """With a number of models that are `fitted`, chains run on the expansion."""
    return ChainPlan(
        prior,
        warm_up=max(sweeps // 4, 16),
        sweeps=sweeps,
        exchanges=1,
        full_sweep_interval=full_sweep_interval(design),
        defer=design.family.is_least_squares and len(design.columns.labels) > _MOST_CROSSED,
        draws=128,
        drawing_chains=DRAWING_CHAINS,
        least_correlation=0.5,
        most_neighbours=100,
        expand=fitted is not None,
        informed=True,
        fitted_models=fitted or 0,
    )


def full_sweep_interval(design: Design) -> int:
    return 8 if len(design.columns.widths) >= _MANY_VARIABLES else 1


def prior_for(design: Design, expected_signals: float | None) -> Prior:
    """The straight parts get the prior that they would have without any curves."""
    columns, rows = design.columns, len(design.response.y)
    crossed, is_linear = modifiers(design), design.family.is_least_squares
    apart, weights = {*design.curves, *crossed}, design.response.weights
    variables = len(columns.widths) - len(apart)
    main_effects = variables - sum(
        bool(own) for j, own in enumerate(columns.parents) if j not in apart
    )
    signals = _SIGNALS_A_PRIORI if is_linear else _SIGNALS_IF_NOT_LINEAR
    share: Learnt | Known = Learnt(max(1.0, variables / signals))
    if expected_signals is not None:
        variables += len(crossed)
        if expected_signals >= variables:
            raise InputError(
                f"expected_signals must be under the number of variables, {variables:,}, "
                f"not {expected_signals:g}."
            )
        share = Known(expected_signals / variables)
    affordable = max(_MOST_VALUES // len(columns.labels), _COLUMNS_ALWAYS_ALLOWED)
    room = min(design.worth - columns.forced - 2, max(affordable, int(columns.widths.max())))
    cases = rows if is_linear or weights is None else max(rows, float(weights.sum()))
    classes = (
        Class(design.curves, Learnt(_STRAIGHT_ODDS)),
        # As in Bonferroni's correction, they share the odds of one.
        Class(tuple(crossed), Known(1 / (2 + len(crossed)))),
    )
    odds = odds_of_weights(design, share.share if isinstance(share, Known) else 1 / (1 + share.b))
    if design.odds is not None:
        odds = design.odds if odds is None else odds * design.odds
    return Prior(
        share,
        _LEAST_VARIANCE,
        _MOST_VARIANCE_PER_ROW * cases,
        _DOMINANT_SHARE,
        _DOMINANT_FACTOR,
        # Or else offering interactions would raise the bar for every main effect.
        main_odds=variables / max(1, main_effects),
        interaction_odds=min(1.0, variables / _FEW_VARIABLES),
        most_columns=room * design.predictors,
        odds=() if odds is None else tuple(odds.tolist()),
        classes=tuple(one for one in classes if one.variables),
        dominant_levels=_DOMINANT_LEVELS,
        ceiling=_CEILING,
        trims_far_values=not is_linear,
    )


def modifiers(design: Design) -> dict[int, int]:
    """Each interaction of included variables with one searched variable, and that variable."""
    encoder, parents = design.encoder, design.columns.parents
    if not (parents and design.included):
        return {}
    owner, included = {term.column: term.variable for term in encoder.terms}, set(design.included)
    crossed = (o for o in encoder.overlaps if any(owner.get(m) in included for m in o.margins))
    names = {owner.get(overlap.columns[0]) for overlap in crossed}
    pairs = enumerate(zip(design.searched_names, parents, strict=True))
    return {j: own[0] for j, (name, own) in pairs if name in names and len(own) == 1}


def with_odds(prior: Prior, variables: int, multiples: dict[int, float]) -> Prior:
    odds = np.array(prior.odds or [1.0] * variables)
    odds[list(multiples)] *= list(multiples.values())
    return msgspec.structs.replace(prior, odds=tuple(odds.tolist()))


def modifier_multiples(design: Design, without: Floats) -> dict[int, float]:
    """From the probabilities `without` the modifiers.

    A subgroup need have no effect of its own. Dividing by the probability of its main effect makes
    up for that effect's having to enter too, so that the interaction stands on its own evidence.
    """
    margins = modifiers(design).items()
    return {j: 1 / max(float(without[margin]), _LEAST_MARGIN) for j, margin in margins}
