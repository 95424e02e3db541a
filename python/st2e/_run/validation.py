"""Cross-validation of a whole analysis: each fold imputes, checks, tunes and selects afresh."""

from __future__ import annotations

from collections import Counter
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from st2e._cautions import caution, collecting, hushed
from st2e._data.frame import Floats, Integers
from st2e._design.design import Design
from st2e._design.study import Study
from st2e._design.terms import Absent, Categorical, Numeric
from st2e._errors import InputError
from st2e._lazy import pl
from st2e._methods.registry import method_named
from st2e._methods.summarise import summarise
from st2e._progress import Progress
from st2e._refit import refit, survival
from st2e._refit.metrics import HeldOut, calibration, metrics
from st2e._refit.model import model_of
from st2e._refit.predictions import Model, at_means
from st2e._refit.residuals import weighted
from st2e._result.export import Columns
from st2e._result.result import Result
from st2e._result.summary import Column, Table
from st2e._result.validation import Validated, analysis_of
from st2e._run.ensemble import run_ensemble
from st2e._run.options import RunOptions
from st2e._run.request import Request

# A percentile bootstrap of fewer covers the truth clearly too seldom.
_FEWEST_UNITS = 20


def cross_validate(
    result: Result[Any], design: Design, folds: int, time: float | None, run: dict[str, Any]
) -> Validated:
    """`run` has the keywords seed, n_threads and progress."""
    record, study, response = result.record, design.study, weighted(design)
    if study.by_role["imputation"]:
        raise InputError(
            "Your own imputations saw the targets of the rows that a fold holds out, so they "
            "cannot be validated. Give the incomplete table with missing='multiple'."
        )
    if time is not None and response.event is None:
        raise InputError("time is for a Cox model, whose calibration is shown at that time.")
    if response.event is not None:
        time = _horizon(time, response.y[response.event > 0], float(response.y.max()))
    extent = {name: record.keywords.get(name) for name in ("n_paths", "precision")}
    options = RunOptions.checked(method_named(record.method).size, **extent, **run)
    rng = np.random.default_rng(seed := options.draw_seed())
    units, unit_name = _units(design, folds)
    if folds > units.max() + 1:
        raise InputError(f"folds must be at most the number of {unit_name}, {units.max() + 1:,}.")
    fold = _dealt(design, units, folds, rng)

    count, classes = len(response.y), len(response.classes)
    predicted, risk = np.zeros((count, classes) if classes else count), np.zeros(count)
    chosen: Counter[str] = Counter()
    with closing(Progress(options.progress)) as progress:
        progress.start("folds", folds)
        for number in range(folds):
            own = replace(options, seed=int(rng.integers(2**31)), progress=False)
            try:
                with hushed():
                    variables, model = _fitted(result, design, fold != number, own)
                    rows = fold == number
                    predicted[rows], risk[rows] = _predicted(model, design, rows, time)
            except InputError as error:
                raise InputError(
                    f"Fold {number + 1} of {folds} cannot be analysed. {error}"
                ) from None
            chosen.update(variables)
            progress.advance(1)

    held = HeldOut(design, response, predicted, risk, time or 0.0)
    with collecting() as cautions:
        groups = calibration(held, units)
        if units.max() + 1 < _FEWEST_UNITS:
            caution(
                f"The intervals rest on only {units.max() + 1} {unit_name}, and so are too narrow."
            )
        if response.start is not None and design.structure.cluster is None:
            caution(
                "The folds split rows, not patients. If a patient has several intervals, name the "
                "patients with cluster, or the performance will look too good."
            )
    return Validated(
        f"Cross-validation of {record.target}: {folds} folds of {unit_name}, with seed {seed}",
        metrics(held, units, rng),
        _stability(result, chosen, folds),
        groups,
        _predictions(held, fold),
        cautions,
        analysis_of(result),
    )


def _horizon(time: float | None, events: Floats, end: float) -> float:
    """The time of the calibration. Outside these limits the data say nothing of the risk."""
    first = float(events.min())
    if time is None:
        return min(max(float(f"{np.median(events):.2g}"), first), end)
    if not first <= time <= end:
        raise InputError(
            f"time={time:g} must lie between the first event, at {first:g}, and the end of "
            f"follow-up, at {end:g}. It is in the units of the target."
        )
    return time


def _units(design: Design, folds: int) -> tuple[Integers, str]:
    """What goes into a fold whole, and what those are called."""
    count = len(design.response.y)
    if design.structure.cluster is not None:
        return design.structure.cluster, "clusters"
    if design.structure.previous is None:
        return np.arange(count), "rows"
    times = design.study.by_role["serial"][0].values[design.row_numbers]
    return np.argsort(np.argsort(times)) * min(folds, count) // count, "stretches of time"


def _dealt(design: Design, units: Integers, folds: int, rng: np.random.Generator) -> Integers:
    """Each row's fold. Units are sorted by their target and dealt out, so that folds are alike."""
    response, sizes = design.response, np.bincount(units)
    keys = [
        np.bincount(units, one) / sizes for one in (response.y, response.event) if one is not None
    ]
    order = np.lexsort([rng.random(len(sizes)), *keys])
    rounds = np.argsort(rng.random((-(-len(sizes) // folds), folds)), axis=1)
    fold = np.empty(len(sizes), dtype=np.int64)
    fold[order] = rounds.ravel()[: len(sizes)]
    return fold[units]


def _fitted(
    result: Result[Any], design: Design, training: np.ndarray, options: RunOptions
) -> tuple[list[str], Model]:
    """The variables that the analysis chooses on these rows, and its model."""
    record, kind = result.record, method_named(result.method)
    method = kind.of_record(record)
    study: Study = replace(design.study, roles=replace(design.study.roles, family=record.family))
    rows = np.zeros(study.frame.height, dtype=bool)
    rows[design.row_numbers[training]] = True
    own, fitted = run_ensemble(
        method, Request(None, None, study.roles, study.reading, options, study, rows)
    )
    if own.classes != result.classes:
        raise InputError("A class has no rows outside it. Merge the rare classes.")
    if result.rule.recut:
        own = Result(
            own.record, own.tally, result.rule, summarise(own.record, own.tally, result.rule)
        )
    robust = own.record.noise is not None and own.record.noise.robust
    model = kind.model(own) or model_of(refit(fitted, own.selected, robust)._fit)
    return [*dict.fromkeys([*own.selected, *own.exposure_predictors])], model


def _predicted(
    model: Model, design: Design, held: np.ndarray, time: float | None
) -> tuple[Floats, Floats | float]:
    """As for new patients: gaps are filled without the target, and a new level is the reference."""
    study: Study = design.study
    rows, frame, predictor = design.row_numbers[held], study.frame, model.predictor
    # The study has computed a formula's terms already.
    encoder = replace(predictor.encoder, computed=[], matrix_width=None, na_values=None, alleles={})
    table: dict[str, Any] = {"": np.zeros(len(rows))}
    for term in encoder.terms:
        if isinstance(term, Numeric | Categorical | Absent):
            name = term.of if isinstance(term, Absent) else term.column
            table[name] = values = frame.numbers(frame.positions[name])[rows]
            if isinstance(term, Categorical):
                levels = study.factors[frame.positions[name]]
                codes = pl.Series(values, nan_to_null=True).cast(pl.UInt32)
                table[name] = pl.Series(levels, dtype=pl.Enum(levels)).gather(codes)
    offset = design.response.offset
    encoded = encoder.encode(table, None if offset is None else offset[held], "reference")
    if time is None:
        return predictor.average(*encoded, "response"), np.nan
    profile = model.require_profile("survival")
    link = predictor.average(*encoded, "link") - at_means(predictor, profile).mean()
    if profile.baseline is None:
        return link, np.nan
    known = {tuple(one.labels): place for place, one in enumerate(profile.baseline.strata)}
    labels = [vector.labels(vector.values[rows]) for vector in study.by_role["strata"]]
    strata = [known.get(tuple(one[k] for one in labels), -1) for k in range(len(rows))]
    left = survival.survival(profile.baseline, np.array(strata), link, np.array([time]))
    # Held-out clusters' frailties are unknown, so the metrics compare rows across clusters.
    return survival.marginal_link(profile.baseline, link), 1 - left[:, 0]


def _stability(result: Result[Any], chosen: Counter[str], folds: int) -> Table:
    whole = [*result.exposure_predictors, *result.selected]
    names = dict.fromkeys([*whole, *(result.record.variables[j] for j in result.order.tolist())])
    ordered, kept = sorted(names, key=lambda name: -chosen[name]), set(whole)
    columns = {
        "variable": Column("character", [*ordered]),
        "frequency": Column("double", [chosen[name] / folds for name in ordered], ".2f"),
        "selected": Column("logical", [name in kept for name in ordered]),
    }
    note = "Folds share most of their rows, so they agree more than new samples would."
    return Table("How often each variable is selected", columns, note)


def _predictions(held: HeldOut, fold: Integers) -> Columns:
    response = held.response
    columns: Columns = {"row": held.design.row_numbers, "fold": fold + 1}
    if response.event is not None:
        columns |= {} if response.start is None else {"start": response.start}
        columns |= {"time": response.y, "event": response.event}
        return columns | {"prediction": held.predicted, "risk": held.risk}
    if not response.classes:
        return columns | {"observed": response.y, "prediction": held.predicted}
    columns["observed"] = [response.classes[int(code)] for code in response.y]
    return columns | {
        f"prediction_{c}": p for c, p in zip(response.classes, held.predicted.T, strict=True)
    }
