"""Reading one sheet of an xlsx workbook."""

from __future__ import annotations

import logging
import re
from itertools import takewhile
from typing import Any

import polars as pl

from st2e._cautions import caution, listed
from st2e._errors import InputError, import_extra
from st2e._files.cells import Cells, NumberContext, type_columns
from st2e._files.header import find_header
from st2e._files.options import ReadOptions, choose_sheet
from st2e._files.pattern import Row
from st2e._files.remarks import MOST_FOOTNOTES, Remarks, caution_about_skipped
from st2e._files.workbook import within_limits
from st2e._tables.choices import could_be_choices
from st2e._tables.numbers import PADDING, is_missing, spellings

_HEAD_ROWS = 200
_ERRORS = {
    "Div0": "#DIV/0!",
    "NA": "NA",
    "Name": "#NAME?",
    "Num": "#NUM!",
    "Ref": "#REF!",
    "Value": "#VALUE!",
}


def read_xlsx(data: bytes, options: ReadOptions) -> Cells:
    """Read the values that the workbook has stored; formulas and macros are never run."""
    fastexcel = import_extra("fastexcel", "excel", "Reading an xlsx file")
    # It warns of each empty column.
    logging.getLogger("fastexcel.types.dtype").setLevel(logging.ERROR)
    book = fastexcel.read_excel(within_limits(data))
    name = _choose_sheet(book, options.sheet)
    text = _load_text(book, name)
    skipped = options.skip_rows or 0
    blank = pl.all().str.strip_chars(PADDING).fill_null("") == ""
    filled = ~text.select(pl.all_horizontal(blank)).to_series()
    used = filled.arg_true()
    header, remarks = find_header(
        _rows(text, used.filter(used >= skipped).head(_HEAD_ROWS)), options
    )
    above = header.body[0].line - 1
    for row in _remarks_in_body(text, used.filter(used >= above), remarks):
        filled[row.line - 1] = False
    text, filled = text.slice(above), filled.slice(above)
    lines = filled.arg_true() + above + 1
    # The parser rounds a number that it turns into text, and takes text such as 1.234 for a
    # number. Only true numbers convert to logicals, which tells the two apart.
    guessed, floats, logicals = (
        _load(book, name, above, dtype).filter(filled) for dtype in (None, "float", "boolean")
    )
    parts = list(map(_separate, text.filter(filled), guessed, floats, logicals))
    context = NumberContext(
        spellings(options.decimal, options.thousands),
        locate=lambda row, _: f"row {lines[row]} of the sheet",
    )
    nulls = ["NA", *(options.na_values or ())]
    typed = type_columns([rest for rest, _ in parts], header.names, nulls, context)
    columns = [_rejoin(rest, numbers) for rest, (_, numbers) in zip(typed, parts, strict=True)]
    texts = {j: _rejoin(*parts[j]) for j in options.codes.among(header.names)}
    return Cells(header, columns, texts=texts)


def _rows(text: pl.DataFrame, positions: pl.Series) -> list[Row]:
    cells = text[positions].fill_null("").rows()
    return [
        Row(position + 1, [cell.strip(PADDING) for cell in row])
        for position, row in zip(positions, cells, strict=True)
    ]


def _remarks_in_body(text: pl.DataFrame, positions: pl.Series, remarks: Remarks) -> list[Row]:
    """The comments among the rows at these positions, and the footnotes under them."""
    last = _rows(text, positions.tail(MOST_FOOTNOTES))
    tail = list(takewhile(remarks.may_be_footnote, reversed(last[1:])))[::-1]
    notes = remarks.footnotes(last[-1 - len(tail)].line, tail)
    caution_about_skipped("notes under the table", notes)
    positions = positions.head(len(positions) - len(notes))
    marked = positions.filter(text.to_series().gather(positions).str.contains("^[#!]"))
    comments = list(filter(remarks.is_comment, _rows(text, marked)))
    caution_about_skipped("comments", comments)
    return [*comments, *notes]


def _choose_sheet(book: Any, wanted: str | None) -> str:
    names: list[str] = book.sheet_names
    if wanted is not None:
        return choose_sheet(names, wanted)
    if len(names) == 1:
        return names[0]
    sheets = (book.load_sheet(name, header_row=None, n_rows=1) for name in names)
    used = [sheet.name for sheet in sheets if sheet.width and sheet.visible == "visible"]
    if len(used) > 1:
        caution(f"The sheet {used[0]!r} is read. Set sheet to read another: {listed(used[1:])}.")
    return str((used or names)[0])


def _sheet(book: Any, name: str, above: int, dtype: str | None) -> Any:
    return book.load_sheet(
        name, header_row=None, skip_rows=above, schema_sample_rows=None, dtypes=dtype
    )


def _load(book: Any, name: str, above: int, dtype: str | None) -> pl.DataFrame:
    return pl.DataFrame(_sheet(book, name, above, dtype).to_arrow())


def _load_text(book: Any, name: str) -> pl.DataFrame:
    """Every cell as text, with the errors that the parser would silently leave empty."""
    sheet = _sheet(book, name, 0, "string")
    if not sheet.width:
        raise InputError(f"the sheet {name!r} is empty.")
    batch, failures = sheet.to_arrow_with_errors()
    errors: dict[int, dict[int, str]] = {}
    for failure in failures.errors if failures else ():
        row, column = failure.offset_position
        if kind := re.search(r"Error\((\w+)\)", failure.detail):
            errors.setdefault(column, {})[row] = _ERRORS.get(kind[1], "#ERROR!")
    columns = pl.DataFrame(batch).get_columns()
    for column, cells in errors.items():
        columns[column] = columns[column].scatter(list(cells), list(cells.values()))
    return pl.DataFrame(columns)


def _separate(
    text: pl.Series, guessed: pl.Series, floats: pl.Series, logicals: pl.Series
) -> tuple[pl.Series, pl.Series | None]:
    """Split a column that mixes kinds of cell into its text and its exact numbers."""
    if guessed.dtype not in (pl.String, pl.Null) and guessed.null_count() == text.null_count():
        return guessed, None
    is_number = logicals.is_not_null() & ~text.is_in(["true", "false"]).fill_null(False)
    # Beside the text 5% a number may be 0.05, and beside the text 1,2 it may be one choice.
    words = text.filter(~is_number).drop_nulls().unique()
    if not is_number.any() or _are_choices(text):
        return text, None
    if words.str.contains("[%％]").any():
        return text.zip_with(~is_number, floats.cast(pl.String).str.strip_suffix(".0")), None
    return text.set(is_number, None), floats.set(~is_number, None)


def _are_choices(text: pl.Series) -> bool:
    return could_be_choices(value for value in text.drop_nulls().unique() if not is_missing(value))


def _rejoin(rest: pl.Series, numbers: pl.Series | None) -> pl.Series:
    if numbers is None:
        return rest
    if rest.dtype == pl.String:
        return rest.fill_null(numbers.cast(pl.String).str.strip_suffix(".0"))
    return rest.cast(pl.Float64).fill_null(numbers)
