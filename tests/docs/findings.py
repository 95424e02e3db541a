"""What the prose of each worked analysis claims, given the names that its page defined.

Rewriting a page changes its printed blocks but not its prose, so these fail when that needs a look.
"""

import math


def probabilities(result):
    return dict(zip(result.variables, result.importance, strict=True))


def sure(result):
    return {name for name, value in probabilities(result).items() if value > 0.95}


def effects(result):
    return {row["term"]: row for row in result.effects.iter_rows(named=True)}


def includes_zero(effect):
    return effect["low"] <= 0 <= effect["high"]


def linear(page):
    four = {"bmi", "map", "ltg", "sex"}
    assert sure(page.result) == four
    for name, effect in effects(page.result).items():
        assert includes_zero(effect) == (name not in four)
    assert set(page.grouped.selected) == sure(page.grouped) == {*four, "cholesterol"}
    assert set(page.sceptical.selected) == {*four, "cholesterol"}
    for name in ("age", "glu"):
        assert probabilities(page.grouped)[name] > 0.2 > probabilities(page.sceptical)[name]


def logistic(page):
    found = effects(page.result)
    assert set(page.result.variables) - sure(page.result) == {"Age", "Time"}
    assert 5.4 < math.exp(found["Recordsyes"]["estimate"]) < 6
    assert includes_zero(found["Maritalwidow"])
    assert found["Price"]["high"] < 0 < found["Income(missing)"]["low"]
    assert not any("separation" in caution for caution in page.result.cautions)


def cox(page):
    probability, found = probabilities(page.result), effects(page.result)
    assert sure(page.result) == {"log1p(nodes)", "factor(extent)"}
    assert all(0.3 < probability[name] < 0.9 for name in ("age", "adhere", "surg"))
    assert max(probability["sex"], probability["perfor"]) < 0.5
    assert 1.55 < 2 ** found["log1p(nodes)"]["estimate"] < 1.7
    combined, alone = (found[f'relevel(rx, "Obs"){arm}'] for arm in ("Lev+5FU", "Lev"))
    assert 0.65 < math.exp(combined["estimate"]) < 0.75
    assert includes_zero(alone) and not includes_zero(combined)


def genomic(page):
    surest = set(page.result.selected[:2])
    assert surest == {"KIF2C", "TACC3"} and surest & set(page.bounded.selected) == {"KIF2C"}
    assert any("robust model is used" in caution for caution in page.result.cautions)
    assert page.result.importance[~page.result.support].sum() > 2 * len(page.result.selected)
    assert page.control.selected == page.melanoma.selected == []
    assert any("cannot tell which" in caution for caution in page.melanoma.cautions)


def dask(page):
    assert page.trial.uncertainty["rank_uncertain"].head(3).any()
    assert not page.result.uncertainty["selection_uncertain"].any()
    assert page.result.selected == ["tau", "VEGF", "Cystatin_C"]
    assert any("Separation" in caution for caution in page.result.cautions)
