"""ST2E: from the user's settings and a preset to the plan for its paths."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from msgspec.structs import replace

from st2e._checks import Check, check_choice, check_count, check_positive, check_switch
from st2e._design.design import Design
from st2e._engine import MOST_REDUCED, Engine, Needs
from st2e._errors import InputError
from st2e._methods.criteria import check_criterion, check_gamma, criterion_label
from st2e._methods.method import Recipe
from st2e._methods.paths import presets
from st2e._methods.paths.bound import (
    ASSUMPTIONS,
    UNIMODAL,
    assumption_of,
    bounded_cut,
    largest_budget,
)
from st2e._methods.paths.cautions import bound_notes, outcome_cautions, paths_gain
from st2e._methods.paths.plan import (
    All,
    Halves,
    PaperSearch,
    PathsPlan,
    Screened,
    Shortlist,
    SparseSearch,
)
from st2e._methods.paths.presets import Preset, capacity, choose_preset
from st2e._methods.paths.schedule import Schedule
from st2e._methods.paths.shortlist import shortlist
from st2e._methods.paths.tuning import race
from st2e._methods.votes.method import VoteMethod
from st2e._methods.votes.noise import Gain
from st2e._methods.votes.tally import Tally
from st2e._result.cut import Cut
from st2e._result.record import Doubt, Record
from st2e._result.result import Result
from st2e._result.rule import Rule, make_rule
from st2e._result.summary import Estimates, Labels

_MOST_KAPPAS = 1000
# The budget is set for this many splits. More only tighten the bound, so a run can be extended.
_BUDGET_PAIRS = 50


@dataclass(frozen=True)
class Paths(VoteMethod):
    preset: str
    kappa: float | list[float] | None
    criterion: str | None
    ebic_gamma: float | None
    group_fraction: float | None
    max_candidates: int | None
    screen: int | bool | None
    threshold: str | float | None
    max_false_positives: float | None
    assumption: str | None = None
    exact: bool | None = None

    name = "st2e"
    labels = Labels("ST2E", "paths", "share of paths")
    plan_type = PathsPlan
    rule_keywords = ("threshold", "top", "max_false_positives")

    @classmethod
    def checked(cls, **given: Any) -> Paths:
        rule = make_rule(given["threshold"], None, given["max_false_positives"])
        if given["assumption"] is not None and given["max_false_positives"] is None:
            raise InputError("assumption applies only to max_false_positives. Give that too.")
        checks: dict[str, Check] = {
            "assumption": lambda value, name: check_choice(value, name, tuple(ASSUMPTIONS)),
            "preset": lambda value, name: check_choice(value, name, ("auto", *presets.PRESETS)),
            "kappa": lambda value, _: _check_kappa(value),
            "criterion": lambda value, _: check_criterion(value),
            "ebic_gamma": lambda value, _: check_gamma(value),
            "group_fraction": lambda value, name: check_positive(value, name, most=1),
            "max_candidates": lambda value, name: check_count(value, name, most=10**9),
            "screen": lambda v, name: (
                bool(v) if isinstance(v, bool | np.bool_) else check_count(v, name)
            ),
            # False is the default, and so is stored as that.
            "exact": lambda value, name: check_switch(value, name) or None,
            "threshold": lambda _, name: rule.keywords()[name],
            "max_false_positives": lambda _, name: rule.keywords()[name],
        }
        settled: dict[str, Any] = {
            k: None if v is None else checks[k](v, k) for k, v in given.items()
        }
        return cls(**{**settled, "preset": settled["preset"] or "auto"})

    def check_size(self, members: int) -> None:
        if self._halved and members % 2:
            raise InputError(
                "With max_false_positives paths run in pairs, so n_paths must be even."
            )

    def check_imputations(self) -> None:
        if self._halved:
            raise InputError(
                "max_false_positives cannot be used with multiple imputations, which make the "
                "halves depend on each other. Use st2e.select with fdr."
            )

    def needs(self, design: Design) -> Needs:
        preset, variables = self._preset(design)[0], len(design.columns.widths)
        if self.ebic_gamma is not None and (self.criterion or preset.criterion) != "ebic":
            raise InputError("ebic_gamma applies only to criterion='ebic'. Give that too.")
        if self._halved and capacity(design, halved=True) < (
            3 if design.family.is_least_squares else 2
        ):
            raise InputError(
                "max_false_positives needs half-samples, and these data have too few rows, events "
                "or members of the rarer class to be halved. Select with threshold instead."
            )
        screen = self._screen(design)
        resamples, crossed = self._halved or screen is not None, screen or variables
        if preset is presets.PAPER:
            return Needs(resamples, crossed)
        wide = len(design.columns.block) > MOST_REDUCED
        return Needs(resamples or wide, min(crossed, 2 * presets.SPARSE_SEARCH.working_set))

    def rule(self, design: Design) -> Rule:
        if self._halved:
            return make_rule(max_false_positives=self.max_false_positives)
        default = self._preset(design)[0].threshold
        return make_rule(default if self.threshold is None else self.threshold)

    def recipe(self, engine: Engine, seed: int, always_tune: bool = False) -> Recipe:
        design = engine.design
        preset, reason = self._preset(design)
        plan = self._plan(design, preset)
        # A formula can offer a column beside its own spline, and no path should pay for both.
        if design.encoder.computed and engine.facts["dependent"]:
            plan = replace(plan, drops_redundant=True)
        variables, doubt = len(engine.names), Doubt()
        if isinstance(plan.search, SparseSearch) and plan.screened is None and not self._halved:
            kept, doubt = shortlist(engine, plan, plan.search.working_set, seed)
            plan = replace(plan, variables=kept)

        schedule = Schedule.of(plan, design)
        kappa = self.kappa if self.kappa is not None or always_tune else preset.kappa
        if kappa is None and self._halved and not always_tune:
            kappa = schedule.kappa_for(presets.CANDIDATES_ON_HALVES)
        kappas = schedule.grid() if kappa is None else kappa if isinstance(kappa, list) else [kappa]
        if self.kappa is not None:
            schedule.caution_about_cap(kappas)
        null = engine.problem.null_objective(plan.criterion)
        tuning: list[list[float]] = []
        if always_tune or not isinstance(kappa, float):
            tuning, errors = race(engine, plan, schedule, kappas, seed, null)
            doubt = Doubt(errors, doubt.barely_in, doubt.barely_out)
            # Rows are in order of kappa, so a tie goes to the smallest.
            kappas = [max(tuning, key=lambda row: row[1])[0]]
        plan = replace(plan, kappa=kappas[0])
        if self.max_false_positives is not None:
            budget = _budget(self.max_false_positives, variables, self.assumption or UNIMODAL)
            plan = replace(plan, rows=Halves(budget))
        return Recipe(
            plan,
            _shown(plan, design, tuned=bool(tuning)),
            null_objective=null,
            preset=preset.name,
            preset_reason=reason,
            kappa=plan.kappa,
            tuning=tuning,
            doubt=None if doubt == Doubt() else doubt,
            budget=plan.rows.budget if isinstance(plan.rows, Halves) else None,
        )

    @classmethod
    def cut(cls, record: Record, tally: Tally, estimates: Estimates, rule: Rule) -> Cut:
        if rule.kind != "bound" or rule.value is None:
            return super().cut(record, tally, estimates, rule)
        if record.budget is None:
            raise InputError(
                "max_false_positives needs paths that ran on complementary half-samples, and these "
                "did not. Run st2e.rank again with max_false_positives."
            )
        pairs, assumption = tally.count // 2, assumption_of(record)
        return bounded_cut(rule.value, record.budget, pairs, estimates.importance, assumption)

    @classmethod
    def notes(cls, result: Result[Tally]) -> list[str]:
        return bound_notes(result)

    @classmethod
    def cautions(cls, result: Result[Tally]) -> list[str]:
        return [*super().cautions(result), *outcome_cautions(result)]

    @classmethod
    def gain(cls, result: Result[Tally]) -> Gain | None:
        return paths_gain(result)

    @property
    def _halved(self) -> bool:
        return self.max_false_positives is not None

    def _preset(self, design: Design) -> tuple[Preset, str]:
        return choose_preset(self.preset, len(design.columns.widths))

    def _screen(self, design: Design) -> int | None:
        screen = self._preset(design)[0] is presets.PAPER if self.screen is None else self.screen
        if self.screen is None and not self._halved and _is_table_of_counts(design):
            return None
        if screen is True:
            screen = max(capacity(design, self._halved) - 1 - design.columns.forced, 1)
        return screen if screen and screen < len(design.columns.widths) else None

    def _plan(self, design: Design, preset: Preset) -> PathsPlan:
        """As pilots run it. `recipe` settles kappa, the shortlist and the halves."""
        screen, sparse = self._screen(design), preset is not presets.PAPER
        is_charged = self.criterion is None and bool(design.columns.parents)
        criterion = self.criterion or preset.criterion
        return PathsPlan(
            criterion=criterion,
            ebic_gamma=preset.ebic_gamma if self.ebic_gamma is None else self.ebic_gamma,
            kappa=preset.kappa or math.nan,
            group_fraction=self.group_fraction or presets.GROUP_FRACTION,
            max_candidates=self.max_candidates or preset.max_candidates,
            search=presets.sparse_search(design, self._halved, criterion)
            if sparse
            else PaperSearch(),
            variables=All() if screen is None else Screened(screen),
            rows=All(),
            interaction_penalty=preset.interaction_penalty if is_charged else 0.0,
            all_exact=bool(self.exact),
        )


def _check_kappa(kappa: Any) -> float | list[float]:
    if isinstance(kappa, np.ndarray):
        kappa = kappa.tolist()
    if isinstance(kappa, Iterable) and not isinstance(kappa, str | bytes):
        values = [
            _check_one_kappa(value)
            for value, _ in zip(kappa, range(_MOST_KAPPAS + 1), strict=False)
        ]
        if not 1 <= len(values) <= _MOST_KAPPAS:
            raise InputError(f"kappa must be a number, or from 1 to {_MOST_KAPPAS} to tune over.")
        return sorted(set(values))
    return _check_one_kappa(kappa)


def _check_one_kappa(value: object) -> float:
    kappa = check_positive(value, "kappa")
    if kappa < 1:
        raise InputError(
            f"kappa must be 1 or more, not {kappa:g}: a step would draw more groups than there are."
        )
    return kappa


def _budget(bound: float, variables: int, assumption: str) -> int:
    """If even one variable for each half is too many, the result says what can be met."""
    usual, most = (
        largest_budget(bound, variables, threshold, _BUDGET_PAIRS, assumption)
        for threshold in (presets.BOUND_THRESHOLD, presets.SMALL_BUDGET_THRESHOLD)
    )
    return max(usual, min(most, presets.SMALL_BUDGET), 1)


def _shown(plan: PathsPlan, design: Design, tuned: bool) -> dict[str, str]:
    variables = len(design.columns.widths)
    shown = {
        "criterion": criterion_label(plan.criterion, plan.ebic_gamma),
        "kappa": f"{plan.kappa:g}" + " (tuned by the diversity peak)" * tuned,
    }
    if not design.family.is_least_squares:
        shown["candidates"] = (
            "all fitted exactly"
            if plan.all_exact
            else "approximated, with close calls fitted (exact=True fits them all)"
        )
    if plan.interaction_penalty:
        shown["interactions"] = f"each must lower the criterion by {plan.interaction_penalty:g}"
    if plan.group_fraction != presets.GROUP_FRACTION:
        shown["group fraction"] = f"{plan.group_fraction:g}"
    if plan.screened is not None:
        shown["screening"] = f"each path keeps {plan.screened:,} of {variables:,} variables (SIS)"
    if isinstance(plan.variables, Shortlist):
        kept = len(plan.variables.members)
        shown["shortlist"] = f"{kept:,} of {variables:,} variables, chosen by pilot paths"
    return shown


def _is_table_of_counts(design: Design) -> bool:
    """Whether its columns could fit every row, each of which stands for many trials."""
    rows = len(design.response.y)
    return design.worth > rows and len(design.columns.labels) > rows - 2
