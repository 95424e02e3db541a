"""Whether the target is read as it was meant: its events, its kind of values and its shape."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import compress
from statistics import NormalDist

import numpy as np

from st2e._cautions import caution, listed
from st2e._data.frame import Floats
from st2e._design.design import Design, Events
from st2e._errors import InputError
from st2e._families import FAMILIES, Response, Target

# In CDISC's CNSR, and most columns named so, 1 means that there was no event.
_CENSORING = re.compile(r"(?<!un)(?<!not)(?<!no[nt][\W_])(cnsr|censor|cens(?![a-z]))")
_NO_EVENT = re.compile(r"(\d\W+)?(censored|alive|living)(\W+\d\W*)?")
# A formula's test, such as CNSR == 0, and its 1 - CNSR say themselves which rows are events.
_TEST = re.compile(r"!.*|.* (==|!=|[<>]=?|%in%) .*")
_REVERSED = re.compile(r"\b1 - ")
_MOST_CODES = 8
# Skewness that matters whatever the columns are, and that which does with rare ones.
_GROSS_SKEW, _SKEW = 2.0, 1.0
# Excess kurtosis that matters with rare columns.
_HEAVY_TAILS = 5.0
# A column is rare if no more rows than this, and than a fifth, differ from the rest.
_RARE_ROWS = 10
# The search for rare columns reads no more than these.
_MOST_COLUMNS, _MOST_CELLS = 200, 2_000_000


def read_events(target: Target, response: Response) -> Events | None:
    """Which value marks the event, and how many there are, with a caution if that looks wrong."""
    family = FAMILIES[response.family]
    happened = family.events(response)
    if happened is None:
        return None
    vector, weights = target.vectors[-1], response.weights
    name = vector.name or ("event" if family.is_survival else "y")
    # A binomial weight is a number of trials. coxph counts the rows.
    count = float(happened.sum() if weights is None or family.is_survival else happened @ weights)
    if ((happened > 0) & (happened < 1)).any():
        return Events(round(count), f"{name} is their share")
    (label,) = vector.labels(vector.values[target.kept][happened == 1][:1])
    if label == "TRUE" and _TEST.fullmatch(name):
        return Events(round(count), name)
    suspect = _CENSORING.search(name.lower()) or _NO_EVENT.fullmatch(label.lower())
    is_stated = target.event_value is not None or _REVERSED.search(name)
    if suspect and family.is_survival and not is_stated:
        others = vector.labels(vector.values[target.kept][happened == 0][:1])
        remedy = f"give event_value={_typed(others[0])}" if others else "check the column"
        caution(
            f"{name} = {label} is taken as the event ({count:,.0f} of {len(happened):,} rows), but "
            f"that usually means censored, with no event. If so, {remedy}. If it does mark the "
            f"event, say so with event_value={_typed(label)}."
        )
    return Events(round(count), f"{name} = {label}")


def transformed(response: Response, name: str, transform: str | None) -> tuple[Response, str]:
    """Blom's normal scores, with ties at their mean rank."""
    if transform is None:
        return response, name
    if not FAMILIES[response.family].is_least_squares:
        raise InputError(
            f"transform={transform!r} is for a gaussian target, and this one is of the "
            f"{response.family} family. Leave it out, or give family='gaussian'."
        )
    if response.offset is not None:
        raise InputError(
            f"transform={transform!r} cannot be used with an offset, which is in the target's "
            "units. Subtract the offset from the target first."
        )
    _, which, counts = np.unique(response.y, return_inverse=True, return_counts=True)
    shares = (np.cumsum(counts) - (counts - 1) / 2 - 3 / 8) / (len(which) + 1 / 4)
    scores = np.fromiter(map(NormalDist().inv_cdf, shares.tolist()), np.float64)
    return replace(response, y=scores[which]), f"normal scores of {name}"


def caution_about_values(design: Design, target: Target) -> None:
    """For a linear model: whether the numbers look like codes, or are far from normal."""
    if not design.family.is_least_squares:
        return
    vector, response = target.vectors[0], design.response
    if not target.family_stated and (codes := _codes(vector.values[target.kept])) is not None:
        caution(
            f"{vector} has only the values {', '.join(vector.labels(codes))}, and is taken as a "
            "quantity. If they are codes of classes, use family='multinomial', or 'ordinal' if the "
            "classes have an order; if they are counts, 'poisson'. If it is a quantity, say so "
            "with family='gaussian'."
        )
    elif design.encoder.transform is None and (shape := _harmful_shape(design)):
        remedy = "transform='normal', which replaces it by its normal scores"
        if response.offset is not None:
            remedy += ", once the offset is subtracted"
        caution(f"{vector} {shape}. Use {remedy}, or a scale on which it is more nearly normal.")


def _typed(label: str) -> str:
    return (
        label if label.isdigit() else label.title() if label in ("TRUE", "FALSE") else repr(label)
    )


def _codes(y: Floats) -> Floats | None:
    # Most targets show in their first rows that they have many values.
    if len(np.unique(y[:100])) > _MOST_CODES:
        return None
    values = np.unique(y)
    few = len(values) <= min(_MOST_CODES, len(y) / 3)
    return values if few and (values == np.floor(values)).all() else None


def _harmful_shape(design: Design) -> str | None:
    response = design.response
    y = response.y if response.offset is None else response.y - response.offset
    skewness, kurtosis = _moments(y)
    # In a small normal sample either may be high by chance.
    skewed = abs(skewness) > max(_SKEW, 3 * np.sqrt(6 / len(y)))
    if not skewed and kurtosis < _HEAVY_TAILS:
        return None
    shape = (
        f"is skewed (skewness {skewness:.1f})"
        if skewed
        else f"has heavy tails (excess kurtosis {kurtosis:.0f})"
    )
    if rare := _rare_variables(design):
        return (
            f"{shape}, and some variables vary in only a few rows, such as {listed(rare[:5])}. "
            "One that happens to mark an extreme row looks important with no association at all"
        )
    if skewed and abs(skewness) > _GROSS_SKEW:
        return f"{shape}, so a few extreme rows may decide what looks important"
    return None


def _moments(y: Floats) -> tuple[float, float]:
    """The skewness and the excess kurtosis."""
    scaled = y / np.abs(y).max()
    scaled -= scaled.mean()
    scaled /= scaled.std()
    squares = scaled * scaled
    return float(squares @ scaled) / len(y), float(squares @ squares) / len(y) - 3


def _rare_variables(design: Design) -> list[str]:
    """Those found among evenly spaced columns."""
    columns, rows = design.columns, len(design.response.y)
    names = list(compress(design.variables, design.searched))
    owners = np.repeat(np.arange(len(names)), columns.widths)
    count = min(len(owners), _MOST_COLUMNS, max(_MOST_CELLS // rows, 1))
    found = []
    for place in np.linspace(0, len(owners) - 1, count).astype(np.intp).tolist():
        values, level = (
            columns.source(columns.forced + place),
            columns.level[columns.forced + place],
        )
        # The commonest value of a rare column is also that of its first rows.
        usual = np.sort(values[: 2 * _RARE_ROWS + 1])[min(_RARE_ROWS, rows // 2)]
        odd = np.count_nonzero(values != usual if np.isnan(level) else values == level)
        if odd <= min(_RARE_ROWS, rows / 5):
            found.append(names[owners[place]])
    return list(dict.fromkeys(found))
