"""Runs of every kind, for checking that splitting one never changes it."""

from itertools import count
from types import SimpleNamespace

import numpy as np

import st2e

rng = np.random.default_rng(0)
X = rng.normal(size=(90, 230))
ETA = X[:, 0] - X[:, 1] + 0.5 * X[:, 2]
Y = ETA + rng.normal(size=90)
SURVIVAL = (np.ceil(10 * rng.exponential(np.exp(-ETA))), rng.random(90) < 0.8)

RUNS = {
    "paper": (st2e.rank, X[:, :12], Y, {}),
    "screened": (st2e.rank, X, Y, {"preset": "paper", "screen": 15, "kappa": 5}),
    "sparse": (st2e.rank, X, Y, {}),
    "bounded": (st2e.rank, X, Y, {"max_false_positives": 1}),
    "logistic": (st2e.rank, X[:, :8], Y > 0, {"kappa": 4}),
    "poisson": (
        st2e.rank,
        X[:, :8],
        rng.poisson(np.exp(ETA / 2)),
        {"family": "poisson", "kappa": 4},
    ),
    "sparse cox": (st2e.rank, X, SURVIVAL, {}),
    "select": (st2e.select, X, Y, {"chain_length": 32}),
    "select cox": (st2e.select, X[:, :20], SURVIVAL, {"chain_length": 32}),
    "pga": (st2e.pga, X[:, :12], Y, {}),
    "stability": (st2e.stability_selection, X[:, :30], Y, {}),
    "random lasso": (st2e.random_lasso, X[:, :8], Y, {"q1": 4}),
}


def run(kind, **keywords):
    method, data, target, settings = RUNS[kind]
    return method(data, target, **{"n_paths": 70, "seed": 5, **settings, **keywords})


def slow_down(monkeypatch):
    """Make each slice as short as it can be, and let it take a second."""
    clock = SimpleNamespace(monotonic=count().__next__)
    for module in ("driver", "ensemble"):
        monkeypatch.setattr(f"st2e._run.{module}.time", clock)
    monkeypatch.setattr("st2e._engine._SLICE_SECONDS", 0.0)


def assert_same(result, plain):
    assert result.table.equals(plain.table)
    assert result.summary.tables == plain.summary.tables
    facts = ("n_paths", "seed", "kappa", "diversity", "strength", "threshold")
    assert [getattr(result, fact) for fact in facts] == [getattr(plain, fact) for fact in facts]
    assert (result.tally.members is None) == (plain.tally.members is None)
    if plain.tally.members is not None:
        np.testing.assert_array_equal(result.paths, plain.paths)
        np.testing.assert_array_equal(result.objective, plain.objective)
