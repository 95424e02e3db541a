"""Studies of three signals in a stretch of real genotypes, each with a panel of other people."""

import zlib
from typing import NamedTuple

import numpy as np

VARIANTS, SIGNALS, PEOPLE, PANEL = 300, 3, 20_000, 500
DESIGNS = {
    "same-people": "the study's own correlations",
    "same-population": "500 people drawn from the study's population",
    "strong": "the same, with signals of z up to 30, not 12",
    "halves": "half of the people are the panel, and the others the study's whole population",
    "small-study": "the same, but the study is just those others",
    "foreign": "500 people drawn with a tilt along the first principal components",
}


class Study(NamedTuple):
    z: np.ndarray
    ld: np.ndarray
    n: int
    panel_size: int | None
    signals: np.ndarray


def draw(name: str, genotypes: np.ndarray, seed: int, variants: int = VARIANTS) -> Study:
    rng = np.random.default_rng([zlib.crc32(name.encode()), seed])
    first = rng.integers(genotypes.shape[1] - variants + 1)
    X = rng.permutation(genotypes[:, first : first + variants])
    study, panel = _people(name, X, rng)
    varies = (study.std(axis=0) > 1e-6) & (panel.std(axis=0) > 1e-6)
    study, panel = study[:, varies], panel[:, varies]
    study, count = (study - study.mean(axis=0)) / study.std(axis=0), len(study)
    signals = rng.choice(study.shape[1], SIGNALS, replace=False)
    sizes = rng.choice([-1, 1], SIGNALS) * rng.uniform(5, 30 if name == "strong" else 12, SIGNALS)
    # A person stands for n / count people, whose mean noise and own scatter are both drawn.
    n = count if name == "small-study" else PEOPLE
    means = study[:, signals] @ sizes / n**0.5 + rng.standard_normal(count) * (count / n) ** 0.5
    variance = means.var() + (rng.chisquare(n - count) / n if n > count else 0)
    r = study.T @ means / count / variance**0.5
    panel_size = None if name == "same-people" else len(panel)
    return Study(r * np.sqrt((n - 2) / (1 - r**2)), np.corrcoef(panel.T), n, panel_size, signals)


def _people(name: str, X: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The study's population, and the panel."""
    if name == "same-people":
        return X, X
    if name in ("halves", "small-study"):
        return X[len(X) // 2 :], X[: len(X) // 2]
    weights = np.ones(len(X))
    if name == "foreign":
        components = np.linalg.svd(X - X.mean(axis=0), full_matrices=False)[0][:, :6]
        tilt = components @ rng.standard_normal(6)
        weights = np.exp(tilt / tilt.std())
    return X, X[rng.choice(len(X), PANEL, p=weights / weights.sum())]
