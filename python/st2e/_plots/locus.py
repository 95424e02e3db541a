"""Probabilities and credible sets along the chromosome, under the p-values."""

from __future__ import annotations

from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from st2e._errors import InputError
from st2e._plots.canvas import BLUE, GREY, ORANGE, axes
from st2e._plots.labels import plain_labels
from st2e._result.locus import minus_log_p
from st2e._result.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

HEIGHT = 4.8
# Okabe and Ito's colours. Their number and that of the markers have no common factor.
_COLOURS = (BLUE, ORANGE, "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_MARKERS = "osD^v"
_MOST_NAMED = 12
_GENOME_WIDE = -np.log10(5e-8)


def plot_locus(result: Result[Any], ax: Axes | None) -> Figure:
    """The axes are divided between the two panels."""
    if "set" not in result.summary.columns:
        raise InputError(f"The method {result.method!r} gives no credible sets. st2e.select does.")
    figure, lower = axes(ax, HEIGHT)
    is_searched, logs = np.array(result.record.searched), minus_log_p(result)
    x, label, ticks = _positions(result)
    panels = [(lower, np.where(is_searched, result.importance, np.nan))]
    lower.set(ylim=(-0.04, 1.04), ylabel="Probability")
    if logs is not None:
        upper = _above(lower)
        upper.axhline(_GENOME_WIDE, color=GREY, linestyle="--", linewidth=0.8)
        upper.set_ylabel("−log10 p")
        panels.append((upper, logs))
    sets = np.zeros(len(x), dtype=int)
    sets[is_searched] = [number or 0 for number in result.summary.columns["set"].values]
    members = [result.order[sets[result.order] == number] for number in range(1, sets.max() + 1)]
    names = [
        result.record.variables[one[0]] + f" and {len(one) - 1} more" * (len(one) > 1)
        for one in members
    ]
    texts, style = plain_labels([label, *(f"{k}: {name}" for k, name in enumerate(names, 1))])
    for panel, y in panels:
        is_large = len(x) > 20_000
        panel.scatter(
            x[sets == 0], y[sets == 0], 9, GREY, alpha=0.5, linewidths=0, rasterized=is_large
        )
        for k, one in enumerate(members):
            how: Any = {"color": _COLOURS[k % len(_COLOURS)], "marker": _MARKERS[k % len(_MARKERS)]}
            panel.scatter(
                x[one], y[one], 22, label=texts[k + 1] if k < _MOST_NAMED else None, **how
            )
    lower.set_xlabel(texts[0], **style)
    lower.ticklabel_format(axis="x", useOffset=False, style="plain")
    if ticks:
        lower.set_xticks(list(ticks.values()), plain_labels(list(ticks))[0], **style)
    if members:
        legend = lower.legend(
            title="Credible sets",
            frameon=False,
            fontsize="small",
            loc="upper left",
            bbox_to_anchor=(1, 1),
        )
        for text in legend.get_texts():
            text.set(**style)
    return figure


def _above(lower: Axes) -> Axes:
    """New axes in the upper half of these, which keep the lower half."""
    if (place := lower.get_subplotspec()) is None:
        upper = lower.inset_axes((0, 1.05, 1, 0.8), sharex=lower)
    else:
        grid = place.subgridspec(2, 1)
        lower.set_subplotspec(grid[1])
        upper = lower.figure.add_subplot(grid[0], sharex=lower)
    upper.spines[["top", "right"]].set_visible(False)
    upper.tick_params(labelbottom=False)
    return upper


def _positions(result: Result[Any]) -> tuple[NDArray[np.float64], str, dict[str, float]]:
    """With the axis's label and, for several chromosomes laid end to end, the middle of each."""
    known = result.record.variants
    if known is None or len(set(known.position) - {None}) < 2:
        return np.arange(len(result.order), dtype=np.float64), "Variant, in the order given", {}
    x = np.array(known.position, dtype=np.float64) / 1e6
    names = list(dict.fromkeys(compress(known.chromosome, np.isfinite(x))))
    if len(names) == 1:
        return x, f"Position on chromosome {names[0]} (Mb)" if names[0] else "Position (Mb)", {}
    chromosomes, ticks, reached = np.array(known.chromosome, dtype=object), {}, 0.0
    gap = 0.1 * np.nanmax(x) / len(names)
    for name in names:
        own = (chromosomes == name) & np.isfinite(x)
        x[own] += reached - x[own].min()
        ticks[str(name)], reached = (reached + x[own].max()) / 2, x[own].max() + gap
    return x, "Chromosome", ticks
