"""Which columns are predictors, which of them are forced in, and which form one variable."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from st2e._cautions import listed
from st2e._checks import check_choice, check_count
from st2e._data.frame import Frame
from st2e._data.vectors import Vector
from st2e._design.assignment import Assignment
from st2e._design.design import Roles
from st2e._design.missing import MISSING_RULES
from st2e._design.references import check_references
from st2e._errors import InputError, InputTypeError
from st2e._families import FAMILIES

_MAPPINGS = {
    "groups": "names to columns, as in {'lipids': ['ldl', 'hdl']}",
    "requires": "variables to those that they need, as in {'ab': ['a', 'b']}",
}


def check_choices(roles: Roles) -> None:
    """Refuse what is wrong whatever the data, before any file is read."""
    for name, choices in (("family", ("auto", *FAMILIES)), ("missing", MISSING_RULES)):
        value = getattr(roles, name)
        if not isinstance(value, str) or value not in choices:
            error = InputError if isinstance(value, str) else InputTypeError
            raise error(f"{name} must be one of {listed(choices)}, not {value!r}.")
    if not isinstance(roles.robust, bool | np.bool_ | None) and str(roles.robust) != "auto":
        error = InputError if isinstance(roles.robust, str) else InputTypeError
        raise error(f"robust must be 'auto', True or False, not {roles.robust!r}.")
    if roles.imputations is not None:
        check_count(roles.imputations, "imputations", least=2, most=1000)
        if roles.missing != "multiple":
            raise InputError(
                "imputations is the number to make under missing='multiple'. Give that too; or "
                "for imputations of your own, name their column with imputation."
            )
    if roles.missing == "multiple" and roles.imputation is not None:
        raise InputError("imputation cannot be used with missing='multiple'. Give one of them.")
    check_references(roles.references)
    if roles.transform is not None:
        check_choice(roles.transform, "transform", ("normal",))
    for name, form in _MAPPINGS.items():
        given = getattr(roles, name)
        if given is not None and not (
            isinstance(given, Mapping) and all(isinstance(n, str) and n.strip() for n in given)
        ):
            raise InputTypeError(f"{name} must map {form}.")
    if not isinstance(roles.formula, str | None):
        raise InputTypeError(f"formula must be text, such as 'y ~ a * b', not {roles.formula!r}.")


def assign(frame: Frame, roles: Roles, vectors: Iterable[Vector]) -> Assignment:
    """Find the columns that the user names, refusing one that is given two parts."""
    taken: dict[int, str] = {}

    def claim(position: int, part: str) -> None:
        if taken.setdefault(position, part) != part:
            raise InputError(
                f"Column {frame.names[position]!r} is both {taken[position]} and {part}. "
                "Give it one of these parts."
            )

    # A time may also have an effect of its own, as a trend.
    included = _expand(
        frame, roles.include, "include", _groups(frame, roles.groups) | frame.matrices
    )
    for vector in vectors:
        if vector.position is not None and (
            vector.role != "serial" or vector.position not in included
        ):
            claim(vector.position, f"the {vector.role}")
    groups = _groups(frame, roles.groups)
    grouped = {position for members in groups.values() for position in members}
    groups = {name: m for name, m in frame.matrices.items() if grouped.isdisjoint(m)} | groups
    for position in _expand(frame, roles.exclude, "exclude", groups):
        taken.setdefault(position, "in exclude")
    parts = Assignment.of_all(len(frame.names))
    parts.predictor[list(taken)] = False
    for position in _expand(frame, roles.include, "include", groups):
        claim(position, "in include")
        parts.forced[position] = True
    for name, members in groups.items():
        states = {taken.get(position) for position in members}
        if states in ({"in exclude"}, {"in include"}):
            continue
        for position in members:
            claim(position, f"in the group {name!r}")
        parts.leader[members] = min(members)
        parts.group_names[min(members)] = name
    parts.predictor[[j for j in frame.aside if not parts.is_asked_for(j)]] = False
    return parts


def _groups(frame: Frame, given: Any) -> dict[str, list[int]]:
    if given is None:
        return {}
    groups = {}
    for name, members in given.items():
        groups[name] = _expand(frame, members, f"group {name!r}", frame.matrices)
        if not groups[name]:
            raise InputError(f"The group {name!r} has no columns. Name some, or remove it.")
        if name in frame.positions and frame.positions[name] not in groups[name]:
            raise InputError(f"The group {name!r} has the name of another column. Rename it.")
    return groups


def _expand(frame: Frame, given: Any, setting: str, groups: dict[str, list[int]]) -> list[int]:
    """The positions of the named columns and groups."""
    names = names_in(frame, given, setting)
    return [j for name in names for j in groups.get(name) or [frame.find(name, setting)]]


def names_in(frame: Frame, given: Any, setting: str) -> list[str]:
    """A setting that takes one name or several, as a list."""
    if given is None:
        return []
    names = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    for name in names:
        # pandas allows numbers as names.
        if not isinstance(name, str) and str(name) not in frame.positions:
            raise InputTypeError(
                f"{setting} takes names of columns, such as {frame.names[0]!r}, not {name!r}."
            )
    return list(map(str, names))
