"""Words and numbers shared by the printout, the plots and the report."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence
from decimal import ROUND_CEILING, Context


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def numbered(noun: str, numbers: Sequence[int], most: int = 20) -> str:
    """As in "shard 3" and "shards 3, 5"."""
    rest = f" and {len(numbers) - most} more" if len(numbers) > most else ""
    return f"{noun}{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:most]))}{rest}"


def rounded_up(bound: float) -> str:
    """Three digits of an upper bound, which stays one."""
    rounded = Context(prec=3, rounding=ROUND_CEILING).create_decimal(repr(bound))
    return f"{float(rounded):g}"


def spelled_ratio(ratio: float) -> str:
    """Four digits, or up to eight where a small unit would otherwise make an effect look like 1."""
    digits = next((d for d in range(4, 8) if abs(ratio - 1) >= 10.0 ** (2 - d)), 8)
    return f"{ratio:.{digits}g}"


def visible(text: str) -> str:
    """Spell out control characters, which could move the cursor or forge a line."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def width(text: str) -> int:
    """The cells that text takes on a terminal."""
    return sum(
        0 if unicodedata.combining(char) else 1 + (unicodedata.east_asian_width(char) in "WF")
        for char in text
    )
