"""A ranking as plain tables and JSON, in the few types that every R reader takes."""

from __future__ import annotations

import json
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from st2e._errors import InputError
from st2e._lazy import pl
from st2e._result import locus, printout
from st2e._result.result import Result
from st2e._result.summary import Column, Table
from st2e._result.uncertainty import unsettled

# Raise it when an older st2e would misread a saved result.
FORMAT = 3
NOT_TUNED = (
    "There is no tuning curve, because kappa was not tuned in this run. "
    "Give rank a sequence of kappa values, or use st2e.tune."
)
NOT_KEPT = "This result does not hold its paths. Run it again with keep_paths=True."
_FORMULA_STARTS = ("=", "+", "-", "@")

_DTYPES = {"double": np.float64, "integer": np.int32, "logical": np.bool_}
_KINDS = {"f": "double", "i": "integer", "b": "logical"}

# A list holds text or None; an array holds float64, int32 or bool, and is masked where missing.
Values = list[Any] | NDArray[Any]
Columns = dict[str, Values]


def ranking_columns(result: Result[Any]) -> Columns:
    order = result.order
    return {
        "variable": [result.record.variables[j] for j in order.tolist()],
        "importance": result.importance[order],
        "std_error": result.std_error[order],
        "rank": np.arange(1, len(order) + 1, dtype=np.int32),
        "selected": result.support[order],
        **{name: _values(column) for name, column in result.ranked_columns().items()},
        **{name: _values(column) for name, column in locus.variant_columns(result).items()},
    }


def table_columns(table: Table) -> Columns:
    return {name: _values(column) for name, column in table.columns.items()}


def tuning_columns(result: Result[Any]) -> Columns:
    curve = np.array(result.record.tuning, dtype=np.float64).reshape(-1, 3)
    return dict(zip(("kappa", "diversity", "strength"), curve.T.copy(), strict=True))


def bayes_factor_columns(result: Result[Any]) -> Columns:
    """A row for each credible set, and a column for each variant, as R's coloc takes them."""
    return dict(locus.log_bayes_factors(result))


def path_columns(result: Result[Any]) -> Columns:
    members, paths = result.tally.members, result.paths
    if members is None or paths is None:
        raise InputError(NOT_KEPT)
    votes: Columns = dict(zip(result.variables, paths.T, strict=True))
    number = members.index + 1
    leading = {"path": number.astype(np.int32 if number[-1] < 2**31 else np.float64)}
    if result.objective is not None:
        leading["objective"] = result.objective
    columns: Columns = {}
    for name, values in leading.items():
        # The user's names win.
        while name in votes:
            name += "_"
        columns[name] = values
    return columns | votes


def frame(columns: Columns) -> pl.DataFrame:
    return pl.DataFrame([series(values).alias(name) for name, values in columns.items()])


def series(values: Values) -> pl.Series:
    if isinstance(values, list):
        return pl.Series(values, dtype=pl.String)
    if type(values) is np.ndarray:
        return pl.Series(values)
    return pl.Series(values.tolist(), dtype=pl.Series(np.asarray(values)).dtype)


def summary(result: Result[Any]) -> dict[str, Any]:
    """All that a reader without st2e needs. docs/results.md lists the keys."""
    record = result.record
    table = ranking_columns(result)
    swaps, crosses = unsettled(result)
    names = np.array(table["variable"], dtype=object)
    return {
        "format": FORMAT,
        "version": record.version,
        "method": record.method,
        "family": record.family,
        "target": record.target,
        "rows": record.summarised.people if record.summarised else record.rows,
        "rows_given": record.summarised.people if record.summarised else record.rows_given,
        "fingerprint": record.fingerprint,
        "seed": str(record.seed),
        "n_paths": result.n_paths,
        "shard": record.shard,
        "preset": record.preset,
        "preset_reason": record.preset_reason,
        "kappa": record.kappa,
        "diversity": result.diversity,
        "strength": result.strength,
        "noise": result.noise,
        "threshold": result.threshold,
        "rule": result.cut.reason,
        "false_positive_bound": result.false_positive_bound,
        "bound_assumptions": result.cut.assumptions,
        "variables": record.variables,
        "included": record.included,
        "exposure_predictors": result.exposure_predictors,
        "selected": result.selected,
        "rank_uncertain": names[swaps].tolist(),
        "selection_uncertain": names[crosses].tolist(),
        "table": _records(table),
        "columns": _kinds(table),
        "null_probability": result.summary.estimates.null_probability,
        "tables": {name: described(more) for name, more in result.summary.tables.items()},
        "tuning": _records(tuning_columns(result)),
        "highest_importance": result.labels.highest,
        "settings": {k: str(v) if k == "seed" else v for k, v in record.keywords.items()},
        "shown": printout.settings(result),
        "cautions": result.cautions,
        "printout": printout.render(result),
    }


def to_json(result: Result[Any]) -> str:
    return json_text(summary(result))


def to_csv(result: Result[Any]) -> str:
    return csv_text(ranking_columns(result))


def json_text(value: Any) -> str:
    """ASCII only, so that no locale can misread it."""
    return json.dumps(value, allow_nan=False) + "\n"


def csv_text(columns: Columns) -> str:
    cells = [_cells(values) for values in columns.values()]
    lines = [map(_text_cell, columns), *zip(*cells, strict=True)]
    return "".join(",".join(line) + "\n" for line in lines)


def _values(column: Column) -> Values:
    if column.kind == "character":
        return column.values
    filled: NDArray[Any] = np.array(
        [value or 0 for value in column.values], dtype=_DTYPES[column.kind]
    )
    return np.ma.masked_array(filled, [value is None for value in column.values])


def _kinds(columns: Columns) -> dict[str, str]:
    """R's name for the type of each column."""
    return {
        name: "character" if isinstance(values, list) else _KINDS[values.dtype.kind]
        for name, values in columns.items()
    }


def described(table: Table) -> dict[str, Any]:
    columns = table_columns(table)
    return {"title": table.title, "columns": _kinds(columns), "rows": _records(columns)}


def _records(columns: Columns) -> list[dict[str, Any]]:
    lists = [v if isinstance(v, list) else v.tolist() for v in columns.values()]
    return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]


def _cells(values: Values) -> list[str]:
    if isinstance(values, list):
        return ["NA" if text is None else _text_cell(text) for text in values]
    spell = {True: "TRUE", False: "FALSE"}.__getitem__ if values.dtype == bool else repr
    return [
        "NA" if value is None or math.isnan(value) else spell(value) for value in values.tolist()
    ]


def _text_cell(text: str) -> str:
    # Quoting does not stop a spreadsheet from running a formula; a leading apostrophe does.
    if text.lstrip().startswith(_FORMULA_STARTS) or text.startswith(("\t", "\r")):
        text = "'" + text
    if text.replace("_", "a").isalnum() and text != "NA":
        return text
    return '"' + text.replace('"', '""') + '"'
