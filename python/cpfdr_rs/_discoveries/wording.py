"""The words for what a test asked and did. Those for its guarantee are in `promise`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np

from .. import _core
from .._notes import Entry
from .._procedures.step_up import PROCEDURES
from .._pvalues.hazards import LOOK_SELECTED
from .._types import Alternative, Basis, Floats, Indices, MethodName
from .evidence import Evidence, Rule, StrataBy, Verdict
from .findings import CROWD_ZERO

FALLBACKS = {
    Rule.TOO_SMALL: f"fewer than {_core.FEWEST_TO_ADAPT} tests are too few to learn from",
    Rule.SHRUNKEN: CROWD_ZERO,
    Rule.SELECTED: LOOK_SELECTED,
}
SOURCES = {
    Rule.WINDOW: "the stopped window",
    Rule.GATED: "the gated window",
    Rule.CONSTRAINTS: "linear programs",
}
OF_A_FAMILY = ("method", "basis", "fallback")
MOST_FAMILIES_SHOWN = 20
CONTROL = {
    "proved": "whose control is proved under the stated assumptions",
    "simulated": "whose control rests on simulation",
    "none": "which is not guaranteed for these data",
}


def of_pvalues(evidence: Evidence, method: MethodName) -> str:
    """The p-values that were used and, if the families differ, in how many each."""
    counts: dict[str, int] = {}
    for verdict, count in zip(evidence.verdicts, np.bincount(evidence.which).tolist(), strict=True):
        words = f"Chi's {method} constrained p-values" if verdict.learns else "worst-case p-values"
        if verdict.rule is Rule.SELECTED:
            words += " conditional on the selection of the rows"
        if verdict.learns and method == "adaptive":
            words = f"adaptive constrained p-values from {SOURCES[verdict.rule]}"
            if strata := _strata_of(verdict, evidence):
                words += f" within strata by {strata}"
            if not evidence.is_cautious:
                words += " with no caution against correlation"
        counts[words] = counts.get(words, 0) + count
    if len(counts) < 2:
        return next(iter(counts), f"{method} p-values")
    return " and ".join(
        f"{words} (in {count:,} of them)" for words, count in sorted(counts.items())
    )


def of_strata(evidence: Evidence) -> str | None:
    """What set them, if any family has some."""
    return next(filter(None, (_strata_of(own, evidence) for own in evidence.verdicts)), None)


def _strata_of(verdict: Verdict, evidence: Evidence) -> str | None:
    names = {
        StrataBy.COVARIATE: evidence.covariate_name or "a covariate",
        StrataBy.STANDARD_ERROR: "the standard error",
    }
    return names.get(verdict.strata_by)


def counts_by_label(
    labels: list[Any] | None, tested: Indices, rejected: Indices
) -> dict[str, dict[str, int]] | None:
    """Those of each family, for JSON. Labels that read alike gain their place."""
    if labels is None:
        return None
    names = list(map(str, labels))
    if len(set(names)) < len(names):
        names = [f"{name} ({place})" for place, name in enumerate(names)]
    counts = zip(names, tested.tolist(), rejected.tolist(), strict=True)
    return {name: {"n_tested": size, "n_rejected": found} for name, size, found in counts}


def of_families(groups: Mapping[str, Mapping[str, int]], with_notes: Set[int]) -> list[str]:
    """A line of a summary for each of a few. Those with discoveries or notes come first.

    ``with_notes`` holds indexes among the ``groups``.
    """
    counts = list(groups.items())
    order = sorted(
        range(len(counts)), key=lambda at: (not counts[at][1]["n_rejected"], at not in with_notes)
    )
    shown = [counts[index] for index in order[:MOST_FAMILIES_SHOWN]]
    lines = [f"  {label!r}: {own['n_rejected']} among {own['n_tested']}" for label, own in shown]
    rest = len(groups) - len(lines)
    return lines + [f"  and {rest} more"] * (rest > 0)


def of_notes(entries: Iterable[Entry]) -> list[str]:
    """A line of a summary for each."""
    return [
        f"{'Warning' if entry.is_warning else 'Note'}: {entry.message}{entry.where}"
        for entry in entries
    ]


def methods_sentence(result: Mapping[str, Any], pvalues: str, software: str) -> str:
    """``result`` has the keys of `Statement.to_dict`."""
    families = result["n_families"]
    scope = f" within each of {families:,} families" if families > 1 else ""
    return (
        f"With {software}, we rejected {result['n_rejected']:,} of {result['n_tested']:,} null"
        f" hypotheses ({result['hypothesis']}) by the {PROCEDURES[result['procedure']].title}"
        f" procedure{scope} on {pvalues}, at a nominal false discovery rate of"
        f" {result['alpha']:g}, {CONTROL[result['basis']]}."
    )


def basis_of_earlier_release(guarantee: str, fallbacks: tuple[str, ...]) -> Basis:
    """Results from before 0.3.0 hold only sentences, and promised too much after a fallback."""
    is_sound = all(reason.startswith("fewer than") for reason in fallbacks)
    if is_sound and guarantee.endswith("(proved)."):
        return "proved"
    return "simulated" if is_sound and "simulat" in guarantee else "none"


def composite_hypothesis(count: int, alternative: Alternative, center: float) -> str:
    source = "the null distribution" if count == 1 else f"one of {count} null distributions"
    return _against(source, alternative, f"values far from {center:g}")


def by_row_hypothesis(law: str, alternative: Alternative) -> str:
    return _against(f"its row's {law} law", alternative, "values in either tail")


def _against(source: str, alternative: Alternative, on_both_sides: str) -> str:
    extreme = {"less": "small values", "greater": "large values", "two-sided": on_both_sides}
    return f"the statistic comes from {source}; {extreme[alternative]} count against it"


def interval_hypothesis(
    lo: Floats, hi: Floats, *, is_within: bool = False, value: str = "effect"
) -> str:
    if is_within:
        ends = f"({lo[0]:g}, {hi[0]:g})" if len(lo) == len(hi) == 1 else "its own interval"
        return f"the {value} lies outside {ends}, so a discovery is an effect inside"
    if len(lo) != 1 or len(hi) != 1:
        return f"each {value} lies in its own interval"
    if lo[0] == hi[0]:
        return f"the {value} is {lo[0]:g}"
    if lo[0] == -np.inf:
        return f"the {value} is at most {hi[0]:g}"
    if hi[0] == np.inf:
        return f"the {value} is at least {lo[0]:g}"
    return f"the {value} lies between {lo[0]:g} and {hi[0]:g}"


def conjunction_hypothesis(at_least: int) -> str:
    if at_least == 1:
        return "all of a unit's null hypotheses are true"
    return f"fewer than {at_least} of a unit's null hypotheses are false"


def replication_hypothesis(at_least: int, lo: Floats, hi: Floats, *, has_signs: bool) -> str:
    if len(lo) != 1 or len(hi) != 1:
        beyond = "outside their intervals"
    elif lo[0] == hi[0]:
        beyond = f"away from {lo[0]:g}"
    elif np.isinf(lo[0]) or np.isinf(hi[0]):
        beyond = f"above {hi[0]:g}" if np.isinf(lo[0]) else f"below {lo[0]:g}"
    else:
        beyond = f"outside [{lo[0]:g}, {hi[0]:g}]"
    if at_least == 1:
        return f"none of a unit's effects lies {beyond}"
    return f"fewer than {at_least} of a unit's effects lie {beyond}" + " on one side" * has_signs
