"""The summary that a result shows of itself, as text and as HTML."""

from __future__ import annotations

import html
from collections.abc import Mapping, Sequence
from typing import Any

from .._notes import Entry, families_with_notes
from .._procedures.step_up import PROCEDURES
from . import wording
from .guarantee import qualifier_of
from .report import Report

PVALUES_BY_METHOD = {
    "max": "worst-case p-values",
    "adaptive": "adaptive p-values",
    "sequential": "Chi's sequential p-values",
    "global": "Chi's global p-values",
}
CONTROL_BY_BASIS = {
    "proved": "FDR control{}: proved, under the result's assumptions",
    "simulated": "FDR control{}: simulated but not proved, under the result's assumptions",
}


def summary_lines(
    report: Report, groups: Mapping[str, Mapping[str, int]], entries: Sequence[Entry]
) -> list[str]:
    """``groups`` has the counts of each family that has a label."""
    method = f"{PROCEDURES[report.procedure].title} on {PVALUES_BY_METHOD[report.method]}"
    lines = [
        wording.headline(report.n_rejected, report.n_tested, report.alpha, report.n_families),
        *wording.lines_for_families(groups, families_with_notes(entries)),
        f"Null hypothesis: {report.hypothesis}",
        f"Method: {method}" + (f", in strata by {report.strata}" if report.strata else ""),
    ]
    if report.method != "max":
        lines.append(f"Discoveries with worst-case p-values: {report.n_rejected_worst_case:,}")
    for reason in report.fallbacks:
        # Only a family that is too small falls back with no note to say so.
        if reason.startswith("fewer than") or not entries:
            lines.append(f"Fallback to worst-case p-values: {reason}")
    lines += [_line_for_control(report), *report.table_lines]
    if report.n_total is not None:
        lines.append(f"The rows are taken to be part of {report.n_total:,} tests")
    for reason, count in (report.untested or {}).items():
        rows = "Row" if count == 1 else "Rows"
        lines.append(f"{rows} not tested because {wording.why_untested(reason, count)}: {count:,}")
    inflation = report.observed_inflation()
    if inflation is not None and report.families is not None:
        inflation = inflation[report.are_whole(report.families["tested"])]
    lines += wording.lines_for_noise(inflation, report.noise)
    return lines + wording.lines_for_notes(entries)


def _line_for_control(report: Report) -> str:
    if report.basis not in CONTROL_BY_BASIS:
        return report.guarantee
    return CONTROL_BY_BASIS[report.basis].format(qualifier_of(report.method, report.procedure))


def summary_html(lines: Sequence[str], guarantee: str, assumptions: Sequence[str]) -> str:
    """The summary's ``lines`` as a list under its headline, with the guarantee folded below."""

    def items(texts: Any) -> str:
        return f"<ul>{''.join(f'<li>{html.escape(text.strip())}</li>' for text in texts)}</ul>"

    headline, *others = lines
    of_families = [line for line in others if line.startswith(wording.INDENT)]
    by_family = f"<details><summary>By family</summary>{items(of_families)}</details>"
    return (
        f"<div><p><strong>{html.escape(headline)}</strong></p>"
        f"{items(line for line in others if line not in of_families)}"
        f"{by_family if of_families else ''}"
        "<details><summary>Guarantee and assumptions</summary>"
        f"<p>{html.escape(guarantee)}</p>{items(assumptions)}</details></div>"
    )
