"""What a column of text holds: numbers, a factor or dates."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter

from st2e._cautions import caution, listed
from st2e._errors import InputError
from st2e._lazy import pl
from st2e._tables.amounts import Amounts, amount_readings, is_amount, without_unit
from st2e._tables.choices import are_choices, caution_about_choices
from st2e._tables.numbers import (
    COMMA,
    PADDING,
    POINT,
    first_difference,
    is_missing,
    is_number,
    mixed_marks,
    readings,
)

# Distinct values enough to tell the kind of any column.
_EXAMINED = 5000
# The share of distinct values from which text is an identifier or a comment.
_NEARLY_ALL = 0.8
_FEWEST_IDENTIFIERS = 5
# A scale from 0 to 10 has the most numbers that still pass for the labels of a factor.
_MOST_NUMBERED_LEVELS = 11
_MOST_LEVELS_WITH_UNITS = 20
_MOST_UNITS = 4
# These mark a missing number, but are also ordinary labels.
_PLAUSIBLE_LEVELS = frozenset({"NA", "Na", "-", "--", "–", "—", "missing", "Missing"})

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_YEAR = r"(?:\d{4}|\d{2})"
_TIME = r"\d{1,2}:\d{2}(?::\d{2}(?:[.,]\d+)?)? ?(?:[ap]m)? ?(?:[a-z]{1,4}|[+-]\d{2}:?(?:\d{2})?)?"
_DAY = (
    r"\d{4}[-/.]\d{1,2}[-/.]\d{1,2}|\d{4}年\d{1,2}月\d{1,2}日"
    rf"|\d{{1,2}}[-/.] ?\d{{1,2}}[-/.] ?{_YEAR}"
    rf"|\d{{1,2}}[-/. ]*{_MONTH}[-/, ]*{_YEAR}|{_MONTH} \d{{1,2}}(?:st|nd|rd|th)?,? {_YEAR}"
)
_DATE = rf"(?:{_DAY})(?:[T :,]+{_TIME})?|\d{{1,2}}:\d{{2}}:\d{{2}}(?:\.\d+)?"
# 83.6 kg, $12, 45%, <0.01, (0.5), 0.5-
_UNIT = r"[%)€$£*+-]|°[CF]?|(?<= )\D{1,12}[23]?|[a-zµ][a-zA-Z/²]{0,8}[23]?"
_DECORATED = rf"[-+−<>≤≥=~≈($€£¥ ]*\d[\d.,' \u00a0]*(?:{_UNIT})?"
_SPREADSHEET_ERROR = r"#(?:DIV/0!|VALUE!|REF!|NAME\?|NUM!|ERROR!)"


def resolve_text(column: pl.Series) -> pl.Series | None:
    """Return numbers as Float64, a factor as String, and None for dates written as text.

    Numbers with a stray word among them are an error, since either reading would mislead.
    """
    distinct = column.unique(maintain_order=True).drop_nulls()
    raw: list[str] = distinct.head(_EXAMINED).to_list()
    labels = [_tidy(value) for value in raw]
    if labels != raw or "" in labels or len(distinct) > _EXAMINED:
        text = column.str.strip_chars(PADDING).str.normalize("NFC").replace("", None)
    else:
        text = column
    present = [value for value in dict.fromkeys(labels) if not is_missing(value)]
    if are_choices(present):
        caution_about_choices(column.name, present)
        _caution_about_levels(column.name, raw, labels)
        return text
    numbers = [value for value in present if is_number(value)]
    if numbers and len(numbers) == len(present):
        return _as_numbers(text, readings(text, [POINT, COMMA]), None)
    if with_unit := [value for value in present if is_amount(value)]:
        found, amounts = amount_readings(text, [POINT, COMMA])
        if found:
            return _as_numbers(text, found, amounts)
        if without_unit(text) is not None or numbers:
            numbers += with_unit
    numbers = [value for value in numbers if not value.isalpha()]  # "inf" may be a label.
    if _are_dates(present):
        return None
    _refuse_damaged_numbers(text, present, numbers)
    count = len(distinct) if text is column else text.drop_nulls().n_unique()
    if is_identifier(count, len(text) - text.null_count()):
        return text  # It will be left out, so nothing is said of its levels.
    if numbers:
        caution(
            f"Column {column.name!r} mixes numbers and words, and is used as a factor with the "
            f"levels {listed(sorted(set(labels) - {''}))}. If it is numeric, correct the words "
            "or name them in na_values."
        )
    _caution_about_levels(column.name, raw, labels)
    return text


def is_identifier(distinct: int, values: int) -> bool:
    """Whether nearly every row has a label of its own."""
    return distinct >= max(_FEWEST_IDENTIFIERS, _NEARLY_ALL * values)


def _tidy(value: str) -> str:
    return unicodedata.normalize("NFC", value.strip(PADDING))


def _as_numbers(text: pl.Series, found: dict[str, pl.Series], amounts: Amounts | None) -> pl.Series:
    if not found:
        raise _stray_value(text)
    row = first_difference(found)
    if row is not None and not (amounts and amounts.has_decimal_point):
        written, name = (",", "comma") if "," in text[row] else (".", "point")
        if written == "," or (amounts and amounts.is_money):
            raise InputError(
                f"Column {text.name!r} has {text[row]!r} in row {row + 1}, where the {name} could "
                "mark decimals or thousands. Convert the column to numbers, or read its file with "
                f"decimal={written!r} or thousands={written!r}."
            )
    mark, numbers = next(iter(found.items()))
    how = " with decimal commas" if mark == "," else ""
    caution(
        f"Column {text.name!r} holds numbers written as text{how}, and is used as numbers. "
        "If it is a factor, give it a categorical type."
    )
    return numbers.fill_nan(None)


def _are_dates(values: list[str]) -> bool:
    # A few times of day, such as 08:00 and 20:00, are a factor.
    pattern = f"{_DATE}|{_TIME}" if len(values) > _MOST_LEVELS_WITH_UNITS else _DATE
    dated = [value for value in values if re.search(r"\d\d", value)]
    if 2 * len(dated) <= len(values):
        return False
    return 2 * sum(1 for value in dated if re.fullmatch(pattern, value, re.I)) > len(values)


def _refuse_damaged_numbers(text: pl.Series, present: list[str], numbers: list[str]) -> None:
    if len(present) > _MOST_LEVELS_WITH_UNITS:
        # Measurements share a few units; street addresses also begin with a number, but do not.
        units = Counter(
            re.sub(r"[\d.,' \u00a0+-]", "", value)
            for value in present
            if re.fullmatch(_DECORATED, value)
        )
        if 2 * sum(count for _, count in units.most_common(_MOST_UNITS)) > len(present):
            raise _stray_value(text)
    if not numbers:
        return
    if any(re.fullmatch(_SPREADSHEET_ERROR, value) for value in present):
        raise _stray_value(text)
    if 2 * len(numbers) < len(present):
        return
    recur = text.is_in(numbers).sum() >= 2 * len(numbers)
    small_codes = all(len(value) == 1 for value in numbers)
    if len(numbers) > _MOST_NUMBERED_LEVELS or not (recur or small_codes):
        raise _stray_value(text)


def _stray_value(text: pl.Series) -> InputError:
    amounts = without_unit(text)
    bare = text if amounts is None else amounts.bare
    present = bare.is_not_null() & ~bare.is_in(
        [value for value in bare.drop_nulls().unique() if is_missing(value)]
    )
    rows = min(
        ((present & spelling.parse(bare).is_null()).arg_true() for spelling in (POINT, COMMA)),
        key=len,
    )
    if not len(rows):
        row = mixed_marks(bare) or 0
        return InputError(
            f"Column {text.name!r} has numbers with points and numbers with commas, such as "
            f"{text[row]!r} in row {row + 1}. Correct it, or read its file with thousands set."
        )
    more = f" ({len(rows)} rows have such values)" if len(rows) > 1 else ""
    return InputError(
        f"Column {text.name!r} looks numeric, but row {rows[0] + 1} has {text[rows[0]]!r}, which "
        f"is not a number like the others{more}. Correct it, name it in na_values if it means "
        "missing, or exclude the column. If the column is a factor, give it a categorical type."
    )


def _caution_about_levels(name: str, raw: list[str], labels: list[str]) -> None:
    if "" in labels:
        caution(f"Column {name!r} has blank text, which is taken as missing.")
    spelled: dict[str, list[str]] = {}
    alike: dict[str, set[str]] = {}
    for value, label in zip(raw, labels, strict=True):
        if label:
            spelled.setdefault(label, []).append(value)
            key = unicodedata.normalize("NFKC", label).casefold().rstrip(".")
            alike.setdefault(key, set()).add(label)
    if merged := [value for group in spelled.values() if len(group) > 1 for value in group]:
        caution(
            f"In column {name!r}, values that differ only in surrounding spaces or in how an "
            f"accent is stored count as one level: {listed(merged)}."
        )
    if similar := [label for group in alike.values() if len(group) > 1 for label in sorted(group)]:
        caution(f"In column {name!r}, similar values count as separate levels: {listed(similar)}.")
    if marks := [
        label for label in spelled if is_missing(label) and label not in _PLAUSIBLE_LEVELS
    ]:
        caution(
            f"In column {name!r}, {listed(marks)} counts as a level. "
            "If it means missing, name it in na_values."
        )
