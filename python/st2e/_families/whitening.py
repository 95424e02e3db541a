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


@dataclass(frozen=True)
class Whitening:
    differences: Differences | None
    centring: Centring | None
