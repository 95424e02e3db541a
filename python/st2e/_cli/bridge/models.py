"""The model behind a result, for R's methods: the average over models, or else the refit.

R knows no family or method by name. It learns here the types of prediction and of residual.
"""

from __future__ import annotations

import json
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from st2e._api.ranking import Ranking
from st2e._cli.bridge.calls import Call
from st2e._codec import decoding
from st2e._data.frame import Floats
from st2e._design.columns import term_widths
from st2e._design.design import Design
from st2e._design.terms import Absent, Categorical, Curve
from st2e._errors import InputError, St2eError
from st2e._families import FAMILIES
from st2e._methods import registry
from st2e._refit import refit
from st2e._refit.model import model_of
from st2e._refit.names import coefficient_names
from st2e._refit.predictions import Model
from st2e._refit.predictor import Predictor
from st2e._refit.references import Levels, releveled
from st2e._refit.residuals import residuals, weighted
from st2e._refit.stored import Fit, decode_fit


def describe(
    ranking: Ranking, levels: Levels, call: Call | None = None, design: Design | None = None
) -> dict[str, Any]:
    """The `model`, and its `arrays`. Cautions wait in it until the user asks for the model."""
    family = FAMILIES[ranking.family]
    model: dict[str, Any] = {"is_survival": family.is_survival, "ratio": family.ratio}
    arrays: dict[str, Any] = {}
    reply = {"model": model, "arrays": arrays}
    try:
        predictor = registry.method_named(ranking.method).predictor(ranking)
    except St2eError as error:
        model |= {"is_averaged": True, "problem": str(error)}
        return reply
    model["is_averaged"], profile = predictor is not None, ranking.record.profile
    if call is not None and design is not None:
        arrays["rows"] = design.row_numbers + 1
        model["is_imputed"] = design.imputations is not None
        model["is_recoded"] = _is_recoded(call, design)
        model["classes"] = design.response.classes
        if call.keywords.get("transform"):
            arrays["scores"] = design.response.y
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        if predictor is None and design is not None:
            try:
                state = _refit(design, ranking)
            except St2eError as error:
                model["problem"] = str(error)
                return reply
            fit = decode_fit(state)
            model |= {"refit": json.dumps(state), "cautions": fit.cautions}
            predictor, profile = _as_predictor(fit), fit.profile
            arrays |= {f"parameter {name}": [value] for name, value in fit.noise.items()}
        if predictor is None:
            return reply
        predictor = releveled(predictor, levels)
        every = _every_term(ranking, predictor, levels) if model["is_averaged"] else predictor
        arrays["coefficients"] = _spread(_estimates(predictor).mean(axis=0), predictor, every)
        model |= _names(every) | {"needed": [term.column for term in predictor.encoder.terms]}
        model["bases"] = profile.bases if profile else []
        own = predictor.intercepts.mean(axis=0)
        arrays |= {f"parameter {k}": [v] for k, v in family.parameters(own).items()}
        if call is not None and design is not None:
            arrays |= _on_the_data(_without_aliases(predictor), call, design)
    return reply


def stored_model(source: str | Ranking) -> Model:
    """From the `refit` that `describe` gave R, or from a result that holds its own model."""
    if isinstance(source, str):
        with decoding("refit"):
            return model_of(decode_fit(json.loads(source)))
    model = registry.method_named(source.method).model(source)
    if model is None:
        raise InputError("This result holds no model to predict from.")
    return model


def intervals(ranking: Ranking, levels: Levels, coverage: float, as_printed: bool) -> Floats:
    """The mean and two limits for each of the coefficients that `describe` gives."""
    draws = registry.method_named(ranking.method).draws(ranking, as_printed)
    if draws is None:
        raise InputError("This result holds no draws to take intervals from.")
    tails = [(1 - coverage) / 2, (1 + coverage) / 2]
    drawn = _estimates(releveled(draws, levels))
    found = np.column_stack([drawn.mean(axis=0), *np.quantile(drawn, tails, axis=0)])
    return _spread(found, draws, _every_term(ranking, draws, levels))


def _every_term(ranking: Ranking, average: Predictor, levels: Levels) -> Predictor:
    """A model of zeros, which also has the terms that no draw had."""
    encoder = ranking.record.encoder or average.encoder
    count = len(FAMILIES[average.family].predictors(average.classes))
    zeros = np.zeros((1, count * int(term_widths(encoder.terms).sum())))
    own = average.intercepts[:1]
    return releveled(replace(average, encoder=encoder, intercepts=own, slopes=zeros), levels)


def _spread(values: Floats, some: Predictor, every: Predictor) -> Floats:
    """From a row for each coefficient of one model to those of a larger one, with zeros."""
    held = {None, *(term.column for term in some.encoder.terms)}
    present = [column in held for column in _columns(every)]
    spread = np.zeros((len(present), *values.shape[1:]))
    spread[np.array(present, dtype=bool)] = values
    return spread


def _columns(predictor: Predictor) -> list[str | None]:
    """The column of the data that each coefficient is for."""
    family, terms = FAMILIES[predictor.family], predictor.encoder.terms
    own = [None for name in family.own_terms(predictor.classes) if name is not None]
    count = len(family.predictors(predictor.classes))
    return [*own, *(term.column for term in terms for _ in range(count * len(term.labels)))]


def _refit(design: Design, ranking: Ranking) -> dict[str, Any]:
    selected, noise = ranking.selected, ranking.record.noise
    columns, rows = len(design.restricted_to(selected).columns.labels), len(design.response.y)
    if columns >= rows:
        raise InputError(
            f"The selection has {columns:,} columns, too many to fit on {rows:,} rows. Select "
            "fewer, as in select_st2e(fit, top = 10)."
        )
    return refit(design, selected, noise is not None and noise.robust).__getstate__()


def _as_predictor(fit: Fit) -> Predictor:
    return Predictor(
        fit.family, fit.encoder, fit.own[None], fit.slopes[None], fit.classes, fit.link_variance
    )


def _without_aliases(predictor: Predictor) -> Predictor:
    return replace(predictor, slopes=np.nan_to_num(predictor.slopes))


def _estimates(predictor: Predictor) -> Floats:
    """A row for each model, and a column for each estimate that is a coefficient."""
    own = FAMILIES[predictor.family].own_terms(predictor.classes)
    named = [name is not None for name in own]
    return np.hstack([predictor.intercepts[:, named], predictor.slopes])


def _names(predictor: Predictor) -> dict[str, Any]:
    family, encoder = FAMILIES[predictor.family], predictor.encoder
    names = coefficient_names(family.name, predictor.classes, encoder).drop_nulls("term")
    sources = {t.column: t.of for t in encoder.terms if isinstance(t, Absent | Curve)}
    knots: dict[str, set[float]] = {}
    for curve in (term for term in encoder.terms if isinstance(term, Curve)):
        knots.setdefault(curve.of, set()).update(curve.knots)
    columns = [column and sources.get(column, column) for column in _columns(predictor)]
    types = ["link", "response"]
    if family.is_survival:
        types = ["lp", "risk", *types, "survival"]
    elif predictor.classes:
        types = ["class", "probs", *types]
    return {
        "terms": names.to_dict(as_series=False) | {"column": columns},
        "has_offset": encoder.has_offset,
        "has_interactions": bool(encoder.overlaps),
        "factors": [term.column for term in encoder.terms if isinstance(term, Categorical)],
        "classes": predictor.classes,
        "types": types,
        "knots": {name: sorted(values) for name, values in knots.items()},
    }


def _is_recoded(call: Call, design: Design) -> bool:
    """Whether the target's values were taken as classes, as R would take a factor's."""
    if design.family.is_least_squares or not isinstance(call.target, str):
        return False
    given = call.data[call.target].gather(design.row_numbers)
    if design.response.classes or not (given.dtype.is_numeric() or given.dtype == pl.Boolean):
        return True
    return not np.array_equal(given.to_numpy(), design.response.y)


def _on_the_data(predictor: Predictor, call: Call, design: Design) -> dict[str, Floats]:
    response = weighted(design)
    data = call.data[design.row_numbers]
    link, fitted = (predictor.predict(data, s, response.offset) for s in ("link", "response"))
    found = residuals(response, link, fitted, predictor.intercepts.mean(axis=0))
    arrays = {"link": link, "response": fitted} | {f"residual {k}": v for k, v in found.items()}
    if design.family.is_survival:
        arrays |= _centres(predictor, data, design, link)
    return arrays


def _centres(
    predictor: Predictor, data: pl.DataFrame, design: Design, link: Floats
) -> dict[str, Floats]:
    """What predict.coxph subtracts for each of its references; within strata, for each row."""
    response, slopes = weighted(design), predictor.slopes.mean(axis=0)
    columns, offset = predictor.encoder.encode(data, response.offset)
    weights = np.ones(len(link)) if response.weights is None else response.weights
    centre = 0.0
    for column in np.flatnonzero(np.isnan(columns.level)).tolist():
        values = columns.source(column)
        # coxph leaves indicators as they are, and ignores the weights of start-stop rows.
        if not np.isin(values, (-1, 0, 1)).all():
            mean = np.average(values, weights=weights if response.start is None else None)
            centre += slopes[column] * mean
    centres = {"zero": np.zeros(1), "sample": np.array([centre])}
    if response.strata is not None:
        strata = response.strata.astype(np.intp)
        means = np.bincount(strata, weights * (link - offset)) / np.bincount(strata, weights)
        centres["strata"] = means[strata]
    return {f"centre {name}": values + offset.mean() for name, values in centres.items()}
