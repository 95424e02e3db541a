"""A keyword's flag. It has no default: a flag that is not given is not passed."""

from __future__ import annotations

from argparse import BooleanOptionalAction
from collections.abc import Callable
from typing import Any

from st2e._flags import values

_RENAMED = {
    "n_paths": "--paths",
    "n_threads": "--threads",
    "client": "--scheduler",
    "format": "--input-format",
}


class Flag:
    """A keyword of the library, and how argparse reads it."""

    def __init__(self, keyword: str, help: str, *aliases: str, **how: Any) -> None:
        self.keyword = keyword
        self.name = _RENAMED.get(keyword, "--" + keyword.replace("_", "-"))
        self.aliases = aliases
        self.how = {"dest": keyword, "help": help, **how}

    @property
    def is_switch(self) -> bool:
        return self.how.get("action") is BooleanOptionalAction

    @property
    def takes_names(self) -> bool:
        return self.how.get("type") is values.names


def valued(keyword: str, metavar: str, convert: Callable[[str], object], help: str) -> Flag:
    return Flag(keyword, help, metavar=metavar, type=convert)


def named(keyword: str, metavar: str, help: str) -> Flag:
    return Flag(keyword, help, metavar=metavar, type=values.names, action="extend")


def switch(keyword: str, help: str) -> Flag:
    return Flag(keyword, help, action=BooleanOptionalAction)
