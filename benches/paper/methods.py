"""What runs behind each row label of the paper's tables."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

import st2e

from .comparators import convex, nonconvex
from .comparators.validation import Fits, cross_validated
from .peer import stability_scores
from .published import PATHS, THRESHOLD

# What is kept of one run. "support" is always there.
Outcome = dict[str, np.ndarray | float]


@dataclass(frozen=True)
class Ensemble:
    """A function of st2e, with the paper's ensemble size and otherwise its own defaults."""

    function: str
    repeats: int = field(repr=False)  # the repr keys the cache, which any count can share
    settings: dict[str, object] = field(default_factory=dict)

    def but(self, **settings: object) -> "Ensemble":
        return replace(self, settings=self.settings | settings)

    def __call__(self, X: np.ndarray, y: np.ndarray, seed: int, threads: int) -> Outcome:
        settings = {"n_paths": PATHS, "progress": False} | self.settings
        ranking = getattr(st2e, self.function)(X, y, seed=seed, n_threads=threads, **settings)
        names = ("support", "importance")
        if self.function == "rank":
            names += ("kappa", "diversity", "strength")
        return {name: getattr(ranking, name) for name in names}


@dataclass(frozen=True)
class SingleFit:
    name: str
    select: Callable[[np.ndarray, np.ndarray], np.ndarray] = field(repr=False)
    repeats: int = 100

    def __call__(self, X: np.ndarray, y: np.ndarray, seed: int, threads: int) -> Outcome:
        return {"support": self.select(X, y)}


@dataclass(frozen=True)
class PeerStability:
    lambda_min: float
    penalties: int
    # Fewer than the paper's, because this loop is slow.
    repeats: int = 20
    n_paths: int = 100

    def __call__(self, X: np.ndarray, y: np.ndarray, seed: int, threads: int) -> Outcome:
        scores = stability_scores(X, y, self.lambda_min, self.n_paths, seed, self.penalties)
        return {"support": scores >= THRESHOLD}


Method = Ensemble | SingleFit | PeerStability

ST2E = Ensemble("rank", 300, {"preset": "paper"})
PGA = Ensemble("pga", 200)
STABILITY = Ensemble("stability_selection", 200, {"threshold": THRESHOLD})
RANDOM_LASSO = Ensemble("random_lasso", 100)


def _tuned(fits: Fits) -> SingleFit:
    return SingleFit(fits.__name__, partial(cross_validated, fits))


_BY_LABEL: dict[str, Method] = {
    "ST2E": ST2E,
    "PGA": PGA,
    "Random lasso": RANDOM_LASSO,
    "Lasso": _tuned(convex.lasso),
    "Adaptive lasso": _tuned(convex.adaptive_lasso),
    "Elastic net": _tuned(convex.elastic_net),
    "Relaxed lasso": _tuned(convex.relaxed_lasso),
    "VISA": _tuned(convex.visa),
    "Garrote": _tuned(convex.garrote),
    "SCAD1": _tuned(nonconvex.scad_tuned),
    "SCAD2": _tuned(nonconvex.scad_fixed),
    "Hard thresholding": _tuned(nonconvex.hard_threshold),
    "Best subset": SingleFit("best_subset", nonconvex.best_subset),
}

FAMILIES = ("st2e", "pga", "stability", "random-lasso", "single-fit")


def method_of(label: str) -> Method:
    if family_of(label) == "stability":
        return STABILITY.but(lambda_min=float(label.split()[1]))
    return _BY_LABEL[label]


def family_of(label: str) -> str:
    if label.startswith("Stability"):
        return "stability"
    return (
        label.lower().replace(" ", "-") if isinstance(_BY_LABEL[label], Ensemble) else "single-fit"
    )
