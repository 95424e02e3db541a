"""Run `select` with and without what an analyst knows of each design."""

import argparse
import sys
import warnings
from typing import Any

import numpy as np

import st2e

from ...report import markdown
from . import designs
from .studies import ADDED, STUDIES, Real

REPEATS, STUDY_REPEATS, FDR = 30, 10, 0.1
# Enough for probabilities within about 0.03, which is far less than data sets differ by.
_SIZE = {"n_paths": 4, "chain_length": 64}
_HEADER = ("design", "F1", "false share", "recall", "intervals that cover")
_PLAIN_HEADER = ("plain false share", "cautioned")


def score(args: argparse.Namespace) -> str:
    warnings.simplefilter("ignore", st2e.St2eWarning)
    rows, nulls, seeds = [], [], range(args.repeats or REPEATS)
    is_report = not args.designs and args.set == "report"
    for name in args.designs or [*designs.SETS[args.set], *(designs.NULL if is_report else ())]:
        print(f"running {name}", file=sys.stderr)
        if name in designs.NULL:
            found = [_without_signals(designs.draw(name, seed), seed) for seed in seeds]
            nulls.append((name, *(f"{mean:.2f}" for mean in np.mean(found, axis=0))))
            continue
        found = [_outcome(designs.draw(name, seed), seed) for seed in seeds]
        f1, false, recall, covering, intervals, plain, cautioned = np.mean(found, axis=0)
        shares = f1, false, recall, covering / intervals if intervals else np.nan, plain, cautioned
        rows.append((name, *("–" if np.isnan(x) else f"{x:.2f}" for x in shares)))
    sections = [
        markdown(_HEADER + _PLAIN_HEADER, rows),
        f"F1 is that of the default selection; the false share and the recall are at an FDR of "
        f"{FDR}. The plain run has no keyword for the design, and robust=False. A run without the "
        "keyword is cautioned if it names the remedy or, on a textbook design, says anything.",
    ]
    if nulls:
        header = ("design without a signal", "selected", "without the keyword", "cautioned")
        sections.append(markdown(header, nulls))
    if is_report:
        found = [(name, *_random_columns(study)) for name, study in STUDIES.items()]
        sections.append(
            markdown(("study", "random columns selected", "without the keyword"), found)
        )
    return "\n\n".join(sections)


def _outcome(study: designs.Study, seed: int) -> tuple[float, ...]:
    truth, run = study.beta != 0, {"seed": seed, "n_threads": 1, **_SIZE}
    result = st2e.select(study.X, study.y, **study.declared, **run)
    plain = st2e.select(study.X, study.y, **study.undeclared, robust=False, **run)
    listed, plainly = (one.select(fdr=FDR).support for one in (result, plain))
    # The first run is the default one unless the design has something to declare.
    said = (plain if study.declared.keys() - study.undeclared.keys() else result).record.cautions
    return (
        2 * (result.support & truth).sum() / (result.support.sum() + truth.sum()),
        (listed & ~truth).sum() / max(listed.sum(), 1),
        listed[truth].mean(),
        *_coverage(result, study),
        (plainly & ~truth).sum() / max(plainly.sum(), 1),
        any((study.caution or "") in message for message in said),
    )


def _without_signals(study: designs.Study, seed: int) -> tuple[float, ...]:
    result, plain = (
        st2e.select(study.X, study.y, **given, seed=seed, n_threads=1, **_SIZE)
        for given in (study.declared, study.undeclared)
    )
    is_cautioned = any((study.caution or "") in message for message in plain.cautions)
    return len(result.selected), len(plain.selected), is_cautioned


def _coverage(result: Any, study: designs.Study) -> tuple[int, int]:
    """Among the signals that are selected."""
    effects = result.effects
    if "class" in effects.columns:
        effects = effects.filter(effects["class"] == "1")
    true = study.beta[[int(name[1:]) for name in effects["variable"]]]
    counted = (true != 0) & study.has_slopes
    covers = (effects["low"].to_numpy() <= true) & (true <= effects["high"].to_numpy())
    return int((covers & counted).sum()), int(counted.sum())


def _random_columns(study: Real) -> list[str]:
    counts = [
        [
            len(
                set(
                    st2e.select(
                        table, formula=study.whole_formula, seed=seed, **_SIZE, **given
                    ).selected
                )
                & set(ADDED)
            )
            for given in (study.declared, {})
        ]
        for seed, table in enumerate(map(study.table, range(STUDY_REPEATS)))
    ]
    return [f"{mean:.1f}" for mean in np.mean(counts, axis=0)]
