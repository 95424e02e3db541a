"""Who is at risk when: the times, the events and the strata of a survival target."""

from __future__ import annotations

import re

import numpy as np

from st2e._cautions import caution, listed
from st2e._data.factors import LOGICAL, number_in
from st2e._data.frame import Floats, Mask
from st2e._data.vectors import Vector
from st2e._errors import InputError

# The tolerance of survival's aeqSurv.
_TIED = float(np.sqrt(np.finfo(np.float64).eps))
_TINY_TIMES = 1e-3
# Far from zero, as Unix times are, coxph's tolerance ties whole seconds. This spares milliseconds.
_WIDEST_TIE = 5e-4
# No clock counts so far, even in nanoseconds.
_PAST_ANY_CLOCK = 1e19
_CODED = re.compile(r"[(\[]?(\d)[\s)\]:=._,(–-]+[^\W\d].*|[^\W\d].*?[(\[=:]\s*(\d)[)\]]?")


def read_times(start: Vector | None, stop: Vector, kept: Mask) -> tuple[Floats | None, Floats]:
    for vector in (start, stop):
        if vector is not None and vector.levels is not None:
            order = "(time, event)" if start is None else "(start, stop, event)"
            raise InputError(f"{vector} holds labels, not numbers. Give the target as {order}.")
    if start is None:
        stop.refuse_rows(
            kept & (stop.values < 0), "times cannot be negative. Correct it, or make it missing"
        )
        return None, _merge_near_ties(stop.values[kept])
    both = np.concatenate([start.values[kept], stop.values[kept]])
    starts, stops = np.split(_merge_near_ties(both), 2)
    if wrong := np.flatnonzero(kept)[starts >= stops].tolist():
        row, more = wrong[0], f" (and so in {len(wrong) - 1:,} more)" * (len(wrong) > 1)
        raise InputError(
            f"{start} has {start.values[row]:.15g} in row {row + 1}, which is not before the "
            f"{stop.values[row]:.15g} of its stop {stop.name or 'time'!r}{more}. Correct or drop "
            "such rows, and give the target as (start, stop, event)."
        )
    return starts, stops


def read_events(event: Vector, kept: Mask) -> tuple[Floats, str | None]:
    """1 for each event and 0 otherwise, and the event's label if that has words."""
    # Read from all rows, as Surv does: rows that are dropped may hold the only 2.
    present = ~np.isnan(event.values)
    values, which = np.unique(event.values[present], return_inverse=True)
    labels: list[object] = values.tolist()
    if event.levels is not None and event.levels != LOGICAL:
        labels = [event.levels[int(value)] for value in values]
        values = np.array([_code_in(str(label)) for label in labels])
    if not (set(values) <= {0, 1} or set(values) <= {1, 2}):
        raise InputError(
            f"{event} has the values {listed(labels, 5)}, but must be 0/1, false/true or 1/2, with "
            "the second for an event. Name the event with event_value, and give the target as "
            "(time, event)."
        )
    events = np.zeros(len(present))
    events[present] = (values == max(1, values.max()))[which]
    if not events[kept].any():
        raise InputError(
            f"{event} shows no events on the rows used: every time is censored. "
            "Events are coded 1 or true, or 2 where censoring is 1."
        )
    # The words of 2:ALIVE would show the user that the codes are the wrong way round.
    (label,) = event.labels(event.values[kept & (events == 1)][:1])
    return events[kept], label if event.levels is not None and _CODED.fullmatch(label) else None


def read_strata(vectors: list[Vector], kept: Mask, events: Floats) -> Floats:
    """A number for each combination of their values, with a caution for those that are empty."""
    for vector in vectors:
        offered = np.unique(vector.values[~np.isnan(vector.values)])
        if vector.has_declared_levels:
            offered = np.arange(len(vector.levels or ()), dtype=np.float64)
        if empty := vector.labels(np.setdiff1d(offered, vector.values[kept])):
            caution(f"{vector} has no rows in use of {listed(empty)}, so that stratum is empty.")
    table = np.column_stack([vector.values[kept] for vector in vectors])
    combinations, strata = np.unique(table + 0.0, axis=0, return_inverse=True)
    strata = strata.ravel()
    if (idle := np.bincount(strata, events) == 0).any():
        parts = [v.labels(values) for v, values in zip(vectors, combinations[idle].T, strict=True)]
        labels = [", ".join(label) for label in zip(*parts, strict=True)]
        caution(
            f"{len(labels):,} of the {len(idle):,} strata of {strata_names(vectors)} "
            f"{'has' if len(labels) == 1 else 'have'} no events: {listed(labels, 5)}. An empty "
            f"stratum tells nothing, so {idle[strata].sum():,} rows take no part."
        )
    return strata.astype(np.float64)


def strata_names(vectors: list[Vector]) -> str:
    return " and ".join("a vector" if v.name is None else repr(v.name) for v in vectors)


def anyone_survives_an_event(
    starts: Floats | None, stops: Floats, events: Floats, strata: Floats | None
) -> bool:
    """Whether some event's risk set holds a row that is not an event then."""
    times = np.concatenate([np.full(len(stops), -np.inf) if starts is None else starts, stops])
    ranks = np.unique(times, return_inverse=True)[1].reshape(2, -1)
    # Ranks put the strata one after another on one axis of time.
    enters, leaves = ranks + (0 if strata is None else strata.astype(np.int64) * len(times))
    moments, tied = np.unique(leaves[events == 1], return_counts=True)
    entered, left = (np.searchsorted(np.sort(when), moments) for when in (enters, leaves))
    return bool((entered - left > tied).any())


def _code_in(label: str) -> float:
    """The number in a label such as 1, 1:DECEASED, 0 = alive or Dead (1)."""
    coded = _CODED.fullmatch(label)
    return number_in(label if coded is None else coded[1] or coded[2])


def _merge_near_ties(times: Floats) -> Floats:
    """Make times that differ by rounding equal, as coxph does with `timefix`."""
    distinct, which = np.unique(times, return_inverse=True)
    scale = float((np.abs(distinct) / len(distinct)).sum())
    # coxph also has an absolute tolerance, which would merge all times given in a tiny unit.
    tolerance = _TIED * (scale if scale < _TINY_TIMES else max(scale, 1.0))
    if (latest := float(np.abs(distinct).max())) < _PAST_ANY_CLOCK:
        tolerance = min(tolerance, max(_WIDEST_TIE, 2 * float(np.spacing(latest))))
    starts = np.concatenate([[True], np.diff(distinct) > tolerance])
    merged: Floats = distinct[starts][np.cumsum(starts) - 1][which]
    return merged
