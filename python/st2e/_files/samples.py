"""Outcomes and covariates from a table of their own, set beside the rows of a stored matrix."""

from __future__ import annotations

import re
from collections import Counter
from itertools import count

import polars as pl

from st2e._cautions import caution, listed
from st2e._errors import InputError
from st2e._files import dialect
from st2e._files.plink import NO_PHENOTYPE
from st2e._tables.numbers import is_missing, is_number
from st2e._tables.table import Table, without

_Key = tuple[object, ...]
# As PLINK 2 numbers the columns of a file without a header.
_PREFIXES = {".eigenvec": "PC", ".cov": "COVAR", ".covar": "COVAR"}


def lacks_header(text: bytes, fam: pl.DataFrame) -> bool:
    """Whether it begins with a sample, as the files of PLINK 1.9 do."""
    lines = (line.strip() for line in dialect.head_lines(text, 0)[0])
    rows = [re.split(r"""[\s,;"]+""", line.strip('"')) for line in lines if line]
    if not rows or any(cell.lstrip("#").upper() == "IID" for row in rows for cell in row[:9]):
        return False
    first = rows[0]
    are_values = len(first) > 2 and all(is_number(c) or is_missing(c) for c in first[2:])
    return are_values or bool(fam["IID"].is_in(first[:2]).any())


def name_columns(samples: Table, table: Table, path: str) -> None:
    """For a table without a header: FID and IID, or IID alone, and then numbered columns."""
    frame, known = samples.frame, table.frame["IID"]
    first, *second = (
        _identifiers(samples, name).is_in(known.implode()).sum() for name in frame.columns[:2]
    )
    keys = ["FID", "IID"] if frame.width > 2 and second[0] >= first else ["IID"]
    suffix = re.search(r"\.[a-z]+(?=(\.(gz|zst|bz2|xz))?$)", path.lower())
    numbered = (f"{_PREFIXES.get(suffix[0] if suffix else '', 'PHENO')}{k}" for k in count(1))
    free = (name for name in numbered if name not in table.frame.columns)
    names = {old: keys[j] if j < len(keys) else next(free) for j, old in enumerate(frame.columns)}
    samples.frame = frame.rename(names)
    samples.texts = {names[name]: text for name, text in samples.texts.items()}


def add_samples(table: Table, samples: Table, name: str) -> None:
    """PLINK's rows are matched by their identifiers, and any others by position."""
    assert table.matrix is not None
    rows, is_plink = len(table.matrix.values), table.matrix.alleles is not None
    columns, texts = samples.frame.get_columns(), samples.texts
    if is_plink:
        keys, places = _matched(table.frame, samples, name)
        columns = [
            _as_plink(c.gather(places), table.remarks) for c in columns if c.name not in keys
        ]
        texts = {key: text.gather(places) for key, text in texts.items() if key not in keys}
    elif samples.frame.height != rows:
        raise InputError(
            f"it has {rows:,} rows, but the samples in {name} are {samples.frame.height:,}."
        )
    added = [column.name for column in columns]
    # The .fam file often has only a placeholder for these.
    replaced = {"sex", "phenotype"} if is_plink else set()
    if repeated := [c for c in added if c in table.frame.columns and c not in replaced]:
        raise InputError(f"{name} repeats the column {repeated[0]!r}. Rename one of the two.")
    table.frame = pl.DataFrame([*table.frame.drop(added, strict=False), *columns])
    table.texts |= texts
    table.added += added


def _matched(fam: pl.DataFrame, samples: Table, name: str) -> tuple[list[str], pl.Series]:
    """The columns that identify the samples, and the row of each sample of the .fam file."""
    spelled = {column.lstrip("#").upper(): column for column in reversed(samples.frame.columns)}
    if "IID" not in spelled:
        raise InputError(
            f"{name} has no column called IID to match the samples by. Give it a header, as in "
            f"FID IID height; its columns are {listed(samples.frame.columns)}."
        )
    names = [key for key in ("FID", "IID") if key in spelled]
    pairs = (_spelled_alike(fam[key], _identifiers(samples, spelled[key])) for key in names)
    own, given = zip(*pairs, strict=True)
    wanted, keys = _keys(own, "the .fam file"), _keys(given, name)
    place_of = {key: place for place, key in enumerate(keys) if key is not None}
    places = pl.Series([key and place_of.get(key) for key in wanted], dtype=pl.UInt32)
    if absent := fam["IID"].filter(places.is_null()).to_list():
        if len(absent) == fam.height:
            raise InputError(
                f"none of its samples, such as {listed(absent[:3])}, has its "
                f"{' and '.join(names)} in {name}."
            )
        caution(
            f"{len(absent):,} of {fam.height:,} samples {'is' if len(absent) == 1 else 'are'} not "
            f"in {name}, and so missing in its columns: {listed(absent)}."
        )
    return [spelled[key] for key in names], places


def _identifiers(samples: Table, name: str) -> pl.Series:
    column, text = samples.frame[name], samples.texts.get(name)
    if text is not None and text.dtype == pl.String and column.dtype.is_numeric():
        return without(text.str.strip_chars(), column.is_null())
    text = column.cast(pl.String)
    return text.str.strip_suffix(".0") if column.dtype.is_float() else text


def _spelled_alike(own: pl.Series, given: pl.Series) -> tuple[pl.Series, pl.Series]:
    """A spreadsheet drops leading zeros. If one side has none, they count on neither."""
    bare = [ids.str.replace(r"^0*([0-9]+)(?:\.0)?$", "$1") for ids in (own, given)]
    is_padded = all(ids.str.contains("^0[0-9]+$").any() for ids in (own, given))
    merges = bare[0].n_unique() < own.n_unique() or bare[1].n_unique() < given.n_unique()
    return (own, given) if is_padded or merges else (bare[0], bare[1])


def _keys(columns: tuple[pl.Series, ...], where: str) -> list[_Key | None]:
    keys: list[_Key | None] = [None if None in key else key for key in zip(*columns, strict=True)]
    for key, times in Counter(keys).items():
        if key is not None and times > 1:
            raise InputError(
                f"the sample {' '.join(map(str, key))!r} is in {where} {times} times, so the rows "
                "cannot be matched. Give each sample one row, and an FID and IID of its own."
            )
    return keys


def _as_plink(column: pl.Series, remarks: dict[str, str]) -> pl.Series:
    remarks.pop(column.name, None)
    if not column.dtype.is_numeric() or not (coded := column == NO_PHENOTYPE).any():
        return column
    remarks[column.name] = f"As in PLINK, -9 in column {column.name!r} is taken as missing."
    return without(column, coded)
