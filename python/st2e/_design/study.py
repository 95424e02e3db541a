"""A table as it was read, with each column given its part. Nothing is learnt from its rows yet."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

from st2e._cautions import caution, listed
from st2e._data.frame import Floats, Frame
from st2e._data.intake import as_frame
from st2e._data.vectors import TargetHolds, Vector, Vectors
from st2e._design import formula_roles, predictors
from st2e._design.assignment import Assignment
from st2e._design.background import read_kinship
from st2e._design.computed import Computed
from st2e._design.design import Roles
from st2e._design.formula_terms import Offer, offered_terms
from st2e._design.missing import require_rows
from st2e._design.references import set_references
from st2e._design.roles import assign, check_choices, names_in
from st2e._errors import InputError
from st2e._families import FAMILIES
from st2e._files import ReadOptions
from st2e._formula.evaluate import names_within
from st2e._formula.parse import parse_formula
from st2e._row_roles import ROW_ROLES
from st2e._tables.names import Wanted

# A role that is given more values than this is given a vector, not names.
_MOST_FOR_A_ROLE = 100
# The columns in which mice and Stata number the rows of each imputation.
_ROW_NUMBERS = (".id", "_mi_id")


@dataclass(frozen=True)
class Study:
    """Designs can be fitted to any of its rows, and leave it as it is."""

    # Every predictor is numeric, and a formula's computed columns are appended.
    frame: Frame
    # With what a formula says in place of keywords.
    roles: Roles
    reading: ReadOptions
    parts: Assignment
    # The levels of each predictor that is a factor, by position.
    factors: dict[int, list[str]]
    targets: list[Vector]
    # For each keyword of `ROW_ROLES`; empty if it is not given.
    by_role: dict[str, list[Vector]]
    offer: Offer | None
    computed: list[Computed]
    # The number of columns, if the data was a matrix.
    matrix_width: int | None
    # Where its imputations came from, if they were made here.
    imputed: str | None = None
    # R computes its terms itself. For each such column, those that it reads; their values; and
    # the columns that are a spline's.
    computed_from: Mapping[str, list[str]] = field(default_factory=dict)
    raw_columns: Mapping[str, Floats] = field(default_factory=dict)
    basis_columns: Collection[str] = ()
    # The matrix that was given as `background`.
    kinship: Floats | None = None

    @property
    def vectors(self) -> list[Vector]:
        return _joined(self.targets, self.by_role)


def read_study(data: Any, target: Any, roles: Roles, reading: ReadOptions) -> Study:
    check_choices(roles)
    formula = None if roles.formula is None else parse_formula(roles.formula)
    formula_roles.check_target(formula, target)
    frame = as_frame(data, reading.with_codes(_possible_codes(target, roles)))
    require_rows(frame.height, frame.height)
    if not frame.names:
        raise InputError("The data has no columns. Give at least one predictor.")
    matrix_width = None if frame.named else len(frame.names)
    coded = predictors.make_factors(frame, names_in(frame, roles.factors, "factors"))
    if roles.imputation is not None:
        frame.aside |= {frame.positions[k]: None for k in _ROW_NUMBERS if k in frame.positions}
    computed: list[Computed] = []
    if formula is not None:
        target, roles, computed = formula_roles.apply_roles(formula, frame, target, roles)
    elif isinstance(target, str) and "~" in target and target not in frame.positions:
        raise InputError(f"The target {target!r} is not a column. Give a formula as formula.")
    finder = Vectors(frame, reading, _target_holds(roles))
    targets = finder.target(target)
    by_role = {name: finder.of_role(name, getattr(roles, name)) for name in ROW_ROLES}
    if formula is None:
        offer, parts = None, assign(frame, roles, _joined(targets, by_role))
    else:
        offer, parts = offered_terms(formula, frame, roles, _joined(targets, by_role))
        computed += offer.computed
    parts.named.update(dict.fromkeys(coded, "factors"))
    factors = predictors.make_numeric(frame, parts, _has_counts(roles))
    set_references(frame, factors, roles.references)
    if unused := [frame.names[position] for position in sorted(frame.unused)]:
        caution(
            f"Given in samples, but not used: {listed(unused)}. To adjust for them, name them in "
            "include. To confirm that they are not wanted, name them in exclude."
        )
    study = Study(
        frame, roles, reading, parts, factors, targets, by_role, offer, computed, matrix_width
    )
    return replace(
        study, kinship=read_kinship(roles.background, frame, bool(by_role["imputation"]))
    )


def _possible_codes(target: Any, roles: Roles) -> Wanted:
    """The columns that may be used as labels, and some others, which does no harm."""
    labelling = (getattr(roles, name) for name, role in ROW_ROLES.items() if role.holds == "labels")
    names = _names(roles.factors)
    names += (name for given in (target, *labelling) for name in _names(given, _MOST_FOR_A_ROLE))
    if roles.formula is not None:
        names += names_within(roles.formula.partition("~")[0])
        terms = (
            text for text in (roles.formula, *_names(roles.include)) if "(" in text or "{" in text
        )
        names += (name for text in terms for name in names_within(text))
    return Wanted(names)


def _names(given: Any, most: int | None = None) -> list[str]:
    """What could name columns. pandas allows a number as a name."""
    if isinstance(given, str | int):
        return [str(given)]
    is_flat = isinstance(given, Collection) and getattr(given, "ndim", 1) == 1
    return [str(n) for n in islice(given, most) if isinstance(n, str | int)] if is_flat else []


def _target_holds(roles: Roles) -> TargetHolds:
    family = FAMILIES.get(roles.family)
    if roles.event_value is not None or (family and "target_levels" in family.options):
        return "labels"
    return "either" if family is None or "event_value" in family.options else "numbers"


def _has_counts(roles: Roles) -> bool:
    """Whether the target counts cases, or is their share of some trials."""
    return roles.family == "poisson" or (roles.family == "binomial" and roles.weights is not None)


def _joined(targets: list[Vector], by_role: dict[str, list[Vector]]) -> list[Vector]:
    return [*targets, *(vector for found in by_role.values() for vector in found)]
