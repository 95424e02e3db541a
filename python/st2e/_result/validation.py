"""A cross-validation as plain tables."""

from __future__ import annotations

from dataclasses import dataclass

from st2e._result.export import Columns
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
