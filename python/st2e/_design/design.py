"""The data in the form that the engine reads."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from st2e._data.frame import Floats, Integers, Mask
from st2e._design.columns import Columns, term_widths
from st2e._design.encoder import Encoder
from st2e._design.missing import FILLING_RULES, stand_in
from st2e._design.structure import Structure
from st2e._design.terms import Categorical, Term
from st2e._design.unused import comparable
from st2e._design.variants import Summarised, Variants
from st2e._families import FAMILIES, Family, Response


@dataclass(frozen=True)
class Roles:
    """What the user says about the columns."""

    family: str = "auto"
    include: Sequence[str] | None = None
    exclude: Sequence[str] | None = None
    groups: Mapping[str, Sequence[str]] | None = None
    weights: Any = None
    offset: Any = None
    missing: str = "drop"
    formula: str | None = None
    factors: Sequence[str] | None = None
    requires: Mapping[str, Sequence[str]] | None = None
    strata: Any = None
    event_value: Any = None
    target_levels: Any = None
    transform: str | None = None
    cluster: Any = None
    serial: Any = None
    sampling_weights: Any = None
    # None for the method's default.
    robust: bool | str | None = None
    imputation: Any = None
    imputations: int | None = None
    references: Mapping[str, Any] | str | None = None
    background: Any = None

    def __post_init__(self) -> None:
        for name in ("family", "missing", "transform", "robust"):
            if isinstance(value := getattr(self, name), str) and not value.islower():
                object.__setattr__(self, name, value.lower())


@dataclass(frozen=True)
class Events:
    count: int
    # As in "status = 2".
    marked_by: str


@dataclass(frozen=True)
class Copy:
    """One imputation's rows of a stacked table."""

    rows: Integers
    response: Response
    structure: Structure


@dataclass(frozen=True)
class Imputations:
    copies: tuple[Copy, ...]
    # Of each copy.
    rows_given: int
    # For the printout.
    origin: str


@dataclass(frozen=True)
class Design:
    """Checked data: every value is finite, and no column is constant on the kept rows.

    `variables` are the ranked names in input order. Those that cannot enter a model, such as a
    constant column, are False in `searched` and get importance 0. `target` is for display, and
    says which of two labels is the event.
    """

    columns: Columns
    response: Response
    variables: list[str]
    searched: NDArray[np.bool_]
    included: list[str]
    target: str
    rows_given: int
    source: str | None
    # Usually without its fills, which take a pass over the data: `fitted_encoder` has them.
    encoder: Encoder
    # The rule for missing values.
    missing: str
    # Where each term's column is in the user's data, or beyond those if it is computed.
    positions: NDArray[np.int64]
    # For each position beyond the user's columns, those that it is computed from.
    sources: Mapping[int, list[int]]
    events: Events | None
    structure: Structure = field(default_factory=Structure)
    # A few of the user's columns that have no part, on all the rows given.
    unused: Mapping[str, Any] = field(default_factory=dict)
    # The searched variables that are the curved part of the one before.
    curves: tuple[int, ...] = ()
    # A multiple of each searched variable's prior odds, if they differ.
    odds: Floats | None = None
    # The user's prior odds by name, up to a common factor. A variable that is not named has 1.
    prior_weights: dict[str, float] | None = None
    # With these, the design is that of the first, and its blocks hold them all.
    imputations: Imputations | None = None
    # Whether it is one of those, whose rows may have copied each other's values.
    is_copy: bool = False
    # Whether its one searched variable must be in every model too.
    is_fixed: bool = False
    # The `Study` that it was fitted to, as that was read.
    study: Any = None
    # For summary statistics, which have no study and no values.
    summarised: Summarised | None = None
    variants: Variants | None = None

    @property
    def row_numbers(self) -> Integers:
        """Where the rows that it uses are among those given."""
        return np.arange(self.rows_given) if self.columns.rows is None else self.columns.rows

    @property
    def table_rows(self) -> int:
        """The rows given, not counting their copies in other imputations."""
        return self.imputations.rows_given if self.imputations else self.rows_given

    @property
    def forced_terms(self) -> int:
        """How many of the first terms are included."""
        stops = np.cumsum(term_widths(self.encoder.terms))
        return int(np.searchsorted(stops, self.columns.forced, "right"))

    def copies(self) -> list[Design]:
        """That of each imputation, or else just this one."""
        if self.imputations is None:
            return [self]
        return [
            replace(
                self,
                columns=replace(self.columns, rows=copy.rows),
                response=copy.response,
                structure=copy.structure,
                imputations=None,
                is_copy=True,
            )
            for copy in self.imputations.copies
        ]

    def with_columns(self, add: Callable[[Design], Design]) -> Design:
        """Let `add` learn further columns from the rows of every imputation, and compute them."""
        if self.imputations is None:
            return add(self)
        rows = np.sort(np.concatenate([copy.rows for copy in self.imputations.copies]))
        whole = add(replace(self, columns=replace(self.columns, rows=rows)))
        return replace(whole, columns=replace(whole.columns, rows=self.columns.rows))

    @property
    def searched_names(self) -> list[str]:
        return list(compress(self.variables, self.searched))

    @property
    def family(self) -> Family:
        return FAMILIES[self.response.family]

    @property
    def predictors(self) -> int:
        """How many linear predictors a row has, and so how many coefficients a column."""
        return len(self.family.predictors(self.response.classes))

    @property
    def worth(self) -> int:
        """The rows, as they limit a model's columns. A few rows of counts stand for more.

        `Observations` in the core has the same rule.
        """
        response, rows = self.response, len(self.response.y)
        if self.family.is_least_squares or len(self.columns.widths) > max(rows // 2, 8):
            return rows
        each = response.y if self.family.name == "poisson" else response.event
        each = np.ones(rows) if each is None else each
        trials = each.sum() if response.weights is None else response.weights @ each
        return max(rows, int(min(trials, 2 * rows + 8)))

    def second_levels(self) -> dict[str, str]:
        """For each factor of two levels, the one that its coefficient is for."""
        if np.isnan(self.columns.level).all():
            return {}
        factors = (term for term in self.encoder.terms if isinstance(term, Categorical))
        return {term.variable: term.levels[1] for term in factors if len(term.levels) == 2}

    def fitted_encoder(self) -> Encoder:
        """What codes new data as these were coded."""
        if self.missing not in FILLING_RULES or self.encoder.fills is not None:
            return self.encoder
        widths = term_widths(self.encoder.terms)
        fills = [
            stand_in(term, self.columns.source(first), self.missing)
            for term, first in zip(self.encoder.terms, np.cumsum(widths) - widths, strict=True)
        ]
        return replace(self.encoder, fills=fills)

    def unused_values(self, name: str) -> NDArray[Any]:
        return comparable(self.unused[name], self.columns.rows)

    def first_columns(self, most: int) -> list[tuple[Term, int]]:
        """The first so many terms, each with its first column."""
        terms = self.encoder.terms[:most]
        widths = term_widths(terms)
        return list(zip(terms, (np.cumsum(widths) - widths).tolist(), strict=True))

    def columns_of(self, variables: Collection[str]) -> Mask:
        """The included columns, and those of these variables."""
        wanted = set(variables)
        chosen = np.array([name in wanted for name in self.searched_names], dtype=bool)
        return np.append(np.ones(self.columns.forced, bool), np.repeat(chosen, self.columns.widths))

    def of_rows(self, rows: Integers) -> Design:
        """With only these of the rows that it uses, in order. Any whitening stays as it is."""
        kept = rows if self.columns.rows is None else self.columns.rows[rows]
        return replace(
            self,
            columns=replace(self.columns, rows=kept),
            response=self.response.of_rows(rows),
            structure=self.structure.of_rows(rows),
        )

    def restricted_to(self, variables: Collection[str]) -> Design:
        """The design of the included columns and those of these variables that are searched."""
        old, searched, kept = self.columns, self.searched_names, self.columns_of(variables)
        chosen = kept[old.forced + np.cumsum(old.widths) - 1]
        kept_terms = kept[np.cumsum(term_widths(self.encoder.terms)) - 1]
        needed, block = np.unique(old.block[kept], return_inverse=True)
        columns = replace(
            old,
            # The core counts the rows of the first.
            blocks=[old.blocks[which] for which in needed.tolist()] or old.blocks[:1],
            block=block,
            index=old.index[kept],
            level=old.level[kept],
            fill=old.fill[kept],
            widths=old.widths[chosen],
            labels=list(compress(old.labels, kept)),
            parents=[],
        )
        return replace(
            self,
            columns=columns,
            variables=list(compress(searched, chosen)),
            searched=chosen[chosen],
            encoder=self.encoder.restricted_to(kept_terms),
            positions=self.positions[kept_terms],
            curves=(),
            odds=None,
        )
