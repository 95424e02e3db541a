"""The values of flags, from text. Ranges and choices are the library's to check."""

from __future__ import annotations

import re
from argparse import ArgumentTypeError
from collections.abc import Callable

_SWITCHES = {"on": True, "true": True, "yes": True, "off": False, "false": False, "no": False}


def number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ArgumentTypeError(f"expected a number, not {text!r}") from None


def whole(text: str) -> int:
    """A whole number, also as R prints one: 1e+05."""
    try:
        return int(text)
    except ValueError:
        pass
    # Past 2**53 a float would be some other number than the one written.
    if re.fullmatch(r"\d+(\.\d*)?([eE]\+?\d+)?", text):
        value = float(text)
        if value.is_integer() and value < 2**53:
            return int(value)
    raise ArgumentTypeError(f"expected a whole number, not {text!r}")


def one_or_many(convert: Callable[[str], float]) -> Callable[[str], float | list[float]]:
    """One value to use, or several, with commas between them, to choose from."""

    def parse(text: str) -> float | list[float]:
        return [convert(part) for part in text.split(",")] if "," in text else convert(text)

    return parse


def number_or_word(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def whole_or_off(text: str) -> int | bool:
    if text.lower() == "on":
        return True
    return False if text.lower() in ("off", "no", "false") else whole(text)


def switch_or_auto(text: str) -> bool | str:
    if text.lower() not in (*_SWITCHES, "auto"):
        raise ArgumentTypeError(f"expected auto, on or off, not {text!r}")
    return _SWITCHES.get(text.lower(), "auto")


def switch_or_file(text: str) -> bool | str:
    return _SWITCHES.get(text.lower(), text)


def shard(text: str) -> tuple[int, int]:
    found = re.fullmatch(r"(\d+)/(\d+)", text)
    if found is None:
        raise ArgumentTypeError(f"expected I/N, such as 3/10, not {text!r}")
    return int(found[1]), int(found[2])


def names(text: str) -> list[str]:
    r"""Names with commas between them. Within a name, `\,` is a comma and `\\` a backslash."""
    parts = [_unescape(part) for part in _split(text, ",")]
    if "" in parts:
        raise ArgumentTypeError(f"there is an empty name in {text!r}")
    return parts


def group(text: str) -> tuple[str, list[str]]:
    r"""NAME=COLUMN,COLUMN. Only in NAME does `=` need writing as `\=`."""
    name, *members = _split(text, "=")
    if not name or not members:
        raise ArgumentTypeError(f"expected NAME=COLUMN,COLUMN, not {text!r}")
    return _unescape(name), names("=".join(members))


def references(text: str) -> str | dict[str, str]:
    r"""The word declared, or FACTOR=LEVEL,FACTOR=LEVEL. Within those, `=` is written `\=`."""
    if text == "declared":
        return text
    pairs = [_split(pair, "=") for pair in _split(text, ",")]
    if any(len(pair) != 2 for pair in pairs):
        raise ArgumentTypeError(f"expected declared, or FACTOR=LEVEL,FACTOR=LEVEL, not {text!r}")
    return {_unescape(name): _unescape(level) for name, level in pairs}


def _split(text: str, separator: str) -> list[str]:
    parts = [""]
    for token in re.findall(r"\\[\\,=]|.", text, re.DOTALL):
        if token == separator:
            parts.append("")
        else:
            parts[-1] += token
    return parts


def _unescape(text: str) -> str:
    return re.sub(r"\\([\\,=])", r"\1", text)
