"""Sums over those at risk at each event, with Efron's ties."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from st2e._data.frame import Floats, Integers
from st2e._families.family import Response


class RiskSets:
    """Those of one stratum. Each event is a step, and the steps are in order of time."""

    def __init__(self, response: Response) -> None:
        assert response.event is not None
        stops, self.died = response.y, response.event > 0
        starts = np.full(len(stops), -np.inf) if response.start is None else response.start
        self.weights = np.ones(len(stops)) if response.weights is None else response.weights
        self.times, self._when, tied = np.unique(stops[self.died], False, True, True)
        self._entered, self._left = (
            np.searchsorted(self.times, t, "right") for t in (starts, stops)
        )
        self.events = np.bincount(self._when, self.weights[self.died])
        # Each step's place among the times. The k-th of d tied events meets a risk set that has
        # lost k / d of each of them.
        self.time = time = np.repeat(np.arange(len(self.times)), tied)
        self._gone = (np.arange(len(time)) - (np.cumsum(tied) - tied)[time]) / tied[time]
        self.step_weights = (self.events / tied)[time]

    def at_risk(self, values: Floats) -> Floats:
        """At each time, the weighted sum of these values."""
        size, mass = len(self.times) + 1, self.weights * values
        change = np.bincount(self._left, mass, size) - np.bincount(self._entered, mass, size)
        return np.asarray(np.cumsum(change[::-1])[::-1][1:], dtype=np.float64)

    def sums(self, values: Floats) -> Floats:
        """The same at each step."""
        dying = np.bincount(self._when, (self.weights * values)[self.died])
        return np.asarray(self.at_risk(values)[self.time] - self._gone * dying[self.time])

    def cumulative(self, steps: Floats) -> Floats:
        """At each time, the sum of the steps so far."""
        return np.asarray(np.cumsum(np.bincount(self.time, steps)), dtype=np.float64)

    def met(self, steps: Floats) -> Floats:
        """For each row, the sum of the steps at which it is at risk."""
        total = np.append(0, self.cumulative(steps))
        met: Floats = total[self._left] - total[self._entered]
        met[self.died] -= np.bincount(self.time, steps * self._gone)[self._when]
        return met

    def exposure(self, risk: Floats) -> Floats:
        """The baseline hazard that each row is exposed to, given the relative risks."""
        return self.met(self.step_weights / self.sums(risk))


def risk_sets(response: Response) -> Iterator[tuple[Integers, RiskSets]]:
    """Each stratum's, in order, with its rows."""
    strata = np.zeros(len(response.y)) if response.strata is None else response.strata
    order = np.argsort(strata, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(strata[order])) + 1):
        yield rows, RiskSets(response.of_rows(rows))
