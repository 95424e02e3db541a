"""Codes that look like numbers, such as 042 and 1.10, in a column that is used as labels."""

from __future__ import annotations

from collections.abc import Callable
from decimal import Decimal
from numbers import Integral
from typing import Any

import numpy as np

from st2e._cautions import caution, listed
from st2e._data.factors import Factor
from st2e._data.frame import Frame
from st2e._lazy import pl
from st2e._tables.names import Wanted
from st2e._tables.numbers import PADDING, is_missing

# From here on, a float's 15 digits no longer tell whole numbers apart.
LONG = 1e15


def keep_long_integers(frame: Frame, wanted: Wanted, original: Callable[[int], Any]) -> None:
    """Keep the digits of these columns, if floats lose some. `original` gives one as it came."""
    for position in wanted.among(frame.names):
        if position in frame.others or position in frame.texts:
            continue
        if (np.abs(frame.numbers(position)) >= LONG).any():
            given = original(position)
            values = given.to_pylist() if hasattr(given, "to_pylist") else given
            digits = [str(v) if isinstance(v, Integral | Decimal) else None for v in values]
            frame.texts[position] = pl.Series(digits, dtype=pl.String)


def as_written(frame: Frame, position: int) -> pl.Series | None:
    """A column of numbers as its text. None if that was not kept, or is more than the numbers."""
    column = frame.others.get(position, frame.texts.get(position))
    if column is None or column.dtype != pl.String:
        return None
    text = column.str.strip_chars(PADDING).alias(frame.names[position])
    if position not in frame.others:
        text = text.str.replace(",", ".", literal=True)
    spelled = text.cast(pl.Float64, strict=False).fill_nan(None)
    if position in frame.others:
        words = text.filter(spelled.is_null()).drop_nulls().unique()
        is_plain = all(map(is_missing, words))
    else:
        numbers = pl.Series(frame.numbers(position), nan_to_null=True)
        spelled = spelled.scatter(numbers.is_null().arg_true(), None)
        # Polars may round a long integer otherwise when it comes from text.
        is_plain = np.allclose(spelled.to_numpy(), numbers.to_numpy(), 1e-15, 0, equal_nan=True)
    return text.scatter(spelled.is_null().arg_true(), None) if is_plain else None


def as_codes(frame: Frame, position: int) -> pl.Series | None:
    """A factor of the text, if the numbers would merge codes, or lose zeros or digits."""
    text = as_written(frame, position)
    if text is None:
        return None
    distinct = text.drop_nulls().unique().sort()
    if not are_codes(distinct):
        return None
    alike = twins(distinct)
    if len(alike := alike.filter(alike.cast(pl.Float64).abs() < LONG)):
        caution(
            f"In column {text.name!r}, codes that are equal as numbers count as separate levels: "
            f"{listed(alike)}. If they are the same, spell them alike."
        )
    return as_enum(text)


def are_codes(distinct: pl.Series) -> bool:
    """Whether numbers would merge some of these labels, or lose their zeros or digits."""
    numbers = distinct.cast(pl.Float64, strict=False)
    is_lossy = (numbers.abs() >= LONG) | distinct.str.contains(r"^0[0-9]")
    return bool((is_lossy & numbers.is_not_null()).any() or len(twins(distinct)))


def twins(distinct: pl.Series) -> pl.Series:
    """Those of these labels that equal another as numbers."""
    numbers = distinct.cast(pl.Float64, strict=False)
    return distinct.filter(numbers.is_duplicated() & numbers.is_not_null())


def as_enum(text: pl.Series) -> pl.Series:
    """Labels, which will not be taken for numbers."""
    return text.cast(pl.Enum(Factor(text, text.unique().drop_nulls()).levels()))
