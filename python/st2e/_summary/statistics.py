"""The user's z-scores or estimates, in any form, as one table."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
import polars as pl

from st2e._cautions import caution, listed
from st2e._data.frame import Floats
from st2e._data.intake import is_file
from st2e._errors import InputError, InputTypeError
from st2e._files import ReadOptions, Table, read_source
from st2e._files.gwas_columns import gwas_columns
from st2e._files.in_region import table_in
from st2e._tables.names import Wanted

_FORMS = "a vector of z-scores, or a table or a file of results with a row for each variant"
_TEXTS = ("variant", "chromosome", "allele", "other_allele", "reference", "alternative")
_TEXTS_TOO = ("test", "failure")
_NUMBERS = ("position", "frequency", "beta", "ratio", "se", "z", "p", "log_p")
_COUNTS = ("n", "cases", "controls")
_NOT_GIVEN = ("", ".", "NA", "#NA", "nan", "NaN", "-nan")
# Estimates and p-values disagree if the z-scores that they give differ by this factor.
_DISAGREEMENT = 1.25


@dataclass(frozen=True)
class Statistics:
    # `variant`, `chromosome`, `position`, `allele`, `other_allele`, `frequency`, `z`, `se` and `n`.
    # What is not known is null. Only `variant` never is.
    frame: pl.DataFrame
    is_named: bool
    source: str | None = None
    program: str | None = None
    # The variants that were not simply taken as they are, by what became of them.
    report: dict[str, list[str]] = field(default_factory=dict)
    # The frame before any variant was left out.
    whole: pl.DataFrame | None = None

    @property
    def names(self) -> list[str]:
        return self.frame["variant"].to_list()

    def has(self, column: str) -> bool:
        return self.frame[column].null_count() < self.frame.height

    def numbers(self, column: str) -> Floats:
        return np.array(self.frame[column].cast(pl.Float64).to_numpy(), dtype=np.float64)

    def noting(self, status: str, which: Any) -> Statistics:
        names = self.frame["variant"].filter(pl.Series(which, dtype=pl.Boolean)).to_list()
        return replace(self, report=self.report | {status: names}) if names else self

    def only(self, which: Any) -> Statistics:
        kept = self.frame.filter(pl.Series(which, dtype=pl.Boolean))
        return replace(self, frame=kept, whole=self.as_given().frame)

    def as_given(self) -> Statistics:
        return self if self.whole is None else replace(self, frame=self.whole)


def read_statistics(given: Any, se: Any, reading: ReadOptions) -> Statistics:
    """With `se`, a vector holds estimates."""
    source = None
    if is_file(given):
        table = read_source(given, reading.with_codes(Wanted(None)))
        source = os.fsdecode(given) if isinstance(given, str | os.PathLike) else None
        if table.matrix is not None:
            if 1 not in table.matrix.values.shape or table.matrix.alleles is not None:
                raise InputError(f"The first argument must be {_FORMS}. The panel comes second.")
            table = _in_memory(table.matrix.values.ravel(), se)
        elif table.frame.width == 1 and reading.header is False:
            table = _in_memory(table.frame.to_series(), se)
    else:
        for option in fields(reading):
            if option.name != "region" and getattr(reading, option.name) is not None:
                raise InputError(
                    f"The option {option.name} applies to files, not to data in memory."
                )
        table = _in_memory(given, se)
        if (region := reading.stretch()) is not None:
            try:
                table = table_in(table, region)
            except InputError as error:
                raise InputError(f"Cannot use the summary statistics: {error}") from None
    if se is not None and table.frame.columns not in (["beta", "se"], ["beta", "se", "variant"]):
        raise InputError("se goes with a vector of estimates. A table has a column for it.")
    program, parts = gwas_columns(table.frame.columns)
    frame = _additive(_typed(table, parts))
    frame = frame.with_columns(z=_z_scores(frame, parts, table.frame.columns))
    if frame["z"].null_count() == frame.height:
        raise InputError("No variant has a z-score, or an estimate with its standard error.")
    is_named = not {"variant", "position"}.isdisjoint(parts)
    return Statistics(_described(frame), is_named, source, program)


def _in_memory(given: Any, se: Any) -> Table:
    if isinstance(given, pl.LazyFrame):
        given = given.collect()
    if isinstance(given, pl.DataFrame):
        return Table(given)
    if hasattr(given, "column_names"):
        return Table(pl.DataFrame(given))
    if isinstance(given, Mapping) and all(np.ndim(value) == 0 for value in given.values()):
        return _of_vector(list(given.values()), se, list(map(str, given)))
    index = _labels(given)
    if isinstance(given, Mapping) or hasattr(given, "columns"):
        columns = {str(name): _series(given[name]) for name in given}
        if len({len(column) for column in columns.values()}) > 1:
            raise InputError("The columns of the summary statistics differ in length.")
        if index is not None and "variant" not in gwas_columns(columns)[1]:
            columns["variant"] = pl.Series(index)
        return Table(pl.DataFrame(columns))
    return _of_vector(given, se, index)


def _labels(given: Any) -> list[str] | None:
    """Those of a pandas object, if they are names."""
    index = list(given.index) if hasattr(given, "iloc") else []
    return index if index and all(isinstance(label, str) for label in index) else None


def _series(values: Any) -> pl.Series:
    array = np.atleast_1d(values)
    if array.dtype.kind in "iuf" and array.ndim == 1:
        return pl.Series(array)
    return pl.Series([None if str(one) in ("None", "<NA>") else str(one) for one in array])


def _of_vector(values: Any, se: Any, names: list[str] | None) -> Table:
    columns = {"z" if se is None else "beta": _vector(values, "The first argument", _FORMS)}
    if se is not None:
        columns["se"] = _vector(se, "se", "a vector of standard errors")
        if len(columns["se"]) != len(columns["beta"]):
            raise InputError(
                f"There are {len(columns['beta']):,} estimates, but {len(columns['se']):,} in se."
            )
        if names and _labels(se) not in (None, names):
            raise InputError("se has a different pandas index from the estimates. Align the two.")
    return Table(pl.DataFrame(columns | ({} if names is None else {"variant": pl.Series(names)})))


def _vector(values: Any, name: str, forms: str) -> pl.Series:
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputTypeError(f"{name} must be {forms}.") from None
    if array.ndim not in (1, 2) or max(array.shape) != array.size or not array.size:
        raise InputError(f"{name} must be {forms}, but its shape is {array.shape}.")
    return pl.Series(array.ravel())


def _typed(table: Table, parts: dict[str, str]) -> pl.DataFrame:
    """A column for every part, under that part's name."""
    columns, height = {}, table.frame.height
    for part in (*_TEXTS, *_TEXTS_TOO, *_NUMBERS, *_COUNTS):
        is_text = part in (*_TEXTS, *_TEXTS_TOO)
        if (name := parts.get(part)) is None:
            columns[part] = pl.Series([None] * height, dtype=pl.String if is_text else pl.Float64)
        else:
            column = table.frame[name]
            columns[part] = _text(table.texts.get(name, column)) if is_text else _numbers(column)
    return pl.DataFrame(columns)


def _text(column: pl.Series) -> pl.Series:
    # A column of nothing but the allele T reads as logical.
    if column.dtype == pl.Boolean:
        return column.replace_strict({True: "T"}, default=None, return_dtype=pl.String)
    if column.dtype.is_float():
        column = column.fill_nan(None).cast(pl.Int64, strict=False)
    return column.cast(pl.String).str.strip_chars().replace(list(_NOT_GIVEN), None)


def _numbers(column: pl.Series) -> pl.Series:
    if column.dtype.is_numeric():
        return column.cast(pl.Float64).fill_nan(None)
    text = _text(column)
    numbers = text.cast(pl.Float64, strict=False)
    if len(words := text.filter(numbers.is_null()).drop_nulls()):
        raise InputError(
            f"The column {column.name!r} must hold numbers, but has {listed(words.unique(), 3)}. "
            "If that means missing, name it in na_values."
        )
    return numbers.fill_nan(None)


def _additive(frame: pl.DataFrame) -> pl.DataFrame:
    """PLINK also has a row for each covariate, and REGENIE for each further test."""
    frame = frame.with_columns(pl.col("test").str.to_uppercase())
    tests = frame["test"].drop_nulls().unique(maintain_order=True).to_list()
    if "ADD" in tests:
        # A variant without such a row stays, so that it is reported.
        is_additive = pl.col("test").eq_missing("ADD")
        variant = ("variant", "chromosome", "position", "allele")
        lacks_one = ~is_additive.any().over(variant) & pl.struct(variant).is_first_distinct()
        values = pl.when(is_additive).then(pl.col("beta", "ratio", "z"))
        return frame.filter(is_additive | lacks_one).with_columns(values)
    if tests and (len(tests) > 1 or not tests[0].startswith("ADD")):
        raise InputError(
            f"Only additive tests can be fine-mapped, but the column TEST has {listed(tests, 5)} "
            "and no 'ADD'."
        )
    return frame


def _z_scores(frame: pl.DataFrame, parts: dict[str, str], names: list[str]) -> pl.Series:
    """From the estimate and its error, or else as given, or else from the p-value and the sign."""
    from scipy.special import ndtri_exp

    has_estimate = not {"beta", "ratio"}.isdisjoint(parts)
    if "z" not in parts and not (has_estimate and {"se", "p", "log_p"} & parts.keys()):
        raise InputError(
            "The summary statistics need a column z, or the columns beta and se, or the names "
            "that GWAS-SSF, PLINK 2, REGENIE, SAIGE or BOLT-LMM give them. The columns are "
            f"{listed(names, 15)}."
        )
    beta, ratio, se, z, p, log_p = (
        frame[part].to_numpy() for part in ("beta", "ratio", "se", "z", "p", "log_p")
    )
    faults = {"se": se < 0, "ratio": ratio < 0, "p": (p < 0) | (p > 1)}
    for part, is_wrong in (*faults.items(), ("position", frame["position"].to_numpy() % 1 > 0)):
        if is_wrong.any():
            row = int(is_wrong.argmax())
            raise InputError(
                f"{parts[part]!r} cannot be {frame[part][row]:g}, as it is for variant "
                f"{frame['variant'][row] or row + 1}. Check that it is the right column."
            )
    with np.errstate(all="ignore"):
        beta = np.where(np.isnan(beta), np.log(ratio), beta)
        logs = np.where(np.isnan(log_p), np.log(p), -np.abs(log_p) * np.log(10))
        wald, from_p = beta / se, -ndtri_exp(logs - np.log(2)) * np.sign(beta)
        ratios = (wald / from_p)[(np.abs(from_p) > 2) & (np.abs(from_p) < 6) & np.isfinite(wald)]
    if len(ratios) >= 5 and abs(np.log(np.median(ratios))) > np.log(_DISAGREEMENT):
        caution(
            f"The estimates over their standard errors are {np.median(ratios):.2g} times the "
            "z-scores that the p-values give. The first are used. Check that both columns are on "
            "one scale, such as the log odds."
        )
    found = np.where(np.isnan(wald), np.where(np.isnan(z), from_p, z), wald)
    has_failed = (frame["failure"] == "TEST_FAIL").fill_null(False).to_numpy()
    return pl.Series(np.where(np.isfinite(found) & ~has_failed, found, np.nan)).fill_nan(None)


def _described(frame: pl.DataFrame) -> pl.DataFrame:
    """With each variant's alleles and people, and a name that no other has."""
    column = pl.col
    allele, reference, alternative = (
        column(name).str.to_uppercase() for name in ("allele", "reference", "alternative")
    )
    other = (
        pl.when(allele == reference).then(alternative).when(allele == alternative).then(reference)
    )
    frame = frame.with_columns(
        position=column("position").cast(pl.Int64, strict=False),
        allele=allele,
        other_allele=pl.coalesce(column("other_allele").str.to_uppercase(), other),
        se=pl.coalesce("se", (pl.coalesce("beta", column("ratio").log()) / column("z")).abs()),
        n=pl.coalesce("n", column("cases") + column("controls")),
    )
    alleles = ("other_allele", "allele")
    place = pl.concat_str("chromosome", "position", *alleles, separator=":", ignore_nulls=True)
    numbered = pl.format("x{}", pl.int_range(pl.len()))
    name = pl.coalesce("variant", pl.when(column("position").is_not_null()).then(place), numbered)
    longer = pl.concat_str(name, *alleles, separator=":", ignore_nulls=True)
    frame = frame.with_columns(variant=pl.when(name.is_duplicated()).then(longer).otherwise(name))
    if len(twice := frame["variant"].filter(frame["variant"].is_duplicated()).unique().sort()):
        raise InputError(
            f"The summary statistics have more than one row for {listed(twice, 5)}. Keep one "
            "trait and one test, and drop repeated rows."
        )
    kept = ("chromosome", "position", "allele", "other_allele", "frequency", "z", "se", "n")
    return frame.select("variant", *kept)
