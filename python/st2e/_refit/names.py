"""What each estimate that the core reports is called."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle

from st2e._design.encoder import Encoder
from st2e._families import FAMILIES
from st2e._lazy import pl


def coefficient_names(family: str, classes: Sequence[str], encoder: Encoder) -> pl.DataFrame:
    """A row for each estimate: its `term`, its `variable`, and its `class` if it has one.

    The family's own estimates have no variable, and no term either if they are no coefficients.
    """
    predictors = FAMILIES[family].predictors(classes)
    rows: list[tuple[str | None, str | None, str | None]] = [
        (term, None, label)
        for term, label in zip(FAMILIES[family].own_terms(classes), cycle(predictors))
    ]
    rows += [
        (name, term.variable, label)
        for term in encoder.terms
        for name in term.labels
        for label in predictors
    ]
    names = pl.DataFrame(
        rows, dict.fromkeys(("term", "variable", "class"), pl.String), orient="row"
    )
    if encoder.alleles:
        alleles = {label: encoder.counted_allele(t) for t in encoder.terms for label in t.labels}
        names = names.with_columns(
            allele=pl.Series([alleles.get(r[0] or "") for r in rows], dtype=pl.String)
        )
    return names.drop("class") if predictors == [None] else names
