"""Turning the predictors into numbers, and finding the terms that they make."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import replace
from itertools import compress

import numpy as np
import polars as pl

from st2e._cautions import caution, listed
from st2e._data import scan
from st2e._data.codes import as_codes, as_enum
from st2e._data.factors import IDENTIFIERS, MAX_LEVELS, Factor, Unusable, interpret
from st2e._data.frame import Frame, Integers, Mask
from st2e._design.assignment import Assignment
from st2e._design.columns import Columns, lay_out, term_widths
from st2e._design.terms import Absent, Categorical, Numeric, Term
from st2e._errors import InputError
from st2e._formula.values import Unfit, labels

# Up to so many rows of counts are more likely groups to compare than units with a name each.
_MOST_ARMS = 12
_IDENTIFIER = re.compile(
    r"(.*[\W_]|patient|subject|sample)?id|row[\W_]?(names?|number)?|index|obs", re.IGNORECASE
)


def make_factors(frame: Frame, names: list[str]) -> list[int]:
    """Let these columns hold labels, whatever they look like. Return their positions."""
    positions = [frame.find(name, "factors") for name in names]
    for position in positions:
        name, column = frame.names[position], frame.others.get(position)
        if column is None and (codes := as_codes(frame, position)) is not None:
            frame.others[position] = codes
        elif column is None:
            try:
                frame.others[position] = labels(frame.numbers(position)).series().alias(name)
            except Unfit as cause:
                raise InputError(f"Column {name!r} cannot be a factor: {cause}.") from None
        elif column.dtype == pl.String:
            frame.others[position] = as_enum(column)
    return positions


def make_numeric(frame: Frame, parts: Assignment, has_counts: bool) -> dict[int, list[str]]:
    """Make every predictor numeric or leave it out. Return the levels of those that are factors.

    In a table that `has_counts`, a row is many cases, and may have a level to itself.
    """
    factors, numeric = {}, {}
    left_out: dict[Unusable, list[str]] = defaultdict(list)
    for position, column in frame.others.items():
        if not parts.predictor[position]:
            continue
        held = interpret(column)
        if isinstance(held, Factor) and held.is_identifier():
            is_meant = parts.is_asked_for(position) or parts.predictor.sum() == 1
            if not (has_counts and (is_meant or len(held.distinct) <= _MOST_ARMS)):
                held = IDENTIFIERS
        if isinstance(held, Unusable):
            if parts.is_asked_for(position):
                settings = parts.named.get(position, "include and groups")
                raise InputError(
                    f"Column {column.name!r} cannot be used, since it holds {held.holds}: "
                    f"{held.remedy}, or take it out of {settings}."
                )
            parts.predictor[position] = False
            left_out[held].append(column.name)
        elif isinstance(held, Factor):
            if len(held.distinct) > MAX_LEVELS:
                raise InputError(
                    f"Column {column.name!r} has {len(held.distinct):,} levels, past the limit of "
                    f"{MAX_LEVELS:,} for a factor. Merge its levels, or exclude it."
                )
            # A formula may have ordered the levels, as relevel and cut do.
            stated = held.declared if position in frame.sources else None
            factors[position] = held.levels() if stated is None else stated.to_list()
            numeric[position] = held.codes(factors[position])
        else:
            numeric[position] = held
    frame.put_each(numeric)
    for kind, names in left_out.items():
        caution(f"Left out for holding {kind.holds}: {listed(names)}. To use one, {kind.remedy}.")
    return factors


def usable_columns(frame: Frame, parts: Assignment, useful: Mask, kept: Mask) -> Mask:
    """Which predictors vary on the rows that are used. A caution names the others."""
    usable = useful if kept.all() else scan.varying(frame, np.flatnonzero(useful), kept)[0]
    idle = parts.predictor & ~usable
    idle[list(parts.indicated.values())] = False
    if idle.any():
        _, empty = scan.varying(frame, np.flatnonzero(idle), kept)
        for which, state in ((empty, "Missing in all of"), (idle & ~empty, "Constant on")):
            if names := frame.names_at(np.flatnonzero(which)):
                caution(f"{state} the rows used, and so in no model: {listed(names)}.")
    return usable


def caution_about_row_numbers(frame: Frame, parts: Assignment, usable: Mask) -> None:
    """They stay in, since a name is only a hint. In sorted data they would rank first."""

    def counts_rows(position: int) -> bool:
        values = frame.numbers(position)
        return bool((values == np.floor(values)).all()) and len(np.unique(values)) == len(values)

    # Wide data have numbered names, which need no search.
    unnumbered = ((j, name) for j, name in enumerate(frame.names) if not name[-1:].isdigit())
    named = (j for j, name in unnumbered if _IDENTIFIER.fullmatch(name))
    found = [j for j in named if usable[j] and not parts.is_asked_for(j) and counts_rows(j)]
    if found:
        caution(
            f"Ranked as a measurement, but with the look of an identifier: "
            f"{listed(frame.names[j] for j in found)}. If it is one, leave it out with exclude."
        )


def used_levels(
    frame: Frame, factors: dict[int, list[str]], usable: Mask, kept: Mask
) -> dict[int, tuple[str, ...]]:
    """For each usable factor, the levels on the kept rows. Its codes become places among them."""
    used, lonely = {}, []
    for position, spelled in factors.items():
        if usable[position]:
            codes = frame.numbers(position)
            counts = np.bincount(codes[kept].astype(np.intp))
            present = np.flatnonzero(counts)
            used[position] = tuple(spelled[code] for code in present.tolist())
            if not counts.all():
                frame.put([position], np.searchsorted(present, codes)[:, None])
            name = frame.names[position]
            if counts.max() == 1 and len(present) > 2:
                caution(
                    f"Every row has its own level of {name!r}, so a model with it fits exactly and "
                    "has no room for another variable. Only st2e.select can weigh that model, and "
                    "only for counts. Otherwise give a row for each case."
                )
            else:
                lonely += [f"{name}: {spelled[code]}" for code in np.flatnonzero(counts == 1)]
    if lonely:
        caution(
            f"Some levels are seen only once, so each fits its one row exactly: {listed(lonely)}. "
            "Consider merging them with other levels."
        )
    return used


def make_terms(
    frame: Frame, parts: Assignment, usable: Mask, levels: dict[int, tuple[str, ...]]
) -> tuple[list[Term], Integers]:
    """The terms, the included first and a variable's together, and their places in the frame."""
    beside = np.arange(len(usable))
    beside[list(parts.indicated)] = list(parts.indicated.values())
    order = np.lexsort((beside, np.where(parts.forced, -1, parts.leader)))
    positions = order[usable[order]]
    columns, leaders = frame.names_at(positions), parts.leader[positions].tolist()
    variables = list(map(parts.group_names.get, leaders, columns))
    terms: list[Term] = list(map(Numeric, columns, variables))
    for place in np.flatnonzero(np.isin(positions, list(levels))).tolist():
        terms[place] = Categorical(columns[place], variables[place], levels[positions[place]])
    for place in np.flatnonzero(beside[positions] != positions).tolist():
        source = frame.names[beside[positions[place]]]
        terms[place] = Absent(columns[place], parts.group_names.get(leaders[place], source), source)
    return terms, positions


def searched_columns(
    frame: Frame, parts: Assignment, terms: list[Term], positions: Integers, kept: Mask
) -> Columns:
    """The terms' columns on the kept rows, divided into the included and each variable's."""
    columns = lay_out(terms, frame, positions, None if kept.all() else np.flatnonzero(kept))
    origin = np.repeat(positions, term_widths(terms))
    forced = int(parts.forced[origin].sum())
    widths = np.bincount(parts.leader[origin[forced:]]).astype(np.int64, copy=False)
    return replace(columns, forced=forced, widths=widths[widths > 0])


def ranked_variables(frame: Frame, parts: Assignment, usable: Mask) -> tuple[list[str], Mask]:
    """The names to rank, and which of them can enter a model."""
    leads = parts.predictor & ~parts.forced & (parts.leader == np.arange(len(frame.names)))
    names = list(frame.names)
    for position, name in parts.group_names.items():
        names[position] = name
    searched = np.zeros(len(names), dtype=bool)
    searched[parts.leader[usable]] = True
    return list(compress(names, leads.tolist())), searched[leads]
