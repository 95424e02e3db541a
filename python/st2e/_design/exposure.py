"""An exposure, whose effect is wanted, and the variables that predict it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from copy import deepcopy
from dataclasses import replace

import numpy as np

from st2e._data.frame import Mask
from st2e._data.vectors import Vector
from st2e._design.build import fit_design, imputed
from st2e._design.design import Design, Roles
from st2e._design.marginality import stated_needs, variables_of
from st2e._design.roles import names_in
from st2e._design.study import Study
from st2e._errors import InputError


def including(roles: Roles, exposure: str | None) -> Roles:
    if exposure is None:
        return roles
    given = [] if roles.include is None else roles.include
    names = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    return replace(roles, include=names if exposure in names else [*names, exposure])


def adjusted_design(study: Study, rows: Mask | None, variables: Sequence[str]) -> Design:
    """With these variables included too. They take no part in choosing the imputations."""
    whole, rows = imputed(study, rows)
    return replace(fit_design(with_included(whole, variables), rows), study=study)


def with_included(study: Study, variables: Sequence[str]) -> Study:
    if (offer := study.offer) is not None:
        terms = (term for name in variables for term in offer.groups.get(name, [name]))
        return replace(study, offer=replace(offer, included=[*offer.included, *terms]))
    parts = deepcopy(study.parts)
    leaders = {name: position for position, name in parts.group_names.items()}
    wanted = [leaders.get(name, study.frame.positions.get(name)) for name in variables]
    parts.forced |= np.isin(parts.leader, np.array(wanted, dtype=np.int64))
    return replace(study, parts=parts)


def study_of_exposure(study: Study, design: Design, exposure: str) -> tuple[Study, Mask]:
    """The main effects as predictors of the exposure, and the rows that the design uses."""
    frame, position = study.frame, _position(study, design, exposure)
    parts, variables = deepcopy(study.parts), variables_of(design)
    own = {position, *frame.sources.get(position, [])}
    barred = [*own, *(j for j, read in frame.sources.items() if not own.isdisjoint(read))]
    if study.offer is None:
        crossed = stated_needs(variables, frame, study.roles)
        barred += (j for name in crossed for j in variables[name].values() if j < len(frame.names))
    else:
        held = [j for name in design.included for j in variables[name].values()]
        parts.forced[[j for j in held if j < len(frame.names)]] = True
    parts.predictor[barred] = parts.forced[barred] = False
    target = Vector(
        "exposure", exposure, frame.numbers(position), study.factors.get(position), position
    )
    rows = np.zeros(frame.height, dtype=bool)
    for copy in design.copies():
        rows[copy.row_numbers] = True
    # These belong to the model of the target.
    dropped = ["offset", *["strata"] * design.family.is_survival]
    dropped += ["serial"] * (bool(target.levels) or len(np.unique(target.values[rows])) <= 3)
    by_role = {name: [] if name in dropped else found for name, found in study.by_role.items()}
    factors = {j: levels for j, levels in study.factors.items() if parts.predictor[j]}
    roles = Roles(missing=study.roles.missing, robust=False)
    return replace(
        study,
        roles=roles,
        parts=parts,
        factors=factors,
        targets=[target],
        by_role=by_role,
        offer=None,
    ), rows


def _position(study: Study, design: Design, exposure: str) -> int:
    frame, parts = study.frame, study.parts
    groups = {*parts.group_names.values(), *(study.roles.groups or ())}
    if exposure in groups or (study.offer is not None and exposure in study.offer.main_effects):
        raise InputError(
            f"The exposure {exposure!r} must be one column, not a group or an interaction."
        )
    position = frame.find(names_in(frame, exposure, "exposure")[0], "exposure")
    if position not in design.positions:
        raise InputError(f"The exposure {exposure!r} does not vary on the rows used.")
    return position
