"""Taking the profile of a model's data."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from st2e._cautions import hushed
from st2e._data.frame import Floats, Frame, Integers
from st2e._design.columns import term_spans
from st2e._design.computed import compute_again
from st2e._design.design import Design
from st2e._design.products import built_products
from st2e._design.terms import Absent, Categorical, Curve, Numeric, Product, Term
from st2e._errors import InputError
from st2e._refit.survival import estimate_baseline
from st2e._result.profile import PERCENTILES, Input, Profile

if TYPE_CHECKING:
    from st2e._design.study import Study

# Means and percentiles are taken on so many rows, or fewer if that would be over so many values.
_MOST_ROWS, _FEWEST_ROWS, _MOST_CELLS = 10_000, 500, 2_000_000
# Beyond the included ones: the variables that get a curve, and the columns that get a covariance.
DETAILED_VARIABLES, _DETAILED_COLUMNS = 60, 200
# A curve has about so many points, from the first to the last of these percentiles.
_POINTS, _ENDS = 40, (1, 99)
_STEPS, _PERCENTS = np.linspace(0, 1, _POINTS), (np.array(PERCENTILES), np.array(_ENDS))


def take_profile(model: Design, best: Sequence[str], slopes: Floats, frailty: float) -> Profile:
    """`best` has the model's searched variables, in order. `slopes` are those of its columns."""
    terms, count = model.encoder.terms, len(model.response.y)
    most = min(_MOST_ROWS, max(_FEWEST_ROWS, _MOST_CELLS // (len(model.columns.labels) + 1)))
    sample = np.linspace(0, count - 1, most).astype(np.int64) if count > most else np.arange(count)
    rows, spans = model.row_numbers[sample], term_spans(terms)
    columns = model.columns if count <= most else replace(model.columns, rows=rows)
    matrix = model.encoder.columns_as_written(columns.matrix())
    means = (matrix / len(rows)).sum(axis=1)

    rank = {name: place for place, name in enumerate(best)}
    likely = sorted(terms, key=lambda term: rank.get(term.variable, -1))
    likely = [term for term in likely if rank.get(term.variable, -1) < DETAILED_VARIABLES]
    detailed, places = _within_limit(likely, spans)
    centred = matrix[places] - means[places, None]
    units = np.maximum(np.abs(centred).max(axis=1, initial=0), 1e-300)
    scaled = centred / units[:, None]

    products = _products(model)
    readers = _readers(model, [term for term in likely if term.column not in products])
    inputs = {
        name: _input(
            model, name, some, rows, {t.column: matrix[_slice(spans[t.column])] for t in some}
        )
        for name, some in readers.items()
    }
    baseline = None
    if model.family.is_survival:
        written = np.nan_to_num(model.encoder.as_written(slopes))[places]
        baseline = estimate_baseline(
            model, np.nan_to_num(slopes), frailty, sample, centred, written
        )
    return Profile(
        {column: means[span].tolist() for column, span in spans.items()},
        detailed,
        units,
        scaled @ scaled.T / len(rows),
        inputs,
        products,
        _bases(model, products),
        baseline,
    )


def _slice(span: range) -> slice:
    return slice(span.start, span.stop)


def frailty_of(design: Design, noise: dict[str, float]) -> float:
    """A survey's estimates are those of the population already."""
    return noise.get("cluster_variance", 0.0) * (design.structure.sampling_weights is None)


def _within_limit(terms: list[Term], spans: dict[str, range]) -> tuple[list[str], list[int]]:
    columns: list[str] = []
    places: list[int] = []
    for term in terms:
        if len(places) + len(spans[term.column]) <= _DETAILED_COLUMNS:
            columns.append(term.column)
            places += spans[term.column]
    return columns, places


def _products(model: Design) -> dict[str, list[tuple[str, int | None]]]:
    study: Study = model.study
    found = {t.column: list(t.parts) for t in model.encoder.terms if isinstance(t, Product)}
    if not study.roles.requires:
        return found
    at = dict(zip(model.positions.tolist()[::-1], model.encoder.terms[::-1], strict=True))

    def part(position: int, code: int | None) -> tuple[str, int | None]:
        term = at[position]
        if code is None or not isinstance(term, Categorical):
            return term.column, None
        return term.column, term.levels.index(study.factors[position][code])

    built = built_products(study, model)
    return found | {at[j].column: [part(*one) for one in parts] for j, parts in built.items()}


def _readers(model: Design, terms: list[Term]) -> dict[str, list[Term]]:
    """For each of the user's columns, those of these main effects that read it."""
    study: Study = model.study
    positions = dict(
        zip((t.column for t in model.encoder.terms), model.positions.tolist(), strict=True)
    )
    readers: dict[str, list[Term]] = {}
    for term in terms:
        own = term.of if isinstance(term, Curve | Absent) else term.column
        for name in _sources(study, own, positions.get(own)):
            readers.setdefault(name, []).append(term)
    return readers


def _sources(study: Study, column: str, position: int | None) -> list[str]:
    if column in study.computed_from:
        return study.computed_from[column]
    sources = study.frame.sources.get(-1 if position is None else position)
    return [column] if sources is None else [study.frame.names[j] for j in sources]


def _input(
    model: Design, name: str, terms: list[Term], rows: Integers, columns: dict[str, Floats]
) -> Input:
    """A term of one column is read from the rows that have the wanted values."""
    study: Study = model.study
    frame, first = study.frame, terms[0]
    given, position = study.raw_columns.get(name), frame.positions.get(name, -1)
    if given is None and position >= 0 and position not in frame.others:
        given = frame.numbers(position)
    if isinstance(first, Categorical) and len(terms) == 1:
        count = len(first.levels)
        if count <= _DETAILED_COLUMNS:
            indicators = {first.column: np.eye(count)[1:].tolist()}
            return Input([*map(float, range(count))], list(first.levels), [], indicators)
        given = None
    values = columns[name][0] if given is None and len(columns.get(name, ())) == 1 else None
    values = values if given is None else given[rows]
    if values is None or np.isnan(values).all():
        return Input([], [], [], {})
    if len(terms) == 1 and type(first) is Numeric and first.column == name:
        ordered = np.sort(values)
        places, marks = _grid(ordered)
        return Input(ordered[places].tolist(), [], marks, {name: [ordered[places].tolist()]})
    order = np.argsort(values)
    places, marks = _grid(values[order])
    chosen = order[places]
    found = {column: matrix[:, chosen].tolist() for column, matrix in columns.items()}
    owners = {t.column: t.of if isinstance(t, Curve | Absent) else t.column for t in terms}
    joint = [
        c for c, own in owners.items() if len(_sources(study, own, frame.positions.get(own))) > 1
    ]
    try:
        found |= dict(_evaluated(model, joint, name, values[chosen]))
    except InputError:
        found = {}
    return Input(values[chosen].tolist(), [], marks, found)


def _grid(ordered: Floats) -> tuple[Integers, list[int]]:
    """Places whose values are about evenly spaced, and where the percentiles are among them."""
    if np.isnan(ordered[-1]):
        ordered = ordered[~np.isnan(ordered)]
    marked, (low, high) = (ordered[percents * len(ordered) // 100] for percents in _PERCENTS)
    if np.count_nonzero(is_new := ordered[1:] != ordered[:-1]) < _POINTS:
        places = np.concatenate([[0], is_new.nonzero()[0] + 1])
    else:
        wanted = np.concatenate([low * (1 - _STEPS) + high * _STEPS, marked]).clip(low, high)
        places = np.array(sorted(set(ordered.searchsorted(wanted).tolist())))
    return places, ordered[places].searchsorted(marked).tolist()


def _evaluated(
    model: Design, columns: list[str], name: str, values: Floats
) -> Iterator[tuple[str, list[list[float]]]]:
    """Terms such as log(a / b), with the other columns at their medians."""
    frame: Frame = model.study.frame
    for column in columns:
        sources = frame.sources.get(frame.positions.get(column, -1))
        if sources is None or any(j in frame.others for j in (*sources, frame.positions[column])):
            raise InputError("It cannot be computed here.")
        own = Frame([frame.names[j] for j in sources], len(values))
        for place, j in enumerate(sources):
            held = np.full(len(values), np.nanmedian(frame.numbers(j)[model.row_numbers]))
            own.put([place], (values if frame.names[j] == name else held)[:, None])
        with hushed():
            compute_again(model.encoder.computed, {column}, own)
        yield column, [own.numbers(own.positions[column]).tolist()]


def _bases(model: Design, products: dict[str, list[tuple[str, int | None]]]) -> list[str]:
    study: Study = model.study
    bases = {column for one in study.computed if len(one.columns) > 1 for column in one.columns}
    bases |= {
        *study.basis_columns,
        *(t.column for t in model.encoder.terms if isinstance(t, Curve)),
    }
    bases |= {column for column, parts in products.items() if any(p in bases for p, _ in parts)}
    return [term.column for term in model.encoder.terms if term.column in bases]
