"""From a formula's text to its response and its terms. formulaic parses the operators."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations, product
from typing import Any

from st2e._cautions import caution
from st2e._errors import InputError
from st2e._formula.syntax import QUOTED, Call, Expression, Name, parse_expression

MOST_INTERACTIONS = 100_000
# A term is the numbers of its main effects, in rising order. The intercept has none.
Term = tuple[int, ...]
_Terms = dict[Term, None]


@dataclass(frozen=True)
class Formula:
    """A formula before it meets the data."""

    response: Expression | None
    # The right side in postfix order: expressions, numbers, and operators with their arity.
    steps: list[Expression | int | tuple[str, int]]

    def calls(self, function: str) -> list[Call]:
        """Its distinct terms that call one function, such as offset."""
        found = (s for s in self.steps if isinstance(s, Call) and s.bare_function == function)
        return list(dict.fromkeys(found))

    def expand(self, dot: Sequence[str], number: Callable[[Expression], int]) -> list[Term]:
        """The terms, in R's order.

        `dot` has the columns that `.` stands for. `number` meets the main effects in their order.
        """
        stack: list[_Terms | int] = []
        effects: dict[Term, Expression] = {}
        for step in self.steps:
            if isinstance(step, int):
                stack.append(step)
            elif not isinstance(step, tuple):
                effects[term := (number(step),)] = step
                stack.append({term: None})
            elif step[0] == ".":
                stack.append({(number(Name(name)),): None for name in dot})
            elif step[1] == 2:
                right, left = stack.pop(), _as_terms(stack.pop())
                if len(left) == 1 and (effect := effects.get(next(iter(left)))):
                    _caution_about_power(effect, step[0], left, right)
                stack.append(_combine(step[0], left, right))
            else:
                stack.append(_combine(step[0], {}, stack.pop()))
        return sorted(filter(None, _as_terms(stack.pop())), key=len)


def parse_formula(text: str) -> Formula:
    from formulaic.errors import FormulaicError
    from formulaic.parser.algos import tokenize, tokens_to_ast

    # formulaic sees a plain word for each quotation, whose brackets and escapes would mislead it.
    quotations: list[str] = []

    def hide(found: re.Match[str]) -> str:
        quotations.append(found[0])
        return f"{marker}{len(quotations) - 1}_"

    def restore(hidden: str) -> str:
        return re.sub(rf"{marker}(\d+)_", lambda found: quotations[int(found[1])], hidden)

    marker = "quoted"
    while marker in text:
        marker += "_"
    hidden = re.sub(rf"{QUOTED}|\b\w+::\w+", hide, text, flags=re.DOTALL)
    if mark := re.search("[`'\"]", hidden):
        raise _unparsed(text, f"a {mark[0]} is not closed")
    if "~" not in hidden:
        raise _unparsed(text, "it has no ~")
    hidden = _with_cluster_calls(re.sub(r"(?<=\w)\s+\(", "(", hidden), restore)
    try:
        tokens = list(tokenize(hidden))
        tree: Any = tokens_to_ast(_single_signs(tokens), _operators())
    except FormulaicError as error:
        cause = restore(str(error).partition("\n")[0]).rstrip(".").replace("insuffient", "too few")
        if "context" in cause:
            cause = "its brackets do not match"
        raise _unparsed(text, cause[:1].lower() + cause[1:]) from None
    if not hasattr(tree, "operator") or tree.operator.symbol != "~":
        raise _unparsed(text, "its ~ must stand between the response and the terms")
    *left, right = (_postfix(side, restore) for side in tree.args)
    if any(isinstance(step, tuple) and step[0] == "~" for step in right):
        raise _unparsed(text, "it has more than one ~")
    if not left:
        return Formula(None, right)
    response = left[0][0]
    if len(left[0]) > 1 or not isinstance(response, Name | Call):
        raise _unparsed(text, "its left side must be one response; put arithmetic within I()")
    return Formula(response, right)


def has_response(formula: object) -> bool:
    """Whether this is a formula with a left side."""
    return isinstance(formula, str) and not formula.lstrip().startswith("~")


def margins(term: Term) -> list[Term]:
    """The terms that have all of its main effects but one."""
    return list(combinations(term, len(term) - 1)) if len(term) > 1 else []


def require_few(interactions: int) -> None:
    if interactions > MOST_INTERACTIONS:
        raise InputError(
            f"The formula has more than {MOST_INTERACTIONS:,} interactions, which is the limit. "
            "Rank the main effects first, and offer interactions among the best."
        )


def _unparsed(text: str, cause: str) -> InputError:
    shown = text if len(text) <= 200 else text[:200] + "..."
    return InputError(
        f"The formula {shown!r} does not parse: {cause}. Write one such as 'y ~ a * b + log(c)', "
        "with an unusual name in backticks."
    )


def _with_cluster_calls(text: str, restore: Callable[[str], str]) -> str:
    """Rewrite lme4's (1 | id) as cluster(id). Within a call, | is a logical "or"."""
    # For each open bracket: its place, and whether it is in a call.
    opened: list[tuple[int, bool]] = []
    bar = None
    for found in re.finditer(r"[({)}|]", text):
        place, in_call = found.start(), bool(opened) and opened[-1][1]
        if found[0] in "({":
            is_call = found[0] == "{" or bool(re.fullmatch(r"\w", text[place - 1 : place]))
            opened.append((place, in_call or is_call))
        elif found[0] == "|":
            if opened and not in_call and bar is None:
                bar = place
        elif opened and (start := opened.pop()[0]) < (bar or 0):
            group = _random_intercept(text[start + 1 : place], restore)
            rest = _with_cluster_calls(text[place + 1 :], restore)
            return f"{text[:start]} cluster({group}){rest}"
    return text


def _random_intercept(term: str, restore: Callable[[str], str]) -> str:
    effects, group = (part.strip() for part in re.split(r"\|+", term, maxsplit=1))
    shown = f"The formula has ({restore(term)}), but"
    if effects != "1":
        raise InputError(
            f"{shown} random slopes are not supported: the only random effects are intercepts, as "
            f"in (1 | {restore(group)}). For a logical 'or', write I(a | b)."
        )
    if re.search("[/:*+|]", group):
        raise InputError(
            f"{shown} nested and crossed random effects are not supported. Give one column of "
            "clusters, usually the outermost."
        )
    return group


def _operators() -> Any:
    """formulaic ranks %in% with * and /. In R it binds tighter than those, and looser than :."""
    from formulaic.parser import DefaultOperatorResolver

    resolver = DefaultOperatorResolver()
    (nesting,), (crossing,) = resolver.operator_table["in"], resolver.operator_table["*"]
    nesting.precedence = crossing.precedence + 1
    return resolver


def _single_signs(tokens: list[Any]) -> Iterable[Any]:
    """formulaic joins adjacent signs into one token, and misreads some, such as +-+."""
    for token in tokens:
        if token.token in (".", "in") or token.kind is not token.Kind.OPERATOR:
            yield token.copy_with_attrs(kind=token.Kind.OPERATOR) if token.token == "." else token
            continue
        if "|" in token.token:
            raise InputError(
                "The formula has a |, but formulas of several parts are not supported. For a "
                "random intercept write (1 | id), and for a logical 'or', I(a | b)."
            )
        signs = re.sub("[+-]+", lambda run: "+-"[run[0].count("-") % 2], token.token)
        yield from (token.copy_with_attrs(token=sign) for sign in re.findall(r"\*\*|.", signs))


def _postfix(tree: Any, restore: Callable[[str], str]) -> list[Expression | int | tuple[str, int]]:
    # Without recursion, since a sum of thousands of names is a tree as deep.
    steps: list[Expression | int | tuple[str, int]] = []
    waiting = [tree]
    while waiting:
        node = waiting.pop()
        if hasattr(node, "operator"):
            steps.append((node.operator.symbol, len(node.args)))
            waiting += node.args
        elif re.fullmatch("[0-9]{1,9}", node.token):
            steps.append(int(node.token))
        else:
            text = restore(node.token)
            is_braced = node.kind is node.Kind.PYTHON and node.source[node.source_start] == "{"
            steps.append(parse_expression(f"I({text})" if is_braced else text))
    return steps[::-1]


def _as_terms(operand: _Terms | int) -> _Terms:
    if isinstance(operand, dict):
        return operand
    if operand == 0:
        raise _no_intercept()
    if operand != 1:
        raise InputError(f"The formula has the number {operand} as a term. Put arithmetic in I().")
    return {(): None}


def _no_intercept() -> InputError:
    return InputError("Every model has an intercept: remove '- 1' or '+ 0' from the formula.")


def _caution_about_power(effect: Expression, sign: str, left: _Terms, right: _Terms | int) -> None:
    """As in R, a term crossed with itself is that term."""
    if sign in ("^", "**") and isinstance(right, int) and right > 1:
        written, power = f"{effect}^{right}", right
    elif sign in ("*", ":") and left == right:
        written, power = f"{effect}{sign}{effect}", 2
    else:
        return
    caution(
        f"In a formula, {written} is only {effect}, since {sign} crosses terms. For the power, "
        f"write I({effect}^{power})."
    )


def _combine(sign: str, left: _Terms, operand: _Terms | int) -> _Terms:
    if sign in ("^", "**"):
        if not isinstance(operand, int) or operand < 1:
            raise InputError("In a formula, ^ takes a whole number from 1, as in (a + b + c)^2.")
        return _power(left, operand)
    right = _as_terms(operand)
    if sign == "+":
        left.update(right)
        return left
    if sign == "-":
        if () in right:
            raise _no_intercept()
        for term in right:
            left.pop(term, None)
        return left
    if sign == "/":
        return left | _crossed([_joined(left)], right)
    if sign == "in":
        return _crossed(left, [_joined(right)])
    crossed = _crossed(left, right)
    return crossed if sign == ":" else left | right | crossed


def _joined(terms: Iterable[Term]) -> Term:
    return tuple(sorted(set().union(*terms)))


def _crossed(left: _Terms | list[Term], right: _Terms | list[Term]) -> _Terms:
    # At least half of the pairs are distinct when a sum of main effects is crossed with itself.
    require_few(len(left) * len(right) // 2 - len(left))
    return dict.fromkeys(map(_joined, product(left, right)))


def _power(terms: _Terms, exponent: int) -> _Terms:
    count = 0
    for size in range(2, min(exponent, len(terms)) + 1):
        count += math.comb(len(terms), size)
        require_few(count)
    sizes = range(1, min(exponent, len(terms)) + 1)
    return dict.fromkeys(_joined(some) for size in sizes for some in combinations(terms, size))
