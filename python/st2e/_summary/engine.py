"""The core, loaded with summary statistics in place of rows."""

from __future__ import annotations

import pickle
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

from st2e._core import Problem, Summaries
from st2e._data.frame import Floats
from st2e._design.design import Design
from st2e._engine import Engine
from st2e._progress import Progress
from st2e._summary.stepwise import Scores


@dataclass(frozen=True, eq=False)
class SummaryProblem:
    """What chains ask of a `Problem`. src/method/calibrated/summaries.rs explains the fields."""

    correlations: Floats
    scores: Floats
    df: float | None
    units: Floats
    closest: float
    model: list[int]
    groups: list[list[int]]
    copies: list[list[int]]
    fingerprint: str = ""

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_loaded"}

    @cached_property
    def _loaded(self) -> Summaries:
        return Summaries(
            self.correlations,
            scores=self.scores.tolist(),
            df=self.df,
            units=self.units.tolist(),
            closest=self.closest,
            model=self.model,
            groups=self.groups,
            copies=self.copies,
        )

    def run(self, *job: Any, **how: Any) -> dict[str, Any]:
        return self._loaded.run(*job, **how)

    def score_tests(self, given: list[int]) -> Floats:
        df = self.df
        z = self.scores if df is None else self.scores * df**0.5
        # The ridge is in the matrix already.
        scores = Scores(self.correlations, z, 0.0, self.closest, 0 if df is None else -1 / df)
        return scores.gains(given)


class SummaryEngine(Engine):
    def __init__(
        self, design: Design, problem: SummaryProblem, threads: int, progress: Progress
    ) -> None:
        self.design, self.threads, self.progress = design, threads, progress
        self.names, self._kept = design.searched_names, {}
        self.problem = cast(Problem, problem)

    def packed(self) -> bytes:
        return pickle.dumps(self.problem, protocol=5)
