"""What the user can say about a file, in place of detection."""

from __future__ import annotations

import copy
import os
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar

from st2e._cautions import listed
from st2e._errors import InputError, InputTypeError
from st2e._files.region import Region
from st2e._tables.names import Wanted

FORMATS = ("csv", "arrow", "parquet", "rds", "xlsx", "spss", "stata", "sas", "npy", "plink")
_FORMAT_ALIASES = {
    "bed": "plink",
    "tsv": "csv",
    "txt": "csv",
    "feather": "arrow",
    "arrows": "arrow",
}
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
# With a header, and without one.
_IDENTIFIERS = ("FID", "IID", "#FID", "#IID", "column_1", "column_2")
_FOR_ALL = {"format", "na_values", "transpose", "region"}
_FOR_CELLS = _FOR_ALL | {"decimal", "thousands", "skip_rows", "header", "row_names"}
_APPLICABLE = {
    "csv": _FOR_CELLS | {"sep", "encoding"},
    "xlsx": _FOR_CELLS | {"sheet"},
    "npy": {"format", "na_values", "transpose", "samples"},
    "plink": {"format", "na_values", "samples", "region"},
    "rds": _FOR_ALL | {"sheet", "value_labels"},
    **dict.fromkeys(("spss", "stata", "sas"), _FOR_ALL | {"encoding", "value_labels"}),
}
_FOR_SAMPLES = (_APPLICABLE["csv"] | {"sheet", "value_labels"}) - {"format", "transpose", "region"}


def choose_sheet(names: list[str], wanted: str, kind: str = "sheet") -> str:
    """The name that the option `sheet` stands for."""
    if wanted in names:
        return wanted
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise InputError(f"it has no {kind} {wanted!r}. Its {kind}s are {listed(names)}.")


def _option(text: str) -> Any:
    return field(default=None, metadata={"help": text})


@dataclass(frozen=True)
class ReadOptions:
    """How to read a file. None means: detect it."""

    format: str | None = _option(f"file format: {', '.join(FORMATS)}")
    sep: str | None = _option("field separator: one character, 'tab' or 'space'")
    decimal: str | None = _option("decimal mark: '.' or ','")
    thousands: str | None = _option("mark between thousands: ',', '.', a space or an apostrophe")
    encoding: str | None = _option("text encoding, such as utf-8, cp1252 or shift_jis")
    skip_rows: int | None = _option("number of lines above the table, blank ones included")
    header: bool | None = _option("whether the first row holds the column names")
    row_names: bool | None = _option("whether the first column holds row names, to be dropped")
    na_values: Sequence[str] | None = _option("further values that mean missing, such as -999")
    sheet: str | None = _option("Excel sheet or table in .RData: its name, or its position from 1")
    transpose: bool | None = _option("whether each row is a variable, named in the first column")
    value_labels: bool | None = _option("whether labelled values are factors, or stay numbers")
    samples: Sequence[str] | None = _option("files of outcomes and covariates, for .bed or .npy")
    region: str | None = _option("the variants to read, such as 7:1000000-2000000")

    # No option of the user's: the columns that may be codes, whose text is kept beside the numbers.
    codes: ClassVar[Wanted] = Wanted()

    def with_codes(self, codes: Wanted) -> ReadOptions:
        options = copy.copy(self)
        options._set("codes", codes)
        return options

    def __post_init__(self) -> None:
        sheet: object = self.sheet
        if type(sheet) is int:
            self._set("sheet", str(sheet))
        for name in ("format", "sep", "decimal", "thousands", "encoding", "sheet", "region"):
            self._require(name, str, "text")
        self._require("skip_rows", int, "a whole number")
        for name in ("header", "row_names", "transpose", "value_labels"):
            self._require(name, bool, "True or False")
        if self.format is not None:
            self._set("format", _FORMAT_ALIASES.get(self.format.lower(), self.format.lower()))
        self._choose("format", FORMATS)
        self._choose("decimal", (".", ","))
        self._choose("thousands", (",", ".", " ", "'"))
        if self.decimal is not None and self.decimal == self.thousands:
            raise InputError(f"decimal and thousands must differ, but both are {self.decimal!r}.")
        if self.skip_rows is not None and self.skip_rows < 0:
            raise InputError(f"skip_rows must be 0 or more, not {self.skip_rows}.")
        self._check_sep()
        self._check_encoding()
        self._check_na_values()
        self._check_samples()
        self.stretch()

    def stretch(self) -> Region | None:
        return None if self.region is None else Region.parse(self.region)

    def check_applicable(self, format: str) -> None:
        """Refuse an option that would have no effect on this format."""
        applicable = _APPLICABLE.get(format, _FOR_ALL)
        if self.samples and "samples" in applicable:
            applicable = applicable | _FOR_SAMPLES
        for option in fields(self):
            if option.name not in applicable and getattr(self, option.name) is not None:
                raise InputError(f"the option {option.name} does not apply to the {format} format.")

    def for_samples(self, format: str) -> ReadOptions:
        """Those for one of the files in `samples`, which is in this format."""
        names = _FOR_SAMPLES & _APPLICABLE.get(format, _FOR_ALL)
        options = ReadOptions(**{name: getattr(self, name) for name in names})
        return options.with_codes(self.codes.including(_IDENTIFIERS))

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def _require(self, name: str, kind: type, described: str) -> None:
        value = getattr(self, name)
        if value is None:
            return
        if not isinstance(value, kind) or (kind is int and isinstance(value, bool)):
            raise InputTypeError(f"{name} must be {described}, not {value!r}.")

    def _choose(self, name: str, choices: tuple[str, ...]) -> None:
        value = getattr(self, name)
        if value is not None and value not in choices:
            raise InputError(f"{name} must be one of {listed(choices)}, not {value!r}.")

    def _check_sep(self) -> None:
        if self.sep is None:
            return
        sep = _SEPARATOR_NAMES.get(self.sep, self.sep)
        if len(sep) != 1 or not sep.isascii() or sep.isalnum() or sep in '"\r\n\0':
            raise InputError(
                f"sep must be one ASCII punctuation mark, 'tab' or 'space', not {self.sep!r}."
            )
        self._set("sep", sep)

    def _check_encoding(self) -> None:
        if self.encoding is None:
            return
        try:
            "a".encode(self.encoding)
        except (LookupError, ValueError):
            raise InputError(f"encoding {self.encoding!r} is not a known text encoding.") from None

    def _check_na_values(self) -> None:
        given: Any = self.na_values
        if given is None:
            return
        values = (
            given if isinstance(given, Sequence | set) and not isinstance(given, str) else [given]
        )
        if not all(isinstance(value, str | int | float) for value in values):
            raise InputTypeError(f"na_values must be a list of text or numbers, not {given!r}.")
        self._set("na_values", tuple(str(value).strip() for value in values))

    def _check_samples(self) -> None:
        given: Any = self.samples
        if given is None:
            return
        paths = given if isinstance(given, list | tuple) else [given]
        if not all(isinstance(path, str | os.PathLike) for path in paths):
            raise InputTypeError(
                f"samples must be a file's path or a list of them, not {type(given).__name__}."
            )
        self._set("samples", tuple(map(os.fsdecode, paths)))
