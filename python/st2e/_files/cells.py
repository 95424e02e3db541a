"""Giving types and names to the cells of a text file or a sheet."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import polars as pl

from st2e._cautions import caution, listed
from st2e._errors import InputError
from st2e._files.dialect import KEPT_PADDING
from st2e._files.header import Header
from st2e._files.options import ReadOptions
from st2e._files.row_names import count_row_names
from st2e._tables.amounts import Amounts, amount_readings
from st2e._tables.choices import are_choices, caution_about_choices, could_be_choices, listing
from st2e._tables.numbers import (
    PADDING,
    Spelling,
    first_difference,
    is_missing,
    readings,
    spellings,
)
from st2e._tables.table import Table, named_table, without

_SUMMARIES = frozenset({"total", "totals", "grand total", "sum", "mean", "average"})


@dataclass(frozen=True)
class Cells:
    """The columns under a header, and the separator that stood between them."""

    header: Header
    columns: list[pl.Series]
    sep: str = "\t"
    # By position, as in `Table`.
    texts: dict[int, pl.Series] = field(default_factory=dict)


@dataclass
class NumberContext:
    """What settles whether 1,234 has decimals or thousands."""

    allowed: list[Spelling]
    # Says where a value is, given its row from 0.
    locate: Callable[[int, str], str]
    # The decimal marks of columns that can be read in only one way.
    seen: set[str] = field(default_factory=set)
    # The mark that is taken for a decimal mark when no column shows otherwise.
    customary: str = "."

    def possible_choices(self, text: pl.Series) -> list[str]:
        """The distinct values of a column, if each could be a list of options such as 1,3."""
        if [spelling.decimal for spelling in self.allowed] == [","]:
            return []
        head = [value for value in text.head(20).to_list() if value and not is_missing(value)]
        if not could_be_choices([*head, "1,2"]):
            return []
        distinct = text.unique(maintain_order=True).drop_nulls()
        answers = [value for value in distinct.to_list() if not is_missing(value)]
        return answers if could_be_choices(answers) else []


@dataclass(frozen=True)
class _Undecided:
    """A column whose marks could be read in two ways, and the first value that shows it."""

    found: dict[str, pl.Series]
    row: int
    value: str
    amounts: Amounts | None


def type_columns(
    columns: list[pl.Series], names: list[str], nulls: list[str], context: NumberContext
) -> list[pl.Series]:
    """Convert each column of text that is wholly numbers or wholly true and false."""
    typed = list(columns)
    undecided, lists = {}, {}
    for index, column in enumerate(columns):
        if column.dtype != pl.String:
            continue
        text, levels = _unpadded(column, nulls)
        found, amounts = readings(text, context.allowed), None
        if not found:
            found, amounts = amount_readings(text, context.allowed)
        if answers := context.possible_choices(text):
            lists[index] = (text, answers, found)
        elif (row := first_difference(found)) is not None:
            undecided[index] = _Undecided(found, row, text[row], amounts)
        elif found:
            typed[index] = next(iter(found.values()))
            if len(found) == 1:
                context.seen.update(found)
        elif levels is not None and _are_logical(levels):
            lower = text.str.to_lowercase()
            typed[index] = lower.replace_strict({"true": True, "false": False}, default=None)
        else:
            typed[index] = text
    proven = set(context.seen)
    for index, (text, answers, found) in lists.items():
        typed[index] = _choices_or_numbers(text.alias(names[index]), answers, found, proven)
        if typed[index].dtype.is_numeric():
            context.seen.add(",")
    for index, numbers in _settle_marks(undecided, names, context).items():
        typed[index] = numbers
    return typed


def _choices_or_numbers(
    text: pl.Series, answers: list[str], found: dict[str, pl.Series], proven: set[str]
) -> pl.Series:
    """`proven` has the decimal marks of the other columns."""
    likely = are_choices(answers, commas_are_unusual=proven == {"."})
    if likely and found and "," not in proven:
        caution_about_choices(text.name, answers)
        # As text it would be judged again, without the evidence of the other columns.
        return text if are_choices(answers) else text.cast(pl.Categorical)
    if "," in found and (likely or proven == {"."}):
        caution(
            f"Column {text.name!r} has values such as {listing(answers)!r}, which are read as "
            "decimals. Set decimal=',' to confirm this. If they list choices, give each a column."
        )
    return found.get(",", text)


def _settle_marks(
    undecided: dict[int, _Undecided], names: list[str], context: NumberContext
) -> dict[int, pl.Series]:
    settled, grouped = {}, []
    for index, column in undecided.items():
        written = "," if "," in column.value else "."
        amounts = column.amounts
        if amounts and amounts.has_decimal_point and written == "," and context.seen != {","}:
            settled[index] = column.found["."]
            continue
        # Few prices have three decimals.
        is_usual = written == context.customary and not (amounts and amounts.is_money)
        if len(context.seen) == 1:
            (mark,) = context.seen
        elif is_usual and (written == "." or not context.seen):
            mark = written
        else:
            raise InputError(
                f"{context.locate(column.row, column.value)} has {column.value!r} in column "
                f"{names[index]!r}, where {written!r} could mark decimals or thousands. "
                f"Set decimal={written!r} or thousands={written!r}."
            )
        settled[index] = column.found[mark]
        if mark != written:
            grouped.append((names[index], column.value, settled[index][column.row]))
    if grouped:
        caution(
            f"In {listed(name for name, _, _ in grouped)}, numbers such as {grouped[0][1]!r} are "
            f"read as {grouped[0][2]:.0f}, to agree with the decimal mark of the other columns. "
            "Set decimal to confirm or change this."
        )
    return settled


def _unpadded(column: pl.Series, nulls: list[str]) -> tuple[pl.Series, list[str] | None]:
    """Strip text and make blanks and `nulls` null; also list its values if they may be few."""
    if column.head(100).n_unique() <= 20:
        distinct = column.unique()
        if len(distinct) <= 100:
            raw = [value for value in distinct.to_list() if value is not None]
            levels = [value.strip(PADDING) for value in raw]
            clean = levels == raw and {"", *nulls}.isdisjoint(levels)
            levels = [level for level in levels if level not in nulls]
            return (column if clean else _strip(column, nulls)), levels
    return _strip(column, nulls), None


def _strip(column: pl.Series, nulls: list[str]) -> pl.Series:
    bare = pl.first().str.strip_chars(PADDING.replace(KEPT_PADDING, ""))
    text = pl.when(~bare.is_in(["", *nulls])).then(bare.str.strip_chars(PADDING))
    return column.to_frame().select(text).to_series()


def _are_logical(levels: list[str]) -> bool:
    return all(level.lower() in ("true", "false") or is_missing(level) for level in levels)


def assemble(cells: Cells, options: ReadOptions) -> Table:
    """Name the columns, leaving out row names and columns with neither name nor values."""
    header = cells.header
    columns = zip(header.names, cells.columns, strict=True)
    used = [j for j, (name, one) in enumerate(columns) if name or one.null_count() < len(one)]
    named = [(unicodedata.normalize("NFC", header.names[j]), cells.columns[j]) for j in used]
    if named:
        _caution_about_summary(named[0][1])
    dropped = count_row_names(named, header, options.row_names)
    table = named_table([name for name, _ in named[dropped:]], [c for _, c in named[dropped:]])
    table.row_names = named[0][1] if dropped else None
    table.skipped_labels = header.labels
    table.keep_texts(map(cells.texts.get, used[dropped:]))
    return table


def _caution_about_summary(first: pl.Series) -> None:
    last = first[-1] if first.dtype == pl.String and len(first) else None
    if last and last.lower().rstrip(":") in _SUMMARIES and (first == last).sum() == 1:
        caution(f"The last row begins with {last!r}, and is read as data. Remove it if it is not.")


def blank_codes(table: Table, codes: Sequence[str], decimal: str | None) -> None:
    """Make the user's codes null, in every form that the table has of its columns."""
    table.frame = without_codes(table.frame, codes, decimal)
    for name, columns in table.terms.items():
        table.terms[name] = without_codes(pl.DataFrame(columns), codes, decimal).get_columns()
    for name, stored in table.codes.items():
        table.codes[name] = without(stored, table.frame[name].is_null())


def coded_numbers(codes: Sequence[str], decimal: str | None) -> list[float]:
    """The codes that are numbers, and what single precision, as in Stata, makes of 99.9."""
    numbers = spellings(decimal)[0].parse(pl.Series(codes, dtype=pl.String)).drop_nulls()
    return [*numbers, *numbers.filter(numbers != numbers.floor()).cast(pl.Float32)]


def without_codes(frame: pl.DataFrame, codes: Sequence[str], decimal: str | None) -> pl.DataFrame:
    """Make the user's codes null; -999 also matches -999.0."""
    numbers = coded_numbers(codes, decimal)
    columns = []
    for column in frame.get_columns():
        if column.dtype.is_numeric() and numbers:
            wanted = pl.Series(numbers).cast(pl.Float32) if column.dtype == pl.Float32 else numbers
            coded = column.cast(pl.Float64).is_in(list(wanted))
        elif column.dtype in (pl.String, pl.Categorical, pl.Enum):
            coded = column.cast(pl.String).is_in(list(codes))
        else:
            columns.append(column)
            continue
        columns.append(without(column, coded))
    return pl.DataFrame(columns)
