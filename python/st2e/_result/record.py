"""Everything about a run but its totals."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from st2e._design.design import Events
from st2e._design.encoder import Encoder
from st2e._design.variants import Summarised, Variants
from st2e._errors import InputError
from st2e._result.evidence import Evidence
from st2e._result.noise import Noise
from st2e._result.profile import Profile

_COVERAGE = 0.95


@dataclass(frozen=True)
class Doubt:
    """What tuning and pilots might have settled otherwise. Variables are the searched ones."""

    # For each variable, or for none: the root mean square change in its importance.
    errors: list[float] = field(default_factory=list)
    # Those that barely made a shortlist, and those that barely missed it.
    barely_in: list[int] = field(default_factory=list)
    barely_out: list[int] = field(default_factory=list)
    # The standard error of the last penalty, in steps between the layers of the totals.
    layers: float = 0.0

    def is_about(self, variables: int) -> bool:
        listed = all(0 <= j < variables for j in (*self.barely_in, *self.barely_out))
        return listed and len(self.errors) in (0, variables)


@dataclass(frozen=True)
class Record:
    method: str
    version: str
    # The vector instructions used. Other kinds round differently, and may break a tie otherwise.
    instructions: str
    seed: int

    fingerprint: str
    family: str
    target: str
    source: str | None
    rows: int
    rows_given: int
    variables: list[str]
    searched: list[bool]
    included: list[str]

    # The method's plan, as JSON. Members of runs with equal plans, seeds and data can be pooled.
    plan: dict[str, Any]
    # The keywords that repeat the run, given the data and the seed. A vector is "<vector>".
    keywords: dict[str, Any]
    # The settings that the printout shows, as label and text.
    shown: dict[str, str]
    # The importance that one vote stands for.
    unit: float
    # The criterion of the model with no searched variable; None for a method without one.
    null_objective: float | None

    # The target as the user named it: one column, or a survival target's. Empty for a vector.
    # `target` is only for display; `refit` and the report's commands need these.
    target_columns: list[str] = field(default_factory=list)
    # Those of a multinomial or an ordinal target, in order.
    classes: list[str] = field(default_factory=list)
    # For each searched variable, the earlier ones that it needs in a model. Empty if none does.
    parents: list[list[int]] = field(default_factory=list)
    events: Events | None = None
    preset: str | None = None
    preset_reason: str | None = None
    kappa: float | None = None
    # Rows of kappa, diversity and strength; empty when kappa was not tuned.
    tuning: list[list[float]] = field(default_factory=list)
    # None if nothing in the plan depends on the seed, and in format 1.
    doubt: Doubt | None = None
    # Under error control, the most variables that a half-sample may select.
    budget: int | None = None
    # How new data are coded, for a method that predicts from what it stores.
    encoder: Encoder | None = None
    # For a shard: its number from 1, the number of shards, and the members of the whole run.
    shard: list[int] | None = None
    # For a merge that lacks some shards: the numbers of those that it holds.
    shards_held: list[int] = field(default_factory=list)
    # Cautions about the data and the settings. Those about the outcome are in the summary.
    cautions: list[str] = field(default_factory=list)
    # None if the rows were taken as independent, under the plain model.
    noise: Noise | None = None
    # With an exposure, the variables that are included because they predict it.
    exposure_predictors: list[str] | None = None
    # The user's, by variable. One that is not named has 1.
    prior_weights: dict[str, float] | None = None
    # For a method that predicts from what it stores. Older results have none.
    profile: Profile | None = field(default=None, compare=False)
    # Classical tests of the data, for a method that wants them. Format 1 had none.
    evidence: Evidence | None = None
    # For `select` on genetic variants, and for a run on their summary statistics.
    variants: Variants | None = None
    summarised: Summarised | None = None
    # What `Method.examine` found while the data were at hand, as JSON, under each check's name.
    findings: dict[str, Any] = field(default_factory=dict)


def coverage_of(record: Record) -> float:
    """That of the run's intervals."""
    return float(record.keywords.get("coverage", _COVERAGE))


def require_rows(record: Record) -> None:
    if record.summarised is not None:
        raise InputError(
            "A result from summary statistics has no rows and no intercept, so it cannot predict, "
            "refit or validate. Its effects hold the estimates."
        )
