"""Residuals, as glm, multinom and coxph define them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from st2e._data.frame import Floats
from st2e._design.design import Design
from st2e._families import FAMILIES, Response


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
        martingale = response.event - _expected_events(response, link, weights)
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


def _expected_events(response: Response, link: Floats, weights: Floats) -> Floats:
    assert response.event is not None
    rows = len(link)
    starts = np.full(rows, -np.inf) if response.start is None else response.start
    strata = np.zeros(rows) if response.strata is None else response.strata
    order, expected = np.argsort(strata, kind="stable"), np.zeros(rows)
    for one in np.split(order, np.flatnonzero(np.diff(strata[order])) + 1):
        risk = np.exp(link[one] - link[one].max())
        hazard = _hazard(starts[one], response.y[one], response.event[one], risk, weights[one])
        expected[one] = risk * hazard
    return expected


def _hazard(starts: Floats, stops: Floats, event: Floats, risk: Floats, weights: Floats) -> Floats:
    """The baseline hazard that each row of one stratum is exposed to, with Efron's ties."""
    died = event > 0
    times, when, tied = np.unique(stops[died], return_inverse=True, return_counts=True)
    entered, left = (np.searchsorted(times, edge, side="right") for edge in (starts, stops))
    size, mass = len(times) + 1, weights * risk
    change = np.bincount(left, mass, size) - np.bincount(entered, mass, size)
    at_risk = np.cumsum(change[::-1])[::-1][1:]
    dying, events = np.bincount(when, mass[died]), np.bincount(when, weights[died])
    # The k-th of d tied events meets a risk set that has lost k / d of each of them.
    time = np.repeat(np.arange(len(times)), tied)
    gone = (np.arange(len(time)) - (np.cumsum(tied) - tied)[time]) / tied[time]
    steps = (events / tied)[time] / (at_risk[time] - gone * dying[time])
    total = np.append(0, np.cumsum(np.bincount(time, steps)))
    hazard: Floats = (total[left] - total[entered]).astype(np.float64)
    hazard[died] -= np.bincount(time, steps * gone)[when]
    return hazard
