"""The subcommands that put a question to a saved result's model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import polars as pl

import st2e
from st2e._api.ranking import Ranking, as_ranking
from st2e._cautions import collecting
from st2e._cli import destinations, results
from st2e._cli.parser import Request
from st2e._errors import InputError
from st2e._methods import registry
from st2e._refit.same_data import same_design


@dataclass(frozen=True)
class _Answer:
    table: pl.DataFrame
    cautions: list[str]
    printout: str | None = None

    def __str__(self) -> str:
        if self.printout is not None:
            return self.printout
        plain: Any = {"tbl_hide_dataframe_shape": True, "tbl_hide_column_data_types": True}
        with pl.Config(tbl_formatting="NOTHING", tbl_rows=-1, tbl_cols=-1, **plain):
            return str(self.table)


def predict(request: Request) -> None:
    asked = dict(request.asked)
    result = _loaded(request, asked.pop("fitted_on", None))
    with collecting() as cautions:
        found = result.predict(request.inputs[1], **asked)
    if isinstance(found, pl.DataFrame):
        # As everywhere in the shell, rows count from 1.
        table = found.with_columns(pl.col("^row$") + 1)
    elif found.ndim == 1:
        table = pl.DataFrame({"estimate": found})
    else:
        times = asked.get("times", [])
        times = times if isinstance(times, list) else [times]
        names = [f"survival_{time:.15g}" for time in times] or result.classes
        table = pl.DataFrame(dict(zip(names, found.T, strict=True)))
    results.deliver_table(_Answer(table, cautions), {}, request)


def curve(request: Request) -> None:
    result = _loaded(request, request.asked.get("fitted_on"))
    results.deliver_table(_Answer(result.curve(request.inputs[1]), []), {}, request)


def validate(request: Request) -> None:
    destinations.check(request, ranking=False)
    result = st2e.load(request.inputs[0])
    found = result.validate(request.inputs[1], **request.asked, **request.keywords)
    tables = {
        "stability": found.stability,
        "calibration": found.calibration,
        "predictions": found.predictions.with_columns(pl.col("row") + 1).fill_nan(None),
    }
    facts = {name: table.to_dicts() for name, table in tables.items()}
    try:
        if request.report is not None:
            result.report(request.report)
    finally:
        results.deliver_table(_Answer(found.metrics, found.cautions, str(found)), facts, request)


def _loaded(request: Request, data: str | None) -> Ranking:
    destinations.check(request, ranking=False)
    result = st2e.load(request.inputs[0])
    if data is not None:
        return as_ranking(result, same_design(result.record, None, data, None, {}))
    if registry.method_named(result.method).predictor(result) is None:
        raise InputError(
            "This result must be refitted. Name the data that it ranked with --fitted-on."
        )
    return result
