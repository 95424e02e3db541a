"""Credible sets: correlated variables of which the data cannot tell which is the signal."""

from __future__ import annotations

import weakref
from functools import cache
from typing import NamedTuple

import numpy as np

from st2e._data.frame import Floats, Integers, Mask
from st2e._methods.calibrated.totals import ChainTotals

# A set stands for one signal. Many variables that merely might each be one also hold some.
_MOST_EXPECTED = 1.5
# Hundreds of proxies can exceed that. Then this share of the draws must have exactly one of them,
# and so many times fewer must have none.
_SINGLE, _FAR_FEWER = 0.03, 20
# A leader that is less probable than this is not tried among variables that have failed before.
_OWN_TRY = 0.02


class CredibleSet(NamedTuple):
    # Among the searched variables, the most probable first.
    members: list[int]
    # That at least one is a signal.
    probability: float


_last: list[tuple[weakref.ref[ChainTotals], object, list[CredibleSet]]] = []


class _Cliques(NamedTuple):
    """Those that the chains listed, with an entry for each member of each."""

    clique: Integers
    member: Integers
    may_lead: Mask

    @classmethod
    def of(cls, totals: ChainTotals, variables: int) -> _Cliques:
        pairs = np.concatenate([draws.neighbours for draws in totals.draws], dtype=np.int64)
        counts = [len(draws.neighbours) for draws in totals.draws]
        chains = np.repeat(np.arange(len(counts)), counts)
        keys, clique = np.unique(chains * variables + pairs[:, 0], return_inverse=True)
        # Version 0.2 listed all of a leader's neighbours, and not the leader itself.
        is_clique = np.zeros(len(keys), dtype=bool)
        is_clique[clique[pairs[:, 0] == pairs[:, 1]]] = True
        older = np.flatnonzero(~is_clique)
        return cls(
            np.append(clique, older),
            np.append(pairs[:, 1], keys[older] % variables),
            np.append(is_clique[clique], np.ones(len(older), dtype=bool)),
        )


def credible_sets(
    totals: ChainTotals, probability: Floats, order: Integers, coverage: float
) -> list[CredibleSet]:
    """Disjoint sets, grown from each leader in `order` within its most probable clique."""
    # A summary asks for the same sets several times.
    key = (probability.tobytes(), order.tobytes(), coverage)
    for known, known_key, found in _last[:]:
        if known() is totals and known_key == key:
            return found
    found = _sets(totals, probability, order, coverage)
    _last[:] = [(weakref.ref(totals), key, found)]
    return found


def _sets(
    totals: ChainTotals, probability: Floats, order: Integers, coverage: float
) -> list[CredibleSet]:
    place, (clique, member, may_lead) = np.argsort(order), _Cliques.of(totals, len(order))
    is_enough = (np.bincount(clique, probability[member]) >= coverage)[clique]
    clique, member, may_lead = clique[is_enough], member[is_enough], may_lead[is_enough]
    could_lead, free = probability >= coverage, np.ones(len(order), dtype=bool)
    could_lead[member[may_lead]] = True
    listed, found = np.unique(member), []
    in_draws = cache(lambda: totals.choices(listed))

    def choices(variables: Integers) -> Mask:
        return in_draws()[:, np.searchsorted(listed, variables)]

    for leader in order[could_lead[order]].tolist():
        if not (free[leader] and could_lead[leader]):
            continue
        members, held = [leader], float(probability[leader])
        if held < coverage:
            is_open = free[member] & (place[member] >= place[leader])
            mass = np.bincount(clique, probability[member] * is_open)
            own = clique[may_lead & (member == leader)]
            best = own[mass[own].argmax()]
            others = member[(clique == best) & is_open & (member != leader)]
            could_lead[others[probability[others] < _OWN_TRY]] = False
            if mass[best] < coverage:
                continue
            others = others[np.argsort(place[others])]
            chosen = choices(np.append(leader, others))
            members, held = _grown(chosen, probability, leader, others, coverage)
            if len(members) >= 4 and probability[members].sum() > _MOST_EXPECTED:
                held *= _is_one_signal(chosen)
        if held >= coverage:
            free[members] = False
            found.append(CredibleSet(sorted(members, key=place.__getitem__), held))
    return found


def _is_one_signal(chosen: Mask) -> bool:
    """Whether one member is needed and is enough, though many draws have a few more by chance."""
    counts = chosen.sum(axis=1)
    none, single = np.bincount(counts, minlength=2)[:2].tolist()
    return bool(single > max(_SINGLE * len(counts), _FAR_FEWER * none))


def _grown(
    chosen: Mask, probability: Floats, leader: int, others: Integers, coverage: float
) -> tuple[list[int], float]:
    """Add whichever variable is likeliest to be a signal while no member is.

    That is its probability, times the share of its draws that have no member. Counting draws alone
    would favour, among many proxies, those that were drawn often by chance. `chosen` has a row
    for each draw, and a column for the leader and for each of the others.
    """
    own = probability[others]
    counts, lacking = chosen[:, 1:].sum(axis=0), chosen[~chosen[:, 0], 1:]
    is_lacking, alone = np.ones(len(lacking), dtype=bool), lacking.sum(axis=0)
    is_out, held = np.ones(len(others), dtype=bool), float(probability[leader])
    # Copies have the very same probability, and join together.
    joining = own == held
    while True:
        covered = is_lacking & lacking[:, joining].any(axis=1)
        is_lacking &= ~covered
        is_out &= ~joining
        alone -= lacking[covered].sum(axis=0)
        if covered.any():
            # The leader's own probability is known better than the draws tell it.
            held = float(1 - (1 - probability[leader]) * is_lacking.mean())
        if held >= coverage or not alone.any():
            return [leader, *others[~is_out].tolist()], held
        gains = np.where(is_out, own * (alone + 1) / (counts + 1), -1)
        joining = is_out & (own == own[gains.argmax()])
