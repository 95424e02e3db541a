"""The state of a run as plain JSON values. Results, pickles and checkpoints all hold it."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from st2e._codec import decode, decoding, encode, require
from st2e._families import FAMILIES
from st2e._methods.registry import method_named
from st2e._result.accumulator import Accumulator
from st2e._result.record import Record
from st2e._result.result import Result
from st2e._result.rule import Rule
from st2e._result.summary import Summary


def encode_run(record: Record, tally: Accumulator | None) -> dict[str, Any]:
    return {"record": encode(record), "tally": encode(tally)}


def decode_run(state: Any) -> tuple[Record, Accumulator | None]:
    record = decode_record(state["record"])
    return record, None if state["tally"] is None else decode_tally(state["tally"], record)


def encode_result(result: Result[Any]) -> dict[str, Any]:
    cut = {"rule": encode(result.rule), "summary": encode(result.summary)}
    return encode_run(result.record, result.tally) | cut


def decode_result(state: Any) -> Result[Any]:
    """The summary is read, never worked out again: a later st2e might work it out otherwise."""
    record = decode_record(state["record"])
    tally = decode_tally(state["tally"], record)
    rule = decode(state["rule"], Rule, "rule")
    return Result(record, tally, rule, _decode_summary(state["summary"], record))


def decode_record(encoded: Any) -> Record:
    record = decode(encoded, Record, "record")
    with decoding("record"):
        require(record.family in FAMILIES, "family")
        require(len(record.searched) == len(record.variables), "searched")
        require(len(record.parents) in (0, sum(record.searched)), "parents")
        require(all(0 <= p < j for j, some in enumerate(record.parents) for p in some), "parents")
        for name, part in (("evidence", record.evidence), ("doubt", record.doubt)):
            require(part is None or part.is_about(sum(record.searched)), name)
        columns = vars(record.variants).values() if record.variants else ()
        require(all(len(one) == len(record.variables) for one in columns), "variants")
        summarised = record.summarised
        require(summarised is None or len(summarised.z) == sum(record.searched), "summarised")
        require(record.seed >= 0, "seed")
        require(record.unit > 0, "unit")
        require(all(len(row) == 3 for row in record.tuning), "tuning")
        require(record.budget is None or record.budget >= 0, "budget")
        if record.shard is not None:
            number, shards, _ = record.shard
            require(all(1 <= i <= shards for i in [number, *record.shards_held]), "shard")
        plan = method_named(record.method).plan_type.decode(record.plan)
    # One spelling of each plan, so that equal plans compare equal.
    return replace(record, plan=encode(plan))


def decode_tally(encoded: Any, record: Record) -> Accumulator:
    tally = decode(encoded, method_named(record.method).accumulator, "tally")
    with decoding("tally"):
        tally.check(sum(record.searched))
    return tally


def _decode_summary(encoded: Any, record: Record) -> Summary:
    summary, searched = decode(encoded, Summary, "summary"), sum(record.searched)
    arrays = (summary.estimates.importance, summary.estimates.std_error, summary.cut.support)
    with decoding("summary"):
        require(all(array.shape == (searched,) for array in arrays), "estimates")
        require(all(len(one.values) == searched for one in summary.columns.values()), "columns")
    return summary
