"""Rerun the experiments of Xin and Zhu (2012), and print the results as Markdown."""

import argparse
import os
from pathlib import Path

from threadpoolctl import threadpool_limits

from ..report import section
from . import curves, diabetes, figures, probes, tables, timing, verdicts
from .cache import DIRECTORY
from .experiments import TABLES
from .methods import FAMILIES
from .runner import Runner

PARTS = ("weak-signal", "tuning", *TABLES, "diabetes", "probes", "time-st2e", "time-stability")
LEGEND = (
    "A cell is paper → ours ± our standard error. It is bold if the gap is over three standard "
    "errors, the paper's included."
)


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benches.paper", description=__doc__)
    add = parser.add_argument
    add("--only", nargs="+", choices=PARTS, default=PARTS, metavar="PART", help="of %(choices)s")
    add(
        "--methods",
        nargs="+",
        choices=FAMILIES,
        default=FAMILIES,
        metavar="NAME",
        help="the table rows to rerun, the others being quoted: %(choices)s",
    )
    add("--repeats", type=int, help="data sets per row (default: 100 to 300, by method)")
    add("--threads", type=int, default=os.cpu_count(), help="for st2e, except when it is timed")
    add("--figures", type=Path, default=DIRECTORY, help="their folder (default: %(default)s)")
    add("--fresh", action="store_true", help="ignore the cache and overwrite it")
    args = parser.parse_args()
    if args.repeats is not None and args.repeats < 2:
        parser.error("--repeats must be at least 2, for a standard error")
    if args.threads < 1:
        parser.error("--threads must be at least 1")
    return args


def main(args: argparse.Namespace) -> None:
    run = Runner(args.threads, args.repeats, args.fresh)
    targets: list[str] = []
    if "weak-signal" in args.only:
        weak = curves.weak_signal(run)
        figures.weak_signal(weak, args.figures)
        section("Weak signal", curves.render_weak_signal(weak))
        targets += verdicts.weak_signal(weak)
    if "tuning" in args.only:
        tuning = curves.tuning(run)
        figures.tuning(tuning, args.figures)
        section("Tuning", curves.render_tuning(tuning))
    rows: list[tables.Row] = []
    for table in (table for name, table in TABLES.items() if name in args.only):
        rerun = tables.rerun(table, args.methods, run)
        section(table.title, ("" if rows else f"{LEGEND}\n\n") + tables.render(table, rerun))
        rows += rerun
    targets += verdicts.medians(rows)
    if "diabetes" in args.only:
        ranked = diabetes.rerun(args.threads)
        figures.diabetes(ranked, args.figures)
        section("Diabetes", diabetes.render(ranked))
    if "probes" in args.only:
        for title, text in probes.rerun(args.methods, run):
            section(title, text)
    if targets:
        section("Accuracy targets", "\n".join(targets))
    if "time-st2e" in args.only:
        section("Time of the ST2E rows", timing.st2e_rows())
    if "time-stability" in args.only:
        section("Time of stability selection", timing.stability())


if __name__ == "__main__":
    # The matrices are small: BLAS threads would only spin, and the timed peer must have one.
    with threadpool_limits(1):
        main(parse())
