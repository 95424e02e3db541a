"""Joining the shards of one run."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from st2e._api.ranking import Ranking, announced, load
from st2e._atomic import PathLike
from st2e._cautions import caution, listed
from st2e._errors import InputError, InputTypeError
from st2e._result.accumulator import missing_spans, pooled
from st2e._result.record import Record
from st2e._wording import numbered

_SAME_COMMAND = "Run every shard with the same data, settings, seed and version."


class _Part(NamedTuple):
    name: str
    ranking: Ranking


def merge(results: Iterable[Ranking | PathLike], *, allow_missing: bool = False) -> Ranking:
    """Join the shards of one run into the result of the plain run.

    Parameters
    ----------
    results : iterable of Ranking or path
        The shards, or their saved files, in any order.
    allow_missing : bool, default False
        Make a missing shard a caution, not an error. The result can be merged with the rest later.

    Returns
    -------
    Ranking

    Examples
    --------
    >>> data = st2e.datasets.diabetes_path()
    >>> shards = [st2e.rank(data, "y", kappa=4, seed=1, shard=(i, 2)) for i in (1, 2)]
    >>> st2e.merge(shards).table.equals(st2e.rank(data, "y", kappa=4, seed=1).table)
    True
    """
    parts = sorted(_gathered(results), key=lambda part: part.ranking.tally.spans)
    first = parts[0].ranking
    for part in parts[1:]:
        _check_same_run(parts[0], part)
    _check_disjoint(parts)
    tally = pooled([part.ranking.tally for part in parts])
    record = _joined_record([part.ranking.record for part in parts])
    if record.shard is None and tally.spans != ((0, tally.count),):
        start, stop = missing_spans((0, tally.spans[-1][1]), tally.spans)[0]
        raise InputError(f"Paths {start + 1} to {stop} are in none of the shards. {_SAME_COMMAND}")
    if record.shard is not None and not allow_missing:
        shards = record.shard[1]
        absent = sorted(set(range(1, shards + 1)) - set(record.shards_held))
        raise InputError(
            f"The merge lacks {numbered('shard', absent)} of {shards}. Run what is missing, or "
            "pass allow_missing=True for a result from fewer paths."
        )
    designs = (part.ranking._design for part in parts)
    merged = Ranking(record, tally, first.rule, next((d for d in designs if d is not None), None))
    for message in record.cautions[len(first.record.cautions) :]:
        caution(message)
    return announced(merged)


def _gathered(results: Iterable[Ranking | PathLike]) -> list[_Part]:
    if isinstance(results, Ranking | str | os.PathLike):
        results = [results]
    if not isinstance(results, Iterable):
        raise InputTypeError(f"merge takes a list of results, not {type(results).__name__}.")
    parts = []
    for position, result in enumerate(results, 1):
        if isinstance(result, Ranking):
            parts.append(_Part(f"result {position}", result))
        elif isinstance(result, str | os.PathLike):
            parts.append(_Part(repr(os.fspath(result)), load(result)))
        else:
            raise InputTypeError(
                f"merge takes results or file names, but item {position} is of type "
                f"{type(result).__name__}."
            )
    if not parts:
        raise InputError("There is nothing to merge. Give the results or files of the shards.")
    return parts


def _check_same_run(one: _Part, other: _Part) -> None:
    a, b = one.ranking.record, other.ranking.record
    plan = {f"settings of {k}": (a.plan.get(k), b.plan.get(k)) for k in a.plan | b.plan}
    compared = {
        "versions of st2e": (a.version, b.version),
        "methods": (a.method, b.method),
        "families": (a.family, b.family),
        "variables": ((a.variables, a.included), (b.variables, b.included)),
        "data, by their fingerprints": (a.fingerprint, b.fingerprint),
        "seeds": (a.seed, b.seed),
        "prior_weights": (a.prior_weights, b.prior_weights),
        "values of kappa": (a.kappa, b.kappa),
        "models of the noise": (_noise(a), _noise(b)),
        **plan,
        "error control": (a.budget, b.budget),
        "assumptions": (a.keywords.get("assumption"), b.keywords.get("assumption")),
        "selection rules": (one.ranking.rule.keywords(), other.ranking.rule.keywords()),
        "tally layouts": ((a.unit, a.searched), (b.unit, b.searched)),
    }
    if a.shard is not None and b.shard is not None:
        compared["numbers of shards"] = (a.shard[1], b.shard[1])
        compared["total numbers of paths"] = (a.shard[2], b.shard[2])
    for what, (mine, theirs) in compared.items():
        if mine != theirs:
            values = f" ({mine!r} and {theirs!r})"
            raise InputError(
                f"Cannot merge {one.name} with {other.name}: they have different {what}"
                f"{values if len(values) < 160 else ''}. {_SAME_COMMAND}"
            )


def _noise(record: Record) -> tuple[object, ...] | None:
    noise = record.noise
    return None if noise is None else ("robust" if noise.robust else "plain", noise.sure)


def _check_disjoint(parts: list[_Part]) -> None:
    spans = sorted((span, part.name) for part in parts for span in part.ranking.tally.spans)
    reached, holder = 0, ""
    for (start, stop), name in spans:
        if start < reached:
            raise InputError(
                f"Cannot merge {holder} with {name}: they overlap, in paths {start + 1} to "
                f"{min(stop, reached)}, which would count twice. Give each shard once."
            )
        reached, holder = stop, name
    whole = [part.name for part in parts if part.ranking.record.shard is None]
    if whole and len(parts) > 1:
        raise InputError(f"Cannot merge {whole[0]}: it is a whole run, not a shard. Leave it out.")


def _joined_record(records: list[Record]) -> Record:
    first = records[0]
    cautions = [message for record in records for message in record.cautions]
    kinds = sorted({record.instructions for record in records})
    if len(kinds) > 1:
        cautions.append(
            f"The shards ran with different vector instructions ({listed(kinds)}). The result is "
            "valid, but a run on one machine may differ from it within Monte Carlo error."
        )
    joined = replace(
        first,
        cautions=list(dict.fromkeys(cautions)),
        keywords={name: value for name, value in first.keywords.items() if name != "shard"},
        # A finding that depends on a shard's own members says nothing of the whole run.
        findings={
            name: found
            for name, found in first.findings.items()
            if all(record.findings.get(name) == found for record in records)
        },
    )
    if first.shard is None:
        return joined
    held = sorted({i for r in records if r.shard for i in r.shards_held or r.shard[:1]})
    if len(held) < first.shard[1]:
        return replace(joined, shards_held=held)
    return replace(joined, shard=None, shards_held=[])
