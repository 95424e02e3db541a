"""Effects with their intervals, on the scale of ratios where a family has them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from st2e._checks import check_count
from st2e._plots import importance
from st2e._plots.canvas import BLUE, GREY, axes
from st2e._plots.labels import plain_labels
from st2e._result.result import Result
from st2e._result.summary import Table
from st2e._wording import spelled_ratio

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

_MOST_TERMS = 40
# The logarithm of the largest ratio that an axis can show.
WIDEST = 200


def height(table: Table, top: int | None = None) -> float:
    return importance.height(_count(table, top))


def plot_effects(result: Result[Any], ax: Axes | None, top: int | None) -> Figure:
    table = result.table_named("effects")
    count = _count(table, top)
    figure, ax = axes(ax, height(table, top))
    curves = result.summary.tables.get("curves")
    (curved,), style = plain_labels(
        [", ".join(map(str, dict.fromkeys(curves.columns["column"].values))) if curves else ""]
    )
    if curved:
        ax.set_title(f"Curved, and so drawn apart: {curved}", fontsize="small", **style)
    if not count:
        ax.text(
            0.5, 0.5, f"No {'other ' * bool(curved)}variable is selected or included.", ha="center"
        )
        ax.set_axis_off()
        return figure
    cells = {name: column.values[:count] for name, column in table.columns.items()}
    bounds = np.array([cells[name] for name in ("estimate", "low", "high")], dtype=np.float64)
    if table.ratio:
        bounds = np.exp(bounds.clip(-WIDEST, WIDEST))
    ax.hlines(range(count), bounds[1], bounds[2], color=BLUE, linewidth=1.4)
    ax.plot(bounds[0], range(count), "s", color=BLUE, markersize=4.5)
    ax.axvline(1 if table.ratio else 0, color=GREY, linestyle="--", linewidth=0.9)
    if table.ratio:
        ax.set_xscale("log")
        ratio_axis(ax.xaxis)
    terms = [str(term) for term in cells["term"]]
    if "class" in cells:
        against = (f"{label} vs {result.classes[0]}" for label in cells["class"])
        terms = [f"{term} ({pair})" for term, pair in zip(terms, against, strict=True)]
    names, style = plain_labels(terms)
    ax.set_yticks(range(count), names, **style)
    ax.set_ylim(count - 0.4, -0.6)
    # Terms have different units, so a short bar can hide a sure effect: the numbers stand beside.
    numbers = ax.secondary_yaxis("right")
    spelled = [_spelled(column, bool(table.ratio)) for column in bounds.T.tolist()]
    numbers.set_ticks(range(count), spelled, fontsize="small")
    numbers.tick_params(length=0)
    numbers.spines[:].set_visible(False)
    rest = f" (the first {count:,} of {table.height:,} terms)" if count < table.height else ""
    _, _, interval = table.title.partition(",")
    ax.set_xlabel(f"{(table.ratio or 'effect').capitalize()},{interval}{rest}")
    return figure


def _count(table: Table, top: int | None) -> int:
    return min(_MOST_TERMS if top is None else check_count(top, "top"), table.height)


def _spelled(bounds: list[float], are_ratios: bool) -> str:
    estimate, low, high = (spelled_ratio(one) if are_ratios else f"{one:.4g}" for one in bounds)
    return "not estimable" if np.isnan(bounds[0]) else f"{estimate} ({low} to {high})"


def ratio_axis(axis: Axis) -> None:
    from matplotlib.ticker import AutoLocator, LogLocator, NullLocator, StrMethodFormatter

    low, high = axis.get_view_interval()
    steps = (1.0, 2.0, 5.0) if high < 300 * low else (1.0,)
    axis.set_major_locator(AutoLocator() if high < 5 * low else LogLocator(subs=steps))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
