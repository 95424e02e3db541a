"""Coefficients averaged over the drawn models: effects with intervals, and predictions."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from itertools import compress

import numpy as np

from st2e._cautions import listed
from st2e._data.frame import Floats, Integers, Mask
from st2e._design.columns import term_widths
from st2e._design.curves import with_curves
from st2e._design.design import Design
from st2e._design.encoder import Encoder
from st2e._design.terms import Curve, references
from st2e._engine import Engine
from st2e._families import FAMILIES
from st2e._methods.calibrated.correction import corrected
from st2e._methods.calibrated.totals import ChainTotals
from st2e._refit.contrasts import estimate_columns
from st2e._refit.predictor import Predictor
from st2e._refit.profile import DETAILED_VARIABLES, frailty_of, take_profile
from st2e._refit.references import Levels, releveled_encoder, releveled_slopes
from st2e._result.noise import Noise
from st2e._result.profile import Profile
from st2e._result.record import Record, coverage_of
from st2e._result.result import Result
from st2e._result.summary import Column, Table

# A prediction on a curved scale averages this many of the draws.
_PREDICTING_DRAWS = 256
# Only the prior bounds an effect whose draws have this standard deviation over its column's range.
_UNBOUNDED = 4.0


def effects_table(result: Result[ChainTotals], coverage: float, levels: Levels) -> Table:
    """For the selected variables, best first, and then the included ones."""
    record, totals = result.record, corrected(result.record, result.tally)
    owners = column_owners(record)
    place = np.argsort(result.order)[np.flatnonzero(record.searched)]
    terms = releveled_encoder(_encoder(record), levels).terms
    widths, is_shown = term_widths(terms), shown_terms(result)
    # Only an interaction that is shown moves its main effects to where the others are zero.
    shown = _encoder(record).restricted_to(is_shown)
    wanted = np.flatnonzero(np.repeat(is_shown, widths))
    places = _places(record, wanted)
    order = np.argsort(np.append(place, len(result.order))[owners[wanted]], kind="stable")
    drawn = releveled_slopes(shown, _as_written(shown, totals, places), levels)[0][:, order]
    # A spline's own coefficients mean nothing to a reader.
    bases = set(record.profile.bases if record.profile else ())
    is_basis = [isinstance(term, Curve) or term.column in bases for term in terms]
    is_plain = ~np.repeat(is_basis, widths)[wanted[order]]
    drawn, places = drawn[:, is_plain], places[is_plain]
    drawn, wanted = (
        drawn.reshape(len(drawn), -1),
        np.repeat(wanted[order][is_plain], places.shape[1]),
    )
    ever_drawn = np.flatnonzero(totals.counts(len(place)))
    # A column that the others determine is never drawn, although its variable is.
    aliased = ~drawn.any(axis=0) & np.isin(owners[wanted], [-1, *ever_drawn])

    term_of = np.repeat(np.arange(len(terms)), widths)
    within = wanted - np.searchsorted(term_of, term_of[wanted])
    named = [(terms[t], k) for t, k in zip(term_of[wanted].tolist(), within.tolist(), strict=True)]
    ranges = record.findings.get("separating_ranges", {})
    spread = drawn.std(axis=0) * [ranges.get(term.column, 0.0) for term, _ in named]
    unbounded = spread > _UNBOUNDED
    absent = aliased | unbounded
    columns = {
        "term": Column("character", [term.labels[k] for term, k in named]),
        "variable": Column("character", [term.variable for term, _ in named]),
    }
    if shown.alleles:
        columns["allele"] = Column("character", [shown.counted_allele(term) for term, _ in named])
    family = FAMILIES[record.family]
    if (classes := family.predictors(record.classes)) != [None]:
        columns["class"] = Column("character", [*classes] * len(places))
    columns |= estimate_columns(drawn, coverage, family.ratio, absent)
    note = "Averaged over models. In a model that lacks a variable, its effect counts as 0."
    note += f" {record.summarised.units}" if record.summarised else ""
    hidden = [isinstance(term, Curve) for term in compress(terms, is_shown & is_basis)]
    note += " A variable that may bend is shown as its best straight line." * any(hidden)
    note += " A spline is shown as its curve." * (not all(hidden))
    if lost := [term.labels[k] for term, k in compress(named, unbounded)]:
        note += (
            " Not estimable, for separation such as a level without events: "
            f"{listed(dict.fromkeys(lost))}."
        )
    against = references(releveled_encoder(shown, levels).terms)
    note = " ".join(filter(None, [note, family.how_to_read(record.classes), against]))
    title = f"Effects, with {100 * coverage:g}% credible intervals"
    return Table(title, columns, note, ratio=family.ratio)


def separating_ranges(engine: Engine) -> dict[str, float]:
    """If the included terms separate the outcomes, the range of each one's columns."""
    design = engine.design
    if design.family.is_least_squares or not engine.facts["null_is_degenerate"]:
        return {}
    terms, forced = design.encoder.terms, np.arange(design.columns.forced)
    owners = np.repeat(np.arange(len(terms)), term_widths(terms))[forced].tolist()
    ranges = np.ptp(design.columns.matrix(forced), axis=1).tolist()
    return {terms[t].column: width for t, width in zip(owners, ranges, strict=True)}


def shown_terms(result: Result[ChainTotals]) -> Mask:
    """Those of the selected and the included variables."""
    stops = np.cumsum(term_widths(_encoder(result.record).terms))
    owners = column_owners(result.record)[stops - 1]
    return np.asarray((owners < 0) | result.cut.support[owners])


def strengths(record: Record, totals: ChainTotals) -> Floats:
    """Wald's statistic less BIC's penalty, from the draws, for the variables in most of them."""
    owners, strength = column_owners(record), np.zeros(sum(record.searched))
    counts = totals.counts(len(strength))
    wanted = np.flatnonzero((owners >= 0) & (2 * counts[owners] > len(totals.model_sizes)))
    places = _places(record, wanted)
    drawn, owner = totals.coefficients(places.ravel()), np.repeat(owners[wanted], places.shape[1])
    drawn /= np.abs(drawn).max(axis=0, initial=np.finfo(np.float64).tiny)
    means = drawn.mean(axis=0)
    drawn -= means
    for variable in dict.fromkeys(owner.tolist()):
        mean, own = means[owner == variable], drawn[:, owner == variable]
        solution, rank = _solved(own.T @ own, mean)
        strength[variable] = len(own) * (mean @ solution) - rank * np.log(record.rows)
    return strength


def rubins_widths(result: Result[ChainTotals]) -> dict[str, float]:
    """For each variable that is shown: the width of Rubin's interval over that of the draws.

    Pooled draws lack his factor of 1 + 1 / m on the variance between m imputations, and his t.
    """
    from scipy.special import ndtri, stdtrit

    record, totals = result.record, result.tally
    assert totals.by_imputation is not None
    chains = np.concatenate([np.full(len(one.sizes), one.chain) for one in totals.draws])
    which = np.unique(chains % len(totals.by_imputation), return_inverse=True)[1]
    if (count := int(which.max()) + 1) < 2:
        return {}
    terms = _encoder(record).terms
    term_of = np.repeat(np.arange(len(terms)), term_widths(terms))
    wanted = np.flatnonzero(shown_terms(result)[term_of])
    places = _places(record, wanted)
    drawn = totals.coefficients(places.ravel())
    drawn /= np.abs(drawn).max(axis=0, initial=np.finfo(np.float64).tiny)
    means = np.array([drawn[which == one].mean(axis=0) for one in range(count)])
    within = (drawn - means[which]).var(axis=0) + 1e-30
    increase = np.maximum((1 + 1 / count) * means.var(axis=0, ddof=1) / within, 1e-6)
    tail = (1 + coverage_of(record)) / 2
    ratios = stdtrit((count - 1) * (1 + 1 / increase) ** 2, tail) / ndtri(tail)
    ratios *= np.sqrt(within * (1 + increase) / (drawn.var(axis=0) + 1e-30))
    found: dict[str, float] = {}
    for term, ratio in zip(term_of[wanted].tolist(), ratios.reshape(places.shape), strict=True):
        found[terms[term].variable] = max(found.get(terms[term].variable, 0), float(ratio.max()))
    return found


def model_average(
    record: Record, totals: ChainTotals, every_draw: bool = False, shown: Mask | None = None
) -> Predictor:
    """It asks new data only for the terms that some draw has.

    With `shown`, only the interactions among those terms move their main effects.
    """
    encoder, family, totals = _encoder(record), FAMILIES[record.family], corrected(record, totals)
    term_of = np.repeat(np.arange(len(encoder.terms)), term_widths(encoder.terms))
    places, own = _places(record, np.arange(len(term_of))), len(family.own_terms(record.classes))
    ever_drawn = np.isin(places[:, 0], totals.drawn_columns())
    used = encoder.with_margins(np.isin(np.arange(len(encoder.terms)), term_of[ever_drawn]))
    if shown is not None:
        encoder = replace(encoder, overlaps=encoder.restricted_to(shown).overlaps)
    encoder = encoder.restricted_to(used)
    slopes = _as_written(encoder, totals, places[used[term_of]])
    drawn = np.hstack([totals.coefficients(np.arange(own)), slopes.reshape(len(slopes), -1)])
    models = drawn if every_draw else drawn.mean(axis=0)[None]
    # Without an intercept the response is relative to a row of zeros, which may lie far from the
    # data. The mean of such ratios would be that of a few extreme draws.
    if not (every_draw or family.is_survival or family.is_least_squares):
        some = drawn[:: max(len(drawn) // _PREDICTING_DRAWS, 1)]
        models = models + (some - some.mean(axis=0))
    noise = record.noise or Noise(False, [], [])
    if not every_draw and (stretch := noise.correction.stretch):
        models = (1 + stretch) * models
        models[:, 0] -= stretch * noise.correction.centre
    owns, slopes = models[:, :own], models[:, own:]
    return Predictor(record.family, encoder, owns, slopes, record.classes, noise.link_variance)


def profile(record: Record, totals: ChainTotals, design: Design) -> Profile:
    """Of the variables that some draw has, and of all if they are few."""
    names, terms = design.searched_names, _encoder(record).terms
    counts = totals.counts(len(names))
    order = np.argsort(-counts, kind="stable")[: max(np.count_nonzero(counts), DETAILED_VARIABLES)]
    places = set(order.tolist())
    for place in range(len(names) - 1, -1, -1) if record.parents else ():
        places.update(
            design.columns.parents[place] if place in places and design.columns.parents else ()
        )
    best = [names[j] for j in dict.fromkeys([*order.tolist(), *sorted(places)])]
    owners, model = column_owners(record), design.restricted_to(best)
    held = {*best, *design.included}
    if bent := {term.of for term in terms if isinstance(term, Curve) and term.of in held}:
        model = model.with_columns(partial(with_curves, names=bent))
    columns = _places(record, np.flatnonzero(np.isin(owners, [-1, *places])))[:, 0]
    slopes = np.zeros(len(columns))
    if design.family.is_survival:
        slopes = corrected(record, totals).coefficients(columns).mean(axis=0)
    return take_profile(
        model, best, slopes, frailty_of(design, record.noise.parameters if record.noise else {})
    )


def column_owners(record: Record) -> Integers:
    """For each column of the design: its searched variable, or -1 if it is included."""
    place = {name: j for j, name in enumerate(compress(record.variables, record.searched))}
    terms = _encoder(record).terms
    return np.repeat([place.get(term.variable, -1) for term in terms], term_widths(terms))


def _solved(squares: Floats, mean: Floats) -> tuple[Floats, int]:
    """With the matrix's rank. Most variables have one column, and need no decomposition."""
    if len(mean) == 1 and squares[0, 0] > 0:
        return mean / squares[0], 1
    solution, _, rank, _ = np.linalg.lstsq(squares, mean, rcond=1e-12)
    return np.asarray(solution, dtype=np.float64), int(rank)


def _places(record: Record, columns: Integers) -> Integers:
    """Where the draws hold these columns' coefficients: a row of one for each linear predictor."""
    family = FAMILIES[record.family]
    own, count = len(family.own_terms(record.classes)), len(family.predictors(record.classes))
    return own + count * columns[:, None] + np.arange(count)


def _as_written(encoder: Encoder, totals: ChainTotals, places: Integers) -> Floats:
    """The slopes of the encoder's columns, by draw, column and linear predictor."""
    drawn = totals.coefficients(places.ravel())
    by_column = drawn.reshape(len(drawn), *places.shape).swapaxes(0, 1)
    return encoder.as_written(by_column).swapaxes(0, 1)


def _encoder(record: Record) -> Encoder:
    assert record.encoder is not None
    return record.encoder
