"""The gated window for counts, one p-value at a time."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._types import Floats
from ._window import EDGES, adjusted_for_dependence, window_among

# Attainable p-values are summed in this many bins to an octave, as in the core.
BINS_PER_OCTAVE = 64
# All p-values below this share the first bin.
FLOOR = 2.0**-32
# The tails of a fair coin lie on the edges of bins, except for a rounding error of this size.
ROUNDING = 1e-12
# P-values this close, relative to their size, differ only by the error of their evaluation.
TIE = 1e-9


class OneSidedPvalue(NamedTuple):
    """It is spread evenly from the tail without the observed atom to the tail with that atom."""

    without_atom: float
    with_atom: float
    # Given t, this returns the greatest p-value up to t that the row could have had.
    attainable: Callable[[Floats], Floats]

    def share_up_to(self, t: Floats) -> Floats:
        if self.without_atom >= self.with_atom:
            return np.where(t >= self.with_atom, 1.0, 0.0)
        return np.clip((t - self.without_atom) / (self.with_atom - self.without_atom), 0, 1)


def lower_bin_edge(t: Floats) -> Floats:
    """The lower edge of the bin that holds each of ``t``."""
    fraction, exponent = np.frexp(t * (1 - TIE))
    edges = np.ldexp(np.floor(fraction * 2 * BINS_PER_OCTAVE) / (2 * BINS_PER_OCTAVE), exponent)
    return np.where(edges < FLOOR, 0, edges)


def gated_pvalues(
    u: Floats, one_sided: list[OneSidedPvalue], *, adjusts_for_dependence: bool
) -> Floats:
    """The adaptive p-values. ``u`` has each row's smaller one-sided p-value, and the window is
    fitted to all the ``one_sided`` p-values, one for each end of each row's interval."""
    n, up_to = len(one_sided), np.sum([p.share_up_to(EDGES) for p in one_sided], axis=0)
    up_to[0] = 0
    cap, low, high, count = window_among(up_to, up_to, n)
    shares = np.array([np.diff(p.share_up_to(np.array([low, high])))[0] for p in one_sided])
    attainable = np.array(
        [
            p.attainable(u * (1 + ROUNDING)) if share else 0 * u
            for p, share in zip(one_sided, shares, strict=True)
        ]
    )
    # The second sum allows for the p-values that lie only partly in the window.
    in_window, straddling = (
        np.minimum(weights @ attainable, weights.sum() * u)
        for weights in (shares, shares * (1 - shares))
    )
    n_false = (u + in_window + np.sqrt(u) * np.sqrt(straddling)) / (high - low)
    if adjusts_for_dependence:
        null_proportion = (1 + count) / (high - low) / n
        n_false *= (
            adjusted_for_dependence(null_proportion, 2 * (1 - up_to[-1] / n), n) / null_proportion
        )
    return np.where(u <= cap * (1 + ROUNDING), np.minimum(n_false / len(u), 1), 1)
