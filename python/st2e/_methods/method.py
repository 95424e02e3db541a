"""What an ensemble method must say about itself. docs/CONTRIBUTING.md shows how to add one."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any, ClassVar, Generic, cast

from st2e._data.frame import Floats
from st2e._design.design import Design
from st2e._design.encoder import Encoder
from st2e._design.variants import Summarised, Variants
from st2e._engine import Engine, Needs, Plan
from st2e._errors import InputError
from st2e._noise.pilot import by_tests
from st2e._plots.canvas import Panel
from st2e._refit.predictions import Model
from st2e._refit.predictor import Predictor
from st2e._refit.references import Levels
from st2e._result.accumulator import A, Accumulator
from st2e._result.cut import Cut, apply_rule, top
from st2e._result.profile import Profile
from st2e._result.record import Doubt, Record
from st2e._result.result import Result
from st2e._result.rule import Rule, make_rule
from st2e._result.summary import Column, Estimates, Labels, Table


@dataclass(frozen=True)
class Size:
    """How much runs when the user gives neither n_paths nor precision."""

    # With a `precision`, a ceiling. Shards cannot stop early, so they share all of these.
    members: int = 1000
    precision: float | None = None
    # With fewer members than this, standard errors are too rough to stop on. At least 4.
    first_milestone: int = 200
    # No run has more members than this.
    most: int = 10**12


@dataclass(frozen=True)
class Recipe:
    """The settled choices of a run. Each field is that of the same name in `Record`."""

    plan: Plan[Any]
    shown: dict[str, str]
    unit: float = 1.0
    null_objective: float | None = None
    preset: str | None = None
    preset_reason: str | None = None
    kappa: float | None = None
    tuning: list[list[float]] = field(default_factory=list)
    doubt: Doubt | None = None
    budget: int | None = None
    encoder: Encoder | None = None
    variants: Variants | None = None
    summarised: Summarised | None = None


class Method(ABC, Generic[A]):
    """A subclass is a frozen dataclass whose fields are its keywords, checked and as given.

    Instance methods plan a run. Class methods read its totals, and have neither the keywords nor
    the data, because they also serve a result that was loaded, merged or cut again.
    """

    name: ClassVar[str]
    labels: ClassVar[Labels]
    plan_type: ClassVar[type[Plan[Any]]]
    accumulator: ClassVar[type[Accumulator]]
    size: ClassVar[Size] = Size()
    # The keywords of `Ranking.select` that apply to its results.
    rule_keywords: ClassVar[tuple[str, ...]] = ("threshold", "top")
    # Its keywords that only cut the finished ranking, and so may differ from a checkpoint's.
    cut_settings: ClassVar[tuple[str, ...]] = ("threshold",)
    # Whether an importance that equals the threshold is selected.
    inclusive: ClassVar[bool] = False
    # Whether its record holds classical tests of the data, for its cautions to compare with.
    wants_evidence: ClassVar[bool] = False
    # The default of the keyword `robust`, and whether it has a prior on models, which prior odds
    # and `curves` need.
    robust: ClassVar[bool | str] = False
    has_prior: ClassVar[bool] = False

    @classmethod
    def of_record(cls, record: Record) -> Method[A]:
        """With the settings of a finished run, to repeat it on some of its rows."""
        plain: Any = cls
        given = {field.name: record.keywords.get(field.name) for field in fields(plain)}
        return cast("Method[A]", plain.checked(**given))

    def keywords(self) -> dict[str, Any]:
        """Its settings as JSON values, with None for a default."""
        return {name: None if value == "auto" else value for name, value in vars(self).items()}

    def check_size(self, members: int) -> None:
        """Refuse a number of members that the settings do not allow."""

    def exposed(self) -> str | None:
        """The column whose effect is wanted, if there is one."""
        return None

    def check_imputations(self) -> None:
        """Refuse them, unless its members can be spread over them."""
        raise InputError(
            "Multiple imputations are for st2e.select and st2e.rank, and not for the method "
            f"{self.name!r}."
        )

    def weighted(self, design: Design) -> Design:
        """The design with any prior weights of its variables."""
        return design

    def extended(self, design: Design) -> Design:
        """The design that the core searches, which may have further variables of the method's."""
        return design

    def pilot(self, engine: Engine) -> Floats:
        """A rough probability for each variable, at which the noise is checked."""
        return by_tests(engine)

    def rough_pilot(self, engine: Engine) -> Floats:
        """The same, for each of the several rounds in which a model of the noise is estimated."""
        return self.pilot(engine)

    @abstractmethod
    def needs(self, design: Design) -> Needs:
        """Also refuses a design that the method cannot handle."""

    @abstractmethod
    def rule(self, design: Design) -> Rule:
        """The rule that the settings ask for, or the default one."""

    @abstractmethod
    def recipe(self, engine: Engine, seed: int) -> Recipe:
        """It may run pilots. It must not depend on the run's size, so that a run can grow."""

    def examine(self, engine: Engine, result: Result[A]) -> dict[str, Any]:
        """Check the finished run against the data. These JSON values become `Record.findings`."""
        return {}

    @classmethod
    @abstractmethod
    def estimate(cls, record: Record, tally: A) -> Estimates:
        """Importances and their errors."""

    @classmethod
    def std_errors(cls, record: Record, tally: A) -> Floats:
        """They decide when a run is precise enough. A method may know a quicker way to them."""
        return cls.estimate(record, tally).std_error

    @classmethod
    def make_rule(cls, keyword: str, value: object) -> Rule:
        """Check the value of one of `rule_keywords`."""
        highest = cls.labels.highest or math.inf
        return make_rule(**{keyword: value}, inclusive=cls.inclusive, highest=highest)

    @classmethod
    def checked_threshold(cls, value: object) -> str | float | None:
        """The keyword `threshold`, as a plain value."""
        return None if value is None else cls.make_rule("threshold", value).keywords()["threshold"]

    @classmethod
    def cut(cls, record: Record, tally: A, estimates: Estimates, rule: Rule) -> Cut:
        """Apply a rule. A method with rules of its own extends this and `make_rule`."""
        importance = estimates.importance
        if rule.kind == "top" and rule.value is not None:
            return top(int(rule.value), importance, estimates.order)
        return apply_rule(rule, importance, importance, float(importance.mean()))

    # The `result` of the next four has its estimates and its cut, and is waiting for these.

    @classmethod
    def columns(cls, result: Result[A]) -> dict[str, Column]:
        """Further columns of the table, with a value for each searched variable."""
        return {}

    @classmethod
    def tables(cls, result: Result[A]) -> dict[str, Table]:
        return {}

    @classmethod
    def notes(cls, result: Result[A]) -> list[str]:
        """Sentences that follow the statement of what was selected."""
        return []

    @classmethod
    def cautions(cls, result: Result[A]) -> list[str]:
        """What in the outcome needs the user's attention."""
        return []

    @classmethod
    def panels(cls, result: Result[A]) -> list[Panel]:
        """Further figures for the report."""
        return []

    @classmethod
    def curved(cls, result: Result[A]) -> list[str]:
        """The selected and included variables that a refit lets bend."""
        return []

    @classmethod
    def predictor(cls, result: Result[A]) -> Predictor | None:
        """What `Ranking.predict` uses; None to refit the selection, which needs the data."""
        return None

    @classmethod
    def profile(cls, record: Record, tally: A, design: Design) -> Profile | None:
        """What `predictor` needs of the data for curves, smaller models and survival."""
        return None

    @classmethod
    def model(cls, result: Result[A]) -> Model | None:
        """`predictor`, with the profile and any draws."""
        predictor = cls.predictor(result)
        if predictor is None:
            return None
        return Model(predictor, result.record.profile, partial(cls.draws, result))

    @classmethod
    def tables_against(cls, result: Result[A], levels: Levels) -> dict[str, Table]:
        """Those of its tables that depend on the factors' reference levels, against others."""
        return {}

    @classmethod
    def draws(cls, result: Result[A], as_printed: bool = False) -> Predictor | None:
        """The posterior draws that `predictor` averages, on the same terms, for intervals.

        `as_printed` gives the effects of the printout instead, which are not for predicting.
        """
        return None


def require_gaussian(design: Design, method: str) -> None:
    if not design.family.is_least_squares:
        raise InputError(
            f"{method} is for linear regression only, and this target is of the "
            f"{design.response.family} family. Use st2e.rank, or give family='gaussian' to "
            "treat a numeric target as linear."
        )
