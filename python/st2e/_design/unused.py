"""Columns that are in no model, but may show that some rows belong together."""

from __future__ import annotations

import re
from collections.abc import Iterable
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from st2e._data.frame import Frame, Integers, Mask

if TYPE_CHECKING:
    import polars as pl

_UNITS = "patient|subject|subj|person|participant|family|household|cluster|psu|site|cent(er|re)"
_IDENTIFIER = re.compile(
    rf"(?i:(.*[\W_]|usubj|pat|p|s|i|f|{_UNITS})?id|({_UNITS})[\W_]?(no|nr|num|number|code)?)"
    r"|.*[a-z](Id|ID)"
)
# So many are kept, of so many that are looked at.
_MOST_KEPT, _MOST_SEEN = 8, 2000


def looks_like_identifier(name: str) -> bool:
    return _IDENTIFIER.fullmatch(name) is not None


def unused_columns(
    frame: Frame, is_predictor: Mask, taken: Iterable[int | None]
) -> dict[str, NDArray[Any] | pl.Series]:
    """Those with the name of an identifier first, and then text. `taken` have other roles."""
    is_free = ~is_predictor
    for position in taken:
        is_free[[] if position is None else [position, *frame.sources.get(position, [])]] = False
    for position, sources in frame.sources.items():
        is_free[[position, *sources]] = False
    found = sorted(
        np.flatnonzero(is_free)[:_MOST_SEEN].tolist(),
        key=lambda j: (not looks_like_identifier(frame.names[j]), j not in frame.others),
    )
    plain = (j for j in found if j not in frame.others or not frame.others[j].dtype.is_nested())
    plain = (j for j in plain if j not in frame.others or not frame.others[j].dtype.is_object())
    return {
        frame.names[j]: frame.others[j] if j in frame.others else frame.numbers(j)
        for j in islice(plain, _MOST_KEPT)
    }


def comparable(column: NDArray[Any] | pl.Series, rows: Integers | None) -> NDArray[Any]:
    """Numbers for these rows that are equal where the values are. No two missing ones are."""
    values = column if rows is None else column[rows]
    if not isinstance(values, np.ndarray):
        values = values.cast(str, strict=False).rank("dense").cast(float).to_numpy()
    missing = np.isnan(values)
    return np.where(missing, np.nanmax(values, initial=0) + np.cumsum(missing), values)
