"""Correlations from a PLINK panel, for the alleles that the statistics count."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from st2e._cautions import caution, listed
from st2e._data.frame import Floats
from st2e._errors import InputError
from st2e._files import ReadOptions, read_source
from st2e._files.formats import detect_matrix
from st2e._files.in_region import BLOCK
from st2e._files.region import chromosome_key
from st2e._files.source import as_regular_file
from st2e._summary.matrix import ROWS, require_room
from st2e._summary.statistics import Statistics
from st2e._tables.table import Alleles, Matrix

_COMPLEMENT = str.maketrans("ACGT", "TGCA")
# Frequencies tell the strand if they fit one way by the first, and miss the other by the second.
_NEAR, _FAR = 0.15, 0.25
# Genotypes are written out as so many numbers at a time.
_VALUES = 1 << 23
_FEWEST_PEOPLE = 10


@dataclass(frozen=True)
class Panel:
    people: int
    # Whether the statistics show that they came from these very genotypes.
    is_the_study: bool


class _Match(NamedTuple):
    column: int = -1
    # Whether the panel counts the other allele, and whether it names the other strand's.
    is_flipped: bool = False
    is_on_other_strand: bool = False
    is_ambiguous: bool = False
    # Why it is left out.
    fault: str | None = None


def is_plink(ld: Any) -> bool:
    file = as_regular_file(ld)
    return file is not None and detect_matrix(file[1]) == "plink"


def with_panel(
    statistics: Statistics, path: Any, region: str | None
) -> tuple[Statistics, Floats, Panel]:
    """The variants that the panel has too, and their correlations in it."""
    genotypes = read_source(path, ReadOptions(region=region or _span(statistics, path))).matrix
    assert genotypes is not None
    if len(genotypes.values) < _FEWEST_PEOPLE:
        raise InputError(f"A panel of {len(genotypes.values)} people cannot give correlations.")
    if not statistics.is_named:
        statistics = _in_the_panels_order(statistics, genotypes)
    if not statistics.has("allele"):
        statistics = _counting_the_panels(statistics, genotypes)
    means, deviations = _moments(genotypes)
    matches = _matches(statistics, genotypes, means / 2, deviations > 0)
    for status in dict.fromkeys(one.fault for one in matches if one.fault):
        statistics = statistics.noting(status, [one.fault == status for one in matches])
    statistics = statistics.only([one.fault is None for one in matches])
    if not (kept := [one for one in matches if one.fault is None]):
        causes = "; ".join(f"{k}: {listed(names, 3)}" for k, names in statistics.report.items())
        raise InputError(
            f"No variant of the statistics can be used with the panel ({causes}). Check that both "
            "have the same genome build, or the same names for their variants."
        )
    columns, is_flipped, is_on_other_strand, is_ambiguous, _ = map(
        np.array, zip(*kept, strict=True)
    )
    statistics = statistics.noting("flipped", is_flipped).noting("other strand", is_on_other_strand)
    statistics = _placed(statistics.noting("strand-ambiguous", is_ambiguous), genotypes, columns)
    means, deviations, people = means[columns], deviations[columns], len(genotypes.values)
    frequencies = np.where(is_flipped, 1 - means / 2, means / 2)
    matrix = _correlations(genotypes, columns, means, np.where(is_flipped, -deviations, deviations))
    return (
        statistics,
        matrix,
        Panel(people, _is_the_study(statistics, frequencies, deviations, people)),
    )


def _span(statistics: Statistics, path: Any) -> str | None:
    """The part of a large panel that the statistics need."""
    frame, file = statistics.frame, as_regular_file(path)
    bim = None if file is None else file[0].with_suffix(".bim")
    if bim is None or not bim.is_file() or bim.stat().st_size <= BLOCK:
        return None
    first, last = frame["position"].min(), frame["position"].max()
    if (
        frame["chromosome"].n_unique() > 1
        or frame["position"].has_nulls()
        or not statistics.has("chromosome")
    ):
        return None
    return f"{frame['chromosome'][0]}:{first!s}-{last!s}"


def _in_the_panels_order(statistics: Statistics, genotypes: Matrix) -> Statistics:
    names, count = genotypes.names or [], statistics.frame.height
    if len(set(names)) != count or len(names) != count:
        raise InputError(
            f"The {count:,} statistics have no names or positions, so the panel must have just "
            f"those variants, with distinct names. It has {len(names):,}."
        )
    return replace(statistics, frame=statistics.frame.with_columns(variant=pl.Series(names)))


def _counting_the_panels(statistics: Statistics, genotypes: Matrix) -> Statistics:
    caution(
        "The statistics do not say which allele they count, so each is taken to count the first "
        "allele of the .bim file. To have them aligned, give a table with the columns "
        "effect_allele and other_allele."
    )
    alleles = genotypes.alleles or []
    pairs = [
        alleles[found[0]] if found else (None, None) for found in _candidates(statistics, genotypes)
    ]
    first, second = (
        pl.Series(one, dtype=pl.String).str.to_uppercase() for one in zip(*pairs, strict=True)
    )
    return replace(
        statistics, frame=statistics.frame.with_columns(allele=first, other_allele=second)
    )


def _candidates(statistics: Statistics, genotypes: Matrix) -> list[list[int]]:
    """For each variant, the panel's columns that have its name, or else its position."""
    by_key: dict[object, list[int]] = defaultdict(list)
    for j, (name, place) in enumerate(
        zip(genotypes.names or (), genotypes.places or (), strict=True)
    ):
        by_key[name].append(j)
        by_key[chromosome_key(place[0]), place[1]].append(j)
    rows = statistics.frame.select("variant", "chromosome", "position").iter_rows()
    return [
        by_key.get(name, []) + by_key.get((chromosome_key(chromosome or ""), position or -1), [])
        for name, chromosome, position in rows
    ]


def _matches(
    statistics: Statistics, genotypes: Matrix, frequencies: Floats, varies: Any
) -> list[_Match]:
    alleles = [(a.upper(), b.upper()) for a, b in genotypes.alleles or ()]
    rows = statistics.frame.select("allele", "other_allele", "z").iter_rows()
    matches = []
    for (allele, other, z), columns in zip(rows, _candidates(statistics, genotypes), strict=True):
        found = [_oriented(j, (allele or "", other), alleles[j]) for j in columns if varies[j]]
        fitting = sorted(
            filter(None, found), key=lambda one: (one.is_on_other_strand, one.is_flipped)
        )
        fault = "other alleles" if found else "constant in the panel" if columns else "unmatched"
        matches.append(
            fitting[0]
            if fitting and z is not None
            else _Match(fault="no statistic" if z is None else fault)
        )
    strands_differ = any(one.is_on_other_strand for one in matches)
    used = np.bincount([one.column for one in matches if one.fault is None], minlength=1)
    for k, (one, own) in enumerate(zip(matches, statistics.numbers("frequency"), strict=True)):
        if one.fault is None and used[one.column] > 1:
            matches[k] = _Match(fault="repeated")
        elif one.is_ambiguous:
            matches[k] = _by_frequency(one, own, frequencies[one.column], strands_differ)
    return matches


def _oriented(column: int, own: tuple[str, str | None], panels: Alleles) -> _Match | None:
    """None if the alleles differ on either strand."""
    is_snp = len(panels[0]) == len(panels[1]) == 1
    turned = (panels[0].translate(_COMPLEMENT), panels[1].translate(_COMPLEMENT))
    # With one allele only, the other strand would match nearly anything.
    for strand, (first, second) in enumerate([panels, turned][: 1 + (is_snp and bool(own[1]))]):
        for is_flipped, pair in ((False, (first, second)), (True, (second, first))):
            if own[0] == pair[0] and own[1] in (None, pair[1]):
                return _Match(column, is_flipped, bool(strand), is_snp and turned[0] == panels[1])
    return None


def _by_frequency(match: _Match, own: float, panels: float, strands_differ: bool) -> _Match:
    """A/T and C/G read the same on both strands. Their names are trusted if all others agree."""
    panels = 1 - panels if match.is_flipped else panels
    as_named, turned = abs(own - panels), abs(own - (1 - panels))
    if turned < _NEAR and as_named > _FAR:
        return match._replace(is_flipped=not match.is_flipped, is_on_other_strand=True)
    if strands_differ and not (as_named < _NEAR and turned > _FAR):
        return _Match(fault="strand unknown")
    return match


def _placed(statistics: Statistics, genotypes: Matrix, columns: Any) -> Statistics:
    """With the panel's chromosome and position where the statistics have none."""
    places = genotypes.places or []
    chromosomes, positions = map(pl.Series, zip(*(places[j] for j in columns), strict=True))
    frame = statistics.frame
    filled = frame.with_columns(
        frame["chromosome"].fill_null(chromosomes), frame["position"].fill_null(positions)
    )
    return replace(statistics, frame=filled)


def _moments(genotypes: Matrix) -> tuple[Floats, Floats]:
    """Each column's mean, and the root of its sum of squares about that."""
    values = genotypes.values
    counts = np.empty((3, values.shape[1]))
    for first in range(0, values.shape[1], ROWS):
        some = values[:, first : first + ROWS]
        counts[:, first : first + ROWS] = [(some == copies).sum(axis=0) for copies in range(3)]
    copies = np.arange(3.0)[:, None]
    means = (copies * counts).sum(axis=0) / np.maximum(counts.sum(axis=0), 1)
    return means, np.sqrt((counts * (copies - means) ** 2).sum(axis=0))


def _correlations(genotypes: Matrix, columns: Any, means: Floats, lengths: Floats) -> Floats:
    """A missing genotype counts as the mean, which keeps the matrix positive semidefinite."""
    size = len(columns)
    require_room(size)
    matrix, step = np.zeros((size, size)), max(_VALUES // size, 1)
    for first in range(0, len(genotypes.values), step):
        counts = genotypes.values[first : first + step].T[columns]
        scaled = (counts - means[:, None]) / lengths[:, None]
        scaled[counts == genotypes.code] = 0
        for top in range(0, size, ROWS):
            matrix[top : top + ROWS, top:] += scaled[top : top + ROWS] @ scaled[top:].T
    for top in range(ROWS, size, ROWS):
        matrix[top : top + ROWS, :top] = matrix[:top, top : top + ROWS].T
    np.fill_diagonal(matrix, 1)
    return matrix


def _is_the_study(
    statistics: Statistics, frequencies: Floats, lengths: Floats, people: int
) -> bool:
    """In other people, frequencies and standard errors would differ by chance."""
    if len(lengths) < 5:
        return False
    if statistics.has("frequency"):
        return bool(np.abs(statistics.numbers("frequency") - frequencies).max() < 0.2 / people)
    spreads = (
        statistics.numbers("se") * lengths * np.hypot(statistics.numbers("z"), (people - 2) ** 0.5)
    )
    return bool(spreads.std() < 0.1 / people**0.5 * spreads.mean())
