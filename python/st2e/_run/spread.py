"""Members spread over m imputations: member i searches imputation i mod m."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from time import monotonic
from typing import Any

import numpy as np

from st2e._core import Problem
from st2e._engine import Engine, Plan, run
from st2e._methods.method import Size
from st2e._methods.votes.tally import Tally
from st2e._result.accumulator import Span, pooled

_SLICE_SECONDS = 0.5


@dataclass(frozen=True)
class Spread:
    engines: Sequence[Engine]

    def packed(self) -> list[bytes]:
        return [engine.packed() for engine in self.engines]

    def tallies(
        self, plan: Plan[Any], seed: int, spans: Sequence[Span], keep: bool
    ) -> Iterator[Tally]:
        """In slices that grow until each takes a moment, so that a run can be stopped."""
        problems, threads = [engine.problem for engine in self.engines], self.engines[0].threads
        size = threads
        for start, stop in spans:
            while start < stop:
                begun, span = monotonic(), (start, min(stop, start + size))
                tally = run_spread(problems, plan, seed, span, threads, keep)
                size *= 4 if monotonic() - begun < _SLICE_SECONDS / 2 else 1
                start = span[1]
                yield tally


def run_spread(
    problems: Sequence[Problem], plan: Plan[Any], seed: int, span: Span, threads: int, keep: bool
) -> Tally:
    count = len(problems)
    firsts = range(span[0], min(span[1], span[0] + count))

    def of_one(first: int) -> Tally:
        start, imputation = divmod(first, count)
        own = (start, start + len(range(first, span[1], count)))
        own_seed = int(np.random.SeedSequence([imputation, seed]).generate_state(1, np.uint64)[0])
        share = -(-threads // len(firsts))
        tally: Tally = run(problems[imputation], plan, own_seed, own, share, keep, None)
        return tally.of_imputation(imputation, count)

    with ThreadPoolExecutor(threads) as pool:
        return replace(pooled(list(pool.map(of_one, firsts))), spans=(span,))


def sized(size: Size, count: int) -> Size:
    """A default size at which every imputation has the same number of members, two or more."""

    def rounded(members: int, rounds: int) -> int:
        return count * max(rounds, -(-members // count))

    first = rounded(size.first_milestone, 2)
    return replace(size, members=rounded(size.members, 4), first_milestone=first)
