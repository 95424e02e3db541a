"""A request whose data are summary statistics."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from st2e._design.design import Design
from st2e._engine import Needs
from st2e._methods.method import Method
from st2e._noise.pilot import Settled
from st2e._progress import Progress
from st2e._result.record import Record
from st2e._row_roles import VECTOR
from st2e._run.request import Request
from st2e._summary.engine import SummaryEngine
from st2e._summary.locus import Locus, prepare


@dataclass(frozen=True)
class SummaryRequest(Request):
    """Its `data` are a `Given`."""

    @cached_property
    def locus(self) -> Locus:
        return prepare(self.data, self.reading)

    def design(self) -> Design:
        return self.locus.design

    @contextmanager
    def loaded(
        self,
        design: Design,
        needs: Needs,
        method: Method[Any] | None = None,
        resumed: Record | None = None,
    ) -> Iterator[Settled]:
        with closing(Progress(self.options.progress)) as progress:
            engine = SummaryEngine(design, self.locus.problem, self.options.threads, progress)
            yield Settled(engine, None, self.locus.shown)

    def target_columns(self) -> list[str]:
        return []

    def data_keywords(self) -> dict[str, Any]:
        given = self.data
        return super().data_keywords() | {
            "ld": os.fsdecode(given.ld) if isinstance(given.ld, str | os.PathLike) else VECTOR,
            "se": None if given.se is None else VECTOR,
            "n": given.n,
            "panel_size": given.panel_size,
        }
