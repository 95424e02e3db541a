"""Measure speed and memory, and print the results as Markdown. It needs an idle machine."""

import argparse
import os
import platform
import warnings

import st2e
from st2e import _core

from ..report import section
from . import (
    calls,
    compact,
    estimates,
    families,
    kernels,
    long_runs,
    noise,
    paths,
    rank_peers,
    real_tables,
    scaling,
    select_peers,
    threads,
)

PARTS = {
    "real": ("Real tables", real_tables.compare),
    "rank": ("rank beside its peers", rank_peers.compare),
    "select": ("select beside its peers", select_peers.compare),
    "paths": ("Paths a second", paths.throughput),
    "threads": ("Two threads", threads.compare),
    "kernels": ("Kernels", kernels.rates),
    "scaling": ("Ten times the rows, and the columns", scaling.growth),
    "tall": ("A million rows", scaling.tall),
    "compact": ("Compact data", compact.in_memory),
    "mapped": ("A memory-mapped file", compact.mapped),
    "factor": ("A factor of 1,000 levels", compact.large_factor),
    "calls": ("A default call", calls.default_call),
    "families": ("Other families against R", families.against_r),
    "logistic": ("Default runs, in logistic runs", families.against_logistic),
    "noise": ("Models of the noise, in plain runs", noise.against_plain),
    "estimates": ("Estimated against exact scores", estimates.against_exact),
    "millions": ("Ten million paths", long_runs.millions),
    "dask": ("Dask against threads", long_runs.dask),
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benches.speed", description=__doc__)
    parser.add_argument(
        "--only", nargs="+", choices=PARTS, default=PARTS, metavar="PART", help="of %(choices)s"
    )
    parts = parser.parse_args().only
    warnings.simplefilter("ignore", st2e.St2eWarning)
    machine = f"{platform.machine()}, {os.cpu_count()} cores, {_core.instructions()}"
    print(f"st2e {st2e.__version__} on {machine}.\n")
    for title, measure in map(PARTS.__getitem__, parts):
        section(title, measure())


if __name__ == "__main__":
    main()
