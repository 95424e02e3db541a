"""Reading PLINK 1's binary genotypes, through bed-reader."""

from __future__ import annotations

import codecs
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from st2e._cautions import caution, listed
from st2e._core import allowed_threads
from st2e._errors import InputError, import_extra
from st2e._files import limits
from st2e._files.encoding import to_utf8
from st2e._files.in_region import BLOCK, blocks, lines_of, may_lie_in
from st2e._files.options import ReadOptions
from st2e._files.region import Region
from st2e._memory import require_memory
from st2e._tables.table import Matrix, Place, Table

# What bed-reader gives for a missing genotype, and PLINK's own code for a missing phenotype.
_NO_GENOTYPE = -127
NO_PHENOTYPE = -9
_HEADER = 3
_FIELDS = 6
_SEXES = {
    **dict.fromkeys(("1", "m", "male"), "male"),
    **dict.fromkeys(("2", "f", "female"), "female"),
}
_NOT_GIVEN = ("na", "nan", ".")
# A sample with two copies of the first allele at each of so many variants may be padding.
_NO_COINCIDENCE = 30


def read_plink(path: Path, options: ReadOptions) -> Table:
    """Counts of each variant's first allele, beside what the .fam file says of the samples."""
    with path.open("rb") as file:
        _check_header(file.read(_HEADER))
    bed_reader = import_extra("bed_reader", "plink", "Reading a PLINK file")
    fam, bim = path.with_suffix(".fam"), path.with_suffix(".bim")
    with _beside(fam):
        samples = _lines(fam, _FIELDS)
    with _beside(bim):
        variants, columns = _variants(bim, options.stretch())
    if samples[0][1].upper() == "IID":
        raise InputError(f"{fam.name} begins with a header, which PLINK does not write. Remove it.")
    rows = len(samples)
    counted = f"the {rows:,} samples of {fam.name} and the {columns:,} variants of {bim.name}"
    size, expected = path.stat().st_size, _HEADER + columns * -(-rows // 4)
    if size != expected:
        raise InputError(
            f"it has {size:,} bytes, but {counted} take {expected:,}. One of the three files is "
            "truncated, has a header, or belongs to another set."
        )
    job = f"holding {rows:,} samples of {len(variants):,} variants (a region needs less)"
    require_memory(rows * len(variants), job)
    # A path, since bed-reader would fetch text that looks like a URL.
    bed = bed_reader.open_bed(path, iid_count=rows, sid_count=columns, count_A1=True)
    genotypes = bed.read(np.s_[:, list(variants)], "int8", "F", num_threads=allowed_threads())
    _check_last_samples(path, genotypes, columns, fam.name)
    table = _about_samples(samples, fam.name)
    kept = variants.values()
    alleles, places = [(one[3], one[4]) for one in kept], list(map(_place, kept))
    table.matrix = Matrix(genotypes, list(map(_variant_name, kept)), _NO_GENOTYPE, alleles, places)
    return table


def _variants(bim: Path, region: Region | None) -> tuple[dict[int, list[str]], int]:
    """The fields of those to read, by their places in the .bed file; and how many it has."""
    if region is not None and bim.stat().st_size > BLOCK:
        numbered, count = _near(bim, region)
    else:
        numbered = dict(enumerate(_lines(bim, _FIELDS - 1)))
        count = len(numbered)
    # The position in centimorgans may be left out.
    variants = {j: [*one[:2], *one[:_FIELDS][-3:]] for j, one in numbered.items()}
    if region is not None:
        variants = {j: one for j, one in variants.items() if region.holds(*_place(one))}
        if not variants:
            raise region.found_empty()
    if excluded := [j for j, one in variants.items() if one[2].startswith("-")]:
        names = listed([_variant_name(variants.pop(j)) for j in excluded])
        caution(
            f"As in PLINK, variants at a negative position in {bim.name} are left out: {names}."
        )
    return variants, count


def _near(bim: Path, region: Region) -> tuple[dict[int, list[str]], int]:
    """The lines that may lie in the region, by their places, and the number of all lines."""
    places: list[int] = []
    kept: list[str] = []
    count = 0
    with bim.open("rb") as file:
        for block in blocks(file):
            lines = lines_of(block.removeprefix(codecs.BOM_UTF8))
            if not count:
                lines = lines[(~lines.str.contains(r"^\s*#")).arg_max() or 0 :]
                first = _fields(lines[0], bim.name, _FIELDS - 1)[0]
                sep = "\t" if lines[0].strip().count("\t") + 1 == len(first) else " "
            found = may_lie_in(lines, sep, 0, min(len(first), _FIELDS) - 3, region)
            places += (count + place for place in found.to_list())
            kept += lines.gather(found).to_list()
            count += len(lines)
    fields = _fields("\n".join(kept), f"the region of {bim.name}", _FIELDS - 1) if kept else []
    return dict(zip(places, fields, strict=True)), count


def _place(fields: list[str]) -> Place:
    """PLINK writes 0 for a position that is not known."""
    try:
        return fields[0], int(float(fields[2]))
    except (ValueError, OverflowError):
        return fields[0], 0


def _check_header(header: bytes) -> None:
    if len(header) < _HEADER or not header.startswith(b"l\x1b"):
        raise InputError("it is truncated, corrupt or not a PLINK .bed file.")
    if header[2] != 1:
        kind = (
            "in the sample-major order of early PLINK" if header[2] == 0 else "a PLINK 2 .pgen file"
        )
        raise InputError(f"it is {kind}, which is not supported. Convert it with --make-bed.")


@contextmanager
def _beside(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"it needs {path.name} beside it ({error.strerror}). Keep the .bed, .bim and .fam "
            "files together, under one name."
        ) from error


def _lines(path: Path, fewest: int) -> list[list[str]]:
    """The fields of each line. bed-reader would miscount a file whose last line is left open."""
    limits.check_size(size := path.stat().st_size)
    require_memory(30 * size, f"reading {path.name}")
    return _fields(to_utf8(path.read_bytes(), None).decode(), path.name, fewest)


def _fields(text: str, name: str, fewest: int) -> list[list[str]]:
    found: list[list[str]] = []
    for number, line in enumerate(text.replace("\r\n", "\n").replace("\r", "\n").split("\n"), 1):
        # Spaces may be part of a name where tabs divide the fields.
        fields = [field.strip() for field in line.strip().split("\t")]
        fields = fields if len(fields) >= (len(found[0]) if found else _FIELDS) else line.split()
        if not fields or (fields[0].startswith("#") and not found):
            continue
        width = len(found[0]) if found else _FIELDS
        if len(fields) != width and (found or len(fields) < fewest):
            raise InputError(f"line {number:,} of {name} has {len(fields)} fields, not {width}.")
        found.append(fields)
    if not found:
        raise InputError(f"{name} is empty.")
    return found


def _check_last_samples(path: Path, genotypes: NDArray[Any], variants: int, fam: str) -> None:
    """Four samples share a byte, so the size alone does not show a few too many or too few."""
    rows, columns = genotypes.shape
    last = np.memmap(path, np.uint8, "r", _HEADER, (variants, -(-rows // 4)))[:10_000, -1]
    if rows % 4 and np.ptp(last >> 2 * (rows % 4)):
        raise InputError(f"it has genotypes for more than the {rows:,} samples of {fam}.")
    is_blank = (genotypes[-1] == 2).all() and not (genotypes[0] == 2).all()
    # The first sample in a byte cannot be padding.
    if is_blank and columns >= _NO_COINCIDENCE and rows % 4 != 1:
        caution(
            f"The last sample of {fam} has two copies of every first allele, which is also how "
            f"padding reads. Check that the .bed file was written for all {rows:,} samples."
        )


def _variant_name(fields: list[str]) -> str:
    chromosome, name, position, first, second = fields
    return f"{chromosome}:{position}:{second}:{first}" if name == "." else name


def _about_samples(lines: list[list[str]], fam: str) -> Table:
    families, individuals, _, _, sexes, *phenotypes = zip(*lines, strict=True)
    text = {"FID": families, "IID": individuals, "sex": [_SEXES.get(s.lower()) for s in sexes]}
    columns, remarks = [pl.Series(name, cells, pl.String) for name, cells in text.items()], {}
    for number, cells in enumerate(phenotypes, 1):
        column, remark = _phenotype(cells, fam)
        columns.append(column.alias("phenotype" if number == 1 else f"phenotype{number}"))
        if remark:
            remarks[columns[-1].name] = remark
    return Table(pl.DataFrame(columns), remarks=remarks)


def _phenotype(cells: tuple[str, ...], fam: str) -> tuple[pl.Series, str | None]:
    """As PLINK reads it. Words are left to be judged like those of any other column."""
    text = pl.Series(
        "phenotype", [None if c.lower() in _NOT_GIVEN else c for c in cells], pl.String
    )
    numbers = text.cast(pl.Float64, strict=False)
    if numbers.null_count() > text.null_count():
        return text.replace(str(NO_PHENOTYPE), None), None
    numbers = numbers.replace(NO_PHENOTYPE, None)
    values = set(numbers.drop_nulls())
    if not values <= {0, 1, 2}:
        return numbers, None
    codes, remark = {1.0: "control", 2.0: "case"}, None
    if values == {0, 1}:
        codes = {0.0: "control", 1.0: "case"}
        remark = (
            f"The phenotype in {fam} is 0 or 1, and is read as control or case. In PLINK's own "
            "coding 0 is missing, 1 a control and 2 a case."
        )
    elif 0 in values:
        remark = f"As in PLINK, a phenotype of 0 in {fam} is missing, 1 a control and 2 a case."
    classes = pl.Enum(list(codes.values()))
    return numbers.replace_strict(codes, default=None, return_dtype=classes), remark
