"""The data behind a result, checked against its fingerprint."""

from __future__ import annotations

from dataclasses import fields
from typing import Any

from st2e._cautions import collecting, listed
from st2e._data.codes import twins
from st2e._design.design import Design, Roles
from st2e._design.exposure import adjusted_design
from st2e._design.study import Study, read_study
from st2e._engine import fingerprint
from st2e._errors import InputError, InputTypeError
from st2e._files.options import ReadOptions
from st2e._formula.parse import has_response
from st2e._lazy import pl
from st2e._result.record import Record
from st2e._row_roles import OF_ROWS, VECTOR

# These releases misread some inputs, so the same data may now give another design.
_MISREADING = ("0.1.", "0.2.")


def same_design(
    record: Record, held: Design | None, data: Any, target: Any, given: dict[str, Any]
) -> Design:
    """The design that was ranked: the one `held`, or one built from `data` if that is given."""
    if data is not None:
        study, design = _rebuilt(record, data, target, given)
        if design.variables != record.variables or fingerprint(design) != record.fingerprint:
            raise InputError(
                f"These are not the data that were ranked: {_difference(record, design)}. "
                "Give the same rows and columns in the same order, or rank the new data."
                + _corrections(record, study, design)
            )
        return design
    if target is not None or given:
        raise InputError("refit takes a target or other keywords only together with the data.")
    if held is None:
        raise InputError(
            "A loaded or unpickled result does not hold the data. Give them again, as they were "
            "given to rank: result.refit(data, target)."
        )
    # The design points into the user's own arrays.
    if fingerprint(held) != record.fingerprint:
        raise InputError(
            "The data were changed in place after they were ranked. Give the original data, "
            "as in result.refit(data, target), or rank them again."
        )
    return held


def _rebuilt(record: Record, data: Any, target: Any, given: dict[str, Any]) -> tuple[Study, Design]:
    reading = [option.name for option in fields(ReadOptions)]
    if unknown := [name for name in given if name not in (*OF_ROWS, *reading)]:
        raise InputTypeError(
            f"refit does not take {listed(unknown)}. It takes {', '.join(OF_ROWS)} and the "
            "options of read_table; the other settings are those of the run."
        )
    keywords = record.keywords | given
    for name in OF_ROWS:
        if isinstance(keywords.get(name), str) and keywords[name] == VECTOR:
            kind = "a matrix" if name == "background" else "a vector"
            raise InputError(f"This run had {kind} as {name}. Give it again: {name}=...")
    roles = Roles(**{f.name: keywords[f.name] for f in fields(Roles) if f.name in keywords})
    options = ReadOptions(**{name: keywords[name] for name in reading if name in keywords})
    if has_response(roles.formula):
        # The fingerprint checks the formula's own target.
        target = None
    elif target is None:
        if not record.target_columns:
            raise InputError("refit needs the target too: result.refit(data, target).")
        target = record.target_columns
    with collecting() as already_given:
        already_given.extend(record.cautions)
        study = read_study(data, target, roles, options)
        included = [
            name for name in record.exposure_predictors or () if name not in record.variables
        ]
        return study, adjusted_design(study, None, included)


def _difference(record: Record, design: Design) -> str:
    if design.table_rows != record.rows_given:
        return f"they have {design.table_rows:,} rows, not {record.rows_given:,}"
    if odd := sorted(set(design.variables) ^ set(record.variables)):
        return f"only one of the two has {listed(odd)}"
    return "their values, or the order of their rows or columns, differ"


def _corrections(record: Record, study: Study, design: Design) -> str:
    """Why the very data of an earlier release's result may no longer match it."""
    if not record.version.startswith(_MISREADING) or design.table_rows != record.rows_given:
        return ""
    for levels in (*study.factors.values(), *(vector.levels for vector in study.vectors)):
        if len(merged := twins(pl.Series(levels or [], dtype=pl.String))):
            cause = f"merged codes that are equal as numbers, such as {listed(merged, 4)}"
            break
    else:
        cause = (
            "misread them. The changelog lists what was corrected, such as PLINK's phenotypes, "
            "dates, Unix times, and round, scale and %in% in a formula"
        )
    return f" If they are the same data, st2e {record.version} {cause}. Run the analysis again."
