"""Doing what a message says makes it go away, and raises no error in its place."""

import ast
import io
import re
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import polars as pl
import pyreadstat
import pytest
import xlsxwriter
from files.reading import written
from files.test_plink import write as write_plink
from matplotlib.figure import Figure

import st2e
from st2e._errors import InputError
from st2e._methods.paths.method import Paths

ROWS = 120
RNG = np.random.default_rng(2)
X, Z, NOISE = RNG.normal(size=(3, ROWS))
Y, TIME, THREE = X + NOISE, RNG.exponential(np.exp(-X)), np.arange(ROWS) % 3
GRADES = np.array(["low", "mid", "high"])[THREE]
_SETTING = r"""\b(\w+)=(True|False|'[^']*'|"[^"]*"|\[[^]]*\]|[0-9][0-9.e-]*[0-9]|[0-9])"""


def messages(function, keywords):
    """The cautions or the error, and whether it ran."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            function(**keywords)
        except InputError as error:
            return [str(error)], False
    return [str(warning.message) for warning in caught], True


def follow(function, about, others, keywords=None):
    """Each setting that the message spells out, and `others` that it only names."""
    keywords = keywords or {}
    (message,) = (one for one in messages(function, keywords)[0] if about in one)
    spelled = [{name: ast.literal_eval(value)} for name, value in re.findall(_SETTING, message)]
    assert all(name in message.lower() for settings in others for name in settings), message
    # A message may also repeat what was given.
    remedies = [one for one in (*spelled, *others) if keywords | one != keywords]
    assert remedies
    for settings in remedies:
        said, ran = messages(function, keywords | settings)
        assert ran and not any(about in one for one in said), (settings, said)


def two_sheets(file):
    with xlsxwriter.Workbook(file) as book:
        for name in ("first", "second"):
            book.add_worksheet(name).write_column(0, 0, ["a", 1, 2, 3])


FILES = {
    "should hold the column names": ("1,2.5\n3,4.5\n5,6.5\n7,8.5\n", []),
    "could mark decimals or thousands": ('a,b\n"1,234",x\n"2,345",y\n"3,456",z\n', []),
    "which are read as decimals": (
        "a;b\n1,2;0,55\n1,3;1,75\n2,3;2,125\n" + "1,2;3,5\n2;1\n" * 9,
        [],
    ),
    "to agree with the decimal mark": (
        "a;b\n1.234;0,5\n2.345;1,5\n3.456;2,5\n",
        [{"decimal": ","}],
    ),
    "read as Windows-1252": (b"a,b\n\xe9,1\nx,2\ny,3\n", [{"encoding": "latin-1"}]),
    "neither UTF-8": ("a,b\n　あ,1\nx,2\ny,3\n".encode("shift_jis"), []),
    "Set sheet to read another": (written(two_sheets), [{"sheet": "second"}]),
    "has the names, set skip_rows": ("a,b\nkg,cm\n1,2\n3,4\n5,6\n", []),
    "names are taken from line": ("A title\n\na,b,c\nu,v,w\nw,x,y\nq,r,s\n", [{"skip_rows": 2}]),
    "if they end with a separator": ("a,b\nu,1,\nv,2,\nw,3,\n", []),
    "taken for a row name": ("a,b\nu,1,2\nv,2,3\nw,3,5\n", []),
    "is not its separator": ("a,b:c\nu,v:1\nu,v:2\nw,x,y:2\nz,z:3\nq,r:3\n", [{"sep": ":"}]),
}


@pytest.mark.parametrize("as_samples", [False, True])
@pytest.mark.parametrize("about", FILES)
def test_advice_on_reading(tmp_path, about, as_samples):
    content, others = FILES[about]
    path = tmp_path / "table"
    path.write_bytes(content.encode() if isinstance(content, str) else content)

    def read(**options):
        table = st2e.read_table(path, **options) if not as_samples or options else None
        if as_samples:
            np.save(tmp_path / "x.npy", np.ones((1 if table is None else table.height, 2)))
            try:
                st2e.read_table(tmp_path / "x.npy", samples=path, **options)
            except InputError as error:
                # The height is not known until the advice is followed.
                if options or "but the samples in" not in str(error):
                    raise

    follow(read, about, others)


def table(**changes):
    return {"x": X, "z": Z, "y": Y} | changes


def text(values, stray):
    return [stray if row < 4 else f"{value:g}" for row, value in enumerate(values)]


def holed(values, rows, code=np.nan):
    return np.where(np.arange(ROWS) < rows, code, values)


FILLING = [{"missing": "impute"}, {"missing": "indicate"}]
IN_ORDER = [{"target_levels": ["low", "mid", "high"]}]
TURNED = pl.DataFrame(table()).transpose(include_header=True, header_name="gene").write_csv()
# The data, what else is given, and the remedies that the message does not spell out.
RUNS = {
    "begins a row": (TURNED, {}, []),
    "apart from its other values": (table(y=holed(Y, 5, -999)), {}, []),
    "Values are missing": (table(z=holed(Z, 5)), {"missing": "error"}, FILLING),
    "which is over half": (table(z=holed(Z, 90)), {}, [*FILLING, {"exclude": "z"}]),
    "look of an identifier": (table(id=np.arange(ROWS)), {}, [{"exclude": "id"}]),
    "taken as the event": (table(y=TIME, cens=THREE > 0), {"target": ("y", "cens")}, []),
    "is for a gaussian target": (table(y=THREE // 2), {"transform": "normal"}, []),
    "taken as a quantity": (table(y=THREE), {}, [{"family": "ordinal"}, {"family": "poisson"}]),
    "is skewed": (table(y=np.exp(2 * Y)), {}, []),
    "stand in for each": (table(w=2 * Z), {}, [{"exclude": "w"}, {"groups": {"g": ["z", "w"]}}]),
    "must have two": (table(y=GRADES), {"family": "binomial"}, [{"event_value": "mid"}]),
    "what order they are in": (table(y=GRADES), {"family": "ordinal"}, IN_ORDER),
    "order of the alphabet": (table(y=pd.Categorical(GRADES)), {"family": "ordinal"}, IN_ORDER),
    "must be 0/1": (table(y=TIME, e=THREE), {"target": ("y", "e")}, [{"event_value": 2}]),
    "overdispersed": (table(y=RNG.negative_binomial(1, 0.1, ROWS)), {"family": "poisson"}, []),
    "looks numeric": (table(z=text(Z, "<LOD")), {}, [{"na_values": "<LOD"}, {"exclude": "z"}]),
    "mixes numbers and words": (table(z=text(THREE, "unsure")), {}, [{"na_values": "unsure"}]),
    "counts as a level": (table(z=["n/a", *GRADES[1:]]), {}, [{"na_values": "n/a"}]),
    "A perfect fit": (table(w=2 * Y), {}, [{"exclude": "w"}]),
    "applies only to criterion": (table(), {"ebic_gamma": 0.5}, []),
    "over-selecting": (
        table(**{f"v{j}": v for j, v in enumerate(RNG.normal(size=(160, ROWS)))}),
        {"preset": "paper", "n_paths": 6},
        [],
    ),
}


@pytest.mark.parametrize("about", RUNS)
def test_advice_on_the_data(about):
    data, keywords, others = RUNS[about]

    def run(target="y", n_paths=20, **settings):
        given = io.StringIO(data) if isinstance(data, str) else data
        st2e.rank(given, target, n_paths=n_paths, kappa=2, seed=1, **settings)

    follow(run, about, others, keywords)


def test_advice_on_labelled_values(tmp_path):
    labels = {"w": {1: "one", 2: "two", 3: "three"}, "z": {99: "refused"}}
    frame = pd.DataFrame(table(w=THREE + 1, z=holed(Z, 3, 99)))
    pyreadstat.write_sav(frame, path := tmp_path / "d.sav", variable_value_labels=labels)

    def run(**settings):
        st2e.stepwise(path, "y", **settings)

    follow(run, "Only some values have labels", [{"na_values": [99]}])
    follow(lambda **more: st2e.stepwise(path, "w", family="poisson", **more), "holds labels", [])


def test_advice_on_plinks_files(tmp_path):
    path, traits = write_plink(tmp_path), tmp_path / "traits.txt"
    traits.write_text("".join(f"f{i // 2} {i:04} {i % 3} {i % 7}\n" for i in range(202)))

    def run(**settings):
        st2e.stepwise(path, "PHENO1", samples=traits, missing="impute", **settings)

    follow(run, "not used", [{"include": "PHENO2"}, {"exclude": "PHENO2"}])
    follow(run, "As in PLINK, 0 in the target", [], {"header": False})


def test_advice_on_predictions():
    scored = st2e.rank(table(), "y", transform="normal", n_paths=4, kappa=2, seed=1).refit()
    said, _ = messages(scored.predict, {"data": table()})
    assert "scale='link'" in said[0]
    assert messages(scored.predict, {"data": table(), "scale": "link"}) == ([], True)


def test_advice_on_a_reference_level():
    with pytest.raises(InputError, match=r"write relevel\(factor\(g\), 'level'\)"):
        st2e.stepwise(table(g=GRADES), formula="y ~ x + C(g, Treatment('mid'))")
    result = st2e.select(table(g=GRADES), formula="y ~ x", include="relevel(factor(g), 'mid')")
    assert [term[-3:] for term in result.effects["term"][-2:]] == ["igh", "low"]


WEAK = table(w=Z + NOISE[::-1], y=Y + 0.25 * Z)
TWINS = table(**{f"v{j}": X + 0.05 * v for j, v in enumerate(RNG.normal(size=(3, ROWS)))})
SHARD = {"shard": (1, 2), "n_paths": 8}
# The function, what it is given, and the remedies that the message does not spell out.
CONTROLS = {
    "was not reached": (
        st2e.rank,
        {"precision": 0.03, "n_paths": 10},
        [{"n_paths": 2000}, {"n_paths": None}],
    ),
    "could take more than": (st2e.select, {"precision": 1e-7}, [{"n_paths": 2}]),
    "shard needs a seed": (st2e.rank, SHARD | {"seed": None}, [{"seed": 1}]),
    "cannot be used with shard": (
        st2e.rank,
        {"shard": (1, 2), "precision": 0.1},
        [{"n_paths": 25, "precision": None}],
    ),
    "cannot share": (st2e.rank, SHARD | {"n_paths": 1}, [{"n_paths": 2}, {"shard": (1, 1)}]),
    "must be even": (st2e.rank, {"max_false_positives": 1, "n_paths": 7}, [{"n_paths": 8}]),
    "chains disagree": (st2e.select, {"chain_length": 1, "n_paths": 12}, []),
    "must be under the number": (st2e.select, {"expected_signals": 9}, [{"expected_signals": 2}]),
    "cannot cover": (
        st2e.select,
        {"missing": "multiple", "n_paths": 1},
        [{"n_paths": None}],
    ),
}


@pytest.mark.parametrize("about", CONTROLS)
def test_advice_on_the_run(about):
    function, keywords, others = CONTROLS[about]
    data = TWINS if "disagree" in about else WEAK
    if "missing" in keywords:
        data = data | {"z": holed(Z, 9)}
    fixed = {"seed": 1, "n_threads": 1} | ({"kappa": 4} if function is st2e.rank else {})
    follow(lambda **settings: function(data, "y", **fixed | settings), about, others, keywords)


def test_advice_on_a_run_that_stops_at_its_default_size(monkeypatch):
    usual = Paths.size
    monkeypatch.setattr(Paths, "size", replace(usual, members=10, precision=0.03))
    follow(lambda **more: st2e.rank(WEAK, "y", kappa=4, seed=1, **more), "before it was stable", [])


def test_advice_on_the_error_of_tuning(diabetes):
    def run(**settings):
        st2e.rank(diabetes, "y", seed=1, n_threads=1, **settings)

    follow(run, "another seed might choose", [], {"precision": 0.01})


def test_advice_on_the_smallest_kappa():
    wide = table(
        **{f"v{j}": v for j, v in enumerate(np.random.default_rng(1).normal(size=(18, ROWS)))}
    )

    def run(kappa):
        st2e.rank(wide, "y", kappa=kappa, max_candidates=50, n_paths=2, seed=1)

    smallest = float(
        re.search(r"under the cap is ([0-9.]+)\.", str(messages(run, {"kappa": 1})))[1]
    )
    assert "capped" not in str(messages(run, {"kappa": smallest}))
    assert "capped" in str(messages(run, {"kappa": smallest - 0.02}))


def test_advice_on_paths_checkpoints_and_merging(tmp_path):
    def run(**settings):
        return st2e.rank(WEAK, "y", kappa=4, n_paths=8, seed=1, **settings)

    def plot(**settings):
        run(**settings).plot_convergence(Figure().subplots())

    follow(plot, "not hold its paths", [], {"keep_paths": False})
    run(checkpoint=tmp_path / "run.ckpt", keep_paths=False)
    resumed = {"checkpoint": tmp_path / "run.ckpt", "keep_paths": True}
    others = [{"keep_paths": None}, {"checkpoint": tmp_path / "other.ckpt"}]
    follow(run, "did not keep its paths", others, resumed)
    follow(lambda **more: st2e.merge([run(shard=(1, 2))], **more), "Run what is missing", [])
