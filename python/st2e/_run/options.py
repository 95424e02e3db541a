"""How much to run, and where. Apart from the seed, none of this changes what a member does."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from st2e._atomic import as_path
from st2e._checks import Check, check_count, check_positive, check_switch
from st2e._core import allowed_threads
from st2e._errors import InputError, InputTypeError
from st2e._methods.method import Size
from st2e._result.accumulator import Span

_MOST_THREADS = 4096
# Members are kept by default up to this many, and this many cells of their matrix.
_KEPT_MEMBERS, _KEPT_CELLS = 200_000, 25_000_000


@dataclass(frozen=True)
class RunOptions:
    # The method's default. The other fields are the user's keywords.
    size: Size
    n_paths: int | None = None
    seed: int | None = None
    n_threads: int | None = None
    progress: bool | None = None
    keep_paths: bool | None = None
    precision: float | None = None
    max_seconds: float | None = None
    checkpoint: Path | None = None
    shard: tuple[int, int] | None = None
    client: Any = None

    @classmethod
    def checked(cls, size: Size, **given: Any) -> RunOptions:
        checks: dict[str, Check] = {
            "n_paths": lambda value, name: check_count(value, name, most=size.most),
            "seed": lambda value, name: check_count(value, name, least=0, most=2**64 - 1),
            "n_threads": lambda value, name: check_count(value, name, most=_MOST_THREADS),
            "progress": check_switch,
            "keep_paths": check_switch,
            "precision": lambda value, name: check_positive(value, name, most=1),
            "max_seconds": check_positive,
            "checkpoint": lambda value, _: as_path(value),
            "shard": lambda value, _: _check_shard(value),
            "client": lambda value, _: value,
        }
        options = cls(size, **{k: checks[k](v, k) for k, v in given.items() if v is not None})
        options._check_together()
        return options

    @property
    def threads(self) -> int:
        return self.n_threads or allowed_threads()

    @property
    def ceiling(self) -> int:
        """The most members of the whole run."""
        return self.n_paths or (self.size.members if self.precision is None else self.size.most)

    @property
    def goal(self) -> float | None:
        """The precision to stop at: the user's, or the method's if the user set no size."""
        unsized = self.n_paths is None and self.shard is None
        return self.precision or (self.size.precision if unsized else None)

    @property
    def span(self) -> Span:
        """The members that this call is responsible for."""
        number, shards = self.shard or (1, 1)
        return (number - 1) * self.ceiling // shards, number * self.ceiling // shards

    def draw_seed(self) -> int:
        # Short enough to type, and to be an integer in R.
        return int.from_bytes(os.urandom(4), "little") >> 1 if self.seed is None else self.seed

    def keeps(self, members: int, variables: int) -> bool:
        if self.keep_paths is not None:
            return self.keep_paths
        return members <= _KEPT_MEMBERS and members * variables <= _KEPT_CELLS

    def _check_together(self) -> None:
        if self.precision is not None and self.n_paths is None and self.precision < 1e-6:
            raise InputError(
                f"precision={self.precision:g} could take more than 10^11 paths. Ask for 1e-06 or "
                "more, or give n_paths as a ceiling."
            )
        if self.shard is None:
            return
        if self.seed is None:
            raise InputError("shard needs a seed, the same for every shard, or they cannot merge.")
        if self.precision is not None:
            raise InputError(
                "precision cannot be used with shard, since no shard sees the whole run. "
                "Give n_paths: 0.25 / precision² is always enough."
            )
        if self.max_seconds is not None:
            raise InputError(
                "max_seconds cannot be used with shard, since shards that stop early cannot merge. "
                "Give a checkpoint, from which a shard that is stopped resumes."
            )
        if self.shard[1] > self.ceiling:
            raise InputError(
                f"{self.shard[1]:,} shards cannot share {self.ceiling:,} paths. n_paths is the "
                "total over all shards: raise it, or use fewer shards."
            )


def _check_shard(shard: Any) -> tuple[int, int]:
    if not isinstance(shard, tuple | list) or len(shard) != 2:
        raise InputTypeError(f"shard must be a pair such as (3, 10), not {shard!r}.")
    shards = check_count(shard[1], "The number of shards")
    return check_count(shard[0], "A shard's number, counted from 1,", most=shards), shards
