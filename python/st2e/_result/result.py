"""A finished run as plain data, and what can be read from it directly."""

from __future__ import annotations

from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from st2e._errors import InputError
from st2e._result.accumulator import A
from st2e._result.cut import Cut
from st2e._result.record import Record
from st2e._result.rule import Rule
from st2e._result.summary import Column, Labels, Summary, Table

T = TypeVar("T", bound=np.generic)


@dataclass(frozen=True, eq=False, repr=False)
class Result(Generic[A]):
    """The four things that a file holds. Arrays are read-only and in the order of `variables`."""

    record: Record
    tally: A
    rule: Rule
    summary: Summary

    @cached_property
    def importance(self) -> NDArray[np.float64]:
        """Each variable's probability from `st2e.select`, or its mean vote from an ensemble."""
        return self._spread(self.summary.estimates.importance)

    @cached_property
    def std_error(self) -> NDArray[np.float64]:
        """The Monte Carlo error of each importance. It says nothing of sampling error."""
        return self._spread(self.summary.estimates.std_error)

    @cached_property
    def support(self) -> NDArray[np.bool_]:
        """Whether each variable is selected."""
        return self._spread(self.cut.support)

    @cached_property
    def order(self) -> NDArray[np.intp]:
        """Positions in `variables`, best first. The unsearched are last."""
        searched, others = np.flatnonzero(self._searched), np.flatnonzero(~self._searched)
        return _frozen(np.append(searched[self.summary.estimates.order], others))

    @property
    def labels(self) -> Labels:
        return self.summary.labels

    @property
    def cut(self) -> Cut:
        return self.summary.cut

    @property
    def selected(self) -> list[str]:
        """The selected names, best first."""
        return [self.record.variables[j] for j in self.order[self.support[self.order]]]

    @property
    def threshold(self) -> float | None:
        """The importance at the cut; None when an error bound cannot be met."""
        return self.cut.threshold

    @property
    def false_positive_bound(self) -> float | None:
        """The bound on expected false selections under `max_false_positives`; otherwise None."""
        return self.cut.bound

    @property
    def cautions(self) -> list[str]:
        """The warnings about the data, the settings and the outcome."""
        return list(dict.fromkeys([*self.record.cautions, *self.summary.cautions]))

    @cached_property
    def paths(self) -> NDArray[np.int32] | NDArray[np.float64] | None:
        """The B × p matrix of each path's votes; None if it was not kept."""
        if self.tally.members is None:
            return None
        votes = self.tally.member_votes(np.arange(self._searched.sum()))
        assert votes is not None
        if self.record.unit != 1:
            return self._spread(votes.astype(np.float64) * self.record.unit)
        # Bytes would overflow silently in a product such as paths.T @ paths.
        return self._spread(votes.astype(np.int32))

    @property
    def objective(self) -> NDArray[np.float64] | None:
        """Each path's final criterion; None if paths were not kept or have no criterion."""
        if self.tally.members is None or self.record.null_objective is None:
            return None
        return _frozen(self.tally.members.objective.view())

    @property
    def variables(self) -> list[str]:
        """The ranked names, in input order."""
        return list(self.record.variables)

    @property
    def n_paths(self) -> int:
        """The number of ensemble members behind this result."""
        return self.tally.count

    @property
    def seed(self) -> int:
        """The seed, as given or as drawn."""
        return self.record.seed

    @property
    def preset(self) -> str | None:
        """ "paper" or "sparse" for `st2e.rank`; otherwise None."""
        return self.record.preset

    @property
    def kappa(self) -> float | None:
        """The kappa that `st2e.rank` ran with, given or tuned; otherwise None."""
        return self.record.kappa

    @property
    def diversity(self) -> float:
        """The variance of a variable's votes between members, averaged over those searched."""
        return self.summary.estimates.diversity

    @property
    def strength(self) -> float | None:
        """The mean relative gain in criterion on the null model; None for the lasso ensembles.

        In a linear model it depends on the target's units, as the null criterion does.
        """
        return self.summary.estimates.strength

    @property
    def family(self) -> str:
        """The name of the family, which is never "auto"."""
        return self.record.family

    @property
    def classes(self) -> list[str]:
        """Those of a multinomial or an ordinal target, in the order of `predict`'s columns."""
        return list(self.record.classes)

    @property
    def method(self) -> str:
        """The name of the method: "st2e" for `st2e.rank`, and "calibrated" for `st2e.select`."""
        return self.record.method

    @property
    def version(self) -> str:
        """The version of st2e that made the run."""
        return self.record.version

    @property
    def fingerprint(self) -> str:
        """A hash of the data that were ranked."""
        return self.record.fingerprint

    @property
    def settings(self) -> dict[str, Any]:
        """The keywords that repeat the run, given the data and `seed`."""
        return deepcopy(self.record.keywords)

    @property
    def noise(self) -> dict[str, float]:
        """What was estimated of the noise, such as "cluster_variance": see docs/designs.md."""
        return {} if self.record.noise is None else dict(self.record.noise.parameters)

    @property
    def exposure_predictors(self) -> list[str]:
        """With `exposure`: the variables that are in every model because they predict it."""
        return list(self.record.exposure_predictors or ())

    def table_named(self, name: str) -> Table:
        if name not in self.summary.tables:
            raise InputError(
                f"The method {self.method!r} gives no {name.replace('_', ' ')}. st2e.select does, "
                "and refit() gives the coefficients of any selection."
            )
        return self.summary.tables[name]

    def ranked_columns(self) -> dict[str, Column]:
        """The method's own columns of the table, best first."""
        places = (np.cumsum(self._searched) - 1)[self.order[: self._searched.sum()]].tolist()
        unsearched = [None] * (len(self.order) - len(places))
        return {
            name: replace(column, values=[*(column.values[j] for j in places), *unsearched])
            for name, column in self.summary.columns.items()
        }

    @cached_property
    def _searched(self) -> NDArray[np.bool_]:
        return np.array(self.record.searched, dtype=bool)

    def _spread(self, values: NDArray[T]) -> NDArray[T]:
        """From searched variables to all variables, along the last axis."""
        full = np.zeros((*values.shape[:-1], len(self._searched)), dtype=values.dtype)
        full[..., self._searched] = values
        return _frozen(full)


def _frozen(array: NDArray[T]) -> NDArray[T]:
    array.flags.writeable = False
    return array
