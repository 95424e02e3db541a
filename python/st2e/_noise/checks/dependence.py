"""Whether rows depend on each other: as neighbours, through an identifier, or as imputations."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from itertools import compress, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from st2e._data.frame import Floats, Integers, Mask
from st2e._design.design import Design
from st2e._design.unused import looks_like_identifier
from st2e._noise.checks.residuals import Residuals, bar, normal_score
from st2e._noise.groups import Groups, standardised, whitened

# The factor by which the variance of a sum of residuals must grow for it to matter.
_HARMFUL = 1.25
_WINDOWS = (2, 6, 24, 96)
# A column marks clusters if it has so many values, or fewer if its name says so.
_FEWEST_CLUSTERS, _FEWEST_NAMED_CLUSTERS = 10, 4
# The predictors that are searched for repeated values, and those of them that are tested.
_MOST_SEARCHED, _MOST_TESTED = 40, 6
# A table with more columns is not one that holds identifiers among its predictors.
_MOST_NAMES = 200
# With fewer clusters their variance is too poorly known.
_ENOUGH_CLUSTERS = 15
_IMPUTATION = re.compile(r"\.imp|_?imputation_?|_mi_m|imp_?(num|no|id)", re.IGNORECASE)
_MOST_IMPUTATIONS = 200
_HARM = "That makes noise variables look important, and intervals too narrow."
_LASTING = (
    "The noise stays alike for longer than AR(1) errors allow, as with seasons or a slow drift. "
    f"{_HARM} Adjust for those with include, or also give long stretches of time as cluster."
)


def of_rows(
    design: Design, residuals: Residuals, curved: Collection[str]
) -> tuple[bool, str | None]:
    """Whether rows are more alike than the model says, and any caution about that."""
    if design.structure.has_sampling_units:
        # The design's variances allow for anything within a unit.
        return True, None
    shared = _shared_value(residuals, curved)
    if (curved or shared) and not (shared and shared[2]) and _are_counted_cases(residuals):
        return True, None
    if shared is not None:
        return True, _about_groups(design, *shared)
    if (times := design.structure.times) is not None:
        cluster = design.structure.cluster
        order = np.lexsort([times] if cluster is None else [times, cluster])
        are_alike = _neighbours_are_alike(residuals.pearson[:, order])
        return are_alike, _LASTING * are_alike or None
    labels = (design.columns.labels[column] for column in residuals.columns.tolist())
    # Rows look alike if they are sorted by the target, or by a column that is curved.
    response = residuals.design.response
    keys = [response.y, response.event, *compress(residuals.values, (x in curved for x in labels))]
    if not _neighbours_are_alike(residuals.pearson):
        return False, None
    if any(_is_sorted(one) for one in keys if one is not None):
        return False, None
    # Episodes that are stacked by their number are in effect sorted by their events.
    if response.event is not None and not np.array_split(response.event, 3)[0].any():
        return False, None
    return True, _about_neighbours(design)


def _about_groups(design: Design, name: str, groups: int, is_identifier: bool) -> str:
    remedy = "If they belong to one patient or centre, name its identifier as cluster."
    if is_identifier:
        remedy = f"If it marks patients, centres or other clusters, give cluster={name!r}."
    if design.structure.cluster is not None:
        remedy = (
            f"Only one column can be the cluster: adjust for {name!r} with include, as a factor, "
            "or give the coarser of the two as cluster."
        )
    return (
        f"Rows with the same {name!r} ({groups:,} values) are alike, beyond what the variables can "
        f"be shown to explain, so they are not independent. {_HARM} {remedy}"
    )


def _about_neighbours(design: Design) -> str | None:
    is_clustered = design.structure.cluster is not None
    remedies = ["If they form clusters, such as a patient's visits, name those with cluster."]
    remedies *= not is_clustered
    if design.family.is_least_squares and design.structure.sampling_weights is None:
        remedies.append(
            "If they are in time order, name the time with serial (and in include, for a trend)."
        )
    elif not is_clustered:
        remedies.append("If they are in time order, give long stretches of time as cluster.")
    if not remedies:
        return None
    return (
        "Neighbouring rows are more alike than the variables explain, so they are not independent. "
        f"{_HARM} {' '.join(remedies)}"
    )


def trend(residuals: Residuals) -> str | None:
    """The column that orders a series is no predictor, unless it is also named as one."""
    design = residuals.design
    if design.structure.times is None:
        return None
    times = standardised(design.structure.times[None])[0]
    one, times = whitened(design.response, np.vstack([np.ones_like(times), times]))
    terms = (times - one * (one @ times) / (one @ one)) * residuals.pearson[0]
    if terms.sum() ** 2 <= bar(2) ** 2 * (terms @ terms):
        return None
    name = design.structure.names["serial"]
    return (
        f"The target has a trend in {repr(name) if name else 'time'} that the model lacks, so any "
        "variable that changes with time can look important. Name the time in include as well."
    )


def few_clusters(design: Design) -> str | None:
    structure = design.structure
    if structure.cluster is None or (count := structure.cluster.max() + 1) >= _ENOUGH_CLUSTERS:
        return None
    return (
        f"There are only {count} clusters, so their variance is poorly known. A variable that "
        "differs mainly between clusters can hardly be tested: do not rely on its selection or on "
        "its interval. Those that vary within clusters are not affected."
    )


def stacked_imputations(design: Design) -> str | None:
    named = filter(_IMPUTATION.fullmatch, (*design.unused, *design.variables[:_MOST_NAMES]))
    sign = next((f"{name!r} numbers them" for name in named if _numbers_copies(design, name)), None)
    if sign is None and (copies := _copies(design)):
        sign = f"each row appears {copies} times, with few changes"
    if sign is None:
        return None
    return (
        f"These look like stacked imputations: {sign}. Each copy counts as new evidence, which "
        "makes noise variables look important. Name the column that numbers them with the "
        "keyword imputation, or give the incomplete table with missing='multiple'."
    )


def _numbers_copies(design: Design, name: str) -> bool:
    """Whether its values each mark about as many rows."""
    if name in design.unused:
        values = design.unused_values(name)
    elif name in design.columns.labels:
        values = design.columns.source(design.columns.labels.index(name))
    else:
        return False
    counts = np.sort(np.unique(values, return_counts=True)[1])
    return 2 <= len(counts) <= _MOST_IMPUTATIONS and counts[1] == counts[-1] >= 10


def _copies(design: Design) -> int | None:
    """How often each row is repeated, table after table or side by side."""
    y, columns = design.response.y, design.columns
    rows = len(y)
    for copies in (m for m in range(min(_MOST_IMPUTATIONS, rows // 15), 1, -1) if rows % m == 0):
        for own, following in (
            (np.arange(rows // copies), rows // copies),
            (np.arange(0, rows, copies), 1),
        ):
            own = own[:: max(len(own) // 200, 1)]
            if (
                y[0] != y[following]
                or (y[own] != y[own + following * np.arange(copies)[:, None]]).any()
            ):
                continue
            values = columns.matrix(
                np.arange(len(columns.labels))[:: len(columns.labels) // 50 + 1]
            )
            first, last = values[:, own], values[:, own + following * (copies - 1)]
            same = (first == last).mean(axis=1)
            by_chance = (first == np.roll(last, len(own) // 3, axis=1)).mean(axis=1)
            beyond_chance = ((same - by_chance) / (1 - by_chance + 1e-9))[by_chance < 0.9]
            # A column that changes in every copy, as a visit's number does, marks clusters. But
            # one such column may number the imputations.
            if (
                len(beyond_chance) > 1
                and np.sort(beyond_chance)[1] > 0.2
                and beyond_chance.mean() > 0.5
            ):
                return None if same.min() == 1 else copies
    return None


def _neighbours_are_alike(pearson: Floats) -> bool:
    """By the variance of moving sums, which is Newey and West's estimate."""
    centred = pearson - pearson.mean(axis=1, keepdims=True)
    totals, rows = np.cumsum(centred, axis=1), pearson.shape[1]
    windows = [length for length in _WINDOWS if 8 * length <= rows]
    for length in windows:
        sums = totals[:, length:] - totals[:, :-length]
        ratio = np.mean(sums**2) / (length * np.mean(centred**2))
        df = 3 * rows * length / ((length - 1) * (2 * length - 1)) * len(pearson)
        if ratio > _HARMFUL and normal_score(ratio, df) > bar(len(windows)):
            return True
    return False


def _is_sorted(values: Floats) -> bool:
    """Either way, and within a few groups or none."""
    steps = np.diff(values)
    exceptions = min(np.count_nonzero(steps > 0), np.count_nonzero(steps < 0))
    by_chance = np.count_nonzero(values != np.roll(values, len(values) // 2)) / 2
    return bool(steps.any() and exceptions <= max(3, by_chance / 20))


def _shared_value(residuals: Residuals, curved: Collection[str]) -> tuple[str, int, bool] | None:
    """The column whose groups differ most, by analysis of variance. Identifiers come first."""
    pearson = residuals.pearson - residuals.pearson.mean(axis=1, keepdims=True)
    rows, total, tested = pearson.shape[1], float((pearson**2).sum()), []
    for name, values, is_identifier in _repeated_columns(residuals, curved):
        groups = Groups(np.unique(values, return_inverse=True)[1].astype(np.int64))
        fewest = _FEWEST_NAMED_CLUSTERS if looks_like_identifier(name) else _FEWEST_CLUSTERS
        if groups.count < _FEWEST_NAMED_CLUSTERS or rows - groups.count < 10:
            continue
        constant = _constant_columns(residuals, groups)
        if is_identifier and not looks_like_identifier(name) and not len(constant):
            # A measurement that happens to repeat, such as a weight, has gaps between its values.
            is_code = (values % 1 == 0).all() and np.ptp(values) < 2 * groups.count
            if not is_code and groups.sizes.min() < 2:
                continue
        if not is_identifier and not _are_traits(residuals.values[constant], values, groups):
            continue
        if np.count_nonzero(residuals.in_pilot[constant]) >= max(groups.count / 4, 2):
            # So many variables can fit any differences between so few groups, and hide them.
            tested.append((is_identifier, np.inf, name, groups.count))
        elif groups.count >= fewest:
            sums, roots = groups.sums(pearson), np.sqrt(groups.sizes)
            between = float((sums**2 / groups.sizes).sum())
            df = len(pearson) * (groups.count - 1), len(pearson) * (rows - groups.count)
            within = max((total - between) / df[1], 1e-12)
            if not looks_like_identifier(name):
                # The smooth effect of a measurement such as age is not that of clusters.
                powers = np.vander(np.linspace(-1, 1, groups.count), 4) * roots[:, None]
                between = float(np.linalg.lstsq(powers, (sums / roots).T, rcond=None)[1].sum())
                df = df[0] - 3 * len(pearson), df[1]
            ratio = between / df[0] / within
            # What that does to the variance of a mean.
            size = rows / groups.count
            inflation = 1 + (groups.sizes @ groups.sizes / rows - 1) * (ratio - 1) / (
                ratio + size - 1
            )
            score = float(normal_score(ratio, *df)) * (inflation > _HARMFUL)
            tested.append((is_identifier, score, name, groups.count))
    clear = [one for one in tested if one[1] > bar(len(tested))]
    if not clear:
        return None
    is_identifier, _, name, count = max(clear)
    return name, count, is_identifier


def _constant_columns(residuals: Residuals, groups: Groups) -> Integers:
    """Those of the checked columns that do not vary within any group."""
    example = np.empty(groups.count, dtype=np.int64)
    example[groups.codes] = np.arange(len(groups.codes))
    pairs = np.flatnonzero(example[groups.codes] != np.arange(len(groups.codes)))
    pairs = pairs[:: len(pairs) // 300 + 1]
    values = residuals.values
    is_constant = (values[:, pairs] == values[:, example[groups.codes[pairs]]]).all(axis=1)
    return np.flatnonzero(is_constant & _are_own(residuals))


def _are_own(residuals: Residuals) -> Mask:
    """For each checked column, whether it is no product: those repeat wherever their parts do."""
    labels = residuals.design.columns.labels
    return np.array([":" not in labels[column] for column in residuals.columns.tolist()], bool)


def _are_traits(constant: NDArray[Any], values: NDArray[Any], groups: Groups) -> bool:
    """Whether a predictor's equal values go with those of another, which is no transform of it."""
    if len(constant) < 2 or groups.sizes.max() > len(values) / 3:
        return False
    levels = standardised(groups.sums(constant[:_MOST_SEARCHED]) / groups.sizes)[0]
    turns = np.count_nonzero(np.diff(np.sign(np.diff(levels).round(9))), axis=1)
    return bool((turns >= max(groups.count / 3, 2)).any())


def _are_counted_cases(residuals: Residuals) -> bool:
    """Whether rows that agree in one measurement agree in all, as when counts are written out."""
    values = residuals.values[:_MOST_SEARCHED]
    table = np.vstack([standardised(residuals.design.response.y[None])[0], values])
    distinct = len(np.unique((np.cos(np.arange(len(table))) @ table).round(9)))
    finest = 1 + np.count_nonzero(np.diff(np.sort(values)), axis=1).max(initial=0)
    return bool(distinct <= min(finest, 0.9 * table.shape[1]))


def _repeated_columns(
    residuals: Residuals, curved: Collection[str]
) -> Iterator[tuple[str, NDArray[Any], bool]]:
    """Each with whether it could be given as `cluster`. A predictor only shows the groups."""
    design = residuals.design
    for name in design.unused:
        yield name, design.unused_values(name), True
    labels, level = design.columns.labels, design.columns.level
    for term, column in design.first_columns(_MOST_NAMES):
        if looks_like_identifier(term.column):
            yield term.column, design.columns.source(column), True
    if design.is_copy:
        return
    searched = np.flatnonzero(np.isnan(level[residuals.columns]) & _are_own(residuals))
    searched = searched[:: len(searched) // _MOST_SEARCHED + 1]
    sample = np.sort(residuals.values[searched, :1500])
    distinct = 1 + np.count_nonzero(np.diff(sample), axis=1)
    is_repeated = (distinct >= _FEWEST_NAMED_CLUSTERS) & (distinct <= 0.9 * sample.shape[1])
    # The finest are the likeliest to mark patients.
    places = searched[is_repeated][np.argsort(-distinct[is_repeated], kind="stable")].tolist()
    named = ((labels[residuals.columns[place]], residuals.values[place], False) for place in places)
    yield from islice((one for one in named if one[0] not in curved), _MOST_TESTED)
