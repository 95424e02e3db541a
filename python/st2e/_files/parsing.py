"""Having polars parse the rows of delimited text, as numbers wherever the first rows suggest it."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from st2e._files.cells import NumberContext
from st2e._files.irregular import count_byte, empty_lines
from st2e._files.pattern import Row
from st2e._memory import fits, require_memory
from st2e._tables.choices import could_be_choices
from st2e._tables.numbers import MISSING_MARKS, PADDING, Spelling, fitting, is_missing

if TYPE_CHECKING:
    from numpy.typing import NDArray

_PLAIN_LINES = r"(?:[+-]?(?:[0-9]+(?:[M][0-9]*)?|[M][0-9]+)(?:[eE][+-]?[0-9]+)?\n|-?Inf\n)*"
_SAMPLED_ROWS = 100
_CELLS_PER_BATCH = 1 << 21
_CELLS_PER_STACK = 1 << 20
# Past this many columns, the time that polars spends on each outweighs the parsing.
_WIDE = 2000
# What polars takes at its peak, with the slack of its allocator.
_BYTES_A_NUMBER, _BYTES_A_TEXT = 14, 32
_BYTES_A_STACKED_NUMBER, _BYTES_A_STACKED_TEXT, _BYTES_A_CELL_IN_A_BATCH = 18, 64, 100
_BYTES_A_COLUMN = 4096
_SMALL = 1 << 24


@dataclass(frozen=True)
class Body:
    """The rows of data, which start `skipped` lines and `start` bytes into `data`."""

    data: bytes
    sep: str
    width: int
    skipped: int
    start: int
    nulls: list[str]

    def count_lines(self) -> int:
        return count_byte(self.data, ord("\n"), self.start) + (self.data[-1:] != b"\n")


@dataclass(frozen=True)
class Guess:
    """The columns that begin with plain numbers. A wrong guess costs only time."""

    decimal: str = "."
    numeric: frozenset[int] = frozenset()
    # Those that polars cannot take directly, as with a mark for missing such as n/a.
    via_text: frozenset[int] = frozenset()

    def without(self, columns: Iterable[int]) -> Guess:
        return Guess(self.decimal, self.numeric.difference(columns), self.via_text)


def guess_numbers(body: Body, head: list[Row], context: NumberContext) -> Guess:
    """Guess from the first rows, and note in `context` the decimal marks that they prove."""
    rows = [row.cells for row in head[:_SAMPLED_ROWS] if len(row.cells) == body.width]
    ignored = {"", "NaN", *body.nulls}
    patterns = {mark: re.compile(_PLAIN_LINES.replace("M", mark)) for mark in ".,"}
    plain: dict[str, set[int]] = {".": set(), ",": set()}
    marked = set()
    for index, cells in enumerate(zip(*rows, strict=True)):
        values = set(cells) - ignored
        present = [value for value in values if not is_missing(value)]
        if len(present) < len(values) or not values:
            marked.add(index)
        lines = "\n".join([*present, ""])
        if "," in lines and len(context.allowed) > 1 and could_be_choices(present):
            continue  # Only the whole column can tell.
        marks = [mark for mark, pattern in patterns.items() if pattern.fullmatch(lines)]
        for mark in marks:
            plain[mark].add(index)
        if len(marks) == 1 and marks[0] not in context.seen:
            fits = fitting(present, context.allowed)
            if len(fits) == 1:
                context.seen.add(fits[0].decimal)
    if len(context.allowed) == 1:
        decimal = context.allowed[0].decimal
    elif len(context.seen) == 1:
        (decimal,) = context.seen
    elif context.seen or plain[","] - plain["."]:
        return Guess()
    else:
        decimal = "."
    if decimal == body.sep:
        return Guess()
    numeric = frozenset(plain[decimal])
    if decimal == "," and _has_three_decimals(body):
        # Polars takes 1.234 for a fraction even when told of decimal commas.
        return Guess(decimal, numeric, via_text=numeric)
    unproven = body.sep == ";" and decimal == "." and not context.seen
    if unproven and _has_three_decimals(body):
        return Guess()
    return Guess(decimal, numeric, via_text=frozenset(marked))


def _has_three_decimals(body: Body) -> bool:
    if body.data.find(b".", body.start) < 0:
        return False
    return re.compile(rb"\.[0-9]{3}(?![0-9])").search(body.data, body.start) is not None


def parse(body: Body, guess: Guess) -> list[pl.Series]:
    """Return each column as floats if it is wholly plain numbers, and otherwise as text."""
    direct = guess.numeric - guess.via_text
    _require_room(body, direct)
    try:
        columns = _read_csv(body, direct, guess.decimal)
    except pl.exceptions.PolarsError:
        if not direct:
            raise
        _require_room(body, frozenset())
        columns = _read_csv(body, frozenset(), ".")
    return convert(columns, guess)


def _require_room(body: Body, floats: frozenset[int]) -> None:
    """Polars aborts the process when it is denied memory."""
    texts = body.width - len(floats)
    a_row = _BYTES_A_NUMBER * body.width + _BYTES_A_TEXT * texts
    fixed = _BYTES_A_COLUMN * body.width + len(body.data) * min(1, 4 * texts / body.width)
    _require_for_rows(body, a_row, int(fixed))


def _require_for_rows(body: Body, a_row: int, fixed: int) -> None:
    # No row is shorter than its separators, which usually spares counting the rows.
    most = fixed + a_row * len(body.data) // body.width
    if most <= _SMALL or _fits_beside_threads(most):
        return
    rows = body.count_lines()
    if not _fits_beside_threads(needed := fixed + a_row * rows):
        require_memory(needed, f"its table of {rows:,} rows by {body.width:,} columns")


def _fits_beside_threads(n_bytes: int) -> bool:
    if not fits(n_bytes):
        return False
    _start_threads()
    return fits(n_bytes)


@cache
def _start_threads() -> None:
    """Their stacks count against a limit on address space, so they must exist before measuring."""
    pl.read_csv(b"a\n1\n").select(pl.first().cast(pl.String))


def parse_wide(body: Body, guess: Guess) -> list[pl.Series] | None:
    """Parse a wide table as a few long columns. None if it is narrow, or its rows are uneven."""
    if body.width < _WIDE or empty_lines(body.data, body.sep, body.start)[0]:
        return None
    n_numeric = len(guess.numeric)
    a_row = _BYTES_A_STACKED_NUMBER * n_numeric + _BYTES_A_STACKED_TEXT * (body.width - n_numeric)
    batch = _BYTES_A_CELL_IN_A_BATCH * min(_CELLS_PER_STACK, len(body.data))
    _require_for_rows(body, a_row, 2 * len(body.data) + batch + 1024 * body.width)
    sep = body.sep.encode()
    lines = body.data[body.start :].removesuffix(b"\n").split(b"\n")
    if any(line.count(sep) != body.width - 1 for line in lines):
        return None
    numeric = set(guess.numeric)
    while (parsed := _parse_stacked(lines, body, numeric, guess.decimal)) is not None:
        columns, spoiled = parsed
        if not spoiled:
            return columns
        numeric -= spoiled
    return None


def _parse_stacked(
    lines: list[bytes], body: Body, numeric: set[int], decimal: str
) -> tuple[list[pl.Series], set[int]] | None:
    """Return the columns, or else those among `numeric` that turn out to hold words."""
    height, width = len(lines), body.width
    textual = sorted(set(range(width)) - numeric)
    values = np.empty((width if numeric else 0, height))
    absent = np.zeros(values.shape, bool)
    texts, spoiled = [], set()
    step = max(1, _CELLS_PER_STACK // width)
    for top in range(0, height, step):
        rows = lines[top : top + step]
        # The first line is there because polars would skip leading blank ones.
        stacked = b"\n".join([b"first", *rows, b""]).replace(body.sep.encode(), b"\n")
        (cells,) = _read_csv(Body(stacked, body.sep, 1, 0, 0, body.nulls), frozenset(), ".")
        if len(cells) != 1 + len(rows) * width:
            return None
        cells = cells.slice(1).rechunk()
        if numeric:
            numbers, failed = _plain_numbers(cells, decimal)
            spoiled |= numeric.intersection(np.unique(failed % width).tolist())
            values[:, top : top + step] = numbers.to_numpy().reshape(-1, width).T
            if numbers.has_nulls():
                absent[:, top : top + step] = numbers.is_null().to_numpy().reshape(-1, width).T
        if textual:
            texts.append(cells.gather(np.add.outer(np.arange(len(rows)) * width, textual).ravel()))
    if spoiled:
        return [], spoiled
    numbers = pl.Series(values.ravel())
    if absent.any():
        numbers = numbers.scatter(np.flatnonzero(absent), None)
    columns = {j: numbers.slice(j * height, height) for j in numeric}
    if textual:
        order = np.arange(height * len(textual), dtype=np.uint32).reshape(height, -1).T.ravel()
        text = pl.concat(texts, rechunk=True).gather(order)
        columns |= {j: text.slice(i * height, height) for i, j in enumerate(textual)}
    return [columns[j] for j in range(width)], set()


def _read_csv(body: Body, floats: frozenset[int], decimal: str) -> list[pl.Series]:
    schema = {f"column_{i}": pl.Float64 if i in floats else pl.String for i in range(body.width)}
    return pl.read_csv(
        body.data,
        has_header=False,
        separator=body.sep,
        skip_lines=body.skipped,
        schema=schema,
        null_values=body.nulls,
        decimal_comma=decimal == ",",
    ).get_columns()


def convert(columns: list[pl.Series], guess: Guess) -> list[pl.Series]:
    """Try the guessed columns that are still text, many at a time."""
    pending = [index for index in sorted(guess.numeric) if columns[index].dtype == pl.String]
    height = len(columns[0])
    step = max(1, _CELLS_PER_BATCH // height)
    for begin in range(0, len(pending), step):
        batch = pending[begin : begin + step]
        numbers, failed = _plain_numbers(pl.concat([columns[i] for i in batch]), guess.decimal)
        spoiled = set(np.unique(failed // height).tolist())
        for place, index in enumerate(batch):
            if place not in spoiled:
                columns[index] = numbers.slice(place * height, height).alias(columns[index].name)
    return columns


def _plain_numbers(cells: pl.Series, decimal: str) -> tuple[pl.Series, NDArray[np.uint32]]:
    """The cells as floats, and the positions of those that are neither numbers nor missing."""
    numbers = Spelling(decimal, "").parse_plain(cells)
    if numbers.null_count() == cells.null_count():
        return numbers, np.empty(0, np.uint32)
    unread = (numbers.is_null() & cells.is_not_null()).arg_true()
    marks = cells.gather(unread).str.strip_chars(PADDING).str.to_lowercase()
    return numbers, unread.filter(~marks.is_in(list(MISSING_MARKS))).to_numpy()
