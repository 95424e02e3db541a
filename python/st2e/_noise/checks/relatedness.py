"""Whether rows that are alike in their variables are also alike in their noise.

This is the score test of a background's variance: Q = rᵀKr / rᵀr, for the pilot's residuals r. Its
null distribution is matched to a chi-squared one by three moments.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from st2e._design.design import Design
from st2e._noise.checks.residuals import Residuals, bar, normal_score
from st2e._noise.groups import single_standardised, whitened

# With fewer variables, or more rows for each, small effects are not taken for large ones.
_FEWEST_VARIABLES, _MOST_ROWS_EACH = 100, 10
# The most values that are read, and the most rows or columns whose cross products are formed.
_MOST_CELLS, _MOST_CROSSED = 1 << 21, 1200
# Q over its expected value, which is the mean chi-squared statistic of the other columns.
_HARMFUL = 1.1
# The least correlation between the kinships that two halves of the columns give.
_RELATED = 0.05


def caution_about(design: Design, residuals: Residuals) -> str | None:
    count = len(design.columns.widths) - len(design.curves)
    is_wide = count >= max(_FEWEST_VARIABLES, len(design.response.y) / _MOST_ROWS_EACH)
    if design.structure.is_declared or design.predictors > 1 or not is_wide:
        return None
    if (inflation := _inflation(residuals)) is None:
        return None
    remedy = "Give background=True, or a kinship matrix as background."
    if not design.family.is_least_squares:
        remedy = (
            "Give any families or batches as cluster, or include principal components. Only a "
            "linear model can have a background of small effects."
        )
    return (
        "Rows that are alike in their variables are also alike in their noise, as with relatives, "
        "hidden batches or very many small effects: the other variables' test statistics are "
        f"{inflation:.1f} times as large as by chance. That makes noise variables look important. "
        + remedy
    )


def _inflation(residuals: Residuals) -> float | None:
    """Q over its expected value, if that is clear and harmful."""
    design, fit, rows = residuals.design, residuals.fit, len(residuals.rows)
    spreads = np.sqrt(fit.curvature[0] / fit.curvature[0].max() + 1e-6)
    roots = whitened(design.response, np.ones(rows)) * spreads
    roots = (roots / roots.max() + 1e-9).astype(np.float32)
    is_own = design.columns_of(residuals.model.variables)
    others = np.flatnonzero(~is_own)
    others = others[:: -(-len(others) * rows // _MOST_CELLS) or 1]
    own = single_standardised(design.columns.matrix(np.flatnonzero(is_own)))
    basis = np.linalg.qr((np.vstack([roots, own * roots])).T)[0]
    left = (fit.residual[0] / spreads).astype(np.float32)
    left -= basis @ (left @ basis)
    columns = single_standardised(design.columns.matrix(others))
    columns *= roots
    parts, df = columns @ basis, rows - basis.shape[1]
    total = float(np.vdot(columns, columns) - np.vdot(parts, parts))
    if not total * (left @ left) > 0:
        return None
    inflation = float(np.square(columns @ left).sum() / (left @ left)) * df / total
    if inflation < _HARMFUL:
        return None
    if _normal_score(inflation, columns - parts @ basis.T, df) < bar(1):
        return None
    return inflation if _are_related(columns[:, :_MOST_CROSSED] / roots[:_MOST_CROSSED]) else None


def _are_related(columns: NDArray[np.float32]) -> bool:
    """Whether the two halves of the columns agree on which rows are alike.

    If not, Q is raised only by a few signals that the pilot lacks, and by their neighbours.
    """
    pairs = np.triu_indices(columns.shape[1], 1)
    first, second = ((half.T @ half)[pairs] for half in np.array_split(columns, 2))
    return bool(np.corrcoef(first, second)[0, 1] > max(_RELATED, 5 / np.sqrt(len(first))))


def _normal_score(inflation: float, columns: NDArray[np.float32], df: int) -> float:
    """K's eigenvalues, of which `df` can be above 0, are scaled to a mean of 1."""
    shorter = columns if len(columns) < columns.shape[1] else columns.T
    products = shorter @ shorter.T
    products *= df / np.trace(products)
    some = products[:: len(products) // _MOST_CROSSED + 1]
    squares = float(np.vdot(products, products))
    cubes = float(np.vdot(some @ products, some)) * len(products) / len(some)
    second, third = squares - df, cubes - 3 * squares + 2 * df
    variance = 2 * max(second, 1e-6) / (df * (df + 2))
    skewness = 8 * third / (df * (df + 2) * (df + 4)) / variance**1.5
    matched = 8 / max(skewness, 0.01) ** 2
    return float(normal_score(1 + (inflation - 1) * np.sqrt(2 / (matched * variance)), matched))
