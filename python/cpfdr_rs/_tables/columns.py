"""A table of any library, as columns that are found by their names."""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._input.containers import as_floats, is_missing, is_pandas, library_of, materialise
from .._types import Floats, Indices


def fold(name: Any) -> str:
    return " ".join(str(name).split()).strip('"').lstrip("#").casefold()


def place_of(name: str, names: Sequence[Any]) -> int | None:
    """The column with that name or, failing that, with it in another case or spacing."""
    places = [i for i, own in enumerate(names) if own == name]
    places = places or [i for i, own in enumerate(names) if fold(own) == fold(name)]
    if len(places) > 1:
        numbers = " and ".join(str(place + 1) for place in places[:2])
        raise ValueError(f"columns {numbers} are both called {name!r}: rename one")
    return places[0] if places else None


@dataclass(frozen=True)
class Columns:
    """``at`` gives the column at a place, or None if it was not loaded."""

    names: Sequence[Any]
    at: Callable[[int], Any]
    # Called once the table has been read, so that whoever loaded it can free the memory.
    release: Callable[[], None] = lambda: None
    says_it_is_shrunken: bool = False

    @classmethod
    def of(cls, given: Any) -> Columns:
        if isinstance(given, Columns):
            return given
        table = materialise(getattr(given, "results_df", given))
        if library_of(table) == "polars" and hasattr(table, "collect"):
            table = table.collect()
        names = getattr(
            table, "column_names" if library_of(table) == "pyarrow" else "columns", None
        )
        if names is None:
            raise TypeError(
                "table must be a pandas, Polars or Arrow table, or have results_df (for PyDESeq2,"
                f" call summary() first), but is a {type(given).__name__}"
            )
        is_by_place = is_pandas(table) or library_of(table) == "pyarrow"

        def at(place: int) -> Any:
            if is_pandas(table):
                return table.iloc[:, place]
            return table[place if is_by_place else names[place]]

        return cls(list(names), at, says_it_is_shrunken=getattr(given, "shrunk_LFCs", 0) is True)

    @functools.cached_property
    def _counts(self) -> Counter[str]:
        return Counter(map(fold, self.names))

    def __contains__(self, name: str) -> bool:
        return fold(name) in self._counts

    def __getitem__(self, name: str) -> Any:
        return self.at(self.place(name))

    def place(self, name: str) -> int:
        place = place_of(name, self.names)
        if place is None:
            raise ValueError(f"the table has no column {name!r}, but has {self.names!r:.300}")
        return place

    def once(self, name: str | None) -> str | None:
        """``name``, if exactly one column has it. An optional column is otherwise passed over."""
        return name if name is not None and self._counts[fold(name)] == 1 else None


def lenient_floats(column: Any, rows: Indices | None = None) -> Floats:
    """For what only checks read. A cell that is no number, such as "<0.001", is infinite."""
    if rows is not None:
        column = column.gather(rows) if library_of(column) == "polars" else column.take(rows)
    try:
        floats = as_floats("a column", column)
    except (TypeError, ValueError):
        return np.fromiter(map(_lenient_float, np.asarray(column, dtype=object)), float)
    return floats if floats.ndim == 1 else np.full(len(floats), np.inf)


def _lenient_float(cell: Any) -> float:
    try:
        return np.nan if is_missing(cell) else np.inf if np.ndim(cell) else float(cell)
    except (TypeError, ValueError):
        return np.inf
