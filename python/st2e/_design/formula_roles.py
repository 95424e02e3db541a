"""What a formula says in place of keywords: the target, and the roles of the rows."""

from __future__ import annotations

from dataclasses import replace
from functools import reduce
from typing import Any

from st2e._cautions import listed
from st2e._data.frame import Frame
from st2e._design.computed import Computed, compute
from st2e._design.design import Roles
from st2e._errors import InputError
from st2e._formula.parse import Formula
from st2e._formula.syntax import Call, Expression, Literal, Name, call
from st2e._row_roles import ROW_ROLES, RowRole

# As in survival::Surv, whose second argument is the event if there is no third.
_SURV_ARGUMENTS = ("time", "time2", "event")


def check_target(formula: Formula | None, target: Any) -> None:
    """There must be one target, from the formula or from the argument."""
    has_response = formula is not None and formula.response is not None
    if has_response and target is not None:
        raise InputError(
            "The formula has a response, so no target is needed. Give only one of them: a "
            "formula that begins with ~ goes with a target."
        )
    if formula is not None and not has_response and target is None:
        raise InputError("The formula has no response. Write one before the ~, or give a target.")


def apply_roles(
    formula: Formula, frame: Frame, target: Any, roles: Roles
) -> tuple[Any, Roles, list[Computed]]:
    """The target and the roles, as names of columns, and what computes the offset."""
    response = formula.response
    if isinstance(response, Call) and response.bare_function == "Surv":
        target = tuple(_column(part, frame, "response") for part in _survival(response))
    elif isinstance(response, Call) and response.bare_function == "cbind":
        target, roles = _trials(response, frame, roles)
    elif response is not None:
        target = _column(response, frame, "response")
    for role in ROW_ROLES.values():
        calls = [one for function in role.calls for one in formula.calls(function)]
        if calls and role.holds == "labels":
            roles = _with_labels(roles, role, calls, frame)
    offsets = [_arguments(one, "one expression", 1)[0] for one in formula.calls("offset")]
    if not offsets:
        return target, roles, []
    if not isinstance(roles.offset, str | None):
        raise InputError("An offset is given in the formula and as a vector. Give only one.")
    offsets += [] if roles.offset is None else [Name(roles.offset)]
    total = reduce(lambda x, y: call("+", call("(", x), call("(", y)), offsets)
    if isinstance(total, Name):
        return target, replace(roles, offset=total.name), []
    computed, _ = compute(total, frame)
    return target, replace(roles, offset=_only(computed, "offset")), [computed]


def _with_labels(roles: Roles, role: RowRole, calls: list[Call], frame: Frame) -> Roles:
    keyword = role.keyword
    if getattr(roles, keyword) is not None:
        raise InputError(f"Both the formula and the keyword give the {keyword}. Give only one.")
    parts = (part for one in calls for part in _arguments(_bare_frailty(one), "columns"))
    names = [*dict.fromkeys(_column(part, frame, keyword) for part in parts)]
    if len(names) > 1 and not role.takes_several:
        raise InputError(
            f"The formula has {listed(names)} as the {keyword}, but several such terms are not "
            "supported. Give only one."
        )
    named: dict[str, Any] = {keyword: names if role.takes_several else names[0]}
    return replace(roles, **named)


def _bare_frailty(given: Call) -> Call:
    """Without its distribution, which R lets one abbreviate."""
    if given.bare_function != "frailty":
        return given
    kept = []
    for keyword, argument in given.arguments:
        value = argument.value if isinstance(argument, Literal) else None
        if not (isinstance(value, str) and "distribution".startswith(keyword or "")):
            kept.append((keyword, argument))
        elif len(value) < 3 or not "gaussian".startswith(value):
            raise InputError(
                f"The formula has {str(given)!r}, but the only distribution of a frailty is "
                "'gaussian'."
            )
    return Call(given.function, tuple(kept))


def _column(expression: Expression, frame: Frame, role: str) -> str:
    if isinstance(expression, Name):
        return expression.name
    return _only(compute(expression, frame)[0], role)


def _only(computed: Computed, role: str) -> str:
    if len(computed.columns) > 1:
        raise InputError(f"The formula's {role} {computed.expression!r} must be one column.")
    return computed.columns[0]


def _arguments(given: Call, wanted: str, count: int | None = None) -> list[Expression]:
    unnamed = [argument for keyword, argument in given.arguments if keyword is None]
    if not unnamed or len(unnamed) < len(given.arguments) or count not in (None, len(unnamed)):
        raise InputError(f"The formula has {str(given)!r}, but {given.function} takes {wanted}.")
    return unnamed


def _survival(given: Call) -> list[Expression]:
    named = {keyword: argument for keyword, argument in given.arguments if keyword is not None}
    free = [name for name in _SURV_ARGUMENTS if name not in named]
    named.update(zip(free, (value for key, value in given.arguments if key is None), strict=False))
    parts = [named[name] for name in _SURV_ARGUMENTS if name in named]
    if "time" not in named or not 2 <= len(parts) == len(given.arguments):
        raise InputError(
            f"The formula has {str(given)!r}. Write Surv(time, event) or Surv(start, stop, event); "
            "left and interval censoring are not supported."
        )
    return parts


def _trials(given: Call, frame: Frame, roles: Roles) -> tuple[str, Roles]:
    """As in glm, successes and failures are a proportion with its total as the weight."""
    counts = _arguments(given, "the successes and the failures", 2)
    if roles.family not in ("auto", "binomial") or roles.weights is not None:
        raise InputError(f"The response {str(given)!r} is binomial, and takes no further weights.")
    successes, failures = (call("(", one) if isinstance(one, Call) else one for one in counts)
    total = call("+", successes, failures)
    weights = _column(total, frame, "response")
    # A row of no trials has no weight, and must not be refused for its 0 / 0.
    share = call("/", successes, call("pmax", total, call("==", total, Literal(0.0))))
    (position,) = compute(share, frame)[1]
    frame.names[position] = name = f"{successes}/({total})"
    frame.positions[name] = position
    return name, replace(roles, family="binomial", weights=weights)
