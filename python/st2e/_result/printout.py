"""The summary of a ranking, in parts that the printout, notebooks and the report share."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Collection, Sequence
from itertools import starmap
from typing import Any, NamedTuple

import numpy as np

from st2e._checks import check_count
from st2e._result.result import Result
from st2e._result.summary import Column, Table
from st2e._result.uncertainty import unsettled
from st2e._wording import (
    counted,
    spelled_ratio,
    visible,
    width,
)

# Those of the ranking's columns that are aligned left.
TEXT_COLUMNS = (1, 4)
_LINE = 88
# A longer name is printed whole, but only its own row moves to the right.
_NAME_COLUMN = 48
_MOST_TABLE_ROWS = 50


class Row(NamedTuple):
    rank: str
    variable: str
    importance: str
    std_error: str
    selected: str
    swaps: bool
    crosses: bool
    # The method's own columns.
    more: tuple[str, ...]


def render(result: Result[Any], max_rows: int | None = None, brief: bool = False) -> str:
    shown = rows(result, max_rows)
    lines = [*_title_lines(result), "", *_table(header(result), shown)]
    if rest := remainder(result, len(shown)):
        lines += _wrapped(rest)
    lines.append("")
    for note in [*selection(result), *legend(result, shown)]:
        lines += _wrapped(visible(note))
    if not brief:
        lines += _details(result)
    return "\n".join(lines + _caution_lines(result.cautions))


def of_tables(heading: str, tables: Sequence[Table], cautions: Sequence[str]) -> str:
    """The printout of something that is no ranking."""
    return "\n".join(
        [*_wrapped(visible(heading)), *_table_lines(tables), *_caution_lines(cautions)]
    )


def _caution_lines(cautions: Sequence[str]) -> list[str]:
    lines = [line for message in cautions for line in _wrapped(visible(message), "- ")]
    return ["", "Cautions", *lines] if lines else []


def _table_lines(tables: Sequence[Table]) -> list[str]:
    lines = []
    for table in tables:
        lines += ["", visible(table.title), *_aligned(table)]
        for note in table_notes(table):
            lines += _wrapped(visible(note))
    return lines


def _details(result: Result[Any]) -> list[str]:
    lines = [*_table_lines(further_tables(result)), ""]
    facts = settings(result)
    label_width = max(map(len, facts)) + 2
    for label, text in facts.items():
        lines += _wrapped(text, label.ljust(label_width))
    return lines


def title(result: Result[Any]) -> str:
    record = result.record
    used = counted(record.rows, "row")
    if record.rows != record.rows_given:
        used = f"{record.rows:,} of {record.rows_given:,} rows"
    if record.summarised is not None:
        variants = counted(len(record.variables), "variant")
        return f"{result.labels.title} ranking of {variants} from summary statistics"
    if record.events is not None:
        used += f", {counted(record.events.count, 'event')}"
        used += f": {visible(record.events.marked_by)}" * ("(event: " not in record.target)
    return (
        f"{result.labels.title} ranking of {counted(len(record.variables), 'variable')} for "
        f"{visible(record.target)} ({record.family}, {used})"
    )


def _title_lines(result: Result[Any]) -> list[str]:
    """If it needs two lines, the brackets stay together."""
    whole = title(result)
    if result.record.events is None or len(whole) <= _LINE:
        return _wrapped(whole)
    cut = whole.rindex(f" ({result.record.family}, ")
    return _wrapped(whole[:cut]) + _wrapped(whole[cut + 1 :])


def header(result: Result[Any]) -> tuple[str, ...]:
    more = (visible(name.replace("_", " ")) for name in result.summary.columns)
    return ("rank", "variable", result.labels.heading, "std error", "selected", *more)


def rows(result: Result[Any], max_rows: int | None = None) -> list[Row]:
    total = len(result.order)
    if max_rows is not None:
        count = check_count(max_rows, "max_rows")
    else:
        count = total if total <= 40 else min(max(int(result.support.sum()) + 5, 20), 50)
    swaps, crosses = unsettled(result)
    digits, more = _digits(result), result.ranked_columns().values()
    return [
        Row(
            str(place + 1),
            visible(result.record.variables[j]),
            format(result.importance[j], digits),
            format(result.std_error[j], digits),
            "yes" if result.support[j] else "no",
            bool(swaps[place]),
            bool(crosses[place]),
            tuple(_cell(column, place) for column in more),
        )
        for place, j in enumerate(result.order[:count])
    ]


def remainder(result: Result[Any], shown: int) -> str | None:
    rest = result.order[shown:]
    if not len(rest):
        return None
    chosen = int(result.support[rest].sum())
    return (
        f"... and {len(rest):,} more ({f'{chosen:,}' if chosen else 'none'} selected), with "
        f"{result.labels.heading} up to {result.importance[rest[0]]:{_digits(result)}}. "
        "The table and the CSV hold them all."
    )


def selection(result: Result[Any]) -> list[str]:
    chosen, total = int(result.cut.support.sum()), len(result.record.variables)
    return [f"Selected {chosen:,} of {total:,}: {result.cut.reason}.", *result.summary.notes]


def legend(result: Result[Any], shown: list[Row]) -> list[str]:
    notes = []
    if any(row.swaps for row in shown):
        notes.append("~ Within Monte Carlo error of the next rank.")
    if doubtful := int(unsettled(result)[1].sum()):
        cause = f"more {result.labels.members}" + " or another seed" * bool(result.record.doubt)
        notes.append(
            f"? Within Monte Carlo error of the cut ({counted(doubtful, 'variable')}): "
            f"{cause} may change the selection."
        )
    return notes


def settings(result: Result[Any]) -> dict[str, str]:
    record = result.record
    facts = {}
    if record.events is not None:
        facts["event"] = f"{record.events.marked_by} ({counted(record.events.count, 'event')})"
    if record.preset is not None:
        reason = f" ({record.preset_reason})" if record.preset_reason else ""
        facts["preset"] = record.preset + reason
    size = f"{result.n_paths:,}"
    if record.shard is not None:
        number, shards, total = record.shard
        part = f"{len(record.shards_held)} of {shards} shards"
        size += f" of {total:,} ({part if record.shards_held else f'shard {number} of {shards}'})"
    facts[result.labels.members] = size
    if (predictors := record.exposure_predictors) is not None:
        names = ", ".join(predictors) or "no candidate"
        facts["exposure"] = f"{record.keywords['exposure']}, which is predicted by {names}"
    if record.included:
        facts["adjusted for"] = ", ".join(record.included)
    facts = {**facts, **{k: v for k, v in record.shown.items() if k not in facts}}
    facts["seed"] = str(record.seed)
    return {visible(label): visible(text) for label, text in facts.items()}


def further_tables(result: Result[Any]) -> list[Table]:
    return [table for table in result.summary.tables.values() if table.height]


def table_cells(table: Table) -> list[list[str]]:
    """A further table's header and first rows, as text."""
    columns = table.columns.values()
    shown = range(min(table.height, _MOST_TABLE_ROWS))
    body = ([_cell(column, row) for column in columns] for row in shown)
    return [[visible(name.replace("_", " ")) for name in table.columns], *body]


def table_notes(table: Table) -> list[str]:
    rest = table.height - _MOST_TABLE_ROWS
    return [f"... and {rest:,} more."] * (rest > 0) + [table.note] * bool(table.note)


def _cell(column: Column, row: int) -> str:
    value = column.values[row]
    if value is None:
        return ""
    if column.kind == "logical":
        return "yes" if value else "no"
    if column.is_ratio:
        return spelled_ratio(float(value))
    return format(value, column.digits) if column.kind == "double" else visible(str(value))


def _digits(result: Result[Any]) -> str:
    """A format with enough decimals to show the standard errors of a long run."""
    if result.labels.highest is None:
        return ".4g"
    largest = float(np.max(result.std_error, initial=0))
    return f".{min(max(3, 1 - math.floor(math.log10(largest))), 6) if largest else 3}f"


def _table(titles: tuple[str, ...], shown: list[Row]) -> list[str]:
    cells: list[Sequence[str]] = [titles]
    for row in shown:
        rank, selected = row.rank + ("~" if row.swaps else " "), row.selected + "?" * row.crosses
        cells.append((rank, row.variable, row.importance, row.std_error, selected, *row.more))
    return _grid(cells, TEXT_COLUMNS)


def _aligned(table: Table) -> list[str]:
    return _grid(table_cells(table), table.text_columns)


def _grid(cells: Sequence[Sequence[str]], left: Collection[int]) -> list[str]:
    """Lines of cells, aligned right except in the `left` columns."""
    widths = [
        max((size for size in map(width, column) if size <= _NAME_COLUMN), default=0)
        for column in zip(*cells, strict=True)
    ]

    def padded(column: int, cell: str) -> str:
        space = " " * (widths[column] - width(cell))
        return cell + space if column in left else space + cell

    return ["  ".join(starmap(padded, enumerate(line))).rstrip() for line in cells]


def _wrapped(text: str, first: str = "") -> list[str]:
    return textwrap.wrap(
        text,
        _LINE,
        initial_indent=first,
        subsequent_indent=" " * len(first),
        break_long_words=False,
        break_on_hyphens=False,
    )
