"""The summary of a run, as JSON and in words."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from .. import Discoveries, __version__
from .files.table import Loaded

FORMAT_VERSION = 1
MOST_GROUPS_PRINTED = 20
# The columns that every test adds, less their prefix.
ADDS = ["adjusted", "rejected", "direction", "worst_case_pvalue"]


@dataclass(frozen=True)
class Outcome:
    """The columns to add, the words to print, and the facts for the JSON."""

    columns: dict[str, Any]
    text: str
    facts: dict[str, Any]
    groups: pl.Series | None
    untested: dict[str, int] = field(default_factory=dict)

    @classmethod
    def of(cls, found: Discoveries, groups: pl.Series | None) -> Outcome:
        columns = {
            "adjusted": found.adjusted,
            "rejected": found.rejected,
            "direction": found.direction,
            "worst_case_pvalue": found.worst_case_pvalues,
        }
        facts = {
            "method": found.method,
            "procedure": found.procedure,
            "n_rejected_worst_case": found.n_rejected_worst_case,
            "null_fraction_bound": found.null_fraction_bound,
            "basis": found.basis,
            "guarantee": found.guarantee,
        }
        return cls(columns, str(found), facts, groups, found.to_dict()["untested"])


def summarise(
    command: str, alpha: float, loaded: Loaded, outcome: Outcome, cautions: list[str]
) -> dict[str, Any]:
    rows, is_tested = loaded.height, ~np.isnan(outcome.columns["adjusted"])
    missing, untested = rows - int(np.count_nonzero(is_tested)), dict(outcome.untested)
    if others := missing - sum(untested.values()):
        untested["a missing value"] = untested.get("a missing value", 0) + others
    if rows and missing == rows:
        raise ValueError(
            f"each of the {rows} rows has {' or '.join(untested)}, so there is nothing to test"
        )
    return {
        "format_version": FORMAT_VERSION,
        "cpfdr_rs_version": __version__,
        "command": command,
        "alpha": alpha,
        "n_rows": rows,
        "n_tested": rows - missing,
        "n_missing": missing,
        "n_rejected": int(np.count_nonzero(outcome.columns["rejected"])),
        "layout": None,
        **outcome.facts,
        "untested": untested,
        "groups": _by_group(outcome, is_tested),
        "n_lines_above_header": loaded.table.lines_above_header,
        "n_blank_rows": loaded.table.blank_rows,
        "first_field_is_row_name": loaded.table.has_row_names,
        "warnings": cautions,
    }


def _by_group(outcome: Outcome, is_tested: Any) -> dict[str, dict[str, int]] | None:
    if outcome.groups is None:
        return None
    rows = {
        "label": outcome.groups,
        "n_tested": is_tested,
        "n_rejected": outcome.columns["rejected"],
    }
    sums = pl.DataFrame(rows).drop_nulls().group_by("label", maintain_order=True).sum()
    return {row.pop("label"): row for row in sums.iter_rows(named=True)}


def in_words(summary: dict[str, Any], outcome: Outcome) -> str:
    groups = list((summary["groups"] or {}).items())
    lines = [
        outcome.text,
        *(
            f"  {label!r}: {own['n_rejected']} among {own['n_tested']}"
            for label, own in groups[:MOST_GROUPS_PRINTED]
        ),
    ]
    counted = {
        "Further groups, which --summary-json lists": max(len(groups) - MOST_GROUPS_PRINTED, 0),
        "Rows with missing values, kept but not tested": summary["n_missing"]
        - sum(outcome.untested.values()),
        "Lines above the header, left out": summary["n_lines_above_header"],
        "Blank rows, left out": summary["n_blank_rows"],
    }
    lines += [f"{words}: {count}" for words, count in counted.items() if count]
    if summary["first_field_is_row_name"]:
        lines.append("The header is one field short, so the first field was read as a row name")
    return "\n".join(lines + [f"Warning: {caution}" for caution in summary["warnings"]])
