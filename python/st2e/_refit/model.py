"""A fitted model, which holds none of the rows that it was fitted on."""

from __future__ import annotations

import math
import textwrap
from functools import cached_property
from typing import Any

import numpy as np

from st2e._data.frame import Floats
from st2e._design.terms import references
from st2e._families import FAMILIES, INTERCEPT
from st2e._lazy import pl
from st2e._refit.names import coefficient_names
from st2e._refit.predictions import Model, Question
from st2e._refit.predictor import Predictor
from st2e._refit.stored import Fit, decode_fit, encode_fit
from st2e._wording import visible

_MOST_PRINTED = 50
_WIDTH = 88


class Refit:
    """The selected model, with coefficients in the units of the data.

    There are no standard errors or p-values: selection on the same rows would invalidate them.

    Examples
    --------
    >>> model = st2e.rank(st2e.datasets.diabetes_path(), "y", seed=1).refit()
    >>> model.family, model.target, model.n_rows
    ('gaussian', 'y', 442)
    >>> model.coefficients.columns
    ['term', 'variable', 'coefficient']
    """

    # The name in pickles, which must outlive this module's.
    __module__ = "st2e"

    def __init__(self, fit: Fit) -> None:
        self._fit = fit

    def __getstate__(self) -> dict[str, Any]:
        return encode_fit(self._fit)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._fit = decode_fit(state)

    @property
    def family(self) -> str:
        """The name of the family."""
        return self._fit.family

    @property
    def target(self) -> str:
        """What the target is called."""
        return self._fit.target

    @property
    def n_rows(self) -> int:
        """The number of rows that it was fitted on."""
        return self._fit.n_rows

    @property
    def intercept(self) -> float:
        """The intercept: 0 for a Cox or an ordinal model, and NaN if each class has its own."""
        count = FAMILIES[self.family].own_terms(self.classes).count(INTERCEPT)
        return math.nan if count > 1 else self._fit.intercept if count else 0.0

    @property
    def classes(self) -> list[str]:
        """Those of a multinomial or an ordinal target, in the order of `predict`'s columns."""
        return list(self._fit.classes)

    @property
    def parameters(self) -> dict[str, float]:
        """The estimates that are not coefficients: a negative binomial model's "theta", and any
        of `Ranking.noise`.
        """
        return FAMILIES[self.family].parameters(self._fit.own) | self._fit.noise

    @property
    def cautions(self) -> tuple[str, ...]:
        """The warnings about the fit."""
        return self._fit.cautions

    @cached_property
    def coefficients(self) -> pl.DataFrame:
        """`term`, named as R names it, the `variable` that it belongs to, and its `coefficient`.

        That is null if the other columns determine the term. Any intercepts or cut points come
        first. A multinomial model has a row for each term and `class`, but for the reference.
        A model of PLINK's genotypes also gives the `allele` that each variant counts.
        """
        fit = self._fit
        names = coefficient_names(fit.family, fit.classes, fit.encoder)
        values = pl.Series("coefficient", np.concatenate([fit.own, fit.slopes]), nan_to_null=True)
        return names.with_columns(values).drop_nulls("term")

    def predict(
        self,
        data: Any,
        *,
        scale: str = "response",
        offset: Any = None,
        times: Any = None,
        strata: Any = None,
        unseen: str = "error",
    ) -> Floats:
        """Predict for each row of new data, of any kind that `rank` takes.

        A row that lacks a value gets NaN, unless `missing` filled the gaps of the run.

        Parameters
        ----------
        data : path, table or matrix
            A table with the model's columns, or a matrix as wide as the one that was ranked.
        scale : str, default "response"
            "response" is the mean, the probability of the event, the expected count, or the
            hazard relative to a row of zeros and reference levels. "link" is the linear predictor.
            For `classes`, "response" has a column of probabilities for each, and a multinomial
            model's "link" has each one's log odds against the first. "survival" is a Cox model's
            probability of no event by each of `times`.
        offset : str or vector, optional
            A column's name or a vector, for a model fitted with an offset. By default, the column
            that held it then.
        times : float or sequence of float, optional
            For scale="survival", in the units of the target.
        strata : str, sequence of str or vector, optional
            For scale="survival", the new rows' strata. By default, the columns that held them.
        unseen : str, default "error"
            For a level or a stratum that the model was not fitted on: "missing" gives NaN, and
            "reference" takes it as the first.

        Returns
        -------
        ndarray
            A value for each row, or for `classes` a column for each class, or one for each time.

        Examples
        --------
        >>> data = st2e.datasets.load_diabetes()
        >>> st2e.rank(data, "y", seed=1).refit().predict(data.head(2)).round().tolist()
        [211.0, 76.0]
        """
        return model_of(self._fit).predict(data, Question(scale, offset, times, strata, unseen))

    def __repr__(self) -> str:
        family = FAMILIES[self.family]
        ratio, bases = family.ratio, self._fit.profile.bases if self._fit.profile else []
        names = [name for name in ("term", "class", "allele") if name in self.coefficients.columns]
        rows = [(*names, "coefficient", ratio or "")]
        for row in self.coefficients.head(_MOST_PRINTED).iter_rows(named=True):
            value, shown = row["coefficient"], ("aliased", "")
            if value is not None:
                with np.errstate(over="ignore", under="ignore"):
                    effect = f"{np.exp(value):.4g}" if ratio and row["variable"] is not None else ""
                effect *= row["term"] not in bases
                shown = f"{value:.5g}", effect
            rows.append((*(visible(row[name] or "") for name in names), *shown))
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        form = "  ".join(f"{{:{'<' if k < len(names) else '>'}{w}}}" for k, w in enumerate(widths))
        lines = [f"{family.title} model of {visible(self.target)}, on {self.n_rows:,} rows", ""]
        lines += [form.format(*row).rstrip() for row in rows]
        if (rest := self.coefficients.height - _MOST_PRINTED) > 0:
            lines.append(f"and {rest:,} more in .coefficients")
        lines.append("")
        lines += [f"{name} = {value:.5g}" for name, value in self.parameters.items()]
        if note := family.how_to_read(self.classes):
            lines.append(visible(note))
        if note := references(self._fit.encoder.terms[:_MOST_PRINTED]):
            lines.append(visible(note))
        lines.append("Selection on the same rows tends to make these effects look too large.")
        lines += [textwrap.fill(f"Caution: {message}", _WIDTH) for message in self.cautions]
        return "\n".join(lines)


def model_of(fit: Fit) -> Model:
    own, slopes = fit.own[None], np.nan_to_num(fit.slopes)[None]
    return Model(
        Predictor(fit.family, fit.encoder, own, slopes, fit.classes, fit.link_variance), fit.profile
    )
