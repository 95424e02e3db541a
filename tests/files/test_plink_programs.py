"""Files that PLINK 1.9 and PLINK 2 wrote, or that they accept."""

import pickle
import subprocess

import numpy as np
import polars as pl
import pytest

import st2e
from st2e._errors import InputError, St2eWarning

pytestmark = pytest.mark.filterwarnings("ignore::st2e.St2eWarning")

ROWS, VARIANTS = 150, 36
RNG = np.random.default_rng(8)
# Of the allele A, which is the rarer one in some subsets and not in others.
COUNTS = RNG.binomial(2, 0.48, (ROWS, VARIANTS))
COUNTS[3, 2] = COUNTS[ROWS - 2, 2] = -1
TRAIT = (2 * np.abs(COUNTS[:, 2]) - 2 * COUNTS[:, 7] + RNG.normal(size=ROWS)).round(3)
IDS = [f"p{i}" for i in range(ROWS)]


@pytest.fixture(params=["plink1.9", "plink2"])
def plink(request, require, tmp_path, monkeypatch):
    """Runs the program on the set `all`, which PLINK 1.9 makes from text."""
    monkeypatch.chdir(tmp_path)

    def run(flags, program=request.param, source="--bfile all"):
        words = [require(program), *f"{source} {flags} --memory 700 --threads 1".split()]
        done = subprocess.run(words, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr

    calls = np.array(["C C", "A C", "A A", "0 0"])[COUNTS]
    rows = (f"f {IDS[i]} 0 0 {i % 2 + 1} {TRAIT[i]} {' '.join(calls[i])}" for i in range(ROWS))
    write("all.ped", rows)
    write("all.map", (f"1 rs{j} 0 {100 + j}" for j in range(VARIANTS)))
    run("--make-bed --out all", "plink1.9", "--file all")
    run.program = request.param
    return run


def write(path, lines):
    with open(path, "w") as file:
        file.writelines(f"{line}\n" for line in lines)
    return path


def fields(path):
    with open(path) as file:
        return [line.split() for line in file]


def selected(path="all.bed", target="phenotype", **keywords):
    return st2e.select(path, target, missing="impute", n_paths=4, seed=1, **keywords)


def swap(plink, name="swapped"):
    """Make the other allele the first, for two in three of the variants."""
    write("second.txt", (f"{row[1]} {row[5]}" for j, row in enumerate(fields("all.bim")) if j % 3))
    flag = "--a1-allele" if plink.program == "plink1.9" else "--alt1-allele force"
    plink(f"{flag} second.txt 2 1 --make-bed --out {name}")
    assert fields(f"{name}.bim")[2][4] == fields("all.bim")[2][5]


def test_swapped_alleles_are_aligned(plink):
    swap(plink)
    selected().save("result.arrow")
    curved = st2e.rank("all.bed", formula="phenotype ~ I(rs2 > 0) + rs7 * rs8", n_paths=4, kappa=2)
    result = st2e.load("result.arrow")
    for model in (result, pickle.loads(pickle.dumps(curved.select(top=4).refit()))):
        expected = model.predict("all.bed")
        np.testing.assert_allclose(model.predict("swapped.bed"), expected)
        np.testing.assert_allclose(model.predict(st2e.read_table("swapped.bed")), expected)
    with pytest.warns(St2eWarning, match="do not say which alleles"):
        result.predict(st2e.read_table("swapped.bed").to_dict())
    unaware = selected(st2e.read_table("all.bed")[:, 3:])
    with pytest.warns(St2eWarning, match="does not know which alleles"):
        unaware.predict("swapped.bed")


def test_a_subset_that_lacks_an_allele_is_aligned(plink):
    result = selected()
    for row in (0, 1):
        write("one.txt", [f"f p{row}"])
        plink("--keep one.txt --recode --out one", "plink1.9")
        plink("--make-bed --out one", "plink1.9", "--file one")
        assert ["0"] in [line[4:5] for line in fields("one.bim")]
        np.testing.assert_allclose(result.predict("one.bed"), result.predict("all.bed")[row])


def test_variants_without_names_are_aligned(plink):
    swap(plink)
    for name in ("all.bim", "swapped.bim"):
        write(name, [" ".join([row[0], ".", *row[2:]]) for row in fields(name)])
    result = selected()
    np.testing.assert_allclose(result.predict("swapped.bed"), result.predict("all.bed"))


def test_the_other_strand_is_refused(plink):
    plink(f"--flip {write('flip.txt', ['rs7'])} --make-bed --out flipped", "plink1.9")
    with pytest.raises(InputError, match=r"'rs7' has the alleles [GT]/[GT] in the new data"):
        selected().predict("flipped.bed")


def test_effects_name_their_allele(plink):
    swap(plink)
    for path in ("all.bed", "swapped.bed"):
        result = selected(path)
        for table, column in (
            (result.effects, "estimate"),
            (result.refit().coefficients, "coefficient"),
        ):
            row = table.row(by_predicate=pl.col("term") == "rs7", named=True)
            assert row[column] == pytest.approx({"A": -2, "C": 2}[row["allele"]], abs=0.4)
        assert "allele" in str(result) and "allele" in str(result.refit())


def test_principal_components_as_each_program_writes_them(plink):
    plink("--pca 2 --out pcs")
    expected = np.array([row[-2:] for row in fields("pcs.eigenvec")[-ROWS:]], dtype=float)
    table = st2e.read_table("all.bed", samples="pcs.eigenvec")
    np.testing.assert_array_equal(table["PC1", "PC2"].to_numpy(), expected)
    assert "not used: 'PC2'." in str(selected(samples="pcs.eigenvec", include="PC1").cautions)
    for keywords in ({"include": ["PC1", "PC2"]}, {"include": "PC1", "exclude": "PC2"}):
        assert "not used" not in str(selected(samples="pcs.eigenvec", **keywords).cautions)


@pytest.mark.parametrize("header", [[], ["FID IID PHENO1"]])
def test_a_phenotype_file_is_read_as_plink_reads_it(plink, header):
    status = np.where(np.arange(ROWS) % 10, 1 + (TRAIT > 0), 0)
    lines = [f"f {IDS[i]} {status[i]}" for i in RNG.permutation(ROWS)]
    write("status.txt", [*header, "g stranger 1", *lines])
    write("more.cov", (f"f {IDS[i]} {i % 3} {i % 2}" for i in range(ROWS)))
    instead = "--no-psam-pheno" if plink.program == "plink2" else ""
    plink(f"--pheno status.txt {instead} --make-bed --out merged")
    keywords = {"include": ["COVAR1", "COVAR2"]}
    found = selected("merged.bed", "PHENO1", samples=["status.txt", "more.cov"], **keywords)
    assert (found.family, found.record.rows) == ("binomial", 135)
    assert found.fingerprint == selected("merged.bed", samples="more.cov", **keywords).fingerprint
    numbers = selected(target="PHENO1", samples="status.txt", family="gaussian")
    assert numbers.record.rows == ROWS and "Here 0 is a value" in str(numbers.cautions)


def test_edited_companions_are_read_as_plink_reads_them(plink):
    sexes = "MFmf" if plink.program == "plink2" else "1212"
    fam = enumerate(fields("all.fam"))
    write("all.fam", [" ".join([*r[:4], sexes[i % 4], r[5], f"{i}.5"]) for i, r in fam])
    bim = enumerate(fields("all.bim"))
    write("all.bim", [" ".join([*r[:3], "-" * (j in (0, 9)) + r[3], *r[4:]]) for j, r in bim])
    plink(f"--make-bed --out clean {'--keep-allele-order' * (plink.program == 'plink1.9')}")
    with pytest.warns(St2eWarning, match="negative position.*'rs0', 'rs9'"):
        table = st2e.read_table("all.bed")
    assert table.drop("phenotype2").equals(st2e.read_table("clean.bed"))
    assert table["phenotype2"][3] == 3.5
