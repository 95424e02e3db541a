"""A table on its way in."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from st2e._lazy import pl
from st2e._tables.names import distinct_names

if TYPE_CHECKING:
    from numpy.typing import NDArray

# The fields of a struct column that holds an R `Surv` object.
SURVIVAL_FIELDS = (["time", "status"], ["start", "stop", "status"])
# Of a variant: the allele that is counted, and the other.
Alleles = tuple[str, str]
# The attribute in which a table that `read_table` made of PLINK files keeps them, by name.
ALLELES = "_st2e_alleles"
# The same for each variant's chromosome and position.
Place = tuple[str, int]
PLACES = "_st2e_places"


@dataclass(frozen=True)
class Matrix:
    """Numbers that stay as a file holds them, since a frame of them would be too large."""

    values: NDArray[Any]
    names: list[str] | None = None
    # The integer that stands for missing.
    code: int | None = None
    # For each column, if they are genotypes.
    alleles: list[Alleles] | None = None
    places: list[Place] | None = None


@dataclass
class Table:
    """A frame with distinct column names, and what its file says beyond the values."""

    frame: pl.DataFrame
    # The original names that were repeated.
    repeated: frozenset[str] = frozenset()
    # What was dropped, but names the variables if they are in rows.
    row_names: pl.Series | None = None
    skipped_labels: tuple[str, ...] = ()
    # The numbers that an R formula makes of a time difference or a matrix, by its column.
    terms: dict[str, list[pl.Series]] = field(default_factory=dict)
    # The label of each stored value, by column.
    value_labels: dict[str, dict[Any, str]] = field(default_factory=dict)
    # The stored numbers of the columns that were read as their value labels.
    codes: dict[str, pl.Series] = field(default_factory=dict)
    # The text of columns that were read as numbers, but may be codes such as 042.
    texts: dict[str, pl.Series] = field(default_factory=dict)
    # With one, its columns are the variables, and `frame` only describes its rows.
    matrix: Matrix | None = None
    # The columns of `frame` that came from the files in `samples`.
    added: list[str] = field(default_factory=list)
    # Cautions about columns of `frame`, to be given if they are used.
    remarks: dict[str, str] = field(default_factory=dict)

    def keep_texts(self, texts: Iterable[pl.Series | None]) -> None:
        """Given each column's text, or None."""
        pairs = zip(self.frame.columns, texts, strict=True)
        self.texts = {name: text for name, text in pairs if text is not None}

    def columns_of_matrix(self) -> list[str]:
        """The names of the matrix's columns, which need not be distinct."""
        if self.matrix is None:
            return []
        return self.matrix.names or [f"x{j}" for j in range(self.matrix.values.shape[1])]


def without(column: pl.Series, missing: pl.Series) -> pl.Series:
    """Make some values null. `Series.set` cannot do that for every type in every polars."""
    if not missing.any():
        return column
    kept = pl.when(~missing.fill_null(False)).then(pl.first())
    return column.to_frame().select(kept).to_series()


def named_table(raw_names: Sequence[object], columns: Sequence[pl.Series]) -> Table:
    """Put columns together under names that are made distinct."""
    names, repeated = distinct_names(raw_names)
    named = [column.alias(name) for name, column in zip(names, columns, strict=True)]
    return Table(pl.DataFrame(named), repeated)


def opaque_column(length: int) -> pl.Series:
    """Stand in for values that polars cannot hold, with a type that no model will use."""
    return pl.Series(dtype=pl.List(pl.Null)).extend_constant(None, length)
