"""Interactions that came as columns of their own, as R's do, and are named in `requires`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice, product
from typing import TYPE_CHECKING

import numpy as np

from st2e._data.frame import Floats, Frame
from st2e._design.design import Design
from st2e._design.marginality import stated_needs, variables_of
from st2e._design.terms import Numeric

if TYPE_CHECKING:
    from st2e._design.study import Study

# A position in the study's frame, and for a factor the code of one level.
Part = tuple[int, int | None]
_MOST_TRIED = 200


def built_products(study: Study, design: Design) -> dict[int, tuple[Part, ...]]:
    """By position: each column that is the product of one column of each of its main effects."""
    if study.offer is not None or not study.roles.requires:
        return {}
    frame, found, variables = study.frame, {}, variables_of(design)
    needs = stated_needs(variables, frame, study.roles)

    def roots(name: str) -> Iterator[str]:
        for parent in needs.get(name, ()):
            yield from roots(parent) if needs.get(parent) else [parent]

    def positions(name: str) -> list[int]:
        return [j for j in variables[name].values() if j < len(frame.names)]

    for name in needs:
        mains = [positions(root) for root in dict.fromkeys(roots(name))]
        for term, position in variables[name].items() if len(mains) > 1 else ():
            if type(term) is Numeric and (parts := _parts(study, frame.numbers(position), mains)):
                found[position] = parts
    return found


def multiplied(frame: Frame, parts: Sequence[Part]) -> Floats:
    """NaN where a part is missing."""
    values = np.ones(frame.height)
    for position, code in parts:
        column = frame.numbers(position)
        values = values * (column if code is None else (column == code) + 0 * column)
    return values


def _parts(study: Study, values: Floats, mains: list[list[int]]) -> tuple[Part, ...] | None:
    # R fills a product's gaps with means, so only complete rows can tell.
    complete = values + 0 * sum(study.frame.numbers(j) for main in mains for j in main)
    row = int(np.nan_to_num(np.abs(complete)).argmax())
    # Where the product is not 0, each factor is at the level that it is for.
    candidates = [
        [
            (j, int(np.nan_to_num(study.frame.numbers(j)[row])) if j in study.factors else None)
            for j in main
        ]
        for main in mains
    ]
    for parts in islice(product(*candidates), _MOST_TRIED):
        made = multiplied(study.frame, parts)
        known = ~np.isnan(made + values)
        if known.any() and np.allclose(made[known], values[known], rtol=1e-6, atol=0):
            return parts
    return None
