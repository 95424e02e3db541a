"""Fitting the forced and the selected columns of a design."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import compress

import numpy as np

from st2e._cautions import caution, listed
from st2e._data.frame import Floats
from st2e._design.curves import curve_name, with_curves
from st2e._design.design import Design
from st2e._engine import Fitted, fit_all
from st2e._errors import InputError
from st2e._noise.working import refitted
from st2e._refit.model import Refit
from st2e._refit.profile import frailty_of, take_profile
from st2e._refit.stored import Fit
from st2e._result.noise import Noise


def refit(
    design: Design, selected: Sequence[str], robust: bool = False, curved: Sequence[str] = ()
) -> Refit:
    """Fit the included and the selected variables, on the rows that were ranked."""
    if unknown := sorted(set(selected).difference(design.variables)):
        raise InputError(f"These are not among the ranked variables: {listed(unknown)}.")
    if curved:
        design = design.with_columns(partial(with_curves, names=curved))
        selected = [*selected, *map(curve_name, curved)]
    model = design.restricted_to(selected)
    # The estimates are averaged over any imputations, as Rubin's rules say.
    fits, noises = zip(*(_fitted(one, selected, robust) for one in design.copies()), strict=True)
    own, slopes = (np.mean([getattr(f, name) for f in fits], axis=0) for name in ("own", "slopes"))
    parameters = {
        k: float(np.mean([n.parameters[k] for n in noises])) for k in noises[0].parameters
    }
    by_column = model.encoder.as_written(slopes.reshape(-1, design.predictors))
    _require_representable(model.columns.labels, by_column)
    cautions = tuple(_doubts(model, by_column[:, 0], any(fit.diverges for fit in fits)))
    for message in cautions:
        caution(message)
    return Refit(
        Fit(
            family=design.family.name,
            target=design.target,
            n_rows=len(design.response.y),
            intercept=float(own[0]),
            slopes=by_column.ravel(),
            cautions=cautions,
            encoder=model.fitted_encoder(),
            others=tuple(own[1:].tolist()),
            classes=design.response.classes,
            link_variance=float(np.mean([noise.link_variance for noise in noises])),
            noise=parameters,
            profile=take_profile(model, selected, slopes, frailty_of(design, parameters)),
        )
    )


def _fitted(design: Design, selected: Sequence[str], robust: bool) -> tuple[Fitted, Noise]:
    noise = Noise(robust, list(selected), [])
    if robust or design.structure.is_declared:
        return refitted(design, noise)
    return fit_all(design.restricted_to(selected)), noise


def _require_representable(labels: list[str], slopes: Floats) -> None:
    size = np.abs(slopes)
    lost = np.isinf(size) | ((size > 0) & (size < np.finfo(np.float64).tiny))
    if names := [labels[column] for column in np.flatnonzero(lost.any(axis=1))]:
        raise InputError(
            f"The coefficient of {listed(names)} is too large or too small for a "
            "float. Change the units of the column or of the target."
        )


def _doubts(model: Design, slopes: Floats, diverges: bool) -> Iterator[str]:
    if aliased := list(compress(model.columns.labels, np.isnan(slopes))):
        yield (
            f"No coefficient can be estimated for {listed(aliased)}, which the other columns "
            "determine on these rows. Predictions count such a coefficient as 0."
        )
    if diverges:
        yield (
            "The selected model separates the outcomes, so some coefficients are infinite in truth "
            "and their values here are arbitrary. Do not report them: merge rare levels, select "
            "fewer variables, or use a penalised fit such as Firth's."
        )
