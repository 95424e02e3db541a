"""A Cox model's baseline hazard, as survfit estimates it, and survival curves from that.

The cumulative hazard is H(t) exp((x - mean)'b). When b moves, so does H: its logarithm falls by
m(t)'db, where m(t) averages the columns over the risk sets up to t. Intervals allow for that.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from st2e._cautions import caution, listed
from st2e._data.frame import Floats, Integers
from st2e._design.design import Design
from st2e._design.terms import place_among
from st2e._errors import InputError, InputTypeError
from st2e._families.risk_sets import RiskSets, risk_sets
from st2e._refit.residuals import weighted
from st2e._result.profile import Baseline, Hazard
from st2e._tables.names import Wanted

MOST_STRATA = 500
# A stratum keeps at most so many times, and the drift at so many of them.
_MOST_TIMES, _KNOTS = 5000, 6
_FRAILTY_STEPS, _FRAILTY_SETTLED, _FRAILTY_NODES = 25, 1e-3, 15
_MARGINAL_TIMES = 10


def estimate_baseline(
    model: Design,
    slopes: Floats,
    frailty: float,
    sample: Integers,
    centred: Floats,
    written: Floats,
) -> Baseline | None:
    """`centred` has some columns on the `sample` of rows, and `written` their slopes."""
    response, copies = weighted(model), model.copies()
    if response.strata is not None and response.strata.max() >= MOST_STRATA:
        return None
    products = [np.zeros((len(c.response.y), 1)) + c.columns.times(slopes[:, None]) for c in copies]
    centre = products[0][sample].mean()
    of_each = [
        list(_hazards(copy, product[:, 0] - centre, frailty))
        for copy, product in zip(copies, products, strict=True)
    ]
    vectors, strata = model.study.by_role["strata"], []
    clusters = model.structure.cluster
    between = 0.0 if clusters is None else frailty / (clusters.max() + 1)
    for place, (rows, sets, risk, sums) in enumerate(of_each[0]):
        steps = sets.step_weights / sums
        kept = _spaced(len(sets.times), _MOST_TIMES)
        others = (each[place] for each in of_each if len(each) == len(of_each[0]))
        cumulative = np.mean(
            [
                _at(sets.times[kept], s.times, s.cumulative(s.step_weights / u))
                for _, s, _, u in others
            ],
            axis=0,
        )
        # Sampling weights are no counts, so their squares give the variance.
        size = 1.0 if model.structure.sampling_weights is None else sets.step_weights
        variance = sets.cumulative(size * steps / sums)[kept] / sets.cumulative(steps)[kept] ** 2
        knots, drifts = _spaced(len(kept), _KNOTS), []
        for knot in kept[knots].tolist():
            mass = np.zeros(len(response.y))
            mass[rows] = sets.weights * risk * sets.met(steps / sums * (sets.time <= knot))
            drifts.append(centred @ mass[sample] / (mass[sample].sum() or 1))
        first = model.row_numbers[rows[:1]]
        strata.append(
            Hazard(
                [vector.labels(vector.values[first])[0] for vector in vectors],
                sets.times[kept],
                sets.at_risk(np.ones(len(rows)))[kept],
                np.diff(np.cumsum(sets.events, dtype=np.float64)[kept], prepend=0),
                cumulative,
                variance + between,
                float(response.y[rows].max()),
                knots.tolist(),
                np.array(drifts).reshape(len(knots), len(centred)),
            )
        )
    return Baseline([vector.name for vector in vectors], strata, written, frailty)


def _hazards(
    design: Design, link: Floats, frailty: float
) -> Iterator[tuple[Integers, RiskSets, Floats, Floats]]:
    """Each stratum's rows, risk sets, relative risks, and their sum at each step."""
    response = weighted(design)
    link = link if response.offset is None else link + response.offset
    values, masses = _frailties(frailty)
    moments = masses * values ** np.arange(3)[:, None]
    for rows, sets in risk_sets(response):
        risk = own = np.exp(np.clip(link[rows], -300, 300))
        # By EM: each row's risk is multiplied by its mean frailty, given what became of it.
        for _ in range(_FRAILTY_STEPS if frailty else 0):
            # Relative to the least frailty's, so that they do not all underflow.
            logs = np.outer(values[0] - values, own * sets.exposure(risk))
            alive, dead, squares = moments @ np.exp(np.maximum(logs, -600, out=logs), out=logs)
            before, risk = risk, own * np.where(sets.died, squares / dead, dead / alive)
            if np.abs(risk / before - 1).max() < _FRAILTY_SETTLED:
                break
        yield rows, sets, risk, np.maximum(sets.sums(risk), risk.min())


def _frailties(variance: float) -> tuple[Floats, Floats]:
    points, masses = np.polynomial.hermite_e.hermegauss(_FRAILTY_NODES if variance else 1)
    return np.exp(points * variance**0.5), masses / masses.sum()


def _spaced(count: int, most: int) -> Integers:
    return np.unique(np.linspace(0, count - 1, min(count, most)).astype(np.int64))


def _at(wanted: Floats, times: Floats, values: Floats) -> Floats:
    """A step function that starts from 0."""
    return np.asarray(np.append(0, values)[np.searchsorted(times, wanted, "right")])


def checked_times(times: Any) -> Floats:
    if times is None:
        raise InputError("scale='survival' needs times, in the units of the target.")
    try:
        values = np.atleast_1d(np.asarray(times, dtype=np.float64))
    except (TypeError, ValueError):
        raise InputTypeError(f"times must be numbers, not {times!r}.") from None
    if values.ndim > 1 or not len(values) or not np.isfinite(values).all():
        raise InputError("times must be one or more finite numbers.")
    return values


def strata_of(baseline: Baseline, data: Any, given: Any, rows: int, unseen: str) -> Integers:
    """Each new row's place among the strata, or -1 if it has none."""
    from st2e._data.intake import as_frame
    from st2e._data.vectors import Vectors
    from st2e._files import ReadOptions

    if not baseline.names:
        if given is not None:
            raise InputError("The model was fitted without strata, so predict takes none.")
        return np.zeros(rows, dtype=np.int64)
    names = [name for name in baseline.names if name is not None]
    frame = as_frame(data, ReadOptions().with_codes(Wanted(names)), "The new data")
    if given is None and (len(names) < len(baseline.names) or set(names) - set(frame.names)):
        raise InputError(
            f"The model has strata ({listed(names) or 'a vector'}). Pass the new rows' as strata."
        )
    vectors = Vectors(frame, ReadOptions()).of_role("strata", names if given is None else given)
    if len(vectors) != len(baseline.names):
        raise InputError(f"strata must have {len(baseline.names)} columns, as when it was fitted.")
    table = np.column_stack([vector.values for vector in vectors])
    is_known, places = ~np.isnan(table).any(axis=1), np.full(rows, -1)
    distinct, which = np.unique(table[is_known], axis=0, return_inverse=True)
    known = [hazard.labels for hazard in baseline.strata]
    levels, found = [list(dict.fromkeys(column)) for column in zip(*known, strict=True)], []
    for values in distinct:
        labels = [vector.labels(values[k : k + 1])[0] for k, vector in enumerate(vectors)]
        codes = [place_among(label, own) for label, own in zip(labels, levels, strict=True)]
        spelled = [own[code] for code, own in zip(codes, levels, strict=True) if code is not None]
        if spelled not in known and unseen == "error":
            raise InputError(
                f"The stratum {', '.join(labels)!r} is not one that the model was fitted on. Drop "
                "its rows, or give unseen='missing' or 'reference'."
            )
        found.append(known.index(spelled) if spelled in known else -(unseen == "missing"))
    places[is_known] = np.array(found, dtype=np.int64)[which.ravel()]
    return places


def caution_about_times(baseline: Baseline, strata: Integers, times: Floats) -> None:
    used = [baseline.strata[place] for place in np.unique(strata[strata >= 0]).tolist()]
    if empty := [", ".join(one.labels) for one in used if not len(one.times)]:
        caution(
            f"No event was seen in the stratum {listed(empty)}, so its survival is given as 1, "
            "with limits that mean nothing. Merge it with another."
        )
    ends = [one.last_seen for one in used]
    if ends and times.max() > min(ends):
        caution(
            f"Nobody{' in some strata' * (len(baseline.strata) > 1)} was followed beyond time "
            f"{min(ends):g}. Later survival is given as that at the last event, which is too high."
        )


def survival(baseline: Baseline, strata: Integers, link: Floats, times: Floats) -> Floats:
    """By row and time. `link` is relative to the columns' means."""
    hazards = [_at(times, one.times, one.cumulative) for one in baseline.strata]
    table = np.array([*hazards, np.full(len(times), np.nan)])
    return _surviving(baseline, table[strata] * np.exp(np.clip(link, -300, 300))[:, None])


def survival_limits(
    baseline: Baseline,
    strata: Integers,
    links: Floats,
    slopes: Floats,
    times: Floats,
    tails: Floats,
) -> Floats:
    """By tail, row and time. `links` and the detailed `slopes` have a row for each draw."""
    errors = np.random.default_rng(0).normal(size=len(links))
    errors = (errors - errors.mean()) / errors.std()
    limits = np.full((len(tails), len(strata), len(times)), np.nan)
    for place in np.unique(strata[strata >= 0]).tolist():
        one, rows = baseline.strata[place], np.flatnonzero(strata == place)
        own, moves = links[:, rows], one.drifts @ (slopes - baseline.slopes).T
        for column, index in enumerate((np.searchsorted(one.times, times, "right") - 1).tolist()):
            if index < 0:
                limits[:, rows, column] = 1 + 0 * own[0]
                continue
            shares = [np.interp(index, one.knots, unit) for unit in np.eye(len(one.knots))]
            moved = errors * one.variance[index] ** 0.5 - np.array(shares) @ moves
            logs = np.quantile(own + moved[:, None], 1 - tails, axis=0)
            limits[:, rows, column] = one.cumulative[index] * np.exp(np.clip(logs, -300, 300))
            limits[:, rows, column] = _surviving(baseline, limits[:, rows, column])
    return limits


def marginal_link(baseline: Baseline, link: Floats) -> Floats:
    """The log hazard ratio over all frailties, averaged over the times of the events.

    The frail fail first, so it is nearer 0 than `link`, which holds within a cluster.
    """
    if not baseline.frailty:
        return link
    hazards = np.concatenate([one.cumulative for one in baseline.strata])
    order = np.argsort(hazards)
    events = np.cumsum(np.concatenate([one.events for one in baseline.strata])[order])
    wanted = events[-1] * (np.arange(_MARGINAL_TIMES) + 0.5) / _MARGINAL_TIMES
    values, masses = _frailties(baseline.frailty)
    links, total = np.append(link, 0), np.zeros(len(link) + 1)
    for hazard in hazards[order[np.searchsorted(events, wanted)]].tolist():
        left = masses * np.exp(
            -hazard * np.exp(links.clip(-300, 300))[:, None] * (values - values[0])
        )
        total += links + np.log(left @ values / left.sum(axis=1))
    return np.asarray((total[:-1] - total[-1]) / _MARGINAL_TIMES)


def _surviving(baseline: Baseline, hazard: Floats) -> Floats:
    values, masses = _frailties(baseline.frailty)
    return np.asarray(sum(m * np.exp(-hazard * v) for v, m in zip(values, masses, strict=True)))
