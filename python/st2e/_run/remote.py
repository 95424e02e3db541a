"""What runs on a Dask cluster's scheduler and workers.

Whatever is defined inside a function travels as code, and all else as bytes. So a scheduler needs
no st2e, and a worker that lacks it can say so.
"""

from __future__ import annotations

import pickle
import time
from collections.abc import Callable
from typing import Any

from st2e._core import Problem, __version__, instructions
from st2e._engine import run
from st2e._run.spread import run_spread


def data_plugin(packed: bytes | list[bytes]) -> Any:
    """The prepared data. As a plugin it reaches each worker once, even one that joins later."""
    import distributed

    class Data(distributed.WorkerPlugin):
        def __init__(self, version: str, payload: bytes | list[bytes]) -> None:
            self.version, self.payload, self.fault = version, payload, ""

        def setup(self, worker: Any) -> None:
            # An error here would stop a worker from joining, which others may need.
            try:
                from st2e._core import __version__

                if __version__ == self.version:
                    from st2e._engine import unpacked

                    held = self.payload
                    self.problem = (
                        unpacked(held) if isinstance(held, bytes) else [*map(unpacked, held)]
                    )
                else:
                    self.fault = f"has st2e {__version__}"
            except ImportError as error:
                self.fault = f"cannot import st2e ({error})"
            self.fault = self.fault and f"The Dask worker {worker.address} {self.fault}"
            self.payload = b""

    return Data(__version__, packed)


def cleanup_plugin(name: str, owner: str) -> Any:
    """Removes the data if their client dies. Dask frees a dead client's tasks, not its plugins."""
    import distributed

    class Cleanup(distributed.SchedulerPlugin):
        def remove_client(self, scheduler: Any, client: str) -> None:
            import asyncio

            if client == owner:
                self.task = asyncio.ensure_future(self.clean(scheduler))

        async def clean(self, scheduler: Any) -> None:
            import asyncio
            from contextlib import suppress

            await asyncio.sleep(0.5)  # The data may be just arriving.
            with suppress(ValueError, OSError):
                await scheduler.unregister_worker_plugin(None, name)
            with suppress(ValueError):
                scheduler.remove_plugin(name)

    return Cleanup()


def task_function() -> Callable[[str, bytes], tuple[str, bytes]]:
    """A task, which returns what is wrong with its worker, or else the answer of `work`."""

    def task(name: str, order: bytes) -> tuple[str, bytes]:
        from distributed import get_worker

        data: Any = get_worker().plugins[name]
        if data.fault:
            return data.fault, b""
        from st2e._run.remote import work

        return "", work(data.problem, order)

    return task


def work(problem: Problem | list[Problem], order: bytes) -> bytes:
    """Run some members. The answer is their tally, the seconds taken and the instructions used."""
    plan, seed, span, keep = pickle.loads(order)
    begun = time.perf_counter()
    if isinstance(problem, list):
        tally = run_spread(problem, plan, seed, span, threads=1, keep=keep)
    else:
        tally = run(problem, plan, seed, span, threads=1, keep=keep, seconds=None)
    return pickle.dumps((tally, time.perf_counter() - begun, instructions()))
