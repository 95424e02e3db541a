"""One ensemble from start to finish, for any method."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import fields, replace
from typing import Any

from st2e._cautions import caution, collecting
from st2e._codec import encode
from st2e._core import __version__, instructions
from st2e._design.design import Design
from st2e._engine import Engine, fingerprint
from st2e._errors import InputError
from st2e._methods.method import Method, Recipe
from st2e._methods.summarise import summarise
from st2e._noise.pilot import Settled
from st2e._result.accumulator import Accumulator
from st2e._result.record import Record
from st2e._result.result import Result
from st2e._run.checkpoint import Checkpoint
from st2e._run.driver import Driver, Runner
from st2e._run.exposure import with_predictors
from st2e._run.lock import locked
from st2e._run.options import RunOptions
from st2e._run.request import Request
from st2e._run.spread import Spread, sized

log = logging.getLogger("st2e")
_before_members: ContextVar[Callable[[Record], None] | None] = ContextVar("check", default=None)


@contextmanager
def checking(check: Callable[[Record], None]) -> Iterator[None]:
    """Let `check` refuse a run in the block once it is planned, before its members run."""
    token = _before_members.set(check)
    try:
        yield
    finally:
        _before_members.reset(token)


def run_ensemble(method: Method[Any], request: Request) -> tuple[Result[Any], Design]:
    options, begun = request.options, time.monotonic()
    method.check_size(options.ceiling)
    with collecting() as cautions, ExitStack() as stack:
        checkpoint = None
        if options.checkpoint is not None:
            stack.enter_context(locked(options.checkpoint))
            checkpoint = Checkpoint(options.checkpoint)
        if options.client is not None:
            from st2e._run import cluster

            client = stack.enter_context(cluster.connected(options.client))
        predictors = None
        if (exposure := method.exposed()) is None:
            design = request.design()
        else:
            design, predictors = with_predictors(method, request, exposure, _unchecked)
        if design.imputations is not None:
            method.check_imputations()
            request = _sized_for(request, len(design.imputations.copies))
            options = request.options
        design = method.weighted(design)
        searched = design.with_columns(method.extended)
        saved = checkpoint.saved if checkpoint else None
        needs, rule = method.needs(searched), method.rule(design)
        if checkpoint is not None and saved:
            _check_same_run(method, request, design, checkpoint, *saved)
        loaded = stack.enter_context(
            request.loaded(searched, needs, method, saved[0] if saved else None)
        )
        engine = loaded.engine
        log.info(
            "%d rows, %d variables, %d threads",
            len(design.response.y),
            len(engine.names),
            engine.threads,
        )

        resumed = None
        if not saved:
            seed = options.draw_seed()
            recipe = method.recipe(engine, seed)
            settled = vars(recipe) | {"plan": encode(recipe.plan), "noise": loaded.noise}
            settled["shown"] = _shown(design) | loaded.shown | recipe.shown
            record = _record(method, request, design, _fingerprint(design, loaded), seed, settled)
        else:
            record, resumed = _resume(method, request, design, engine, saved[0]), saved[1]
        evidence = engine.evidence() if method.wants_evidence else None
        record = replace(record, cautions=list(cautions), evidence=evidence)
        record = replace(record, exposure_predictors=predictors)
        if (check := _before_members.get()) is not None:
            check(record)
        log.info("running %s with seed %d", method.name, record.seed)

        local = Spread(request.engines(searched, needs, loaded)) if design.imputations else engine
        runner: Runner = local.tallies
        if options.client is not None:
            runner = stack.enter_context(cluster.loaded(client, local.packed())).tallies
        driver = Driver(record, options, checkpoint, resumed, engine.progress)
        tally = driver.complete(runner, begun, len(design.copies()))
        if driver.is_cut_short:
            # These keywords repeat the run, on a machine of any speed.
            repeating = {k: v for k, v in record.keywords.items() if k != "precision"}
            record = replace(record, keywords=repeating | {"n_paths": tally.count})
        log.info("finished %d members", tally.count)
        record = replace(record, profile=method.profile(record, tally, design))
        summary = summarise(record, tally, rule)
        findings = method.examine(engine, Result(record, tally, rule, summary))
    record = replace(record, cautions=cautions, findings=findings)
    if findings:
        summary = summarise(record, tally, rule, summary.estimates)
    return Result(record, tally, rule, summary), design


def _unchecked(method: Method[Any], request: Request) -> tuple[Result[Any], Design]:
    """A run that only prepares for the user's."""
    with checking(lambda _: None):
        return run_ensemble(method, request)


def _sized_for(request: Request, imputations: int) -> Request:
    options = replace(request.options, size=sized(request.options.size, imputations))
    if options.ceiling < imputations:
        raise InputError(
            f"n_paths={options.ceiling} cannot cover {imputations} imputations. Give a multiple of "
            f"{imputations}, or leave it out."
        )
    return replace(request, options=options)


def _shown(design: Design) -> dict[str, str]:
    found = design.imputations
    return {} if found is None else {"imputations": f"{len(found.copies)}, {found.origin}"}


def _record(
    method: Method[Any],
    request: Request,
    design: Design,
    fingerprint: str,
    seed: int,
    settled: dict[str, Any],
) -> Record:
    """`settled` has the fields of the recipe, and the noise."""
    options = request.options
    extent = {"n_paths": options.n_paths, "precision": options.precision}
    given = {**request.data_keywords(), **method.keywords(), **extent}
    return Record(
        method=method.name,
        version=__version__,
        instructions=instructions(),
        seed=seed,
        fingerprint=fingerprint,
        family=design.response.family,
        target=design.target,
        target_columns=request.target_columns(),
        classes=list(design.response.classes),
        events=design.events,
        source=design.source,
        rows=len(design.response.y),
        rows_given=design.table_rows,
        variables=design.variables,
        searched=design.searched.tolist(),
        included=design.included,
        parents=design.columns.parents,
        prior_weights=design.prior_weights,
        keywords={name: value for name, value in given.items() if value is not None},
        shard=None if options.shard is None else [*options.shard, options.ceiling],
        **settled,
    )


def _fingerprint(design: Design, loaded: Settled) -> str:
    """Of the user's data, which the core has hashed already unless it searches others."""
    is_loaded = loaded.engine.design is design
    return loaded.engine.problem.fingerprint if is_loaded else fingerprint(design)


def _settled_in(saved: Record) -> dict[str, Any]:
    return {name: getattr(saved, name) for name in ("noise", *(f.name for f in fields(Recipe)))}


def _check_same_run(
    method: Method[Any],
    request: Request,
    design: Design,
    checkpoint: Checkpoint,
    saved: Record,
    tally: Accumulator | None,
) -> None:
    options, robust = request.options, request.robust(method)
    record = _record(method, request, design, fingerprint(design), saved.seed, _settled_in(saved))
    was_robust = saved.noise is not None and saved.noise.robust
    data = ("fingerprint", "family", "variables", "searched", "included")
    if any(getattr(record, name) != getattr(saved, name) for name in data):
        raise checkpoint.refusal("it is from other data, or another choice of columns")
    # By their values, since a file can change and keep its name.
    if record.prior_weights != saved.prior_weights:
        raise checkpoint.refusal("it is from other prior_weights")
    compared = {
        "method": (saved.method, record.method),
        "seed": (saved.seed, saved.seed if options.seed is None else options.seed),
        "shard and n_paths": (saved.shard, record.shard),
        "robust": (was_robust, was_robust if robust == "auto" else robust),
        **{
            k: (saved.keywords.get(k), v)
            for k, v in method.keywords().items()
            if k not in (*method.cut_settings, "prior_weights")
        },
    }
    for name, (theirs, ours) in compared.items():
        if theirs != ours:
            was, now = ("the default" if v is None else repr(v) for v in (theirs, ours))
            reason = f"it is from other settings: its {name} is {was}, and this run's is {now}"
            raise checkpoint.refusal(reason, "Repeat its settings, or name another file")
    if tally is not None:
        _check_extent(tally, options, checkpoint)
        log.info("resuming from %d members", tally.count)


def _resume(
    method: Method[Any], request: Request, design: Design, engine: Engine, saved: Record
) -> Record:
    """Take over the saved seed, recipe and model of the noise."""
    record = _record(method, request, design, saved.fingerprint, saved.seed, _settled_in(saved))
    if (saved.version, saved.instructions) != (record.version, record.instructions):
        caution(
            f"The checkpoint was begun by st2e {saved.version} with {saved.instructions} "
            f"instructions, and continued by {record.version} with {record.instructions}. The "
            "result is valid, but an unbroken run may differ from it within Monte Carlo error."
        )
    for message in saved.cautions:
        caution(message)
    if method.wants_evidence and saved.evidence is None:
        # Format 1 did not keep what tuning and pilots left in doubt, so they run once more.
        record = replace(record, doubt=method.recipe(engine, saved.seed).doubt)
    return record


def _check_extent(tally: Accumulator, options: RunOptions, checkpoint: Checkpoint) -> None:
    reached = tally.spans[-1][1]
    if reached > options.span[1]:
        reason = f"it already reaches {reached:,} paths, and this run asks for {options.ceiling:,}"
        raise checkpoint.refusal(reason, f"Ask for at least {reached}, or name another file")
    if options.keep_paths and tally.members is None:
        raise checkpoint.refusal(
            "it did not keep its paths", "Leave out keep_paths, or name another file"
        )
