"""What each subcommand does: check the outputs, call the library, deliver the result."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import st2e
from st2e._cli import console, destinations, results
from st2e._cli.parser import Request
from st2e._errors import InputError, OneTargetError, St2eWarning, UnknownColumnError

if TYPE_CHECKING:
    from st2e._api.ranking import Ranking


def run(request: Request) -> None:
    function = getattr(st2e, request.method.function)
    if request.method.load is None:
        destinations.check(request, ranking=False)
        fit = _on_data(function, request, request.keywords)
        results.deliver_table(fit, {"selected": fit.selected}, request)
        return
    _run_ensemble(request, partial(_on_data, function, request))


def select_summary(request: Request) -> None:
    _run_ensemble(request, lambda keywords: st2e.select_summary(*request.inputs, **keywords))


def _run_ensemble(request: Request, call: Callable[[dict[str, Any]], Ranking]) -> None:
    from st2e._run.ensemble import checking

    destinations.check(request, ranking=True)
    keywords = dict(request.keywords)
    if request.out_paths is not None and not keywords.setdefault("keep_paths", True):
        raise InputError("--out-paths needs the paths that --no-keep-paths discards.")
    has_kappa = any(flag.keyword == "kappa" for flag in request.method.settings)
    tunes = has_kappa and not isinstance(keywords.get("kappa"), float)
    if request.out_tuning is not None and not tunes:
        raise InputError("--out-tuning needs a run that tunes kappa, and this one would not.")
    if "shard" in keywords and not any(map(destinations.can_be_merged, request.out)):
        console.tell(
            "warning: only a shard saved with --out, as .arrow or .parquet, can be merged."
        )
    with checking(partial(destinations.check_planned, request)):
        ranking = call(keywords)
    results.deliver(_warned(ranking), request)


def tune(request: Request) -> None:
    destinations.check(request, ranking=False)
    tuning = _on_data(st2e.tune, request, request.keywords)
    results.deliver_table(tuning, {"kappa": tuning.kappa, "seed": str(tuning.seed)}, request)


def merge(request: Request) -> None:
    destinations.check(request, ranking=True)
    results.deliver(
        _warned(st2e.merge(request.inputs, allow_missing=request.allow_missing)), request
    )


def show(request: Request) -> None:
    destinations.check(request, ranking=True)
    results.deliver(_loaded(request), request)


def report(request: Request) -> None:
    destinations.check(request, ranking=True)
    results.save(_loaded(request), request)


def predict(request: Request) -> None:
    from st2e._cli import models

    models.predict(request)


def curve(request: Request) -> None:
    from st2e._cli import models

    models.curve(request)


def validate(request: Request) -> None:
    from st2e._cli import models

    models.validate(request)


def example(request: Request) -> None:
    from st2e.datasets import diabetes_path

    console.write_bytes(Path(diabetes_path()).read_bytes())


def bridge(request: Request) -> None:
    from st2e._cli.bridge import answer

    answer(Path(request.inputs[0]))


def _on_data(function: Callable[..., Any], request: Request, keywords: dict[str, Any]) -> Any:
    (data,) = request.inputs
    if data == "-" and console.reads_from_terminal():
        console.tell("reading the table from the keyboard; Ctrl-C stops")
    if request.target is None and (request.event or request.start):
        raise InputError("With --formula, give survival data as 'Surv(TIME, EVENT) ~ ...'.")
    if request.start is not None and request.event is None:
        raise InputError("--start goes with --target STOP --event EVENT.")
    columns = [name for name in (request.start, request.target, request.event) if name is not None]
    target = request.target if request.event is None else tuple(columns)
    try:
        return function(data, target, **keywords)
    except OneTargetError as error:
        # Only the data can tell, since one column may hold an R Surv object.
        message = "A survival model needs two columns: give --target TIME --event EVENT."
        raise InputError(message) from error
    except UnknownColumnError as error:
        if "," in error.name and error.name == request.target:
            raise InputError(f"{error} For survival use --target TIME --event EVENT.") from error
        raise


def _loaded(request: Request) -> Ranking:
    ranking: Ranking = st2e.load(request.inputs[0])
    return _warned(ranking.select(**request.keywords) if request.keywords else ranking)


def _warned(ranking: Ranking) -> Ranking:
    """Give the cautions of a saved or resumed run too: its CSV has no place for them."""
    for message in ranking.cautions:
        warnings.warn(message, St2eWarning, stacklevel=1)
    return ranking


COMMANDS: dict[str, Callable[[Request], None]] = {
    command.__name__: command
    for command in (
        run,
        select_summary,
        tune,
        merge,
        show,
        report,
        predict,
        curve,
        validate,
        example,
        bridge,
    )
}
