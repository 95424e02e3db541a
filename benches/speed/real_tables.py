"""Default calls on real tables and one thread, beside glmnet, abess and susieR."""

import contextlib
import subprocess
from functools import partial
from statistics import geometric_mean, median

import st2e

from ..measure import in_child, processor_seconds
from ..report import markdown, verdict
from ..scoreboard.adapters import Task
from . import peers
from .tables import HELD_OUT, TUNED, Table, model_matrix
from .workloads import draw

TABLES = {table.name: table for table in TUNED + HELD_OUT}
# glmnet has neither of these families, and is timed on the nearest that it has.
NEAREST = {"negbinomial": "poisson", "ordinal": "multinomial"}
# A call under this many seconds is repeated, and abess is given up after the second number.
QUICK, MOST_SECONDS = 0.5, 60
MEAN_RATIO, MOST_RATIO = 0.5, 2.0


def abess_seconds(name: str) -> float:
    frame, y = TABLES[name].load()
    return peers.abess(Task(model_matrix(frame), y, TABLES[name].family, 0))


def times(table: Table) -> tuple[str, dict[str, float]]:
    frame, y = table.load()
    task = Task(model_matrix(frame), y, NEAREST.get(table.family, table.family), 0)
    select = partial(st2e.select, frame, y, family=table.family, n_threads=1, progress=False)
    turns = []
    while not turns or (len(turns) < peers.REPEATS and max(turns[0]) < QUICK):
        turns.append((processor_seconds(partial(select, seed=len(turns))), peers.glmnet(task)))
    found = dict(zip(("select", "glmnet"), map(median, zip(*turns, strict=True)), strict=True))
    if table.family == "gaussian":
        found["susieR"] = peers.susier(task)
    with contextlib.suppress(subprocess.SubprocessError):
        found["abess"] = in_child(abess_seconds, table.name, timeout=MOST_SECONDS)
    return f"{len(frame):,} × {frame.shape[1]}", found


def compare() -> str:
    # The first call imports what the rest use.
    st2e.select(*draw(100, 8), progress=False)
    rows, ratios = [], {"glmnet": {}, "abess": {}, "susieR": {}}
    for table in TABLES.values():
        shape, found = times(table)
        rows.append([f"`{table.name}`", table.family, shape, f"{found['select']:.2g}"])
        for peer, own in ratios.items():
            if peer in found:
                own[table] = found["select"] / found[peer]
            rows[-1].append(f"{found[peer]:.2g} ({own[table]:.2g})" if peer in found else "")
    means = {peer: geometric_mean(own.values()) for peer, own in ratios.items()}
    rows.append(["geometric mean", "", "", "", *(f"({mean:.2g})" for mean in means.values())])
    held_out = geometric_mean(ratios["glmnet"][table] for table in HELD_OUT)
    slow = [table.name for table, ratio in ratios["glmnet"].items() if ratio > MOST_RATIO]
    return "\n".join([
        markdown(["table", "family", "size", "`select`", *ratios], rows),
        "",
        verdict(
            means["glmnet"] <= MEAN_RATIO,
            f"{means['glmnet']:.2f} of glmnet's time, and {held_out:.2f} on the tables held out",
        ),
        verdict(not slow, f"over {MOST_RATIO:g} times glmnet's: {', '.join(slow) or 'none'}"),
    ])  # fmt: skip
