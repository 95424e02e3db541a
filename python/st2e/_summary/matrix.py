"""The user's matrix of correlations: read, checked, and put in the order of the statistics."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from st2e._cautions import caution, hushed, listed
from st2e._data.frame import Floats, Integers
from st2e._data.intake import is_file
from st2e._errors import InputError, InputTypeError
from st2e._files import ReadOptions, read_source
from st2e._memory import require_memory
from st2e._summary.statistics import Statistics

_FORMS = "a square matrix of correlations, a file of one, or a PLINK .bed file"
# A pass over the matrix takes so many rows at a time.
ROWS = 256
# Rounding to three decimals, or to single precision, stays within this.
_ROUNDING = 2e-3


class NamedMatrix(NamedTuple):
    values: Any
    names: list[str] | None


def require_room(variants: int) -> None:
    job = f"holding the correlations of {variants:,} variants (a smaller region needs less)"
    require_memory(9 * variants**2, job)


def with_matrix(statistics: Statistics, ld: Any) -> tuple[Statistics, Floats]:
    """The variants that have both a z-score and correlations, and a new matrix of those."""
    values, names = _read(ld) if is_file(ld) else _in_memory(ld)
    if values.ndim != 2 or values.shape[0] != values.shape[1]:
        raise InputError(
            f"ld must be {_FORMS}, but its shape is {values.shape}. For genotypes with a row for "
            "each person, give their correlations, and their number as panel_size."
        )
    if names is not None and not statistics.is_named and len(names) == statistics.frame.height:
        statistics = replace(
            statistics, frame=statistics.frame.with_columns(variant=pl.Series(names))
        )
    places = _places(statistics, names, len(values))
    has_z, is_matched = statistics.frame["z"].is_not_null().to_numpy(), places >= 0
    varies = _varying(values)[places]
    statistics = statistics.noting("no statistic", ~has_z).noting("unmatched", has_z & ~is_matched)
    statistics = statistics.noting("constant in the panel", has_z & is_matched & ~varies)
    is_kept = has_z & is_matched & varies
    if not is_kept.any():
        raise InputError("No variant has both a z-score and correlations.")
    statistics = statistics.only(is_kept)
    matrix = _checked_copy(values, places[is_kept], statistics.names)
    _refuse_squares(matrix, statistics.numbers("z"))
    return statistics, matrix


def _read(path: Any) -> tuple[Any, list[str] | None]:
    """PLINK writes no header, and R writes names above and beside the values."""
    failures: list[Exception] = []
    found = []
    for header in (False, None, True):
        try:
            with hushed():
                table = read_source(path, ReadOptions(header=header))
        except InputError as error:
            failures.append(error)
            continue
        if table.matrix is not None:
            return table.matrix.values, None
        frame = table.frame.select(
            c for c in table.frame if c.null_count() < len(c) or c.dtype.is_float()
        )
        try:
            values, names = _in_memory(frame)
        except InputTypeError as error:
            failures.append(error)
            continue
        found.append((values, None if header is False else names))
        if values.shape[0] == values.shape[1] and not np.nanmax(values[0]) > 1.5:
            return found[-1]
    if not found:
        raise failures[1]
    return found[0]


def _in_memory(ld: Any) -> tuple[Any, list[str] | None]:
    if isinstance(ld, NamedMatrix):
        return ld
    names = None
    if isinstance(ld, pl.DataFrame) and ld.width == ld.height + 1 and ld.dtypes[0] == pl.String:
        ld = ld[:, 1:]
    if hasattr(ld, "columns") and all(isinstance(name, str) for name in ld.columns):
        names = list(ld.columns)
    try:
        values = np.asarray(ld.toarray() if hasattr(ld, "toarray") else ld)
        if values.dtype.kind not in "iuf":
            values = values.astype(np.float64)
    except (TypeError, ValueError):
        raise InputTypeError(f"ld must be {_FORMS}, and hold only numbers.") from None
    return values, names


def _places(statistics: Statistics, names: list[str] | None, size: int) -> Integers:
    """Each variant's row of the matrix, or -1."""
    count, own = statistics.frame.height, statistics.names
    place = {name: j for j, name in enumerate(names or ())}
    if not place.keys().isdisjoint(own):
        return np.array([place.get(name, -1) for name in own], dtype=np.int64)
    if size != count:
        raise InputError(
            f"There are {count:,} variants, but the matrix of correlations has the size {size:,} "
            f"by {size:,}. Give a row and a column for each variant, in the same order."
        )
    if names is not None and names[0] not in ("V1", "0", "column_0", "column_1"):
        caution(
            f"The matrix names its variants ({listed(names, 2)}) unlike the statistics "
            f"({listed(own, 2)}), so they are matched by their order."
        )
    return np.arange(count)


def _varying(values: Any) -> Any:
    """A variant that never varies has a row of missing values, but perhaps for its diagonal."""
    is_missing = np.isnan(np.diagonal(values))
    some = np.isnan(values[:: max(len(values) // 50, 1)]).any(axis=0)
    for j in np.flatnonzero(some & ~is_missing) if len(values) > 2 else ():
        is_missing[j] = np.isnan(values[j]).sum() >= len(values) - 1
    return ~is_missing


def _checked_copy(values: Any, places: Integers, names: list[str]) -> Floats:
    size = len(places)
    require_room(size)
    matrix = np.empty((size, size))
    is_whole = np.array_equal(places, np.arange(len(values)))
    for first in range(0, size, ROWS):
        some = slice(first, first + ROWS)
        matrix[some] = values[some] if is_whole else values[places[some]][:, places]

    def named(is_wrong: Any, top: int, left: int) -> tuple[int, int, str]:
        i, j = np.argwhere(is_wrong)[0] + (top, left)
        return i, j, f"{names[i]!r} and {names[j]!r}"

    if (off := np.abs(np.diagonal(matrix) - 1) > 10 * _ROUNDING).any():
        raise InputError(
            f"ld must hold correlations, with 1 on its diagonal, but has "
            f"{np.diagonal(matrix)[off][0]:g} for {names[off.argmax()]!r}. If it holds "
            "covariances, divide them by the standard deviations. Its rows and its columns must be "
            "in one order."
        )
    for top in range(0, size, ROWS):
        for left in range(top, size, ROWS):
            upper = matrix[top : top + ROWS, left : left + ROWS]
            lower = matrix[left : left + ROWS, top : top + ROWS].T
            if not np.abs(upper - lower).max() <= _ROUNDING:
                i, j, pair = named(~(np.abs(upper - lower) <= _ROUNDING), top, left)
                if not (np.isfinite(matrix[i, j]) or np.isfinite(matrix[j, i])):
                    raise InputError(f"The correlation of {pair} is missing or infinite in ld.")
                raise InputError(
                    f"The matrix ld is not symmetric: {pair} have {matrix[i, j]:g} one way and "
                    f"{matrix[j, i]:g} the other. Fill in both triangles, with the rows and the "
                    "columns in one order."
                )
            mean = (upper + lower) / 2
            if np.abs(mean).max() > 1 + 10 * _ROUNDING:
                i, j, pair = named(np.abs(mean) > 1 + 10 * _ROUNDING, top, left)
                raise InputError(f"ld must hold correlations, but has {matrix[i, j]:g} for {pair}.")
            upper[:] = lower[:] = mean
    if np.ptp(roots := np.sqrt(np.diagonal(matrix))) or roots[0] != 1:
        matrix /= roots
        matrix /= roots[:, None]
    return matrix


def _refuse_squares(matrix: Floats, z: Floats) -> None:
    """Correlations may all be positive. Squares also clash with the signs of z, or show noise.

    In a sample, unlinked variants have correlations on both sides of zero. Squared, many are far
    under the product of the correlations through a third variant, which no smooth pattern allows.
    """
    if len(z) < 10 or matrix[0].min() < 0 or matrix.min() < 0:
        return
    some = np.argsort(-np.abs(z))[:ROWS]
    rows = matrix[some]
    rows[np.arange(len(some)), some] = 0
    tiny = 0.0
    for through in (rows.argmax(axis=1), np.abs(rows - 0.5).argmin(axis=1)):
        products = rows[np.arange(len(some)), through, None] * matrix[through]
        tiny += ((rows > 0) & (rows < np.minimum(0.05 * products, 0.01))).mean()
    is_linked = (rows > 0.5) & (np.abs(z[some, None]) > 2) & (np.abs(z) > 2)
    clashes = is_linked & (z[some, None] * z < 0)
    signs = np.sign(z[some][clashes.any(axis=1)])
    is_mixed = min((signs > 0).sum(), (signs < 0).sum()) >= 3
    if tiny > 0.002 or (is_mixed and clashes.sum() > 0.15 * is_linked.sum()):
        raise InputError(
            "ld has no negative value, and looks like squared correlations (r²) or absolute ones. "
            "Give the signed correlations r, such as PLINK's --r and not its --r2, or the panel's "
            ".bed file."
        )
