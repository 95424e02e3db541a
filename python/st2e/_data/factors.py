"""What a column that is not plain numbers stands for: a factor, numbers, or nothing usable."""

from __future__ import annotations

import math
import unicodedata
from dataclasses import dataclass

import numpy as np

from st2e._cautions import caution
from st2e._data.frame import Floats
from st2e._lazy import pl
from st2e._tables.numbers import PADDING
from st2e._tables.text import is_identifier, resolve_text

MAX_LEVELS = 1000
LOGICAL = ["FALSE", "TRUE"]


@dataclass(frozen=True)
class Factor:
    """Text labels, null where missing, and the distinct ones in no particular order."""

    labels: pl.Series
    distinct: pl.Series
    # The order of the levels, if the column's type states one.
    declared: pl.Series | None = None

    def is_identifier(self) -> bool:
        """Whether nearly every row has a value of its own."""
        return is_identifier(len(self.distinct), self.labels.count())

    def levels(self) -> list[str]:
        """The labels in an order that depends on nothing but themselves."""
        labels: list[str] = self.distinct.to_list()
        values = [number_in(label) for label in labels]
        if not any(map(math.isnan, values)):
            return [label for _, label in sorted(zip(values, labels, strict=True))]
        return sorted(labels, key=lambda label: (label.casefold(), label))

    def codes(self, levels: list[str]) -> Floats:
        """The position of each row's label among the levels, or NaN."""
        codes = self.labels.cast(pl.Enum(levels), strict=False).to_physical()
        return codes.cast(pl.Float64).to_numpy()


@dataclass(frozen=True)
class Unusable:
    """A column that no model can use: what it holds, and what the user can do about it."""

    holds: str
    remedy: str


DATES = Unusable("dates or times", "convert it to a number, such as days since a start")
NESTED = Unusable("values that are neither numbers nor text", "convert it to plain columns")
IDENTIFIERS = Unusable("a different label in nearly every row", "merge its labels into a few")


def interpret(column: pl.Series) -> Floats | Factor | Unusable:
    """Decide what a named column holds."""
    if column.dtype.is_temporal():
        return DATES
    if column.dtype == pl.String:
        resolved = resolve_text(column)
        if resolved is None:
            return DATES
        if resolved.dtype != pl.String:
            return np.asarray(resolved.to_numpy(), dtype=np.float64)
        column = resolved
    return as_factor(column) or NESTED


def as_factor(column: pl.Series) -> Factor | None:
    """Take text, categories or booleans as labels, spelled the same whatever their source."""
    if column.dtype not in (pl.String, pl.Categorical, pl.Enum, pl.Boolean):
        return None
    labels = column.cast(pl.String)
    distinct = labels.unique().drop_nulls()
    declared = column.dtype.categories if isinstance(column.dtype, pl.Enum) else None
    if len(distinct) > MAX_LEVELS:
        return Factor(labels, distinct)
    raw: list[str] = distinct.to_list()
    spelled = {label: _spelling(label) for label in raw}
    upper = [label.upper() for label in spelled.values() if label]
    if set(upper) <= set(LOGICAL) and len(set(upper)) == len(upper):
        spelled = {old: new and new.upper() for old, new in spelled.items()}
        declared = None
    if None in spelled.values():
        caution(f"Column {column.name!r} has blank text, which is taken as missing.")
    if list(spelled.values()) != raw:
        labels = labels.replace(spelled)
        distinct = distinct.replace(spelled).unique().drop_nulls()
        declared = None if declared is None else declared.replace(spelled)
    return Factor(labels, distinct, declared)


def _spelling(label: str) -> str | None:
    return unicodedata.normalize("NFC", label) if label.strip(PADDING) else None


def number_in(label: str) -> float:
    """The number that a label spells, or NaN."""
    try:
        return float(label)
    except ValueError:
        return math.nan
