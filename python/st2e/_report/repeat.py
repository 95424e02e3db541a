"""The Python call and the shell command that repeat a run."""

from __future__ import annotations

import shlex
from collections.abc import Iterator
from typing import Any

from st2e._flags.flag import Flag
from st2e._formula.parse import has_response
from st2e._methods import registry
from st2e._result.record import Record
from st2e._result.result import Result
from st2e._row_roles import OF_ROWS, VECTOR

_SAVED = "result.arrow"


def python_call(result: Result[Any]) -> str:
    record = result.record
    columns = record.target_columns
    data = "data" if _file(record) is None else repr(record.source)
    target = repr(columns[0] if len(columns) == 1 else tuple(columns)) if columns else "target"
    arguments = [data] if _takes_no_target(record) else [data, target]
    function = "select_summary" if record.summarised else registry.ENTRIES[record.method].function
    for name, value in _keywords(result).items():
        arguments.append(f"{name}={name if _is_vector(name, value) else repr(value)}")
    call = f"st2e.{function}({', '.join(arguments)})"
    if result.rule.recut:
        ((name, value),) = result.rule.keywords().items()
        call += f".select({name}={value!r})"
    return f"import st2e\nresult = {call}"


def shell_command(result: Result[Any]) -> str | None:
    """None if the run used something that only Python can give, such as a vector."""
    record, keywords = result.record, _keywords(result)
    recut = result.rule.keywords() if result.rule.recut else {}
    file = _file(record)
    if file is None or _lacks_target(record) or "max_false_positives" in recut:
        return None
    inputs = [file, keywords.pop("ld")] if record.summarised else [file]
    flags = {flag.keyword: flag for flag in registry.all_flags()}
    if VECTOR in inputs or any(
        name not in flags or _is_vector(name, value) for name, value in keywords.items()
    ):
        return None
    if isinstance(keywords.get("prior_weights"), dict):
        return None
    entry = registry.ENTRIES[record.method]
    command = entry if entry.command else registry.DEFAULT
    words = ["st2e", "select-summary" if record.summarised else command.function]
    words += ["./" * name.startswith("-") + name for name in inputs]
    roles = ("--start", "--target", "--event")[len(record.target_columns) < 3 :]
    for flag, column in zip(roles, record.target_columns, strict=False):
        words += _option(flag, column)
    if entry is not command:
        words += ["--method", entry.spelled]
    for name, value in keywords.items():
        words += _flag(flags[name], value)
    # A page would not show a control character, and a paste might act on it.
    if not "".join(words).isprintable():
        return None
    if not recut:
        return shlex.join(words)
    ((name, value),) = recut.items()
    show = ["st2e", "show", _SAVED, *_flag(flags[name], value)]
    return f"{shlex.join([*words, '--out', _SAVED])}\n{shlex.join(show)}"


def notes(result: Result[Any]) -> list[str]:
    record = result.record
    said = [
        f"With st2e {record.version}, the same data and the same kind of processor, this gives "
        "the same result. Compare the data fingerprint."
    ]
    supplied = ["data"] * (_file(record) is None) + ["target"] * _lacks_target(record)
    supplied += [name for name, value in record.keywords.items() if _is_vector(name, value)]
    if supplied:
        said.append(f"Supply these as they were given: {', '.join(supplied)}.")
    if record.shards_held:
        said.append("This is the whole run, of which the merge shown here holds only a part.")
    return said


def _file(record: Record) -> str | None:
    return None if record.source in ("-", "<stdin>") else record.source


def _takes_no_target(record: Record) -> bool:
    return record.summarised is not None or has_response(record.keywords.get("formula"))


def _lacks_target(record: Record) -> bool:
    return not (record.target_columns or _takes_no_target(record))


def _keywords(result: Result[Any]) -> dict[str, Any]:
    record = result.record
    keywords = {k: v for k, v in record.keywords.items() if v is not None and k != "shard"}
    if record.shard is not None and not record.shards_held:
        keywords["shard"] = tuple(record.shard[:2])
    return keywords | {"seed": record.seed}


def _is_vector(name: str, value: object) -> bool:
    return name in (*OF_ROWS, "prior_weights", "ld", "se") and value == VECTOR


def _flag(described: Flag, value: Any) -> Iterator[str]:
    name, flag = described.keyword, described.name
    if name in ("groups", "requires"):
        for group, columns in value.items():
            yield from _option(flag, _names(group).replace("=", "\\=") + "=" + _names(columns))
    elif name == "references" and isinstance(value, dict):
        pairs = ([_names(one).replace("=", "\\=") for one in pair] for pair in value.items())
        yield from _option(flag, ",".join(map("=".join, pairs))) if value else ()
    elif described.takes_names and value is True:
        yield flag
    elif described.takes_names:
        yield from _option(flag, _names(value)) if value else ()
    elif name == "shard":
        yield from (flag, f"{value[0]}/{value[1]}")
    elif described.is_switch:
        yield flag if value else "--no-" + flag[2:]
    elif isinstance(value, bool) and name != "event_value":
        yield from (flag, "on" if value else "off")
    elif isinstance(value, list | tuple):
        yield from _option(flag, ",".join(map(str, value)))
    else:
        yield from _option(flag, str(value))


def _names(names: Any) -> str:
    listed = names if isinstance(names, list | tuple) else [names]
    return ",".join(str(name).replace("\\", "\\\\").replace(",", "\\,") for name in listed)


def _option(flag: str, value: str) -> list[str]:
    # On its own, a value with a leading dash would be read as a flag.
    return [f"{flag}={value}"] if value.startswith("-") else [flag, value]
