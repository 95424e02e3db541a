"""The keywords that give each row a value which is neither its target nor a predictor.

Each is declared here, and is a field of `Roles`. Reading, formulas, flags, the record and `refit`
all go by this table.
"""

from __future__ import annotations

from typing import Literal, NamedTuple

# In a record's keywords, stands for values that were given as an array.
VECTOR = "<vector>"


class RowRole(NamedTuple):
    keyword: str
    # Labels are only compared, so they may be text or codes. Times need an order.
    holds: Literal["numbers", "labels", "times"]
    # For its flag.
    help: str
    # Whether several columns can share it.
    takes_several: bool = False
    # The terms of a formula that stand for it.
    calls: tuple[str, ...] = ()
    # Whether a row takes no part if its value is zero.
    is_weight: bool = False


ROW_ROLES = {
    role.keyword: role
    for role in (
        RowRole("weights", "numbers", "weights, as in R's lm, glm and coxph", is_weight=True),
        RowRole("offset", "numbers", "a term whose coefficient is fixed at 1", calls=("offset",)),
        RowRole(
            "strata",
            "labels",
            "columns whose levels each have their own baseline hazard; or a survey's strata",
            takes_several=True,
            calls=("strata",),
        ),
        RowRole(
            "cluster",
            "labels",
            "each of its levels gets a random intercept; or a survey's sampling units",
            calls=("cluster", "frailty", "frailty.gaussian"),
        ),
        RowRole("serial", "times", "the rows' order in time, for AR(1) errors in a linear model"),
        RowRole(
            "sampling_weights", "numbers", "survey or inverse-probability weights", is_weight=True
        ),
        RowRole(
            "imputation", "labels", "numbers stacked imputations; rows numbered 0 are left out"
        ),
    )
}
# The keywords that describe the rows, and that a record does not keep if they are arrays.
OF_ROWS = (*ROW_ROLES, "background")
ROLE_CALLS = tuple(call for role in ROW_ROLES.values() for call in role.calls)
