"""Reading the files of SPSS, Stata and SAS, through pyreadstat."""

from __future__ import annotations

import re

import polars as pl

from st2e._cautions import caution, listed
from st2e._errors import InputError, import_extra
from st2e._files.clocks import with_clock
from st2e._files.options import ReadOptions
from st2e._files.readstat import read_apart
from st2e._tables.labelled import without_declared_missing
from st2e._tables.table import Table, named_table

_TRANSPORT_RECORD = 80
_BUILT_IN_FORMAT = re.compile(
    r"\$?(?:|BEST|BESTD|CHAR|COMMAX?|D|DOLLARX?|E|EUROX?|F|NUMX|PERCENTN?|PVALUE|UPCASE|Z|NL\w+?)"
    r"[0-9]*\.?[0-9]*"
)


def read_statistical(format: str, data: bytes, options: ReadOptions) -> Table:
    """Read a file in the format "spss", "stata" or "sas"."""
    import_extra("pyreadstat", "readstat", "Reading an SPSS, Stata or SAS file")
    kind = _kind(data, format)
    if kind == "por" and options.encoding is not None:
        raise InputError("the option encoding does not apply to an SPSS portable file.")
    frame, notes = read_apart(data, kind, options.encoding)
    columns = []
    for name, column in zip(notes["names"], frame, strict=True):
        ranges = [(one["lo"], one["hi"]) for one in notes["missing"].get(name, ())]
        present = without_declared_missing(name, column, ranges)
        columns.append(with_clock(name, present, format, notes["formats"].get(name)))
    table = named_table(notes["names"], columns)
    table.value_labels = {name: dict(pairs) for name, pairs in notes["labels"].items()}
    if format == "sas":
        _caution_about_formats(table.frame, notes["formats"])
    return table


def _kind(data: bytes, format: str) -> str:
    """The name that pyreadstat has for the file."""
    if format == "stata":
        return "dta"
    if format == "spss":
        return "sav" if data.startswith(b"$FL") else "por"
    if not data.startswith(b"HEADER RECORD"):
        return "sas7bdat"
    if len(data) % _TRANSPORT_RECORD:
        raise InputError("it is a SAS transport file that is truncated.")
    members = len(re.findall(rb"HEADER RECORD\*{7}MEMB(?:ER|V8) ", data))
    if members > 1:
        raise InputError(f"it is a SAS transport file of {members} tables. Export one at a time.")
    return "xport"


def _caution_about_formats(frame: pl.DataFrame, formats: dict[str, str | None]) -> None:
    """SAS keeps value labels in a catalog, apart from the data."""
    coded = [
        column.name
        for column in frame
        if column.dtype.is_numeric()
        and not _BUILT_IN_FORMAT.fullmatch((formats.get(column.name) or "").upper())
        and column.drop_nulls().n_unique() > 2
    ]
    if coded:
        caution(
            f"Read as numbers, since the labels of their SAS formats are not in the file: "
            f"{listed(coded)}. If they are codes, make them factors."
        )
