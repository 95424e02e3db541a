"""The public form of a cross-validation."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from st2e import _codec
from st2e._lazy import pl
from st2e._result import export, printout
from st2e._result.summary import Table
from st2e._result.validation import Validated

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_TABLES = ("metrics", "stability", "calibration")


class Validation:
    """How a whole analysis does on rows that it has not seen. `Ranking.validate` returns one.

    Examples
    --------
    >>> found = st2e.select(st2e.datasets.diabetes_path(), "y", seed=1).validate(folds=3, seed=1)
    >>> found.metrics["metric"].to_list()
    ['rmse', 'r2', 'calibration_slope']
    >>> found.predictions.columns
    ['row', 'fold', 'observed', 'prediction']
    """

    __module__ = "st2e"

    def __init__(self, found: Validated) -> None:
        self._found = found

    def __getstate__(self) -> dict[str, Any]:
        parts = vars(self._found)
        tables = {name: _codec.encode(parts[name]) for name in _TABLES}
        return {"format": export.FORMAT, "parts": parts | tables}

    def __setstate__(self, state: dict[str, Any]) -> None:
        _codec.require_readable("validation", state["format"], export.FORMAT)
        parts = state["parts"]
        tables = {name: _codec.decode(parts[name], Table, name) for name in _TABLES}
        self._found = Validated(**parts | tables)

    def __repr__(self) -> str:
        found = self._found
        return printout.of_tables(found.title, [found.metrics, found.stability], found.cautions)

    @property
    def metrics(self) -> pl.DataFrame:
        """`metric`, `estimate`, and the 95% limits `low` and `high`: see docs/results.md."""
        return _frame(self._found.metrics)

    @property
    def stability(self) -> pl.DataFrame:
        """`variable`, its `frequency` of selection in the folds, and whether it was `selected`."""
        return _frame(self._found.stability)

    @property
    def predictions(self) -> pl.DataFrame:
        """Each `row` (from 0), with its `fold`, its target and its held-out `prediction`.

        For a Cox model that is the linear predictor, and `risk` the chance of an event by `time`.
        """
        return export.frame(self._found.predictions)

    @property
    def calibration(self) -> pl.DataFrame:
        """For groups of rows: the mean `predicted`, and the `observed` with `low` and `high`."""
        return _frame(self._found.calibration)

    @property
    def cautions(self) -> list[str]:
        """The warnings about the validation."""
        return list(self._found.cautions)

    def plot(self, ax: Axes | None = None) -> Figure:
        """Draw `calibration`. Well calibrated predictions lie on the diagonal.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        matplotlib Figure

        Examples
        --------
        >>> result = st2e.select(st2e.datasets.diabetes_path(), "y", seed=1)
        >>> result.validate(folds=3, seed=1).plot().savefig("calibration.pdf")
        """
        from st2e._plots.calibration import plot_calibration

        return plot_calibration(self._found.calibration, ax)


def _frame(table: Table) -> pl.DataFrame:
    return export.frame(export.table_columns(table))
