"""A call's keywords, sorted by what they govern."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from st2e._cautions import hushed, listed
from st2e._data.frame import Mask
from st2e._data.vectors import names_columns
from st2e._design.build import fit_design
from st2e._design.design import Design, Roles
from st2e._design.study import Study, read_study
from st2e._engine import Engine, Needs
from st2e._errors import InputTypeError
from st2e._files import ReadOptions
from st2e._methods.method import Method, Size
from st2e._noise.pilot import Pilots, Settled, resume, settle
from st2e._progress import Progress
from st2e._result.record import Record
from st2e._row_roles import ROW_ROLES, VECTOR
from st2e._run.options import RunOptions
from st2e._tables.mapped import require_unchanged

RUN_KEYWORDS = tuple(field.name for field in fields(RunOptions) if field.name != "size")
DATA_KEYWORDS = tuple(field.name for field in fields(Roles))
_READING = tuple(field.name for field in fields(ReadOptions))


@dataclass(frozen=True)
class Request:
    data: Any
    target: Any
    roles: Roles
    reading: ReadOptions
    options: RunOptions
    # In place of the data: a study that is read already, and the rows of it to use.
    given: Study | None = None
    rows: Mask | None = None

    @classmethod
    def sort(
        cls,
        function: str,
        data: Any,
        target: Any,
        keywords: Mapping[str, Any],
        own: Collection[str] = (),
        run: Collection[str] = RUN_KEYWORDS,
        size: Size = Method.size,
    ) -> Request:
        """`own` are the function's other keywords, and `run` the run options that it takes."""
        known = [*own, *run, *DATA_KEYWORDS, *_READING]
        if unknown := [name for name in keywords if name not in known]:
            import difflib

            near = difflib.get_close_matches(unknown[0], known, n=1)
            hint = f" Did you mean {near[0]}?" if near else ""
            raise InputTypeError(f"st2e.{function} does not take {listed(unknown)}.{hint}")

        def among(names: Collection[str]) -> dict[str, Any]:
            return {k: _reusable(v) for k, v in keywords.items() if k in names and v is not None}

        options = RunOptions.checked(size, **among(run))
        return cls(
            data, target, Roles(**among(DATA_KEYWORDS)), ReadOptions(**among(_READING)), options
        )

    @cached_property
    def study(self) -> Study:
        return self.given or read_study(self.data, self.target, self.roles, self.reading)

    def on(self, study: Study, rows: Mask | None = None) -> Request:
        return replace(self, data=None, roles=study.roles, given=study, rows=rows)

    def design(self) -> Design:
        return fit_design(self.study, self.rows)

    @contextmanager
    def loaded(
        self,
        design: Design,
        needs: Needs,
        method: Method[Any] | None = None,
        resumed: Record | None = None,
    ) -> Iterator[Settled]:
        """The engine, with the working design of the model of the noise."""
        with closing(Progress(self.options.progress)) as progress:
            load = partial(Engine, needs=needs, threads=self.options.threads, progress=progress)
            design = design.copies()[0]
            if resumed is not None:
                yield resume(design, resumed.noise, load)
            else:
                pilots = Pilots()
                if method is not None:
                    pilots = Pilots(method.rough_pilot, method.pilot, method.has_prior)
                yield settle(design, self.robust(method), load, pilots)
        require_unchanged(design.columns.blocks)

    def engines(self, design: Design, needs: Needs, first: Settled) -> list[Engine]:
        """One for each imputation. The pilot of the first serves them all."""
        load = partial(
            Engine, needs=needs, threads=first.engine.threads, progress=first.engine.progress
        )
        noise = first.noise and replace(first.noise, steps=[])
        with hushed():
            others = [resume(one, noise, load).engine for one in design.copies()[1:]]
        return [first.engine, *others]

    def robust(self, method: Method[Any] | None) -> bool | str:
        given = self.roles.robust
        if given is None:
            return method.robust if method else False
        return given if given == "auto" else bool(given)

    def target_columns(self) -> list[str]:
        names = self.target if isinstance(self.target, tuple | list) else [self.target]
        return [str(name) for name in names] if all(isinstance(n, str) for n in names) else []

    def data_keywords(self) -> dict[str, Any]:
        """What was said about the data, as JSON values."""
        given = {name: getattr(self.roles, name) for name in DATA_KEYWORDS}
        given = {k: v for k, v in given.items() if v is not None and v is not getattr(Roles, k)}
        for name in ROW_ROLES.keys() & given.keys():
            if not names_columns(ROW_ROLES[name], given[name]):
                given[name] = VECTOR
        if not isinstance(given.get("background"), bool | np.bool_ | str | os.PathLike | None):
            given["background"] = VECTOR
        given |= {name: value for name, value in vars(self.reading).items() if value is not None}
        return {name: _plain(value) for name, value in given.items()}


def _reusable(value: Any) -> Any:
    """An iterator can be read only once, and the record needs it too."""
    if isinstance(value, Mapping):
        return {key: _reusable(item) for key, item in value.items()}
    return list(value) if isinstance(value, Iterator) else value


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist") or hasattr(value, "to_list"):
        value = value.tolist() if hasattr(value, "tolist") else value.to_list()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, Collection) and not isinstance(value, str):
        items = [_plain(item) for item in value]
        return sorted(items, key=str) if isinstance(value, set | frozenset) else items
    return value if isinstance(value, int | str) else str(value)
