"""Each z-score against what its neighbours predict: leave-one-out kriging, a block at a time.

With P = (R + εI)⁻¹, the residual of variant j is (Pz)ⱼ / Pⱼⱼ. If R is right its variance is vⱼ, the
share of the variant that the others leave unexplained. Independent errors of variance s in the
z-scores add s wⱼ, where wⱼ is the sum of its squared weights.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from st2e._data.frame import Floats, Integers
from st2e._errors import InputError

# A block predicts so many variants, from themselves and from so many more around them.
_OWN, _AROUND = 250, 150
# ε keeps the weights from fitting a panel's noise.
_RIDGE = 0.01
# The allowance for a panel covers the first number of predictors for each person.
_USUAL_SHARE, _MOST_SHARE = 0.4, 0.9
# Rounding, or correlations from different people for each pair, give negative eigenvalues.
_DEFICITS = (1e-8, 1e-6, 1e-5, 1e-4, 1e-3, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0)


@dataclass(frozen=True)
class Neighbours:
    # For each block: the variants that it predicts, those that it reads, and a row of weights each.
    blocks: list[tuple[Integers, Integers, Floats]]
    # v and w.
    unexplained: Floats
    squares: Floats
    # A bound on how far below zero any block's eigenvalues go.
    deficit: float
    # For each variant, the effective number of those that predict it.
    predictors: Floats

    @classmethod
    def of(cls, matrix: Floats, z: Floats) -> Neighbours:
        blocks, level = [], 0
        unexplained, squares, predictors = np.empty((3, len(z)))
        for own, around in _blocks(matrix, z):
            read = np.append(own, around)
            part, identity = matrix[np.ix_(read, read)], np.eye(len(read))
            while not _is_positive(part + _DEFICITS[level] * identity):
                if (level := level + 1) == len(_DEFICITS):
                    raise InputError(
                        "ld is far from positive semidefinite, so no people could have these "
                        "correlations. That happens if small or distant ones were set to zero, or "
                        "if some signs were changed. Give the whole matrix, or a panel's .bed."
                    )
            ridge = _RIDGE + 2 * _DEFICITS[level]
            inverse = np.linalg.solve(part + ridge * identity, identity[:, : len(own)]).T
            pivots = np.diagonal(inverse)
            weights = inverse / pivots[:, None]
            squares[own] = (weights**2).sum(axis=1)
            unexplained[own] = np.maximum(1 / pivots - ridge * squares[own], 0)
            predictors[own] = len(read) * np.mean(1 - ridge * pivots)
            blocks.append((own, read, weights))
        return cls(blocks, unexplained, squares, _DEFICITS[level], predictors)

    def in_other_people(self, panel_size: int) -> Neighbours:
        """Many loosely linked variants overfit a small panel. As in generalised cross-validation,
        that raises v by 1 / (1 − share)², for their number as a share of the people."""
        share = (self.predictors / panel_size).clip(_USUAL_SHARE, _MOST_SHARE)
        return replace(self, unexplained=self.unexplained * ((1 - _USUAL_SHARE) / (1 - share)) ** 2)

    def residuals(self, z: Floats) -> Floats:
        found = np.empty(len(z))
        for own, read, weights in self.blocks:
            found[own] = weights @ z[read]
        return found

    def error_variance(self, z: Floats, quantile: float) -> float:
        """s, from the half of the variants that are best predicted, clipped at this quantile."""
        is_tight = self.unexplained <= min(np.median(self.unexplained), 0.1)
        if is_tight.sum() < 5:
            return 0.0
        seen = (self.residuals(z) ** 2 / self.squares)[is_tight]
        expected = (self.unexplained / self.squares)[is_tight].mean()
        return max(float(np.minimum(seen, np.quantile(seen, quantile)).mean() - expected), 0.0)


def _blocks(matrix: Floats, z: Floats) -> list[tuple[Integers, Integers]]:
    """Each grows from the highest z-score that is left, so the variants' order plays no part."""
    if len(z) <= _OWN + _AROUND:
        return [(np.arange(len(z)), np.arange(0))]
    blocks, left = [], np.argsort(-np.abs(z), kind="stable")
    while len(left):
        is_own = np.zeros(len(left), dtype=bool)
        is_own[np.argsort(-np.abs(matrix[left[0], left]), kind="stable")[:_OWN]] = True
        own, left = left[is_own], left[~is_own]
        closeness = np.abs(matrix[own]).max(axis=0)
        closeness[own] = -1
        blocks.append((own, np.argsort(-closeness, kind="stable")[:_AROUND]))
    return blocks


def _is_positive(matrix: Floats) -> bool:
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return False
    return True
