"""A cross-validation as plain tables."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from st2e._result.export import Columns
from st2e._result.result import Result
from st2e._result.summary import Table


@dataclass(frozen=True, eq=False)
class Validated:
    title: str
    metrics: Table
    stability: Table
    # Its title says what is predicted.
    calibration: Table
    predictions: Columns
    cautions: list[str]
    # What was validated, from `analysis_of`.
    analysis: str


def analysis_of(result: Result[Any]) -> str:
    """Tells apart the results of other data, methods, seeds and cuts."""
    return repr((result.record.fingerprint, result.method, result.record.seed, result.selected))
