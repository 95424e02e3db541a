"""From files of results and PLINK panels."""

import gzip
import subprocess

import numpy as np
import polars as pl
import pytest
from matplotlib.figure import Figure
from scipy import stats
from summary.loci import VARIANTS, described, estimates, genotypes, trait, write_plink

import st2e
from st2e import InputError
from st2e._cli import main
from st2e._files import in_region, plink

pytestmark = pytest.mark.filterwarnings("ignore::st2e.St2eWarning")

PEOPLE = 3000
X, OTHERS = genotypes(PEOPLE, 1), genotypes(500, 3)
Y = trait(X, {20: 14.0, 61: -12.0}, 2)
BETA, SE = estimates(X, Y)
P = 2 * stats.norm.sf(np.abs(BETA / SE))
QUICK = {"seed": 1, "n_paths": 4, "n_threads": 1}
VALUES = {
    **dict(zip(("chr", "id", "pos", "ea", "oa"), zip(*described(), strict=True), strict=True)),
    **{"beta": BETA, "se": SE, "or": np.exp(BETA), "p": P, "logp": -np.log10(P)},
    **{"eaf": X.mean(axis=0) / 2, "n": PEOPLE, "half": PEOPLE // 2, "add": "ADD", "odd": 0.5},
}
# Each program's separator and header, with what each column holds.
LAYOUTS = {
    "GWAS-SSF": "\t chromosome=chr base_pair_location=pos effect_allele=ea other_allele=oa "
    "odds_ratio=or standard_error=se effect_allele_frequency=eaf p_value=p rsid=id n=n",
    "GWAS-SSF without errors": "\t chromosome=chr base_pair_location=pos effect_allele=ea "
    "other_allele=oa beta=beta neg_log_10_p_value=logp rsid=id n=n",
    "PLINK 2": "\t #CHROM=chr POS=pos ID=id REF=ea ALT=oa A1=ea TEST=add OBS_CT=n "
    "BETA=beta SE=se P=p",
    "REGENIE": "  CHROM=chr GENPOS=pos ID=id ALLELE0=oa ALLELE1=ea A1FREQ=eaf N=n TEST=add "
    "BETA=beta SE=se CHISQ=odd LOG10P=logp",
    "SAIGE": "\t CHR=chr POS=pos MarkerID=id Allele1=oa Allele2=ea AF_Allele2=eaf BETA=beta SE=se "
    "Tstat=odd p.value=p N_case=half N_ctrl=half",
    "BOLT-LMM": "\t SNP=id CHR=chr BP=pos GENPOS=odd ALLELE1=ea ALLELE0=oa A1FREQ=eaf "
    "BETA=beta SE=se P_BOLT_LMM_INF=p",
}


def table(program="GWAS-SSF"):
    pairs = (one.split("=") for one in LAYOUTS[program].split())
    return pl.DataFrame({name: np.broadcast_to(VALUES[part], VARIANTS) for name, part in pairs})


@pytest.fixture
def panel(tmp_path):
    return write_plink(tmp_path / "panel.bed", OTHERS, described())


@pytest.fixture(scope="module")
def expected():
    return st2e.select_summary(
        BETA, np.corrcoef(OTHERS.T), se=SE, n=PEOPLE, panel_size=500, **QUICK
    )


def assert_same(result, expected):
    np.testing.assert_allclose(result.importance, expected.importance, atol=1e-4)
    np.testing.assert_allclose(result.effects["estimate"], expected.effects["estimate"], rtol=1e-3)


@pytest.mark.parametrize("program", LAYOUTS)
def test_each_programs_results_give_those_of_the_vectors(tmp_path, panel, expected, program):
    table(program).write_csv(tmp_path / "r.txt", separator=LAYOUTS[program][0])
    n = PEOPLE if program == "BOLT-LMM" else None
    result = st2e.select_summary(tmp_path / "r.txt", panel, n=n, **QUICK)
    assert_same(result, expected)
    first = result.table.row(0, named=True)
    place = [
        first[name] for name in ("chromosome", "variable", "position", "allele", "other_allele")
    ]
    assert tuple(place) in described()
    assert result.alignment.is_empty()


def test_alleles_are_aligned_and_reported(tmp_path, expected):
    variants, counts = [list(one) for one in described()], OTHERS.copy()
    results = table().with_columns(rsid=pl.lit(None, pl.String))
    counts[:, [20, 21, 23]] = 2 - counts[:, [20, 21, 23]]
    variants[20][3:], variants[21][3:], variants[22][3:] = "GA", "CT", "TC"
    # Only its frequency shows that the panel has it on the other strand.
    rare = int(np.abs(X.mean(axis=0) - 1)[24:].argmax()) + 24
    variants[23][3:], variants[rare][3:], counts[:, rare] = "ga", "AT", 2 - counts[:, rare]
    results[rare, "other_allele"] = "T"
    result = st2e.select_summary(
        results, write_plink(tmp_path / "p.bed", counts, variants), **QUICK
    )
    assert_same(result, expected)
    found = {status: [] for status in result.alignment["status"]}
    for name, status in result.alignment.rows():
        found[status].append((int(name.split(":")[1]) - 1000) // 10)
    assert found == {
        "flipped": [20, 21, 23, rare],
        "other strand": [21, 22, rare],
        "strand-ambiguous": [rare],
    }


def test_what_cannot_be_aligned_is_left_out_and_named(tmp_path):
    variants, counts, results = [list(one) for one in described()], OTHERS.copy(), table()
    common = int(np.abs(X.mean(axis=0) - 1)[30:].argmin()) + 30
    variants[1][3:], variants[2][3:], variants[common][3:] = "AC", "TC", "AT"
    variants[20][1:3], counts[:, 4], results[common, "other_allele"] = ["other", 5], 0, "T"
    results[5, "odds_ratio"] = None
    result = st2e.select_summary(
        results, write_plink(tmp_path / "p.bed", counts, variants), **QUICK
    )
    assert dict(result.alignment.rows()) == {
        "rs1": "other alleles",
        "rs2": "other strand",
        "rs4": "constant in the panel",
        "rs5": "no statistic",
        "rs20": "unmatched",
        f"rs{common}": "strand unknown",
    }
    assert len(result.variables) == VARIANTS - 5
    assert "The strongest, 'rs20'" in result.cautions[0]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda t: t.drop("odds_ratio"), "need a column z"),
        (lambda t: t.vstack(t[3]), "more than one row for 'rs3"),
        (lambda t: t.with_columns(standard_error=-pl.col("standard_error")), "cannot be -"),
        (lambda t: t.with_columns(chromosome=8, rsid="rs" + pl.col("rsid")), "same genome build"),
        (lambda t: t.with_columns(TEST=pl.lit("DOM")), "additive"),
    ],
)
def test_wrong_results_are_refused_with_their_cause(panel, change, cause):
    with pytest.raises(InputError, match=cause):
        st2e.select_summary(change(table()), panel)


def test_only_additive_tests_count_and_a_variant_without_one_is_named(panel):
    results = table("PLINK 2")
    of_age = results.with_columns(TEST=pl.lit("age"), BETA=9.0)
    result = st2e.select_summary(pl.concat([of_age, results[1:]]), panel, **QUICK)
    assert result.alignment.rows() == [("rs0", "no statistic")]
    np.testing.assert_allclose(result.record.summarised.z, (BETA / SE)[1:])


@pytest.mark.parametrize("is_binary", [False, True])
def test_plink_2s_own_results_give_those_of_the_rows(require, tmp_path, is_binary):
    y = 1 + (np.median(Y) < Y) if is_binary else Y
    bed = write_plink(tmp_path / "s.bed", X, described(), y)
    flags = (
        f"--bfile {tmp_path}/s --glm allow-no-covars --out {tmp_path}/r --memory 700 --threads 1"
    )
    subprocess.run([require("plink2"), *flags.split()], check=True, capture_output=True)
    same = {"region": "7:1100-1700", "seed": 1, "n_paths": 16}
    result = st2e.select_summary(next(tmp_path.glob("r.*.glm.*")), bed, **same)
    rows = st2e.select(bed, "phenotype", robust=False, **same)
    assert result.variables == rows.variables == [f"rs{j}" for j in range(10, 71)]
    assert [
        len(set(a) & set(b)) > 0 for a in result.credible_sets for b in rows.credible_sets
    ].count(True) == 2
    # PLINK counts the rarer allele.
    for name, allele, estimate in result.effects.select("variable", "allele", "estimate").rows():
        assert np.sign(estimate) == np.sign(BETA[int(name[2:])]) * (1 if allele == "A" else -1)
    if not is_binary:
        np.testing.assert_allclose(result.importance, rows.importance, atol=0.06)
        ours, theirs = (
            np.sort(one.log_bayes_factors.to_numpy().max(axis=1)) for one in (result, rows)
        )
        np.testing.assert_allclose(ours, theirs, rtol=0.05)


def genome():
    """The locus, among other chromosomes and other stretches of its own."""
    moved = [(17, 0), (7, -900), (7, 0), (7, 10**6), (70, 0)]
    return pl.concat(
        table().with_columns(
            chromosome=pl.lit(f"chr{chromosome}"),
            base_pair_location=pl.col("base_pair_location") + shift,
            rsid=pl.col("rsid") + "x" * abs(k - 2) + "y" * (k > 2),
        )
        for k, (chromosome, shift) in enumerate(moved)
    )


def with_row_names(text):
    """As R's write.table has them, with no name above."""
    names, *rows = text.splitlines()
    lines = [b'"%d"\t%s' % pair for pair in enumerate(rows, 1)]
    return b"\n".join([b'"' + names.replace(b"\t", b'"\t"') + b'"', *lines, b""])


@pytest.fixture(params=["whole", "in blocks"])
def blocks(request, monkeypatch):
    if request.param == "in blocks":
        monkeypatch.setattr(in_region, "BLOCK", 1500)
        monkeypatch.setattr(plink, "BLOCK", 1500)


@pytest.mark.parametrize(
    "spelled",
    [
        lambda text: text,
        gzip.compress,
        lambda text: b"\xef\xbb\xbf##a comment\n" + text.replace(b"\n", b"\r\n"),
        lambda text: text.replace(b"\t", b"   ").rstrip(),
        lambda text: text.replace(b"\t", b";").replace(b".", b","),
        lambda text: b'"' + text.replace(b"\t", b'","').replace(b"\n", b'"\n"')[:-1],
        lambda text: text.replace(b"\t1000\t", b"\t1e+03\t"),
        with_row_names,
        lambda text: text.replace(b"\n", b"\r"),
        lambda text: text.decode().encode("utf-16"),
    ],
)
def test_a_region_of_text_is_its_rows(tmp_path, blocks, spelled):
    (tmp_path / "g").write_bytes(spelled(genome().write_csv(separator="\t").encode()))
    found = st2e.read_table(tmp_path / "g", region="7:1,000-1,790")
    assert found["rsid"].to_list() == table()["rsid"].to_list()
    np.testing.assert_allclose(found["standard_error"], SE)


def test_a_region_of_a_panel_and_of_parquet_is_the_locus(tmp_path, blocks, expected):
    whole = genome()
    columns = ("chromosome", "rsid", "base_pair_location", "effect_allele", "other_allele")
    counts = np.hstack([OTHERS if k == 2 else genotypes(500, 10 + k) for k in range(5)])
    panel = write_plink(tmp_path / "p.bed", counts, whole.select(columns).rows())
    whole.write_parquet(tmp_path / "g.parquet")
    assert_same(
        st2e.select_summary(tmp_path / "g.parquet", panel, region="7:1000-1790", **QUICK), expected
    )
    for path in (panel, tmp_path / "g.parquet"):
        with pytest.raises(InputError, match="no variant in the region 'X:1-5'"):
            st2e.read_table(path, region="chr23:1-5")


@pytest.mark.parametrize(("region", "cause"), [("7:9-1", "ends before"), ("7:a-b", "such as")])
def test_a_wrong_region_is_refused(panel, region, cause):
    with pytest.raises(InputError, match=cause):
        st2e.select(panel, Y[:500], region=region)


@pytest.mark.parametrize("name", ["ld.npy", "plink.ld", "r.csv"])
def test_the_command_takes_a_file_of_correlations(tmp_path, monkeypatch, expected, name):
    monkeypatch.chdir(tmp_path)
    table().write_csv("g.csv")
    ld, names = np.corrcoef(OTHERS.T), list(VALUES["id"])
    np.save("ld.npy", ld)
    np.savetxt("plink.ld", ld, delimiter="\t")
    pl.DataFrame(ld, names).insert_column(0, pl.Series("", names)).write_csv("r.csv")
    flags = "--panel-size 500 --seed 1 --paths 4 --out r.arrow --out-bayes-factors f.csv"
    assert main(["select-summary", "g.csv", name, *flags.split()]) == 0
    result = st2e.load("r.arrow")
    assert_same(result, expected)
    assert st2e.read_table("f.csv").equals(result.log_bayes_factors)


def test_a_locus_is_drawn_and_reported(tmp_path, panel):
    table().write_csv(tmp_path / "g.csv")
    result = st2e.select_summary(tmp_path / "g.csv", panel, **QUICK)
    lower, upper = result.plot_locus(Figure().subplots()).axes
    for ax, values in ((lower, result.importance), (upper, VALUES["logp"])):
        points = np.vstack([one.get_offsets() for one in ax.collections])
        expected = np.column_stack([np.array(VALUES["pos"]) / 1e6, values])
        np.testing.assert_allclose(points[np.argsort(points[:, 0])], expected)
    result.report(tmp_path / "r.html")
    assert "st2e select-summary" in (tmp_path / "r.html").read_text("utf-8")
