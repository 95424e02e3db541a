"""The list of methods. Importing it loads their entries, and neither numpy nor polars."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from st2e._flags import shared
from st2e._flags.flag import Flag
from st2e._methods import calibrated, classical, genetic, paths, random_lasso, stability
from st2e._methods.entry import Entry

if TYPE_CHECKING:
    from st2e._methods.method import Method

DEFAULT = paths.ENTRY
ENTRIES: dict[str, Entry] = {
    entry.name: entry
    for entry in (
        calibrated.ENTRY,
        DEFAULT,
        genetic.ENTRY,
        stability.ENTRY,
        random_lasso.ENTRY,
        classical.ENTRY,
    )
}


def find(text: str) -> Entry | None:
    """The entry that a user means, by its name or its function's, with - or _."""
    name = text.lower().replace("-", "_")
    return next((one for one in ENTRIES.values() if name in (one.name, one.function)), None)


def ensembles() -> list[Entry]:
    """The methods that give a ranking."""
    return [entry for entry in ENTRIES.values() if entry.load is not None]


def method_named(name: str) -> type[Method[Any]]:
    """The description of an ensemble. Any other name is a KeyError."""
    load = ENTRIES[name].load
    if load is None:
        raise KeyError(name)
    return load()


def own_flags(entries: Iterable[Entry]) -> list[Flag]:
    """The flags of these methods, a shared one only once."""
    return list(dict.fromkeys(flag for one in entries for flag in (*one.settings, *one.rules)))


def rule_flags() -> list[Flag]:
    """The flags that cut a finished ranking."""
    rules = (flag for entry in ENTRIES.values() for flag in entry.rules)
    return [*dict.fromkeys(rules), shared.TOP]


def all_flags() -> list[Flag]:
    general = (shared.TOP, *shared.COLUMNS, *shared.RUN, *shared.LONG_RUN, *shared.READING)
    return [*own_flags(ENTRIES.values()), *general, *shared.SUMMARY]
