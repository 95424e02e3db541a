"""A stretch of one chromosome."""

from __future__ import annotations

import re
from typing import NamedTuple

from st2e._errors import InputError

# PLINK numbers the human chromosomes that have letters.
_NUMBERED = {"23": "X", "24": "Y", "25": "XY", "26": "MT", "M": "MT"}
_NUMBER = r"\s*(\d[\d,_]*)\s*"
_REGION = re.compile(rf"\s*([\w.]+)\s*(?::{_NUMBER}[-–]{_NUMBER})?")
_LAST = 2**62


def chromosome_key(name: str) -> str:
    """One spelling for each chromosome: "chr07" gives "7", and "23" gives "X"."""
    key = name.strip().upper().removeprefix("CHR").removesuffix(".0").lstrip("0") or "0"
    return _NUMBERED.get(key, key)


class Region(NamedTuple):
    chromosome: str
    # Both ends belong to it.
    first: int
    last: int

    @classmethod
    def parse(cls, text: str) -> Region:
        if (match := _REGION.fullmatch(text)) is None:
            raise InputError(
                "region must be a chromosome and its first and last positions, such as "
                f"'7:1000000-2000000', or a chromosome alone. It is {text!r}."
            )
        ends = [int(re.sub("[,_]", "", end)) for end in match.groups()[1:] if end] or [0, _LAST]
        if ends[0] > ends[1]:
            raise InputError(f"The region {text!r} ends before it begins.")
        return cls(chromosome_key(match[1]), min(ends[0], _LAST), min(ends[1], _LAST))

    def __str__(self) -> str:
        is_whole = (self.first, self.last) == (0, _LAST)
        return self.chromosome if is_whole else f"{self.chromosome}:{self.first}-{self.last}"

    def holds(self, chromosome: str, position: int) -> bool:
        return self.first <= position <= self.last and chromosome_key(chromosome) == self.chromosome

    @property
    def pattern(self) -> str:
        """A regular expression for the chromosome's spellings."""
        names = [self.chromosome, *(k for k, v in _NUMBERED.items() if v == self.chromosome)]
        return rf"(?i:(?:chr)?0*(?:{'|'.join(map(re.escape, names))})(?:\.0)?)"

    def found_empty(self) -> InputError:
        return InputError(
            f"it has no variant in the region {str(self)!r}. Check the chromosome, and that the "
            "positions are in base pairs and of the same genome build."
        )
