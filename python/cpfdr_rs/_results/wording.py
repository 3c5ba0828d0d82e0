"""Puts into words what a test did. The module `guarantee` does the same for what it guarantees."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any

import numpy as np

from .._core import FEWEST_TO_ADAPT, Rule, StrataBy, Verdict
from .._notes import Entry
from .._pvalues.findings import ESTIMATES_CROWD_ZERO, ROWS_LOOK_SELECTED
from .._types import Floats, Indices
from .question import Question

# Why a family got worst-case p-values although others were asked for.
FALLBACKS = {
    Rule.TOO_SMALL: f"fewer than {FEWEST_TO_ADAPT} tests are too few to learn from",
    Rule.SHRUNKEN: ESTIMATES_CROWD_ZERO,
    Rule.SELECTED: ROWS_LOOK_SELECTED,
}
# Every other reason for not testing a row is a thing that it has, such as "a missing value".
NEGATIVE_CONTROLS, TOTALS, TOO_FEW_STUDIES = "negative controls", "totals", "too few studies"
WHY_UNTESTED = {
    NEGATIVE_CONTROLS: ("it is a negative control", "they are negative controls"),
    TOTALS: ("it is the total of the others", "they are totals of the others"),
    TOO_FEW_STUDIES: ("too few studies have a usable result",) * 2,
}
# A printed summary should fit on one screen.
MOST_FAMILIES_SHOWN = 20
# The lines of a summary that each describe one family start with this.
INDENT = "  "


def as_sentence(clause: str) -> str:
    """Adds a capital and a full stop. A name such as edgeR keeps its small first letter."""
    first_letter = clause[0].upper() if clause.split()[0].islower() else clause[0]
    return f"{first_letter}{clause[1:]}."


def why_untested(reason: str, count: int) -> str:
    of_one, of_many = WHY_UNTESTED.get(reason, (f"it has {reason}", f"they have {reason}"))
    return of_one if count == 1 else of_many


def headline(n_rejected: int, n_tested: int, alpha: float, n_families: int) -> str:
    found = f"{n_rejected:,} {'discovery' if n_rejected == 1 else 'discoveries'}"
    tests = f"{n_tested:,} {'test' if n_tested == 1 else 'tests'}"
    scope = f" within each of {n_families:,} families" if n_families > 1 else ""
    return f"{found} among {tests}, at a false discovery rate (FDR) of {alpha:g}{scope}"


def describe_strata(verdicts: Sequence[Verdict], question: Question) -> str | None:
    """What set the strata, if any of these families has strata."""
    names = {
        StrataBy.COVARIATE: question.covariate_name or "a covariate",
        StrataBy.STANDARD_ERROR: "the standard error",
    }
    return next(filter(None, (names.get(verdict.strata_by) for verdict in verdicts)), None)


def counts_by_label(
    labels: list[Any] | None, tested: Indices, rejected: Indices
) -> dict[str, dict[str, int]] | None:
    """Each family's counts, for JSON. If two labels print alike, all are given their index."""
    if labels is None:
        return None
    names = list(map(str, labels))
    if len(set(names)) < len(names):
        names = [f"{name} ({index})" for index, name in enumerate(names)]
    counts = zip(names, tested.tolist(), rejected.tolist(), strict=True)
    return {name: {"n_tested": size, "n_rejected": found} for name, size, found in counts}


def lines_for_families(groups: Mapping[str, Mapping[str, int]], with_notes: Set[int]) -> list[str]:
    """A summary's line for each of the first few families. Those with discoveries come first,
    and then those whose indexes are in ``with_notes``."""
    families = sorted(
        enumerate(groups.items()),
        key=lambda family: (not family[1][1]["n_rejected"], family[0] not in with_notes),
    )
    lines = [
        f"{INDENT}{label!r}: {counts['n_rejected']:,} among {counts['n_tested']:,}"
        for _, (label, counts) in families[:MOST_FAMILIES_SHOWN]
    ]
    if len(groups) > len(lines):
        lines.append(f"{INDENT}and {len(groups) - len(lines):,} more")
    return lines


def lines_for_noise(inflation: Floats | None, noise: Mapping[str, Any] | None) -> list[str]:
    def span(values: Any) -> str:
        return " to ".join(dict.fromkeys(f"{end:.3g}" for end in (min(values), max(values))))

    lines = []
    if inflation is not None and len(known := inflation[~np.isnan(inflation)]):
        lines.append(f"Observed inflation: the bulk has {span(known)} times the stated variance")
    if noise is not None:
        factors = span([noise["least_factor"], noise["greatest_factor"]])
        if noise["is_estimated"] or factors != "1":
            lines.append(f"Each variance was multiplied by a factor of {factors}")
        if biases := [bias for bias in noise["bias"] or () if not np.isnan(bias)]:
            lines.append(f"The test allowed for a bias of {span(biases)}")
    return lines


def lines_for_notes(entries: Iterable[Entry]) -> list[str]:
    return [
        f"{'Warning' if entry.is_warning else 'Note'}: {entry.message}{entry.where}"
        for entry in entries
    ]
