"""The target and the roles of the rows, each given as a column's name or as a vector."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from st2e._cautions import caution
from st2e._data.codes import as_codes
from st2e._data.factors import DATES, LOGICAL, Factor, Unusable, as_factor, interpret
from st2e._data.frame import Floats, Frame, Mask
from st2e._errors import InputError, InputTypeError
from st2e._lazy import pl
from st2e._row_roles import ROW_ROLES, RowRole
from st2e._tables.names import Wanted
from st2e._tables.table import SURVIVAL_FIELDS

if TYPE_CHECKING:
    from st2e._files import ReadOptions

_EVENT_FIELDS = frozenset({"event", "status"})
_MICROSECONDS_A_DAY = 86_400e6
_SURVIVAL_ROLES = {2: ("time", "event"), 3: ("start", "stop", "event")}
# What the family takes a target for. With "either", two values are classes.
TargetHolds = Literal["numbers", "labels", "either"]


@dataclass(frozen=True)
class Vector:
    """One value for each row, NaN where missing. With `levels`, values are positions in it."""

    role: str
    name: str | None
    values: Floats
    levels: list[str] | None = None
    # Where it is in the data, if it is one of its columns.
    position: int | None = None
    # Whether its type states the order of its levels.
    has_declared_levels: bool = False

    def __str__(self) -> str:
        return f"The {self.role}" if self.name is None else f"The {self.role} {self.name!r}"

    def labels(self, values: Floats) -> list[str]:
        """Some of its values, as the user wrote them."""
        if self.levels is None:
            return [f"{value + 0.0:.15g}" for value in values]
        return [self.levels[int(value)] for value in values]

    def require_numbers(self) -> None:
        """Refuse labels, except true and false, which stand for 1 and 0."""
        if self.levels not in (None, LOGICAL):
            raise InputError(
                f"{self} holds labels, not numbers. Convert it to numbers; for an SPSS or Stata "
                "file, set value_labels=False."
            )

    def refuse_rows(self, wrong: Mask, rule: str) -> None:
        """Raise an error that shows the first value to break a rule, if any does."""
        if wrong.any():
            row = int(wrong.argmax())
            raise InputError(f"{self} has {self.values[row]:.15g} in row {row + 1}, but {rule}.")


class Vectors:
    """Finds the vectors that go with one table, and checks that their rows match its rows."""

    def __init__(
        self, frame: Frame, reading: ReadOptions, target_holds: TargetHolds = "numbers"
    ) -> None:
        self._frame, self._target_holds = frame, target_holds
        self._na_values = reading.na_values
        self._row_labels = frame.row_labels

    def target(self, given: Any) -> list[Vector]:
        """The target, or a time and an event, or a start, a stop and an event."""
        if isinstance(given, tuple | list) and 1 <= len(given) <= 3:
            if len(given) == 1 and isinstance(given[0], str):
                return self.target(given[0])
            if len(given) > 1 and all(hasattr(part, "__len__") for part in given):
                return list(map(self._one, given, _SURVIVAL_ROLES[len(given)]))
        if self._is_name(given):
            return self._survival(str(given)) or [self._one(given, "target")]
        own = self._own_frame(given, "target")
        if len(own.names) == 1:
            return [self._outside(own, 0, "target")]
        if len(own.names) not in _SURVIVAL_ROLES:
            raise InputError(
                f"The target has {len(own.names)} columns. Give one, a time and an event, or a "
                "start, a stop and an event."
            )
        # scikit-survival puts the event first.
        first, order = own.others.get(0), list(range(len(own.names)))
        if own.names[0].lower() in _EVENT_FIELDS or (
            first is not None and first.dtype == pl.Boolean
        ):
            order = [*order[1:], 0]
        roles = _SURVIVAL_ROLES[len(order)]
        found = [self._outside(own, at, role) for at, role in zip(order, roles, strict=True)]
        if all(np.isin(one.values[~np.isnan(one.values)], (0, 1)).all() for one in found):
            raise InputError(
                f"The target has {len(found)} columns of 0 and 1, which look like classes or "
                "separate outcomes, not survival times. Give one column of classes, or one outcome "
                "at a time. If they are times and events, give them as a tuple."
            )
        return found

    def of_role(self, keyword: str, given: Any) -> list[Vector]:
        """From a column's name or a vector; if the role takes several, also names or a table."""
        role = ROW_ROLES[keyword]
        if given is None:
            return []
        if self._is_name(given) or not role.takes_several:
            found = [self._one(given, keyword)]
        elif names_columns(role, given):
            found = [self._one(name, keyword) for name in given]
        else:
            own = self._own_frame(given, keyword)
            found = [self._outside(own, column, keyword) for column in range(len(own.names))]
        if role.holds == "numbers":
            found[0].require_numbers()
        return found

    def _survival(self, name: str) -> list[Vector]:
        """The time and the event, if a column holds an R `Surv` object."""
        position = self._frame.positions.get(name, -1)
        column = self._frame.others.get(position)
        if (
            column is None
            or column.dtype != pl.Struct
            or column.struct.fields not in SURVIVAL_FIELDS
        ):
            return []
        parts = column.struct.unnest().cast(pl.Float64)
        # One of them stands for the column, which must not become a predictor.
        return [
            Vector(role, part.name, part.to_numpy(), position=position if role == "event" else None)
            for role, part in zip(_SURVIVAL_ROLES[parts.width], parts, strict=True)
        ]

    def _is_name(self, given: Any) -> bool:
        # pandas allows numbers as names.
        return isinstance(given, str) or (type(given) is int and str(given) in self._frame.names)

    def _one(self, given: Any, role: str) -> Vector:
        if self._is_name(given):
            position = self._frame.find(str(given), role)
            values, levels, declared = _read(self._frame, position, role, self._target_holds)
            return Vector(role, self._frame.names[position], values, levels, position, declared)
        own = self._own_frame(given, role)
        if len(own.names) != 1:
            raise InputError(f"The {role} must be one vector, not {len(own.names)} columns.")
        return self._outside(own, 0, role)

    def _own_frame(self, given: Any, role: str) -> Frame:
        # Not above, where they would load every reader for a result that is only shown.
        from st2e._data.intake import as_frame, is_file, require_same_rows
        from st2e._files import ReadOptions

        if given is None or np.isscalar(given) or is_file(given):
            raise InputTypeError(f"The {role} must be a column's name or a vector, not {given!r}.")
        reading = ReadOptions(na_values=self._na_values).with_codes(Wanted(None))
        own = as_frame(given, reading, f"The {role}")
        if own.height != self._frame.height:
            raise InputError(
                f"The {role} has {own.height:,} values, but the data has {self._frame.height:,} "
                "rows. Give one value for each row."
            )
        require_same_rows(self._row_labels, own.row_labels, f"The {role}")
        if own.row_labels is not None:
            self._row_labels = own.row_labels
        return own

    def _outside(self, own: Frame, column: int, role: str) -> Vector:
        name = own.names[column] if own.named else None
        if name is None and column in own.others:
            own.others[column] = own.others[column].alias(role)
        values, levels, declared = _read(own, column, role, self._target_holds)
        may_be_predictor = role in ROW_ROLES and ROW_ROLES[role].holds == "numbers"
        twin = None if may_be_predictor else self._twin(own, column)
        if twin is not None:
            caution(f"Column {name!r} is the {role} itself, and is left out of the predictors.")
        return Vector(role, name, values, levels, twin, declared)

    def _twin(self, own: Frame, column: int) -> int | None:
        """Find the target among the predictors, as in rank(table, table["y"])."""
        frame = self._frame
        position = frame.positions.get(own.names[column]) if own.named else None
        if position is None or (position in frame.others) != (column in own.others):
            return None
        if column in own.others:
            same = own.others[column].equals(frame.others[position])
        else:
            same = np.array_equal(own.numbers(column), frame.numbers(position), equal_nan=True)
        return position if same else None


def names_columns(role: RowRole, given: object) -> bool:
    """Whether it is given by name. Labels that are all different would put no two rows together."""
    if role.takes_several and isinstance(given, list | tuple):
        return all(isinstance(name, str) for name in given) and len(set(given)) == len(given)
    return isinstance(given, str) or type(given) is int


def _as_labels(
    frame: Frame, position: int, role: str, target_holds: TargetHolds
) -> pl.Series | None:
    """The column as a factor, if it holds numbers that the role takes for codes."""
    # With event_value, an event is one of several classes, such as causes of death.
    if role != "target" and (role, target_holds) != ("event", "labels"):
        is_labels = role in ROW_ROLES and ROW_ROLES[role].holds == "labels"
        return as_codes(frame, position) if is_labels else None
    is_phenotype = role == "target" and frame.alleles and position in frame.aside
    if is_phenotype and position not in frame.others:
        status = _as_status(frame.names[position], frame.numbers(position), target_holds)
        if status is not None:
            return status
    if target_holds == "numbers":
        return None
    if position in frame.texts and position not in frame.others:
        numbers = frame.numbers(position)
        values = np.unique(numbers[~np.isnan(numbers)])
        # These are flags or shares, however they are spelled.
        if ((values >= 0) & (values <= 1)).all() or np.array_equal(values, (1, 2)):
            return None
        if target_holds == "either" and len(values) > 2:
            return None
    elif target_holds == "either":
        return None
    return as_codes(frame, position)


def _as_status(name: str, values: Floats, target_holds: TargetHolds) -> pl.Series | None:
    """In PLINK a phenotype of 0, 1 and 2 is cases and controls. A covariate of those is numbers."""
    if not np.array_equal(np.unique(values[~np.isnan(values)]), (0, 1, 2)):
        return None
    coding = f"0 in the target {name!r} is missing, 1 a control and 2 a case"
    if target_holds != "either":
        caution(f"To PLINK, {coding}. Here 0 is a value, because of family or event_value.")
        return None
    caution(f"As in PLINK, {coding}. If they are numbers, give family='gaussian'.")
    classes = pl.Enum(["control", "case"])
    return pl.Series(name, values).replace_strict(
        {1.0: "control", 2.0: "case"}, default=None, return_dtype=classes
    )


def _read(
    frame: Frame, position: int, role: str, target_holds: TargetHolds
) -> tuple[Floats, list[str] | None, bool]:
    """The values, any levels, and whether the order of those is declared."""
    column = _as_labels(frame, position, role, target_holds)
    if column is None:
        column = frame.others.get(position)
    if column is None:
        return frame.numbers(position), None, False
    if role != "target" and (stored := frame.codes.get(column.name)) is not None:
        if role != "event":
            return stored.cast(pl.Float64).to_numpy(), None, False
        # As in 0:LIVING, the code says which is the event, and the label what it is called.
        column = stored.cast(pl.String).str.strip_suffix(".0") + ":" + column.cast(pl.String)
        column = column.alias(stored.name)
    if role in ("time", "start", "stop") and column.dtype == pl.Duration:
        return column.dt.total_microseconds().to_numpy() / _MICROSECONDS_A_DAY, None, False
    holds = ROW_ROLES[role].holds if role in ROW_ROLES else "numbers"
    if holds != "numbers" and column.dtype.is_temporal():
        if holds == "times":
            return column.to_physical().cast(pl.Float64).to_numpy(), None, False
        column = column.cast(pl.String, strict=False)
    held = interpret(column)
    if held is DATES and holds != "numbers":
        held = as_factor(column) or DATES
    if isinstance(held, Unusable):
        raise InputError(f"The {role} {column.name!r} holds {held.holds}: {held.remedy}.")
    if not isinstance(held, Factor):
        return held, None, False
    if len(held.distinct) <= 2 and set(held.distinct) <= set(LOGICAL):
        levels = LOGICAL
    elif held.declared is not None:
        # As in glm, the order of a factor's levels says which is the event.
        levels = held.declared.drop_nulls().unique(maintain_order=True).to_list()
    else:
        levels = held.levels()
    return held.codes(levels), levels, held.declared is not None
