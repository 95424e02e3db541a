"""What a method concludes from its totals. It is stored, so a file always says what it said."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from st2e._result.cut import Cut


@dataclass(frozen=True)
class Labels:
    """How to name and draw a method's results."""

    # As in "ST2E ranking of 10 variables".
    title: str
    # The members, in the plural.
    members: str
    # What an importance is, as in "share of paths".
    importance: str
    # The largest possible importance; None if it has the units of the data.
    highest: float | None = 1.0
    # What the mean of the kept members' votes is, if it is not the importance.
    kept_mean: str | None = None
    # What the printout calls the importance.
    heading: str = "importance"
    # What the kept models are called, if a member has many.
    models: str | None = None


@dataclass(frozen=True)
class Estimates:
    """What the totals say of the searched variables, however they are cut."""

    importance: NDArray[np.float64]
    std_error: NDArray[np.float64]
    # How far an importance may be off although its standard error is 0.
    resolution: float = 0.0
    diversity: float = 0.0
    strength: float | None = None
    # Among equal importances the higher of these comes first. Without it, the earlier does.
    tie_breaker: NDArray[np.float64] | None = None
    # That no variable matters, for a method that can say.
    null_probability: float | None = None

    @property
    def order(self) -> NDArray[np.int64]:
        """Best first."""
        keys = [] if self.tie_breaker is None else [-self.tie_breaker]
        return np.lexsort((*keys, -self.importance)).astype(np.int64, copy=False)


@dataclass(frozen=True)
class Column:
    """A column in one of the types that every reader takes. A missing value is None, not NaN."""

    kind: Literal["character", "double", "integer", "logical"]
    values: list[str | float | int | bool | None]
    # For printing a double.
    digits: str = ".3g"
    # A ratio gets more digits near 1.
    is_ratio: bool = False


@dataclass(frozen=True)
class Table:
    """A further table, which the printout and the report show under its title."""

    title: str
    columns: dict[str, Column]
    note: str = ""
    # What the exponential of its estimates is called, if it means anything.
    ratio: str | None = None

    @property
    def height(self) -> int:
        return min((len(column.values) for column in self.columns.values()), default=0)

    @property
    def text_columns(self) -> list[int]:
        return [j for j, column in enumerate(self.columns.values()) if column.kind == "character"]


@dataclass(frozen=True)
class Summary:
    labels: Labels
    estimates: Estimates
    cut: Cut
    # Further columns of the ranking's table, with a value for each searched variable.
    columns: dict[str, Column] = field(default_factory=dict)
    tables: dict[str, Table] = field(default_factory=dict)
    # Sentences that follow the statement of what was selected.
    notes: list[str] = field(default_factory=list)
    # Cautions about the outcome.
    cautions: list[str] = field(default_factory=list)
