"""Every kind of table that users have, as a `Frame`."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from functools import lru_cache, partial
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from st2e._cautions import caution
from st2e._data import blocks
from st2e._data.codes import keep_long_integers
from st2e._data.frame import SHORT_COLUMN, Frame
from st2e._data.values import (
    SMALL_INTEGERS,
    Column,
    as_column,
    from_numpy,
    from_pandas,
    from_polars,
    is_from,
)
from st2e._errors import InputError, InputTypeError
from st2e._files import ReadOptions, read_source
from st2e._files.cells import coded_numbers, without_codes
from st2e._files.transposed import NAMES_OF_VARIABLES, transpose_table
from st2e._memory import require_memory
from st2e._tables.arrow import from_arrow
from st2e._tables.names import Wanted, distinct_names
from st2e._tables.table import ALLELES, PLACES, Table, named_table

# Types that polars puts in one matrix without loss beyond that of a cast to Float64.
_PLAIN = frozenset({pl.Float64, pl.Float32, pl.Int64, pl.Int32, pl.Int16, pl.Int8, pl.UInt8})
# The names and other records that each column has, however few its values.
_BYTES_A_COLUMN = 600
_FOR_ANY_DATA = ("na_values", "transpose")


def is_file(data: object) -> bool:
    """Whether the data is a path or an open file."""
    # A pandas frame may have a column called "read".
    return isinstance(data, str | os.PathLike) or callable(getattr(data, "read", None))


def as_frame(data: Any, reading: ReadOptions, described: str = "The data") -> Frame:
    """Read a file or view a table; `described` names it in errors."""
    if is_file(data):
        table = read_source(data, reading)
        if reading.transpose is None and table.matrix is None:
            _suggest_transposing(table.frame)
        if table.matrix is None:
            frame = _from_table(table, reading.codes)
        else:
            frame = _from_matrix(table, reading)
        path = data if isinstance(data, str | os.PathLike) else getattr(data, "name", None)
        frame.source = os.fsdecode(path) if isinstance(path, str | os.PathLike) else None
        return frame
    for option in fields(reading):
        if option.name not in _FOR_ANY_DATA and getattr(reading, option.name) is not None:
            raise InputError(f"The option {option.name} applies to files, not to data in memory.")
    data = _transposed(data, described) if reading.transpose else data
    frame = _from_memory(data, described, reading.codes)
    if reading.na_values:
        _blank_codes(frame, reading.na_values)
    return frame


def require_same_rows(labels: Any, other: Any, described: str) -> None:
    """Refuse pandas indexes that differ: pandas would match rows by label, and we by position."""
    if labels is not None and other is not None and not labels.equals(other):
        raise InputError(
            f"{described} has a different pandas index from the rest of the data, so its rows may "
            "not match. Align it with .loc or .reindex, or pass .to_numpy() to match by position."
        )


def _suggest_transposing(data: pl.DataFrame) -> None:
    first, *others = data.dtypes
    name = data.columns[0]
    if first == pl.String and others[-1:] == [pl.Float64] and NAMES_OF_VARIABLES.fullmatch(name):
        if data[name].n_unique() <= 0.9 * data.height:
            return
        caution(
            f"Column {name!r} suggests that each row is a variable. If so, set transpose=True; "
            "if the rows are the observations, set transpose=False."
        )


def _transposed(data: Any, described: str) -> Any:
    """The names are in a first column of text, or else in the index of a pandas frame."""
    if isinstance(data, np.ndarray) or is_from(data, "scipy.sparse", "spmatrix", "sparray"):
        return data.T
    frame = _from_memory(data, described, Wanted())
    columns = [
        frame.others[j]
        if j in frame.others
        else pl.Series(name, frame.numbers(j), nan_to_null=True)
        for j, name in enumerate(frame.names)
    ]
    table = Table(pl.DataFrame(columns))
    if frame.row_labels is not None and not (columns and columns[0].dtype == pl.String):
        table.row_names = pl.Series(list(map(str, frame.row_labels)), dtype=pl.String)
    try:
        return transpose_table(table, ReadOptions()).frame
    except InputError as error:
        raise InputError(f"{described} cannot be turned: {error}") from error


def _from_memory(data: Any, described: str, codes: Wanted) -> Frame:
    if isinstance(data, pl.LazyFrame):
        data = data.collect()
    if isinstance(data, pl.DataFrame):
        frame = _from_table(Table(data), codes)
        frame.alleles, frame.places = getattr(data, ALLELES, {}), getattr(data, PLACES, {})
        return frame
    # Before mappings, since SciPy's dictionary of keys is one.
    if is_from(data, "scipy.sparse", "spmatrix", "sparray"):
        return _from_sparse(data, described)
    if isinstance(data, Mapping):
        frame = _from_mapping(data)
    elif is_from(data, "pandas", "DataFrame"):
        frame = _from_pandas(data)
    elif isinstance(data, pl.Series) or is_from(data, "pandas", "Series", "Index", "Categorical"):
        name = getattr(data, "name", None)
        frame = _from_mapping({"x0" if name is None or not str(name).strip() else name: data})
        frame.named = name is not None and bool(str(name).strip())
    elif is_from(data, "pyarrow", "Array", "ChunkedArray"):
        frame = _unnamed([as_column(data, described)], len(data))
    elif hasattr(data, "__arrow_c_stream__"):
        import pyarrow as pa

        table = from_arrow(data if isinstance(data, pa.Table) else pa.table(data))
        return _from_table(table, codes)
    elif isinstance(data, list | tuple | range):
        frame = _from_rows(data, described)
    elif hasattr(data, "__array__") or isinstance(data, Sequence):
        frame = _from_array(data := np.asanyarray(data), described)
    else:
        raise _unusable(data, described)
    keep_long_integers(frame, codes, partial(_column_in, data))
    return frame


def _column_in(data: Any, position: int) -> Any:
    if isinstance(data, Mapping):
        return list(data.values())[position]
    if is_from(data, "pandas", "DataFrame"):
        return data.iloc[:, position]
    has_rows = isinstance(next(iter(data)), list | tuple | np.ndarray | np.void)
    return [row[position] for row in data] if has_rows else data


def _unusable(data: object, described: str) -> InputTypeError:
    return InputTypeError(
        f"{described} cannot be of type {type(data).__name__}. Pass a polars, pandas or Arrow "
        "table, a dict of columns, an array or a list."
    )


def _from_columns(raw_names: Sequence[object], columns: Iterable[Column], height: int) -> Frame:
    names, repeated = distinct_names(raw_names)
    frame = Frame(names, height, repeated)
    _fill(frame, enumerate(columns))
    return frame


def _fill(frame: Frame, columns: Iterable[tuple[int, Column]]) -> None:
    numeric = {}
    for position, column in columns:
        if isinstance(column, pl.Series):
            frame.others[position] = column.alias(frame.names[position])
        else:
            numeric[position] = column
    frame.put_each(numeric)


def _from_table(table: Table, codes: Wanted) -> Frame:
    data, matrices = _with_terms(table)
    names, repeated = distinct_names(data.columns)
    frame = Frame(names, data.height, repeated | table.repeated)
    frame.matrices, frame.codes, frame.first_cells = matrices, table.codes, _first_cells(table)
    together = np.array([type(kind) in _PLAIN for kind in data.dtypes], dtype=bool)
    if together.any() and data.height < SHORT_COLUMN:
        narrow = np.array([type(kind) in SMALL_INTEGERS for kind in data.dtypes], dtype=bool)
        for which, size in ((together & narrow, 4), (together & ~narrow, 8)):
            if len(positions := np.flatnonzero(which)):
                require_memory(size * data.height * len(positions), "a copy of the data")
                frame.put(positions, (data if which.all() else data[:, which.tolist()]).to_numpy())
    else:
        copied = sum(not _is_viewed(column) for column in data[:, together.tolist()])
        require_memory(9 * data.height * copied, "a copy of the data")
        together[:] = False
    _fill(frame, ((j, from_polars(data.to_series(j))) for j in np.flatnonzero(~together).tolist()))
    _keep_texts(frame, table)
    keep_long_integers(frame, codes, data.to_series)
    return frame


def _keep_texts(frame: Frame, table: Table) -> None:
    known = ((name, text) for name, text in table.texts.items() if name in frame.positions)
    frame.texts = {frame.positions[name]: text for name, text in known}


def _from_matrix(table: Table, reading: ReadOptions) -> Frame:
    """The columns that describe its rows come last, and are used only where they are named."""
    assert table.matrix is not None
    values, code = table.matrix.values, table.matrix.code
    names, repeated = distinct_names([*table.columns_of_matrix(), *table.frame.columns])
    frame, width = Frame(names, len(values), repeated), values.shape[1]
    frame.named = table.frame.width > 0
    frame.put(np.arange(width), values if code is None else blocks.Coded(values, code))
    if reading.na_values and code is None:
        _blank_codes(frame, reading.na_values)
    _fill(frame, enumerate(map(from_polars, table.frame), width))
    frame.aside = {j: table.remarks.get(c) for j, c in enumerate(table.frame.columns, width)}
    frame.unused = {j for j, c in enumerate(table.frame.columns, width) if c in table.added}
    frame.alleles = dict(zip(names, table.matrix.alleles or (), strict=False))
    frame.places = dict(zip(names, table.matrix.places or (), strict=False))
    _keep_texts(frame, table)
    keep_long_integers(
        frame, reading.codes, lambda j: values[:, j] if j < width else table.frame[:, j - width]
    )
    return frame


def _with_terms(table: Table) -> tuple[pl.DataFrame, dict[str, list[int]]]:
    """Put numbers in place of R's time differences and matrices, as an R formula does."""
    if not table.terms:
        return table.frame, {}
    columns: list[pl.Series] = []
    matrices = {}
    for column in table.frame:
        parts = table.terms.get(column.name, [column])
        if len(parts) > 1:
            matrices[column.name] = list(range(len(columns), len(columns) + len(parts)))
        columns += parts
    return named_table([column.name for column in columns], columns).frame, matrices


def _first_cells(table: Table) -> pl.Series | None:
    first = table.row_names
    if first is None and table.frame.width:
        first = table.frame.to_series()
    if first is None or first.dtype != pl.String:
        return None
    return pl.concat([first, pl.Series(table.skipped_labels, dtype=pl.String)], rechunk=False)


def _is_viewed(column: pl.Series) -> bool:
    is_read = column.dtype.is_float() or column.dtype in SMALL_INTEGERS
    return is_read and column.n_chunks() == 1 and not column.has_nulls()


def _from_mapping(data: Mapping[Any, Any]) -> Frame:
    columns: list[Column] = []
    labels = None
    for name, values in data.items():
        columns.append(as_column(values, f"Column {name!r}"))
        if len(columns[-1]) != len(columns[0]):
            raise InputError(
                f"Column {name!r} has {len(columns[-1]):,} values, but column "
                f"{next(iter(data))!r} has {len(columns[0]):,}. Give each one value per row."
            )
        if is_from(values, "pandas", "Series"):
            require_same_rows(labels, values.index, f"Column {name!r}")
            labels = values.index
    frame = _from_columns(list(data), columns, len(columns[0]) if columns else 0)
    frame.row_labels = labels
    return frame


def _from_pandas(data: Any) -> Frame:
    names, repeated = distinct_names(data.columns.tolist())
    frame = Frame(names, len(data), repeated)
    frame.row_labels = data.index
    types = data.dtypes.tolist()
    plain = np.array([isinstance(t, np.dtype) and t.kind in "fiu" for t in types], dtype=bool)
    if plain.any() and plain.all() and _is_one_array(data):
        frame.put(np.flatnonzero(plain), data.to_numpy())
    elif len(data) < SHORT_COLUMN:
        by_type = defaultdict(list)
        for position in np.flatnonzero(plain).tolist():
            by_type[types[position]].append(position)
        for positions in by_type.values():
            frame.put(positions, data.iloc[:, positions].to_numpy())
    else:
        plain[:] = False
    sparse = np.array([_is_sparse(kind) for kind in types], dtype=bool)
    if sparse.any():
        arrays = [column.array for _, column in data.iloc[:, sparse].items()]
        frame.put(np.flatnonzero(sparse), blocks.from_pandas_sparse(arrays, len(data)))
    rest = np.flatnonzero(~(plain | sparse)).tolist()
    _fill(frame, ((j, from_pandas(data.iloc[:, j])) for j in rest))
    return frame


def _is_sparse(kind: Any) -> bool:
    """Whether it is a pandas type of numbers that leaves out its zeros."""
    is_sparse = is_from(kind, "pandas", "SparseDtype") and kind.subtype.kind in "fiu"
    return is_sparse and np.array_equal(kind.fill_value, 0)


def _is_one_array(data: Any) -> bool:
    head = data.iloc[:1]
    return np.may_share_memory(head.to_numpy(), head.iloc[:, 0].to_numpy())


def _from_rows(rows: Sequence[Any], described: str) -> Frame:
    if not len(rows) or not isinstance(rows[0], list | tuple | np.ndarray | Mapping):
        return _unnamed([as_column(rows, described)], len(rows))
    if isinstance(rows[0], Mapping):
        raise InputTypeError(f"{described} is a list of dicts. Pass polars.DataFrame(rows).")
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list | tuple | np.ndarray) or len(row) != len(rows[0]):
            raise InputError(
                f"{described} has {len(rows[0])} values in row 1, but not in row {number}. "
                "Give every row the same length."
            )
    # Column by column, since numpy would turn numbers that stand beside text into text.
    return _unnamed([as_column(values, described) for values in zip(*rows, strict=True)], len(rows))


def _from_array(array: NDArray[Any], described: str) -> Frame:
    if array.ndim == 0:
        raise _unusable(array.item(), described)
    if array.dtype.names and array.ndim == 1:
        names = array.dtype.names
        return _from_columns(names, (from_numpy(array[name]) for name in names), len(array))
    if array.ndim > 2:
        raise InputError(f"{described} has the shape {array.shape}. Reshape it to rows by columns.")
    if array.dtype.kind == "c":
        raise InputTypeError(f"{described} holds complex numbers. Pass real ones.")
    if array.ndim == 1:
        return _unnamed([from_numpy(array)], len(array))
    if array.dtype.kind not in "fiub":
        return _unnamed([from_numpy(column) for column in array.T], len(array))
    block = blocks.from_masked(array) if np.ma.is_masked(array) else np.asarray(array)
    return _from_block(block, *array.shape)


def _from_sparse(matrix: Any, described: str) -> Frame:
    if matrix.ndim == 1:
        return _from_array(matrix.toarray(), described)
    if matrix.ndim > 2:
        raise InputError(
            f"{described} has the shape {matrix.shape}. Reshape it to rows by columns."
        )
    require_memory(_BYTES_A_COLUMN * matrix.shape[1], f"describing {matrix.shape[1]:,} columns")
    return _from_block(blocks.from_scipy(matrix, described), *matrix.shape)


def _from_block(block: blocks.Block, height: int, width: int) -> Frame:
    frame = Frame(list(_numbered(width)), height)
    frame.named = False
    frame.put(np.arange(width), block)
    return frame


# Making 20,000 names takes longer than checking their columns.
@lru_cache(maxsize=4)
def _numbered(width: int) -> tuple[str, ...]:
    return tuple(f"x{j}" for j in range(width))


def _unnamed(columns: list[Column], height: int) -> Frame:
    frame = _from_columns([f"x{j}" for j in range(len(columns))], columns, height)
    frame.named = False
    return frame


def _blank_codes(frame: Frame, codes: Sequence[str]) -> None:
    numbers = np.array(coded_numbers(codes, None))
    for which, block in enumerate(frame.blocks if len(numbers) else ()):
        frame.blocks[which] = blocks.without_codes(block, numbers)
    for position, column in frame.others.items():
        frame.others[position] = without_codes(column.to_frame(), codes, None).to_series()
