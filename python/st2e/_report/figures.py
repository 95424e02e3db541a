"""The report's plots, as images that need no other file."""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from st2e._errors import import_extra
from st2e._methods.registry import method_named
from st2e._plots import calibration, convergence, coselection, importance, tuning
from st2e._plots.canvas import WIDTH
from st2e._report.fragments import paragraphs, text
from st2e._result.result import Result
from st2e._result.summary import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def importance_figure(result: Result[Any]) -> str:
    caption = (
        "Importance, with the threshold dashed. The bars show how much another seed could move "
        "it, not how much another sample could."
    )
    draw = partial(importance.plot_importance, result, top=None)
    return _figure(draw, importance.height(importance.named_count(result)), caption)


def method_figures(result: Result[Any]) -> str:
    return "".join(_figure(*panel) for panel in method_named(result.method).panels(result))


def calibration_figure(table: Table) -> str:
    caption = "Calibration, in groups of held-out rows. The points should lie on the diagonal."
    return _figure(partial(calibration.plot_calibration, table), calibration.HEIGHT, caption)


def diagnostic_figures(result: Result[Any]) -> str:
    members = result.labels.members
    parts = []
    if result.record.tuning:
        caption = (
            "Tuning: κ is chosen where diversity peaks. In a linear model strength depends on the "
            "target's units, so compare it only along this curve."
        )
        curve = partial(tuning.plot_tuning, result.record.tuning, result.kappa)
        parts.append(_figure(curve, tuning.HEIGHT, caption))
    if result.tally.members is None:
        note = f"Plots of convergence and co-selection need the {members}: use keep_paths=True."
        return "".join(parts) + paragraphs([note])
    caption = f"Convergence: the best variables as {members} accumulate. The lines should level."
    draw = partial(convergence.plot_convergence, result, top=None)
    parts.append(_figure(draw, convergence.HEIGHT, caption))
    caption = (
        "Co-selection: blue pairs tend to be chosen together, and red pairs stand in for each "
        f"other. When {result.labels.models or members} differ in size, every pair leans to blue. "
        "Variables that are chosen always or never are left out."
    )
    draw = partial(coselection.plot_coselection, result, top=None)
    parts.append(_figure(draw, coselection.HEIGHT, caption))
    return "".join(parts)


def _figure(draw: Callable[[Axes], object], height: float, caption: str) -> str:
    # A bare Figure, not pyplot: no window opens, and the user's own figures are left alone.
    figures = import_extra("matplotlib.figure", "plot", "The report")
    style = import_extra("matplotlib.style", "plot", "The report")
    # Text stays text, so the browser supplies the glyphs that matplotlib's fonts lack.
    settings = {"svg.fonttype": "none", "svg.hashsalt": "st2e"}
    image = io.BytesIO()
    with style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = figures.Figure(figsize=(WIDTH, height), layout="constrained")
        draw(figure.subplots())
        figure.savefig(image, format="svg", bbox_inches="tight", metadata={"Date": None})
    source = "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()
    return (
        f'<figure><img alt="{text(caption)}" src="{source}">'
        f"<figcaption>{text(caption)}</figcaption></figure>\n"
    )
