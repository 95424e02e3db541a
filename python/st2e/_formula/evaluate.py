"""The value of an expression on a table: the fitted one, or new rows."""

from __future__ import annotations

import inspect
import math
import re
from collections.abc import Iterable

import numpy as np

from st2e._cautions import listed
from st2e._data.codes import are_codes, as_codes, as_written
from st2e._data.factors import LOGICAL, Factor
from st2e._data.frame import Floats, Frame
from st2e._errors import InputError
from st2e._formula.functions import FUNCTIONS, Function
from st2e._formula.memory import Learnt, Memory
from st2e._formula.syntax import QUOTED, Call, Expression, Literal, Name, walk
from st2e._formula.values import Labels, Unfit, Value, column_value
from st2e._lazy import pl
from st2e._row_roles import ROLE_CALLS

# A column of the same name comes first, as in R.
_CONSTANTS = {
    **dict.fromkeys(("pi", "np.pi"), math.pi),
    **dict.fromkeys(("Inf", "np.inf"), math.inf),
    "T": True,
    "F": False,
}
_FACTOR_MAKERS = ("factor", "as.factor", "C", "relevel")
_HINTS = {
    **dict.fromkeys(("cr", "cs", "rcs", "s", "pspline"), "For a spline, use ns or bs."),
    "tt": "Such terms are not supported.",
    **dict.fromkeys(
        ("Treatment", "contr.treatment", "contr.SAS", "Sum", "contr.sum", "Helmert", "Diff"),
        "Each level is compared with the first. For another, write relevel(factor(g), 'level').",
    ),
    **dict.fromkeys(ROLE_CALLS, "It must be a term of its own."),
    **dict.fromkeys(("Surv", "cbind"), "It must be the whole of the left side."),
}


def columns_of(expressions: Iterable[Expression], frame: Frame) -> list[int]:
    """The positions of the columns that these expressions read."""
    names = (node.name for one in expressions for node in walk(one) if isinstance(node, Name))
    wanted = (name for name in names if not _is_constant(name, frame))
    return list(dict.fromkeys(frame.find(name, "formula's") for name in wanted))


def names_within(text: str) -> list[str]:
    """Every word or quotation that could name a column."""
    found = re.findall(rf"({QUOTED})|([\w.]+)", text)
    return [word or re.sub(r"\\(.)", r"\1", quoted[1:-1]) for quoted, word in found]


def evaluate(
    expression: Expression, frame: Frame, learnt: Learnt, is_fitting: bool
) -> Floats | Labels:
    """A factor, or a matrix with a row for each of the frame's. Fitting fills `learnt`."""
    inputs: dict[str, Floats | Labels] = {}

    def codes_of(node: Name) -> Labels | None:
        """New rows are read as the fitted ones were, as text or as numbers."""
        position, key = frame.find(node.name, "formula's"), f"text of {node}"
        text = (as_codes if is_fitting else as_written)(frame, position)
        if text is None and is_fitting and position in frame.others:
            # It is a factor already, but a file of new rows would give numbers.
            held = column_value(frame, position)
            if isinstance(held, Labels) and are_codes(pl.Series(held.levels, dtype=pl.String)):
                learnt[key] = [1.0]
        if text is None or not (is_fitting or key in learnt):
            return None
        learnt[key] = [1.0]
        factor = Factor(text.cast(str), text.cast(str).unique().drop_nulls())
        inputs[key] = codes = Labels(factor.codes(factor.levels()), factor.levels(), node.name)
        return codes

    def value_of(node: Expression, as_labels: bool = False) -> Value:
        if isinstance(node, Literal):
            return _literal(node)
        if isinstance(node, Name):
            if _is_constant(node.name, frame):
                return _literal(Literal(_CONSTANTS[node.name]))
            if as_labels and (codes := codes_of(node)):
                return codes
            if node.name not in inputs:
                inputs[node.name] = column_value(frame, frame.find(node.name, "formula's"))
            return inputs[node.name]
        function = _function(node)
        values = [
            (key, value_of(argument, _takes_labels(node))) for key, argument in node.arguments
        ]
        result = _apply(node, function, values, Memory(learnt, str(node), is_fitting))
        return result if isinstance(result, Labels | str | list) else np.asarray(result, np.float64)

    try:
        with np.errstate(all="ignore"):
            value = value_of(expression)
        if isinstance(value, Labels) and value.codes.ndim:
            return value
        if not isinstance(value, np.ndarray) or not value.ndim:
            raise Unfit("it is a constant, and uses no column row by row")
        matrix = value if value.ndim == 2 else value[:, None]
        _require_defined(matrix, inputs, may_be_missing=Literal(None) in walk(expression))
        return matrix
    except Unfit as cause:
        raise InputError(
            f"The formula's term {str(expression)!r} cannot be computed: {cause}."
        ) from None


def _takes_labels(node: Call) -> bool:
    if node.function in ("==", "!=", "%in%"):
        return any(isinstance(one, Literal) and isinstance(one.value, str) for one in walk(node))
    return node.bare_function in _FACTOR_MAKERS


def _is_constant(name: str, frame: Frame) -> bool:
    return name in _CONSTANTS and name not in frame.positions


def _literal(node: Literal) -> Value:
    if isinstance(node.value, bool):
        return Labels(np.array(float(node.value)), LOGICAL)
    if isinstance(node.value, str):
        return node.value
    return np.array(math.nan if node.value is None else node.value)


def _function(node: Call) -> Function:
    name = node.bare_function
    if name in FUNCTIONS:
        return FUNCTIONS[name]
    import difflib

    near = difflib.get_close_matches(name, FUNCTIONS, n=1, cutoff=0.75)
    other = f"Did you mean {near[0]}?" if near else "Make the term a column of the data."
    raise InputError(
        f"The formula calls {node.function!r}, which is not among the functions for terms: a "
        f"formula is never run as Python. {_HINTS.get(name, other)}"
    )


def _apply(
    node: Call, function: Function, values: list[tuple[str | None, Value]], memory: Memory
) -> object:
    signature = inspect.signature(function)
    unnamed = [value for key, value in values if key is None]
    named = {key.replace(".", "_"): value for key, value in values if key is not None}
    first = [memory] if "memory" in signature.parameters else []
    try:
        bound = signature.bind(*first, *unnamed, **named)
    except TypeError:
        bound = None
    if bound is None or len(unnamed) + len(named) < len(values):
        taken = [name for name in signature.parameters if name != "memory"]
        spelled = (name if "_bound" in name else name.replace("_", ".") for name in taken)
        raise Unfit(f"the arguments of {node.function} are {listed(spelled)}")
    return function(*bound.args, **bound.kwargs)


def _require_defined(
    matrix: Floats, inputs: dict[str, Floats | Labels], may_be_missing: bool
) -> None:
    """R would take log(-1) as missing, and lose the row for it."""
    wrong = np.isinf(matrix) if may_be_missing else ~np.isfinite(matrix)
    if not wrong.any():
        return
    rows = wrong.any(axis=1)
    for held in inputs.values():
        rows &= ~np.isnan(held.codes if isinstance(held, Labels) else held)
    if rows.any():
        row = int(rows.argmax())
        found = [f"{k!r} is {v[row]:.15g}" for k, v in inputs.items() if isinstance(v, np.ndarray)]
        where = f", where {' and '.join(found[:4])}" if found else ""
        raise Unfit(
            f"it is infinite or undefined in {np.count_nonzero(rows):,} of the rows, first in row "
            f"{row + 1}{where}. Change the term, or make those values missing"
        )
