"""The variances that a survey's design gives."""

from __future__ import annotations

import numpy as np

from st2e._data.frame import Floats
from st2e._design.structure import Structure
from st2e._noise.groups import Groups


def design_variances(influence: Floats, structure: Structure) -> tuple[Floats, Floats]:
    """As in R's survey, for units drawn with replacement. With the degrees of freedom.

    A stratum's only unit is compared with the overall mean, which errs on the wide side.
    """
    strata = structure.strata
    if structure.cluster is not None:
        influence = Groups(structure.cluster).sums(influence)
        if strata is not None:
            strata = strata[np.unique(structure.cluster, return_index=True)[1]]
    units = influence.shape[1]
    groups = Groups(np.zeros(units, dtype=np.int64) if strata is None else strata)
    shared = groups.sizes > 1
    centred = influence - groups.spread(groups.sums(influence) / groups.sizes * shared)
    factors = groups.sizes / np.maximum(groups.sizes - 1, 1)
    terms, df = centred**2 * groups.spread(factors), np.full(len(centred), units - shared.sum())
    # Satterthwaite's, since a few heavy units may decide the variance.
    shares = terms / (terms.sum(axis=1, keepdims=True) + 1e-300)
    df = np.minimum(df, 1 / ((shares**2).sum(axis=1) + 1e-300))
    return terms.sum(axis=1), np.maximum(df, 2.0)
