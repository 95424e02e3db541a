"""A linear map after which rows count as independent: see src/family/whitening.rs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from st2e._data.frame import Floats, Integers


class Differences(NamedTuple):
    own: Floats
    lag: Floats
    previous: Integers


class Centring(NamedTuple):
    cluster: Integers
    left: Floats
    right: Floats
    offsets: Floats


class Shrinking(NamedTuple):
    """Rows that are multiplied by `roots` lose a share of each of some orthonormal directions.

    Those are orthogonal to the intercept. So the core needs no part in this: it is given the
    columns and the target already whitened, and keeps its weights.
    """

    directions: Floats
    shares: Floats
    roots: Floats

    def apply(self, values: Floats) -> Floats:
        """Along the last axis, which is left unweighted."""
        flat = values.reshape(-1, values.shape[-1])
        parts = (flat - flat[:, :1]) * self.roots @ self.directions.T
        return values - ((parts * self.shares) @ self.directions / self.roots).reshape(values.shape)


@dataclass(frozen=True)
class Whitening:
    differences: Differences | None
    centring: Centring | None
    # Without either of those.
    shrinking: Shrinking | None = None
