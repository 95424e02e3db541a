"""The dates and times of SPSS, Stata and SAS, which are numbers with a display format.

pyreadstat knows only some of the formats, converts the codes for missing too, and wraps a duration
at 24 hours.
"""

from __future__ import annotations

import re
from datetime import datetime, timedelta
from typing import NamedTuple

import polars as pl

from st2e._cautions import caution
from st2e._tables.table import without

# In microseconds.
_MILLISECOND, _SECOND, _DAY = 1_000, 1_000_000, 86_400_000_000


class _Format(NamedTuple):
    kind: type[pl.DataType]
    unit: int
    pattern: str


# The first that fits. SPSS's and SAS's names may be followed by a width.
_FORMATS = {
    "spss": (
        _Format(pl.Date, _SECOND, "[AEJS]?DATE|QYR|MOYR|WKYR"),
        _Format(pl.Datetime, _SECOND, "DATETIME|YMDHMS"),
        _Format(pl.Time, _SECOND, "D?TIME"),
    ),
    "stata": (
        _Format(pl.Date, _DAY, "%-?T?D.*"),
        _Format(pl.Time, _MILLISECOND, "%-?TCHH:MM(:SS)?"),
        _Format(pl.Datetime, _MILLISECOND, "%-?TC.*"),
    ),
    "sas": (
        _Format(
            pl.Date,
            _DAY,
            "DATE|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|(WEEK|WORD)DAT[EX]|MONYY|YYMON"
            "|JULIAN|(B|E|IS)8601DA|NLDATE[A-Z]*|EURDF(DD|DE|MY|WDX|WKX)",
        ),
        _Format(
            pl.Datetime,
            _SECOND,
            "DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX)|(B|E|IS)8601D[NTXZ]|NLDATM[A-Z]*",
        ),
        _Format(pl.Time, _SECOND, "TIME|TIMEAMPM|HHMM|TOD|(B|E|IS)8601T[MZ]"),
    ),
}
_ORIGINS = {"spss": datetime(1582, 10, 14), **dict.fromkeys(("stata", "sas"), datetime(1960, 1, 1))}


def with_clock(name: str, column: pl.Series, program: str, display: str | None) -> pl.Series:
    """Dates or times if the format is of those. Times that pass a day are durations."""
    fitting = (
        one
        for one in _FORMATS[program]
        if re.fullmatch(rf"(?:{one.pattern})[0-9]*\.?[0-9]*", (display or "").upper())
    )
    found = next(fitting, None)
    if found is None or not column.dtype.is_numeric():
        return column
    first, last, unix = (
        (moment - _ORIGINS[program]) // timedelta(microseconds=1)
        for moment in (datetime.min, datetime(9999, 12, 31, 23, 59, 59), datetime(1970, 1, 1))
    )
    scaled = column * found.unit
    if (beyond := ~scaled.is_between(first, last)).any():
        caution(
            f"Column {name!r} has {beyond.sum():,} values that can be no date or time, such as "
            f"{column.filter(beyond)[0]:.15g}. They are read as missing."
        )
    ticks = without(scaled, beyond).round().cast(pl.Int64)
    if found.kind is not pl.Time:
        return (ticks - unix).cast(pl.Datetime("us")).cast(found.kind)
    if ticks.is_between(0, _DAY - 1).all():
        return (ticks * 1000).cast(pl.Time)
    return ticks.cast(pl.Duration("us"))
