"""Ranks and averages fits."""

from collections.abc import Collection, Mapping

from resight.notices import announce
from resight.results.comparison import Comparison
from resight.results.fit import Fit


def compare(fits: Mapping[str, Fit], evidence: Mapping[str, Collection[str]] | None = None) -> Comparison:
    """Rank and average fits of the same encounters.

    Args:
        fits: By name.
        evidence: For each effect, the models that have it. Each gets an evidence ratio.
    """
    result = Comparison(fits, evidence)
    announce(result.notices)
    return result
