"""A part of tall data, on which a pilot or a check takes a bounded time."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from st2e._data.frame import Integers
from st2e._design.design import Design
from st2e._families.whitening import Centring, Differences, Whitening

# The rows of a part, which are taken in so many runs so that neighbours stay together.
ROWS, _RUNS = 3600, 12
# Fewer clusters than this say too little of their variance.
_FEWEST_CLUSTERS = 120
# For a pilot: the rows that each coefficient needs, and the largest share that is worth taking.
_ROWS_EACH, _MOST_SHARE = 5, 0.5


def checked_rows(design: Design) -> Integers | None:
    """Rows, or whole clusters, that a working design's whitening does not link to the others."""
    structure, count = design.structure, len(design.response.y)
    if count <= ROWS or structure.previous is not None or structure.background is not None:
        return None
    if structure.cluster is None:
        return _in_runs(count, ROWS)
    return _of_clusters(structure.cluster, ROWS)


def for_pilots(design: Design) -> Design | None:
    """Of a design that is not yet whitened, so that large clusters may also be thinned."""
    structure, response, count = design.structure, design.response, len(design.response.y)
    wanted = max(ROWS, _ROWS_EACH * len(design.columns.labels) * design.predictors)
    is_linked = structure.previous is not None or structure.background is not None
    if wanted > _MOST_SHARE * count or is_linked:
        return None
    rows = None if structure.cluster is None else _of_clusters(structure.cluster, wanted)
    rows = np.arange(count) if rows is None else rows
    if len(rows) > wanted / _MOST_SHARE:
        # The multiples of the golden ratio follow no period that the rows may have.
        rows = rows[np.arange(len(rows)) * 0.6180339887498949 % 1 < wanted / len(rows)]
    part = of_rows(design, rows)
    has_every_class = len(np.unique(part.response.y)) >= max(len(response.classes), 2)
    has_events = part.response.event is None or part.response.event.any()
    return part if has_every_class and has_events else None


def of_rows(design: Design, rows: Integers) -> Design:
    """A working design's rows must be those of whole clusters."""
    part, whitening = design.of_rows(rows), design.response.whitening
    if whitening is None:
        return part
    differences, centring, cluster = (
        whitening.differences,
        whitening.centring,
        part.structure.cluster,
    )
    assert centring is not None and cluster is not None
    if differences is not None:
        differences = Differences(
            differences.own[rows], differences.lag[rows], np.arange(len(rows))
        )
    by_predictor = centring.offsets.reshape(-1, centring.cluster.max() + 1)
    offsets = by_predictor[:, np.unique(centring.cluster[rows])].ravel()
    centring = Centring(cluster, centring.left[rows], centring.right[rows], offsets)
    return replace(
        part, response=replace(part.response, whitening=Whitening(differences, centring))
    )


def _of_clusters(cluster: Integers, rows: int) -> Integers | None:
    count = int(cluster.max()) + 1
    wanted = max(count * rows // len(cluster), _FEWEST_CLUSTERS)
    if wanted >= count:
        return None
    is_taken = np.zeros(count, dtype=bool)
    is_taken[_in_runs(count, wanted)] = True
    return np.flatnonzero(is_taken[cluster])


def _in_runs(count: int, wanted: int) -> Integers:
    length = wanted // _RUNS
    starts = np.linspace(0, count - length, _RUNS).astype(np.int64)
    return np.asarray((starts[:, None] + np.arange(length)).ravel())
