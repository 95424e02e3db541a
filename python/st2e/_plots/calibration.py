"""Observed outcomes against held-out predictions."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from st2e._plots.canvas import BLUE, GREY, axes
from st2e._plots.labels import plain_labels
from st2e._result.summary import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

HEIGHT = 5.0


def plot_calibration(table: Table, ax: Axes | None) -> Figure:
    figure, ax = axes(ax, HEIGHT)
    cells = {name: column.values for name, column in table.columns.items()}
    points = np.array(
        [cells[k] for k in ("predicted", "observed", "low", "high")], dtype=np.float64
    )
    classes = [str(one) for one in cells.get("class", [""] * table.height)]
    names, style = plain_labels(distinct := list(dict.fromkeys(classes)))
    for place, (one, name) in enumerate(zip(distinct, names, strict=True)):
        predicted, observed, low, high = points[:, np.array(classes) == one]
        colour = f"C{place}" if place else BLUE
        ax.vlines(predicted, low, high, color=colour, linewidth=1)
        ax.plot(predicted, observed, "o-", color=colour, label=name, linewidth=1, markersize=4.5)
    for text in ax.legend(frameon=False).get_texts() if "class" in cells else ():
        text.set(**style)
    ends = (points.min(), points.max()) if table.height else (0, 1)
    ax.plot(ends, ends, color=GREY, linestyle="--", linewidth=0.9)
    ax.set_aspect("equal")
    ax.set_xlabel(f"Predicted {table.title}, held out")
    ax.set_ylabel("Observed, with its 95% interval")
    return figure
