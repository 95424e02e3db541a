"""One form for every kind of data in memory."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from st2e._cautions import caution
from st2e._data.blocks import Block, as_block, column_of, compact_type
from st2e._errors import InputError
from st2e._lazy import pl
from st2e._memory import require_memory
from st2e._tables.names import find_column
from st2e._tables.table import Alleles, Place

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]

# Shorter columns are copied into one block, which costs less than visiting each in Python.
SHORT_COLUMN = 2048


class Frame:
    """Named columns. Numbers stay in the user's arrays, which are never written to.

    The numeric column at a position is column `index[position]` of `blocks[block[position]]`, with
    `fill[position]` where it is missing. Any other column is `others[position]`.
    """

    def __init__(
        self, names: list[str], height: int, repeated: frozenset[str] = frozenset()
    ) -> None:
        self.names = names
        self.height = height
        self.repeated = repeated
        self.blocks: list[Block] = []
        self.block: Integers = np.full(len(names), -1, dtype=np.int64)
        self.index: Integers = np.zeros(len(names), dtype=np.int64)
        self.fill: Floats = np.full(len(names), np.nan)
        self.others: dict[int, pl.Series] = {}
        # False if the names are our own x0, x1, ...
        self.named = True
        # The pandas index, if there is one.
        self.row_labels: Any = None
        self.source: str | None = None
        # The columns of each matrix in an R data frame, which form one variable.
        self.matrices: dict[str, list[int]] = {}
        # The stored numbers of the columns that were read as their value labels.
        self.codes: dict[str, pl.Series] = {}
        # The text of numeric columns that may be codes.
        self.texts: dict[int, pl.Series] = {}
        # What would name the variables if they were in rows.
        self.first_cells: pl.Series | None = None
        # The columns that are no predictors unless the user names them, each with any caution.
        self.aside: dict[int, str | None] = {}
        # Those of them that came from the files in `samples`, until the user names them.
        self.unused: set[int] = set()
        # By name, for genotypes.
        self.alleles: dict[str, Alleles] = {}
        self.places: dict[str, Place] = {}
        # For each appended column, the positions of the user's columns that it comes from.
        self.sources: dict[int, list[int]] = {}

    def copy(self) -> Frame:
        """One whose columns can be replaced or added to. Their values are shared."""
        other = copy(self)
        vars(other).update(
            (name, value.copy())
            for name, value in vars(self).items()
            if isinstance(value, list | dict | np.ndarray)
        )
        return other

    def append(self, names: list[str], sources: Iterable[Iterable[int]]) -> list[int]:
        """Make room for columns that are computed from others, and return their positions."""
        positions = list(range(len(self.names), len(self.names) + len(names)))
        self.positions.update(zip(names, positions, strict=True))
        self.names = [*self.names, *names]
        self.block = np.append(self.block, np.full(len(names), -1))
        self.index = np.append(self.index, np.zeros(len(names), dtype=np.int64))
        self.fill = np.append(self.fill, np.full(len(names), np.nan))
        for position, used in zip(positions, sources, strict=True):
            self.sources[position] = [j for one in used for j in self.sources.get(one, [one])]
        return positions

    def put(self, positions: Sequence[int] | Integers, values: Block) -> None:
        """Let the columns of a numeric matrix be the columns at these positions."""
        self.block[positions] = len(self.blocks)
        self.index[positions] = np.arange(len(positions))
        self.fill[positions] = np.nan
        self.blocks.append(as_block(values))

    def put_each(self, columns: dict[int, NDArray[Any]]) -> None:
        """Set numeric columns, by position."""
        by_type = defaultdict(list)
        for position, column in columns.items():
            by_type[compact_type(column.dtype)].append(position)
        for kind, positions in by_type.items():
            if self.height < SHORT_COLUMN:
                require_memory(kind.itemsize * self.height * len(positions), "a copy of the data")
                self.put(positions, np.array([columns[j] for j in positions], dtype=kind).T)
                continue
            copied = sum(columns[position].dtype != kind for position in positions)
            require_memory(kind.itemsize * self.height * copied, f"converting the data to {kind}")
            for position in positions:
                self.put([position], columns[position][:, None])

    def numbers(self, position: int) -> Floats:
        """A numeric column."""
        block = self.blocks[self.block[position]]
        return column_of(block, self.index[position], self.fill[position])

    def by_block(self, positions: Integers) -> Iterator[tuple[Block, Integers]]:
        """Yield each block that holds some of these numeric columns, and their positions."""
        if not len(positions):
            return
        blocks = self.block[positions]
        if (blocks == blocks[0]).all():
            yield self.blocks[blocks[0]], positions
            return
        order = np.argsort(blocks, kind="stable")
        for part in np.split(positions[order], np.flatnonzero(np.diff(blocks[order])) + 1):
            yield self.blocks[self.block[part[0]]], part

    def find(self, name: str, role: str) -> int:
        """The position of the column that the user means; `role` is for messages."""
        if name not in self.positions or name in self.repeated:
            try:
                name = find_column(name, self.names, self.repeated, role)
            except InputError as error:
                if self.first_cells is None or not (self.first_cells == name).any():
                    raise
                raise InputError(
                    f"The {role} {name!r} is not a column, but begins a row. If each row is a "
                    "variable, set transpose=True."
                ) from error
        self.unused.discard(self.positions[name])
        if remark := self.aside.get(self.positions[name]):
            self.aside[self.positions[name]] = None
            caution(remark)
        return self.positions[name]

    def names_at(self, positions: Integers) -> list[str]:
        """The names of these columns."""
        if len(positions) and (np.diff(positions) == 1).all():
            return self.names[positions[0] : positions[-1] + 1]
        return [self.names[position] for position in positions.tolist()]

    @cached_property
    def positions(self) -> dict[str, int]:
        """The position of each name."""
        return dict(zip(self.names, range(len(self.names)), strict=True))
