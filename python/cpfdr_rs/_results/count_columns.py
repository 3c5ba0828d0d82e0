"""The counts that were tested. A result keeps them for its funnel plot, and to find their observed
inflation if it is asked for, since that can take longer than the test."""

from __future__ import annotations

import copy
from typing import Any, NamedTuple

from .. import _core
from .._types import Floats


class CountColumns(NamedTuple):
    """The tested rows, family after family. Every column but ``counts`` may hold one value for all.
    Results store these fields by name."""

    is_rate: bool
    counts: Floats
    size: Floats
    lo: Floats
    hi: Floats
    # The counts and the sizes of the control arm.
    control: Any
    offsets: Any

    def for_core(
        self, workers: int, overdispersion: tuple[Floats, bool] | None = None
    ) -> _core.Counts:
        """``overdispersion`` has the factors on the variances, and whether they are upper
        bounds."""
        measure = _core.Measure.RATE if self.is_rate else _core.Measure.PROPORTION
        batch, ends = (self.counts, self.offsets, workers), (self.lo, self.hi)
        return _core.Counts(measure, batch, self.size, ends, self.control, overdispersion)

    def to_store(self) -> dict[str, Any]:
        """A copy, because the columns may be the caller's arrays."""
        return copy.deepcopy(self._asdict())
