"""Runs an ensemble's members until there are enough, saving them on the way."""

from __future__ import annotations

import logging
import math
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from types import FrameType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from st2e._cautions import caution
from st2e._engine import Plan
from st2e._errors import InputError
from st2e._memory import require_memory
from st2e._methods.registry import method_named
from st2e._progress import Progress
from st2e._result.accumulator import Accumulator, Span, join_spans, missing_spans, pooled
from st2e._result.record import Record
from st2e._run.checkpoint import Checkpoint
from st2e._run.options import RunOptions

Runner = Callable[[Plan[Any], int, Sequence[Span], bool], Iterator[Accumulator]]

# If tuning and pilots take this share of the variance allowed, more members are not worth running.
_LOST = 0.8
# However short the time, so many members run, since fewer give no standard error.
_FEWEST = 4

log = logging.getLogger("st2e")


class Driver:
    def __init__(
        self,
        record: Record,
        options: RunOptions,
        checkpoint: Checkpoint | None,
        resumed: Accumulator | None,
        progress: Progress,
    ) -> None:
        self._record, self._options = record, options
        self._method = method_named(record.method)
        self._checkpoint, self._progress = checkpoint, progress
        self._parts = [] if resumed is None else [resumed]
        self._plan = self._method.plan_type.decode(record.plan)
        # Whether max_seconds ended the run.
        self.is_cut_short = False

    def complete(self, runner: Runner, begun: float, imputations: int) -> Accumulator:
        """`begun` is when the call began, by the monotonic clock."""
        options, (start, end) = self._options, self._options.span
        is_known = options.goal is None and options.max_seconds is None
        self._progress.start(self._method.labels.members, end - start, self._count, is_known)
        # About how many members the run will have.
        needed = end if options.goal is None else min(end, options.size.members)
        error, is_precise = math.inf, False
        with self._saving():
            for stop in self._milestones():
                slices = self._running_to(stop, runner)
                while (spent := self._share_spent(begun)) < 1 and (count := next(slices, 0)):
                    self._progress.advance(count, max(self._count / max(needed, stop), spent))
                slices.close()
                if spent >= 1:
                    self._round_off(runner, imputations)
                if options.goal is not None and self._count >= stop:
                    error, is_precise = self._precision(options.goal)
                    needed = min(end, round(stop * (error / options.goal) ** 2))
                self.is_cut_short = spent >= 1 and self._count < end and not is_precise
                if is_precise or self.is_cut_short:
                    break
        if self.is_cut_short:
            caution(self._out_of_time())
        elif options.goal is not None and not is_precise:
            caution(self._shortfall())
        elif options.precision is not None and error >= options.precision:
            caution(self._unreachable())
        return self._total()

    def _share_spent(self, begun: float) -> float:
        return (time.monotonic() - begun) / (self._options.max_seconds or math.inf)

    @property
    def _count(self) -> int:
        return sum(part.count for part in self._parts)

    @property
    def _reached(self) -> int:
        return max((part.spans[-1][1] for part in self._parts), default=0)

    def _round_off(self, runner: Runner, imputations: int) -> None:
        """Fill the gaps that Dask leaves, and give every pair and every imputation its share."""
        step = math.lcm(2, imputations)
        stop = min(-(-max(self._reached, _FEWEST) // step) * step, self._options.span[1])
        for count in self._running_to(stop, runner):
            self._progress.advance(count)

    def _out_of_time(self) -> str:
        options, members = self._options, self._method.labels.members
        planned = f" of {options.ceiling:,}" * (options.goal is None)
        goal = f", and the aim was {options.goal:g}" if options.goal else ""
        remedy = "Run it again to continue." if options.checkpoint else "More time would lower it."
        return (
            f"max_seconds={options.max_seconds:g} stopped the run at {self._count:,}{planned} "
            f"{members}. The largest standard error is {self._largest_error():.2g}{goal}. {remedy}"
        )

    def _shortfall(self) -> str:
        options, error = self._options, f"the largest standard error is {self._largest_error():.2g}"
        if options.precision is None:
            return (
                f"The run stopped at {options.ceiling:,} {self._method.labels.members} before it "
                f"was stable: {error}. To run on, give precision={options.goal:g}."
            )
        return (
            f"precision={options.precision:g} was not reached within n_paths={options.ceiling}: "
            f"{error}. Raise n_paths, or leave it out."
        )

    def _unreachable(self) -> str:
        record = self._record
        remedy = f" Give kappa={record.kappa:g} to fix it." if record.tuning else ""
        return (
            f"precision={self._options.precision:g} is met for this run's settings, but tuning or "
            "pilots chose those, and another seed might choose others. With that, the largest "
            f"standard error is {self._largest_error():.2g}, which more "
            f"{self._method.labels.members} will not lower enough.{remedy}"
        )

    def _milestones(self) -> Iterator[int]:
        """Where precision is checked. They are fixed, so every way of running stops alike."""
        reached = self._reached
        milestone = first = self._options.size.first_milestone
        end = self._options.span[1]
        while self._options.goal is not None and milestone < end:
            if milestone >= reached:
                yield milestone
            milestone += milestone // first * (first // 4)
        yield end

    def _running_to(self, stop: int, runner: Runner) -> Generator[int, None, None]:
        """How many members each slice of time has added."""
        record, options = self._record, self._options
        start, variables = options.span[0], sum(record.searched)
        keep = options.keeps(options.ceiling if options.shard else stop, variables)
        keep = keep and all(part.members is not None for part in self._parts)
        if keep:
            require_memory((stop - start) * (3 * variables + 48), "keep_paths=True")
        else:
            self._parts = [replace(part, members=None) for part in self._parts]
        done = join_spans(span for part in self._parts for span in part.spans)
        for part in runner(self._plan, record.seed, missing_spans((start, stop), done), keep):
            # One assignment, so that an interrupt finds each part counted exactly once.
            self._parts = [*self._parts, part] if keep else [pooled([*self._parts, part])]
            if self._checkpoint is not None and self._checkpoint.is_due():
                self._save_or_warn()
            yield part.count

    def _total(self) -> Accumulator:
        self._parts = [pooled(self._parts)]
        return self._parts[0]

    def _errors(self, record: Record) -> NDArray[np.float64]:
        totals = pooled([replace(part, members=None) for part in self._parts])
        return self._method.std_errors(record, totals)

    def _largest_error(self) -> float:
        return float(self._errors(self._record).max())

    def _precision(self, goal: float) -> tuple[float, bool]:
        """The largest error, and whether the goal is met or is lost only to tuning and pilots."""
        whole = self._errors(self._record)
        largest = float(whole.max())
        if self._record.doubt is None or largest < goal:
            return largest, largest < goal
        own = self._errors(replace(self._record, doubt=None))
        return largest, bool(own.max() < goal and (whole**2 - own**2).max() > _LOST * goal**2)

    def _save(self) -> None:
        if self._checkpoint is not None:
            self._checkpoint.save(self._record, self._total() if self._parts else None)

    def _save_or_warn(self) -> None:
        """A full disk is no reason to throw away the members held in memory."""
        try:
            self._save()
        except InputError as error:
            caution(f"The checkpoint could not be brought up to date. {error}")

    @contextmanager
    def _saving(self) -> Iterator[None]:
        if self._checkpoint is None:
            yield
            return
        with _termination_as_exception():
            self._save()
            try:
                yield
            finally:
                self._save_or_warn()


class _Terminated(BaseException):
    pass


@contextmanager
def _termination_as_exception() -> Iterator[None]:
    """Let SIGTERM unwind the block, and then have the effect that it would have had."""
    before = signal.getsignal(signal.SIGTERM)
    if threading.current_thread() is not threading.main_thread() or before in (
        None,
        signal.SIG_IGN,
    ):
        yield
        return

    def unwind(number: int, frame: FrameType | None) -> None:
        # Schedulers often signal twice, and the second must not cut the save short.
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        raise _Terminated

    signal.signal(signal.SIGTERM, unwind)
    with suppress(_Terminated):
        try:
            yield
            return
        finally:
            signal.signal(signal.SIGTERM, before)
    log.info("stopped by SIGTERM")
    signal.raise_signal(signal.SIGTERM)
    raise SystemExit(128 + signal.SIGTERM)
