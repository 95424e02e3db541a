"""The user's prior weights, from a vector, a dict or a file to a weight for each variable."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from st2e._cautions import caution, hushed, listed
from st2e._data.frame import Floats
from st2e._design.design import Design
from st2e._errors import InputError, InputTypeError
from st2e._lazy import pl
from st2e._row_roles import VECTOR
from st2e._tables.names import Wanted

if TYPE_CHECKING:
    from st2e._files import Table

_FORMS = "a number for each variable, a dict such as {'age': 5}, or a file of names and weights"


@dataclass(frozen=True)
class PriorWeights:
    values: Floats
    # None if the values are in the order of the variables.
    names: list[str] | None
    # What the record's keywords show.
    keyword: Any
    # A file may serve many analyses, so a name in it need not be a variable of this one.
    has_spare_names: bool = False


def read_prior_weights(given: Any) -> PriorWeights:
    if isinstance(given, PriorWeights):
        return given
    if isinstance(given, str | os.PathLike):
        return _from_file(os.fsdecode(given))
    if isinstance(given, Mapping):
        weights = _checked(list(given.values()), list(map(str, given)))
        as_given = dict(zip(map(str, given), weights.values.tolist(), strict=True))
        return replace(weights, keyword=as_given)
    if len(getattr(given, "columns", ())) == 2:
        names, values = (given[name] for name in given.columns)
        return _checked(values, list(map(str, names)))
    # A pandas Series may be labelled with the names.
    index = list(given.index) if hasattr(given, "iloc") else []
    return _checked(given, index if index and all(isinstance(n, str) for n in index) else None)


def with_prior_weights(design: Design, weights: PriorWeights) -> Design:
    names = weights.names
    if names is None:
        names = _names_in_order(design, len(weights.values))
    given = dict(zip(names, weights.values.tolist(), strict=True))
    known, searched = {*design.variables, *design.included}, design.searched_names
    if unnamed := [name for name in searched if name not in given]:
        _check_names(design, weights, [name for name in given if name not in known], unnamed)
    if not any(given.get(name, 1.0) for name in searched):
        raise InputError("prior_weights is 0 for every variable. At least one must be above 0.")
    return replace(design, prior_weights={k: v for k, v in given.items() if k in known})


def _checked(given: Any, names: list[str] | None) -> PriorWeights:
    try:
        values = np.asarray(given)
        if values.dtype.kind not in "biufO" or values.ndim != 1:
            raise TypeError
        values = values.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputTypeError(f"prior_weights must be {_FORMS}.") from None
    if (wrong := np.flatnonzero(~(np.isfinite(values) & (values >= 0)))).size:
        first = int(wrong[0])
        which = f"weight {first + 1}" if names is None else f"that of {names[first]!r}"
        value = "missing" if np.isnan(values[first]) else f"{values[first]:g}"
        raise InputError(
            f"prior_weights must be finite and not negative, but {which} is {value}. They are "
            "odds, up to a common factor, and not their logarithms."
        )
    if repeated := [name for name, count in Counter(names or ()).items() if count > 1]:
        raise InputError(f"prior_weights has {listed(repeated)} more than once. Keep one of each.")
    return PriorWeights(values, names, VECTOR)


def _from_file(path: str) -> PriorWeights:
    table = _table(path)
    columns = table.frame.get_columns()
    if table.matrix is not None:
        columns = [pl.Series(column) for column in table.matrix.values.T[:3]]
    if len(columns) == 3 and _are_row_numbers(columns[0]):
        del columns[0]
    numbers = [column for column in columns if column.dtype.is_numeric()]
    if len(numbers) == 1 < len(columns):
        columns = [next(column for column in columns if not column.dtype.is_numeric()), *numbers]
    if len(columns) > 2 or not columns[-1].dtype.is_numeric():
        raise InputError(
            f"The prior_weights in {path!r} must have the variables' names, and one column of "
            f"numbers. It has {listed((f'{c.name} ({c.dtype})' for c in columns), 5)}."
        )
    names = None
    if len(columns) == 2:
        labels = table.texts.get(columns[0].name, columns[0]).cast(pl.String)
        names = labels.fill_null("").str.strip_chars().to_list()
    weights = _checked(columns[-1].cast(pl.Float64).to_numpy(), names)
    return replace(weights, keyword=path, has_spare_names=True)


def _table(path: str) -> Table:
    """The header is optional, and what R writes as row names may be the variables' names."""
    # Showing a saved result must not load the readers.
    from st2e._files import ReadOptions, read_source

    failures = []
    for header, row_names in ((None, False), (False, False), (None, None)):
        options = ReadOptions(header=header, row_names=row_names).with_codes(Wanted(None))
        try:
            with hushed():
                return read_source(path, options)
        except InputError as error:
            failures.append(error)
    raise InputError(f"prior_weights must be {_FORMS}. {failures[-1]}")


def _are_row_numbers(column: pl.Series) -> bool:
    return column.dtype.is_numeric() and bool((column.cast(pl.Float64).diff() == 1).all())


def _names_in_order(design: Design, count: int) -> list[str]:
    """A vector is for the candidates' columns, for all the predictors, or for the variables."""
    study, orders = design.study, []
    if study is not None and study.offer is None:
        is_free = np.ones(len(study.frame.names), dtype=bool)
        is_free[[one.position for one in study.vectors if one.position is not None]] = False
        for some in (study.parts.predictor & ~study.parts.forced, is_free):
            names = study.frame.names_at(np.flatnonzero(some))
            orders += [names] * set(design.variables).issubset(names)
    for names in (*orders, design.variables):
        if len(names) == count:
            return names
    raise InputError(
        f"prior_weights has {count:,} values, but there are {len(design.variables):,} variables: "
        f"{listed(design.variables, 5)}. Give one for each, in that order, or give them by name."
    )


def _check_names(
    design: Design, weights: PriorWeights, spare: list[str], unnamed: list[str]
) -> None:
    """Some variables have no weight, so a name that is none of theirs may be misspelt."""
    searched = len(design.columns.widths)
    if design.study is not None:
        # An excluded column may keep its weight, but one in a group would lose it unnoticed.
        frame, parts = design.study.frame, design.study.parts
        left_out = set(frame.names_at(np.flatnonzero(~parts.predictor)))
        spare = [name for name in spare if name not in left_out]
    if spare and (len(unnamed) == searched or not weights.has_spare_names):
        raise InputError(
            f"prior_weights has {listed(spare, 5)}, but no variable is called that. Those without "
            f"a weight are {listed(unnamed, 5)}."
        )
    if spare or 2 * len(unnamed) < searched:
        caution(
            f"prior_weights has no weight for {listed(unnamed, 5)}, so 1 is used. The median of "
            f"the given weights is {np.median(weights.values):.3g}."
        )
