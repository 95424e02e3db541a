"""R's data and arguments, as those of a Python function."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from st2e._cli.bridge.columns import read_columns
from st2e._design.design import Design, Roles
from st2e._errors import InputError
from st2e._families import FAMILIES, Family
from st2e._families.binomial import Binomial
from st2e._files import ReadOptions
from st2e._row_roles import VECTOR
from st2e._run.request import Request

_DATA_KEYWORDS = {field.name for field in (*fields(Roles), *fields(ReadOptions))}


@dataclass(frozen=True)
class Call:
    data: pl.DataFrame
    target: str | tuple[str, ...]
    keywords: dict[str, Any]
    # What R says of the terms that it computed, as fields of `Study`.
    terms: dict[str, Any]

    def with_terms(self, design: Design) -> Design:
        return replace(design, study=replace(design.study, **self.terms))

    def design(self, family: str) -> Design:
        """That of a finished run, whose cautions have been given."""
        keywords = {k: v for k, v in self.keywords.items() if k in _DATA_KEYWORDS}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            request = Request.sort("", self.data, self.target, keywords | {"family": family})
            return self.with_terms(request.design())


def read_keywords(request: dict[str, Any], folder: Path) -> dict[str, Any]:
    """The settings, in Python's types."""
    keywords = dict(request["keywords"])
    if keywords.get("background") == VECTOR:
        values = np.fromfile(folder / "background.bin", "<f8")
        keywords["background"] = values.reshape(math.isqrt(len(values)), -1).T
    if request.get("link") is not None:
        _check_link(keywords["family"], request["link"])
    # R has no 64-bit integers, so a result's seed is text there.
    if isinstance(keywords.get("seed"), str) and keywords["seed"].isdecimal():
        keywords["seed"] = int(keywords["seed"])
    if isinstance(keywords.get("shard"), list):
        keywords["shard"] = tuple(keywords["shard"])
    return keywords


def read_call(request: dict[str, Any], folder: Path) -> Call:
    """`response` says what R knows of the target: it is `bound`, or has `codes`.

    The `spare` columns have no part, but may show that some rows belong together. The `raw`
    ones are those that R computed terms from.
    """
    keywords, response = read_keywords(request, folder), request.get("response") or {}
    data, names = read_columns(request["data"], folder), list(request["target"])
    if spare := request.get("spare"):
        keywords["exclude"] = [*as_list(keywords.get("exclude")), *spare]
    family = FAMILIES.get(str(keywords.get("family")))
    if response.get("bound") and not (family and family.is_survival):
        data, names = _as_proportion(data, names, response["bound"], keywords)
    if response.get("codes") and not _takes_labels(family, keywords):
        codes = pl.Series(names[0], response["codes"], pl.Float64)
        data = data.with_columns(codes.gather(_places(data[names[0]], response["labels"])))
    if request.get("used"):
        # The other rows stay, since the reading of a column depends on all its values.
        used = pl.Series(np.fromfile(folder / "used.bin", "u1") > 0)
        data = data.with_columns(pl.when(used).then(data[names[0]]).alias(names[0]))
    raw = request.get("raw") or {}
    terms = {
        "computed_from": request.get("computed_from") or {},
        "raw_columns": {
            name: data[column].cast(pl.Float64).to_numpy() for name, column in raw.items()
        },
        "basis_columns": request.get("bases") or (),
    }
    return Call(
        data.drop(raw.values()), tuple(names) if len(names) > 1 else names[0], keywords, terms
    )


def as_list(names: str | list[str] | None) -> list[str]:
    """R writes a vector of one name as that name."""
    return [names] if isinstance(names, str) else names or []


def _check_link(name: str, link: str) -> None:
    links = {family.name: family.link for family in FAMILIES.values() if family.link}
    if links.get(name) != link:
        raise InputError(
            f"The {name} family with the {link} link is not supported. Use one of "
            f"{', '.join(links)}, each with its usual link, or give another family by name: "
            f"{', '.join(name for name in FAMILIES if name not in links)}."
        )


def _takes_labels(family: Family | None, keywords: dict[str, Any]) -> bool:
    """Whether a labelled target is its labels, and not its codes."""
    if isinstance(keywords.get("event_value"), int | float):
        return False
    return family is None or not family.options.isdisjoint({"event_value", "target_levels"})


def _places(column: pl.Series, labels: list[str]) -> pl.Series:
    return column.cast(pl.String).cast(pl.Enum(labels)).to_physical()


def _as_proportion(
    data: pl.DataFrame, names: list[str], label: str, keywords: dict[str, Any]
) -> tuple[pl.DataFrame, list[str]]:
    """As in glm, successes and failures are a proportion, whose total multiplies the weight."""
    survival = " or ".join(repr(one.name) for one in FAMILIES.values() if one.is_survival)
    stated = keywords.get("family", "auto")
    if len(names) != 2 or stated not in ("auto", Binomial.name):
        raise InputError(
            f"The response {label!r} has {len(names)} columns. It must have one, or be the "
            f"successes and failures of a binomial model, or be times with family = {survival}."
        )
    yes, no = (data[name].cast(pl.Float64).to_numpy() for name in names)
    events = set(no[~np.isnan(no)])
    if stated == "auto" and (events <= {0, 1} or events <= {1, 2}) and np.nanmax(yes) > 2:
        raise InputError(
            f"The response {label!r} may be a time and an event, or successes and failures. "
            f"Give family = {survival} or {Binomial.name!r}."
        )
    if (wrong := (yes < 0) | (no < 0) | np.isinf(yes + no)).any():
        raise InputError(
            f"The response {label!r} has a count in row {wrong.argmax() + 1} that is negative "
            "or infinite. Give the successes and the failures."
        )
    total = yes + no
    share = pl.Series(label, yes / np.where(total == 0, 1, total))
    trials = pl.Series(keywords.get("weights", f"trials of {label}"), total)
    if "weights" in keywords:
        trials = trials * data[trials.name]
    keywords |= {"family": Binomial.name, "weights": trials.name}
    return data.drop(names).with_columns(share, trials), [label]
