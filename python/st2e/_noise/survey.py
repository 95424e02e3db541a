"""The variances that a survey's design gives."""

from __future__ import annotations

import numpy as np

from st2e._data.frame import Floats
from st2e._design.structure import Structure
from st2e._noise.groups import Groups, Values


class Survey:
    """As in R's survey, for units drawn with replacement.

    A stratum's only unit is compared with the overall mean, which errs on the wide side.
    """

    def __init__(self, structure: Structure) -> None:
        strata = structure.strata
        self._units = None if structure.cluster is None else Groups(structure.cluster)
        if self._units is not None and strata is not None:
            of_rows, strata = strata, np.empty(self._units.count, dtype=np.int64)
            strata[self._units.codes] = of_rows
        self._strata = None if strata is None else Groups(strata)

    def variances(self, influence: Values) -> Floats:
        return np.asarray(self._terms(influence).sum(axis=1), dtype=np.float64)

    def variances_and_df(self, influence: Floats) -> tuple[Floats, Floats]:
        terms = self._terms(influence)
        variances = terms.sum(axis=1)
        means = 1 if self._strata is None else np.count_nonzero(self._strata.sizes > 1)
        # Satterthwaite's, since a few heavy units may decide the variance.
        shares = terms / (variances[:, None] + 1e-300)
        df = np.minimum(terms.shape[1] - means, 1 / ((shares**2).sum(axis=1) + 1e-300))
        return variances, np.maximum(df, 2.0)

    def _terms(self, influence: Values) -> Values:
        """Each unit's part of the variance."""
        totals = influence if self._units is None else self._units.sums(influence)
        if (strata := self._strata) is None:
            count = totals.shape[1]
            centred = totals - totals.mean(axis=1, keepdims=True)
            return np.asarray(np.square(centred) * (count / max(count - 1, 1)))
        centred = totals - strata.spread(strata.sums(totals) / strata.sizes * (strata.sizes > 1))
        factors = strata.sizes / np.maximum(strata.sizes - 1, 1)
        return np.asarray(np.square(centred) * strata.spread(factors))
