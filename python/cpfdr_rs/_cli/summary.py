"""The summary of a run, as JSON and in words."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import Discoveries, __version__
from .files.table import Loaded

FORMAT_VERSION = 1
# The columns that every test adds, less their prefix.
ADDS = ["adjusted", "rejected", "direction", "worst_case_pvalue"]
# What the JSON takes from a result's own account.
FACTS = (
    "hypothesis",
    "method",
    "procedure",
    "n_rejected_worst_case",
    "strata",
    "groups",
    "table",
    "basis",
    "guarantee",
    "assumptions",
    "notes",
)


@dataclass(frozen=True)
class CommandOutcome:
    """The columns to add, the words to print, and the facts for the JSON."""

    columns: dict[str, Any]
    text: str
    facts: dict[str, Any]
    untested: dict[str, int] = field(default_factory=dict)

    @classmethod
    def of(cls, found: Discoveries) -> CommandOutcome:
        arrays = found.adjusted, found.rejected, found.direction, found.worst_case_pvalues
        columns = dict(zip(ADDS, arrays, strict=True))
        if found.bounds is not None:
            columns["bound"] = found.bounds
        told = found.to_dict()
        facts = {key: told[key] for key in FACTS} | {
            "layout": told["table"] and told["table"]["layout"],
            "null_fraction_bound": found.null_fraction_bound,
        }
        return cls(columns, str(found), facts, told["untested"])


def summarise(
    command: str, alpha: float, loaded: Loaded, outcome: CommandOutcome, cautions: list[str]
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
        "n_lines_above_header": loaded.table.lines_above_header,
        "n_blank_rows": loaded.table.blank_rows,
        "first_field_is_row_name": loaded.table.has_row_names,
        "warnings": cautions,
    }


def in_words(summary: dict[str, Any], outcome: CommandOutcome) -> str:
    lines = [outcome.text]
    counted = {
        "Rows with missing values, kept but not tested": summary["n_missing"]
        - sum(outcome.untested.values()),
        "Lines above the header, left out": summary["n_lines_above_header"],
        "Blank rows, left out": summary["n_blank_rows"],
    }
    lines += [f"{words}: {count}" for words, count in counted.items() if count]
    if summary["first_field_is_row_name"]:
        lines.append("The header is one field short, so the first field was read as a row name")
    # The result's own words have the warnings that are among its notes.
    warnings = [f"Warning: {caution}" for caution in summary["warnings"]]
    return "\n".join(lines + [line for line in warnings if line not in outcome.text])
