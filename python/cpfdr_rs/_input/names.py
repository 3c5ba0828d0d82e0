"""Finds a column by its name, in any letter case or spacing."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any


def fold(name: Any) -> str:
    """The form in which two spellings of one name are equal."""
    return " ".join(str(name).split()).strip('"').lstrip("#").casefold()


def indexes_of(name: Any, names: Sequence[Any]) -> list[int]:
    """The columns with exactly that name or, failing that, with another spelling of it."""
    exact = [index for index, other in enumerate(names) if other == name]
    return exact or [index for index, other in enumerate(names) if fold(other) == fold(name)]


def index_of(name: Any, names: Sequence[Any]) -> int:
    """The one column with that name."""
    indexes = indexes_of(name, names)
    if not indexes:
        raise ValueError(f"the table needs a header with {name!r}, but has {list(names)!r:.300}")
    if len(indexes) > 1:
        first, second = indexes[0] + 1, indexes[1] + 1
        raise ValueError(f"columns {first} and {second} are both called {name!r}: rename one")
    return indexes[0]
