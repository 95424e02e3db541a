"""Whether there are too few events to choose among the candidates."""

from __future__ import annotations

from st2e._design.design import Design
from st2e._noise.fit import ones_or

# Under so many events are too few with under so many for each candidate's coefficient.
_FEW, _FEW_EACH = 50, 2
# The same where events are rare, so that the number of rows promises more than it holds.
_RARE_SHARE, _FEW_IF_RARE, _FEW_EACH_IF_RARE = 0.25, 100, 5


def too_few(design: Design) -> str | None:
    family, response = design.family, design.response
    if family.events(response) is None and not response.classes:
        return None
    weights = ones_or(response.weights, len(response.y))
    events, widths = family.effective_cases(response, weights), design.columns.widths
    candidates = design.predictors * int(widths.sum() - widths[list(design.curves)].sum())
    is_rare = events < _RARE_SHARE * weights.sum()
    few, each = (_FEW_IF_RARE, _FEW_EACH_IF_RARE) if is_rare else (_FEW, _FEW_EACH)
    if events >= min(few, each * candidates):
        return None
    what = "events" if family.is_survival else "cases outside the commonest class"
    return (
        f"There are too few events per candidate: {events:.0f} {what} for {candidates:,} "
        f"coefficients, or {events / candidates:.2g} each. Only strong effects can be found, so "
        "that a variable is not selected says little, and the selection may not recur in another "
        "sample. Offer fewer candidates, chosen without looking at the target, and validate "
        "the result."
    )
