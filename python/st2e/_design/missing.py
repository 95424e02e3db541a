"""Which rows are used, and what stands in for a missing value."""

from __future__ import annotations

import numpy as np

from st2e._cautions import caution
from st2e._data import scan
from st2e._data.frame import Floats, Frame, Integers, Mask
from st2e._data.vectors import Vector
from st2e._design.assignment import Assignment
from st2e._design.terms import MISSING, Categorical, Term
from st2e._errors import InputError
from st2e._memory import require_memory

FILLING_RULES = ("multiple", "impute", "indicate")
MISSING_RULES = ("drop", *FILLING_RULES, "error")
# The intercept, one variable and one residual degree of freedom.
_FEWEST_ROWS = 3
_MOST_LISTED = 10
_BETTER = "For multiple imputation, which allows for what the gaps hide, give missing='multiple'."
_FILLED = {
    "impute": "Missing values are replaced by the column's mean, or a factor's most common level",
    "indicate": "Missing values get a level of their own in a factor, and otherwise the mean and "
    "an indicator, so a variable may be selected just for where it is missing",
}


def require_rows(used: int, given: int, forced: int = 0, worth: int | None = None) -> None:
    """Rows of counts are `worth` more. Until that is known, two rows may be enough."""
    if used > 1 and (worth is None or worth >= _FEWEST_ROWS + forced):
        return
    if not given:
        raise InputError(f"The data has no rows. At least {_FEWEST_ROWS} are needed.")
    have = f"the data has {used}" if used == given else f"{used} of {given:,} can be used"
    reason = f" with {forced} included columns. Include fewer" if forced else ""
    raise InputError(
        f"There are too few rows: {have}, and at least {_FEWEST_ROWS + forced} are needed{reason}."
    )


def weighted_rows(weights: list[Vector], rows: Mask) -> Mask:
    """Those of these rows with no weight of zero. The others take no part, as in R."""
    for one in weights:
        one.refuse_rows(one.values < 0, "weights cannot be negative. Correct it")
        rows = rows & (one.values != 0)
        if not rows.any():
            raise InputError(f"{one} is zero in every row. Give some rows a positive weight.")
    return rows


def complete_rows(
    frame: Frame, parts: Assignment, vectors: list[Vector], weighted: Mask, rule: str
) -> tuple[Mask, Mask, Integers]:
    """Return the rows to use, the columns worth keeping, and the columns to impute."""
    predictors, answered = np.flatnonzero(parts.predictor), weighted.copy()
    absent: dict[str, int] = {}
    for vector in vectors:
        infinite = np.isinf(vector.values) & weighted
        if infinite.any():
            raise scan.infinite_value(str(vector), int(infinite.argmax()))
        missing = np.isnan(vector.values) & weighted
        if count := int(np.count_nonzero(missing)):
            if count == np.count_nonzero(weighted):
                raise InputError(f"{vector} is missing in every row. Check the column.")
            absent[f"the {vector.role}" if vector.name is None else repr(vector.name)] = count
            answered &= ~missing
    # A column that can enter no model must not cost any rows.
    useful, empty = scan.varying(frame, predictors, answered)
    # A column of one value and gaps still tells where it is missing.
    counted = ~empty if rule == "indicate" else useful
    counts, incomplete = scan.gaps(frame, predictors, answered, counted)
    gappy = np.flatnonzero(counts)
    in_predictors = {repr(parts.name_of(frame, j)): int(counts[j]) for j in gappy.tolist()}
    total = int(np.count_nonzero(weighted))
    if rule in FILLING_RULES:
        _caution_about_dropped(total, answered, absent)
        if in_predictors and rule in _FILLED:
            advice = f" This can make noise look important. {_BETTER}" * (rule == "impute")
            caution(f"{_FILLED[rule]}: {_by_column(in_predictors)}.{advice}")
        return answered, useful, gappy
    absent |= in_predictors
    if absent and rule == "error":
        raise InputError(
            f"Values are missing: {_by_column(absent)}. "
            "Fill them in, or set missing to 'drop', 'multiple', 'impute' or 'indicate'."
        )
    kept = answered & ~incomplete
    lost = total - np.count_nonzero(kept)
    if 2 * lost > total:
        raise InputError(
            f"Dropping incomplete rows would lose {lost:,} of {total:,}, which is over half. "
            f"Values are missing: {_by_column(absent)}. Exclude the emptiest columns, remove "
            "the rows yourself, or set missing to 'multiple', 'impute' or 'indicate'."
        )
    _caution_about_dropped(total, kept, absent, f" {_BETTER}" * bool(in_predictors))
    return kept, useful, gappy[:0]


def _caution_about_dropped(
    total: int, kept: Mask, absent: dict[str, int], advice: str = ""
) -> None:
    if absent:
        lost = total - np.count_nonzero(kept)
        caution(
            f"{lost:,} of {total:,} rows {'is' if lost == 1 else 'are'} dropped for missing "
            f"values: {_by_column(absent)}.{advice}"
        )


def _by_column(counts: dict[str, int]) -> str:
    worst = sorted(counts, key=lambda name: -counts[name])[:_MOST_LISTED]
    rest = len(counts) - len(worst)
    shown = ", ".join(f"{counts[name]:,} in {name}" for name in worst)
    return shown + (f", and some in {rest:,} more columns" if rest else "")


def impute(frame: Frame, positions: Integers, kept: Mask, factors: dict[int, list[str]]) -> None:
    """Fill these columns. Numbers stay as they are stored, and are filled as they are read."""
    for position in positions.tolist():
        column = frame.numbers(position)
        missing = np.isnan(column)
        fill = typical(column[kept & ~missing], position in factors)
        if position in factors:
            frame.put([position], np.where(missing, fill, column)[:, None])
        else:
            frame.fill[position] = fill


def indicate(
    frame: Frame,
    parts: Assignment,
    positions: Integers,
    kept: Mask,
    factors: dict[int, list[str]],
    useful: Mask,
) -> Mask:
    """Give these columns a level or an indicator for missing. Return the useful columns."""
    # By variable and pattern, since columns that are missing together need only one indicator.
    patterns: dict[tuple[int, bytes], int] = {}
    useful, numeric = useful.copy(), []
    for position in positions.tolist():
        values = frame.numbers(position)
        if position in factors:
            levels = factors[position] = list(dict.fromkeys([*factors[position], MISSING]))
            frame.put([position], np.nan_to_num(values, nan=levels.index(MISSING))[:, None])
            useful[position] = True
        else:
            numeric.append(position)
            variable = -1 if parts.forced[position] else int(parts.leader[position])
            patterns.setdefault((variable, np.packbits(np.isnan(values[kept])).tobytes()), position)
    sources = list(patterns.values())
    require_memory(2 * frame.height * len(sources), "the indicators of missing values")
    if sources:
        names = [parts.name_of(frame, source) + MISSING for source in sources]
        if taken := [name for name in names if name in frame.positions]:
            raise InputError(f"The indicator {taken[0]!r} has the name of a column. Rename that.")
        indicators = np.array([np.isnan(frame.numbers(source)) for source in sources])
        frame.put(frame.append(names, ([source] for source in sources)), indicators.T)
        parts.add_indicators(sources)
    impute(frame, np.array(numeric, dtype=np.int64), kept, factors)
    return np.append(useful, np.ones(len(sources), dtype=bool))


def stand_in(term: Term, values: Floats, rule: str) -> float:
    """What a term takes in a new row that lacks it, given its values in the fitted rows."""
    if isinstance(term, Categorical) and rule == "indicate" and MISSING in term.levels:
        return float(term.levels.index(MISSING))
    return typical(values, isinstance(term, Categorical))


def typical(values: Floats, is_factor: bool) -> float:
    """The most common code, or the mean; neither changes when it is imputed."""
    if is_factor:
        return float(np.bincount(values.astype(np.intp)).argmax())
    return float(np.clip((values / len(values)).sum(), values.min(), values.max()))
