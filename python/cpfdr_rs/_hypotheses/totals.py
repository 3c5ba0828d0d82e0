"""Finds the rows of a table of counts that are the totals of its other rows."""

from __future__ import annotations

import numpy as np

from .._types import Bools, Floats, Indices

# Among fewer rows than this, one could well be the sum of the others by chance.
FEWEST_WITH_TOTAL = 4
# A total of exposures may differ from their sum by this share, because each was rounded.
TOLERANCE = 1e-3


def find_totals(counts: Floats, sizes: Floats, group_of_row: Indices | None) -> Bools:
    """Marks the total of each group, and the total of the whole table."""
    if group_of_row is None:
        return _find_in_whole(counts, sizes)
    is_total = _find_in_groups(counts, sizes, group_of_row + 1)
    is_total[~is_total] = _find_in_whole(counts[~is_total], sizes[~is_total])
    return is_total


def _find_in_whole(counts: Floats, sizes: Floats) -> Bools:
    # This quick look settles nearly every table. If a size is missing, it settles nothing.
    if 2 * sizes.max(initial=0) < (1 - TOLERANCE) * sizes.sum():
        return np.zeros(len(counts), dtype=bool)
    return _find_in_groups(counts, sizes, np.zeros(len(counts), dtype=np.intp))


def _find_in_groups(counts: Floats, sizes: Floats, groups: Indices) -> Bools:
    """A total equals the sum of the other rows, or is at least that if one of them is missing, as
    a suppressed count is."""
    is_total: Bools = (np.bincount(groups) >= FEWEST_WITH_TOTAL)[groups]
    for values, tolerance in ((sizes, TOLERANCE), (counts, 0)):
        if is_total.any():
            is_missing = np.isnan(values)
            half_sums = np.bincount(groups, np.where(is_missing, 0, values)) / 2
            most = np.where(np.bincount(groups, is_missing), np.inf, (1 + tolerance) * half_sums)
            is_total &= (values >= ((1 - tolerance) * half_sums)[groups]) & (values <= most[groups])
    return is_total & (sizes > 0)
