"""How the rows were collected: in clusters, in time order, or with unequal chances."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from st2e._cautions import caution
from st2e._data.factors import number_in
from st2e._data.frame import Floats, Integers, Mask
from st2e._data.vectors import Vector
from st2e._design.background import Background
from st2e._errors import InputError
from st2e._families import FAMILIES, Response
from st2e._wording import counted

_FEWEST_CLUSTERS = 3
# Text that is in time order when it is in alphabetical order, as 2021-03 and 2021Q4 are.
_YEAR_FIRST = re.compile(r"[12]\d{3}\D")


@dataclass(frozen=True)
class Structure:
    """For the kept rows. Codes count from 0 in order of appearance, so labels change nothing."""

    cluster: Integers | None = None
    # The row before each in its series, or itself for the first.
    previous: Integers | None = None
    # With a mean of 1.
    sampling_weights: Floats | None = None
    # Those of the sampling.
    strata: Integers | None = None
    # For each keyword that was given, its column; None for a vector.
    names: dict[str, str | None] = field(default_factory=dict)
    # What `previous` was made from.
    times: Floats | None = None
    background: Background | None = None

    @property
    def is_declared(self) -> bool:
        return self.background is not None or any(vector is not None for vector in self._vectors)

    @property
    def has_sampling_units(self) -> bool:
        """Then the clusters have no random intercepts."""
        return self.cluster is not None and self.sampling_weights is not None

    def in_fingerprint(self, of_the_rest: str) -> str:
        if not self.is_declared:
            return of_the_rest
        hashed = hashlib.blake2b(of_the_rest.encode(), digest_size=16)
        for vector in self._vectors:
            hashed.update(b"-" if vector is None else b"+" + vector.astype("<f8").tobytes())
        if self.background is not None:
            kinship = self.background.given()
            hashed.update(b"all" if kinship is None else kinship.astype("<f8").tobytes())
        return hashed.hexdigest()

    def with_background(self, background: Background, response: Response) -> Structure:
        if not FAMILIES[response.family].is_least_squares:
            raise InputError(
                f"background is for the gaussian family, and this target's is {response.family}. "
                "Give families or batches as cluster, or include principal components. A target of "
                "0 and 1 can also be fitted with family='gaussian'."
            )
        if self.names:
            remedy = "Give one of them."
            if list(self.names) == ["cluster"]:
                remedy = "Give one of them, or a kinship matrix that holds the clusters too."
            raise InputError(f"background cannot be used with {next(iter(self.names))}. {remedy}")
        return replace(self, background=background)

    def of_rows(self, rows: Integers) -> Structure:
        """For rows that are in no series. The codes keep their order, and close up."""
        assert self.previous is None
        cluster, strata = (
            None if codes is None else np.unique(codes[rows], return_inverse=True)[1]
            for codes in (self.cluster, self.strata)
        )
        weights = None if self.sampling_weights is None else self.sampling_weights[rows]
        return replace(self, cluster=cluster, sampling_weights=weights, strata=strata)

    @property
    def _vectors(self) -> tuple[np.ndarray | None, ...]:
        return self.cluster, self.previous, self.sampling_weights, self.strata


def read_structure(
    by_role: Mapping[str, list[Vector]], kept: Mask, response: Response
) -> Structure:
    given = {k: by_role[k][0] for k in ("cluster", "serial", "sampling_weights") if by_role[k]}
    family, weights, strata, cluster = FAMILIES[response.family], None, None, None
    if "serial" in given and not family.is_least_squares:
        raise InputError(
            f"serial is for the gaussian family, and this target's is {family.name}. Give each "
            "series, or each long stretch of time, as a cluster instead."
        )
    if "sampling_weights" in given:
        if "serial" in given:
            raise InputError("serial cannot be used with sampling_weights. Give cluster instead.")
        weights = given["sampling_weights"].values[kept]
        weights = weights / weights.max()
        # Rounded, so that their scale does not show even in the last digits.
        weights = np.maximum(weights / weights.mean(), 1e-12).astype(np.float32).astype(np.float64)
        if by_role["strata"] and not family.is_survival:
            strata = _codes(by_role["strata"], kept)
    if "cluster" in given:
        # Surveys often number their units afresh in each stratum.
        cluster = _codes([given["cluster"], *by_role["strata"] * (strata is not None)], kept)
    previous = _previous(given["serial"], kept, cluster) if "serial" in given else None
    times = given["serial"].values[kept] if "serial" in given else None
    names = {keyword: vector.name for keyword, vector in given.items()}
    structure = Structure(cluster, previous, weights, strata, names, times)
    return (
        structure
        if cluster is None
        else _with_usable_clusters(structure, given["cluster"], response)
    )


def _with_usable_clusters(structure: Structure, vector: Vector, response: Response) -> Structure:
    cluster = structure.cluster
    assert cluster is not None
    sizes, first = np.bincount(cluster), np.unique(cluster, return_index=True)[1]
    if len(sizes) < _FEWEST_CLUSTERS:
        raise InputError(
            f"{vector} has only {counted(len(sizes), 'value')} on the rows used, and at least "
            f"{_FEWEST_CLUSTERS} are needed. Adjust for it with include instead."
        )
    if sizes.max() == 1:
        if structure.previous is not None:
            raise InputError(f"{vector} is different in every row, so no series has two rows.")
        if structure.sampling_weights is None:
            caution(f"{vector} is different in every row, so the rows are taken as independent.")
        return replace(structure, cluster=None)
    outcomes = (one for one in (response.y, response.event) if one is not None)
    if any((one != one[first][cluster]).any() for one in outcomes) or response.offset is not None:
        return structure
    if structure.sampling_weights is not None:
        return structure
    caution(
        f"The target never varies within a cluster{f' of {vector.name!r}' * bool(vector.name)}, so "
        "there is no random intercept to estimate. Each cluster counts once, and shares that "
        "weight among its rows. It may be better to keep one row for each, such as its first."
    )
    weights = len(cluster) / (len(sizes) * sizes[cluster])
    return replace(structure, previous=None, times=None, sampling_weights=weights)


def _codes(vectors: list[Vector], kept: Mask) -> Integers:
    codes = np.zeros(np.count_nonzero(kept), dtype=np.int64)
    for vector in vectors:
        values, own = np.unique(vector.values[kept], return_inverse=True)
        _, first, codes = np.unique(codes * len(values) + own, True, True)
    return np.argsort(np.argsort(first))[codes].astype(np.int64)


def _previous(vector: Vector, kept: Mask, cluster: Integers | None) -> Integers:
    levels = [] if vector.has_declared_levels else vector.levels or []
    are_dates = len(set(map(len, levels))) == 1 and all(map(_YEAR_FIRST.match, levels))
    if not are_dates and np.isnan([number_in(label) for label in levels]).any():
        raise InputError(
            f"{vector} holds text such as {levels[0]!r}, whose order in time is not plain. "
            "Convert it to numbers or to dates."
        )
    times = vector.values[kept]
    series = np.zeros(len(times), dtype=np.int64) if cluster is None else cluster
    order = np.lexsort((times, series))
    follows = np.diff(series[order]) == 0
    if (tied := np.flatnonzero(follows & (np.diff(times[order]) == 0))).size:
        first, second = np.flatnonzero(kept)[order[tied[0] : tied[0] + 2]] + 1
        remedy = "If the rows are several series, name those with cluster."
        if cluster is not None:
            remedy = "They are in one cluster, so give each a time of its own, or keep one."
        raise InputError(f"{vector} is the same in rows {first} and {second}. {remedy}")
    previous = np.arange(len(times))
    previous[order[1:][follows]] = order[:-1][follows]
    return previous
