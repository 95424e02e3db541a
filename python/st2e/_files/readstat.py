"""Running pyreadstat, in a process of its own: it can crash or stall on a damaged file.

The child reads the file from its standard input, and writes a line of JSON and then Arrow IPC.
"""

from __future__ import annotations

import codecs
import io
import json
import re
import subprocess
import sys
from typing import Any

import polars as pl

from st2e._errors import InputError
from st2e._files import limits
from st2e._memory import require_memory

_CHILD = "import sys; sys.path[:] = sys.argv[3:]; from st2e._files.readstat import serve; serve()"
# pyreadstat makes a Python object of each value.
_BYTES_A_CELL = 48
_ICONV_NAMES = {"mac-roman": "macintosh", "shift_jis": "shift_jis", "utf-8-sig": "utf-8"}
# Some fifty times what a sound file takes.
_SECONDS, _SECONDS_A_BYTE = 60, 1e-5


def read_apart(data: bytes, kind: str, encoding: str | None) -> tuple[pl.DataFrame, dict[str, Any]]:
    """Return the columns and the notes on them. `kind` is pyreadstat's name for the file."""
    command = [sys.executable, "-c", _CHILD, kind, encoding or "", *sys.path]
    seconds = _SECONDS + _SECONDS_A_BYTE * len(data)
    try:
        done = subprocess.run(command, input=data, capture_output=True, timeout=seconds)
    except subprocess.TimeoutExpired:
        raise ValueError(f"it was not read in {seconds:.0f} seconds") from None
    if done.returncode:
        raise ValueError("its reader crashed, or ran out of memory")
    line, _, columns = done.stdout.partition(b"\n")
    notes: dict[str, Any] = json.loads(line)
    if "refusal" in notes:
        raise InputError(notes["refusal"])
    if "damage" in notes:
        raise ValueError(notes["damage"])
    return pl.read_ipc(io.BytesIO(columns)), notes


def serve() -> None:
    """The child's side of `read_apart`."""
    columns = io.BytesIO()
    try:
        frame, notes = _read(sys.stdin.buffer.read(), sys.argv[1], sys.argv[2])
        frame.write_ipc(columns)
    except InputError as error:
        notes = {"refusal": str(error)}
    except MemoryError:
        notes = {"refusal": "it is corrupt or too large for memory."}
    except Exception as error:
        notes = {"damage": str(error) or type(error).__name__}
        if re.search("encod|decod|character set", str(error)):
            advice = "It is corrupt, or needs another encoding, such as encoding='cp1252'."
            notes = {"refusal": f"its text cannot be decoded ({error}). {advice}"}
    sys.stdout.buffer.write(json.dumps(notes, default=str).encode() + b"\n")
    sys.stdout.buffer.write(columns.getbuffer())


def _read(data: bytes, kind: str, encoding: str) -> tuple[pl.DataFrame, dict[str, Any]]:
    import pyreadstat

    read = getattr(pyreadstat, f"read_{kind}")
    settings: dict[str, Any] = {"output_format": "dict", "disable_datetime_conversion": True}
    if encoding:
        settings["encoding"] = _for_iconv(encoding)
    if kind == "sav":
        settings["user_missing"] = True
    _check_size(read(io.BytesIO(data), metadataonly=True, **settings)[1], len(data))
    values, found = read(io.BytesIO(data), **settings)
    frame = pl.DataFrame({str(j): _series(values.pop(name)) for j, name in enumerate(list(values))})
    return frame, {
        "names": found.column_names,
        "formats": found.original_variable_types,
        "labels": {name: list(one.items()) for name, one in found.variable_value_labels.items()},
        "missing": found.missing_ranges,
    }


def _for_iconv(encoding: str) -> str:
    """The reader does not know all of Python's names, such as latin-1."""
    name = codecs.lookup(encoding).name
    return _ICONV_NAMES.get(name) or name.replace("_", "-").replace("iso8859", "iso-8859")


def _check_size(found: Any, stored: int) -> None:
    rows, columns = max(found.number_rows or 0, 0), found.number_columns
    limits.check_shape(rows, columns)
    limits.check_expansion(rows * columns, stored)
    require_memory(_BYTES_A_CELL * (rows * columns or stored // 8), "reading it")


def _series(values: Any) -> pl.Series:
    values = values if isinstance(values, list) else values.tolist()
    kinds = set(map(type, values)) - {type(None)}
    if kinds <= {float, int}:
        return pl.Series(values, dtype=pl.Float64, strict=False).fill_nan(None)
    # None of these programs has a missing text other than the empty one.
    values = [None if value == "" or value != value else value for value in values]
    return pl.Series(values, dtype=pl.String, strict=False)
