"""The terms that a formula offers on one table, after `include`, `exclude` and `groups`."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from st2e._cautions import caution, listed
from st2e._data.frame import Frame
from st2e._data.vectors import Vector
from st2e._design.assignment import Assignment
from st2e._design.computed import Computed, compute
from st2e._design.design import Roles
from st2e._design.roles import names_in
from st2e._errors import InputError
from st2e._formula.evaluate import columns_of
from st2e._formula.parse import Formula, Term, margins, parse_formula, require_few
from st2e._formula.syntax import Call, Expression, Name, quote
from st2e._row_roles import ROLE_CALLS


@dataclass(frozen=True)
class Offer:
    """Terms by the names that R gives them."""

    # Main effects first.
    names: list[str]
    # For each interaction: its main effects, and its terms of one order lower.
    main_effects: dict[str, list[str]]
    needs: dict[str, list[str]]
    included: list[str]
    groups: dict[str, list[str]]
    computed: list[Computed]


def offered_terms(
    formula: Formula, frame: Frame, roles: Roles, vectors: Sequence[Vector]
) -> tuple[Offer, Assignment]:
    """Append the computed main effects. In the assignment, each main effect is one variable."""
    effects = _MainEffects(formula, frame, vectors)
    terms = effects.without_specials(formula.expand(effects.dot, effects.number))
    named = {step for step in formula.steps if isinstance(step, Name)}
    groups = {
        name: effects.terms_in(members, f"group {name!r}", {})
        for name, members in (roles.groups or {}).items()
    }
    included = effects.terms_in(roles.include, "include", groups)
    requires = {
        term: effects.terms_in(needed, "requires", groups)
        for name, needed in (roles.requires or {}).items()
        for term in effects.terms_in(name, "requires", groups)
    }
    terms = _without(effects, terms, effects.terms_in(roles.exclude, "exclude", groups), included)
    terms = _with_margins(effects, list(dict.fromkeys([*terms, *included])))
    offered = set(terms)
    for setting, mentioned in (
        *((f"The group {name!r}", some) for name, some in groups.items() if offered & set(some)),
        *(("requires", [term, *needed]) for term, needed in requires.items() if term in offered),
    ):
        if strangers := [effects.name(term) for term in mentioned if term not in offered]:
            raise InputError(
                f"{setting} has {listed(strangers)}, which the formula does not offer."
            )

    if not terms:
        raise InputError("The formula offers no terms, so there are no variables to rank.")
    names = {term: effects.name(term) for term in terms}
    _require_distinct(names.values())
    needs = {term: [*margins(term), *requires.get(term, [])] for term in terms}
    mains = [term[0] for term in terms if len(term) == 1]
    parts, computed = effects.assign(mains, named | {effects.all[t[0]] for t in included})
    offer = Offer(
        names=list(names.values()),
        main_effects={names[t]: [names[j,] for j in t] for t in terms if len(t) > 1},
        needs={names[term]: [names[t] for t in needed] for term, needed in needs.items() if needed},
        included=[names[term] for term in included],
        groups={name: [names[t] for t in some if t in offered] for name, some in groups.items()},
        computed=computed,
    )
    return offer, parts


class _MainEffects:
    """Numbers them as they appear, so that interactions are named as in R."""

    def __init__(self, formula: Formula, frame: Frame, vectors: Sequence[Vector]) -> None:
        self._frame = frame
        self._numbers: dict[Expression, int] = {}
        self.all: list[Expression] = []
        self._roles = {v.position: v.role for v in vectors if v.position is not None}
        # As in R, the exposure in offset(log(exposure)) stays among the columns of `.`.
        offsets = (one.arguments[0][1] for one in formula.calls("offset"))
        exposures = columns_of((one for one in offsets if not isinstance(one, Name)), frame)
        taken = {*self._roles, *frame.sources, *frame.aside}
        for position, role in self._roles.items():
            sources = frame.sources.get(position, [])
            taken.update(j for j in sources if role != "offset" or j not in exposures)
        matrix = {j: name for name, members in frame.matrices.items() for j in members}
        free = (j for j, name in enumerate(frame.names) if frame.positions[name] not in taken)
        self.dot = list(dict.fromkeys(matrix.get(j, frame.names[j]) for j in free))
        self._dotted = set(self.dot)

    def number(self, effect: Expression) -> int:
        frame = self._frame
        if isinstance(effect, Name):
            if effect.name not in self._dotted and effect.name not in frame.matrices:
                effect = Name(frame.names[frame.find(effect.name, "formula's")])
        elif not isinstance(effect, Call):
            raise InputError(
                f"The formula has the constant {effect} as a term. Put a column's name in "
                "backticks, not in quotes, and arithmetic within I()."
            )
        if (number := self._numbers.setdefault(effect, len(self.all))) == len(self.all):
            self.all.append(effect)
        return number

    def name(self, term: Term) -> str:
        """R's label, except that a column on its own keeps its name, without backticks."""
        first = self.all[term[0]]
        if len(term) == 1 and isinstance(first, Name):
            return first.name
        return ":".join(str(self.all[number]) for number in term)

    def without_specials(self, terms: list[Term]) -> list[Term]:
        calls = ((j, one) for j, one in enumerate(self.all) if isinstance(one, Call))
        special = {number for number, one in calls if one.bare_function in ROLE_CALLS}
        for term in terms:
            if len(term) > 1 and not special.isdisjoint(term):
                raise InputError(
                    f"The formula has {self.name(term)!r}, but strata and offsets cannot be part "
                    "of an interaction."
                )
        return [term for term in terms if term[0] not in special]

    def terms_in(self, given: Any, setting: str, groups: dict[str, list[Term]]) -> list[Term]:
        """The terms that a keyword names, however they are spelled."""
        frame, terms = self._frame, []
        for name in _rejoined(names_in(frame, given, setting), frame):
            if name in groups:
                terms += groups[name]
            elif name in self._dotted or not any(mark in name for mark in "(:*`"):
                column = name if name in self._dotted else frame.names[frame.find(name, setting)]
                terms.append((self.number(Name(column)),))
            else:
                text = quote(name) if name in frame.positions else name
                terms += parse_formula(f"~ {text}").expand(self.dot, self.number)
        return list(dict.fromkeys(terms))

    def columns(self, number: int) -> list[int]:
        """The user's columns that a main effect reads."""
        effect, frame = self.all[number], self._frame
        if isinstance(effect, Name):
            return frame.matrices.get(effect.name) or [frame.positions[effect.name]]
        return columns_of([effect], frame)

    def assign(self, used: list[int], named: set[Expression]) -> tuple[Assignment, list[Computed]]:
        frame, computed, members = self._frame, [], {}
        for number in used:
            if isinstance(self.all[number], Name):
                members[number] = self.columns(number)
                # A time may also have an effect of its own, as a trend.
                if (role := self._roles.get(members[number][0], "serial")) != "serial":
                    raise InputError(
                        f"Column {self.name((number,))!r} is both the {role} and a term of the "
                        "formula. Give it one of these parts."
                    )
        for number in used:
            if number not in members:
                made, members[number] = compute(self.all[number], frame)
                computed.append(made)
        parts = Assignment.of_all(len(frame.names))
        parts.predictor[:] = False
        parts.predictor[[j for positions in members.values() for j in positions]] = True
        for number, positions in members.items():
            if len(positions) > 1:
                parts.leader[positions] = positions[0]
                parts.group_names[positions[0]] = self.name((number,))
            if self.all[number] in named or positions[0] in frame.sources:
                parts.named.update(dict.fromkeys(positions, "the formula"))
        return parts, computed


def _rejoined(names: list[str], frame: Frame) -> list[str]:
    """The command line splits a list of names at each comma, that of bs(age, df = 4) too."""
    whole: list[str] = []
    for name in names:
        last = whole[-1] if whole else ""
        if last.count("(") > last.count(")") and last not in frame.positions:
            whole[-1] += "," + name
        else:
            whole.append(name)
    return whole


def _without(
    effects: _MainEffects, terms: list[Term], excluded: list[Term], included: list[Term]
) -> list[Term]:
    """A term takes its interactions with it, and a column that is no term all that read it."""
    if not excluded:
        return terms
    used = {number for term in (*terms, *included) for number in term}
    gone = {term[0] for term in excluded if len(term) == 1}
    plain = (number for number in gone - used if isinstance(effects.all[number], Name))
    columns = {position for number in plain for position in effects.columns(number)}
    gone |= {number for number in used if not columns.isdisjoint(effects.columns(number))}
    others = [set(term) for term in excluded if gone.isdisjoint(term) and used.issuperset(term)]

    def stays(term: Term) -> bool:
        return gone.isdisjoint(term) and not any(one.issubset(term) for one in others)

    if both := [effects.name(term) for term in included if not stays(term)]:
        raise InputError(f"{both[0]!r} is in include, but exclude leaves it out. Choose one.")
    return list(filter(stays, terms))


def _with_margins(effects: _MainEffects, terms: list[Term]) -> list[Term]:
    present, waiting, added = set(terms), list(terms), []
    while waiting:
        lacking = [margin for margin in margins(waiting.pop()) if margin not in present]
        present.update(lacking)
        waiting += lacking
        added += lacking
        require_few(len(present) - len(effects.all))
    added.sort(key=lambda term: (len(term), term))
    if added:
        caution(
            "An interaction is only ever in a model with its lower terms, so these are added to "
            f"the formula: {listed(map(effects.name, added))}. For a product alone, write I(a * b)."
        )
    return sorted([*terms, *added], key=len)


def _require_distinct(names: Iterable[str]) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise InputError(f"The formula's term {name!r} has the name of a column. Rename that.")
        seen.add(name)
