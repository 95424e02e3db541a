"""How time and memory grow with the rows and the columns."""

from functools import partial

import numpy as np

import st2e

from ..measure import in_child, in_turn, peak_bytes, processor_seconds
from ..report import markdown, verdict
from .workloads import draw

FAMILIES = ("gaussian", "binomial", "poisson", "negbinomial", "ordinal", "multinomial", "cox")
# The function, the family, and the rows and columns that are then multiplied.
CALLS = [
    ("rank", "gaussian", 500, 1000),
    ("rank", "binomial", 2000, 12),
    ("rank", "binomial", 500, 1000),
    *(("select", family, 500, 1000) for family in FAMILIES),
]
# Ten, and the drift of a machine's speed.
LINEAR = 12
# Under this, the allocator's own habits hide the growth.
LEAST_BYTES = 10e6
TALL = (1_000_000, 100)


def cost(function: str, family: str, n: int, p: int) -> tuple[float, int]:
    """A default call's seconds on one thread, and its memory beyond the data and the imports."""
    call = partial(getattr(st2e, function), family=family, seed=1, n_threads=1)
    call(*draw(50, 8, family))
    X, y = draw(n, p, family)
    before = peak_bytes()
    return processor_seconds(partial(call, X, y)), peak_bytes() - before


def growth() -> str:
    rows, times, memories = [], [], []
    for function, family, n, p in CALLS:
        (time, memory), *larger = (
            in_child(cost, function, family, *shape, PYTHONWARNINGS="ignore")
            for shape in ((n, p), (10 * n, p), (n, 10 * p))
        )
        row = [f"`{function}`", family, f"{n:,} × {p:,}", f"{time:.2f} s, {memory / 1e6:.0f} MB"]
        for more_time, more_memory in larger:
            times.append(more_time / time)
            memories.append(more_memory / max(memory, LEAST_BYTES))
            row.append(f"{times[-1]:.1f} times, {more_memory / 1e6:.0f} MB")
        rows.append(row)
    return "\n".join([
        markdown(["call", "family", "n × p", "cost", "10 n", "10 p"], rows),
        "",
        verdict(max(times) <= LINEAR, f"time grows at most {max(times):.1f} times"),
        verdict(max(memories) <= LINEAR, f"memory grows at most {max(memories):.1f} times"),
    ])  # fmt: skip


def tall_peak() -> float:
    X, y = draw(*TALL)
    st2e.rank(X, y, seed=1)
    return peak_bytes() / (X.nbytes + y.nbytes)


def tall() -> str:
    peak = in_child(tall_peak)
    X, y = draw(*TALL)
    ours, theirs = in_turn(
        partial(st2e.rank, X, y, seed=1, progress=False), partial(np.linalg.lstsq, X, y), repeats=3
    )
    return "\n".join([
        verdict(ours <= theirs, f"a default rank takes {ours:.1f} s, and lstsq {theirs:.1f} s"),
        verdict(peak < 2, f"the whole process peaks at {peak:.2f} times the data"),
    ])  # fmt: skip
