"""The gated rule, value by value."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._types import Floats
from ._window import EDGES, cautious, window_among

FLOOR = 2.0**-32
# The atoms of a fair coin lie on the edges of bins, but for this.
ROUNDING = 1e-12
Reach = Callable[[Floats], Floats]


class Value(NamedTuple):
    """It is spread evenly over (``beyond``, ``through``], or lies at that one point."""

    beyond: float
    through: float
    reach: Reach

    def share_up_to(self, t: Floats) -> Floats:
        if self.beyond >= self.through:
            return np.where(t >= self.through, 1.0, 0.0)
        return np.clip((t - self.beyond) / (self.through - self.beyond), 0, 1)


def moved_down(t: Floats) -> Floats:
    """To the edge of its bin, of which an octave has 64."""
    fraction, exponent = np.frexp(t * (1 - 1e-9))
    edges = np.ldexp(np.floor(fraction * 128) / 128, exponent)
    return np.where(edges < FLOOR, 0, edges)


def gated_pvalues(u: Floats, values: list[Value], *, is_cautious: bool) -> Floats:
    """For each row's better claim ``u``, from the ``values`` that enter the window rule."""
    up_to = np.sum([value.share_up_to(EDGES) for value in values], axis=0)
    up_to[0] = 0
    cap, low, high, count = window_among(up_to, up_to, len(values))
    shares = np.array([np.diff(value.share_up_to(np.array([low, high])))[0] for value in values])
    reaches = np.array(
        [
            value.reach(u * (1 + ROUNDING)) if f else 0 * u
            for value, f in zip(values, shares, strict=True)
        ]
    )
    charged, straddling = (
        np.minimum(weights @ reaches, weights.sum() * u)
        for weights in (shares, shares * (1 - shares))
    )
    false_ones = (u + charged + np.sqrt(u) * np.sqrt(straddling)) / (high - low)
    if is_cautious:
        density = (1 + count) / (high - low) / len(values)
        false_ones *= cautious(density, 2 * (1 - up_to[-1] / len(values)), len(values)) / density
    return np.where(u <= cap * (1 + ROUNDING), np.minimum(false_ones / len(u), 1), 1)
