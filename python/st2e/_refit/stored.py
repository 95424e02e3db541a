"""A fitted model as plain data, and its versioned form in a pickle."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from st2e import _codec
from st2e._data.frame import Floats
from st2e._design.encoder import Encoder
from st2e._design.terms import Categorical, Numeric, Term
from st2e._result.profile import Profile

# Raise it when an older release would misread `Fit` or its encoder.
FORMAT = 3


@dataclass(frozen=True)
class Fit:
    family: str
    target: str
    n_rows: int
    intercept: float
    # For each of the encoder's columns, one in each linear predictor; NaN if it is aliased.
    slopes: Floats
    cautions: tuple[str, ...]
    encoder: Encoder
    # The rest of the family's own estimates, of which `intercept` is the first.
    others: tuple[float, ...] = ()
    classes: tuple[str, ...] = ()
    # As in `Noise`.
    link_variance: float = 0.0
    noise: dict[str, float] = field(default_factory=dict)
    profile: Profile | None = None

    @property
    def own(self) -> Floats:
        return np.array([self.intercept, *self.others])


def encode_fit(fit: Fit) -> dict[str, Any]:
    return {"format": FORMAT, "fit": _codec.encode(fit)}


def decode_fit(state: dict[str, Any]) -> Fit:
    if "format" not in state:
        return _from_format_1(state)
    _codec.require_readable("refit", state["format"], FORMAT)
    return _codec.decode(state["fit"], Fit, "refit")


def _from_format_1(state: dict[str, Any]) -> Fit:
    """Its terms held their coefficients, and a factor's fill was an effect, not a level."""
    table = state["coefficients"].drop_nulls("variable")
    terms: list[Term] = []
    fills, row = [], 0
    for old in state["_terms"]:
        variable = table["variable"][row]
        if hasattr(old, "effects"):
            terms.append(Categorical(old.column, variable, tuple(old.effects)))
            effects = list(old.effects.values())
            fills.append(old.fill if math.isnan(old.fill) else float(effects.index(old.fill)))
        else:
            terms.append(Numeric(old.column, variable))
            fills.append(old.fill)
        row += len(terms[-1].labels)
    encoder = Encoder(
        terms,
        state["_width"],
        state["_has_offset"],
        state["_offset_column"],
        None if state["_na_values"] is None else list(state["_na_values"]),
        None if np.isnan(fills).any() else fills,
    )
    facts = {name: state[name] for name in ("family", "target", "n_rows", "intercept", "cautions")}
    return Fit(**facts, slopes=table["coefficient"].to_numpy(), encoder=encoder)
