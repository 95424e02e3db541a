"""The curved part of a numeric variable: a further variable, which needs the straight part."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from st2e._cautions import listed
from st2e._data.frame import Floats, Integers
from st2e._design.columns import term_widths
from st2e._design.design import Design
from st2e._design.terms import Curve, Numeric, Term
from st2e._errors import InputError
from st2e._memory import require_memory

T = TypeVar("T")

# Harrell's quantiles for the five knots of a restricted cubic spline.
_QUANTILES = (0.05, 0.275, 0.5, 0.725, 0.95)


def curve_name(variable: str) -> str:
    return f"curve({variable})"


def straight_columns(design: Design, among: Integers) -> Integers:
    """Those of these columns that are a numeric variable's own, and have no curved part."""
    terms = design.encoder.terms
    places = np.repeat(np.arange(len(terms)), term_widths(terms))[among].tolist()

    def is_straight(place: int) -> bool:
        term, following = terms[place], terms[place + 1 : place + 3]
        has_curve = any(isinstance(one, Curve) and one.of == term.column for one in following)
        return type(term) is Numeric and term.column == term.variable and not has_curve

    return among[np.flatnonzero(list(map(is_straight, places)))]


def with_curves(design: Design, names: Collection[str] | None) -> Design:
    """For these variables, or for all that can bend. An included variable's curve is included."""
    columns = design.columns
    straight = straight_columns(design, np.arange(len(columns.labels))).tolist()
    wanted = {columns.labels[c]: c for c in straight if names is None or columns.labels[c] in names}
    require_memory(16 * design.rows_given * len(wanted) * len(_QUANTILES), "the curves")
    curves = {name: _terms(name, columns.source(column)) for name, column in wanted.items()}
    curves = {name: terms for name, terms in curves.items() if terms}
    if refused := [name for name in names or () if name not in curves]:
        raise InputError(
            f"curves has {listed(refused)}, but only a variable of the model that is one column of "
            "numbers, with three values or more, can bend."
        )
    if taken := set(map(curve_name, curves)).intersection(design.variables):
        raise InputError(f"The curve {min(taken)!r} has the name of a column. Rename that.")
    return _with_variables(_with_terms(design, curves, wanted), curves) if curves else design


def _with_terms(design: Design, curves: dict[str, list[Curve]], straight: dict[str, int]) -> Design:
    """Each variable's curve follows its last term."""
    columns, encoder = design.columns, design.fitted_encoder()
    last = {t.variable: place for place, t in enumerate(encoder.terms) if t.variable in curves}
    added = [term for name in last for term in curves[name]]
    behind = np.array([last[term.of] for term in added])
    places = np.cumsum(term_widths(encoder.terms))[behind]
    block = np.zeros((design.rows_given, len(added)), order="F")
    rows = slice(None) if columns.rows is None else columns.rows
    for place, term in enumerate(added):
        block[rows, place] = term.of_values(columns.source(straight[term.of]))
    columns = replace(
        columns,
        blocks=[*columns.blocks, block],
        block=np.insert(columns.block, places, len(columns.blocks)),
        index=np.insert(columns.index, places, np.arange(len(added))),
        level=np.insert(columns.level, places, np.nan),
        fill=np.insert(columns.fill, places, np.nan),
        forced=columns.forced + sum(term.of in design.included for term in added),
        labels=_inserted(columns.labels, places, [term.column for term in added]),
    )
    terms: list[Term] = _inserted(encoder.terms, behind + 1, added)
    fills = encoder.fills and _inserted(encoder.fills, behind + 1, [0.0] * len(added))
    return replace(
        design,
        columns=columns,
        encoder=replace(encoder, terms=terms, fills=fills),
        positions=np.insert(design.positions, behind + 1, design.positions[behind]),
    )


def _with_variables(design: Design, curves: dict[str, list[Curve]]) -> Design:
    """Each searched variable's curve becomes the next variable, and needs it."""
    columns, searched = design.columns, design.searched_names
    bent = np.flatnonzero([name in curves for name in searched])
    if not len(bent):
        return design
    is_curve = np.insert(np.zeros(len(searched), dtype=bool), bent + 1, True)
    moved = np.flatnonzero(~is_curve).tolist()
    parents = [[moved[one] for one in own] for own in columns.parents or [[]] * len(moved)]
    columns = replace(
        columns,
        widths=np.insert(columns.widths, bent + 1, [len(curves[searched[j]]) for j in bent]),
        parents=_inserted(parents, bent + 1, [[moved[j]] for j in bent]),
    )
    places = np.flatnonzero(design.searched)[bent] + 1
    return replace(
        design,
        columns=columns,
        variables=_inserted(design.variables, places, [curve_name(searched[j]) for j in bent]),
        searched=np.insert(design.searched, places, True),
        curves=tuple(np.flatnonzero(is_curve).tolist()),
    )


def _inserted(values: Sequence[T], places: Integers, new: Sequence[T]) -> list[T]:
    """As `np.insert`."""
    joined, count = [*values, *new], len(values)
    order = np.insert(np.arange(count), places, count + np.arange(len(new)))
    return [joined[place] for place in order.tolist()]


def _terms(name: str, values: Floats) -> list[Curve]:
    """A column for each knot beyond two, less its least-squares line."""
    knots = np.unique(np.quantile(values, _QUANTILES, method="inverted_cdf"))
    if len(knots) < len(_QUANTILES):
        # Ties have taken some, so the distinct values place them.
        knots = np.unique(np.quantile(np.unique(values), _QUANTILES, method="inverted_cdf"))
    terms, position = [], (values - knots[0]) / (knots[-1] - knots[0])
    centred = position - position.mean()
    for place in range(len(knots) - 2):
        own = (float(knots[place]), float(knots[-2]), float(knots[-1]))
        term = Curve(f"{curve_name(name)}{place + 1}", name, name, float(knots[0]), own, (0.0, 0.0))
        spline = term.of_values(values)
        slope = float(centred @ spline / (centred @ centred))
        # Coarse, so that every machine makes the same columns.
        line = (round(float(spline.mean() - slope * position.mean()), 9), round(slope, 9))
        terms.append(Curve(term.column, name, name, term.origin, own, line))
    return terms
