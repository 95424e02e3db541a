"""Random intercepts in formulas, and the design's keywords in the selector and the report."""

import json
import shlex

import numpy as np
import polars as pl
import pytest

import st2e
from st2e._cli.parser import parse
from st2e._report.repeat import python_call, shell_command

pytestmark = pytest.mark.filterwarnings("ignore::st2e.St2eWarning")


@pytest.fixture(scope="module")
def visits():
    rng = np.random.default_rng(1)
    patient, (a, b, e) = np.repeat(np.arange(30), 5), rng.normal(size=(3, 150))
    y = a + 2 * rng.normal(size=30)[patient] + e
    return pl.DataFrame({"the id": patient, "a": a, "b": b, "y": y})


@pytest.mark.parametrize(
    "term",
    [
        "(1 | `the id`)",
        "((1||factor(`the id`)))",
        "frailty(`the id`, distribution='gaussian')",
        "frailty(`the id`, dist='gauss')",
        "frailty.gaussian(`the id`)",
    ],
)
def test_every_spelling_is_the_keyword(visits, term):
    found = st2e.select(visits, formula=f"y ~ . + {term}", seed=1)
    assert found.table.equals(st2e.select(visits, "y", cluster="the id", seed=1).table)
    assert json.loads(found.to_json())["noise"]["cluster_variance"] > 1


@pytest.mark.parametrize(
    ("term", "cause"),
    [
        ("(a | `the id`)", "random slopes"),
        ("(1 + a || `the id`)", "random slopes"),
        ("(1 | `the id`/b)", "nested"),
        ("(1 | `the id`) + (1 | b)", "several"),
        ("frailty(`the id`, distribution='gamma')", "gaussian"),
    ],
)
def test_other_random_effects_are_refused(visits, term, cause):
    with pytest.raises(st2e.InputError, match=cause):
        st2e.select(visits, formula=f"y ~ a + {term}")


def test_a_bar_within_a_call_is_a_logical_or(visits):
    found = st2e.select(visits, formula="y ~ I((a > 0 | b > 0)) + (1 | `the id`)", seed=1)
    assert len(found.variables) == 1 and "cluster_variance" in found.noise


def test_the_selector_takes_the_design(visits):
    design = {"cluster": "the id", "curves": True, "robust": False}
    selector = st2e.ST2ESelector(method="calibrated", random_state=1, **design)
    selector.fit(visits.drop("y"), visits["y"].to_numpy())
    assert selector.ranking_.table.equals(st2e.select(visits, "y", seed=1, **design).table)
    assert selector.get_support().tolist() == [False, True, False]


@pytest.mark.parametrize(
    "more", [{"curves": True, "robust": False}, {"curves": ["a"], "robust": True}]
)
def test_the_report_repeats_the_run(visits, tmp_path, more):
    visits.write_csv(path := tmp_path / "visits.csv")
    result, scope = st2e.select(str(path), "y", cluster="the id", seed=1, **more), {}
    exec(python_call(result), scope)
    assert scope["result"].table.equals(result.table)
    keywords = parse(shlex.split(shell_command(result))[1:]).keywords
    assert keywords == {"cluster": "the id", "seed": 1, **more}
