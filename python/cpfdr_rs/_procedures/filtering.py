"""Signs that results were cut down to the significant or large ones. NaN is no result."""

from __future__ import annotations

import numpy as np

from .. import _core
from .._input.families import Batch
from .._types import Bools, Floats

FEWEST_TO_JUDGE = 10
LARGE = 0.9
# A family with a smaller share of true nulls than this looks filtered.
FEW_NULLS = 0.05
# One large p-value settles the matter, and is usually among so many.
FIRST_LOOK = 1000


def lacks_large_pvalues(p: Floats, fewest: int = FEWEST_TO_JUDGE) -> bool:
    """Whether p-values end so early, or so abruptly, that larger ones must have been cut."""
    if (p[:FIRST_LOOK] >= LARGE).any():
        return False
    largest, count = np.fmax.reduce(p, initial=0), np.count_nonzero(p >= 0)
    if largest <= 0.1:
        return bool(count >= fewest)
    beyond_if_flat = np.count_nonzero(p > largest / 2) * (1 - largest) / (largest / 2)
    beyond_if_few_are_null = FEW_NULLS * count * (1 - largest)
    return bool(largest < LARGE and (beyond_if_flat > 50 or beyond_if_few_are_null > 5))


def lacks_small_estimates(estimate: Floats, se: Floats, fewest: int = FEWEST_TO_JUDGE) -> bool:
    """Whether those near 0 are missing, beside their standard errors or outright."""
    if _has_gap(estimate):
        return True
    has_large = (_against_zero(estimate[:FIRST_LOOK], se[:FIRST_LOOK]) >= LARGE).any()
    return not has_large and lacks_large_pvalues(_against_zero(estimate, se), fewest)


def _against_zero(estimate: Floats, se: Floats) -> Floats:
    tails = -np.abs(estimate / se)
    tails = tails[~np.isnan(tails)]
    _core.normal_cdf_in_place(tails)
    return 2 * tails


def _has_gap(estimate: Floats) -> bool:
    """Whether the estimates are densest at the very edge of a gap around 0."""
    sizes = np.abs(estimate)
    edge = np.fmin.reduce(sizes, initial=np.inf)
    first, second = (np.count_nonzero(sizes < edge * reach) for reach in (1.25, 1.5))
    return bool(first >= max(15, 0.8 * (second - first)))


def lacking_large_pvalues(families: Batch) -> Bools:
    """The same for each family."""
    has_none = families.count_each(families.values >= LARGE) == 0
    lacking: Bools = has_none & (families.sizes >= FEWEST_TO_JUDGE)
    ends = families.offsets
    for family in np.flatnonzero(lacking):
        lacking[family] = lacks_large_pvalues(families.values[ends[family] : ends[family + 1]])
    return lacking
