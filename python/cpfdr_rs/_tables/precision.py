"""How far the numbers in a table may lie from those that its tool computed.

The checks of a table allow for this. The repair of rounded numbers is in `_input.rounding`.
"""

from __future__ import annotations

import numpy as np

from .._types import Floats

# Tables are seldom saved with more digits than these, and single precision has no more.
MOST_DIGITS, MOST_DECIMALS = 7, 12
# Some tools print p-values with fixed decimals, and with an exponent once they are below this.
LEAST_FIXED = 1e-3

# The least and the greatest value that each number could have had.
Ranges = tuple[Floats, Floats]


class Precision:
    """The precision of a column, as some of its values show it."""

    def __init__(self, values: Floats) -> None:
        sizes = np.abs(values)
        sizes = sizes[(sizes > 1e-290) & (sizes < 1e290)]
        leading = sizes / 10.0 ** np.floor(np.log10(sizes))
        fitting = (k for k in range(1, MOST_DIGITS) if _are_whole(leading * 10.0 ** (k - 1)))
        self._digits = next(fitting, MOST_DIGITS)
        self._error_of_all = _half_of_last_decimal(sizes)
        self._error_of_large = _half_of_last_decimal(sizes[sizes >= LEAST_FIXED])

    def ranges(self, values: Floats) -> Ranges:
        """The ranges of the absolute values."""
        sizes = np.abs(values)
        unit = 10.0 ** (np.floor(np.log10(np.clip(sizes, 1e-300, 1e300))) - self._digits + 1)
        error = np.maximum(unit / 2, max(self._error_of_all, 1e-300))
        error = np.maximum(error, self._error_of_large * (sizes >= LEAST_FIXED))
        return np.maximum(sizes - error, 0), sizes + error


def _half_of_last_decimal(sizes: Floats) -> float:
    """It is 0 unless all the values have a fixed number of decimals."""
    decimals = next((k for k in range(MOST_DECIMALS) if _are_whole(sizes * 10.0**k)), None)
    return 0.5 * 10.0**-decimals if decimals is not None and sizes.size else 0


def _are_whole(values: Floats) -> bool:
    """The tolerance allows for values that were stored in single precision."""
    return bool(np.all(np.abs(values - np.rint(values)) <= np.minimum(2e-7 * values, 0.01)))
