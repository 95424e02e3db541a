"""One locus, from the user's two inputs to the scores and correlations that chains run on."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np

from st2e._cautions import caution
from st2e._checks import check_count, check_number
from st2e._data.frame import Floats, Mask
from st2e._design.columns import Columns
from st2e._design.design import Design
from st2e._design.encoder import Encoder
from st2e._design.terms import Numeric
from st2e._design.variants import Summarised, Variants
from st2e._errors import InputError
from st2e._families import Response
from st2e._files import ReadOptions
from st2e._summary import remarks
from st2e._summary.engine import SummaryProblem
from st2e._summary.matrix import ROWS, with_matrix
from st2e._summary.mismatch import Fit, fit_to
from st2e._summary.panel import is_plink, with_panel
from st2e._summary.statistics import Statistics, read_statistics

# A study of unknown size is taken to be so large that no locus explains much of its trait.
_MANY_PEOPLE = 1_000_000
# That of a matrix that turns out not to be the study's, if its size was not given.
_USUAL_PANEL = 500
_FEWEST_PEOPLE, _MOST_PEOPLE = 10, 10**10
_COPY = 1e-10


@dataclass(frozen=True)
class Given:
    statistics: Any
    ld: Any
    se: Any
    n: int | None
    panel_size: int | None

    @classmethod
    def checked(cls, statistics: Any, ld: Any, se: Any, n: Any, panel_size: Any) -> Given:
        return cls(statistics, ld, se, _people(n, "n"), _people(panel_size, "panel_size"))


@dataclass(frozen=True)
class Locus:
    # It has the variants and the number of people, but no values.
    design: Design
    problem: SummaryProblem
    shown: dict[str, str]


def prepare(given: Given, reading: ReadOptions) -> Locus:
    statistics = read_statistics(given.statistics, given.se, reading)
    panel_size = given.panel_size
    if is_plink(given.ld):
        statistics, matrix, panel = with_panel(statistics, given.ld, reading.region)
        panel_size = panel_size or (None if panel.is_the_study else panel.people)
    else:
        (statistics, matrix), panel = with_matrix(statistics, given.ld), None
    people = (
        given.n or _from_column(statistics) or (panel.people if panel and not panel_size else None)
    )
    n, z = people or _MANY_PEOPLE, statistics.numbers("z")
    # A t statistic over this is a correlation.
    roots = np.hypot(z, np.sqrt(n - 2))
    fit = fit_to(
        matrix, z / roots * np.sqrt(n - 1), n, panel_size, panel.people if panel else _USUAL_PANEL
    )
    for message in remarks.cautions(statistics, fit, panel_size):
        caution(message)
    shown = remarks.shown(statistics, fit, people, panel is not None)
    statistics, is_kept = _with_contradictions(statistics, fit)

    factors, units = _units(statistics, people, roots)
    # A reversed sign stands for the panel's counting the other allele.
    problem = _problem(fit, is_kept, n, np.where(fit.scores.z * z < 0, -factors, factors))
    problem = replace(problem, fingerprint=_fingerprint(z, problem, n))
    allowance = {
        "inflation": fit.inflation,
        "ridge": fit.scores.ridge,
        "error_variance": fit.error_variance,
    }
    summarised = Summarised(
        people,
        z[is_kept].tolist(),
        units,
        statistics.report,
        allowance if fit.panel_size else {},
        problem.fingerprint,
    )
    searched = list(compress(statistics.names, is_kept))
    # The results for a plain vector keep its length.
    ranked = statistics if statistics.is_named else statistics.as_given()
    return Locus(_design(ranked, searched, n, summarised), problem, shown)


def _people(value: Any, name: str) -> int | None:
    """An effective size is seldom a whole number."""
    if value is None:
        return None
    number = check_number(value, name, "one number of people")
    if not np.isfinite(number):
        raise InputError(f"{name} must be finite, not {number:g}.")
    return check_count(round(number), name, _FEWEST_PEOPLE, _MOST_PEOPLE)


def _from_column(statistics: Statistics) -> int | None:
    if not statistics.has("n"):
        return None
    return _people(float(np.nanmedian(statistics.numbers("n"))), "The sample size")


def _with_contradictions(statistics: Statistics, fit: Fit) -> tuple[Statistics, Mask]:
    remedies = {one.variant: one.remedy for one in fit.contradictions}
    found = np.array([remedies.get(j, "") for j in range(statistics.frame.height)])
    for remedy in dict.fromkeys(remedies.values()):
        statistics = statistics.noting(f"contradicts its neighbours, {remedy}", found == remedy)
    return statistics, found != "left out"


def _units(statistics: Statistics, people: int | None, roots: Floats) -> tuple[Floats, str]:
    """What multiplies each standardised coefficient, and what the effects then are."""
    errors = statistics.numbers("se")
    if np.isfinite(errors).all():
        return errors * roots, "They are for one copy of the allele, in the units of the estimates."
    if people is None:
        return roots, "They are on the scale of the z-scores."
    return np.ones(len(roots)), "They are standardised, for the genotype and the trait alike."


def _problem(fit: Fit, is_kept: Mask, people: int, units: Floats) -> SummaryProblem:
    """`units` are those of a standardised coefficient. The fit's matrix is overwritten."""
    scores, kept = fit.scores, np.flatnonzero(is_kept)
    matrix, place = _compacted(scores.matrix, is_kept), np.cumsum(is_kept) - 1
    # In the study's own people the trait has unit length, and its variance is integrated out.
    scale = np.sqrt(people - 1 if fit.panel_size is None else fit.inflation)
    values = scores.z[kept] / scale
    copies = _copies(matrix, values)
    np.fill_diagonal(matrix, 1 + scores.ridge)
    return SummaryProblem(
        matrix,
        scores=values,
        df=people - 1 if fit.panel_size is None else None,
        # The last factor undoes the ridge's shrinking.
        units=units[kept] * scale / np.sqrt(people - 1) * (1 + scores.ridge),
        closest=scores.closest,
        model=[int(place[j]) for j in fit.members if is_kept[j]],
        groups=[place[pair].tolist() for pair in fit.pairs if is_kept[pair].all()],
        copies=copies,
    )


def _compacted(matrix: Floats, is_kept: Mask) -> Floats:
    """In place, since a second matrix may not fit."""
    if (size := int(is_kept.sum())) == len(matrix):
        return matrix
    smaller = matrix.reshape(-1)[: size * size].reshape(size, size)
    for place, j in enumerate(np.flatnonzero(is_kept)):
        smaller[place] = matrix[j, is_kept]
    return smaller


def _copies(matrix: Floats, scores: Floats) -> list[list[int]]:
    """The sets of variants with the same correlations and the same score, but for the sign."""
    found: list[list[int]] = []
    order = np.argsort(np.abs(scores), kind="stable")
    for alike in np.split(order, np.flatnonzero(np.diff(np.abs(scores[order])) > _COPY) + 1):
        while len(alike) > 1:
            is_copy = np.abs(matrix[alike[0], alike]) > 1 - _COPY
            is_copy[0] = True
            found += [sorted(alike[is_copy].tolist())] * int(is_copy.sum() > 1)
            alike = alike[~is_copy]
    return found


def _fingerprint(z: Floats, problem: SummaryProblem, people: int) -> str:
    """Of rounded values, since machines differ in the last digits, and of some of the rows."""
    digest = hashlib.blake2b(f"{people} {problem.df}".encode(), digest_size=16)
    for values in (z, problem.correlations[:: len(problem.scores) // ROWS + 1], problem.units):
        digest.update(np.rint(values / (np.abs(values).max() or 1) * 2**20).astype("<i4").tobytes())
    return digest.hexdigest()


def _design(statistics: Statistics, searched: list[str], people: int, of: Summarised) -> Design:
    frame, names, count = statistics.frame, statistics.names, len(searched)
    variants = Variants(
        *(frame[k].to_list() for k in ("chromosome", "position", "allele", "other_allele"))
    )
    pairs = zip(names, variants.allele, variants.other_allele, strict=True)
    alleles = {name: (allele, other or ".") for name, allele, other in pairs if allele}
    zeros, gaps = np.zeros(count, dtype=np.int64), np.full(count, np.nan)
    return Design(
        Columns([], None, zeros, zeros, gaps, gaps, 0, zeros + 1, searched),
        Response("gaussian", np.broadcast_to(0.0, people)),
        variables=names,
        searched=np.isin(names, searched),
        included=[],
        target="the trait",
        rows_given=people,
        source=statistics.source,
        encoder=Encoder(
            [Numeric(name, name) for name in searched], None, False, None, None, alleles=alleles
        ),
        missing="drop",
        positions=np.arange(count),
        sources={},
        events=None,
        variants=variants if statistics.has("position") or alleles else None,
        summarised=of,
    )
