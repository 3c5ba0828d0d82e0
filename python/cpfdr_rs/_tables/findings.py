"""Acts on what was found in a table once the null hypothesis is known, and puts it into words."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._notes import NoteLog
from .._warnings import LostPowerWarning, TableAssumptionWarning
from .reading import SAVE_UNSHRUNKEN, Reading

# The estimates are shifted if this share of them lie on one side of 0, and their median lies more
# than half way to that end of the interval.
LOPSIDED_SHARE = 0.7

Ends = tuple[Any, Any]


def act_on_reading(
    reading: Reading, ends: Ends | None, log: NoteLog, *, is_within: bool = False, prefix: str = ""
) -> None:
    """Refuses or warns. ``ends`` is None if the null is not known. ``prefix`` names the table."""
    # A wider standard error is safe only if an estimate far from 0 counts against the null.
    can_widen = not is_within and ends is not None and holds_zero(ends)
    if reading.has_heavier_tails and not can_widen:
        raise ValueError(
            f"{prefix}some rows seem to have fewer degrees of freedom than the rest, which matters"
            " for a null that does not hold 0: name the column of their df with `df`"
        )
    if reading.is_shrunken and not can_widen:
        raise ValueError(
            f"{prefix}the estimates are shrunken, which only table_test and table_replication_test"
            f" can repair, and only to find effects outside an interval that holds 0."
            f" {SAVE_UNSHRUNKEN}"
        )
    if reading.is_shrunken:
        message = (
            f"{prefix}the estimates are shrunken, so their standard errors were widened to the"
            f" table's p-values, and worst-case p-values were used. That costs much power."
            f" {SAVE_UNSHRUNKEN}"
        )
        log.add("shrinkage", message, warning=LostPowerWarning)
    if doubt := _doubt_about_scale(reading, ends):
        log.add("table", prefix + doubt, warning=TableAssumptionWarning)


def is_symmetric(ends: Ends) -> bool:
    lo, hi = (np.asarray(end, dtype=float) for end in ends)
    return bool(np.all(lo == -hi) and np.isfinite(hi).all())


def holds_zero(ends: Ends) -> bool:
    lo, hi = (np.asarray(end, dtype=float) for end in ends)
    return not ((lo > 0).any() or (hi < 0).any())


def _doubt_about_scale(reading: Reading, ends: Ends | None) -> str | None:
    estimate = reading.rows.estimate[reading.rows.judged()]
    if not estimate.size:
        return "the table has no row that can be tested"
    if ends is None:
        return None
    hi = np.asarray(ends[1], dtype=float)
    median, end = float(np.median(estimate)), float(hi.max())
    # Three standard errors are taken off the share.
    share = np.mean(np.sign(estimate) == np.sign(median)) - 1.5 / math.sqrt(estimate.size)
    if hi.size == 1 and is_symmetric(ends) and 0 < end < 2 * abs(median) and share > LOPSIDED_SHARE:
        return (
            f"the median estimate is {median:.3g}, far from the middle of the interval from"
            f" {-end:.3g} to {end:.3g}. If most effects should be near 0, the data need to be"
            " normalised: a shift that all rows share makes discoveries of them"
        )
    return None


def preparation_clauses(reading: Reading) -> list[str]:
    """What a paper should say of how a table was read."""
    facts, clauses = reading.facts(), []
    if n_untested := int(np.count_nonzero(~reading.rows.is_tested)):
        clauses.append(f"we could not test {n_untested:,} of the {len(reading.rows.se):,} rows")
    if df := _range_of_df(facts):
        source = f" ({facts['df_source']})" if facts["df_source"] else ""
        clauses.append(f"the errors were taken to follow t with {df} degrees of freedom{source}")
    if count := facts["n_widened"]:
        clauses.append(
            f"we widened {count:,} of the standard errors to agree with the table's own p-values"
        )
    return clauses


def _range_of_df(facts: Mapping[str, Any]) -> str | None:
    if (least := facts["least_df"]) is None:
        return None
    most = facts["most_df"] or math.inf
    return f"{least:.4g} to {most:.4g}" if most > least else f"{least:.4g}"


def summary_clauses(facts: Mapping[str, Any]) -> list[str]:
    """What a printed result says of how a table was read, from `Reading.facts`."""
    columns = f"{facts['estimate']} with "
    columns += facts["se"] or f"a standard error from {facts['statistic']}"
    if df := _range_of_df(facts):
        columns += f", df {df}"
        columns += f" {facts['df_source']}" if facts["df_source"] else ""
    clauses = [f"the layout is {facts['layout']} ({columns})"]
    if facts["is_checked"]:
        scale = "" if facts["pvalue_scale"] == "p" else f", read as {facts['pvalue_scale']}"
        clauses.append(f"the estimates agree with the p-values in {facts['pvalue']!r}{scale}")
    if others := facts["held_to"][1:]:
        clauses.append(f"no p-value was taken below those in {' and '.join(map(repr, others))}")
    if count := facts["n_widened"]:
        errors = "standard error was" if count == 1 else "standard errors were"
        clauses.append(f"{count:,} {errors} widened to agree with the table's p-values")
    return clauses
