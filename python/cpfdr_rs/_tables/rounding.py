"""How far the numbers in a table may lie from those that its tool computed."""

from __future__ import annotations

import numpy as np

from .._types import Floats

# Tables are seldom kept to more digits than these, and single precision has no more.
MOST_DIGITS = 7
MOST_DECIMALS = 12
# P-values come with fixed decimals, and with an exponent once they are smaller than this.
LEAST_FIXED = 1e-3

Limits = tuple[Floats, Floats]


class Rounding:
    """That of a column, as some of its values show it."""

    def __init__(self, values: Floats) -> None:
        sizes = np.abs(values)
        seen = sizes[(sizes > 1e-290) & (sizes < 1e290)]
        self._digits = _digits(seen)
        self._of_all, self._of_large = _half_decimal(seen), _half_decimal(seen[seen >= LEAST_FIXED])

    def limits(self, values: Floats) -> Limits:
        """The least and greatest size that each could have had."""
        sizes = np.abs(values)
        unit = 10.0 ** (np.floor(np.log10(np.clip(sizes, 1e-300, 1e300))) - self._digits + 1)
        error = np.maximum(unit / 2, max(self._of_all, 1e-300))
        error = np.maximum(error, self._of_large * (sizes >= LEAST_FIXED))
        return np.maximum(sizes - error, 0), sizes + error


def limits(values: Floats) -> Limits:
    return Rounding(values).limits(values)


def _digits(sizes: Floats) -> int:
    leading = sizes / 10.0 ** np.floor(np.log10(sizes))
    return next(
        (k for k in range(1, MOST_DIGITS) if _are_whole(leading * 10.0 ** (k - 1))), MOST_DIGITS
    )


def _half_decimal(sizes: Floats) -> float:
    """Half of the last decimal, if all have a fixed number of them, and else 0."""
    decimals = next((k for k in range(MOST_DECIMALS) if _are_whole(sizes * 10.0**k)), None)
    return 0.5 * 10.0**-decimals if decimals is not None and sizes.size else 0


def _are_whole(values: Floats) -> bool:
    return bool(np.all(np.abs(values - np.rint(values)) <= np.minimum(2e-7 * values, 0.01)))
