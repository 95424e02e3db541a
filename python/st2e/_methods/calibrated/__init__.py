"""The calibrated ensemble: probabilities of inclusion, from Markov chains on models."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from st2e._flags import values
from st2e._flags.flag import Flag, valued
from st2e._flags.shared import EXACT, THRESHOLD
from st2e._methods.entry import Entry

if TYPE_CHECKING:
    from st2e._methods.method import Method


def _load() -> type[Method[Any]]:
    from st2e._methods.calibrated.method import Calibrated

    return Calibrated


ENTRY = Entry(
    name="calibrated",
    function="select",
    load=_load,
    settings=(
        valued("expected_signals", "K", values.number, "the prior mean of the number of signals"),
        valued("prior_weights", "FILE", str, "names, and their prior odds up to a common factor"),
        valued("coverage", "X", values.number, "of the credible sets and the intervals"),
        valued("chain_length", "N", values.whole, "the sweeps that each chain averages"),
        Flag(
            "curves",
            "numeric variables whose effect may bend; without names, all of them",
            metavar="A,B",
            type=values.names,
            nargs="?",
            const=True,
        ),
        valued("exposure", "COLUMN", str, "its effect is wanted: adjust for what predicts it"),
        EXACT,
    ),
    rules=(
        THRESHOLD,
        valued("fdr", "X", values.number, "the expected share of false selections to allow"),
    ),
    command="give each column its probability of mattering, and select among them",
)
