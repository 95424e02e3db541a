"""The accumulator of votes, and the plans that fill it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from st2e._codec import require
from st2e._engine import Job, Plan
from st2e._result.accumulator import Accumulator, Members

GAIN_UNIT = 2.0**-32


@dataclass(frozen=True)
class Tally(Accumulator):
    """Sums of votes, which are integers and so add exactly in any order.

    A member gives each searched variable an integer vote in each layer: 0 or 1 for an ST2 path.
    Only stability selection has several layers, one for each penalty. Kept members hold the last.
    """

    sums: NDArray[np.int64]
    squares: NDArray[np.int64]
    # The sum of |criterion - null criterion|, in units of GAIN_UNIT.
    gain: int
    # For each searched variable, how many members met a perfect fit or separation with it.
    degenerate: NDArray[np.int64]
    # With imputations, a row for each: its number of members, and then their sums of votes.
    by_imputation: NDArray[np.int64] | None = field(default=None, kw_only=True)

    def of_imputation(self, imputation: int, count: int) -> Tally:
        """Its member j becomes the run's member j * count + imputation, but for `spans`."""
        parts = np.zeros((count, 1 + self.sums.shape[1]), dtype=np.int64)
        parts[imputation] = self.count, *self.sums[0]
        members = self.members and replace(
            self.members, index=self.members.index * count + imputation
        )
        return replace(self, by_imputation=parts, members=members)

    def plus(self, other: Tally) -> Tally:
        mine, theirs = self.by_imputation, other.by_imputation
        return replace(
            self,
            by_imputation=None if mine is None or theirs is None else mine + theirs,
            sums=self.sums + other.sums,
            squares=self.squares + other.squares,
            gain=self.gain + other.gain,
            degenerate=self.degenerate + other.degenerate,
        )

    def check(self, variables: int) -> None:
        super().check(variables)
        sums, squares = self.sums, self.squares
        require(sums.shape[1:] == (variables,) and len(sums), "sums")
        require(squares.shape == sums.shape and (squares >= np.abs(sums)).all(), "squares")
        parts = self.by_imputation
        require(parts is None or parts.shape[1:] == (variables + 1,), "imputations")
        require(self.gain >= 0, "gain")
        require(
            self.degenerate.shape == (variables,) and (self.degenerate >= 0).all(), "degenerate"
        )
        if self.members is not None:
            kept = self.members.votes.sum(axis=0, dtype=np.int64)
            require(np.array_equal(kept, sums[-1]), "members")

    def moments(self, unit: float) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Each variable's importance and between-member variance, in its highest layer.

        Once imputations have two members each, it is the variance within them.
        """
        layer = np.abs(self.sums).argmax(axis=0)[None]
        mean = np.take_along_axis(self.sums, layer, 0)[0] / self.count
        square = np.take_along_axis(self.squares, layer, 0)[0] / self.count
        variance = np.maximum(square - mean**2, 0) * self.count / max(self.count - 1, 1)
        if (parts := self.by_imputation) is not None and self.count >= 2 * len(parts):
            between = (parts[:, 1:].astype(np.float64) ** 2 / np.maximum(parts[:, :1], 1)).sum(
                axis=0
            )
            variance = np.maximum(square * self.count - between, 0) / (self.count - len(parts))
        return np.abs(mean) * unit, variance * unit**2

    def diversity(self, unit: float) -> float:
        return float(self.moments(unit)[1].mean())

    def strength(self, null_objective: float) -> float:
        mean_gain = self.gain * GAIN_UNIT / self.count
        return mean_gain / abs(null_objective) if null_objective else mean_gain


class VotePlan(Plan[Tally], frozen=True):
    """A plan whose members run in the core, and vote."""

    # Whether every vote is 0 or 1, so that kept ones fit in a byte.
    binary: ClassVar[bool] = False

    def run(self, job: Job) -> Tally:
        return tally_from_core(self.run_in_core(job), job, self.binary)


def tally_from_core(raw: dict[str, Any], job: Job, binary: bool = False) -> Tally:
    start, count, variables = job.span[0], raw["count"], len(raw["degenerate"])
    members = None
    if job.keep:
        votes = raw["votes"].reshape(count, variables)
        votes = votes.astype(np.uint8) if binary else votes
        members = Members(np.arange(start, start + count), votes, raw["objectives"])
    sums, squares = (raw[name].reshape(-1, variables) for name in ("sums", "squares"))
    spans = ((start, start + count),)
    return Tally(spans, sums, squares, raw["gain"], raw["degenerate"], members=members)
