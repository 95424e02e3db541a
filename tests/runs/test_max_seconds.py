"""Stopping at a time, by a clock that gains a second at each slice; and the progress bar."""

import re

import numpy as np
import pytest
from runs.splits import RUNS, X, Y, assert_same, run, slow_down

import st2e
from st2e._cli import main

pytestmark = pytest.mark.filterwarnings("ignore::st2e.St2eWarning")


@pytest.fixture
def slow(monkeypatch):
    slow_down(monkeypatch)


@pytest.mark.parametrize("kind", RUNS)
def test_a_stopped_run_is_that_of_fewer_members_and_can_go_on(kind, slow, tmp_path):
    given = {"n_threads": 1, "checkpoint": tmp_path / "run.ckpt"}
    # Screened paths run in batches.
    stopped = run(kind, max_seconds=2 if kind == "screened" else 8, **given)
    assert 4 < stopped.n_paths < 70 and stopped.settings["n_paths"] == stopped.n_paths
    (said,) = (message for message in stopped.cautions if "max_seconds" in message)
    assert f"at {stopped.n_paths} of 70" in said and f"is {stopped.std_error.max():.2g}." in said
    assert_same(stopped, run(kind, n_paths=stopped.n_paths))
    finished = run(kind, max_seconds=1e6, **given)
    assert_same(finished, run(kind))
    assert not any("max_seconds" in message for message in finished.cautions)


def test_without_any_time_the_fewest_members_run(slow):
    result = st2e.select(X[:, :9], Y, max_seconds=0.1, seed=1)
    assert result.n_paths == 4 and "and the aim was 0.015" in result.cautions[0]
    gappy = np.where(X[:, :9] > 2, np.nan, X[:, :9])
    assert st2e.select(gappy, Y, max_seconds=0.1, missing="multiple", imputations=3).n_paths == 6
    selector = st2e.ST2ESelector(method="calibrated", max_seconds=0.1).fit(X[:, :9], Y)
    assert selector.ranking_.n_paths == 4


def test_the_command(slow, capsys):
    words = ["select", str(st2e.datasets.diabetes_path()), "--target", "y", "--max-seconds", "0.5"]
    assert main(words) == 0
    assert "max_seconds=0.5 stopped the run at 4 chains" in capsys.readouterr().err


@pytest.mark.parametrize("given", [{"max_seconds": 0}, {"max_seconds": 5, "shard": (1, 2)}])
def test_what_cannot_be_timed_is_refused(given):
    with pytest.raises(st2e.InputError, match="max_seconds"):
        run("paper", **given)


def test_a_run_to_a_precision_has_one_bar_that_only_advances(monkeypatch, capsys):
    import tqdm

    shown = []

    class Bar(tqdm.tqdm):
        def update(self, n):
            super().update(n)
            shown.append((id(self), self.total, self.n))

    monkeypatch.setattr(tqdm, "tqdm", Bar)
    monkeypatch.setattr("st2e._progress._DELAY_SECONDS", 0)
    run("paper", n_paths=None, precision=0.005, kappa=9.85, progress=True)
    bars, totals, positions = zip(*shown, strict=True)
    assert len(shown) > 5 and len(set(bars)) == len(set(totals)) == 1
    assert sorted(positions) == list(positions) and positions[-1] > 0.9 * totals[0]
    assert re.search(r"paths: +\d+%.*200 so far", capsys.readouterr().err)
