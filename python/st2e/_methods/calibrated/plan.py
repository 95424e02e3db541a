"""The plan for a chain, and the prior. src/prior explains the prior's fields."""

from __future__ import annotations

import msgspec

from st2e._design.design import Design
from st2e._engine import Job, Plan, Purpose
from st2e._errors import InputError
from st2e._methods.calibrated.totals import DRAWING_CHAINS, ChainTotals, draws_from_core
from st2e._methods.votes.tally import tally_from_core

# These were chosen on the scoreboard's tuning designs.
_SIGNALS_A_PRIORI = 4
_LEAST_VARIANCE, _MOST_VARIANCE_PER_ROW = 8.0, 1000.0
_DOMINANT_SHARE, _DOMINANT_FACTOR = 0.02, 100.0
# A priori, the first signal is curved against these odds.
_STRAIGHT_ODDS = 2.0
# With fewer variables than this, the odds that the prior learns would let in chance interactions.
_FEW_VARIABLES = 30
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

    def run(self, job: Job) -> ChainTotals:
        raw = self.run_in_core(job)
        totals = ChainTotals(**vars(tally_from_core(raw, job)), draws=draws_from_core(raw))
        return totals.folded(self.curves) if self.curves and self.purpose == "members" else totals

    @property
    def curves(self) -> tuple[int, ...]:
        """The core's variables that are the curved part of the one before."""
        return self.prior.classes[0].variables if self.prior.classes else ()


def chain_plan(design: Design, prior: Prior, sweeps: int, expand: bool) -> ChainPlan:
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
        expand=expand,
    )


def full_sweep_interval(design: Design) -> int:
    return 8 if len(design.columns.widths) >= _MANY_VARIABLES else 1


def prior_for(design: Design, expected_signals: float | None) -> Prior:
    """The straight parts get the prior that they would have without any curves."""
    columns, rows = design.columns, len(design.response.y)
    apart = set(design.curves)
    variables = len(columns.widths) - len(apart)
    share: Learnt | Known = Learnt(max(1.0, variables / _SIGNALS_A_PRIORI))
    if expected_signals is not None:
        if expected_signals >= variables:
            raise InputError(
                f"expected_signals must be under the number of variables, {variables:,}, "
                f"not {expected_signals:g}."
            )
        share = Known(expected_signals / variables)
    affordable = max(_MOST_VALUES // len(columns.labels), _COLUMNS_ALWAYS_ALLOWED)
    room = min(rows - columns.forced - 2, max(affordable, int(columns.widths.max())))
    saturated = rows - columns.forced - 1
    if design.family.name in ("binomial", "poisson") and saturated in columns.widths:
        # Counts need no residual degree of freedom, so each row may be an arm of its own.
        room = saturated
    main_effects = variables - sum(
        bool(own) for j, own in enumerate(columns.parents) if j not in apart
    )
    return Prior(
        share,
        _LEAST_VARIANCE,
        _MOST_VARIANCE_PER_ROW * rows,
        _DOMINANT_SHARE,
        _DOMINANT_FACTOR,
        # Or else offering interactions would raise the bar for every main effect.
        main_odds=variables / max(1, main_effects),
        interaction_odds=min(1.0, variables / _FEW_VARIABLES),
        most_columns=room * design.predictors,
        odds=() if design.odds is None else tuple(design.odds.tolist()),
        classes=(Class(design.curves, Learnt(_STRAIGHT_ODDS)),) if design.curves else (),
    )
