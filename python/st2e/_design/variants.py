"""What is known of genetic variants besides their genotypes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from st2e._tables.table import Alleles, Place


@dataclass(frozen=True)
class Variants:
    """An entry for each ranked variable, which is None where it is not known."""

    chromosome: list[str | None]
    position: list[int | None]
    # The one whose copies are counted.
    allele: list[str | None]
    other_allele: list[str | None]

    @classmethod
    def named(
        cls, names: list[str], places: Mapping[str, Place], alleles: Mapping[str, Alleles]
    ) -> Variants:
        where = [places.get(name) or (None, None) for name in names]
        pairs = [alleles.get(name) or (None, None) for name in names]
        return cls(
            [one[0] for one in where],
            [one[1] for one in where],
            [pair[0] for pair in pairs],
            [pair[1] for pair in pairs],
        )


@dataclass(frozen=True)
class Summarised:
    """Of a run on summary statistics."""

    # None if it was not given.
    people: int | None
    # Of the searched variants, as the study gives them.
    z: list[float]
    # What the effects are measured in, as a sentence.
    units: str
    # The variants that were not simply taken as they are, by what became of them.
    alignment: dict[str, list[str]] = field(default_factory=dict)
    # The allowance for the panel, by the names in docs/summary.md.
    allowance: dict[str, float] = field(default_factory=dict)
    fingerprint: str = ""
