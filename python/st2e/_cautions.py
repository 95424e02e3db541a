"""Cautions: warnings that are also kept in the result."""

from __future__ import annotations

import contextlib
import functools
import os
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from types import FrameType

from st2e._errors import St2eWarning

# Frames of these files are not the user's: the package's own, and those that it calls back from.
_OWN_FILES = (os.path.dirname(__file__) + os.sep, contextlib.__file__, functools.__file__)
_collected: ContextVar[list[str] | None] = ContextVar("st2e_cautions", default=None)
_is_hushed = ContextVar("st2e_hushed", default=False)


def caution(message: str) -> None:
    """Warn at the user's own line, and keep the message for the result being built."""
    collected = _collected.get()
    if collected is not None:
        if message in collected:
            return
        collected.append(message)
    if _is_hushed.get():
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_OWN_FILES):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, St2eWarning, stacklevel=level)


@contextlib.contextmanager
def collecting() -> Iterator[list[str]]:
    """Yield the list that receives every caution given inside the block."""
    collected: list[str] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


@contextlib.contextmanager
def hushed() -> Iterator[list[str]]:
    """For work whose cautions repeat those of other work. They are collected, and not given."""
    token = _is_hushed.set(True)
    try:
        with collecting() as collected:
            yield collected
    finally:
        _is_hushed.reset(token)


def listed(names: Iterable[object], most: int = 10) -> str:
    """Quote names for a message, cutting a long list short."""
    quoted = [repr(name) for name in names]
    rest = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest
