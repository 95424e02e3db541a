"""Matrices of numbers, in the forms that the core reads where they lie."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from st2e._errors import InputError, InputTypeError
from st2e._memory import require_memory

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]

_READ_IN_PLACE = tuple(map(np.dtype, ("f8", "f4", "i1", "u1", "i2", "u2", "i4")))
# A pass over an array takes this many values at a time.
CELLS = 1 << 18


@dataclass(frozen=True)
class Coded:
    """Integers, one of which stands for missing."""

    values: NDArray[Any]
    code: int


@dataclass(frozen=True)
class Sparse:
    """Column j has the entries from `starts[j]` to `starts[j + 1]`, in rising order of row."""

    height: int
    starts: Integers
    rows: NDArray[np.int32]
    values: Floats


Block = NDArray[Any] | Coded | Sparse


def as_block(values: Block) -> Block:
    """Numbers in a form that the core reads, copied only if they are in another."""
    if not isinstance(values, np.ndarray):
        return values
    if values.dtype == np.bool_:
        return values.view(np.uint8)
    if values.dtype in _READ_IN_PLACE and values.flags.aligned:
        return values
    kind = compact_type(values.dtype)
    require_memory(values.size * kind.itemsize, f"converting the data to {kind}")
    with np.errstate(over="ignore"):
        return values.astype(kind)


def compact_type(kind: np.dtype[Any]) -> np.dtype[Any]:
    """The type that the core reads such numbers in."""
    native = kind.newbyteorder("=")
    return native if native in _READ_IN_PLACE else np.dtype("f4" if kind.itemsize <= 2 else "f8")


def from_scipy(matrix: Any, described: str) -> Sparse:
    """A canonical CSC matrix of doubles is shared. Of any other, the entries are copied."""
    if matrix.dtype.kind == "c":
        raise InputTypeError(f"{described} holds complex numbers. Pass real ones.")
    if matrix.shape[0] > np.iinfo(np.int32).max:
        raise InputError(f"{described} has {matrix.shape[0]:,} rows. The limit is 2³¹ - 1.")
    require_memory(
        24 * matrix.nnz * (matrix.format != "csc"), "sorting the sparse matrix by column"
    )
    columns = matrix.tocsc()
    if not columns.has_canonical_format:
        columns = columns.copy()
        columns.sum_duplicates()
    stored = slice(columns.indptr[-1])
    return Sparse(
        matrix.shape[0],
        np.require(columns.indptr, np.int64, ["C", "A"]),
        np.require(columns.indices[stored], np.int32, ["C", "A"]),
        np.require(columns.data[stored], np.float64, ["C", "A"]),
    )


def from_pandas_sparse(arrays: list[Any], height: int) -> Sparse:
    """A copy of the entries of sparse arrays, whose absent values are zeros."""
    rows = [array.sp_index.to_int_index().indices for array in arrays]
    return Sparse(
        height,
        np.cumsum([0, *map(len, rows)], dtype=np.int64),
        np.concatenate(rows, dtype=np.int32),
        np.concatenate([array.sp_values for array in arrays], dtype=np.float64),
    )


def from_masked(array: Any) -> Block:
    """A copy of a masked array, in its own type if that has a value to spare."""
    values, mask = as_block(np.ma.getdata(array)), np.ma.getmaskarray(array)
    assert isinstance(values, np.ndarray)
    require_memory(values.nbytes, "a copy of the masked array")
    if values.dtype.kind != "f":
        for code in (np.iinfo(values.dtype).min, np.iinfo(values.dtype).max):
            if not ((values == code) & ~mask).any():
                return Coded(np.where(mask, values.dtype.type(code), values), int(code))
    return np.where(mask, np.nan, values)


def column_of(block: Block, index: int, fill: float = np.nan) -> Floats:
    """One column, with `fill` where it is missing. It may be a view of the user's array."""
    if isinstance(block, Sparse):
        entries = slice(*block.starts[index : index + 2])
        column = np.zeros(block.height)
        column[block.rows[entries]] += block.values[entries]
    else:
        column = np.asarray(_stored(block)[:, index], dtype=np.float64)
        if isinstance(block, Coded):
            column[column == block.code] = np.nan
    return column if np.isnan(fill) else np.where(np.isnan(column), fill, column)


def height_of(block: Block) -> int:
    return block.height if isinstance(block, Sparse) else len(_stored(block))


def piece_of(
    block: NDArray[Any] | Coded, rows: slice | Integers | None, columns: Integers
) -> NDArray[Any]:
    """A copy of some rows, or all, and some columns, with NaN where they are missing."""
    if isinstance(rows, np.ndarray):
        values = _stored(block)[np.ix_(rows, columns)]
    else:
        values = _stored(block)[rows or slice(None)][:, columns]
    return np.where(values == block.code, np.nan, values) if isinstance(block, Coded) else values


def without_codes(block: Block, codes: Floats) -> Block:
    """With these numbers taken as missing. Integers that hold only one of them are not copied."""
    if isinstance(block, Sparse):
        if 0 in codes:
            raise InputError(
                "na_values cannot hold 0 for a sparse matrix, whose absent entries are zeros. "
                "Pass a dense array, with NaN where a value is missing."
            )
        coded = np.isin(block.values, codes)
        return (
            replace(block, values=np.where(coded, np.nan, block.values)) if coded.any() else block
        )
    values = _stored(block)
    if values.dtype.kind == "f":
        codes = codes.astype(values.dtype)
    found = [code for code in codes if _holds(values, code)]
    if not found:
        return block
    if values.dtype.kind == "f":
        missing = np.nan
    else:
        missing = block.code if isinstance(block, Coded) else int(found[0])
        found = [code for code in found if code != missing]
    if found:
        require_memory(values.nbytes + values.size, "a copy of the data without its na_values")
        values = values.copy(order="K")
        for code in found:
            values[values == code] = missing
    return values if values.dtype.kind == "f" else Coded(values, int(missing))


def _holds(values: NDArray[Any], number: Any) -> bool:
    lines = values.T if values.flags.f_contiguous else values
    step = max(1, CELLS // max(1, lines.shape[1]))
    return any(
        (lines[first : first + step] == number).any() for first in range(0, len(lines), step)
    )


def _stored(block: NDArray[Any] | Coded) -> NDArray[Any]:
    return block.values if isinstance(block, Coded) else block
