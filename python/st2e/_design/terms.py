"""Terms: what a column of the data becomes in a model."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence

import msgspec
import numpy as np

from st2e._cautions import listed
from st2e._data.codes import as_written
from st2e._data.factors import LOGICAL, Factor, interpret, number_in
from st2e._data.frame import Floats, Frame
from st2e._data.scan import infinite_value
from st2e._errors import InputError
from st2e._lazy import pl
from st2e._tables.numbers import PADDING

# Under missing="indicate": a factor's level for missing, and the end of an indicator's name.
MISSING = "(missing)"


class _Term(msgspec.Struct, frozen=True, gc=False, tag_field="kind"):
    column: str
    # The ranked variable that it is part of: the column, or its group.
    variable: str


class Numeric(_Term, frozen=True, tag="numeric"):
    """A column of numbers, taken as it is."""

    @property
    def labels(self) -> list[str]:
        """The names of its columns in the design."""
        return [self.column]

    def read(self, frame: Frame, position: int) -> Floats:
        """Its values in new data, NaN where missing."""
        values = self._numbers(frame, position)
        if np.isinf(values).any():
            raise infinite_value(f"Column {self.column!r}", int(np.isinf(values).argmax()))
        return values

    def _numbers(self, frame: Frame, position: int) -> Floats:
        if position not in frame.others:
            return frame.numbers(position)
        held = interpret(frame.others[position])
        if isinstance(held, np.ndarray):
            return held
        if isinstance(held, Factor) and set(held.distinct) <= set(LOGICAL):
            return held.codes(LOGICAL)
        raise InputError(
            f"Column {self.column!r} held numbers when the model was fitted, but does not in the "
            "new data. Convert it to numbers."
        )


class Categorical(_Term, frozen=True, tag="categorical"):
    """A factor: an indicator for each level but the first, which is the reference."""

    levels: tuple[str, ...]

    @property
    def labels(self) -> list[str]:
        """The names of its columns in the design."""
        return [self.column + level for level in self.levels[1:]]

    def read(
        self, frame: Frame, position: int, fill: float = math.nan, unseen: str = "error"
    ) -> Floats:
        """Each row's position in `levels`, or `fill` where it is missing."""
        column = frame.others.get(position)
        if column is None:
            column = as_written(frame, position)
        if column is None:
            column = pl.Series(frame.numbers(position), nan_to_null=True)
        if column.dtype.is_nested() or column.dtype.is_temporal():
            raise InputError(
                f"Column {self.column!r} was a factor when the model was fitted, but has the type "
                f"{column.dtype} in the new data. Convert it to text."
            )
        text = column.cast(pl.String)
        codes = {level: float(code) for code, level in enumerate(self.levels)}
        found = {label: _match(label, codes) for label in text.drop_nulls().unique()}
        new = sorted(label for label, code in found.items() if code is None)
        if new and unseen == "error":
            raise InputError(
                f"Column {self.column!r} has levels that the model was not fitted on: "
                f"{listed(new)}. Recode them as one of {listed(self.levels)}, or give "
                "unseen='missing' or 'reference'."
            )
        if not found:
            return np.full(frame.height, fill)
        found = {k: fill if code is None or math.isnan(code) else code for k, code in found.items()}
        found |= dict.fromkeys(new, math.nan if unseen == "missing" else 0.0)
        return text.replace_strict(found, default=fill, return_dtype=pl.Float64).to_numpy()


class Absent(_Term, frozen=True, tag="absent"):
    """1 where the numbers of another column are missing, and otherwise 0."""

    of: str

    @property
    def labels(self) -> list[str]:
        """The names of its columns in the design."""
        return [self.column]

    def read(self, frame: Frame, position: int) -> Floats:
        """Its values in new data, given the other column's position."""
        return np.isnan(Numeric(self.of, self.variable).read(frame, position)).astype(np.float64)


class Product(_Term, frozen=True, tag="product"):
    """One column of an interaction."""

    # The `column` of each term that is multiplied, and for a factor the place of one level.
    parts: tuple[tuple[str, int | None], ...]

    @property
    def labels(self) -> list[str]:
        """The names of its columns in the design."""
        return [self.column]

    def compute(self, values_of: Callable[[str], Floats]) -> Floats:
        """Its values, from those of the other terms; NaN where one of them is missing."""
        product = np.ones(1)
        with np.errstate(all="ignore"):
            for column, level in self.parts:
                values = values_of(column)
                product = product * (values if level is None else (values == level) + 0 * values)
        return product


class Curve(_Term, frozen=True, tag="curve"):
    """One column of a restricted cubic spline, less a line."""

    of: str
    # The spline's first knot; then the one that this column starts from, and the last two.
    origin: float
    knots: tuple[float, float, float]
    # The intercept and the slope, where the knots run from 0 to 1.
    line: tuple[float, float]

    @property
    def labels(self) -> list[str]:
        """The names of its columns in the design."""
        return [self.column]

    def compute(self, values_of: Callable[[str], Floats]) -> Floats:
        """Its values, from those of the other terms."""
        return self.of_values(values_of(self.of))

    def of_values(self, values: Floats) -> Floats:
        length = self.knots[2] - self.origin
        x, (own, late, _) = (
            (values - self.origin) / length,
            (np.array(self.knots) - self.origin) / length,
        )
        # Beyond the last knot it is its tangent there, which the cubes would give with few digits.
        within = np.minimum(x, 1)
        first, second = np.maximum(within - own, 0), np.maximum(within - late, 0)
        spline = first * first * first - second * second * second * (1 - own) / (1 - late)
        spline += 3 * (1 - own) * (late - own) * (x - within)
        return np.asarray(spline - self.line[0] - self.line[1] * x)


Term = Numeric | Categorical | Absent | Product | Curve


def place_among(label: str, levels: Sequence[str]) -> int | None:
    """That of the level which a label spells, if any."""
    code = _match(label, {level: float(place) for place, level in enumerate(levels)})
    return None if code is None or math.isnan(code) else int(code)


def _match(label: str, codes: dict[str, float]) -> float | None:
    label = unicodedata.normalize("NFC", label)
    bare = label.strip(PADDING)
    for spelling in (label, bare):
        if spelling in codes:
            return codes[spelling]
    if not bare:
        return math.nan
    # A file loses the types: the level "2" comes back as 2.0, and "true" as a boolean.
    alike = [level for level in codes if _value(level) == _value(bare)]
    # But no type turns 042 into 0042.
    if len(alike) != 1 or all(re.match("0[0-9]", one) for one in (bare, *alike)):
        return None
    return codes[alike[0]]


def _value(label: str) -> float | str:
    if label.upper() in LOGICAL:
        return LOGICAL.index(label.upper())
    if re.fullmatch("-?[0-9]{1,99}", label):
        return int(label)
    number = number_in(label)
    return label if math.isnan(number) else number


def references(terms: Iterable[Term]) -> str:
    """A sentence that names each factor's reference level, or nothing without a factor."""
    named = [f"{t.column} = {t.levels[0]}" for t in terms if isinstance(t, Categorical)]
    return f"Reference levels: {', '.join(named)}." if named else ""
