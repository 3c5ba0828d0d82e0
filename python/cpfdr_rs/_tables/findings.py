"""What is made of a table's faults, once the question that is put to it is known."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._warnings import FilteredTableWarning, TableAssumptionWarning, TableMismatchWarning, warn
from . import messages
from .reading import Finding, Reading

# A bulk is shifted if this share of the estimates lie on one side of 0, and its median lies more
# than half way to that end of the interval.
LOPSIDED = 0.7


def report(
    reading: Reading,
    ends: tuple[Any, Any] | None,
    *,
    is_within: bool = False,
    may_be_filtered: bool = False,
    name: str = "",
) -> list[str]:
    """Gives every warning, and returns the reasons to promise nothing.

    ``ends`` is None if the question is not known. ``name`` tells one table from others.
    """
    findings = [*reading.findings]
    if reading.is_filtered and not may_be_filtered:
        findings.append(Finding(messages.FILTERED, (messages.filtered(), FilteredTableWarning)))
    # A wider standard error makes up for heavy tails only where an estimate lies far from 0.
    if reading.has_heavier_tails and (is_within or ends is None or not _holds_zero(ends)):
        findings.append(Finding(messages.MIXED_DF, (messages.mixed_df(), TableMismatchWarning)))
    start, warnings = f"{name}: " * bool(name), [own.warning for own in findings if own.warning]
    warnings += [(words, TableAssumptionWarning) for words in _of_the_bulk(reading, ends)]
    if reading.layout.is_ratio and ends is not None and _are_ends_of_ratios(ends):
        warnings.append((messages.ends_are_logarithms(reading.layout), TableAssumptionWarning))
    for words, category in warnings:
        warn(start + words, category)
    return [start + finding.doubt for finding in findings]


def is_symmetric(ends: tuple[Any, Any]) -> bool:
    lo, hi = (np.asarray(end, dtype=float) for end in ends)
    return bool(np.all(lo == -hi) and np.isfinite(hi).all())


def _holds_zero(ends: tuple[Any, Any]) -> bool:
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
    is_explained = reading.is_filtered or reading.are_ratios
    return [messages.shifted(median, end)] if is_shifted and not is_explained else []
