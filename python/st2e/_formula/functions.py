"""Every function and operator that a formula can call, with the meaning that it has in R.

One whose first parameter is `memory` learns from the fitted rows.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np

from st2e._cautions import caution
from st2e._data.codes import LONG
from st2e._data.factors import LOGICAL, number_in
from st2e._data.frame import Floats
from st2e._formula import bases
from st2e._formula.memory import Memory
from st2e._formula.syntax import spell_number
from st2e._formula.values import (
    Labels,
    Unfit,
    Value,
    column,
    constants,
    finite,
    is_level,
    labels,
    level_name,
    logical,
    numbers,
    switch,
    whole,
)

Function = Callable[..., Any]


def _of_one(operation: Function) -> Function:
    return lambda x: operation(numbers(x))


def _of_two(operation: Function) -> Function:
    return lambda x, y: operation(numbers(x), numbers(y))


def _of_many(operation: Function) -> Function:
    return lambda x, *others: reduce(operation, map(numbers, others), numbers(x))


def _signed(operation: Function) -> Function:
    return lambda x, y=None: operation(*((0.0, numbers(x)) if y is None else map(numbers, (x, y))))


def _log(x: Value, base: Value | None = None) -> Floats:
    return np.log(numbers(x)) if base is None else np.log(numbers(x)) / np.log(numbers(base))


def _round(x: Value, digits: Value | int = 0) -> Floats:
    """As in R 4: the nearer of the two candidates as doubles, so that 0.15 gives 0.1."""
    values, places = numbers(x), whole(digits, "digits", -300, 300)
    unit = 10.0**places
    below = np.floor(values * unit)
    low, high = below / unit, np.ceil(values * unit) / unit
    down, up = values - low, high - values
    rounded = np.where((down < up) | ((down == up) & (below % 2 == 0)), low, high)
    has_no_more_digits = places + (np.frexp(values)[1] - 0.5) * math.log10(2) > 15
    return np.round(values) if places == 0 else np.where(has_no_more_digits, values, rounded)


def _comparison(operation: Function) -> Function:
    def compare(x: Value, y: Value) -> Labels:
        left, right = numbers(x), numbers(y)
        return logical(np.where(np.isnan(left) | np.isnan(right), np.nan, operation(left, right)))

    return compare


def _equal(memory: Memory, x: Value, y: Value) -> Labels:
    if not _is_text(x):
        x, y = y, x
    if not _is_text(x):
        return _comparison(np.equal)(x, y)  # type: ignore[no-any-return]
    if isinstance(x, Labels) and isinstance(y, Labels) and y.codes.ndim:
        places = {level: float(place) for place, level in enumerate(x.levels)}
        return _equal(memory, x.codes, y.look_up([places.get(one, -1.0) for one in y.levels]))
    return _among(memory, *((y, x) if isinstance(x, str) else (x, y)))


def _is_text(value: Value) -> bool:
    return isinstance(value, str) or (isinstance(value, Labels) and value.levels != LOGICAL)


def _among(memory: Memory, x: Value, table: Value) -> Labels:
    """Unlike R's %in%, it keeps a missing value missing."""
    wanted = constants(table)
    if not isinstance(x, Labels):
        if texts := [one for one in wanted if isinstance(one, str) and math.isnan(number_in(one))]:
            raise Unfit(f"numbers are compared with the text {texts[0]!r}")
        values = numbers(x)
        return logical(np.where(np.isnan(values), np.nan, np.isin(values, [*map(float, wanted)])))
    wanted = [_as_meant(memory, x, one) for one in wanted]
    for one in wanted if memory.is_fitting else ():
        _place(x, one)
    return logical(x.look_up([any(is_level(level, one) for one in wanted) for level in x.levels]))


def _as_meant(memory: Memory, x: Labels, constant: float | str) -> float | str:
    """The text "2" stands for the number if the only such fitted level is spelled otherwise: 02."""
    if not isinstance(constant, str):
        return constant
    key, number = f"{constant} in {memory.call}", number_in(constant)
    is_plain = abs(number) < LONG and level_name(number) == constant
    alike = [level for level in x.levels if is_level(level, number)]
    if memory.is_fitting and is_plain and len(alike) == 1 and alike != [constant]:
        memory.learnt[key] = [number]
    return number if key in memory.learnt else constant


def _place(x: Labels, constant: float | str) -> int:
    for place, level in enumerate(x.levels):
        if is_level(level, constant):
            return place
    some = ", ".join(map(repr, x.levels[:10])) + ", ..." * (len(x.levels) > 10)
    raise Unfit(f"{level_name(constant)!r} is not among the levels, which are {some}")


def _not(x: Value) -> Labels:
    return logical(1 - np.abs(np.sign(numbers(x))))


def _and(x: Value, y: Value) -> Labels:
    left, right = numbers(x), numbers(y)
    both = np.abs(np.sign(left) * np.sign(right))
    return logical(np.where((left == 0) | (right == 0), 0.0, both))


def _is_na(x: Value) -> Labels:
    return logical(np.isnan(x.codes if isinstance(x, Labels) else numbers(x)).astype(np.float64))


def _ifelse(test: Value, yes: Value, no: Value) -> Floats | Labels:
    holds = numbers(test)

    def chosen(first: Floats, second: Floats) -> Floats:
        return np.where(np.isnan(holds), np.nan, np.where(holds != 0, first, second))

    if not (_is_text(yes) or _is_text(no)):
        return chosen(numbers(yes), numbers(no))
    sides = [_as_labels(side) for side in (yes, no)]
    levels = sorted({level for side in sides for level in side.levels}, key=str.casefold)
    places = {level: float(place) for place, level in enumerate(levels)}
    return Labels(chosen(*(s.look_up([places[one] for one in s.levels]) for s in sides)), levels)


def _as_labels(value: Value) -> Labels:
    if isinstance(value, str):
        return Labels(np.array(0.0), [value])
    is_constant = isinstance(value, np.ndarray) and not value.ndim
    if is_constant and np.isnan(numbers(value)):
        return Labels(np.array(np.nan), [])
    return _as_labels(level_name(constants(value)[0])) if is_constant else labels(value)


def _as_numeric(x: Value) -> Floats:
    """A factor gives the numbers that its labels spell. R's codes would not carry to new data."""
    if isinstance(x, Labels) and not any(math.isnan(number_in(one)) for one in x.levels):
        return x.look_up([number_in(level) for level in x.levels])
    return numbers(x)


def _factor(memory: Memory, x: Value, levels: Value | None = None) -> Labels:
    given = labels(x)
    if levels is None:
        return given
    wanted = list(dict.fromkeys(constants(levels)))
    meant = [_as_meant(memory, given, one) for one in wanted]
    places = [[is_level(level, one) for one in meant] for level in given.levels]
    if others := [level for level, row in zip(given.levels, places, strict=True) if not any(row)]:
        raise Unfit(f"the data have {others[0]!r}, which is not among its levels")
    codes = given.look_up([float(row.index(True)) for row in places])
    return Labels(codes, list(dict.fromkeys(map(level_name, wanted))))


def _relevel(memory: Memory, x: Value, ref: Value) -> Labels:
    given = labels(x)
    if not memory.is_fitting:
        # New rows are matched to the fitted levels by name, and may lack the reference.
        return given
    first = _reference(memory, given, constants(ref)[0])
    order = sorted(range(len(given.levels)), key=lambda place: place != first)
    return Labels(given.look_up(np.argsort(order).tolist()), [given.levels[j] for j in order])


def _reference(memory: Memory, x: Labels, ref: float | str) -> int:
    """A number names a level if it can. Otherwise it is a position, as it always is in R."""
    if isinstance(ref, str) or ref not in range(1, len(x.levels) + 1):
        return _place(x, _as_meant(memory, x, ref))
    position = int(ref) - 1
    if not any(is_level(level, ref) for level in x.levels):
        return position
    if (named := _place(x, ref)) != position:
        caution(
            f"In {memory.call} the reference is the level {x.levels[named]!r}. R would count the "
            f"levels, and take {x.levels[position]!r}. Put the one that you mean in quotes."
        )
    return named


def _cut(
    x: Value, breaks: Value, *, include_lowest: Value | bool = False, right: Value | bool = True
) -> Labels:
    values, given = column(x), constants(breaks)
    edges = sorted({one for one in given if isinstance(one, float) and not math.isnan(one)})
    if len(edges) < max(len(given), 2):
        raise Unfit("breaks must be two or more distinct numbers, as in c(0, 40, 65, Inf)")
    closed_right = switch(right, "right")
    codes = np.searchsorted(edges, values, "left" if closed_right else "right") - 1.0
    for digits in range(3, 18):
        ends = [f"{e:.{digits}g}" if math.isfinite(e) else spell_number(e) for e in edges]
        if len(set(ends)) == len(ends):
            break
    levels = [f"({a},{b}]" if closed_right else f"[{a},{b})" for a, b in pairwise(ends)]
    if switch(include_lowest, "include.lowest"):
        end = 0 if closed_right else -1
        codes[values == edges[end]] = end % len(levels)
        levels[end] = f"[{levels[end][1:-1]}]"
    return Labels(np.where((codes >= 0) & (codes < len(levels)), codes, np.nan), levels)


def _statistic(operation: Function) -> Function:
    def learn(memory: Memory, x: Value, *, na_rm: Value | bool = True) -> float:
        return memory.recall(x, lambda values: [operation(values)])[0]

    return learn


def _quantile(memory: Memory, x: Value, probs: Value, *, na_rm: Value | bool = True) -> Value:
    shares = finite(probs, "probs")
    if not all(0 <= share <= 1 for share in shares):
        raise Unfit("probs must be from 0 to 1")
    found = memory.recall(x, lambda values: np.quantile(values, shares))
    return np.array(found[0]) if len(found) == 1 else [*found]


def _stated(given: Value | bool, name: str, if_true: float) -> float:
    """An argument of scale: TRUE, FALSE for 0, or the number itself."""
    if isinstance(given, bool | Labels):
        return if_true if switch(given, name) else 0.0
    if len(found := finite(given, name)) != 1:
        raise Unfit(f"{name} must be TRUE, FALSE or one number")
    return found[0]


def _scale(
    memory: Memory, x: Value, center: Value | bool = True, scale: Value | bool = True
) -> Floats:
    def learn(values: Floats) -> list[float]:
        mean = _stated(center, "center", values.mean())
        spread = np.sqrt(((values - mean) ** 2).sum() / max(len(values) - 1, 1))
        return [mean, _stated(scale, "scale", spread) or 1.0]

    learnt = memory.recall(x, learn)
    return (column(x) - learnt[0]) / learnt[-1]


_ELEMENTWISE = "log2 log10 log1p exp exp2 expm1 sqrt cbrt square abs sign floor trunc sin cos tan"

FUNCTIONS: dict[str, Function] = {
    "(": lambda x: x,
    "I": lambda x: x,
    "c": lambda x, *others: [one for value in (x, *others) for one in constants(value)],
    "+": _signed(np.add),
    "-": _signed(np.subtract),
    "*": _of_two(np.multiply),
    "/": _of_two(np.divide),
    "^": _of_two(np.power),
    "%%": _of_two(np.mod),
    "%/%": _of_two(np.floor_divide),
    "<": _comparison(np.less),
    "<=": _comparison(np.less_equal),
    ">": _comparison(np.greater),
    ">=": _comparison(np.greater_equal),
    "==": _equal,
    "!=": lambda memory, x, y: _not(_equal(memory, x, y)),
    "%in%": _among,
    "!": _not,
    "&": _and,
    "|": lambda x, y: _not(_and(_not(x), _not(y))),
    "log": _log,
    "round": _round,
    **{name: _of_one(getattr(np, name)) for name in _ELEMENTWISE.split()},
    **{name: _of_one(getattr(np, name)) for name in ("sinh", "cosh", "tanh")},
    **{
        prefix + name: _of_one(getattr(np, "arc" + name))
        for prefix in ("a", "arc")
        for name in ("sin", "cos", "tan", "sinh", "tanh")
    },
    **dict.fromkeys(("ceiling", "ceil"), _of_one(np.ceil)),
    **dict.fromkeys(("pmin", "minimum"), _of_many(np.minimum)),
    **dict.fromkeys(("pmax", "maximum"), _of_many(np.maximum)),
    **dict.fromkeys(("ifelse", "where"), _ifelse),
    **dict.fromkeys(("is.na", "isnan"), _is_na),
    **dict.fromkeys(("factor", "as.factor", "C"), _factor),
    "power": _of_two(np.power),
    "clip": lambda x, low, high: np.clip(numbers(x), numbers(low), numbers(high)),
    "as.numeric": _as_numeric,
    "relevel": _relevel,
    "cut": _cut,
    **{name: _statistic(getattr(np, name)) for name in ("mean", "median", "min", "max")},
    "sd": _statistic(lambda values: values.std(ddof=1) if len(values) > 1 else math.nan),
    "quantile": _quantile,
    "scale": _scale,
    "center": lambda memory, x: _scale(memory, x, scale=False),
    "bs": bases.bs,
    "ns": bases.ns,
    "poly": bases.poly,
}
