"""A stepwise model of the z-scores, which measures the signals and shows chains where to look."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from st2e._data.frame import Floats
from st2e._summary.neighbours import Neighbours

_MOST_MEMBERS = 40
# So many variants, by each of two tests, are tried as one of a pair.
_PAIRED = 32
# Two members need each other if their coefficients have this correlation, as in src/evidence.
_TIED = 0.5


@dataclass(frozen=True)
class Scores:
    matrix: Floats
    z: Floats
    # It is added to the diagonal.
    ridge: float
    # No model has two variants whose absolute correlation is above this.
    closest: float = 1.0
    # The variance of z grows by this for each unit of χ² that a model explains.
    growth: float = 0.0

    def given(self, members: list[int]) -> tuple[Floats, Floats, float]:
        """Each variant's residual and its variance, and the χ² that the members explain."""
        rows = self.matrix[members]
        weights = self._inverse(members) @ rows
        variances = np.maximum(
            np.diagonal(self.matrix) + self.ridge - (weights * rows).sum(axis=0),
            max(self.ridge, 1e-9),
        )
        explained = float(self.z[members] @ self.effects(members))
        return self.z - self.z[members] @ weights, variances, max(explained, 0.0)

    def effects(self, members: list[int]) -> Floats:
        return self._inverse(members) @ self.z[members]

    def gains(self, members: list[int]) -> Floats:
        """Each variant's χ², given the members. It is zero for one that may not join them."""
        residuals, variances, explained = self.given(members)
        gains: Floats = residuals**2 / variances / max(1 + self.growth * explained, 1e-6)
        gains[(np.abs(self.matrix[members]) > self.closest).any(axis=0)] = gains[members] = 0
        return gains

    def stepwise(self, near: Neighbours | None = None) -> tuple[list[int], list[list[int]]]:
        """The members, and the pairs that gain more together than apart.

        Pairs outside the model are sought only if `near` is given.
        """
        members: list[int] = []
        pairs, least = [], 2 * np.log(len(self.z)) + 2
        while len(members) < min(_MOST_MEMBERS, len(self.z)):
            gains = self.gains(members)
            if gains.max() > least:
                members.append(int(gains.argmax()))
            else:
                gain, pair = (0.0, []) if near is None else self._best_pair(members, near)
                pairs += [pair] * bool(gain > 1.5 * least)
                if gain <= 2 * least + 4:
                    break
                members += pair
            for place in range(len(members)):
                gains = self.gains(members[:place] + members[place + 1 :])
                members[place] = int(gains.argmax()) if gains.any() else members[place]
        return sorted(members), sorted(map(list, set(map(tuple, pairs + self._tied(members)))))

    def _inverse(self, members: list[int]) -> Floats:
        part = self.matrix[np.ix_(members, members)] + self.ridge * np.eye(len(members))
        return np.asarray(np.linalg.inv(part), dtype=np.float64)

    def _best_pair(self, members: list[int], near: Neighbours) -> tuple[float, list[int]]:
        """Variants that mask each other have small z-scores, but are unlike their neighbours."""
        residuals, variances, explained = self.given(members)
        roots = np.sqrt(variances)
        z, odd = residuals / roots, near.residuals(residuals) ** 2 / (near.unexplained + 1e-6)
        z[members] = 0
        some = np.union1d(np.argsort(-np.abs(z))[:_PAIRED], np.argsort(-odd)[:_PAIRED])
        rows = self.matrix[members]
        partial = self.matrix[some] - rows[:, some].T @ self._inverse(members) @ rows
        partial /= roots[some, None] * roots
        own = z[some, None]
        gains = own**2 + (z - partial * own) ** 2 / np.maximum(1 - partial**2, 1e-6)
        gains[np.arange(len(some)), some] = gains[:, members] = gains[np.isin(some, members)] = 0
        i, j = np.unravel_index(gains.argmax(), gains.shape)
        gain = gains[i, j] / max(1 + self.growth * explained, 1e-6)
        return float(gain), sorted([int(some[i]), int(j)])

    def _tied(self, members: list[int]) -> list[list[int]]:
        covariance = self._inverse(members)
        scales = np.sign(self.effects(members)) / np.sqrt(np.abs(np.diagonal(covariance)))
        is_tied = covariance * np.outer(scales, scales) > _TIED
        pairs = combinations(range(len(members)), 2)
        return [sorted([members[i], members[j]]) for i, j in pairs if is_tied[i, j]]
