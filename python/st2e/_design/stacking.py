"""Imputations of one table, stacked: the user's own, or those that are made here."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from st2e._cautions import caution, listed
from st2e._data.frame import Floats, Frame, Integers, Mask
from st2e._data.vectors import Vector
from st2e._design import chained
from st2e._design.design import Design
from st2e._design.products import built_products, multiplied
from st2e._design.study import Study
from st2e._errors import InputError
from st2e._families import Response
from st2e._families.risk_sets import risk_sets
from st2e._lazy import pl
from st2e._memory import require_memory
from st2e._wording import counted

_IMPUTATIONS = 20
# With more strata than this, their indicators would crowd out the other predictors.
_MOST_STRATA = 20


def rows_of_each(numbers: Vector, rows: Mask | None) -> list[Mask]:
    """Those numbered 0 are the incomplete original, as mice and Stata write it."""
    numbers.refuse_rows(np.isnan(numbers.values), "every row needs the number of its imputation")
    values, sizes = np.unique(numbers.values, return_counts=True)
    is_copy = np.array(numbers.labels(values)) != "0"
    values, sizes = values[is_copy], sizes[is_copy]
    if len(values) < 2 or sizes.min() != sizes.max() or sizes[0] < 3:
        raise InputError(
            f"{numbers} must number two or more copies of one table, but it gives "
            f"{counted(len(values), 'imputation')} of {sizes.min(initial=len(numbers.values)):,} "
            f"to {sizes.max(initial=0):,} rows."
        )
    return [(numbers.values == value) & (True if rows is None else rows) for value in values]


def stacked(study: Study, filled: Design) -> Study:
    """A copy for each imputation. `filled` says which rows and columns are used."""
    frame, count = study.frame, study.roles.imputations or _IMPUTATIONS
    rows, products = filled.row_numbers, built_products(study, filled)
    used = [j for j in filled.positions.tolist() if j < len(frame.names) and j not in products]
    gaps = {j: gap for j in used if (gap := np.isnan(frame.numbers(j)[rows])).any()}
    if not gaps:
        return study
    require_memory(8 * frame.height * len(frame.names) * (count + 5), f"{count} imputations")
    shares = {study.parts.name_of(frame, j): gap.mean() for j, gap in gaps.items()}
    if empty := [name for name, share in shares.items() if share > 0.5]:
        caution(
            f"Over half of the values of {listed(empty)} are imputed. What is said of such a "
            "variable rests mostly on the model of the imputations: consider excluding it."
        )
    whole = _repeated(frame, count)
    for position, values in _imputed(study, filled, used, gaps, count).items():
        whole.put([position], values.reshape(-1, 1))
    for position, parts in products.items():
        whole.put([position], multiplied(whole, parts)[:, None])

    def tiled(vectors: list[Vector]) -> list[Vector]:
        return [replace(vector, values=np.tile(vector.values, count)) for vector in vectors]

    numbers = Vector("imputation", None, np.repeat(np.arange(1.0, count + 1), frame.height))
    by_role = {name: tiled(found) for name, found in study.by_role.items()}
    by_role["imputation"] = [numbers]
    worst = sorted(shares, key=lambda name: -shares[name])
    named = ", ".join(f"{name} ({100 * shares[name]:.2g}%)" for name in worst[:5])
    rest = f" and {len(worst) - 5:,} more" * (len(worst) > 5)
    return replace(
        study,
        frame=whole,
        targets=tiled(study.targets),
        by_role=by_role,
        imputed=f"by chained equations, for the gaps in {named}{rest}",
    )


def _imputed(
    study: Study, filled: Design, used: list[int], gaps: dict[int, Mask], count: int
) -> dict[int, Floats]:
    """By position, a row of values for each imputation."""
    frame, parts, rows = study.frame, study.parts, filled.row_numbers
    coded = [_coded(frame.numbers(j)[rows], j in study.factors) for j in used]
    owner = np.repeat(used, [len(one) for one in coded])
    # Columns from one source, such as a spline's, must copy the same row.
    together: dict[tuple[object, ...], list[int]] = {}
    for j, gap in gaps.items():
        source = frame.sources.get(j, [int(parts.leader[j])])
        together.setdefault((*source, gap.tobytes()), []).append(j)
    draws = chained.donors(
        np.vstack(coded),
        [np.flatnonzero(np.isin(owner, some)) for some in together.values()],
        np.flatnonzero(np.isin(owner, filled.positions[: filled.forced_terms])),
        _target(filled),
        _design(filled),
        filled.structure.cluster,
        count,
    )
    imputed = {j: np.tile(frame.numbers(j), (count, 1)) for j in gaps}
    for copy, sources in enumerate(draws):
        for some, donor in zip(together.values(), sources, strict=True):
            for j in some:
                imputed[j][copy, rows] = imputed[j][copy, rows[donor]]
    return imputed


def _coded(values: Floats, is_factor: bool) -> Floats:
    if not is_factor:
        return values[None]
    return np.where(np.isnan(values), np.nan, _indicators(values))


def _indicators(values: Floats | Integers) -> Floats:
    return np.asarray(values == np.unique(values[~np.isnan(values)])[1:, None], dtype=np.float64)


def _target(design: Design) -> Floats:
    """What stands for it in each regression, a row for each."""
    response = design.response
    if response.event is not None:
        # White and Royston (2009) advise the first two. Strong effects are linear in the logarithm.
        hazard = _nelson_aalen(response)
        logs = np.log(hazard + 1 / len(hazard))
        found = [response.event, hazard, logs, response.event * logs]
    elif response.classes:
        found = [*_indicators(response.y)]
    else:
        is_count = design.family.name in ("poisson", "negbinomial")
        found = [response.y, *([np.log1p(response.y)] if is_count else [])]
    return np.array(found)


def _design(design: Design) -> Floats:
    """The same for the offset, the weights and the strata."""
    response, structure = design.response, design.structure
    found = [] if response.offset is None else [response.offset]
    found += [np.log(w) for w in (response.weights, structure.sampling_weights) if w is not None]
    for strata in (response.strata, structure.strata):
        found += [] if strata is None or strata.max() >= _MOST_STRATA else [*_indicators(strata)]
    return np.array(found).reshape(-1, len(response.y))


def _nelson_aalen(response: Response) -> Floats:
    hazard = np.zeros(len(response.y))
    for rows, sets in risk_sets(response):
        hazard[rows] = sets.exposure(np.ones(len(rows)))
    return hazard


def _repeated(frame: Frame, count: int) -> Frame:
    whole, numeric = frame.copy(), np.flatnonzero(frame.block >= 0)
    whole.height, whole.blocks = count * frame.height, []
    whole.put(numeric, np.tile([frame.numbers(j) for j in numeric.tolist()], count).T)
    whole.others = {j: pl.concat([column] * count) for j, column in frame.others.items()}
    return whole
