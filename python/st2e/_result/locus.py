"""What a result holds of genetic variants, as plain columns."""

from __future__ import annotations

from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from st2e._errors import InputError
from st2e._result.result import Result
from st2e._result.summary import Column


def variant_columns(result: Result[Any]) -> dict[str, Column]:
    """For the ranking's table, and so best first."""
    if (known := result.record.variants) is None:
        return {}
    order = result.order.tolist()
    is_small = all(abs(position or 0) < 2**31 for position in known.position)
    return {
        name: Column(
            ("integer" if is_small else "double") if name == "position" else "character",
            [values[j] for j in order],
        )
        for name, values in vars(known).items()
    }


def alignment(result: Result[Any]) -> dict[str, Column]:
    if (summarised := result.record.summarised) is None:
        raise InputError("Only st2e.select_summary aligns variants with a panel.")
    rows = [(name, status) for status, names in summarised.alignment.items() for name in names]
    return {
        "variable": Column("character", [row[0] for row in rows]),
        "status": Column("character", [row[1] for row in rows]),
    }


def log_bayes_factors(result: Result[Any]) -> dict[str, NDArray[np.float64]]:
    """For each searched variant, a value for each credible set."""
    record = result.record
    if (rows := record.findings.get("log_bayes_factors")) is None:
        raise InputError(
            "This result has no log Bayes factors. They come from st2e.select_summary, or from "
            "st2e.select on a PLINK file's region of up to 10,000 variants, without curves. "
            "A merge of shards has none."
        )
    names = list(compress(record.variables, record.searched))
    return dict(zip(names, np.array(rows, dtype=np.float64).reshape(-1, len(names)).T, strict=True))


def minus_log_p(result: Result[Any]) -> NDArray[np.float64] | None:
    """−log₁₀ of each variable's own p-value, in the order of `variables`. NaN if not searched."""
    from scipy.special import chdtrc, log_ndtr

    record = result.record
    summarised = record.summarised
    found = np.square(summarised.z) if summarised else record.findings.get("chi_squares")
    if found is None:
        return None
    squares, df = (
        np.maximum(found, 0),
        max(len(record.classes) - 1, 1) if record.family == "multinomial" else 1,
    )
    logs = (
        np.log(2) + log_ndtr(-np.sqrt(squares))
        if df == 1
        else np.log(chdtrc(df, squares).clip(1e-300))
    )
    values = np.full(len(record.variables), np.nan)
    values[np.array(record.searched)] = -logs / np.log(10)
    return values
