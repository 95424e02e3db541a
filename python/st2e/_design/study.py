"""A table as it was read, with each column given its part. Nothing is learnt from its rows yet."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from st2e._data.frame import Frame
from st2e._data.intake import as_frame
from st2e._data.vectors import Vector, Vectors
from st2e._design import formula_roles, predictors
from st2e._design.assignment import Assignment
from st2e._design.computed import Computed
from st2e._design.design import Roles
from st2e._design.formula_terms import Offer, offered_terms
from st2e._design.missing import require_rows
from st2e._design.roles import assign, check_choices, names_in
from st2e._errors import InputError
from st2e._files import ReadOptions
from st2e._formula.parse import parse_formula
from st2e._row_roles import ROW_ROLES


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

    @property
    def vectors(self) -> list[Vector]:
        return _joined(self.targets, self.by_role)


def read_study(data: Any, target: Any, roles: Roles, reading: ReadOptions) -> Study:
    check_choices(roles)
    formula = None if roles.formula is None else parse_formula(roles.formula)
    formula_roles.check_target(formula, target)
    frame = as_frame(data, reading)
    require_rows(frame.height, frame.height)
    if not frame.names:
        raise InputError("The data has no columns. Give at least one predictor.")
    matrix_width = None if frame.named else len(frame.names)
    coded = predictors.make_factors(frame, names_in(frame, roles.factors, "factors"))
    computed: list[Computed] = []
    if formula is not None:
        target, roles, computed = formula_roles.apply_roles(formula, frame, target, roles)
    elif isinstance(target, str) and "~" in target and target not in frame.positions:
        raise InputError(f"The target {target!r} is not a column. Give a formula as formula.")
    finder = Vectors(frame, reading)
    targets = finder.target(target)
    by_role = {name: finder.of_role(name, getattr(roles, name)) for name in ROW_ROLES}
    if formula is None:
        offer, parts = None, assign(frame, roles, _joined(targets, by_role))
    else:
        offer, parts = offered_terms(formula, frame, roles, _joined(targets, by_role))
        computed += offer.computed
    parts.named.update(dict.fromkeys(coded, "factors"))
    factors = predictors.make_numeric(frame, parts)
    return Study(
        frame, roles, reading, parts, factors, targets, by_role, offer, computed, matrix_width
    )


def _joined(targets: list[Vector], by_role: dict[str, list[Vector]]) -> list[Vector]:
    return [*targets, *(vector for found in by_role.values() for vector in found)]
