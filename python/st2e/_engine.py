"""The Rust core, loaded with one design."""

from __future__ import annotations

import dataclasses
import hashlib
import json
import pickle
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, Literal, TypeVar, cast

import msgspec
import numpy as np
from msgspec.structs import replace

from st2e import _codec
from st2e._cautions import caution, listed
from st2e._core import Problem, allowed_threads
from st2e._core import fingerprint as hash_of
from st2e._data.frame import Floats
from st2e._design.columns import Columns
from st2e._design.design import Design
from st2e._errors import InputError, St2eError
from st2e._families import Response
from st2e._memory import require_memory
from st2e._progress import Progress
from st2e._result.accumulator import A, Span, pooled
from st2e._result.evidence import Evidence
from st2e._tables.mapped import require_unchanged

T = TypeVar("T")
P = TypeVar("P", bound="Plan[Any]")
# Which random streams a plan draws from, so that pilots share none with the ensemble.
Purpose = Literal["members", "tuning", "pilot"]
# What the core keeps: a QR factor, a copy, the arrays and one sample, or the arrays alone.
Storage = Literal["reduced", "copied", "borrowed", "in place"]
Detail = Literal["coefficients", "rows", "influence"]

# Up to this many columns, a tall linear problem is cheaper to scan once reduced by QR.
MOST_REDUCED = 1000
# Up to this many values are copied, which is quickest. More stay in the user's arrays.
MOST_COPIED = 1 << 22
# A sample of those is still written out if it has fewer columns than this, since its models use
# most of them at every step, unless it has over so many values.
FEWEST_IN_PLACE, MOST_WRITTEN = 250, 1 << 26
# With a factor of more levels than this, the core works on each row's level, not on indicators.
LARGE_FACTOR = 128
# Reading fewer rows is quicker than starting threads.
_ROWS_FOR_THREADS = 1 << 15
# How long the core runs before Python can show progress or save a checkpoint.
_SLICE_SECONDS = 0.5
# The most votes that a slice keeps, since the core holds them in several wider copies.
_SLICE_VOTES = 1 << 21
_MISSING_TOGETHER = (
    " Those that are merely missing on the same rows share only their indicator, and can stay."
)


@dataclass(frozen=True)
class Needs:
    """What a method asks of the core."""

    # Whether it resamples or rescans the rows, so that they cannot be reduced to a QR factor.
    rows: bool
    # The most variables whose cross products it forms.
    crossed: int


@dataclass(frozen=True)
class Job:
    """Some members to run. A member's result depends only on the plan, the seed and its index."""

    problem: Problem
    seed: int
    span: Span
    threads: int
    keep: bool
    # After this long no further member need start. With None, all must run.
    seconds: float | None


class Plan(
    msgspec.Struct,
    Generic[A],
    frozen=True,
    tag_field="kind",
    omit_defaults=True,
    forbid_unknown_fields=True,
):
    """All that its members do, with nothing left to choose. Its tag is its name in the core."""

    def run(self, job: Job) -> A:
        """The totals of the job's first members, at least one."""
        raise NotImplementedError

    def run_in_core(self, job: Job) -> dict[str, Any]:
        """How many members ran, as `count`, and the fields of the core's accumulator."""
        with own_errors():
            return job.problem.run(
                json.dumps(_codec.encode(self)),
                job.seed,
                *job.span,
                threads=job.threads,
                seconds=job.seconds,
                keep=job.keep,
            )

    @classmethod
    def decode(cls: type[P], encoded: Mapping[str, Any]) -> P:
        """The plan that a record holds."""
        return _codec.decode(encoded, cls, "plan")


class Engine:
    def __init__(self, design: Design, needs: Needs, threads: int, progress: Progress) -> None:
        self.design, self.threads, self.progress = design, threads, progress
        self._loaded = design = _for_core(design)
        require_memory(_memory(design, needs, threads), _job(design, needs))
        self.names = design.searched_names
        self._kept: dict[str, Any] = {}
        self.storage = _storage(design, needs)
        with own_errors():
            self.problem = _load(design.columns, design.response, self.storage, threads)

    @cached_property
    def facts(self) -> dict[str, Any]:
        with own_errors():
            return self.problem.examine()

    def packed(self) -> bytes:
        """The data in their smallest form, for `unpacked` in a worker that runs the same build."""
        if self.storage in ("reduced", "copied"):
            return pickle.dumps(self.problem.to_bytes())
        return pickle.dumps((self._loaded.columns, self._loaded.response, self.storage), protocol=5)

    def tallies(self, plan: Plan[A], seed: int, spans: Sequence[Span], keep: bool) -> Iterator[A]:
        """Run these members, a slice of time at a time."""
        most = max(_SLICE_VOTES // len(self.names), 32 * self.threads)
        for start, stop in spans:
            while start < stop:
                span = (start, min(stop, start + most) if keep else stop)
                tally = run(self.problem, plan, seed, span, self.threads, keep, _SLICE_SECONDS)
                require_unchanged(self.design.columns.blocks)
                start += tally.count
                yield tally

    def tally(self, label: str, plan: Plan[A], seed: int, span: Span, keep: bool = False) -> A:
        """Run members that prepare for the ensemble, such as those for tuning."""
        self.progress.start(label, span[1] - span[0])
        parts = []
        for part in self.tallies(plan, seed, [span], keep):
            parts.append(part)
            self.progress.advance(part.count)
        return pooled(parts)

    def set_odds(self, odds: Floats | None) -> None:
        """The core holds no prior odds, so its data serve as they are."""
        if not np.array_equal(np.asarray(odds), np.asarray(self.design.odds)):
            self.design, self._kept = dataclasses.replace(self.design, odds=odds), {}

    def once(self, name: str, work: Callable[[], T]) -> T:
        """For what both the checks of the noise and the method's recipe want."""
        if name not in self._kept:
            self._kept[name] = work()
        return cast(T, self._kept[name])

    def evidence(self) -> Evidence:
        """Classical tests of each variable, which depend on the data alone."""
        return self.once("evidence", self._evidence)

    def _evidence(self) -> Evidence:
        with own_errors():
            found = msgspec.json.decode(self.problem.evidence(), type=Evidence)
        levels = self.design.second_levels()
        effects = [
            replace(one, level=levels[name])
            if (name := self.names[one.variable]) in levels
            else one
            for one in found.effects
        ]
        return replace(found, effects=effects)

    def caution_about_columns(self) -> None:
        dependent = self.facts["dependent"]
        if dependent:
            described = [
                f"{self.names[variable]!r} depends on "
                + (listed((self.names[j] for j in others), 6) or self._own_or_included())
                for variable, others in dependent[:8]
            ]
            rest = f"; and {len(dependent) - 8} more" if len(dependent) > 8 else ""
            advice = (
                "They can stand in for each other, so they share their importance. Leave the "
                "redundant ones out with exclude, or join them with groups."
                if any(others for _, others in dependent)
                else "A redundant column adds nothing to a model, and has no effect of its own."
            )
            caution(
                f"Some variables are duplicated or linearly dependent: {'; '.join(described)}"
                f"{rest}. {advice}" + _MISSING_TOGETHER * (self.design.missing == "indicate")
            )
        if self.facts["null_is_degenerate"]:
            exact = self.design.family.is_least_squares
            what = "fit the target perfectly" if exact else "separate the outcomes"
            caution(
                f"The included columns ({listed(self.design.included) or 'none'}) {what} "
                "before any variable is added. Check that none is computed from the target."
            )

    def _own_or_included(self) -> str:
        included = f"the included {listed(self.design.included, 6)} or " * bool(
            self.design.included
        )
        response = self.design.response
        unseen = "the strata or " * (response.strata is not None)
        unseen += "time or " * (response.start is not None)
        return unseen + included + "its own other columns"


def run(
    problem: Problem,
    plan: Plan[A],
    seed: int,
    span: Span,
    threads: int,
    keep: bool,
    seconds: float | None,
) -> A:
    """Run the first members of `span`: as many as start within `seconds`, and at least one."""
    totals = plan.run(Job(problem, seed, span, threads, keep, seconds))
    assert seconds is not None or totals.spans == (span,), "the plan left members out"
    return totals


def unpacked(packed: bytes) -> Problem:
    """The problem that `Engine.packed` gave."""
    held = pickle.loads(packed)
    if isinstance(held, bytes):
        return Problem.from_bytes(held)
    # Summary statistics travel as what stands in for their problem.
    if not isinstance(held, tuple):
        return cast(Problem, held)
    columns, response, storage = held
    return _load(columns, response, storage, threads=1)


def fingerprint(design: Design) -> str:
    if design.summarised is not None:
        return design.summarised.fingerprint
    if design.imputations is not None:
        joined = "".join(map(fingerprint, design.copies()))
        return hashlib.blake2b(joined.encode(), digest_size=16).hexdigest()
    require_unchanged(design.columns.blocks)
    with own_errors():
        return design.structure.in_fingerprint(hash_of(design.columns, design.response))


@dataclass(frozen=True)
class Fitted:
    """The model with every column. src/model/coefficients.rs explains the fields."""

    own: Floats
    # NaN if aliased.
    slopes: Floats
    diverges: bool
    # A row for each linear predictor.
    link: Floats
    residual: Floats
    curvature: Floats
    # For each slope: its variance, and a row of how much each observation moves it.
    variances: Floats
    influence: Floats


def fit_all(design: Design, detail: Detail = "coefficients") -> Fitted:
    """What `detail` does not ask for is empty, and so is all but a linear model's coefficients."""
    rows, design = len(design.response.y), _for_core(design)
    threads = allowed_threads() if rows > _ROWS_FOR_THREADS else 1
    with own_errors():
        found = Problem(design.columns, design.response, False, threads).fit_all(detail)
    by_row = ("link", "residual", "curvature", "influence")
    return Fitted(**found | {name: found[name].reshape(-1, rows) for name in by_row})


@contextmanager
def own_errors() -> Iterator[None]:
    """The core raises plain ValueError."""
    try:
        yield
    except ValueError as error:
        if isinstance(error, St2eError):
            raise
        raise InputError(f"{str(error)[:1].upper()}{str(error)[1:]}.") from None


def _for_core(design: Design) -> Design:
    """A background's whitening is a product of matrices, which is quickest done all at once."""
    columns, response = design.columns, design.response
    if response.whitening is None or (shrinking := response.whitening.shrinking) is None:
        return design
    rows, count = len(response.y), len(columns.labels)
    require_memory(8 * (rows * count + 4 * MOST_COPIED), "whitening the columns for the background")
    block, step = np.empty((rows, max(count, 1)), order="F"), max(MOST_COPIED // rows, 1)
    for first in range(0, count, step):
        some = np.arange(first, min(first + step, count))
        block.T[some] = shrinking.apply(columns.matrix(some))
    index, none = np.arange(count), np.full(count, np.nan)
    columns = dataclasses.replace(
        columns, blocks=[block], rows=None, block=0 * index, index=index, level=none, fill=none
    )
    y = shrinking.apply(response.y if response.offset is None else response.y - response.offset)
    response = dataclasses.replace(response, y=y, offset=None, whitening=None)
    return dataclasses.replace(design, columns=columns, response=response)


def _storage(design: Design, needs: Needs) -> Storage:
    """It depends on the shape alone, so that data take the same route however they are stored."""
    rows, columns = len(design.response.y), len(design.columns.block) + 2
    # Whitened indicators are dense, and a whitened table is written out before it is reduced.
    is_plain = design.response.whitening is None
    if is_plain and np.fmax.reduce(design.columns.level, initial=0) >= LARGE_FACTOR:
        return "in place"
    is_tall = rows > columns and (is_plain or rows * columns <= MOST_WRITTEN)
    if design.family.is_least_squares and not needs.rows and is_tall:
        return "reduced"
    if rows * columns <= MOST_COPIED:
        return "copied"
    if columns >= FEWEST_IN_PLACE or rows * columns > MOST_WRITTEN:
        return "in place"
    return "copied" if needs.rows else "borrowed"


def _load(columns: Columns, response: Response, storage: Storage, threads: int) -> Problem:
    if storage in ("reduced", "copied"):
        return Problem(columns, response, storage == "copied", threads)
    return Problem.borrowing(columns, response, storage == "in place", threads)


def _crossed_columns(design: Design, needs: Needs) -> int:
    widest = np.sort(design.columns.widths)[::-1][: needs.crossed]
    return int(widest.sum()) + design.columns.forced + 2


def _memory(design: Design, needs: Needs, threads: int) -> int:
    rows, columns = len(design.response.y), len(design.columns.block) + 2
    crossed = _crossed_columns(design, needs) * design.predictors
    # The shared cross products, and each thread's swept copy and workspace.
    cells = (1 + 3 * threads) * crossed**2
    if not design.family.is_least_squares:
        cells += threads * rows * design.predictors * (crossed + 24)
    storage = _storage(design, needs)
    if storage == "reduced":
        cells += 4 * rows + columns * min(2 * rows + columns, (2 + 7 * threads) * columns)
        cells += rows * columns * (design.response.whitening is not None)
    elif storage == "in place":
        # For each column its coefficients, and for each thread its products with a model's.
        base = design.columns.forced + 8
        cells += MOST_COPIED + columns * (2 * base + threads * 256 * design.predictors)
        cells += rows * (min(base, FEWEST_IN_PLACE) + 32 + threads * min(crossed, FEWEST_IN_PLACE))
    else:
        cells += (2 + 2 * (storage == "copied") + needs.rows * threads) * rows * columns // 2
    return 8 * cells


def _job(design: Design, needs: Needs) -> str:
    rows, crossed = len(design.response.y), _crossed_columns(design, needs) - 2
    return (
        f"searching {crossed:,} columns at a time on {rows:,} rows (fewer threads, screen or "
        "preset='sparse' need less)"
    )
