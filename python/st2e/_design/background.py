"""The keyword `background`: rows are related through all the variables, or by a kinship."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from st2e._cautions import hushed
from st2e._data.frame import Floats, Frame, Integers
from st2e._design.columns import Columns
from st2e._errors import InputError, InputTypeError
from st2e._memory import require_memory

_FORMS = "True, False, or a kinship matrix: an array, a table or a file of numbers"
# As a share of the largest entry. A file may have been rounded.
_MOST_ASYMMETRY = 1e-3


@dataclass(frozen=True, eq=False)
class Background:
    """The searched `columns` make the kinship, unless the user gave one."""

    columns: Columns
    # For all the rows given, in any one imputation.
    kinship: Floats | None

    def given(self) -> Floats | None:
        """The user's kinship, for the kept rows."""
        rows: Integers | None = self.columns.rows
        if self.kinship is None or rows is None:
            return self.kinship
        rows = rows % len(self.kinship)
        return np.asarray(self.kinship[np.ix_(rows, rows)])


def is_wanted(given: Any) -> bool:
    return bool(given) if isinstance(given, bool | np.bool_ | None) else True


def read_kinship(given: Any, frame: Frame, is_stacked: bool) -> Floats | None:
    """None unless a matrix is given. Its rows and columns are in the order of the data's rows."""
    if isinstance(given, bool | np.bool_ | None):
        return None
    if is_stacked:
        raise InputError(
            "A kinship matrix as background cannot be used with imputation. Give background=True, "
            "or the incomplete table with missing='multiple'."
        )
    matrix = _from_file(given) if isinstance(given, str | os.PathLike) else _as_matrix(given)
    if matrix.shape != (frame.height, frame.height):
        raise InputError(
            f"The background is {matrix.shape[0]:,} x {matrix.shape[1]:,}, but the data has "
            f"{frame.height:,} rows. Give a square matrix with a row and a column for each."
        )
    _require_same_order(frame.row_labels, given.index if hasattr(given, "iloc") else None)
    if not np.isfinite(matrix).all():
        row, column = np.argwhere(~np.isfinite(matrix))[0] + 1
        raise InputError(f"The background has no finite number in row {row}, column {column}.")
    if not (np.diag(matrix) > 0).all():
        raise InputError(
            "The background must be a kinship or a covariance matrix, but its diagonal is not "
            "positive. Distances will not do."
        )
    matrix = matrix / np.abs(matrix).max()
    if (gaps := np.abs(matrix - matrix.T)).max() > _MOST_ASYMMETRY:
        row, column = np.add(np.unravel_index(gaps.argmax(), gaps.shape), 1)
        raise InputError(
            f"The background is not symmetric: row {row}, column {column} differs from row "
            f"{column}, column {row}. Give the whole matrix, and not one triangle."
        )
    return np.asarray((matrix + matrix.T) / 2)


def _as_matrix(given: Any) -> Floats:
    try:
        require_memory(8 * 6 * math.prod(getattr(given, "shape", ())), "the kinship matrix")
        matrix = np.asarray(given.toarray() if hasattr(given, "toarray") else given)
        if matrix.ndim == 2 and matrix.dtype.kind in "biufO":
            return matrix.astype(np.float64, copy=False)
    except InputError:
        raise
    except (TypeError, ValueError):
        pass
    raise InputTypeError(f"background must be {_FORMS}. For groups of rows, give cluster.")


def _from_file(path: str | os.PathLike[str]) -> Floats:
    """As PLINK and GEMMA write it, or with names above and beside it, as R and pandas do."""
    # Showing a saved result must not load the readers.
    from st2e._files import ReadOptions, read_source

    failures, found = [], None
    for header, row_names in ((None, None), (False, False), (True, True), (True, False)):
        try:
            with hushed():
                table = read_source(path, ReadOptions(header=header, row_names=row_names))
        except InputError as error:
            failures.append(error)
            continue
        frame = table.frame
        if table.matrix is not None:
            return _as_matrix(table.matrix.values)
        if frame.width == frame.height + 1 and not frame.dtypes[0].is_numeric():
            frame = frame[:, 1:]
        if all(kind.is_numeric() for kind in frame.dtypes):
            if frame.width == frame.height:
                return _as_matrix(frame)
            found = frame if found is None else found
    if found is not None:
        return _as_matrix(found)
    cause = failures[0] if len(failures) > 3 else f"{os.fspath(path)!r} holds more than numbers."
    raise InputError(f"background must be {_FORMS}. {cause}")


def _require_same_order(labels: Any, own: Any) -> None:
    """Two pandas indexes that name the same rows must do so in one order."""
    if labels is not None and own is not None and not labels.equals(own) and {*labels} == {*own}:
        raise InputError(
            "The background's index has the data's rows in another order. Align it, as in "
            "kinship.loc[data.index, data.index]."
        )
