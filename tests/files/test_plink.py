"""PLINK's files, written here from the format's description and not by bed-reader."""

import gzip
import sys

import numpy as np
import polars as pl
import pytest
from compact.samples import assert_same, run

import st2e
from st2e._cli import main
from st2e._errors import InputError, MissingExtraError, St2eWarning

ROWS, VARIANTS = 202, 40
RNG = np.random.default_rng(5)
COUNTS = np.where(
    RNG.random((ROWS, VARIANTS)) < 0.03, np.nan, RNG.binomial(2, 0.4, (ROWS, VARIANTS))
)
AGE = RNG.normal(50, 9, ROWS).round(1)
TRAIT = (np.nan_to_num(COUNTS[:, 4]) + AGE / 9 + RNG.normal(size=ROWS)).round(3)
CASE = np.median(TRAIT) < TRAIT
COLUMNS = {f"rs{j}": COUNTS[:, j] for j in range(VARIANTS)}


def write(folder, phenotype=TRAIT, counts=COUNTS):
    """Two bits a sample, the first sample's lowest: 00 is two copies of A1, and 01 is missing."""
    codes = np.select([counts == 2, counts == 1, counts == 0], [0, 2, 3], 1).T
    codes = np.pad(codes, ((0, 0), (0, -len(counts) % 4))).reshape(len(codes), -1, 4)
    packed = (codes << [0, 2, 4, 6]).sum(axis=2).astype(np.uint8)
    (folder / "s.bed").write_bytes(b"\x6c\x1b\x01" + packed.tobytes())
    (folder / "s.bim").write_text("".join(f"1\trs{j}\t0\t{j + 9}\tA\tG\n" for j in range(VARIANTS)))
    fam = (f"f{i // 2} {i:04} 0 0 {i % 2 + 1} {value}\n" for i, value in enumerate(phenotype))
    (folder / "s.fam").write_text("".join(fam))
    return folder / "s.bed"


def edit(path, change):
    path.write_bytes(change(path.read_bytes()))


def test_a_table_has_the_counts_of_the_first_allele(tmp_path):
    table = st2e.read_table(write(tmp_path))
    assert table.columns == ["FID", "IID", "sex", "phenotype", *COLUMNS]
    assert table.row(1)[:4] == ("f0", "0001", "female", TRAIT[1])
    assert set(table[:, 4:].dtypes) == {pl.Int8}
    np.testing.assert_array_equal(table[:, 4:].to_numpy(), COUNTS)


@pytest.mark.parametrize("kept", ["copied", "in place"])
@pytest.mark.parametrize("missing", ["impute", "indicate"])
def test_missing_genotypes_are_never_values(tmp_path, storage, kept, missing):
    path, keywords = write(tmp_path), {"missing": missing, "kappa": 2}
    expected = run(st2e.rank, COLUMNS, TRAIT, **keywords)
    storage(kept)
    result = run(st2e.rank, path, TRAIT, **keywords)
    assert result.variables == list(COLUMNS)
    assert_same(result, expected)
    np.testing.assert_allclose(result.refit().predict(path), expected.refit().predict(COLUMNS))


def test_dropping_for_missing_genotypes_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"over half.*'impute'"):
        st2e.rank(write(tmp_path), "phenotype")


@pytest.mark.parametrize(
    ("cells", "read", "said"),
    [
        ("1 2 -9 NA", ["control", "case", None, None], None),
        ("1 2 0 2", ["control", "case", None, "case"], "0 in s.fam is missing"),
        ("0 1 1 -9", ["control", "case", "case", None], "read as control or case"),
        ("0 1 2.5 -9", [0, 1, 2.5, None], None),
        ("ill well -9 ill", ["ill", "well", None, "ill"], None),
    ],
)
def test_phenotypes_are_coded_as_in_plink(tmp_path, cells, read, said):
    path = write(tmp_path, cells.split(), COUNTS[:4])
    if said:
        with pytest.warns(St2eWarning, match=said):
            assert st2e.read_table(path)["phenotype"].to_list() == read
    else:
        assert st2e.read_table(path)["phenotype"].to_list() == read


def test_cases_are_the_event(tmp_path):
    result = run(st2e.rank, write(tmp_path, CASE + 1), "phenotype", missing="impute", kappa=2)
    slopes = dict(result.refit().coefficients.select("term", "coefficient").rows())
    assert result.family == "binomial" and slopes["rs4"] > 0.5


def test_samples_are_matched_by_identifier(tmp_path):
    path, order = write(tmp_path, [-9] * ROWS), RNG.permutation(np.arange(1, ROWS))
    ages = np.where(np.arange(ROWS) == 7, -9, AGE)
    traits, covariates = tmp_path / "traits.txt", tmp_path / "covariates.csv"
    traits.write_text("#FID IID y\n" + "".join(f"f{i // 2} {i:04} {TRAIT[i]}\n" for i in order))
    pl.DataFrame({"iid": range(ROWS), "age": ages, "unused": -9})[::-1].write_csv(covariates)
    keywords = {"include": ["age", "sex"], "missing": "impute", "kappa": 2}
    result = run(st2e.rank, path, "y", samples=[traits, covariates], **keywords)
    others = {"age": np.where(ages < 0, np.nan, ages), "sex": ["male", "female"] * (ROWS // 2)}
    others = {"sex": others["sex"], "age": others["age"], "y": np.append(np.nan, TRAIT[1:])}
    expected = run(st2e.rank, COLUMNS | others, "y", **keywords)
    assert result.fingerprint == expected.fingerprint and result.variables == list(COLUMNS)
    said = " ".join(result.cautions)
    assert "1 of 202 samples is not in" in said and "-9 in column 'age'" in said
    assert "not used: 'unused'." in said and "-9 in column 'unused'" not in said
    result.save(tmp_path / "result.arrow")
    again = st2e.load(tmp_path / "result.arrow").refit(path)
    assert again.coefficients.equals(result.refit().coefficients)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id y\n0001 1\n0002 2\n", "no column called IID"),
        ("IID y\na 1\nb 2\n", "none of its samples, such as '0000'"),
        ("FID IID y\ng 0001 1\ng 0002 2\n", "has its FID and IID in"),
        ("IID y\n0001 1\n0001 2\n", "'0001' is in .* 2 times"),
    ],
)
def test_samples_that_cannot_be_matched(tmp_path, text, message):
    (tmp_path / "y.txt").write_text(text)
    with pytest.raises(InputError, match=message):
        st2e.read_table(write(tmp_path), samples=tmp_path / "y.txt")


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace(b"\n", b"\r\n"),
        lambda text: text.rstrip(),
        lambda text: b"\xef\xbb\xbf" + text + b"\n\n",
        lambda text: text.replace(b"\t", b"  "),
        lambda text: text.replace(b" ", b"\t"),
    ],
)
def test_edited_companions_are_read_alike(tmp_path, change):
    expected = st2e.read_table(path := write(tmp_path))
    edit(tmp_path / "s.fam", change)
    edit(tmp_path / "s.bim", change)
    assert st2e.read_table(path).equals(expected)


def without_last_line(text):
    return text[: text.rindex(b"\n", 0, -1) + 1]


@pytest.mark.parametrize(
    ("suffix", "change", "message"),
    [
        ("bed", lambda data: data[:-1], "has 2,042 bytes, but the 202 samples .* take 2,043"),
        ("bed", lambda data: data[:2], "truncated"),
        ("bed", lambda data: b"l\x1b\x00" + data[3:], "sample-major"),
        ("bed", lambda data: b"l\x1b\x10" + data[3:], "pgen"),
        ("bed", gzip.compress, "by its path and uncompressed"),
        ("bim", without_last_line, "39 variants of s.bim"),
        ("bim", lambda text: text[:-3], "line 40 of s.bim has 5 fields, not 6"),
        ("fam", without_last_line, "more than the 201 samples"),
        ("fam", lambda text: b"FID IID PAT MAT SEX PHENO\n" + text, "header"),
        ("fam", lambda text: b"", "s.fam is empty"),
        ("fam", None, "needs s.fam beside it"),
    ],
)
def test_a_damaged_set_is_refused(tmp_path, suffix, change, message):
    path = write(tmp_path)
    damaged = tmp_path / f"s.{suffix}"
    damaged.unlink() if change is None else edit(damaged, change)
    with pytest.raises(InputError, match=message):
        st2e.rank(path, "phenotype")


def test_a_last_sample_that_may_be_padding(tmp_path):
    path = write(tmp_path)
    edit(tmp_path / "s.fam", lambda text: text + b"g h 0 0 1 3\n")
    with pytest.warns(St2eWarning, match="written for all 203 samples"):
        st2e.read_table(path)
    # Here it has a byte to itself.
    path = write(tmp_path, TRAIT[:201], np.vstack([COUNTS[:200], np.full(VARIANTS, 2)]))
    assert st2e.read_table(path).height == 201


@pytest.mark.parametrize("identifiers", [["7", "07", "007", "8"], [2**60 + k for k in range(4)]])
def test_identifiers_that_are_equal_as_numbers(tmp_path, identifiers):
    path, traits = write(tmp_path, TRAIT[:4], COUNTS[:4]), tmp_path / "y.txt"
    (tmp_path / "s.fam").write_text("".join(f"0 {one} 0 0 1 -9\n" for one in identifiers))
    frame = pl.DataFrame({"IID": identifiers, "y": TRAIT[:4]})[::-1]
    for save in (frame.write_csv, frame.write_parquet):
        save(traits)
        assert st2e.read_table(path, samples=traits)["y"].to_list() == TRAIT[:4].tolist()


def test_a_variant_without_a_name_gets_its_place(tmp_path):
    path = write(tmp_path)
    edit(tmp_path / "s.bim", lambda text: text.replace(b"rs1\t", b".\t"))
    assert st2e.read_table(path).columns[4:7] == ["rs0", "1:10:G:A", "rs2"]


def test_the_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "bed_reader", None)
    with pytest.raises(MissingExtraError, match=r"st2e\[plink\]"):
        st2e.read_table(write(tmp_path))


def test_the_command_reads_it(tmp_path, capfd):
    path, ages = write(tmp_path), tmp_path / "ages.csv"
    pl.DataFrame({"IID": range(ROWS), "age": AGE}).write_csv(ages)
    flags = [
        "--target",
        "phenotype",
        "--include",
        "age",
        "--missing",
        "impute",
        "--seed",
        "1",
        "--format",
        "csv",
    ]
    assert main(["select", str(path), "--samples", str(ages), *flags]) == 0
    assert capfd.readouterr().out.splitlines()[1].startswith("rs4,")
