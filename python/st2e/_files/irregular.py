"""Checking and repairing the things in delimited text that polars misreads or refuses."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from itertools import islice

import numpy as np

from st2e._errors import InputError
from st2e._files.dialect import KEPT_PADDING, SEPARATORS, split_rows
from st2e._memory import require_memory

_QUOTE = ord('"')
# Small enough to stay in the processor's cache.
_BLOCK = 1 << 18


def count_byte(data: bytes, byte: int, start: int) -> int:
    """Count a byte from `start`, several times faster than bytes.count."""
    view = np.frombuffer(data, np.uint8)
    return sum(
        int(np.count_nonzero(view[at : at + _BLOCK] == byte))
        for at in range(start, len(data), _BLOCK)
    )


def quotes_are_regular(data: bytes, separators: str, start: int = 0) -> bool:
    """Whether every quote opens a field, closes one, or is doubled inside one."""
    if data.find(_QUOTE, start) < 0:
        return True
    view = np.frombuffer(data, np.uint8)
    boundary = np.zeros(256, bool)
    boundary[list(b'"\r\n' + separators.encode())] = True
    inside = 0
    for at in range(start, len(data), _BLOCK):
        quotes = np.flatnonzero(view[at : at + _BLOCK] == _QUOTE) + at
        # At either end of the file, clipping makes the quote its own neighbour.
        before = view.take(quotes[inside::2] - 1, mode="clip")
        after = view.take(quotes[1 - inside :: 2] + 1, mode="clip")
        if not (boundary.take(before).all() and boundary.take(after).all()):
            return False
        inside = (inside + len(quotes)) % 2
    return not inside


def unescape_quotes(data: bytes, sep: str | None) -> bytes:
    """Double the quotes that R's write.table escapes with a backslash."""
    separators = sep or SEPARATORS
    if b"\\" not in data or b'\\"' not in data or quotes_are_regular(data, separators):
        return data
    doubled = data.replace(b'\\"', b'""')
    return doubled if quotes_are_regular(doubled, separators) else data


def protect_quoted_na(data: bytes, sep: str) -> bytes:
    """Pad a quoted "NA" so that it stays text: polars makes it null like a bare one."""
    if b'"' not in data or b'"NA"' not in data:
        return data
    edge, padded = re.escape(sep.encode()), f'"NA{KEPT_PADDING}"'.encode()
    return re.sub(rb'"NA"(?<![^%s\n ]"NA")(?![^%s\r\n ])' % (edge, edge), padded, data)


def empty_lines(data: bytes, sep: str, start: int) -> tuple[list[int], int]:
    """The lines after the one at `start` that hold no value, and their number of separators."""
    pattern = rb'\n(?!\Z)((?:[ \t\r%s]|""(?!"))*)(?=\n|\Z)' % re.escape(sep.encode())
    lines, separators, line = [], 0, 0
    for match in re.compile(pattern).finditer(data, start):
        line += data.count(b"\n", start, match.start(1))
        start = match.start(1)
        lines.append(line)
        separators += match[1].count(sep.encode())
    return lines, separators


def rewrite(body: bytes, sep: str, width: int, first_line: int) -> bytes:
    """Write the rows again with regular quotes and no empty rows, or name the faulty line."""
    require_memory(5 * len(body), "rewriting its irregular rows")
    if sep != " " and b'" ' in body:
        body = re.sub(rb'" +(?=[%s\r\n]|\Z)' % re.escape(sep.encode()), b'"', body)
    # The csv module cannot take NUL before Python 3.11.
    lines = (line.decode().replace("\0", "") for line in io.BytesIO(body))
    out = io.StringIO()
    writer = csv.writer(out, delimiter=sep, lineterminator="\n")
    for row in split_rows(lines, sep, first_line, strict=True):
        if len(row.cells) < width or any(row.cells[width:]):
            shown = sep.join(row.cells)
            cause = (
                f"The file may be truncated or corrupt; if {sep!r} is not its separator, or the "
                "table starts further down, set sep or skip_rows."
            )
            if sep == " " and _is_fixed_width(body, row.line - first_line):
                cause = (
                    "It looks like fixed-width text, in which a value is blank, holds a space or "
                    "touches the next. That is not supported: read it with pandas.read_fwf or R's "
                    "read.fwf, or export it as CSV."
                )
            raise InputError(
                f"line {row.line} has {len(row.cells)} fields where {width} are expected: "
                f"{shown[:60] + '...' * (len(shown) > 60)!r}. {cause}"
            )
        writer.writerow(row.cells[:width])
    return out.getvalue().encode()


def _is_fixed_width(body: bytes, faulty: int) -> bool:
    """Whether the lines around this one are padded with spaces to line up."""
    around = list(islice(io.BytesIO(body), max(faulty - 20, 0), faulty + 20))
    if not around[min(faulty, 20)].endswith(b"\n"):
        return False  # More likely cut short.
    lines = [line.decode().rstrip("\r\n") for line in around if line.strip()]
    if not any("  " in line for line in lines):
        return False
    edges = [{found.start() for found in re.finditer(r"(?<= )\S|(?<=\S) ", x)} for x in lines]
    counts = Counter(place for places in edges for place in places)
    return len(set(map(len, lines))) == 1 or max(counts.values(), default=0) >= 0.8 * len(lines)
