"""Reading delimited text: the layout comes from the first lines, and polars parses the rest."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace

import polars as pl

from st2e._files import dialect, irregular, limits, margins
from st2e._files.cells import Cells, NumberContext, type_columns
from st2e._files.header import Header, find_header
from st2e._files.options import ReadOptions
from st2e._files.parsing import Body, Guess, convert, guess_numbers, parse, parse_wide
from st2e._files.remarks import Remarks
from st2e._tables.numbers import PADDING, spellings


def read_delimited(data: bytes, options: ReadOptions) -> Cells:
    """Read UTF-8 text whose lines end in LF or CRLF. Cells that are to be transposed stay text."""
    data = irregular.unescape_quotes(data, options.sep)
    sep, header, remarks = _detect_layout(data, options)
    limits.check_shape(1, len(header.names))
    if "NA" not in (options.na_values or ()):
        data = irregular.protect_quoted_na(data, sep)
    skipped = header.body[0].line - 1
    start = dialect.skip_lines(data, skipped)
    data = margins.without_footnotes(data, start, sep, remarks)
    body = Body(data, sep, len(header.names), skipped, start, _nulls(options))
    if options.transpose:
        return Cells(header, _parse(body, Guess(), remarks), sep)
    context = _context(options, sep, lambda _, value: f"line {_line_of(value, body)}")
    return _typed(body, header, context, remarks, options)


def read_rows(data: bytes, sep: str, names: list[str], options: ReadOptions) -> Cells:
    """Read rows that are known to be nothing but data."""
    body = Body(data, sep, len(names), 0, 0, _nulls(options))
    head = list(dialect.split_rows(dialect.head_lines(data, 0)[0], sep, 1, strict=False))
    context = _context(options, sep, lambda row, _: f"sample {row + 1}")
    return _typed(body, Header(names, head), context, None, options)


def _typed(
    body: Body,
    header: Header,
    context: NumberContext,
    remarks: Remarks | None,
    options: ReadOptions,
) -> Cells:
    guess, codes = guess_numbers(body, header.body, context), options.codes.among(header.names)
    columns = _parse(body, guess.without(codes), remarks)
    texts = {j: columns[j] for j in codes}
    columns = convert(columns, replace(guess, numeric=guess.numeric.intersection(codes)))
    return Cells(header, type_columns(columns, header.names, body.nulls, context), body.sep, texts)


def _nulls(options: ReadOptions) -> list[str]:
    return ["NA", *(options.na_values or ())]


def _context(options: ReadOptions, sep: str, locate: Callable[[int, str], str]) -> NumberContext:
    allowed = spellings(options.decimal, options.thousands)
    return NumberContext(allowed, locate, customary="," if sep == ";" else ".")


def _detect_layout(data: bytes, options: ReadOptions) -> tuple[str, Header, Remarks]:
    comments, earlier, skipped = margins.leading_comments(data)
    if options.skip_rows is not None:
        comments, earlier, skipped = [], 0, options.skip_rows
    lines, more = dialect.head_lines(data, dialect.skip_lines(data, skipped))
    lines = margins.with_harmless_comments(lines)
    declared = dialect.declared_separator(lines[0]) if lines else None
    if declared:
        lines, skipped = lines[1:], skipped + 1
    sep = options.sep or declared or dialect.detect_separator(lines)
    rows = list(dialect.split_rows(lines, sep, skipped + 1, strict=False))
    if more and len(rows) > 2:
        del rows[-1]  # It may stop inside a quoted line break.
    above = filter(None, (margins.as_row(text, sep, line) for line, text in comments))
    header, remarks = find_header([*above, *rows], options, earlier)
    if header.short_line is not None and header.short_line > skipped:
        names, first = (lines[n - skipped - 1] for n in (header.short_line, header.body[0].line))
        header = replace(header, quoted_as_in_r=_is_quoted_as_in_r(names, first, sep))
    return sep, header, remarks


def _is_quoted_as_in_r(names: str, first: str, sep: str) -> bool:
    numbers = re.search(rf'{re.escape(sep)}"-?[0-9]+[.,][0-9]+"', first)
    every_field = numbers and first.count('"') >= 2 * (first.count(sep) + 1)
    return names.startswith('"') and first.startswith('"') and not every_field


def _parse(body: Body, guess: Guess, remarks: Remarks | None) -> list[pl.Series]:
    columns = _parse_as_it_is(body, guess)
    if remarks is not None and (columns is None or _has_marks(columns[0])):
        data = margins.without_comments(body.data, body.start, body.sep, remarks)
        if data is not body.data:
            body = replace(body, data=data)
            columns = _parse_as_it_is(body, guess)
    if columns is not None:
        return columns
    regular = irregular.rewrite(body.data[body.start :], body.sep, body.width, body.skipped + 1)
    body = replace(body, data=regular, skipped=0, start=0)
    return parse_wide(body, guess) or parse(body, guess)


def _has_marks(first: pl.Series) -> bool:
    return first.dtype == pl.String and any(first.str.starts_with(mark).any() for mark in "#!")


def _parse_as_it_is(body: Body, guess: Guess) -> list[pl.Series] | None:
    """Parse at full speed, or return None if the rows must be looked at one by one."""
    if not irregular.quotes_are_regular(body.data, body.sep, body.start):
        return None
    if body.sep == " " and _has_runs_of_spaces(body):
        return None
    try:
        if columns := parse_wide(body, guess):
            return columns
        columns = parse(body, guess)
    except pl.exceptions.PolarsError:
        return None
    last = columns[-1]
    blank = _blanks(last)
    if not blank.any():
        return columns
    # Polars fills a short row with nulls, so the separators must be counted.
    empty: list[int] = []
    in_empty = 0
    if (blank & _blanks(columns[0])).any():
        empty, in_empty = irregular.empty_lines(body.data, body.sep, body.start)
    if empty and body.count_lines() != len(last):
        return None
    separators = irregular.count_byte(body.data, ord(body.sep), body.start) - in_empty
    if body.data.find(b'"', body.start) >= 0:
        texts = (column for column in columns if column.dtype == pl.String)
        separators -= sum(int(c.str.count_matches(body.sep, literal=True).sum()) for c in texts)
    if separators != (len(last) - len(empty)) * (body.width - 1):
        return None
    if not empty:
        return columns
    kept = pl.repeat(True, len(last), eager=True).scatter(empty, False)
    return pl.DataFrame(columns).filter(kept).get_columns()


def _has_runs_of_spaces(body: Body) -> bool:
    runs = (b"  ", b"\n ", b" \n", b" \r", b"\t")
    return (
        body.data.endswith(b" ")
        or any(body.data.find(run, max(body.start - 1, 0)) >= 0 for run in runs)
        or body.data.startswith(b" ")
    )


def _blanks(column: pl.Series) -> pl.Series:
    if column.dtype != pl.String:
        return column.is_null()
    return (column.str.strip_chars(PADDING) == "").fill_null(True)


def _line_of(value: str, body: Body) -> int:
    pattern = re.compile(rb"(?<![0-9.])%s(?![0-9])" % re.escape(value.encode()))
    match = pattern.search(body.data, body.start)
    return body.data.count(b"\n", 0, match.start() if match else body.start) + 1
