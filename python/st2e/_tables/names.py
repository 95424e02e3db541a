"""Column names: making them distinct, and finding the one that the user means."""

from __future__ import annotations

import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

from st2e._cautions import caution, listed
from st2e._errors import InputError, UnknownColumnError

_MOST_COMPARED = 2000


def distinct_names(raw: Sequence[object]) -> tuple[list[str], frozenset[str]]:
    """Return distinct, non-blank names, and the original names that were repeated.

    A blank name becomes `column_<position>`, and repeats of `x` become `x_2`, `x_3`, ...
    """
    given = ["" if name is None else str(name) for name in raw]
    if not all(map(str.isascii, given)):
        given = [encodable(name) for name in given]
    if len(set(given)) == len(given) and all(map(str.strip, given)):
        return given, frozenset()
    counts = Counter(name for name in given if name.strip())
    taken = set(counts)
    seen: set[str] = set()
    suffixes: dict[str, int] = {}
    names: list[str] = []
    for_blanks: list[str] = []
    for_repeats: list[str] = []
    for position, name in enumerate(given, 1):
        blank = name not in counts
        if not blank and name not in seen:
            seen.add(name)
            names.append(name)
            continue
        stem = new = f"column_{position}" if blank else name
        while new in taken:
            suffixes[stem] = suffixes.get(stem, 1) + 1
            new = f"{stem}_{suffixes[stem]}"
        taken.add(new)
        names.append(new)
        (for_blanks if blank else for_repeats).append(new)
    repeated = [name for name, count in counts.items() if count > 1]
    if for_blanks:
        caution(f"Columns without a name are called {listed(for_blanks)}.")
    if repeated:
        caution(
            f"Some column names are repeated: {listed(repeated)}. "
            f"The later columns are called {listed(for_repeats)}."
        )
    return names, frozenset(repeated)


def encodable(text: str) -> str:
    """Spell out the surrogates that stand for undecodable bytes, which polars cannot hold."""
    return text.encode(errors="backslashreplace").decode()


def find_column(wanted: str, names: Sequence[str], repeated: frozenset[str], role: str) -> str:
    """Return the name that `wanted` stands for; `role` says in messages what it is wanted as."""
    if wanted in names:
        matches = [wanted]
    else:
        key = _loose(wanted)
        matches = [name for name in names if _loose(name) == key]
    if not matches:
        hint = _hint(wanted, names)
        error = UnknownColumnError(f"The {role} column {wanted!r} is not in the data. {hint}")
        error.name = wanted
        raise error
    if len(matches) > 1:
        raise InputError(
            f"The {role} column {wanted!r} is ambiguous: it could be {listed(matches)}. "
            "Give the exact name."
        )
    (found,) = matches
    if found in repeated:
        raise InputError(
            f"The {role} column {wanted!r} is ambiguous: more than one column is called "
            f"{found!r}. Rename all but one of them."
        )
    if found != wanted:
        caution(f"There is no column {wanted!r}, so {found!r} is used as the {role} column.")
    return found


class Wanted:
    """Some columns, by names that match as in `find_column`. None stands for all."""

    def __init__(self, names: Iterable[str] | None = ()) -> None:
        self._keys = None if names is None else frozenset(map(_loose, names))

    def including(self, names: Iterable[str]) -> Wanted:
        return self if self._keys is None else Wanted([*self._keys, *names])

    def among(self, names: Sequence[str]) -> list[int]:
        """Their positions."""
        if self._keys is None:
            return list(range(len(names)))
        return (
            [j for j, name in enumerate(names) if _loose(name) in self._keys] if self._keys else []
        )


def _loose(name: str) -> str:
    return unicodedata.normalize("NFKC", name).strip().casefold()


def _hint(wanted: str, names: Sequence[str]) -> str:
    import difflib

    key = _loose(wanted)
    by_key = {_loose(name): name for name in names}
    # difflib is slow on a wide table, so it sees only the names with the most letters in common.
    letters = set(key)
    likely = sorted(by_key, key=lambda other: len(letters.symmetric_difference(other)))
    near = difflib.get_close_matches(key, likely[:_MOST_COMPARED])
    if near:
        return f"Did you mean {listed(by_key[other] for other in near)}?"
    return f"The columns are {listed(names)}."
