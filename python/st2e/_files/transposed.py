"""Turning a table that has a variable in each row."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

import polars as pl

from st2e._cautions import caution, listed
from st2e._errors import InputError
from st2e._files import limits
from st2e._files.cells import Cells
from st2e._files.delimited import read_rows
from st2e._files.options import ReadOptions
from st2e._files.pattern import Row, counts_from
from st2e._memory import require_memory
from st2e._tables.amounts import is_amount
from st2e._tables.names import distinct_names
from st2e._tables.numbers import PADDING, is_missing, is_number
from st2e._tables.table import Table, named_table

# What a column of the names of variables tends to be called.
NAMES_OF_VARIABLES = re.compile(
    r"(?i)(?:gene|probe|probe.?set|feature|variable|transcript|metabolite|#?otu)s?(?:.?(?:id|name|symbol))?"
    r"|hugo.symbol|id.ref"
)
_CORNER = re.compile(r"(?i)(?:sample|subject|patient)?.?(?:id|name)?|samples?")
# As GCT files, cBioPortal and featureCounts put them between the names and the samples.
_ANNOTATION = re.compile(
    r"(?i)description|entrez.*|(?:gene|hugo).?(?:id|name|symbol|type)|symbol"
    r"|chr(?:om(?:osome)?)?|start|end|strand|length"
)
_EXAMINED = 200


def transpose_cells(cells: Cells, options: ReadOptions) -> Table:
    """Transpose text or a sheet, whose first row may name the samples or be a variable."""
    named = zip(cells.header.names, cells.columns, strict=True)
    used = [(name, column) for name, column in named if column.null_count() < len(column)]
    if len(used) < 2:
        raise InputError("transpose needs a column of names and at least one column of values.")
    titles, columns = [name for name, _ in used], [column for _, column in used]
    if cells.header.short_line is None:
        first = [(_as_text(column.head(1))[0] or "").strip(PADDING) for column in columns]
        if _names_samples(first, options):
            titles, columns = first, [column.slice(1) for column in columns]
    return _transpose(columns[0], titles[1:], columns[1:], options, cells.sep)


def transpose_table(table: Table, options: ReadOptions) -> Table:
    """Transpose typed columns. The names are in the first, or else are the row names."""
    columns = table.frame.get_columns()
    if table.row_names is not None:
        names = table.row_names
    elif columns and columns[0].dtype in (pl.String, pl.Categorical, pl.Enum):
        names = columns.pop(0)
    else:
        names = pl.Series([f"V{i + 1}" for i in range(table.frame.height)], dtype=pl.String)
    return _transpose(names, [column.name for column in columns], columns, options, "\t")


def _names_samples(first: list[str], options: ReadOptions) -> bool:
    for declared in (options.row_names, options.header):
        if declared is not None:
            return declared
    corner, *cells = first
    if len(set(cells)) < len(cells):
        return not corner
    if not corner or not any(is_number(cell) or is_amount(cell) for cell in cells):
        return True
    if NAMES_OF_VARIABLES.fullmatch(corner) or _CORNER.fullmatch(corner):
        return True
    return any(counts_from(start, Row(0, ["", *cells])) for start in (0, 1))


def _transpose(
    labels: pl.Series, titles: list[str], columns: list[pl.Series], options: ReadOptions, sep: str
) -> Table:
    columns = columns[_count_annotations(titles, columns) :]
    if not columns or not len(labels):
        raise InputError("transpose needs a column of names and at least one column of values.")
    limits.check_shape(len(columns), len(labels))
    require_memory(32 * len(columns) * len(labels), "transposing the table")
    stripped = _as_text(labels).str.strip_chars(PADDING).fill_null("")
    names = [unicodedata.normalize("NFC", name) for name in stripped]
    if all(column.dtype.is_numeric() for column in columns):
        values = pl.DataFrame(columns).cast(pl.Float64).to_numpy()
        distinct, repeated = distinct_names(names)
        return Table(pl.DataFrame(values, distinct, orient="col", nan_to_null=True), repeated)
    # Written out as rows, each variable gets its type as if the file had come that way.
    sep = ";" if sep == ";" else "\t"
    text = "".join(_as_line(_as_text(column), sep) for column in columns)
    cells = read_rows(text.encode(), sep, names, options)
    table = named_table(names, cells.columns)
    table.keep_texts(map(cells.texts.get, range(len(names))))
    return table


def _count_annotations(titles: Sequence[str], columns: list[pl.Series]) -> int:
    """How many of the first columns describe the variables, and are no samples."""
    count = 0
    numbers = bool(columns) and _share_of_numbers(columns[-1]) > 0.5
    for title, column in zip(titles[:-1], columns, strict=False):
        if not (_ANNOTATION.fullmatch(title) or (numbers and _share_of_numbers(column) == 0)):
            break
        count += 1
    if count:
        caution(f"Skipped as descriptions of the variables, not samples: {listed(titles[:count])}.")
    return count


def _share_of_numbers(column: pl.Series) -> float:
    """Missing values count as numbers."""
    cells = [(cell or "").strip(PADDING) for cell in _as_text(column.head(_EXAMINED))]
    numbers = sum(is_number(cell) or is_amount(cell) or is_missing(cell) for cell in cells)
    return numbers / max(len(cells), 1)


def _as_text(column: pl.Series) -> pl.Series:
    if column.dtype.is_nested():
        raise InputError("transpose needs columns of numbers or text.")
    text = column.cast(pl.String)
    return text.str.strip_suffix(".0") if column.dtype.is_float() else text


def _as_line(cells: pl.Series, sep: str) -> str:
    # NA, since a line of blanks would be skipped.
    cells = cells.fill_null("NA")
    if cells.str.contains(f'["\r\n{sep}]').any():
        cells = '"' + cells.str.replace_all('"', '""', literal=True) + '"'
    line: str = cells.str.join(sep).item()
    return line + "\n"
