"""What a run on summary statistics says of its inputs."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from st2e._cautions import listed
from st2e._summary.mismatch import Fit
from st2e._summary.statistics import Statistics
from st2e._wording import counted

# Why a variant is left out, by its status in the report.
_LEFT_OUT = {
    "no statistic": "without a z-score",
    "unmatched": "unmatched in the panel",
    "other alleles": "with other alleles in the panel",
    "constant in the panel": "constant in the panel",
    "strand unknown": "strand-ambiguous (A/T or C/G) where the strands differ",
    "repeated": "matched to the same variant of the panel as another",
}
_ALIGNED = {
    "flipped": "flipped, as the panel counts the other allele",
    "other strand": "on the other strand",
    "strand-ambiguous": "strand-ambiguous, and aligned by name or frequency",
}
_REMEDIES = {
    "sign reversed": "Taken to count the other allele than the panel does",
    "left out": "Left out",
    "kept": "Kept, since a real signal could do the same",
}
# A variant with under this share of the most people is not on the same footing as the others.
_FEWER_PEOPLE = 0.8
# That of genome-wide significance.
_SIGNIFICANT = 5.45


def shown(statistics: Statistics, fit: Fit, people: int | None, has_panel: bool) -> dict[str, str]:
    study = (
        "its size was not given, and is taken as large" if people is None else f"{people:,} people"
    )
    found = {"study": study + (f", from {statistics.program}" if statistics.program else "")}
    if fit.panel_size is None:
        found["correlations"] = "taken as the study's own; for a panel's, give panel_size"
    else:
        found["correlations"] = (
            f"from a panel of {fit.panel_size:,} other people. To allow for that, the variance of "
            f"z is multiplied by {fit.inflation:.2f}, the ridge is {fit.scores.ridge:.2g}, and no "
            f"two signals are correlated above {fit.scores.closest:g}"
        )
    if has_panel:
        parts = [f"{statistics.frame.height:,} matched", *_listing(statistics, _ALIGNED, 3)]
        found["alleles"] = "; ".join(parts)
    elif statistics.has("allele"):
        found["alleles"] = "the matrix is taken to count the same ones as the statistics"
    return found


def cautions(used: Statistics, fit: Fit, panel_size: int | None) -> Iterator[str]:
    if parts := list(_listing(used, _LEFT_OUT, 5)):
        whole = used.as_given()
        lost = {name for status in _LEFT_OUT for name in used.report.get(status, ())}
        sizes = zip(whole.names, np.abs(np.nan_to_num(whole.numbers("z"))), strict=True)
        size, name = max(((size, name) for name, size in sizes if name in lost), default=(0, ""))
        strongest = f" The strongest, {name!r}, has |z| = {size:.1f}." * bool(size > _SIGNIFICANT)
        yield (
            f"Some variants are left out: {'; '.join(parts)}. If one of them is a signal, a "
            f"credible set will hold its neighbours instead.{strongest}"
        )
    if fit.contradictions:
        yield _contradictions(used, fit)
    if fit.panel_size is not None and panel_size is None:
        yield (
            "The correlations do not fit the z-scores as the study's own would, so they are taken "
            f"to come from a reference panel of {fit.panel_size:,} other people. Give its true "
            "size as panel_size. If they are the study's own, check n, and that every variant was "
            "tested in the same people and with the same covariates."
        )
    if fit.is_indefinite:
        yield (
            "ld is not positive semidefinite, so no people could have just these correlations. The "
            "run adds to the ridge for that. Coarse rounding, missing genotypes and correlations "
            "that were set to zero all cause it. A panel's .bed file avoids it."
        )
    if fit.is_unfit:
        yield (
            "The panel does not fit the statistics: z-scores differ from what their neighbours "
            f"predict by about {fit.error_variance**0.5:.2g}, which is more than its size "
            "explains. The run allows for that, but a credible set may still miss its signal, and "
            "any but the strongest may be false. Check the ancestry, the alleles and the genome "
            "build. Meta-analysis and poor imputation do this too."
        )
    people = np.nan_to_num(used.numbers("n"), nan=np.inf)
    most = people[np.isfinite(people)].max(initial=0)
    if (few := np.flatnonzero(people < _FEWER_PEOPLE * most)).size:
        names = used.names
        yield (
            f"The variants were not all tested in the same people: {len(few):,} have under "
            f"{_FEWER_PEOPLE:.0%} of the largest sample size, {most:,.0f} "
            f"({listed((names[j] for j in few), 5)}). Their z-scores are smaller for that alone, "
            "so a signal among them may lose to a neighbour."
        )


def _listing(statistics: Statistics, statuses: dict[str, str], most: int) -> Iterator[str]:
    for status, described in statuses.items():
        if names := statistics.report.get(status):
            yield f"{len(names):,} {described} ({listed(names, most)})"


def _contradictions(statistics: Statistics, fit: Fit) -> str:
    names, z, sentences = statistics.names, statistics.numbers("z"), []
    for remedy, described in _REMEDIES.items():
        if some := [one for one in fit.contradictions if one.remedy == remedy]:
            each = (
                f"{names[one.variant]!r} (z = {z[one.variant]:.1f}, expected {one.expected:.1f})"
                for one in some[:10]
            )
            rest = f" and {len(some) - 10} more" * (len(some) > 10)
            sentences.append(f"{described}: {', '.join(each)}{rest}.")
    return (
        f"The neighbours contradict the z-score of {counted(len(fit.contradictions), 'variant')}. "
        f"{' '.join(sentences)} Look for a flipped allele, a wrong strand or poor genotyping."
    )
