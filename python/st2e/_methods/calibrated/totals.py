"""What the calibrated ensemble keeps of its chains."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from st2e._codec import require
from st2e._data.frame import Floats, Integers, Mask
from st2e._methods.votes.tally import GAIN_UNIT, Tally

# A vote is this share of a probability, as in src/method/calibrated/mod.rs.
VOTE = 2.0**-20
# The lowest-numbered chains keep their draws. That bounds the memory, however a run is split.
DRAWING_CHAINS = 32


@dataclass(frozen=True)
class Draws:
    """One chain's draws of a model and of its coefficients, laid end to end."""

    chain: int
    # A row for each draw: its number of variables, and of coefficients.
    sizes: NDArray[np.int32]
    variables: NDArray[np.int32]
    # The family's own estimates come first, then each column's slope in each linear predictor.
    columns: NDArray[np.int32]
    coefficients: NDArray[np.float64]
    # Rows of a clique's seed and one of its members. A credible set is part of a clique.
    neighbours: NDArray[np.int32]

    def of_variables(self, is_kept: Mask, renumbered: NDArray[np.int32]) -> Draws:
        """With all the coefficients as they are."""
        draw, kept = (
            np.repeat(np.arange(len(self.sizes)), self.sizes[:, 0]),
            is_kept[self.variables],
        )
        sizes = self.sizes.copy()
        sizes[:, 0] = np.bincount(draw[kept], minlength=len(sizes))
        neighbours = renumbered[self.neighbours[is_kept[self.neighbours].all(axis=1)]]
        variables = renumbered[self.variables[kept]]
        return replace(self, sizes=sizes, variables=variables, neighbours=neighbours)

    def check(self, variables: int) -> None:
        require(self.sizes.shape[1:] == self.neighbours.shape[1:] == (2,), "draws")
        held, drawn = self.sizes.sum(axis=0, dtype=np.int64)
        require(len(self.sizes) and self.sizes.min() >= 0, "draws")
        require(self.variables.shape == (held,), "draws")
        require(self.columns.shape == self.coefficients.shape == (drawn,), "draws")
        named = np.append(self.variables, self.neighbours)
        require(((named >= 0) & (named < variables)).all() and (self.columns >= 0).all(), "draws")


@dataclass(frozen=True)
class ChainTotals(Tally):
    """A chain votes with its probabilities, and its `gain` is its mean number of columns."""

    draws: tuple[Draws, ...]
    # With curves, each variable's sum of votes for being curved; -1 for one that cannot be.
    curved: NDArray[np.int64] | None = None

    def of_imputation(self, imputation: int, count: int) -> ChainTotals:
        draws = tuple(replace(one, chain=one.chain * count + imputation) for one in self.draws)
        return replace(cast(ChainTotals, super().of_imputation(imputation, count)), draws=draws)

    def plus(self, other: Tally) -> ChainTotals:
        assert isinstance(other, ChainTotals)
        draws = sorted(self.draws + other.draws, key=lambda draws: draws.chain)
        # Whole rounds, so that every imputation has the same share of the draws.
        count = 1 if self.by_imputation is None else len(self.by_imputation)
        kept = tuple(draws[: count * -(-DRAWING_CHAINS // count)])
        total = replace(cast(ChainTotals, super().plus(other)), draws=kept)
        if self.curved is None or other.curved is None:
            return total
        return replace(total, curved=np.maximum(self.curved + other.curved, -1))

    def folded(self, curves: Sequence[int]) -> ChainTotals:
        """Without these variables, each of which is the curved part of the one before."""
        is_kept = np.ones(self.sums.shape[1], dtype=bool)
        is_kept[list(curves)] = False
        owner = (np.cumsum(is_kept) - 1).astype(np.int32)
        curved = np.full(owner[-1] + 1, -1)
        curved[owner[~is_kept]] = self.sums[0, ~is_kept]
        degenerate = np.zeros(len(curved), dtype=np.int64)
        np.maximum.at(degenerate, owner, self.degenerate)
        members = self.members and replace(self.members, votes=self.members.votes[:, is_kept])
        return replace(
            self,
            sums=self.sums[:, is_kept],
            squares=self.squares[:, is_kept],
            degenerate=degenerate,
            members=members,
            draws=tuple(draws.of_variables(is_kept, owner) for draws in self.draws),
            curved=curved,
        )

    def check(self, variables: int) -> None:
        super().check(variables)
        require(self.draws, "draws")
        require(self.curved is None or self.curved.shape == (variables,), "curved")
        for draws in self.draws:
            draws.check(variables)

    @property
    def mean_columns(self) -> float:
        return self.gain * GAIN_UNIT / self.count

    @cached_property
    def model_sizes(self) -> NDArray[np.int32]:
        """Each draw's number of variables."""
        return np.concatenate([draws.sizes[:, 0] for draws in self.draws])

    @cached_property
    def _models(self) -> tuple[Integers, Integers]:
        variables = np.concatenate([draws.variables for draws in self.draws], dtype=np.int64)
        return np.repeat(np.arange(len(self.model_sizes)), self.model_sizes), variables

    def models(self) -> tuple[Integers, Integers]:
        """For every variable of every draw: the draw, and the variable."""
        return self._models

    def counts(self, variables: int) -> Integers:
        """How many draws have each variable."""
        return np.bincount(self._models[1], minlength=variables)

    def choices(self, variables: Integers) -> Mask:
        return _dense(*self._models, True, len(self.model_sizes), variables)

    def drawn_columns(self) -> Integers:
        return np.flatnonzero(np.bincount(np.concatenate([draws.columns for draws in self.draws])))

    def coefficients(self, columns: Integers) -> Floats:
        """A row for each draw, with its coefficients of these columns."""
        sizes = np.concatenate([draws.sizes[:, 1] for draws in self.draws])
        drawn = np.concatenate([draws.columns for draws in self.draws], dtype=np.int64)
        values = np.concatenate([draws.coefficients for draws in self.draws])
        return _dense(np.repeat(np.arange(len(sizes)), sizes), drawn, values, len(sizes), columns)


def draws_from_core(raw: dict[str, Any]) -> tuple[Draws, ...]:
    """The core lays all chains' draws end to end."""
    chains = raw["draw_chains"].tolist()
    sizes = raw["draw_sizes"].reshape(len(chains), -1, 2)
    held, drawn = sizes.sum(axis=1).T
    parts = (
        [values[start:end] for start, end in pairwise([0, *np.cumsum(counts).tolist()])]
        for values, counts in (
            (raw["draw_variables"], held),
            (raw["draw_columns"], drawn),
            (raw["draw_values"], drawn),
            (raw["pairs"].reshape(-1, 2), raw["pair_counts"]),
        )
    )
    return tuple(Draws(*fields) for fields in zip(chains, sizes, *parts, strict=True))


def _dense(
    rows: Integers, keys: Integers, values: Any, height: int, wanted: Integers
) -> NDArray[Any]:
    """The `wanted` columns of a sparse matrix."""
    # The others all go to one spare row, which is quicker than picking out those wanted.
    place = np.full(max(keys.max(initial=0), wanted.max(initial=0)) + 1, len(wanted) * height)
    place[wanted] = np.arange(len(wanted)) * height
    flat = np.zeros((len(wanted) + 1) * height, dtype=np.asarray(values).dtype)
    flat[place[keys] + rows] = values
    return flat.reshape(-1, height)[:-1].T
