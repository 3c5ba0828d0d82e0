"""Chooses a table's layout, from the columns that the user named or from its header."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from .._input.checks import as_flag
from .._input.names import fold
from . import layouts
from .frame import Frame
from .layouts import DESEQ2, LAYOUTS, OPTIONAL_COLUMNS, REFUSED, Layout, words_of

NAMED_COLUMNS = "named columns"
# A table of several contrasts has these names with the same words before or after each.
DESEQ2_NAME = re.compile(r"(.*?)(?:log2foldchange|lfcse)(.*)")


@dataclass(frozen=True)
class Request:
    """The arguments that say how to read a table. ``pvalue`` is "auto", a name or None."""

    estimate: str | None = None
    se: str | None = None
    statistic: str | None = None
    pvalue: str | None = "auto"
    ratio: bool = False
    df: Any = None

    def __post_init__(self) -> None:
        as_flag("ratio", self.ratio)
        if self.se is not None and self.statistic is not None:
            raise ValueError("give either `se` or `statistic`, and not both")

    @property
    def spread(self) -> str | None:
        return self.statistic if self.se is None else self.se

    def possible_layouts(self) -> list[Layout]:
        """Named columns are taken at their word, so they get no logarithm and no column of df."""
        if self.spread is None:
            return [
                layout
                for layout in LAYOUTS
                if self.estimate is None or fold(self.estimate) == fold(layout.estimate)
            ]
        kind: Literal["t", "se"] = "t" if self.se is None else "se"
        estimates = [self.estimate] if self.estimate else ["log2FoldChange", "logFC"]
        known = [
            dataclasses.replace(layout, is_ratio=False, df=None, contrast=None)
            for layout in LAYOUTS
            if (fold(layout.spread), layout.kind) == (fold(self.spread), kind)
            and fold(layout.estimate) in map(fold, estimates)
        ]
        has_t_errors = kind == "t" and fold(self.spread) == "t"
        return known + [
            Layout(NAMED_COLUMNS, estimate, self.spread, kind, has_t_errors=has_t_errors)
            for estimate in estimates
        ]


def choose_layout(frame: Frame, request: Request) -> Layout:
    """The first layout that the table has, less the optional columns that it lacks."""
    present = [
        layout
        for layout in request.possible_layouts()
        if all(name in frame for name in (layout.estimate, layout.spread, *layout.marks))
    ]
    if not present and request.estimate is None and request.spread is None:
        present = _only_deseq2_contrast(frame)
    if not present:
        raise ValueError(_why_no_layout(frame, request))
    layout = present[0]
    if len(present) > 1:
        # GWAS-SSF has a column for each kind of estimate, and may fill only one.
        filled = (one for one in present if np.isfinite(frame.lenient_floats(one.estimate)).any())
        layout = next(filled, layout)
    if layout.name == NAMED_COLUMNS or (layout.kind == "se" and not layout.is_ratio):
        layout = _as_deseq2(layout, frame) or layout
    columns = {field: frame.optional(getattr(layout, field)) for field in OPTIONAL_COLUMNS}
    columns |= {field: frame.spelling(getattr(layout, field)) for field in ("estimate", "spread")}
    return dataclasses.replace(layout, is_ratio=layout.is_ratio or request.ratio, **columns)


def _only_deseq2_contrast(frame: Frame) -> list[Layout]:
    names = [name for name in frame.names if DESEQ2_NAME.fullmatch(fold(name))]
    estimates = [name for name in names if fold(name).replace("log2foldchange", "lfcse") in frame]
    errors = [name for name in names if "lfcse" in fold(name)]
    estimates = [name for name in estimates if name not in errors]
    return (
        [Layout(NAMED_COLUMNS, *estimates, *errors)] if len(estimates) == len(errors) == 1 else []
    )


def _as_deseq2(given: Layout, frame: Frame) -> Layout | None:
    """The layout of columns that come from DESeq2, as their names or ``baseMean`` show. Other
    programs respell those names, as ``base_mean`` or ``Base mean``."""
    matches = (DESEQ2_NAME.fullmatch(_letters_of(name)) for name in (given.spread, given.estimate))
    match, spellings = (
        next(filter(None, matches), None),
        {_letters_of(name): name for name in frame.names},
    )
    mean_counts = spellings.get(_letters_of(DESEQ2.expression))
    if not match and mean_counts is None:
        return None
    before, after = match.groups() if match else ("", "")
    columns: dict[str, Any] = {
        field: spellings.get(f"{before}{_letters_of(name)}{after}")
        for field in OPTIONAL_COLUMNS
        if (name := getattr(DESEQ2, field))
    }
    # Several contrasts may share one column of mean counts, and broom renames the adjusted p-value.
    columns["expression"] = columns["expression"] or mean_counts
    columns["adjusted_pvalue"] = columns["adjusted_pvalue"] or frame.optional("p.adjusted")
    return dataclasses.replace(
        DESEQ2, estimate=given.estimate, spread=given.spread, kind=given.kind, **columns
    )


def _letters_of(name: Any) -> str:
    return words_of(name).replace(" ", "")


def _why_no_layout(frame: Frame, request: Request) -> str:
    if request.estimate is None and request.spread is None:
        for names, reason in REFUSED.items():
            if all(name in frame for name in names):
                return reason
    possible = request.possible_layouts()
    spellings = [f"{layout.estimate!r} and {layout.spread!r}" for layout in possible]
    pairs = [*{fold(pair): pair for pair in spellings}.values()]
    need = f"a header with {', or '.join(pairs[:2])}" if pairs else "`se` or `statistic` too"
    if len(pairs) > 2:
        need += ", or another known pair"
    return f"the table needs {need}, but has {frame.names!r:.300}. {_suggest_columns(frame.names)}"


def _suggest_columns(names: Sequence[Any]) -> str:
    def like(pattern: re.Pattern[str]) -> list[Any]:
        return [name for name in names if pattern.search(words_of(name))]

    errors, statistics = like(layouts.IS_STANDARD_ERROR), like(layouts.IS_STATISTIC)
    others = errors + statistics + like(layouts.HAS_PVALUE) + like(re.compile("allele|freq"))
    estimates = [name for name in like(layouts.IS_ESTIMATE) if name not in others]
    if estimates and (errors or statistics):
        spread = f"se={errors[0]!r}" if errors else f"statistic={statistics[0]!r}"
        return f"Try `estimate={estimates[0]!r}` `{spread}`"
    if errors or statistics or not estimates:
        return "Name the columns with `estimate`, and `se` or `statistic`"
    return (
        "It seems to have no standard error, and no statistic to work one out from: save it again"
        " with one. Its p-values alone can go to cpfdr adjust, or step_up"
    )
