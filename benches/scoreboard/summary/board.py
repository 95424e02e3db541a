"""Count each method's credible sets, and those that hold a signal."""

import argparse
import sys
import time
import warnings

import numpy as np

import st2e

from ...report import markdown
from . import designs, susie

REPEATS, TARGET, LARGE = 100, 0.9, 5000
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
    "its best sets",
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
        "the median. A study is cautioned if the panel is said not to fit. The last column knows "
        f"the truth: it keeps susie_rss's sets, from the highest Bayes factor, "
        f"while {TARGET:.0%} hold."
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
    fits = susie.fit(studies)
    each = [
        (f.members[:, s.signals].any(axis=1), f.members.sum(axis=1), f.coverage, f.log_bayes_factor)
        for f, s in zip(fits, studies, strict=True)
    ]
    holds, sizes, coverage, factors = map(np.concatenate, zip(*each, strict=True))
    usual, *wider = (coverage == level for level in susie.COVERAGES)
    ranked = holds[usual][np.argsort(-factors[usual])]
    is_enough = np.cumsum(ranked) >= TARGET * np.arange(1, len(ranked) + 1)
    best = ranked[: np.flatnonzero(is_enough).max(initial=-1) + 1]
    cells = (_cell(holds[some]) for some in wider)
    return _cell(holds[usual]), f"{np.median(sizes[usual]):.0f}", *cells, _cell(best)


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
