"""Handing a result over: to the files asked for, and to standard output."""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from st2e._atomic import write_atomically
from st2e._cli import console
from st2e._cli.destinations import can_be_merged
from st2e._cli.parser import Request
from st2e._cli.rescue import Write, spare_copy, write_all
from st2e._errors import InputError
from st2e._result import export

if TYPE_CHECKING:
    from st2e._api.ranking import Ranking

# Where a printout's cautions, which come last, begin.
_CAUTIONS = re.compile(r"\n\nCautions\n|\nCaution: ")


def deliver(ranking: Ranking, request: Request) -> None:
    """Save first, so that a closed pipe loses no file. Print even if saving fails."""
    failures = write_all(_outputs(ranking, request))
    kept = [path for path in request.out if path not in failures and can_be_merged(path)]

    def where() -> str:
        if request.command not in ("run", "select_summary"):
            return ""
        path = kept[0] if kept else spare_copy(ranking.save, (".arrow", ".json"))
        if path is None:
            return ""
        use = ", from which 'st2e show' writes any output" if can_be_merged(path) else ""
        return f" The result is saved in {path!r}{use}."

    _finish(failures, lambda: _print(ranking, request.style), where)


def save(ranking: Ranking, request: Request) -> None:
    if failures := write_all(_outputs(ranking, request)):
        raise InputError(" ".join(failures.values()))


def _outputs(ranking: Ranking, request: Request) -> list[tuple[str, Write]]:
    wanted = (
        *((path, ranking.save) for path in request.out),
        (request.out_paths, ranking.save_paths),
        (request.out_tuning, ranking.save_tuning),
        (request.out_bayes_factors, ranking.save_bayes_factors),
        (request.report, ranking.report),
    )
    return [(path, write) for path, write in wanted if path is not None]


def deliver_table(result: Any, facts: dict[str, Any], request: Request) -> None:
    """Deliver what has a printout and a `.table`, but is not a ranking."""

    def write(path: str) -> None:
        write_atomically(path, _exported(result, facts, path.lower().endswith("csv")).encode())

    def show() -> None:
        if request.style == "table":
            _print_text(str(result))
        else:
            console.write_data(_exported(result, facts, request.style == "csv"))

    def where() -> str:
        path = spare_copy(write, (".json",))
        return "" if path is None else f" The result is saved in {path!r}."

    _finish(write_all((path, write) for path in request.out), show, where)


def _finish(failures: dict[str, str], show: Callable[[], None], where: Callable[[], str]) -> None:
    """`where` makes sure of a copy of the result, and says where it is."""
    if failures:
        message = " ".join(failures.values()) + where()
        with suppress(console.ClosedPipeError, OSError):
            show()
        raise InputError(message)
    try:
        show()
    except OSError as error:
        raise OSError(f"{error}{where()}") from None


def _exported(result: Any, facts: dict[str, Any], as_csv: bool) -> str:
    table = result.table
    if as_csv:
        columns = {
            column.name: column.to_list() if column.dtype.to_python() is str else column.to_numpy()
            for column in table
        }
        return export.csv_text(columns)
    summary = facts | {
        "table": table.fill_nan(None).to_dicts(),
        "cautions": result.cautions,
        "printout": str(result),
    }
    return export.json_text(summary)


def _print(ranking: Ranking, style: str) -> None:
    if style == "table":
        _print_text(ranking.to_text())
    else:
        console.write_data(ranking.to_csv() if style == "csv" else ranking.to_json())


def _print_text(printout: str) -> None:
    # The cautions have gone to standard error. A printout that goes elsewhere keeps its own copy.
    console.write_text(_CAUTIONS.split(printout)[0] if console.is_one_stream() else printout)
