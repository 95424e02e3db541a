"""Effects as differences in the linear predictor: a column's curve, and effects within subgroups.

The other columns are held at their means, so an effect is averaged over what it interacts with.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice, product

import numpy as np

from st2e._cautions import listed
from st2e._data.frame import Floats
from st2e._design.columns import term_spans
from st2e._design.terms import Curve, place_among
from st2e._errors import InputError
from st2e._families import FAMILIES
from st2e._refit.predictor import Predictor
from st2e._refit.references import Levels
from st2e._result.profile import Input, Profile
from st2e._result.summary import Column, Table

# For some of the user's columns, a place among the values of their inputs.
Point = Mapping[str, int]
_MOST_SUBGROUPS = 12


@dataclass(frozen=True)
class Contrasts:
    # Posterior draws, or one model, which gives no intervals.
    models: Predictor
    profile: Profile
    coverage: float
    levels: Levels

    def curve(self, name: str) -> Table:
        """Against the median, or a factor's reference level."""
        own = self._input(name)
        places = self._order(name) if own.levels else range(len(own.values))
        against = {name: places[0] if own.levels else own.marks[2]}
        drawn = [self._difference({name: place}, against) for place in places]
        values: Column = Column("double", [*own.values])
        if own.levels:
            values = Column("character", [own.levels[place] for place in places])
        note = f"{name} = {_label(own, against[name])}"
        return self._table(name, {"value": values}, drawn, note)

    def curved_inputs(self, variables: Collection[str], curved: Collection[str]) -> list[str]:
        """The columns that these variables read through a spline, or that are `curved`."""
        terms = (t for t in self.models.encoder.terms if t.variable in variables)
        bases = {
            t.column
            for t in terms
            if t.column in self.profile.bases and (not isinstance(t, Curve) or t.of in curved)
        }
        inputs = self.profile.inputs
        return [name for name, own in inputs.items() if own.marks and bases & own.terms.keys()]

    def curves(self, names: Sequence[str]) -> Table:
        """At the percentiles."""
        rows: list[tuple[str, float, float]] = []
        drawn = []
        for name in names:
            own = self.profile.inputs[name]
            for place in sorted(set(own.marks) - {own.marks[2]}):
                rows.append((name, own.values[place], own.values[own.marks[2]]))
                drawn.append(self._difference({name: place}, {name: own.marks[2]}))
        keys = {
            "column": Column("character", [row[0] for row in rows]),
            "value": Column("double", [row[1] for row in rows], ".4g"),
            "against": Column("double", [row[2] for row in rows], ".4g"),
        }
        note = "At the 10th, 25th, 75th and 90th percentiles, against the median."
        return self._table(f"Curved effects, {self._intervals}", keys, drawn, note)

    def subgroups(self, variables: Collection[str]) -> Table:
        """For the interactions among these variables."""
        inputs, products = self.profile.inputs, self.profile.products
        readers = {column: name for name, own in inputs.items() for column in own.terms}
        crossed = dict.fromkeys(
            tuple(dict.fromkeys(readers.get(part, "") for part, _ in products[term.column]))
            for term in self.models.encoder.terms
            if term.variable in variables and term.column in products
        )
        rows = [
            row
            for names in crossed
            if len(names) > 1 and all(names)
            for name in names
            for row in self._within(name, [other for other in names if other != name])
        ]
        keys = {
            "effect": Column("character", [row[0] for row in rows]),
            "within": Column("character", [row[1] for row in rows]),
        }
        note = (
            "A number forms subgroups at its quartiles. Whether they differ is told by the "
            "interaction's probability."
        )
        title = f"Effects within subgroups, {self._intervals}"
        return self._table(title, keys, [row[2] for row in rows], note)

    def _within(self, name: str, others: list[str]) -> Iterator[tuple[str, str, Floats]]:
        inputs, own = self.profile.inputs, self.profile.inputs[name]
        places = self._order(name)
        pairs = (
            [(place, places[0]) for place in places[1:]]
            if own.levels
            else [(places[-1], places[0])]
        )
        is_straight = own.terms.keys() == {name} and not own.levels
        for high, low in pairs[:_MOST_SUBGROUPS]:
            effect, units = f"{name} = {_label(own, high)} vs {_label(own, low)}", 1.0
            if is_straight:
                effect, units = f"{name}, for each unit", own.values[high] - own.values[low]
            for chosen in islice(product(*map(self._order, others)), _MOST_SUBGROUPS):
                at = dict(zip(others, chosen, strict=True))
                where = ", ".join(f"{k} = {_label(inputs[k], place)}" for k, place in at.items())
                yield effect, where, self._difference(at | {name: high}, at | {name: low}) / units

    def _order(self, name: str) -> list[int]:
        """A factor's levels, the reference first; or a number's quartiles, or else its ends."""
        own = self.profile.inputs[name]
        if not own.levels:
            quartiles = sorted(set(own.marks[1:4]))
            return quartiles if len(quartiles) > 1 else sorted({0, len(own.values) - 1})
        wanted = (place_among(label, own.levels) for label in self.levels.get(min(own.terms), ()))
        return [*dict.fromkeys([*(k for k in wanted if k is not None), *range(len(own.levels))])]

    def _input(self, name: str) -> Input:
        inputs = self.profile.inputs
        if name not in inputs:
            raise InputError(
                f"There is no curve for {name!r}: the model does not read it, or it is among "
                f"the least likely to matter. There is one for {listed(inputs) or 'no column'}."
            )
        if not inputs[name].terms:
            raise InputError(
                f"There is no curve for {name!r}, which has too many levels or shares a term with "
                "another column. Compare predictions instead."
            )
        return inputs[name]

    def _difference(self, point: Point, against: Point) -> Floats:
        """By model and linear predictor."""
        spans, slopes = term_spans(self.models.encoder.terms), self.models.by_column()
        first, second = self._columns(point), self._columns(against)
        total = np.zeros(slopes.shape[::2])
        for column in filter(spans.__contains__, first):
            total += np.subtract(first[column], second[column]) @ slopes[:, spans[column]]
        return total

    def _columns(self, point: Point) -> dict[str, list[float]]:
        """The values of each term that depends on the point."""
        inputs, means = self.profile.inputs, self.profile.means
        found = {
            column: [row[place] for row in rows]
            for name, place in point.items()
            for column, rows in inputs[name].terms.items()
        }

        def value(column: str, level: int | None) -> float:
            values = found.get(column) or means[column]
            return 1 - sum(values) if level == 0 else values[(level or 1) - 1]

        return found | {
            column: [math.prod(value(*part) for part in parts)]
            for column, parts in self.profile.products.items()
            if any(part in found for part, _ in parts)
        }

    @property
    def _intervals(self) -> str:
        return f"with {100 * self.coverage:g}% credible intervals"

    def _table(self, title: str, keys: dict[str, Column], drawn: list[Floats], note: str) -> Table:
        family, models = FAMILIES[self.models.family], len(self.models.slopes)
        classes = family.predictors(self.models.classes)
        values = np.array(drawn).reshape(len(drawn), models, len(classes)).swapaxes(0, 1)
        columns = {
            name: Column(one.kind, [v for v in one.values for _ in classes], one.digits)
            for name, one in keys.items()
        }
        if classes != [None]:
            columns["class"] = Column("character", [*classes] * len(drawn))
        absent = np.zeros(len(drawn) * len(classes), dtype=bool)
        columns |= estimate_columns(values.reshape(models, -1), self.coverage, family.ratio, absent)
        return Table(title, columns, note, family.ratio)


def estimate_columns(
    drawn: Floats, coverage: float, ratio: str | None, absent: np.ndarray
) -> dict[str, Column]:
    """The mean and the limits of each column of draws, and any ratios. One draw has no limits."""
    limits = np.quantile(drawn, [(1 - coverage) / 2, (1 + coverage) / 2], axis=0)
    bounds = np.vstack([drawn.mean(axis=0), limits if len(drawn) > 1 else limits * np.nan])
    names = ["estimate", "low", "high"]
    if ratio:
        names += [ratio.replace(" ", "_"), "ratio_low", "ratio_high"]
        with np.errstate(over="ignore"):
            bounds = np.vstack([bounds, np.exp(bounds)])
    known = (np.isfinite(bounds) & ~absent).tolist()
    return {
        name: Column(
            "double", [v if k else None for v, k in zip(row, known[j], strict=True)], ".4g", j > 2
        )
        for j, (name, row) in enumerate(zip(names, bounds.tolist(), strict=True))
    }


def _label(own: Input, place: int) -> str:
    return own.levels[place] if own.levels else f"{own.values[place]:.4g}"
