"""The summary of a run, as JSON and in words."""

from __future__ import annotations

import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import Discoveries, __version__
from .._io.table import Table

FORMAT_VERSION = 1
QUOTES = "'\""
# The columns that every test adds, less their prefix.
ADDS = ["adjusted", "rejected", "direction", "worst_case_pvalue"]
# What the JSON takes from a result's ``to_dict``.
FACTS = (
    "hypothesis",
    "method",
    "procedure",
    "n_rejected_worst_case",
    "strata",
    "groups",
    "table",
    "inflation",
    "noise",
    "basis",
    "guarantee",
    "assumptions",
    "notes",
    "tables",
    "n_in_all_tables",
)
# The line of a printed result that sums up its guarantee.
CONTROL_IN_BRIEF = re.compile(r"^FDR control.*$", re.MULTILINE)
# The library's messages name its arguments in backticks. Most have a flag of the same name.
ARGUMENT = re.compile(r"`([a-z_]+)(?:=([^`]*))?`")
OTHER_FLAGS = {
    "`same_sign=False`": "--any-sign",
    "`independent_studies=False`": "--shared-samples",
    "`interval`": "--null",
}


def with_flags(message: str) -> str:
    """The message, with the command's flags in place of the library's arguments."""

    def as_flag(match: re.Match[str]) -> str:
        flag, value = f"--{match[1].replace('_', '-')}", match[2]
        if value in (None, "True"):
            return flag
        return f"{flag} {'none' if value == 'None' else shlex.quote(value.strip(QUOTES))}"

    return ARGUMENT.sub(lambda match: OTHER_FLAGS.get(match[0]) or as_flag(match), message)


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
        facts = {key: told[key] for key in FACTS if key in told} | {
            "layout": told["table"] and told["table"]["layout"],
            "null_fraction_bound": found.null_fraction_bound,
            "methods_text": found.methods_text(),
        }
        # A command has no result whose assumptions could be looked up, so it prints them in full.
        text = CONTROL_IN_BRIEF.sub(lambda _: found.guarantee, str(found))
        return cls(columns, text, facts, told["untested"])


def summarise(
    command: str,
    alpha: float,
    inputs: Sequence[Table],
    outcome: CommandOutcome,
    cautions: list[str],
) -> dict[str, Any]:
    is_tested = ~np.isnan(outcome.columns["adjusted"])
    rows, files = len(is_tested), [table.rows for table in inputs]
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
        "notes": [
            note | {"message": with_flags(note["message"])} for note in outcome.facts["notes"]
        ],
        "untested": untested,
        "n_lines_above_header": sum(file.lines_above_header for file in files),
        "n_blank_rows": sum(file.blank_rows for file in files),
        "n_lines_below_table": sum(file.lines_below_table for file in files),
        "first_field_is_row_name": any(file.has_row_names for file in files),
        "warnings": [*map(with_flags, cautions)],
    }


def in_words(summary: dict[str, Any], outcome: CommandOutcome, inputs: Sequence[Table]) -> str:
    lines = [with_flags(outcome.text)]
    counted = {
        "Rows with missing values, kept but not tested": summary["n_missing"]
        - sum(outcome.untested.values()),
        "Lines above the header, left out": summary["n_lines_above_header"],
        "Lines of notes below the table, left out": summary["n_lines_below_table"],
        "Blank rows, left out": summary["n_blank_rows"],
    }
    lines += [f"{words}: {count:,}" for words, count in counted.items() if count]
    if summary["first_field_is_row_name"]:
        lines.append("The header is one field short, so the first field was read as a row name")
    for encoding in {table.rows.guessed_encoding for table in inputs} - {None}:
        lines.append(f"The text was read as {encoding}. If letters look wrong, pass --encoding")
    # The printed result already has the warnings that are among its notes.
    warnings = [f"Warning: {caution}" for caution in summary["warnings"]]
    return "\n".join(lines + [line for line in warnings if line not in lines[0]])
