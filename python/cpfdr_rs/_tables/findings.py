"""What is made of a table's faults, once the question that is put to it is known."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._notes import NoteLog
from .._warnings import TableAssumptionWarning
from . import messages
from .reading import Reading

# A bulk is shifted if this share of the estimates lie on one side of 0, and its median lies more
# than half way to that end of the interval.
LOPSIDED = 0.7


def report(
    reading: Reading,
    ends: tuple[Any, Any] | None,
    log: NoteLog,
    *,
    is_within: bool = False,
    name: str = "",
) -> None:
    """Refuses or warns. ``ends`` is None if the question is not known, and ``name`` tells one
    table from others."""
    start = f"{name}: " * bool(name)
    # A wider standard error makes up for heavy tails only where an estimate lies far from 0.
    if reading.has_heavier_tails and (is_within or ends is None or not holds_zero(ends)):
        raise ValueError(start + messages.mixed_df())
    doubts = _of_the_bulk(reading, ends)
    if reading.layout.is_ratio and ends is not None and _are_ends_of_ratios(ends):
        doubts.append(messages.ends_are_logarithms(reading.layout))
    for doubt in doubts:
        log.add("table", start + doubt, warning=TableAssumptionWarning)


def is_symmetric(ends: tuple[Any, Any]) -> bool:
    lo, hi = (np.asarray(end, dtype=float) for end in ends)
    return bool(np.all(lo == -hi) and np.isfinite(hi).all())


def holds_zero(ends: tuple[Any, Any]) -> bool:
    lo, hi = (np.asarray(end, dtype=float) for end in ends)
    return not ((lo > 0).any() or (hi < 0).any())


def _are_ends_of_ratios(ends: tuple[Any, Any]) -> bool:
    lo, hi = (np.asarray(end, dtype=float) for end in ends)
    return bool(np.all((lo >= 0) & (lo <= 1) & (hi >= 1) & (hi < np.inf)))


def _of_the_bulk(reading: Reading, ends: tuple[Any, Any] | None) -> list[str]:
    estimate = reading.rows.estimate[reading.rows.judged()]
    if not estimate.size:
        return [messages.NOTHING_TO_TEST]
    if ends is None or np.size(ends[1]) != 1 or not is_symmetric(ends):
        return []
    median, end = float(np.median(estimate)), float(np.max(ends[1]))
    # Three standard errors are taken off the share.
    share = np.mean(np.sign(estimate) == np.sign(median)) - 1.5 / math.sqrt(estimate.size)
    is_shifted = 0 < end < 2 * abs(median) and share > LOPSIDED
    return [messages.shifted(median, end)] if is_shifted else []
