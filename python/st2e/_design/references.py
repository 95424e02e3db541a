"""The keyword `references`: which level of a factor the others are compared with."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from st2e._cautions import listed
from st2e._data.factors import as_factor
from st2e._data.frame import Frame
from st2e._design.terms import place_among
from st2e._errors import InputError, InputTypeError


def check_references(given: Any) -> None:
    if not (
        given is None
        or isinstance(given, Mapping)
        or (isinstance(given, str) and given == "declared")
    ):
        raise InputTypeError(
            "references must be 'declared', or map factors to levels, as in {'arm': 'placebo'}."
        )


def set_references(frame: Frame, factors: dict[int, list[str]], given: Any) -> None:
    """Put the levels in the order that is asked for, and code the rows again."""
    if given is None:
        return
    wanted = (
        _stated(frame, factors, given) if isinstance(given, Mapping) else _declared(frame, factors)
    )
    for position, first in wanted.items():
        levels, codes = factors[position], frame.numbers(position)
        order = [*dict.fromkeys([*first, *range(len(levels))])]
        factors[position] = [levels[place] for place in order]
        places = np.append(np.argsort(order), np.nan)
        frame.put([position], places[np.nan_to_num(codes, nan=-1).astype(np.intp), None])


def _stated(
    frame: Frame, factors: dict[int, list[str]], given: Mapping[Any, Any]
) -> dict[int, list[int]]:
    wanted = {}
    for name, level in given.items():
        position = frame.find(str(name), "references")
        if position not in factors:
            raise InputError(f"references has {name!r}, which is no factor among the predictors.")
        if (place := place_among(str(level), factors[position])) is None:
            raise InputError(
                f"{name!r} has no level {level!r}. It has {listed(factors[position])}."
            )
        wanted[position] = [place]
    return wanted


def _declared(frame: Frame, factors: dict[int, list[str]]) -> dict[int, list[int]]:
    wanted = {}
    for position, levels in factors.items():
        factor = as_factor(frame.others[position])
        if factor is not None and factor.declared is not None:
            places = {level: place for place, level in enumerate(levels)}
            wanted[position] = [places[one] for one in factor.declared if one in places]
    if not wanted:
        raise InputError(
            "references='declared' needs a factor whose type declares an order, which text and CSV "
            "files do not. Name the levels instead, as in references={'arm': 'placebo'}."
        )
    return wanted
