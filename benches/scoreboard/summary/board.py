"""Count each method's credible sets, and those that hold a signal."""

import argparse
import sys
import time
import warnings

import numpy as np

import st2e

from ...report import markdown
from . import designs, susie

REPEATS, LARGE = 100, 5000
# The allowance for a panel was chosen on the seeds under this.
_FIRST_REPORTED = 10_000
_HEADER = (
    "design",
    "st2e",
    "size",
    "cautioned",
    "susie_rss",
    "size",
    "at 99%",
    "at 99.9%",
    "told L = 3",
)


def score(args: argparse.Namespace) -> str:
    warnings.simplefilter("ignore", st2e.St2eWarning)
    genotypes = susie.genotypes() if args.genotypes is None else np.load(args.genotypes)
    if args.speed:
        return _speed(genotypes, args.repeats or 3)
    first, rows = _FIRST_REPORTED * (args.set == "report"), []
    for name in args.designs or designs.DESIGNS:
        print(f"running {name}", file=sys.stderr)
        seeds = range(first, first + (args.repeats or REPEATS))
        studies = [designs.draw(name, genotypes, seed) for seed in seeds]
        rows.append((name, *_own(studies), *_peer(studies)))
    return (
        f"{markdown(_HEADER, rows)}\n\nsusieR {susie.version()}. Each cell has the sets that hold "
        f"a signal, and their share of all the sets, in {len(studies)} studies of "
        f"{designs.SIGNALS} signals. Sets are at 95% unless it says otherwise, and their size is "
        "the median. A study is cautioned if the panel is said not to fit. The last column tells "
        "susie_rss the true number of signals."
    )


def _select(study: designs.Study) -> st2e.Ranking:
    return st2e.select_summary(
        study.z, study.ld, n=study.n, panel_size=study.panel_size, seed=1, n_threads=1
    )


def _own(studies: list[designs.Study]) -> tuple[str, ...]:
    holds, sizes, cautioned = [], [], 0
    for study in studies:
        result, signals = _select(study), {f"x{j}" for j in study.signals}
        holds += [not signals.isdisjoint(one) for one in result.credible_sets]
        sizes += map(len, result.credible_sets)
        cautioned += any("not fit" in message for message in result.cautions)
    return _cell(np.array(holds)), f"{np.median(sizes):.0f}", f"{cautioned / len(studies):.0%}"


def _peer(studies: list[designs.Study]) -> tuple[str, ...]:
    holds, sizes = _sets(studies, susie.fit(studies))
    told = _sets(studies, susie.fit(studies, designs.SIGNALS))[0][0]
    return _cell(holds[0]), f"{np.median(sizes[0]):.0f}", *map(_cell, [*holds[1:], told])


def _sets(studies: list[designs.Study], fits: list[susie.Fit]) -> tuple[list[np.ndarray], ...]:
    """For each coverage: whether each set holds a signal, and its size."""
    each = [
        (fit.members[:, study.signals].any(axis=1), fit.members.sum(axis=1), fit.coverage)
        for fit, study in zip(fits, studies, strict=True)
    ]
    *columns, coverage = map(np.concatenate, zip(*each, strict=True))
    return tuple([column[coverage == level] for level in susie.COVERAGES] for column in columns)


def _cell(holds: np.ndarray) -> str:
    return f"{holds.sum()} ({holds.sum() / max(len(holds), 1):.0%})"


def _speed(genotypes: np.ndarray, repeats: int) -> str:
    """Too few variants are made up by further stretches, each with the people in another order."""
    rng, rows = np.random.default_rng(0), []
    more = [rng.permutation(genotypes) for _ in range((LARGE - 1) // genotypes.shape[1])]
    genotypes = np.hstack([genotypes, *more])
    for name in ("same-people", "same-population"):
        for seed in range(_FIRST_REPORTED, _FIRST_REPORTED + repeats):
            study = designs.draw(name, genotypes, seed, LARGE)
            start = time.process_time()
            _select(study)
            own, peer = time.process_time() - start, susie.fit([study])[0].seconds
            rows.append((name, len(study.z), f"{own:.1f}", f"{peer:.1f}", f"{own / peer:.2f}"))
    header = ("design", "variants", "st2e", "susie_rss", "ratio")
    return f"{markdown(header, rows)}\n\nProcessor seconds on one thread. susieR {susie.version()}."
