"""For genetic variants: each one's own test, and each credible set's log Bayes factors."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from st2e._data.frame import Floats
from st2e._design.design import Design
from st2e._design.variants import Variants
from st2e._engine import Engine, own_errors
from st2e._methods.calibrated.sets import CredibleSet
from st2e._methods.calibrated.totals import ChainTotals
from st2e._plots.canvas import Panel
from st2e._plots.locus import HEIGHT, plot_locus
from st2e._result.result import Result

# A set's Bayes factors average over so many drawn models of the other signals.
_DRAWS = 16
# From genotypes each model takes a pass over the data, which is worth it only for one locus.
_MOST_VARIANTS = 10_000
# As in the slab.
_LEAST_VARIANCE = 8.0


def variants_of(design: Design) -> Variants | None:
    if design.study is None or not design.study.frame.alleles:
        return design.variants
    frame = design.study.frame
    return Variants.named(design.variables, frame.places, frame.alleles)


def findings(
    engine: Engine, result: Result[ChainTotals], sets: Callable[[], list[CredibleSet]]
) -> dict[str, Any]:
    """Each has a value for every searched variable."""
    design, totals, variants = engine.design, result.tally, result.record.variants
    if design.curves or not (design.summarised or variants):
        return {}
    found = {} if design.summarised else {"chi_squares": _gains(engine, ()).round(3).tolist()}
    chromosomes = set(variants.chromosome if variants else ()) - {None}
    if design.summarised or (len(chromosomes) <= 1 and len(engine.names) <= _MOST_VARIANTS):
        factors = [_log_bayes_factors(engine, totals, one).round(3).tolist() for one in sets()]
        found["log_bayes_factors"] = factors
    return found


def panels(result: Result[ChainTotals]) -> list[Panel]:
    caption = "Each variant's own p-value, and its probability of being a signal."
    has_variants = bool(result.record.variants or result.record.summarised)
    return [Panel(partial(plot_locus, result), HEIGHT, caption)] * has_variants


def _gains(engine: Engine, given: tuple[int, ...]) -> Floats:
    """The fall in deviance from adding each variable."""
    design = engine.design
    with own_errors():
        scores = np.array(engine.problem.score_tests(list(given)))
    if not design.family.is_least_squares or (design.summarised and design.summarised.allowance):
        return scores
    rows = len(design.response.y) / design.response.design_effect
    return np.asarray(-rows * np.log1p(-np.minimum(scores / rows, 1 - 1e-12)))


def _log_bayes_factors(engine: Engine, totals: ChainTotals, signal: CredibleSet) -> Floats:
    """For each variable as this set's signal, against there being none, given the other signals.

    Each drawn model gives Wakefield's approximate Bayes factors, which are averaged. No model may
    count for more than the median one. One whose other members take the signal counts for little.
    """
    from scipy.special import logsumexp

    draw, held = totals.models()
    is_member = np.isin(held, signal.members)
    counts = np.bincount(draw[is_member], minlength=len(totals.model_sizes))
    fewest = np.flatnonzero(counts == counts[counts > 0].min(initial=counts.max()))
    picks = fewest[np.linspace(0, len(fewest) - 1, _DRAWS).astype(int)]
    others = Counter(tuple(sorted(held[(draw == pick) & ~is_member].tolist())) for pick in picks)
    gains, weights = (
        np.array([_gains(engine, one) for one in others]),
        np.array([*others.values()]) / _DRAWS,
    )
    variance = max(float(weights @ gains[:, signal.members].max(axis=1)) - 1, _LEAST_VARIANCE)
    factors = (gains * variance / (1 + variance) - np.log1p(variance)) / 2
    sums = logsumexp(factors, axis=1, keepdims=True)
    typical = np.median(np.repeat(sums, list(others.values())))
    mean = logsumexp(factors - np.maximum(sums - typical, 0), axis=0, b=weights[:, None])
    return np.asarray(mean - logsumexp(mean) + typical)
