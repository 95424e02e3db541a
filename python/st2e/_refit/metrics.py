"""How well held-out predictions discriminate, and how well they are calibrated."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from st2e._cautions import caution
from st2e._data.blocks import as_block
from st2e._data.frame import Floats, Integers
from st2e._design.columns import Columns
from st2e._design.design import Design
from st2e._engine import fit_all
from st2e._errors import InputError
from st2e._families import Response
from st2e._families.risk_sets import RiskSets
from st2e._result.summary import Column, Table

_RESAMPLES = 300
# The calibration has up to so many groups, of at least so many rows, or of events.
_MOST_GROUPS, _GROUP_SIZE = 10, 20
_Z = 1.959964


@dataclass(frozen=True)
class HeldOut:
    design: Design
    # With any sampling weights among its weights.
    response: Response
    # The mean or the probabilities; for survival, the linear predictor less its mean in training.
    predicted: Floats
    # For survival, the chance of an event by a time. NaN if that is unknown.
    risk: Floats
    time: float


def metrics(held: HeldOut, units: Integers, rng: np.random.Generator) -> Table:
    """Intervals are percentiles of a bootstrap that draws whole `units`."""
    response, count = held.response, int(units.max()) + 1
    found, resampled = _measured(held.design, response, held.predicted), []
    for _ in range(_RESAMPLES):
        times = np.bincount(rng.integers(count, size=count), minlength=count)[units]
        rows = np.flatnonzero(times)
        some = response.of_rows(rows)
        some = replace(some, weights=times[rows] * _weights(some))
        resampled.append(list(_measured(held.design, some, held.predicted[rows]).values()))
    limits = [
        np.quantile(own[np.isfinite(own)], [0.025, 0.975])
        if np.isfinite(own).mean() > 0.9
        else [np.nan] * 2
        for own in np.transpose(resampled)
    ]
    columns = {"metric": Column("character", list(found))}
    columns |= _numbers(
        np.column_stack([list(found.values()), limits]), ("estimate", "low", "high")
    )
    note = (
        "The 95% intervals resample the held-out predictions, so they leave out how much another "
        "sample would change the model. A calibration slope under 1 means that predictions are too "
        "extreme."
    )
    return Table("Performance on held-out rows", columns, note)


def _measured(design: Design, response: Response, predicted: Floats) -> dict[str, float]:
    y, weights, family = response.y, _weights(response), design.family

    def mean(values: Floats) -> float:
        return float(weights @ values / weights.sum())

    with np.errstate(all="ignore"):
        if family.is_survival:
            return {
                "c_index": concordance(response, predicted),
                **_slope(design, response, predicted),
            }
        if response.classes:
            seen = y[:, None] == np.arange(len(response.classes))
            losses = -np.log(np.maximum(predicted[seen], 1e-15))
            return {"log_loss": mean(losses), "brier": mean(((predicted - seen) ** 2).sum(axis=1))}
        if family.link == "logit":
            p = predicted.clip(1e-15, 1 - 1e-15)
            return {
                "auc": _auc(p, weights * y, weights * (1 - y)),
                "log_loss": mean(-y * np.log(p) - (1 - y) * np.log1p(-p)),
                "brier": mean(y * (1 - p) ** 2 + (1 - y) * p**2),
                **_slope(design, response, np.log(p / (1 - p))),
            }
        error = mean((y - predicted) ** 2)
        link = predicted if family.is_least_squares else np.log(predicted)
        found = {"rmse": error**0.5, "r2": float(1 - np.divide(error, mean((y - mean(y)) ** 2)))}
        return found | _slope(design, response, link)


def _auc(scores: Floats, cases: Floats, controls: Floats) -> float:
    which = np.unique(scores, return_inverse=True)[1]
    yes, no = np.bincount(which, cases), np.bincount(which, controls)
    return float(yes @ (np.cumsum(no) - no / 2) / (yes.sum() * no.sum()))


def concordance(response: Response, scores: Floats) -> float:
    """Harrell's, within strata: each event against those who are still at risk after it."""
    assert response.event is not None
    died, weights, count = response.event > 0, _weights(response), len(scores)
    strata = np.zeros(count) if response.strata is None else response.strata
    starts = np.full(count, -np.inf) if response.start is None else response.start
    times = np.unique(np.append(response.y, starts), return_inverse=True)[1]
    # A row adds its weight until it leaves, and takes it away again before it enters. Those who are
    # censored or enter at the time of an event do so just after it.
    keys = 2 * times + np.append(~died, np.ones(count)) + 4 * count * np.tile(strata, 2)
    signed = np.append(weights, -weights)
    ranks = np.tile(np.unique(scores, return_inverse=True)[1], 2)
    order = np.unique(keys, return_inverse=True)[1]
    events = np.flatnonzero(died)

    def later(groups: Integers, wanted: Integers) -> Floats:
        """For each event, the weight that is later than it in the group that is wanted for it."""
        joint = groups * 2 * count + order
        places = np.argsort(joint)
        total = np.append(0, np.cumsum(signed[places]))
        edges = wanted * 2 * count + [order[events], np.full(len(events), 2 * count - 1)]
        first, last = total[np.searchsorted(joint[places], edges, "right")]
        return np.asarray(last - first)

    own, right = ranks[events], later(ranks, ranks[events]) / 2
    # A lower rank first differs from the event's at one of that one's binary ones.
    for bit in range(int(ranks.max()).bit_length()):
        right += later(ranks >> bit, (own >> bit) - 1) * (own >> bit & 1)
    return float(weights[events] @ right / (weights[events] @ later(0 * ranks, 0 * own)))


def _slope(design: Design, response: Response, link: Floats) -> dict[str, float]:
    """That of the target's regression on the predictions, on the scale of the link."""
    zero, nan = np.zeros(1, dtype=np.int64), np.full(1, np.nan)
    column = Columns([as_block(link[:, None])], None, zero, zero, nan, nan, 1, zero[:0], ["link"])
    try:
        fit = fit_all(replace(design, columns=column, response=replace(response, offset=None)))
    except InputError:
        return {"calibration_slope": np.nan}
    return {"calibration_slope": np.nan if fit.diverges else float(fit.slopes[0])}


def calibration(held: HeldOut, units: Integers) -> Table:
    """The mean prediction and the outcome in groups of about equal size."""
    response, family, labels, rows = held.response, held.design.family, [], []
    title = "probability" if family.link == "logit" or response.classes else "mean"
    pairs = [("", held.predicted, response.y)]
    if family.is_survival:
        title, pairs = f"risk by time {held.time:g}", [("", held.risk, response.y)]
    elif response.classes:
        pairs = [
            (c, held.predicted[:, k], 1.0 * (response.y == k))
            for k, c in enumerate(response.classes)
        ]
    size = family.effective_n(response)
    count = min(_MOST_GROUPS, max(3, size // _GROUP_SIZE))
    for label, predicted, y in pairs:
        for group in _groups(predicted, count):
            some = replace(response, y=y).of_rows(group)
            mean = float(np.average(predicted[group], weights=some.weights))
            inflation = _design_effect(some, held.time, units[group])
            rows.append((mean, *_observed(held, some, inflation, title == "probability")))
            labels.append(label)
    columns = {"class": Column("character", [*labels])} if response.classes else {}
    columns |= _numbers(np.array(rows).reshape(-1, 4), ("predicted", "observed", "low", "high"))
    return Table(title, columns)


def _groups(values: Floats, count: int) -> Iterator[Integers]:
    known = np.flatnonzero(~np.isnan(values))
    edges = np.quantile(values[known], np.arange(1, count) / count) if len(known) else values[:0]
    which = np.searchsorted(edges, values[known])
    return (known[which == one] for one in np.unique(which))


def _design_effect(response: Response, time: float, units: Integers) -> float:
    """By how much rows of one unit inflate the variance of the mean, or of the hazard by `time`."""
    weights = _weights(response)
    if response.event is None:
        parts = response.y - np.average(response.y, weights=weights)
    else:
        sets = RiskSets(response)
        shares = (sets.times <= time) / sets.at_risk(np.ones(len(weights)))
        parts = -sets.met(sets.step_weights * shares[sets.time] ** 2)
        parts[sets.died] += shares[np.searchsorted(sets.times, response.y[sets.died])]
    parts = parts * weights
    sums = np.bincount(units, parts)
    return max(1.0, float(sums @ sums / (parts @ parts or 1)))


def _observed(
    held: HeldOut, response: Response, inflation: float, is_share: bool
) -> tuple[float, float, float]:
    """With 95% limits for a sample `inflation` times smaller: Greenwood's, Wilson's or normal."""
    weights, design = _weights(response), held.design
    if design.structure.sampling_weights is not None or design.family.is_least_squares:
        # They are no counts, so they sum to Kish's effective number.
        weights = weights * weights.sum() / (weights @ weights)
    weights = weights / inflation
    if response.event is not None:
        if response.y.max() < held.time and not response.event[response.y.argmax()]:
            caution(
                f"In some groups of the calibration nobody was followed to time {held.time:g}, so "
                "their observed risk is too low. Give an earlier time."
            )
        sets = RiskSets(replace(response, weights=weights))
        early = sets.times <= held.time
        events, at_risk = sets.events[early], sets.at_risk(np.ones(len(weights)))[early]
        left = np.maximum(at_risk - events, 1e-9)
        if not (hazard := float(np.log(at_risk / left).sum())):
            return 0.0, 0.0, min(1.0, 3 / weights.sum())
        spread = min(_Z * np.sqrt((events / at_risk / left).sum()) / hazard, 30)
        risk, low, high = -np.expm1(-hazard * np.exp([0, -spread, spread]))
        return risk, low, high
    size, mean = weights.sum(), float(np.average(response.y, weights=weights))
    if is_share:
        centre = (size * mean + _Z**2 / 2) / (size + _Z**2)
        spread = _Z * np.sqrt(size * mean * (1 - mean) + _Z**2 / 4) / (size + _Z**2)
        return mean, centre - spread, centre + spread
    spread = _Z * np.sqrt(weights @ (response.y - mean) ** 2 / size / max(size - 1, 1))
    return mean, mean - spread, mean + spread


def _weights(response: Response) -> Floats:
    return np.ones(len(response.y)) if response.weights is None else response.weights


def _numbers(table: Floats, names: tuple[str, ...]) -> dict[str, Column]:
    return {
        name: Column("double", [v if np.isfinite(v) else None for v in values], "#.3g")
        for name, values in zip(names, table.T.tolist(), strict=True)
    }
