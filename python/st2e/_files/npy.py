"""Reading NumPy's .npy files. A large one that has a path is mapped, and stays on disk."""

from __future__ import annotations

import io
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from st2e._errors import InputError
from st2e._files.options import ReadOptions
from st2e._memory import fits
from st2e._tables.mapped import map_file, require_unchanged
from st2e._tables.table import Matrix, Table

# A smaller file is copied, so that nothing which happens to it later can matter.
SMALLEST_MAPPED = 1 << 26


def read_npy(source: Path | bytes, options: ReadOptions) -> Table:
    """A matrix of numbers, whose columns have no names."""
    values: NDArray[Any]
    try:
        if isinstance(source, Path):
            values = map_file(source)
            if values.nbytes < SMALLEST_MAPPED and fits(2 * values.nbytes):
                mapped, values = values, np.load(source, allow_pickle=False)
                require_unchanged([mapped])
        else:
            values = np.lib.format.read_array(io.BytesIO(source), allow_pickle=False)
    except ValueError as error:
        if "object" not in str(error).lower():
            raise
        raise InputError("it holds Python objects, and loading those could run code.") from error
    if values.dtype.kind not in "fiub" or values.ndim not in (1, 2):
        raise InputError(
            f"it holds an array of type {values.dtype} and shape {values.shape}. Save a matrix of "
            "real numbers, or pass the loaded array."
        )
    matrix = np.asarray(values if values.ndim == 2 else values[:, None])
    return Table(pl.DataFrame(), matrix=Matrix(matrix.T if options.transpose else matrix))
