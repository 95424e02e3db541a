"""Whether the selection alone fits far worse than the models that the chains average."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from st2e._engine import Engine, own_errors
from st2e._families import FAMILIES
from st2e._methods.calibrated.totals import ChainTotals
from st2e._result.result import Result

_DRAWN_MODELS = 7
# A loss of deviance for each row that is worth a caution. In a linear model it is a residual
# standard deviation that is a quarter higher.
_FAR_IF_LINEAR, _FAR = 2 * math.log(1.25), 0.2
# Longer lists are tried, each so much longer than the last and up to so many variables.
_GROWTH, _LONGEST = 1.2, 200


def measured(engine: Engine, result: Result[ChainTotals]) -> dict[str, Any] | None:
    """The selection, its loss for each row, and the shortest `top` that loses under half as much
    as is worth a caution. None if the selection does well enough."""
    estimates, support, design = result.summary.estimates, result.cut.support, engine.design
    if estimates.importance[~support].sum() < 1:
        return None
    # The core also counts the curved parts.
    in_core = np.delete(np.arange(len(design.columns.widths)), list(design.curves))
    family, response = design.family, design.response
    rows = family.effective_n(response) / family.most_effective_share(response)
    if response.weights is not None and not family.is_least_squares:
        rows = max(rows, float(response.weights.sum()))
    far = _FAR_IF_LINEAR if family.is_least_squares else _FAR

    def deviance(variables: Any) -> float:
        with own_errors():
            return engine.problem.deviance(in_core[variables].tolist())

    draw, held = result.tally.models()
    picks = np.linspace(0, len(result.tally.model_sizes) - 1, _DRAWN_MODELS).astype(int)
    models, selected = [held[draw == pick] for pick in picks], np.flatnonzero(support)
    # The best of p chance variables gains about 2 ln p, which is no real loss.
    chance, own = 2 * math.log(len(support)), deviance(selected)
    fits = np.array([deviance(model) for model in models])
    further = np.array([max(len(model) - len(selected), 0) for model in models])
    if np.median(own - fits - chance * further) < far * rows:
        return None
    typical, top = float(np.median(fits)), len(selected)
    size = float(np.median([len(model) for model in models]))
    found = {"selected": selected.tolist(), "loss": (own - typical) / rows, "top": None}
    while (top := math.ceil(_GROWTH * top + 0.5)) <= min(len(support), _LONGEST, rows / 2):
        optimism = 2 * max(top - size, 0)
        if deviance(estimates.order[:top]) + optimism - typical < far * rows / 2:
            return found | {"top": top}
    return found


def caution(result: Result[ChainTotals]) -> str | None:
    """It holds for the selection that was measured, and for any part of it."""
    found, support = result.record.findings.get("shortfall"), result.cut.support
    if found is None or support[found["selected"]].sum() < support.sum():
        return None
    loss = f"a deviance that is at least {found['loss']:.2f} higher for each row"
    if FAMILIES[result.family].is_least_squares:
        loss = f"residuals at least {math.exp(found['loss'] / 2):.1f} times as large"
    remedy = "No short list from the top of the ranking does much better."
    if found["top"] is not None:
        remedy = f"For a list that fits about as well, cut at top={found['top']}."
    return (
        f"The selection alone fits far worse than the average over models, with {loss}. About "
        f"{result.summary.estimates.importance.sum():.0f} variables are expected to matter, but "
        "others can stand in for most of them. Predict from this result, and not from its refit. "
        + remedy
    )
