"""From a study to the checked design that the core reads, and its encoder."""

from __future__ import annotations

from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np

from st2e._cautions import hushed, listed
from st2e._data.frame import Frame, Mask
from st2e._design import marginality, missing, predictors, stacking
from st2e._design.background import Background, is_wanted
from st2e._design.codes import caution_about_codes
from st2e._design.design import Copy, Design, Imputations, Roles
from st2e._design.encoder import Encoder
from st2e._design.formula_terms import Offer
from st2e._design.interactions import with_interactions
from st2e._design.structure import read_structure
from st2e._design.study import Study, read_study
from st2e._design.target import caution_about_values, read_events, transformed
from st2e._design.unused import unused_columns
from st2e._errors import InputError
from st2e._families import Target, choose_family
from st2e._files import ReadOptions
from st2e._row_roles import ROW_ROLES


def build_design(data: Any, target: Any, roles: Roles, reading: ReadOptions) -> Design:
    """Read, check and code the data, with a caution for all that is dropped or changed."""
    return fit_design(read_study(data, target, roles, reading))


def fit_design(study: Study, rows: Mask | None = None) -> Design:
    """Learn the levels, the fills and the interactions from these rows, or from all."""
    return replace(_of_all_tables(*imputed(study, rows)), study=study)


def _of_all_tables(study: Study, rows: Mask | None) -> Design:
    if not (numbers := study.by_role["imputation"]):
        return _of_one_table(study, rows)
    masks = stacking.rows_of_each(numbers[0], rows)
    first = _of_one_table(study, masks[0])
    with hushed():
        others = [_of_one_table(study, mask) for mask in masks[1:]]
        # The columns are coded once, so that a coefficient means the same in every imputation.
        unordered = replace(study, by_role=study.by_role | {"serial": []})
        whole = _of_one_table(unordered, np.any(masks, axis=0))
    for one in (first, *others):
        if (one.target, one.response.classes) != (first.target, first.response.classes):
            raise InputError(
                f"The imputations' targets differ in kind: {first.target} and {one.target}."
            )
        if odd := sorted(set(whole.searched_names).difference(one.searched_names)):
            raise InputError(
                f"{listed(odd)} varies in some imputations, but not in all. Exclude it."
            )
    copies = tuple(Copy(one.row_numbers, one.response, one.structure) for one in (first, *others))
    origin = study.imputed or f"numbered by {numbers[0].name or 'a vector'}"
    return replace(
        whole,
        columns=replace(whole.columns, rows=first.row_numbers),
        response=first.response,
        structure=first.structure,
        events=first.events,
        imputations=Imputations(copies, int(masks[0].sum()), origin),
    )


def imputed(study: Study, rows: Mask | None) -> tuple[Study, Mask | None]:
    """Under missing="multiple", the study and these rows, stacked for each imputation."""
    if study.roles.missing != "multiple" or study.by_role["imputation"]:
        return study, rows
    with hushed():
        filled = _of_one_table(study, rows)
    whole = stacking.stacked(study, filled)
    return whole, None if rows is None else np.resize(rows, whole.frame.height)


def _of_one_table(study: Study, rows: Mask | None) -> Design:
    frame, parts, factors = study.frame.copy(), deepcopy(study.parts), dict(study.factors)
    roles, reading, targets, vectors = study.roles, study.reading, study.targets, study.vectors
    weights, offset = (next(iter(study.by_role[name]), None) for name in ("weights", "offset"))
    all_weights = (found for name, found in study.by_role.items() if ROW_ROLES[name].is_weight)
    weighted = missing.weighted_rows(
        [one for found in all_weights for one in found],
        np.ones(frame.height, dtype=bool) if rows is None else rows,
    )
    kept, useful, gappy = missing.complete_rows(frame, parts, vectors, weighted, roles.missing)
    n_rows = int(np.count_nonzero(kept))
    missing.require_rows(n_rows, frame.height)
    for vector in targets:
        caution_about_codes(vector, kept)
    row_weights, row_offset = (None if v is None else v.values[kept] for v in (weights, offset))
    # Outside survival, strata are those of a survey.
    is_sampled = study.by_role["sampling_weights"] and len(targets) == 1
    options = [] if is_sampled else study.by_role["strata"], roles.event_value, roles.target_levels
    given = Target(targets, kept, row_weights, row_offset, roles.family != "auto", *options)
    response, target_name = choose_family(roles.family, given).read(given)
    response, target_name = transformed(response, target_name, roles.transform)
    if roles.missing == "indicate":
        useful = missing.indicate(frame, parts, gappy, kept, factors, useful)
    else:
        missing.impute(frame, gappy, kept, factors)

    usable = predictors.usable_columns(frame, parts, useful, kept)
    variables, searched = predictors.ranked_variables(frame, parts, usable)
    _require_variables(variables, bool(searched.any()))
    predictors.caution_about_row_numbers(frame, parts, usable)
    levels = predictors.used_levels(frame, factors, usable, kept)
    terms, positions = predictors.make_terms(frame, parts, usable, levels)
    columns = predictors.searched_columns(frame, parts, terms, positions, kept)
    design = Design(
        columns=columns,
        response=response,
        variables=variables,
        searched=searched,
        included=[*dict.fromkeys(t.variable for t in terms[: (parts.forced & usable).sum()])],
        target=target_name,
        rows_given=frame.height,
        source=frame.source,
        encoder=Encoder(
            terms,
            matrix_width=study.matrix_width,
            has_offset=offset is not None,
            offset_column=None if offset is None or offset.position is None else offset.name,
            na_values=None if reading.na_values is None else list(reading.na_values),
            computed=study.computed,
            repeated=sorted(frame.repeated),
            transform=roles.transform,
            alleles=frame.alleles,
        ),
        missing=roles.missing,
        positions=positions,
        sources=frame.sources,
        events=read_events(given, response),
        structure=read_structure(study.by_role, kept, response),
        unused=unused_columns(frame, parts.predictor, (vector.position for vector in vectors)),
    )
    if study.offer is not None or roles.requires:
        design = _with_marginality(design, frame, kept, roles, study.offer)
        _require_variables(design.variables, bool(design.searched.any()))
    missing.require_rows(n_rows, frame.height, design.columns.forced, design.worth)
    caution_about_values(design, given)
    if is_wanted(roles.background):
        background = Background(design.columns, study.kinship)
        design = replace(design, structure=design.structure.with_background(background, response))
    return design


def _with_marginality(
    design: Design, frame: Frame, kept: Mask, roles: Roles, offer: Offer | None
) -> Design:
    variables = marginality.variables_of(design)
    if offer is None:
        needs = marginality.stated_needs(variables, frame, roles)
        return marginality.arranged(design, frame, kept, variables, needs, design.included, {})
    variables = with_interactions(variables, offer, frame, kept)
    return marginality.arranged(
        design, frame, kept, variables, offer.needs, offer.included, offer.groups
    )


def _require_variables(variables: list[str], any_searched: bool) -> None:
    if not variables:
        raise InputError(
            "There are no variables to rank: every column is the target, the weights or the "
            "offset, or is included, excluded or left out. Give at least one other predictor."
        )
    if not any_searched:
        raise InputError(
            f"There are no variables to rank: each of {listed(variables)} is constant or missing "
            "on the rows used. Give at least one predictor that varies."
        )
