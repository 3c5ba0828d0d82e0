"""Puts into words what a test did. The module `guarantee` does the same for what it guarantees."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any

import numpy as np

from .._core import FEWEST_TO_ADAPT, BatchAssessment, Rule, StrataBy, Verdict
from .._notes import Entry
from .._procedures.step_up import PROCEDURES
from .._pvalues.findings import ESTIMATES_CROWD_ZERO, ROWS_LOOK_SELECTED
from .._types import Floats, Indices
from .question import Options, Question

# Why a family got worst-case p-values although others were asked for.
FALLBACKS = {
    Rule.TOO_SMALL: f"fewer than {FEWEST_TO_ADAPT} tests are too few to learn from",
    Rule.SHRUNKEN: ESTIMATES_CROWD_ZERO,
    Rule.SELECTED: ROWS_LOOK_SELECTED,
}
ADAPTIVE_RULES = {
    Rule.STOPPED_WINDOW: "the stopped window",
    Rule.GATED_WINDOW: "the gated window",
    Rule.LINEAR_PROGRAMS: "linear programs",
}
CONTROL_BY_BASIS = {
    "proved": "whose control is proved under the stated assumptions",
    "simulated": "whose control rests on simulation",
    "none": "which is not guaranteed for these data",
}
# A printed summary should fit on one screen.
MOST_FAMILIES_SHOWN = 20


def as_sentence(clause: str) -> str:
    """Adds a capital and a full stop. A name such as edgeR keeps its small first letter."""
    first_letter = clause[0].upper() if clause.split()[0].islower() else clause[0]
    return f"{first_letter}{clause[1:]}."


def describe_pvalues(assessment: BatchAssessment, question: Question, options: Options) -> str:
    """The kinds of p-value that were used and, if there are several, in how many families each."""
    counts: Counter[str] = Counter()
    sizes = np.bincount(assessment.verdict_indexes).tolist()
    for verdict, n_families in zip(assessment.verdicts, sizes, strict=True):
        counts[_describe_rule(verdict, question, options)] += n_families
    if len(counts) < 2:
        return next(iter(counts), f"{options.method} p-values")
    return " and ".join(f"{kind} (in {count:,} of them)" for kind, count in sorted(counts.items()))


def _describe_rule(verdict: Verdict, question: Question, options: Options) -> str:
    if verdict.rule == Rule.SELECTED:
        return "worst-case p-values conditional on the selection of the rows"
    if not verdict.is_constrained:
        return "worst-case p-values"
    if options.method != "adaptive":
        return f"Chi's {options.method} constrained p-values"
    words = f"adaptive constrained p-values from {ADAPTIVE_RULES[verdict.rule]}"
    if strata := describe_strata([verdict], question):
        words += f" within strata by {strata}"
    return words if options.adjusts_for_dependence else f"{words} with no dependence adjustment"


def describe_strata(verdicts: Sequence[Verdict], question: Question) -> str | None:
    """What set the strata, if any of these families has strata."""
    names = {
        StrataBy.COVARIATE: question.covariate_name or "a covariate",
        StrataBy.STANDARD_ERROR: "the standard error",
    }
    return next(filter(None, (names.get(verdict.strata_by) for verdict in verdicts)), None)


def methods_sentence(facts: Mapping[str, Any], pvalues: str, software: str) -> str:
    """A sentence for a paper. ``facts`` has the fields of a `Report`."""
    n_families = facts["n_families"]
    scope = f" within each of {n_families:,} families" if n_families > 1 else ""
    return (
        f"With {software}, we rejected {facts['n_rejected']:,} of {facts['n_tested']:,} null"
        f" hypotheses ({facts['hypothesis']}) by the {PROCEDURES[facts['procedure']].title}"
        f" procedure{scope} on {pvalues}, at a nominal false discovery rate of"
        f" {facts['alpha']:g}, {CONTROL_BY_BASIS[facts['basis']]}."
    )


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
        f"  {label!r}: {counts['n_rejected']} among {counts['n_tested']}"
        for _, (label, counts) in families[:MOST_FAMILIES_SHOWN]
    ]
    if len(groups) > len(lines):
        lines.append(f"  and {len(groups) - len(lines)} more")
    return lines


def lines_for_noise(inflation: Floats | None, noise: Mapping[str, Any] | None) -> list[str]:
    def span(values: Any) -> str:
        return " to ".join(dict.fromkeys(f"{end:.3g}" for end in (min(values), max(values))))

    lines = []
    if inflation is not None and len(known := inflation[~np.isnan(inflation)]):
        lines.append(f"Observed inflation: the bulk has {span(known)} times the stated variance")
    if noise is not None:
        factors = span([noise["least_factor"], noise["greatest_factor"]])
        lines.append(f"The variances were multiplied by {factors}")
        if biases := [bias for bias in noise["bias"] or () if not np.isnan(bias)]:
            lines[-1] += f", and a bias of {span(biases)} was allowed for"
    return lines


def lines_for_notes(entries: Iterable[Entry]) -> list[str]:
    return [
        f"{'Warning' if entry.is_warning else 'Note'}: {entry.message}{entry.where}"
        for entry in entries
    ]
