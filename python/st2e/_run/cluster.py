"""Runs members on a Dask cluster, each task a range of them on one of a worker's threads."""

from __future__ import annotations

import logging
import pickle
import time
import uuid
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING, Any

from st2e import _core
from st2e._cautions import caution
from st2e._engine import Plan
from st2e._errors import InputError, InputTypeError, import_extra
from st2e._result.accumulator import A, Span
from st2e._run import remote

if TYPE_CHECKING:
    import distributed
else:
    distributed = import_extra("distributed", "dask", "Running on a cluster")

# Long enough that scheduling costs little, short enough that a lost task does too.
_TASK_SECONDS = 2.0
_SHORTEST_TASK_SECONDS = 0.1
_CONNECT_SECONDS = 15
_REVIEW_SECONDS = 2.0
# An adaptive cluster aims at five seconds of submitted work for each thread, so with this many
# tasks it more than doubles at each step while enough work is left.
_TASKS_A_THREAD, _SPARE_TASKS = 6, 6
_REGISTRATIONS = 5

log = logging.getLogger("st2e")


class Cluster:
    def __init__(self, client: Any, name: str) -> None:
        self._client, self._name = client, name
        self._members, self._seconds = 0, 0.0
        self._threads, self._reviewed = 0, -_REVIEW_SECONDS

    def tallies(self, plan: Plan[A], seed: int, spans: Sequence[Span], keep: bool) -> Iterator[A]:
        """Yield tasks' tallies as they finish. Dask reruns the tasks of a worker that is lost."""
        waiting = deque(spans)
        running: set[Any] = set()
        task = remote.task_function()
        try:
            while waiting or running:
                while waiting and len(running) < self._backlog():
                    order = pickle.dumps((plan, seed, self._next_span(waiting), keep))
                    key = f"st2e-{uuid.uuid4().hex}"
                    running.add(self._client.submit(task, self._name, order, key=key))
                with suppress(distributed.TimeoutError):
                    distributed.wait(running, _REVIEW_SECONDS, return_when="FIRST_COMPLETED")
                finished = [future for future in running if future.done()]
                for fault, answer in self._client.gather(finished):
                    if fault:
                        raise InputError(
                            f"{fault}, and this program has st2e {_core.__version__}. "
                            "Install that version on every worker."
                        )
                    tally, seconds, instructions = pickle.loads(answer)
                    self._account(tally.count, seconds, instructions)
                    yield tally
                running.difference_update(finished)
                self._thread_count()
        finally:
            with suppress(Exception):
                self._client.cancel(running)

    def _backlog(self) -> int:
        """Until tasks have their full length, more of them would only be short ones."""
        if self._seconds < _TASK_SECONDS / 4:
            return 2 * self._thread_count()
        return _TASKS_A_THREAD * self._thread_count() + _SPARE_TASKS

    def _thread_count(self) -> int:
        if time.monotonic() - self._reviewed >= _REVIEW_SECONDS:
            threads = sum(self._client.nthreads().values())
            if not threads and self._threads >= 0:
                log.warning("the Dask cluster has no workers; waiting for some")
            self._threads, self._reviewed = threads or -1, time.monotonic()
        return max(self._threads, 1)

    def _next_span(self, waiting: deque[Span]) -> Span:
        size = 1.0
        if self._members:
            rate, left = self._members / self._seconds, sum(b - a for a, b in waiting)
            # Tasks shrink towards the end, so that all threads finish together.
            share = max(left / (4 * self._thread_count()), _SHORTEST_TASK_SECONDS * rate)
            size = min(_TASK_SECONDS * rate, 8 * self._members, share)
        start, stop = waiting.popleft()
        cut = min(stop, start + max(1, int(size)))
        if cut < stop:
            waiting.appendleft((cut, stop))
        return start, cut

    def _account(self, members: int, seconds: float, instructions: str) -> None:
        self._members, self._seconds = self._members + members, self._seconds + max(seconds, 1e-6)
        if instructions != _core.instructions():
            caution(
                f"A Dask worker used {instructions} instructions, and this machine has "
                f"{_core.instructions()}. The result is valid, but a run on one machine may "
                "differ from it within Monte Carlo error."
            )


@contextmanager
def connected(client: Any) -> Iterator[Any]:
    """Yield a client, connecting for the block if it is given as a scheduler's address."""
    with ExitStack() as stack:
        if isinstance(client, str):
            try:
                opened = distributed.Client(client, timeout=_CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError) as error:
                raise InputError(f"Cannot reach a Dask scheduler at {client!r}: {error}") from error
            client = stack.enter_context(opened)
        if not isinstance(client, distributed.Client):
            raise InputTypeError(
                f"client must be a Dask Client or a scheduler's address, not {client!r}."
            )
        if client.status != "running" or client.asynchronous:
            raise InputError("client must be a running Dask client that is not asynchronous.")
        yield client


@contextmanager
def loaded(client: Any, packed: bytes | list[bytes]) -> Iterator[Cluster]:
    """Put the packed problem on every worker for the block."""
    name = f"st2e-{uuid.uuid4().hex}"
    try:
        with client.as_current():
            client.register_plugin(remote.cleanup_plugin(name, client.id), name=name)
            _register(client, remote.data_plugin(packed), name)
            yield Cluster(client, name)
    except (OSError, distributed.KilledWorker, distributed.CancelledError) as error:
        raise InputError(
            f"The Dask cluster failed during the run ({type(error).__name__}: {error}). "
            "A run with a checkpoint can be resumed."
        ) from error
    finally:
        with suppress(Exception):
            client.unregister_worker_plugin(name)
        with suppress(Exception):
            client.unregister_scheduler_plugin(name)


def _register(client: Any, plugin: Any, name: str) -> None:
    """Dask gives up if any one worker is lost meanwhile, though the others would do."""
    for tried in range(1, _REGISTRATIONS + 1):
        try:
            client.register_plugin(plugin, name=name)
            return
        except OSError as error:
            if tried == _REGISTRATIONS or client.status != "running":
                raise
            log.warning("a Dask worker did not receive the data (%s); sending them again", error)
            time.sleep(0.2 * tried)
