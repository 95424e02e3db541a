"""The calibrated ensemble: its settings, and from its chains to a selection."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress
from typing import Any, cast

import numpy as np

from st2e._cautions import listed
from st2e._checks import check_count, check_positive, check_share, check_switch
from st2e._data.frame import Floats
from st2e._design.curves import with_curves
from st2e._design.design import Design
from st2e._design.prior_weights import PriorWeights, read_prior_weights, with_prior_weights
from st2e._design.terms import Curve
from st2e._engine import MOST_REDUCED, Engine, Needs
from st2e._errors import InputTypeError
from st2e._families import FAMILIES
from st2e._methods.calibrated import cautions, effects, locus, shortfall, weights
from st2e._methods.calibrated.length import chain_length
from st2e._methods.calibrated.pilots import Pilots, rough_probabilities, run_pilots
from st2e._methods.calibrated.plan import ChainPlan, Prior, chain_plan, modifiers
from st2e._methods.calibrated.sets import CredibleSet, credible_sets
from st2e._methods.calibrated.totals import VOTE, ChainTotals
from st2e._methods.method import Method, Recipe, Size
from st2e._methods.votes.method import degenerate_caution
from st2e._plots import curve, forest
from st2e._plots.canvas import Panel
from st2e._refit.contrasts import Contrasts
from st2e._refit.predictor import Predictor
from st2e._refit.references import Levels
from st2e._result.cut import Cut
from st2e._result.profile import Profile
from st2e._result.record import Record, coverage_of, require_rows
from st2e._result.result import Result
from st2e._result.rule import Rule, given_rule
from st2e._result.summary import Column, Estimates, Labels, Table
from st2e._wording import counted

_THRESHOLD = 0.5
# That the report draws.
_MOST_CURVES = 12
# For the estimate of memory: the variables of a large model.
_LARGE_MODEL = 100


@dataclass(frozen=True)
class Calibrated(Method[ChainTotals]):
    fdr: float | None
    threshold: str | float | None
    coverage: float | None
    expected_signals: float | None
    chain_length: int | None
    exact: bool | None
    curves: bool | list[str] | None = None
    exposure: str | None = None
    prior_weights: PriorWeights | None = None

    name = "calibrated"
    labels = Labels(
        "Calibrated",
        "chains",
        "probability of inclusion",
        heading="probability",
        models="drawn models",
    )
    plan_type = ChainPlan
    accumulator = ChainTotals
    # The squared votes of more chains than `most` would overflow.
    size = Size(members=96, precision=0.015, first_milestone=16, most=8_000_000)
    rule_keywords = ("fdr", "threshold", "top")
    cut_settings = ("fdr", "threshold", "coverage")
    robust = "auto"
    has_prior = True

    @classmethod
    def checked(cls, **given: Any) -> Calibrated:
        given_rule({name: given[name] for name in ("fdr", "threshold")})
        checks: dict[str, Any] = {
            "fdr": check_share,
            "threshold": lambda value, _: cls.checked_threshold(value),
            "coverage": check_share,
            "expected_signals": check_positive,
            "chain_length": partial(check_count, most=10**8),
            # False is the default, and so is stored as that.
            "exact": lambda value, name: check_switch(value, name) or None,
            "exposure": lambda value, _: _check_exposure(value),
            "curves": lambda value, _: _check_curves(value),
            "prior_weights": lambda value, _: read_prior_weights(value),
        }
        return cls(**{k: None if v is None else checks[k](v, k) for k, v in given.items()})

    @classmethod
    def of_record(cls, record: Record) -> Method[ChainTotals]:
        given: Any = record.prior_weights
        if given is not None:
            given = replace(read_prior_weights(given), has_spare_names=True)
        keywords = record.keywords | {"prior_weights": given}
        return super().of_record(replace(record, keywords=keywords))

    def keywords(self) -> dict[str, Any]:
        given = self.prior_weights
        return super().keywords() | {"prior_weights": given and given.keyword}

    def exposed(self) -> str | None:
        return self.exposure

    def check_imputations(self) -> None:
        pass

    def weighted(self, design: Design) -> Design:
        given = self.prior_weights
        return design if given is None else with_prior_weights(design, given)

    def extended(self, design: Design) -> Design:
        if self.curves is None:
            return design
        return with_curves(design, self.curves if isinstance(self.curves, list) else None)

    def pilot(self, engine: Engine) -> Floats:
        return self._pilots(engine).probability

    def rough_pilot(self, engine: Engine) -> Floats:
        return rough_probabilities(engine, self._expected(engine.design))

    def _expected(self, design: Design) -> float | None:
        return 1 - 1e-9 if design.is_fixed else self.expected_signals

    def _pilots(self, engine: Engine) -> Pilots:
        expected = self._expected(engine.design)
        return engine.once("pilots", partial(run_pilots, engine, expected, bool(self.exact)))

    def needs(self, design: Design) -> Needs:
        wide = len(design.columns.block) > MOST_REDUCED
        return Needs(rows=wide, crossed=min(len(design.columns.widths), _LARGE_MODEL))

    def rule(self, design: Design) -> Rule:
        if self.fdr is not None:
            return self.make_rule("fdr", self.fdr)
        return self.make_rule("threshold", _THRESHOLD if self.threshold is None else self.threshold)

    def recipe(self, engine: Engine, seed: int) -> Recipe:
        design, expected = engine.design, self.expected_signals
        pilots = self._pilots(engine)
        expansion = pilots.expansion
        sweeps = self.chain_length or chain_length(design, expansion, pilots.found, pilots.columns)
        fitted = None if expansion is None else expansion.fitted_in(sweeps)
        plan = chain_plan(design, pilots.prior, sweeps, fitted)
        shown = {
            "chain length": f"{plan.sweeps:,} sweeps, after {plan.warm_up:,} of warm-up",
            "signals": "their number is learnt from the data"
            if expected is None
            else f"{expected:g} expected",
        }
        if bent := {term.of for term in design.encoder.terms if isinstance(term, Curve)}:
            shown["curves"] = f"{counted(len(bent), 'variable')} may bend, as cubic splines"
        if design.prior_weights is not None:
            shown["prior weights"] = weights.described(design)
        if lowered := _lowered(design, pilots.prior):
            shown["prior odds"] = lowered
        if expansion is not None and not fitted:
            shown["likelihood"] = expansion.described
        return Recipe(
            plan,
            shown,
            unit=VOTE,
            encoder=design.fitted_encoder(),
            variants=locus.variants_of(design),
            summarised=design.summarised,
        )

    def examine(self, engine: Engine, result: Result[ChainTotals]) -> dict[str, Any]:
        sets = partial(_sets, result.record, result.tally, result.summary.estimates)
        of_variants = locus.findings(engine, result, sets)
        if engine.design.summarised is not None:
            return of_variants
        found = {
            "shortfall": shortfall.measured(engine, result),
            "separating_ranges": effects.separating_ranges(engine),
        }
        return {name: value for name, value in found.items() if value} | of_variants

    @classmethod
    def estimate(cls, record: Record, tally: ChainTotals) -> Estimates:
        probability, variance = tally.moments(VOTE)
        return Estimates(
            probability,
            cls.std_errors(record, tally),
            diversity=float(variance.mean()),
            tie_breaker=effects.strengths(record, tally),
            null_probability=float((tally.model_sizes == 0).mean()),
        )

    @classmethod
    def std_errors(cls, record: Record, tally: ChainTotals) -> Floats:
        probability, variance = tally.moments(VOTE)
        chains, sweeps = tally.count, ChainPlan.decode(record.plan).sweeps
        # A few chains can agree by luck, above all on a rare event. So two imagined chains, each a
        # plain count over its sweeps, join them, and the divisor is that of a t distribution.
        squares = variance * (chains - 1) + 2 * probability * (1 - probability) / sweeps
        # An event too rare to have been met could still move a probability by about one sweep.
        return np.sqrt(squares / max(chains - 3, 1) / chains + (0.5 / (chains * sweeps)) ** 2)

    @classmethod
    def make_rule(cls, keyword: str, value: object) -> Rule:
        if keyword == "fdr":
            return Rule("fdr", check_share(value, "fdr"))
        return super().make_rule(keyword, value)

    @classmethod
    def cut(cls, record: Record, tally: ChainTotals, estimates: Estimates, rule: Rule) -> Cut:
        probability = estimates.importance
        if rule.kind == "fdr":
            support = _q_values(estimates) <= cast(float, rule.value)
            reason = f"the longest list with a false discovery rate of at most {rule.value:g}"
            return Cut(support, float(probability[support].min(initial=1)), reason)
        if rule.kind != "importance" or rule.value is None:
            return super().cut(record, tally, estimates, rule)
        support, reason = probability > rule.value, f"probability above {rule.value:g}"
        sets = _sets(record, tally, estimates)
        if leaders := [one.members[0] for one in sets if not support[one.members].any()]:
            support[leaders] = True
            reason += ", or leading a credible set that has no such member"
        return Cut(support, rule.value, reason)

    @classmethod
    def columns(cls, result: Result[ChainTotals]) -> dict[str, Column]:
        estimates = result.summary.estimates
        numbers: list[Any] = [None] * len(estimates.importance)
        for number, one in enumerate(_sets(result.record, result.tally, estimates), 1):
            for member in one.members:
                numbers[member] = number
        q_values = Column("double", _q_values(estimates).tolist(), ".3f")
        columns = {"q_value": q_values, "set": Column("integer", numbers)}
        if (curved := _curved(result)) is not None:
            shown: list[Any] = [None if value < 0 else value for value in curved.tolist()]
            columns["curved"] = Column("double", shown, ".3f")
        return columns

    @classmethod
    def curved(cls, result: Result[ChainTotals]) -> list[str]:
        record, curved = result.record, _curved(result)
        names = compress(record.variables, record.searched)
        found = (
            [] if curved is None else compress(names, (curved > _THRESHOLD) & result.cut.support)
        )
        terms = record.encoder.terms if record.encoder else []
        always = {term.of for term in terms if isinstance(term, Curve)}.intersection(
            record.included
        )
        return [*found, *sorted(always)]

    @classmethod
    def tables(cls, result: Result[ChainTotals]) -> dict[str, Table]:
        record = result.record
        names = list(compress(record.variables, record.searched))
        sets = enumerate(_sets(record, result.tally, result.summary.estimates), 1)
        shared = {number: one for number, one in sets if len(one.members) > 1}
        members: list[Any] = [", ".join(names[j] for j in s.members) for s in shared.values()]
        columns = {
            "set": Column("integer", list(shared)),
            "probability": Column("double", [one.probability for one in shared.values()], ".3f"),
            "variables": Column("character", members),
        }
        note = "With this probability at least one member is a signal, though none is sure to be."
        return {
            "shared_sets": Table("Credible sets of several variables", columns, note),
            **cls.tables_against(result, {}),
        }

    @classmethod
    def notes(cls, result: Result[ChainTotals]) -> list[str]:
        probability, support = result.summary.estimates.importance, result.cut.support
        false, missed = (1 - probability[support]).sum(), probability[~support].sum()
        if not support.any():
            empty = (result.tally.model_sizes == 0).mean()
            return [f"The probability that no variable matters is {empty:.2f}."]
        notes = [
            f"Of these, {false:.2g} {'is' if false <= 1 else 'are'} expected to be false "
            f"({false / support.sum():.1%}), and the unselected to hold {missed:.2g} signals. "
            "These rates are Bayesian: they rest on the model and its prior."
        ]
        if result.rule.kind == "fdr" and (doubtful := int((probability[support] < 0.5).sum())):
            notes.append(
                f"The rate is that of the whole list, whose last {doubtful:,} would on "
                f"{'its' if doubtful == 1 else 'their'} own more likely be false than true."
            )
        return notes

    @classmethod
    def cautions(cls, result: Result[ChainTotals]) -> list[str]:
        plan, exact = ChainPlan.decode(result.record.plan), FAMILIES[result.family].is_least_squares
        found = (
            degenerate_caution(result) if exact else cautions.separation(result),
            None if _are_confounded(result.tally) else cautions.disagreement(result, plan),
            cautions.crowded(result, plan),
            cautions.unplaced(result),
            cautions.few_imputations(result),
            shortfall.caution(result),
        )
        return [message for message in found if message]

    @classmethod
    def panels(cls, result: Result[ChainTotals]) -> list[Panel]:
        table = result.summary.tables["effects"]
        caption = f"{table.title}, for a unit of each number or against a factor's first level."
        draw = partial(forest.plot_effects, result, top=None)
        panels = [Panel(draw, forest.height(table), caption)] * bool(table.height)
        panels += locus.panels(result)
        if (found := cls._contrasts(result, {})) is not None:
            for name in found[1][:_MOST_CURVES]:
                caption = f"The whole effect of {name}, with a pointwise credible band."
                draw_curve = partial(curve.plot_curve, found[0].curve(name))
                panels.append(Panel(draw_curve, curve.HEIGHT, caption))
        return panels

    @classmethod
    def predictor(cls, result: Result[ChainTotals]) -> Predictor:
        require_rows(result.record)
        return effects.model_average(result.record, result.tally)

    @classmethod
    def tables_against(cls, result: Result[ChainTotals], levels: Levels) -> dict[str, Table]:
        tables = {"effects": effects.effects_table(result, coverage_of(result.record), levels)}
        if (found := cls._contrasts(result, levels)) is not None:
            shown = {*result.selected, *result.record.included}
            more = {"curves": found[0].curves(found[1]), "subgroups": found[0].subgroups(shown)}
            tables |= {name: table for name, table in more.items() if table.height}
        return tables

    @classmethod
    def _contrasts(
        cls, result: Result[ChainTotals], levels: Levels
    ) -> tuple[Contrasts, list[str]] | None:
        """With the columns that are shown as curves. None without splines or interactions."""
        record, profile = result.record, result.record.profile
        if profile is None or not (profile.bases or profile.products):
            return None
        contrasts = Contrasts(cls.draws(result), profile, coverage_of(record), levels)
        shown = {*result.selected, *record.included}
        return contrasts, contrasts.curved_inputs(shown, cls.curved(result))

    @classmethod
    def profile(cls, record: Record, tally: ChainTotals, design: Design) -> Profile | None:
        return None if design.summarised else effects.profile(record, tally, design)

    @classmethod
    def draws(cls, result: Result[ChainTotals], as_printed: bool = False) -> Predictor:
        shown = effects.shown_terms(result) if as_printed else None
        return effects.model_average(result.record, result.tally, every_draw=True, shown=shown)


def _are_confounded(tally: ChainTotals) -> bool:
    """Whether the chains are too few to tell their differences from those of the imputations."""
    return tally.by_imputation is not None and tally.count < 2 * len(tally.by_imputation)


def _check_exposure(value: object) -> str:
    if not isinstance(value, str):
        raise InputTypeError(f"exposure must be the name of one column, not {value!r}.")
    return str(value)


def _check_curves(value: Any) -> bool | list[str] | None:
    if isinstance(value, bool | np.bool_):
        return bool(value) or None
    names = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    if not all(isinstance(name, str) for name in names):
        raise InputTypeError(f"curves must be True, False or names of variables, not {value!r}.")
    return sorted(set(map(str, names))) or None


def _curved(result: Result[ChainTotals]) -> Floats | None:
    """Each variable's probability of being curved; negative for one that cannot be."""
    if result.tally.curved is None:
        return None
    # Two estimates can cross, though a curve is never without its straight part.
    curved = result.tally.curved * VOTE / result.tally.count
    return np.asarray(np.minimum(curved, result.summary.estimates.importance))


def _lowered(design: Design, prior: Prior) -> str:
    """Which variables have lower prior odds than the others."""
    parts, crossed, curves = [], modifiers(design), set(design.curves)
    children = {j for j, own in enumerate(design.columns.parents) if own and j not in curves}
    if crossed:
        parts.append(
            f"1 to {1 + len(crossed):,} for an interaction with an included variable, whether or "
            "not its main effect matters"
        )
    if children - set(crossed):
        which = "any other interaction" if crossed else "an interaction"
        ratio = prior.interaction_odds / prior.main_odds
        parts.append(f"{which} has {ratio:.2g} times those of a main effect")
    if (odds := design.odds) is not None:
        names = design.searched_names
        lowest = np.argsort(odds, kind="stable")[: np.count_nonzero(odds < 1)]
        parts.append(
            f"lowered for {listed((names[j] for j in lowest), 4)}, whose evidence varies by chance "
            "more than that of the others"
        )
    return "; ".join(parts)


def _q_values(estimates: Estimates) -> Floats:
    """The expected share of false selections in the shortest list that has each variable."""
    order, q_values = estimates.order, np.empty(len(estimates.importance))
    q_values[order] = np.cumsum(1 - estimates.importance[order]) / np.arange(1, len(order) + 1)
    return q_values


def _sets(record: Record, tally: ChainTotals, estimates: Estimates) -> list[CredibleSet]:
    return credible_sets(tally, estimates.importance, estimates.order, coverage_of(record))
