"""The columns of a formula's interactions: products of those of their main effects."""

from __future__ import annotations

import math
from itertools import product

import numpy as np

from st2e._data.factors import MAX_LEVELS
from st2e._data.frame import Frame, Mask
from st2e._design.formula_terms import Offer
from st2e._design.marginality import Variables
from st2e._design.terms import Categorical, Product, Term
from st2e._errors import InputError
from st2e._formula.syntax import quote
from st2e._memory import require_memory

# A column of a main effect: its name within an interaction, and how `Product` refers to it.
_Part = tuple[str, tuple[str, int | None]]


def with_interactions(main: Variables, offer: Offer, frame: Frame, kept: Mask) -> Variables:
    """All that is offered, in order, but for terms whose column could not be used."""
    crossed = {k: v for k, v in offer.main_effects.items() if all(name in main for name in v)}
    involved = {name for names in crossed.values() for name in names}
    computed = {one.expression for one in offer.computed}
    parts = {name: _parts(name, list(main[name]), name in computed) for name in involved}
    widths = {name: math.prod(len(parts[one]) for one in crossed[name]) for name in crossed}
    for name, width in widths.items():
        if width > MAX_LEVELS:
            raise InputError(
                f"The interaction {name!r} has {width:,} columns, past the limit of "
                f"{MAX_LEVELS:,}. Merge some levels, or leave it out."
            )
    # They are held twice for a moment: as they are, and less their fit on their margins.
    require_memory(16 * frame.height * sum(widths.values()), "the columns of the interactions")
    terms = []
    for name, effects in crossed.items():
        # The first main effect varies fastest, as in R.
        for backwards in product(*(parts[one] for one in reversed(effects))):
            labels, references = zip(*reversed(backwards), strict=True)
            terms.append(Product(":".join(labels), name, references))
    places = {term.column: j for name in involved for term, j in main[name].items()}
    values = np.empty((len(terms), frame.height))
    for column, term in zip(values, terms, strict=True):
        column[:] = term.compute(lambda name: frame.numbers(places[name]))
        if not np.isfinite(column[kept]).all():
            raise InputError(f"The interaction {term.variable!r} overflows. Rescale its columns.")
    sources = ([places[column] for column, _ in term.parts] for term in terms)
    positions = frame.append([term.column for term in terms], sources)
    frame.put(positions, values.T)
    variables = {
        name: main.get(name, {}) for name in offer.names if name in main or name in crossed
    }
    for term, position in zip(terms, positions, strict=True):
        variables[term.variable][term] = position
    return variables


def _parts(name: str, terms: list[Term], is_computed: bool) -> list[_Part]:
    spelled = name if is_computed else quote(name)
    parts: list[_Part] = []
    for term in terms:
        first = 1 if isinstance(term, Categorical) else None
        for place, label in enumerate(term.labels):
            level = None if first is None else first + place
            parts.append((spelled + label.removeprefix(name), (term.column, level)))
    return parts
