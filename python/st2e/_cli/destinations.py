"""Refusing, before any work is done, an output that would fail or destroy something."""

from __future__ import annotations

import os
import sys
from contextlib import suppress
from itertools import combinations

from st2e._atomic import check_can_write
from st2e._cli.parser import Request
from st2e._errors import InputError, import_extra
from st2e._result.record import Record
from st2e._storage import files


def check(request: Request, ranking: bool) -> None:
    """Check every file that the request names. Without a `ranking` there is only a table."""
    extras = {
        "--out-paths": request.out_paths,
        "--out-tuning": request.out_tuning,
        "--out-bayes-factors": request.out_bayes_factors,
        "--report": request.report,
    }
    outputs = {**extras, "--checkpoint": request.keywords.get("checkpoint")}
    given = [("--out", path) for path in request.out]
    given += [(flag, path) for flag, path in outputs.items() if path is not None]
    _check_distinct(request, given)
    for flag, path in given:
        if flag in extras and not ranking and request.command != "validate":
            raise InputError(f"{flag} does not apply to --method {request.method.spelled}.")
        if flag == "--out":
            files.check_writable(path, files.RESULT_EXTENSIONS if ranking else (".csv", ".json"))
        elif flag == "--report":
            check_can_write(path)
            import_extra("matplotlib", "plot", "The report")
        elif flag in extras:
            files.check_writable(path, files.TABLE_EXTENSIONS)


def check_planned(request: Request, record: Record) -> None:
    """What a run can write depends on the data."""
    if request.out_bayes_factors is not None and not (record.variants or record.summarised):
        raise InputError("--out-bayes-factors is for select-summary, or for select on a .bed file.")
    if request.out_tuning is not None and not record.tuning:
        raise InputError(
            "--out-tuning needs a run that tunes kappa, and this one would not. "
            "Give --kappa some values to tune over, such as 2,4,8."
        )


def can_be_merged(path: str) -> bool:
    return path.lower().endswith(files.LOADABLE)


def _check_distinct(request: Request, outputs: list[tuple[str, str]]) -> None:
    read = (request.keywords.get(name) for name in ("prior_weights", "background"))
    sources = [*request.inputs, *(name for name in read if isinstance(name, str))]
    for _, path in outputs:
        if path == "-":
            raise InputError("'-' is not a file to write. For standard output, use --format.")
        for source in sources:
            if _is_standard_input(path) if source == "-" else _same_file(source, path):
                raise InputError(f"Writing {path!r} would overwrite the input. Give another name.")
            if path.lower().endswith(".parquet") and _same_file(source, os.path.dirname(path)):
                raise InputError(f"{path!r} would become a part of the input. Write it elsewhere.")
    for (flag, path), (other_flag, other) in combinations(outputs, 2):
        if _same_file(path, other):
            raise InputError(f"{flag} and {other_flag} both name {path!r}. Give each its own file.")


def _same_file(one: str, other: str) -> bool:
    one, other = os.path.expanduser(one), os.path.expanduser(other)
    with suppress(OSError):
        return os.path.samefile(one, other)
    return os.path.normcase(os.path.realpath(one)) == os.path.normcase(os.path.realpath(other))


def _is_standard_input(path: str) -> bool:
    with suppress(OSError, ValueError, AttributeError):
        return os.path.samestat(os.fstat(sys.stdin.fileno()), os.stat(os.path.expanduser(path)))
    return False
