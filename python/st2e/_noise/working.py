"""The working design that a run searches, from the pilot's choice of variables."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from st2e._design.design import Design
from st2e._engine import Fitted, fit_all
from st2e._families.whitening import Centring, Differences, Whitening
from st2e._noise import background, correction, generalised, inflation, linear
from st2e._noise.fit import Estimate, ones_or
from st2e._result.noise import Noise
from st2e._wording import counted


def estimate(
    design: Design, robust: bool, pilot: Sequence[str], earlier: Estimate | None = None
) -> Estimate:
    """The noise that is left by the included variables and those of the pilot."""
    model = design.restricted_to(pilot)
    if design.structure.has_sampling_units:
        found = _of_sampling_units(model, robust)
    elif design.structure.background is not None:
        found = background.estimate(model, robust)
    elif design.family.is_least_squares:
        found = linear.estimate(model, robust)
    else:
        found = generalised.estimate(model, robust, earlier)
    if design.structure.sampling_weights is not None:
        found = inflation.with_design_effect(design, found)
    return found


def _of_sampling_units(model: Design, robust: bool) -> Estimate:
    """No cluster loses any of its mean. The whitening only keeps their rows together."""
    cluster, rows = model.structure.cluster, replace(model.structure, cluster=None)
    assert cluster is not None
    apart, none = replace(model, structure=rows), np.zeros(len(cluster))
    if model.family.is_least_squares:
        found = linear.estimate(apart, robust)
        roots = np.sqrt(ones_or(found.response.weights, len(none)))
        response = replace(found.response, weights=None)
        differences = Differences(roots, none, np.arange(len(none)))
    else:
        found = generalised.estimate(apart, False, None)
        response, differences = found.response, None
    centring = Centring(cluster, none, none, np.zeros(0))
    response = replace(response, whitening=Whitening(differences, centring))
    return replace(found, model=model, response=response)


def with_corrections(design: Design, noise: Noise, found: Estimate) -> Noise:
    """What is reported of the noise, and what turns the working coefficients into the user's."""
    corrected, variance, error = correction.estimates(found, noise.robust)
    wider = found
    if noise.likely:
        wider = replace(found, model=design.restricted_to([*noise.sure, *noise.likely]))
    places, widths = correction.places(design, wider.model), correction.widths(wider, noise, error)
    widths *= np.repeat(inflation.of_clipping(wider), design.predictors)
    changed = widths != 1
    means = np.repeat(wider.columns.mean(axis=1), design.predictors) if changed.any() else widths
    corrected = replace(
        corrected,
        places=places[changed].tolist(),
        widths=widths[changed].tolist(),
        means=means[changed].tolist(),
    )
    return _described(design, replace(noise, correction=corrected), found, variance)


def refitted(design: Design, noise: Noise) -> tuple[Fitted, Noise]:
    """The model of the `sure` variables, with the noise estimated at it."""
    found = estimate(design, noise.robust, noise.sure)
    model = found.model
    corrected, variance, _ = correction.estimates(found, noise.robust)
    fit = fit_all(replace(model, response=found.response))
    own = model.family.scaled(fit.own, corrected.scale, model.response.classes)
    own, slopes = own + corrected.own_shifts, corrected.scale * fit.slopes
    return replace(fit, own=own, slopes=slopes), _described(design, noise, found, variance)


def _described(design: Design, noise: Noise, found: Estimate, variance: float) -> Noise:
    noise = replace(noise, link_variance=variance * design.family.has_density)
    if design.structure.cluster is not None:
        variance *= design.family.variance_of_logits(design.response)
    is_survey = design.structure.sampling_weights is not None
    shared = "cluster" if design.structure.background is None else "background"
    facts = {f"{shared}_variance": None if found.variance is None else variance}
    facts |= {"autocorrelation": found.autocorrelation, "design_effect": found.design_effect}
    facts["residual_variance" if design.family.is_least_squares else "dispersion"] = (
        None if is_survey else found.scale
    )
    return replace(
        noise,
        parameters={
            k: min(float(v), sys.float_info.max) for k, v in facts.items() if v is not None
        },
    )


def shown(design: Design, noise: Noise) -> dict[str, str]:
    """For the printout."""
    structure, found, lines = design.structure, noise.parameters, {}
    named = {role: f" of {name}" if name else "" for role, name in structure.names.items()}
    if structure.cluster is not None:
        text = f"{structure.cluster.max() + 1:,}{named['cluster']}"
        if structure.sampling_weights is not None:
            text += ", as sampling units"
        else:
            variance = found["cluster_variance"]
            text += f", with random intercepts of variance {variance:.3g}"
            if "residual_variance" in found and design.response.weights is None:
                text += f" ({variance / (variance + found['residual_variance']):.0%} of the noise)"
        lines["clusters"] = text
    if structure.background is not None:
        text = "small effects of all the variables"
        text = text if structure.background.kinship is None else "effects that follow the kinship"
        variance = found["background_variance"]
        text += f", of variance {variance:.3g}"
        if design.response.weights is None:
            text += f" ({variance / (variance + found['residual_variance']):.0%} of the noise)"
        lines["background"] = text
    if structure.previous is not None:
        lines["serial"] = (
            f"AR(1) errors in the order{named['serial'] or ' given'}, with a correlation of "
            f"{found['autocorrelation']:.2f}"
        )
    if "sampling_weights" in named:
        text = f"weights{named['sampling_weights']}"
        if structure.strata is not None:
            text += f", in {counted(int(structure.strata.max()) + 1, 'stratum', 'strata')}"
        lines["sampling"] = f"{text}, with a typical design effect of {found['design_effect']:.2f}"
    if noise.robust:
        lines["robust"] = (
            "Huber's estimates, with sandwich intervals"
            if design.family.is_least_squares
            else f"quasi-likelihood, with a dispersion of {found['dispersion']:.3g}"
            if "dispersion" in found
            else "the design effect allows for any dispersion"
        )
    return lines
