"""Double selection (Belloni, Chernozhukov and Hansen, 2014): adjust for what predicts the exposure.

A confounder that is strongly related to the exposure adds little to it as a predictor of the
target, so selection for the target alone would drop it.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any

from st2e._cautions import caution, hushed
from st2e._design.build import fit_design, imputed
from st2e._design.design import Design
from st2e._design.exposure import study_of_exposure, with_included
from st2e._errors import InputError
from st2e._methods.method import Method
from st2e._result.result import Result
from st2e._run.options import RunOptions
from st2e._run.request import Request

# Adjusting for a variable too many costs little, so the bar is low.
_LIKELY = 0.3
# So that shards and checkpoints agree, this run depends on the data alone.
_SEED = 0


def with_predictors(
    method: Method[Any],
    request: Request,
    exposure: str,
    run: Callable[[Method[Any], Request], tuple[Result[Any], Design]],
) -> tuple[Design, list[str]]:
    """The design that includes the exposure's predictors, and their names, the likeliest first."""
    study, rows = imputed(request.study, request.rows)
    design = fit_design(study, rows)
    turned, used = study_of_exposure(study, design, exposure)
    plain: Any = method
    plain = replace(plain, **{field.name: None for field in fields(plain) if field.default is None})
    plain = replace(plain, expected_signals=None, fdr=None, threshold=None)
    options = RunOptions(
        method.size,
        seed=_SEED,
        n_threads=request.options.n_threads,
        progress=request.options.progress,
    )
    try:
        with hushed():
            result, _ = run(plain, replace(request.on(turned, used), options=options))
    except InputError as error:
        raise InputError(f"The exposure {exposure!r} cannot be predicted. {error}") from None
    if result.tally.degenerate.max() * 2 > result.n_paths:
        caution(
            f"The other variables predict the exposure {exposure!r} perfectly on some rows, which "
            "then tell nothing of its effect. Exclude any variable that is a consequence of it."
        )
    groups = {} if study.offer is None else study.offer.groups
    owners = {term: name for name, terms in groups.items() for term in terms}
    likely = (result.variables[j] for j in result.order if result.importance[j] > _LIKELY)
    names = list(dict.fromkeys(owners.get(name, name) for name in likely))
    included, is_fixed = names, set(design.searched_names) <= set(names)
    if is_fixed:
        # A run needs a variable to search, so the prior keeps the last one in every model.
        last = next(name for name in reversed(names) if name in design.searched_names)
        included = [name for name in names if name != last]
        caution(
            "Every candidate may predict the exposure, so nothing is selected among: this is the "
            f"regression on them all. The probability of {last!r} says only that it is in "
            "every model."
        )
    with hushed():
        design = fit_design(with_included(study, included), rows)
    return replace(design, study=request.study, is_fixed=is_fixed), names
