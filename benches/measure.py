"""Timing, and calls in a fresh process for what one process cannot measure twice."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from statistics import median
from typing import Any

ROOT = Path(__file__).resolve().parents[1]


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def processor_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def in_turn(*works: Callable[[], object], repeats: int = 5) -> list[float]:
    """The median time of each. Taking turns spreads any drift in the machine over all of them."""
    times = [[seconds(work) for work in works] for _ in range(repeats)]
    return [median(column) for column in zip(*times, strict=True)]


def peak_bytes() -> int:
    """The most memory that this process has held."""
    if sys.platform == "linux":
        # There ru_maxrss survives exec, and would report the parent's size if that is larger.
        for line in Path("/proc/self/status").read_text().splitlines():
            if line.startswith("VmHWM:"):
                return int(line.split()[1]) * 1024
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def in_child(
    function: Callable[..., Any],
    *arguments: object,
    timeout: float | None = None,
    **environment: str,
) -> Any:
    """Call a module's function in a new interpreter. Arguments and result travel as JSON."""
    call = json.dumps([function.__module__, function.__name__, arguments])
    command = [sys.executable, "-m", __name__, call]
    return json.loads(
        subprocess.check_output(command, cwd=ROOT, env=os.environ | environment, timeout=timeout)
    )


if __name__ == "__main__":
    module, name, given = json.loads(sys.argv[1])
    print(json.dumps(getattr(import_module(module), name)(*given)))
