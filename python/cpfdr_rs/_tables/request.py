"""From the columns that the user named, or from none, to a layout."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import messages
from .columns import Columns, fold, lenient_floats
from .layouts import LAYOUTS, REFUSED, Layout
from .messages import option


@dataclass(frozen=True)
class Request:
    """``pvalue`` is "auto", a column's name, or None for a table that has none."""

    estimate: str | None = None
    se: str | None = None
    statistic: str | None = None
    pvalue: str | None = "auto"
    ratio: bool = False

    def __post_init__(self) -> None:
        if self.se is not None and self.statistic is not None:
            raise ValueError(f"give either {option('se')} or {option('statistic')}")

    @property
    def spread(self) -> str | None:
        return self.statistic if self.se is None else self.se

    def column_sets(self) -> list[tuple[str, ...]]:
        """A header must have one of these, to be tested or to be refused by name."""
        sets = [(layout.estimate, layout.spread, *layout.marks) for layout in self._layouts()]
        return [*sets, *REFUSED]

    def choose(self, columns: Columns) -> Layout:
        """The first layout that the table has, less the optional columns that it lacks."""
        present = [
            own
            for own in self._layouts()
            if all(name in columns for name in (own.estimate, own.spread, *own.marks))
        ]
        if not present:
            raise ValueError(self._why_not(columns))
        # GWAS-SSF has a column for each kind of estimate, and may fill only one.
        filled = (own for own in present if _has_numbers(columns[own.estimate]))
        layout = next(filled, present[0]) if len(present) > 1 else present[0]
        optional: dict[str, Any] = {
            field: columns.once(getattr(layout, field))
            for field in ("expression", "test", "error_code", "contrast")
        }
        for field in ("estimate", "spread"):
            optional[field] = str(columns.names[columns.place(getattr(layout, field))])
        return dataclasses.replace(layout, is_ratio=layout.is_ratio or self.ratio, **optional)

    def _layouts(self) -> list[Layout]:
        """Named columns are taken at their word: no logarithm, and no df from another column."""
        if self.spread is None:
            return [
                own for own in LAYOUTS if fold(self.estimate or own.estimate) == fold(own.estimate)
            ]
        kind: Any = "t" if self.se is None else "se"
        estimates = [self.estimate] if self.estimate else ["log2FoldChange", "logFC"]
        has_t_errors = self.se is None and fold(self.spread) == "t"
        plain = Layout("named columns", "", self.spread, kind, has_t_errors=has_t_errors)
        known = [
            dataclasses.replace(own, is_ratio=False, df=None, contrast=None)
            for own in LAYOUTS
            if (fold(own.spread), own.kind) == (fold(self.spread), kind)
            and fold(own.estimate) in map(fold, estimates)
        ]
        return known + [dataclasses.replace(plain, estimate=name) for name in estimates]

    def _why_not(self, columns: Columns) -> str:
        if self.estimate is None and self.spread is None:
            for names, reason in REFUSED.items():
                if all(name in columns for name in names):
                    return reason
        if not self._layouts():
            start = f"{option('estimate')} needs {option('se')} or {option('statistic')}"
        else:
            pairs = [
                *dict.fromkeys(f"{own.estimate!r} and {own.spread!r}" for own in self._layouts())
            ]
            start = f"the table needs a header with {', or '.join(pairs[:2])}"
            start += ", or another known pair" * (len(pairs) > 2)
        return (
            f"{start}, but has {list(columns.names)!r:.300}. {messages.suggestion(columns.names)}"
        )


def _has_numbers(column: Any) -> bool:
    return column is not None and bool(np.isfinite(lenient_floats(column)).any())
