"""The one way in for every file."""

from __future__ import annotations

import io
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, cast

import polars as pl

from st2e._cautions import caution
from st2e._errors import InputError, St2eError
from st2e._files.cells import Cells, assemble, blank_codes
from st2e._files.columnar import read_arrow, read_parquet
from st2e._files.delimited import read_delimited
from st2e._files.encoding import to_utf8
from st2e._files.excel import read_xlsx
from st2e._files.formats import MATRIX_FORMATS, detect_format, detect_matrix
from st2e._files.in_region import parquet_in, table_in, text_in
from st2e._files.npy import read_npy
from st2e._files.options import ReadOptions
from st2e._files.parts import read_parts
from st2e._files.plink import read_plink
from st2e._files.rds import read_rds
from st2e._files.samples import add_samples, lacks_header, name_columns
from st2e._files.source import Source, as_folder, as_regular_file, decompress, describe, load
from st2e._files.statistical import read_statistical
from st2e._files.transposed import transpose_cells, transpose_table
from st2e._memory import require_memory, spare_address_space
from st2e._tables.labelled import apply_labels, caution_about_unused_labels
from st2e._tables.table import ALLELES, PLACES, Table, named_table, without

_PROGRAMS = {"spss": "SPSS", "stata": "Stata", "sas": "SAS"}
_READERS: dict[str, Callable[[bytes, ReadOptions], Table | Cells]] = {
    "csv": read_delimited,
    "xlsx": read_xlsx,
    "arrow": lambda data, _: read_arrow(data),
    "parquet": lambda data, _: read_parquet(data),
    "rds": read_rds,
    "npy": read_npy,
    **{format: partial(read_statistical, format) for format in _PROGRAMS},
}


def read_table(
    source: Source,
    *,
    format: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    thousands: str | None = None,
    encoding: str | None = None,
    skip_rows: int | None = None,
    header: bool | None = None,
    row_names: bool | None = None,
    na_values: Sequence[str] | None = None,
    sheet: str | None = None,
    transpose: bool | None = None,
    value_labels: bool | None = None,
    samples: str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | None = None,
    region: str | None = None,
) -> pl.DataFrame:
    """Read delimited text, Arrow, Parquet, rds, xlsx, SPSS, Stata, SAS, NumPy or PLINK files.

    Whatever is not given is detected from the content, never from the file's name. See
    docs/files.md.

    Parameters
    ----------
    source : path or file
        A path, "-" for standard input, an open file, or a folder of Parquet files.
    format : str, optional
        "csv" (any delimited text), "arrow", "parquet", "rds", "xlsx", "spss", "stata", "sas",
        "npy" or "plink".
    sep, decimal, thousands : str, optional
        The field separator, the decimal mark and the mark between thousands.
    encoding : str, optional
        The encoding of delimited text, or of an SPSS, Stata or SAS file.
    skip_rows : int, optional
        The number of lines above the table, blank ones included.
    header, row_names : bool, optional
        Whether the first row holds column names, and the first column row names to drop.
    na_values : sequence of str, optional
        Values that mean missing, besides the usual ones.
    sheet : str or int, optional
        The name of an Excel sheet or of a table in an .RData file, or its position from 1.
    transpose : bool, optional
        Whether each row is a variable, with its name in the first column.
    value_labels : bool, optional
        Whether labelled values become factors. By default they do in SPSS and Stata files.
    samples : path or list of paths, optional
        Tables of outcomes and covariates for the rows of a PLINK or a NumPy file.
    region : str, optional
        Such as "7:1000000-2000000": read only these variants of a PLINK file, or of a table of
        summary statistics.

    Returns
    -------
    polars.DataFrame

    Raises
    ------
    InputError
        If the file is absent, damaged, ambiguous or past a size limit.

    Examples
    --------
    >>> import io
    >>> st2e.read_table(io.StringIO("dose;y\\n0,5;1\\n1,5;NA\\n")).rows()
    [(0.5, 1.0), (1.5, None)]
    """
    options = ReadOptions(
        format=format,
        sep=sep,
        decimal=decimal,
        thousands=thousands,
        encoding=encoding,
        skip_rows=skip_rows,
        header=header,
        row_names=row_names,
        na_values=na_values,
        sheet=sheet,
        transpose=transpose,
        value_labels=value_labels,
        samples=cast(Any, samples),
        region=region,
    )
    table = read_source(source, options)
    return table.frame if table.matrix is None else _with_matrix(table, options)


def _with_matrix(table: Table, options: ReadOptions) -> pl.DataFrame:
    """The matrix's columns in their own type, after those that describe its rows."""
    assert table.matrix is not None
    values, code = table.matrix.values, table.matrix.code
    require_memory(2 * values.nbytes, "a table of its values")
    columns = [pl.Series(column.astype(column.dtype.newbyteorder("="))) for column in values.T]
    if code is not None:
        columns = [without(column, column == code) for column in columns]
    for remark in table.remarks.values():
        caution(remark)
    whole = named_table(
        [*table.frame.columns, *table.columns_of_matrix()], [*table.frame, *columns]
    )
    if options.na_values and code is None:
        blank_codes(whole, options.na_values, None)
    if table.matrix.alleles is not None:
        names = whole.frame.columns[table.frame.width :]
        setattr(whole.frame, ALLELES, dict(zip(names, table.matrix.alleles, strict=True)))
        setattr(whole.frame, PLACES, dict(zip(names, table.matrix.places or (), strict=True)))
    return whole.frame


def read_source(source: Source, options: ReadOptions) -> Table:
    """Read a table, naming the source in any error."""
    spare_address_space()
    with _source_named(source):
        return _read(source, options)


@contextmanager
def _source_named(source: Source) -> Iterator[None]:
    name = describe(source)
    try:
        yield
    except InputError as error:
        raise InputError(
            f"Cannot read {name}: {str(error)[:1].lower()}{str(error)[1:]}"
        ) from error.__cause__
    except MemoryError as error:
        raise InputError(f"Cannot read {name}: it is corrupt or too large for memory.") from error


def _read(source: Source, options: ReadOptions) -> Table:
    region = options.stretch()
    if (folder := as_folder(source)) is not None:
        format = "parquet"
        if options.format not in (None, format):
            raise InputError("it is a directory, and only Parquet is read from one.")
        parse: Callable[[], Table | Cells] = partial(read_parts, folder)
    elif (file := as_regular_file(source)) and (
        format := options.format or detect_matrix(file[1]) or ""
    ) in MATRIX_FORMATS:
        parse = partial(read_npy if format == "npy" else read_plink, file[0], options)
    elif file and region and file[1].startswith(b"PAR1") and options.format in (None, "parquet"):
        format, parse = "parquet", partial(parquet_in, file[0], region)
    else:
        if file and region and options.format in (None, "csv"):
            with _damage_named("csv"), file[0].open("rb") as opened:
                lines = text_in(opened, region)
            source = source if lines is None else io.BytesIO(lines)
        data, format = _content(source, options.format, options.encoding)
        parse = partial(_READERS[format], data, options)
    return _parsed(parse, format, options)


def _content(source: Source, format: str | None, encoding: str | None) -> tuple[bytes, str]:
    data, decoded = load(source)
    data = decompress(data)
    if not data:
        raise InputError("it is empty.")
    format = format or detect_format(data)
    if format == "plink":
        raise InputError(
            "a PLINK file is read by its path and uncompressed, beside its .bim and .fam."
        )
    return (to_utf8(data, None if decoded else encoding) if format == "csv" else data), format


def _parsed(parse: Callable[[], Table | Cells], format: str, options: ReadOptions) -> Table:
    options.check_applicable(format)
    with _damage_named(format):
        table = _as_table(parse(), options)
    if table.matrix is not None:
        return _with_samples(table, options)
    if not table.frame.width:
        raise InputError("it has no columns.")
    if (region := options.stretch()) is not None:
        table = table_in(table, region)
    if not table.frame.height:
        raise InputError("it has column names but no rows of data.")
    if options.na_values:
        blank_codes(table, options.na_values, options.decimal)
    # R's files give their stored values unless asked, as R's own models do.
    labelled = format != "rds" if options.value_labels is None else options.value_labels
    if not labelled and options.value_labels is None:
        caution_about_unused_labels(table)
    if labelled and table.value_labels:
        apply_labels(table)
        if options.na_values:
            blank_codes(table, options.na_values, options.decimal)
    return table


def _with_samples(table: Table, options: ReadOptions) -> Table:
    for path in options.samples or ():
        with _source_named(path):
            read = _read_samples(path, table, options)
        if read.matrix is not None:
            raise InputError(f"the samples in {describe(path)} must be a table with named columns.")
        add_samples(table, read, describe(path))
    if options.na_values and table.frame.width:
        blank_codes(table, options.na_values, None)
    return table


def _read_samples(path: str, table: Table, options: ReadOptions) -> Table:
    if as_folder(path) is not None:
        return _read(path, options.for_samples("parquet"))
    data, format = _content(path, None, options.encoding)
    options = options.for_samples(format)
    is_plink = table.matrix is not None and table.matrix.alleles is not None
    if is_plink and format == "csv" and options.header is None and lacks_header(data, table.frame):
        options = replace(options, header=False).with_codes(options.codes)
    samples = _parsed(partial(_READERS[format], data, options), format, options)
    if is_plink and options.header is False:
        name_columns(samples, table, path)
    return samples


def _as_table(read: Table | Cells, options: ReadOptions) -> Table:
    if isinstance(read, Cells):
        return (transpose_cells if options.transpose else assemble)(read, options)
    return transpose_table(read, options) if options.transpose and not read.matrix else read


@contextmanager
def _damage_named(format: str) -> Iterator[None]:
    try:
        yield
    except (St2eError, MemoryError, Warning):
        raise
    except PermissionError as error:
        raise InputError(f"{error.strerror}: {error.filename!r}.") from error
    except BaseException as error:
        # Damaged input makes the parsers raise all sorts, and a Rust panic is no Exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        reason = str(error).strip().partition("\n")[0][:200] or type(error).__name__
        name = _PROGRAMS.get(format, format)
        raise InputError(f"it is truncated, corrupt or not in {name} format ({reason}).") from error
