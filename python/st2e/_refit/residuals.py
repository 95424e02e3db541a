"""Residuals, as glm, multinom and coxph define them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from st2e._data.frame import Floats
from st2e._design.design import Design
from st2e._families import FAMILIES, Response
from st2e._families.risk_sets import risk_sets


def weighted(design: Design) -> Response:
    """The response, with any sampling weights among its weights."""
    response, sampling = design.response, design.structure.sampling_weights
    if sampling is None:
        return response
    return replace(
        response, weights=sampling * (1 if response.weights is None else response.weights)
    )


def residuals(response: Response, link: Floats, fitted: Floats, own: Floats) -> dict[str, Floats]:
    """By R's names for their types, the default first."""
    family, y = FAMILIES[response.family], response.y
    weights = np.ones(len(y)) if response.weights is None else response.weights
    if response.event is not None:
        martingale = response.event - _expected_events(response, link)
        logs = np.log(np.where(response.event > 0, 1 - martingale, 1))
        deviance = np.sign(martingale) * np.sqrt(np.maximum(-2 * (martingale + logs), 0))
        return {"martingale": martingale, "deviance": deviance}
    if response.classes:
        return {"response": (y[:, None] == np.arange(len(response.classes))) - fitted}
    raw = y - fitted
    deviances = np.maximum(weights * family.deviance(y, fitted, own), 0)
    scaled = {
        "deviance": np.sign(raw) * np.sqrt(deviances),
        "pearson": raw * np.sqrt(weights / family.variance(fitted, own)),
    }
    return {"response": raw} | scaled if family.is_least_squares else scaled | {"response": raw}


def _expected_events(response: Response, link: Floats) -> Floats:
    expected = np.zeros(len(link))
    for rows, sets in risk_sets(response):
        risk = np.exp(link[rows] - link[rows].max())
        expected[rows] = risk * sets.exposure(risk)
    return expected
