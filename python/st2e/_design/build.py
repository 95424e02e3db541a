"""From what the user passes to the checked design that the core reads."""

from __future__ import annotations

from typing import Any

import numpy as np

from st2e._cautions import listed
from st2e._data.frame import Frame, Mask
from st2e._data.intake import as_frame
from st2e._data.vectors import Vectors
from st2e._design import formula_roles, marginality, missing, predictors
from st2e._design.codes import caution_about_codes
from st2e._design.computed import Computed
from st2e._design.design import Design, Roles
from st2e._design.encoder import Encoder
from st2e._design.formula_terms import Offer, offered_terms
from st2e._design.interactions import with_interactions
from st2e._design.roles import assign, check_choices, names_in
from st2e._design.target import caution_about_values, read_events, transformed
from st2e._errors import InputError
from st2e._families import Target, choose_family
from st2e._files import ReadOptions
from st2e._formula.parse import parse_formula
from st2e._row_roles import ROW_ROLES

# The intercept, one variable and one residual degree of freedom.
_FEWEST_ROWS = 3


def build_design(data: Any, target: Any, roles: Roles, reading: ReadOptions) -> Design:
    """Read, check and code the data, with a caution for all that is dropped or changed."""
    check_choices(roles)
    formula = None if roles.formula is None else parse_formula(roles.formula)
    formula_roles.check_target(formula, target)
    frame = as_frame(data, reading)
    _require_rows(frame.height, frame.height)
    if not frame.names:
        raise InputError("The data has no columns. Give at least one predictor.")
    matrix_width = None if frame.named else len(frame.names)
    coded = predictors.make_factors(frame, names_in(frame, roles.factors, "factors"))
    computed: list[Computed] = []
    if formula is not None:
        target, roles, computed = formula_roles.apply_roles(formula, frame, target, roles)
    elif isinstance(target, str) and "~" in target and target not in frame.positions:
        raise InputError(f"The target {target!r} is not a column. Give a formula as formula.")
    finder = Vectors(frame, reading)
    targets = finder.target(target)
    by_role = {name: finder.of_role(name, getattr(roles, name)) for name in ROW_ROLES}
    vectors = [*targets, *(vector for found in by_role.values() for vector in found)]
    weights, offset = (next(iter(by_role[name]), None) for name in ("weights", "offset"))
    strata = by_role["strata"]
    if formula is None:
        offer, parts = None, assign(frame, roles, vectors)
    else:
        offer, parts = offered_terms(formula, frame, roles, vectors)
        computed += offer.computed
    parts.named.update(dict.fromkeys(coded, "factors"))

    factors = predictors.make_numeric(frame, parts)
    weighted = missing.weighted_rows(by_role["weights"], np.ones(frame.height, dtype=bool))
    kept, useful, gappy = missing.complete_rows(frame, parts, vectors, weighted, roles.missing)
    n_rows = int(np.count_nonzero(kept))
    _require_rows(n_rows, frame.height)
    for vector in targets:
        caution_about_codes(vector, kept)
    row_weights, row_offset = (None if v is None else v.values[kept] for v in (weights, offset))
    options = strata, roles.event_value, roles.target_levels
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
            matrix_width=matrix_width,
            has_offset=offset is not None,
            offset_column=None if offset is None or offset.position is None else offset.name,
            na_values=None if reading.na_values is None else list(reading.na_values),
            computed=computed,
            repeated=sorted(frame.repeated),
            transform=roles.transform,
        ),
        missing=roles.missing,
        positions=positions,
        sources=frame.sources,
        events=read_events(given, response),
    )
    if offer is not None or roles.requires:
        design = _with_marginality(design, frame, kept, roles, offer)
        _require_variables(design.variables, bool(design.searched.any()))
    _require_rows(n_rows, frame.height, design.columns.forced)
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


def _require_rows(used: int, given: int, forced: int = 0) -> None:
    if used >= _FEWEST_ROWS + forced:
        return
    if not given:
        raise InputError(f"The data has no rows. At least {_FEWEST_ROWS} are needed.")
    have = f"the data has {used}" if used == given else f"{used} of {given:,} can be used"
    reason = f" with {forced} included columns. Include fewer" if forced else ""
    raise InputError(
        f"There are too few rows: {have}, and at least {_FEWEST_ROWS + forced} are needed{reason}."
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
