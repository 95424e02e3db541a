"""A .npy file that is mapped into memory, and the check that nobody has written to it since."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from st2e._errors import InputError


def map_file(path: Path) -> NDArray[Any]:
    status = path.stat()
    values: NDArray[Any] = np.lib.format.open_memmap(path, mode="r")
    vars(values)["mapped_from"] = (path.resolve(), status)
    return values


def require_unchanged(arrays: Iterable[object]) -> None:
    """Refuse a view of a file that was written to. Reading one that shrank would kill Python."""
    for array in arrays:
        array = getattr(array, "values", array)
        while array is not None and not hasattr(array, "mapped_from"):
            array = getattr(array, "base", None)
        if array is None:
            continue
        path, then = array.mapped_from
        try:
            now = path.stat()
        except OSError:
            continue
        # A file that was deleted or renamed over lives on for its mapping.
        is_same = (now.st_size, now.st_mtime_ns) == (then.st_size, then.st_mtime_ns)
        if os.path.samestat(now, then) and not is_same:
            raise InputError(
                f"The file {str(path)!r} was changed after it was read, and a large .npy file is "
                "read in place. Run again, or give the original data to refit."
            )
