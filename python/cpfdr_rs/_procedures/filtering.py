"""Signs that p-values were cut down to the small ones."""

from __future__ import annotations

import numpy as np

from .._input.families import Batch
from .._types import Bools, Floats

FEWEST_TO_JUDGE = 10
LARGE = 0.9


def lacks_large_pvalues(p: Floats) -> bool:
    """Whether p-values end so early, or so abruptly, that larger ones must have been cut."""
    largest = p.max(initial=0)
    if largest <= 0.1:
        return len(p) >= FEWEST_TO_JUDGE
    beyond_if_flat = np.count_nonzero(p > largest / 2) * (1 - largest) / (largest / 2)
    return bool(largest < LARGE and beyond_if_flat > 50)


def lacking_large_pvalues(families: Batch) -> Bools:
    """The same for each family."""
    has_none = families.count_each(families.values >= LARGE) == 0
    lacking: Bools = has_none & (families.sizes >= FEWEST_TO_JUDGE)
    ends = families.offsets
    for family in np.flatnonzero(lacking):
        lacking[family] = lacks_large_pvalues(families.values[ends[family] : ends[family + 1]])
    return lacking
