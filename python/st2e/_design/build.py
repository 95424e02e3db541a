"""From a study to the checked design that the core reads, and its encoder."""

from __future__ import annotations

from copy import deepcopy
from typing import Any

import numpy as np

from st2e._cautions import listed
from st2e._data.frame import Frame, Mask
from st2e._design import marginality, missing, predictors
from st2e._design.codes import caution_about_codes
from st2e._design.design import Design, Roles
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
    missing.require_rows(n_rows, frame.height, design.columns.forced)
    caution_about_values(design, given)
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
