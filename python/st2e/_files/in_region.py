"""Keeping only a region's rows, without ever holding the whole of a genome-wide file."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import chain
from pathlib import Path
from typing import IO, Any

import polars as pl

from st2e._cautions import listed
from st2e._errors import InputError
from st2e._files.dialect import SEPARATORS
from st2e._files.gwas_columns import gwas_columns
from st2e._files.region import Region
from st2e._files.source import open_compressed
from st2e._tables.arrow import from_arrow, import_pyarrow
from st2e._tables.table import Table

# Text is read in blocks of so many bytes. A file of one block is read whole, like any other.
BLOCK = 1 << 22
_HEAD_LINES = 500
_BATCH_ROWS = 1 << 16


def rows_in(frame: pl.DataFrame, region: Region) -> pl.Series:
    """Whether each row of a table of variants lies in the region."""
    parts = gwas_columns(frame.columns)[1]
    if not {"chromosome", "position"} <= parts.keys():
        raise InputError(
            "region needs a PLINK file, or a table of variants with columns for the chromosome "
            f"and the position. The columns are {listed(frame.columns)}."
        )
    names = frame[parts["chromosome"]].cast(pl.String).str.strip_chars()
    positions = frame[parts["position"]].cast(pl.Float64, strict=False)
    is_inside = positions.is_between(region.first, region.last)
    return (names.str.contains(f"^{region.pattern}$") & is_inside).fill_null(False)


def table_in(table: Table, region: Region) -> Table:
    if not (is_kept := rows_in(table.frame, region)).any():
        raise region.found_empty()
    texts = {name: text.filter(is_kept) for name, text in table.texts.items()}
    return Table(table.frame.filter(is_kept), table.repeated, texts=texts)


def parquet_in(path: Path, region: Region) -> Table:
    pa = import_pyarrow()
    import pyarrow.parquet as pq

    with pq.ParquetFile(path, page_checksum_verification=True) as file:
        parts = gwas_columns(file.schema_arrow.names)[1]
        places = [parts[part] for part in ("chromosome", "position") if part in parts]
        kept = []
        for batch in file.iter_batches(_BATCH_ROWS):
            some = pa.Table.from_batches([batch.select(places) if len(places) == 2 else batch])
            kept.append(batch.filter(rows_in(from_arrow(some).frame, region).to_arrow()))
        return from_arrow(pa.Table.from_batches(kept, file.schema_arrow))


def text_in(file: IO[bytes], region: Region) -> bytes | None:
    """The header of delimited text, and the lines that may lie in the region.

    None if the file is small, or has no header that is easily found.
    """
    with ExitStack() as stack:
        stream: Any = open_compressed(file)
        stream = file if stream is None else stack.enter_context(stream)
        parts = blocks(stream)
        head, second = next(parts, b""), next(parts, None)
        if second is None or (layout := _layout(head)) is None:
            return None
        start, sep, places = layout
        kept = []
        for block in chain([head[start:], second], parts):
            lines = lines_of(block)
            kept += lines.gather(may_lie_in(lines, sep, *places, region)).to_list()
    if not kept:
        raise region.found_empty()
    return head[:start] + "".join(f"{line}\n" for line in kept).encode()


def blocks(stream: IO[bytes]) -> Iterator[bytes]:
    """Each ends with a whole line, unless the lines are longer than a block."""
    rest = b""
    while block := stream.read(BLOCK):
        block = rest + block
        end = block.rfind(b"\n") + 1 or len(block)
        block, rest = block[:end], block[end:]
        yield block
    yield from [rest] * bool(rest)


def lines_of(block: bytes) -> pl.Series:
    """Those that are not blank."""
    # The first line fixes the number of fields. No text has this separator.
    lines = pl.read_csv(
        io.BytesIO(b"line\n" + block),
        separator="\0",
        quote_char=None,
        infer_schema=False,
        encoding="utf8-lossy",
    ).to_series()
    return lines.filter(lines.str.contains(r"\S"))


def may_lie_in(
    lines: pl.Series, sep: str, chromosome: int, position: int, region: Region
) -> pl.Series:
    """The lines' places. One with an odd position is kept, for the reader proper to judge."""
    mark, start, inside = (r"[ \t]+", r"[ \t]*", r"\S") if sep == " " else (sep, "", f"[^{sep}]")
    mark = mark.replace("|", r"\|")
    skipped = rf'(?: *"[^"]*" *|{inside}{"+" if sep == " " else "*"}){mark}'
    on_it = rf'^{start}(?:{skipped}){{{chromosome}}} *"?{region.pattern}"? *(?:{mark}|$)'
    places = lines.str.contains(on_it).arg_true()
    fields = lines.gather(places).str.extract(rf"^{start}(?:{skipped}){{{position}}}({inside}*)")
    numbers = fields.str.strip_chars(' "').cast(pl.Int64, strict=False)
    return places.filter(numbers.is_between(region.first, region.last).fill_null(True))


def _layout(head: bytes) -> tuple[int, str, tuple[int, int]] | None:
    """Where the rows start, the separator, and the fields of the chromosome and the position."""

    def split(line: bytes, sep: str) -> list[str]:
        text = re.sub(r'"[^"]*"', lambda m: m[0].replace(sep, "_"), line.decode(errors="replace"))
        return text.split(None if sep == " " else sep)

    lines, start = head.split(b"\n", _HEAD_LINES)[:-1], 0
    for number, line in enumerate(lines[:-1]):
        start += len(line) + 1
        for sep in SEPARATORS:
            names, last = split(line, sep), split(lines[-1], sep)
            parts = gwas_columns(names)[1]
            # R writes no name above its row names.
            shift = len(last) - len(names)
            is_header = shift == 0 or (
                shift == 1 and len(split(lines[number + 1], sep)) == len(last)
            )
            if is_header and {"chromosome", "position"} <= parts.keys():
                chromosome, position = (names.index(parts[k]) for k in ("chromosome", "position"))
                return start, sep, (chromosome + shift, position + shift)
    return None
