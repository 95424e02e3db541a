"""One column's effect along its values, with a band."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from st2e._plots.canvas import BLUE, GREY, axes
from st2e._plots.forest import WIDEST, ratio_axis
from st2e._plots.labels import plain_labels
from st2e._result.summary import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

HEIGHT = 3.6


def plot_curve(table: Table, ax: Axes | None) -> Figure:
    """The table's title is the column, and its note says what the effect is relative to."""
    figure, ax = axes(ax, HEIGHT)
    cells = {name: column.values for name, column in table.columns.items()}
    bounds = np.array([cells[name] for name in ("estimate", "low", "high")], dtype=np.float64)
    bounds = np.exp(bounds.clip(-WIDEST, WIDEST)) if table.ratio else bounds
    classes = [str(one) for one in dict.fromkeys(cells.get("class", [""]))]
    values, is_factor = cells["value"][:: len(classes)], table.columns["value"].kind == "character"
    x = np.arange(len(values)) if is_factor else np.array(values, dtype=np.float64)
    names, style = plain_labels(classes)
    for place, name in enumerate(names):
        (estimate, low, high), colour = (
            bounds[:, place :: len(classes)],
            f"C{place}" if place else BLUE,
        )
        if is_factor:
            moved = x + 0.4 * (place - (len(classes) - 1) / 2) / len(classes)
            ax.vlines(moved, low, high, color=colour)
            ax.plot(moved, estimate, "s", color=colour, label=name)
        else:
            ax.fill_between(x, low, high, color=colour, alpha=0.2, linewidth=0)
            ax.plot(x, estimate, color=colour, label=name)
    for text in ax.legend(frameon=False).get_texts() if "class" in cells else ():
        text.set(**style)
    if is_factor:
        labels, style = plain_labels([str(value) for value in values])
        ax.set_xticks(x, labels, **style)
    ax.axhline(1 if table.ratio else 0, color=GREY, linestyle="--", linewidth=0.9)
    if table.ratio:
        ax.set_yscale("log")
        ratio_axis(ax.yaxis)
    (column, against), style = plain_labels([table.title, table.note])
    ax.set_xlabel(column, **style)
    ax.set_ylabel(f"{(table.ratio or 'effect').capitalize()}\nagainst {against}", **style)
    return figure
