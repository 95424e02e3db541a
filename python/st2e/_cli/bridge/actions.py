"""What R can ask for. A result travels as a file: kept.arrow from R, and result.arrow to it."""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, cast

import numpy as np

import st2e
from st2e._api.ranking import Ranking
from st2e._cautions import caution, listed
from st2e._cli.bridge import models
from st2e._cli.bridge.calls import Call, read_call, read_keywords
from st2e._cli.bridge.columns import read_columns
from st2e._codec import decode, encode
from st2e._design.design import Design
from st2e._errors import InputError
from st2e._methods import registry
from st2e._refit.predictions import Model, Question
from st2e._refit.survival import strata_of
from st2e._result import export
from st2e._result.summary import Summary, Table
from st2e._result.validation import Validated
from st2e._summary.matrix import NamedMatrix

Message = dict[str, Any]


def rank(request: Message, folder: Path) -> Message:
    """Run a `method` on `data`. R's own `cautions` about them become part of the result."""
    function, call = _function(request), read_call(request, folder)
    ranking, cautions = _run(function, call, request.get("products") or {})
    record, design = ranking.record, ranking._design
    record = replace(record, cautions=[*request.get("cautions", ()), *cautions, *record.cautions])
    summary: Summary | None = ranking.summary
    design = call.with_terms(cast("Design", design))
    if call.terms["computed_from"] and record.profile is not None:
        profile = registry.method_named(record.method).profile(record, ranking.tally, design)
        record, summary = replace(record, profile=profile), None
    ranking = Ranking(record, ranking.tally, ranking.rule, summary=summary)
    reply = _deliver(ranking, request, folder)
    return reply or models.describe(ranking, _levels(request), call, design)


def rank_file(request: Message, folder: Path) -> Message:
    """Run a `method` on a `file` that R has not read."""
    names = request["target"]
    target = tuple(names) if len(names) > 1 else names[0]
    ranking = _function(request)(Path(request["file"]), target, **read_keywords(request, folder))
    return _deliver(ranking, request, folder) or models.describe(ranking, {})


def select_summary(request: Message, folder: Path) -> Message:
    """Fine-map a `file` or `data`. `ld` is a file, or the `shape` and the `names` of ld.bin."""
    z = Path(request["file"]) if "file" in request else read_columns(request["data"], folder)
    ld = request["ld"]
    if isinstance(ld, dict):
        values = np.fromfile(folder / "ld.bin", "<f8").reshape(ld["shape"], order="F")
        ld = NamedMatrix(values, ld.get("names"))
    ranking = st2e.select_summary(z, ld, **read_keywords(request, folder))
    return _deliver(ranking, request, folder) or models.describe(ranking, {})


def load(request: Message, folder: Path) -> Message:
    """Read or merge `files`, or take the kept result. Make a new `cut`, or write it to `out`.

    With `data`, which hold the new selection and mark the rows `used`, it is refitted.
    """
    files = request.get("files") or [folder / "kept.arrow"]
    ranking: Ranking = st2e.merge(files) if len(files) > 1 else st2e.load(files[0])
    if cut := request.get("keywords" if request["protocol"] < 3 else "cut"):
        ranking = ranking.select(**cut)
    if out := request.get("out"):
        if out.lower().endswith((".html", ".htm")):
            from st2e._report.page import write_report

            write_report(ranking, out, request.get("call"), _validated(request))
        else:
            ranking.save(out)
        return {}
    if reply := _deliver(ranking, request, folder):
        return reply
    if not request.get("data"):
        return models.describe(ranking, {}) if request.get("files") else {}
    call = read_call(request, folder)
    return models.describe(ranking, _levels(request), call, call.design(ranking.family))


def predict(request: Message, folder: Path) -> Message:
    """Predict for `data`, from a `refit` or else the kept result. The rest is as in `Question`."""
    data = read_columns(request["data"], folder)
    values = _model(request, folder).predict(data, _question(request), _levels(request))
    return {"arrays": {"predictions": values}}


def survival_curves(request: Message, folder: Path) -> Message:
    """As `predict`: each row's whole curve, with the counts of its stratum."""
    model, asked = _model(request, folder), _question(request)
    data, baseline, parts = read_columns(request["data"], folder), model.baseline(), []
    strata = strata_of(baseline, data, asked.strata, data.height, "error")
    if (strata < 0).any():
        raise InputError(f"Row {strata.argmin() + 1} of newdata has no stratum.")
    for place in np.unique(strata).tolist():
        own, rows = baseline.strata[place], np.flatnonzero(strata == place)
        times = np.union1d(own.times, own.last_seen)
        counts = [np.append(one, 0)[: len(times)] for one in (own.at_risk, own.events)]
        found = model.predict(data[rows], replace(asked, times=times)).reshape(
            -1, len(rows), len(times)
        )
        for k, row in enumerate(rows.tolist()):
            parts.append(
                np.column_stack([np.full(len(times), row + 1), times, *counts, *found[:, k]])
            )
    return {"arrays": {"curves": np.vstack(parts)}}


def curve(request: Message, folder: Path) -> Message:
    """The effect of a `column`, with limits of some `coverage`."""
    contrasts = _model(request, folder).contrasts(request["coverage"], _levels(request))
    table = contrasts.curve(request["column"])
    return {"table": export.described(table), "against": table.note}


def validate(request: Message, folder: Path) -> Message:
    """Cross-validate the kept result on its `data`, which lack the columns that it excluded."""
    kept, call = st2e.load(folder / "kept.arrow"), read_call(request, folder)
    said = {
        k: v for k, v in kept.record.keywords.items() if k not in ("exclude", "groups", "requires")
    }
    products = {
        k: v for k, v in (kept.record.keywords.get("requires") or {}).items() if k in kept.variables
    }
    said |= {
        "groups": call.keywords.get("groups"),
        "requires": products | call.keywords.get("requires", {}),
    }
    ranking = Ranking(
        replace(kept.record, keywords=said), kept.tally, kept.rule, summary=kept.summary
    )
    asked = read_keywords({"keywords": request["asked"]}, folder)
    found = ranking.validate(
        call.data, call.target, **asked, background=call.keywords.get("background")
    )
    shown = replace(found._found, predictions={})
    tables = {
        name: export.described(getattr(shown, name))
        for name in ("metrics", "stability", "calibration")
    }
    columns = found._found.predictions
    return {
        "tables": tables,
        "printout": str(found),
        "for_report": export.json_text(encode(vars(shown))),
        "observed": columns["observed"] if kept.classes else None,
        "order": list(columns),
        "arrays": {
            name: values for name, values in columns.items() if not isinstance(values, list)
        },
    }


def _validated(request: Message) -> Validated | None:
    """From what `validate` gave R for a report."""
    if (text := request.get("validation")) is None:
        return None
    parts = json.loads(text)
    tables = {k: decode(parts[k], Table, k) for k in ("metrics", "stability", "calibration")}
    return Validated(**parts | tables)


def _model(request: Message, folder: Path) -> Model:
    return models.stored_model(request.get("refit") or st2e.load(folder / "kept.arrow"))


def _question(request: Message) -> Question:
    names = (field.name for field in fields(Question))
    return Question(**{name: request[name] for name in names if request.get(name) is not None})


def intervals(request: Message, folder: Path) -> Message:
    """Each coefficient, perhaps `as_printed`, with its credible interval of some `coverage`."""
    ranking = st2e.load(folder / "kept.arrow")
    as_printed = bool(request.get("as_printed"))
    found = models.intervals(ranking, _levels(request), request["coverage"], as_printed)
    return {"arrays": {"estimates": found[:, 0], "limits": found[:, 1:]}}


def _function(request: Message) -> Callable[..., Ranking]:
    entry = registry.find(str(request.get("method") or registry.DEFAULT.name))
    if entry is None or entry.load is None:
        names = listed(one.spelled for one in registry.ensembles())
        raise InputError(f"method must be one of {names}, not {request['method']!r}.")
    return cast("Callable[..., Ranking]", getattr(st2e, entry.function))


def _run(
    function: Callable[..., Ranking], call: Call, products: dict[str, list[str]]
) -> tuple[Ranking, list[str]]:
    """A term such as I(a * b) stands in for a and b together, unless it has to wait for them."""
    if not products:
        return function(call.data, call.target, **call.keywords), []
    requires = products | call.keywords.get("requires", {})
    try:
        ranking = function(call.data, call.target, **call.keywords | {"requires": requires})
        message = "Taken as an interaction, and so only in a model with its main effects"
    except InputError:
        # Not every method can. Any other fault comes up again.
        ranking = function(call.data, call.target, **call.keywords)
        message = "Free to stand in for its main effects, and so no evidence of an interaction"
    message += f": {listed(products)}."
    caution(message)
    return ranking, [message]


def _levels(request: Message) -> dict[str, list[str]]:
    return request.get("levels") or {}


def _deliver(ranking: Ranking, request: Message, folder: Path) -> Message | None:
    """R reads the saved file. Before protocol 3 it could not, and gets a whole answer."""
    if levels := _levels(request):
        tables = registry.method_named(ranking.method).tables_against(ranking, levels)
        summary = replace(ranking.summary, tables=ranking.summary.tables | tables)
        ranking = Ranking(ranking.record, ranking.tally, ranking.rule, summary=summary)
    ranking.save(folder / "result.arrow")
    if request["protocol"] >= 3:
        return None
    if ranking.paths is not None:
        ranking.paths.T.astype("<f8").tofile(folder / "paths.bin")
    objective = None if ranking.objective is None else ranking.objective.tolist()
    return {"result": export.summary(ranking) | {"objective": objective}}


ACTIONS: dict[str, Callable[[Message, Path], Message]] = {
    action.__name__: action
    for action in (
        rank,
        rank_file,
        select_summary,
        load,
        predict,
        survival_curves,
        curve,
        validate,
        intervals,
    )
}
