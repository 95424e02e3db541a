"""All that can be asked of a model about new rows."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from st2e._cautions import caution, hushed
from st2e._checks import check_choice
from st2e._data.frame import Floats
from st2e._design.columns import term_spans
from st2e._errors import InputError
from st2e._families import FAMILIES
from st2e._lazy import pl
from st2e._refit import survival
from st2e._refit.contrasts import Contrasts
from st2e._refit.predictor import Predictor
from st2e._refit.references import Levels, releveled, releveled_slopes
from st2e._result.profile import Baseline, Profile

# Intervals rest on at most so many draws, and are worked out for so many rows at a time.
_MOST_DRAWS, _ROWS_AT_ONCE = 2048, 1024


@dataclass(frozen=True)
class Question:
    """The keywords of `Ranking.predict`."""

    scale: str = "response"
    offset: Any = None
    times: Any = None
    strata: Any = None
    unseen: str = "error"
    # That of the intervals, if they are wanted.
    coverage: float | None = None
    # The variables of a smaller model, if one is wanted.
    variables: Collection[str] | None = None


@dataclass(frozen=True)
class Model:
    predictor: Predictor
    profile: Profile | None
    # Gives the posterior draws, on the terms of `predictor`.
    draws: Callable[[], Predictor | None] = lambda: None

    def require_profile(self, purpose: str) -> Profile:
        if self.profile is None:
            raise InputError(
                f"An older st2e made this, and kept too little for {purpose}. Run it again."
            )
        return self.profile

    def baseline(self) -> Baseline:
        if not FAMILIES[self.predictor.family].is_survival:
            raise InputError(
                f"Survival is for a Cox model, and this one is {self.predictor.family}."
            )
        found = self.require_profile("survival").baseline
        if found is None:
            raise InputError(f"No survival curves are kept for over {survival.MOST_STRATA} strata.")
        return found

    def contrasts(self, coverage: float, levels: Levels | None = None) -> Contrasts:
        models = self.draws() or self.predictor
        return Contrasts(models, self.require_profile("curves"), coverage, levels or {})

    def predict(self, data: Any, asked: Question, levels: Levels | None = None) -> Floats:
        """With intervals, a first axis has the estimate and the two limits."""
        scale = check_choice(asked.scale, "scale", ("response", "link", "survival"))
        asked = replace(
            asked, unseen=check_choice(asked.unseen, "unseen", ("error", "missing", "reference"))
        )
        if scale == "survival":
            return self._survival(data, asked)
        if asked.times is not None or asked.strata is not None:
            raise InputError("times and strata go with scale='survival'.")
        predictor = self._against(self.predictor, asked, levels or {})
        encoded = predictor.encoder.encode(data, asked.offset, asked.unseen, bool(asked.coverage))
        estimate = predictor.average(*encoded, scale)
        if asked.coverage is None:
            return estimate
        draws = self._against(self._drawn(), asked, levels or {})
        limits = _in_parts(
            draws, encoded, scale, lambda values, _: np.quantile(values, _tails(asked), axis=0)
        )
        return np.concatenate([estimate[None], limits])

    def _survival(self, data: Any, asked: Question) -> Floats:
        baseline, times = self.baseline(), survival.checked_times(asked.times)
        profile, predictor = self.require_profile("survival"), self._smaller(self.predictor, asked)
        encoded = predictor.encoder.encode(data, asked.offset, asked.unseen, names_gaps=True)
        link = predictor.average(*encoded, "link") - at_means(self.predictor, profile).mean()
        strata = survival.strata_of(baseline, data, asked.strata, len(link), asked.unseen)
        if count := int(np.count_nonzero((strata < 0) & ~np.isnan(link))):
            caution(
                f"Predictions are NaN for {count:,} of {len(link):,} rows, which lack a stratum."
            )
        survival.caution_about_times(baseline, strata, times)
        estimate = survival.survival(baseline, strata, link, times)
        if asked.coverage is None:
            return estimate
        draws = self._drawn()
        centres, slopes = (
            at_means(draws, profile),
            slopes_of(draws, profile.detailed, profile)[..., 0],
        )

        def limits(links: Floats, rows: slice) -> Floats:
            own = strata[rows]
            return survival.survival_limits(
                baseline, own, links - centres, slopes, times, _tails(asked)
            )

        found = _in_parts(self._smaller(draws, asked), encoded, "link", limits)
        return np.concatenate([estimate[None], found])

    def _drawn(self) -> Predictor:
        draws, step = self.draws(), self.predictor
        if draws is None:
            raise InputError(
                "A refit has no valid intervals: they would ignore that the same rows chose its "
                "variables. st2e.select gives intervals that allow for the selection."
            )
        some = slice(None, None, -(-len(draws.slopes) // _MOST_DRAWS))
        # Around the model that predicts, which may have been moved from a robust fit to the mean.
        owns, slopes = (
            own[some] - own[some].mean(axis=0) + wanted.mean(axis=0)
            for own, wanted in ((draws.intercepts, step.intercepts), (draws.slopes, step.slopes))
        )
        return replace(draws, intercepts=owns, slopes=slopes)

    def _against(self, whole: Predictor, asked: Question, levels: Levels) -> Predictor:
        """The model that is asked for, against these reference levels."""
        smaller = self._smaller(whole, asked)
        if smaller.constants is not None and FAMILIES[whole.family].is_survival:
            # With no intercept to take up the change, it must be that of the whole model.
            own, wanted = (
                releveled_slopes(p.encoder, p.by_column(), levels)[1] for p in (smaller, whole)
            )
            smaller = replace(smaller, constants=smaller.constants + own - wanted)
        return releveled(smaller, levels)

    def _smaller(self, predictor: Predictor, asked: Question) -> Predictor:
        if asked.variables is None:
            return predictor
        return projected(predictor, self.require_profile("model='selected'"), asked.variables)


def projected(predictor: Predictor, profile: Profile, variables: Collection[str]) -> Predictor:
    """Each model's linear predictor, as nearly as these variables can give it, by least squares."""
    terms = predictor.encoder.terms
    is_kept = np.array([term.variable in variables for term in terms], dtype=bool)
    encoder = predictor.encoder.restricted_to(is_kept)
    kept, spans = [term.column for term in encoder.terms], term_spans(encoder.terms)
    slopes = slopes_of(predictor, kept, profile)
    owners = [column for column in profile.detailed for _ in profile.means[column]]
    inside = np.array([column in spans for column in owners], dtype=bool)
    cross, units = profile.covariance, profile.units
    fit = np.linalg.lstsq(cross[inside][:, inside], cross[inside][:, ~inside], rcond=1e-10)[0]
    dropped = (slopes_of(predictor, profile.detailed, profile) * units[:, None])[:, ~inside]
    places = [place for column in profile.detailed for place in spans.get(column, ())]
    slopes[:, places] += fit @ dropped / units[inside, None]
    smaller = replace(predictor, encoder=encoder, slopes=slopes.reshape(len(slopes), -1))
    return replace(smaller, constants=at_means(predictor, profile) - at_means(smaller, profile))


def slopes_of(predictor: Predictor, columns: list[str], profile: Profile) -> Floats:
    """Of these terms, by model, column and linear predictor. One that it lacks has zeros."""
    spans, slopes = term_spans(predictor.encoder.terms), predictor.by_column()
    padded = np.concatenate([slopes, np.zeros((len(slopes), 1, slopes.shape[2]))], axis=1)
    places = [
        j for c in columns for j in (spans[c] if c in spans else [-1] * len(profile.means[c]))
    ]
    return np.asarray(padded[:, places])


def at_means(predictor: Predictor, profile: Profile) -> Floats:
    """The slopes' part of each linear predictor at the columns' means, a row for each model."""
    terms = predictor.encoder.terms
    means = [one for t in terms for one in profile.means.get(t.column, [0.0] * len(t.labels))]
    return np.asarray(np.array(means, dtype=np.float64) @ predictor.by_column())


def as_frame(found: Floats, classes: Collection[str], times: Any) -> pl.DataFrame:
    """What `Model.predict` gives with intervals: a row for each row, and each time or class."""
    table = pl.DataFrame(dict(zip(("estimate", "low", "high"), found.reshape(3, -1), strict=True)))
    if found.ndim == 2:
        return table
    name, labels = (
        ("class", list(classes)) if times is None else ("time", survival.checked_times(times))
    )
    keys = {
        "row": np.repeat(np.arange(found.shape[1]), len(labels)),
        name: np.tile(labels, found.shape[1]),
    }
    return pl.DataFrame(keys).hstack(table)


def _tails(asked: Question) -> Floats:
    assert asked.coverage is not None
    return np.array([(1 - asked.coverage) / 2, (1 + asked.coverage) / 2])


def _in_parts(
    draws: Predictor, encoded: Any, scale: str, limits: Callable[[Floats, slice], Floats]
) -> Floats:
    """`limits` gets every draw's predictions for some of the rows."""
    (columns, shift), parts = encoded, []
    for first in range(0, max(len(shift), 1), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        some = replace(columns, rows=np.arange(len(shift))[rows])
        with hushed():
            parts.append(limits(np.array(list(draws.each(some, shift[rows], scale))), rows))
    return np.asarray(np.concatenate(parts, axis=1))
