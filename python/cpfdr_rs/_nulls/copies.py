"""Copies nulls safely, and repairs the SciPy distributions that copying or pickling has broken."""

from __future__ import annotations

import copy
import sys
from collections.abc import Iterator
from typing import Any

from .._input.containers import library_of


def private_copy(null: Any) -> Any:
    """One null, safe from later changes to the arrays that are its parameters."""
    is_frozen = library_of(null) == "scipy" and hasattr(null, "dist")
    return copy.deepcopy(null) if is_frozen else null


def with_classes_restored(variable: Any) -> Any:
    """One of SciPy's newer distributions, with any class that a copy or pickle changed put back.

    In SciPy 1.17 a copy of ``Normal(mu=..., sigma=...)`` keeps its parameters, but gets the class
    of the standard normal, which ignores them. The same happens to a normal inside a truncated,
    scaled or mixed distribution.
    """
    if not any(_damaged_normals(variable)):
        return variable
    restored = copy.deepcopy(variable)
    for normal in list(_damaged_normals(restored)):
        normal.__class__ = sys.modules["scipy.stats"].Normal
        # Its cache may hold methods of the wrong class.
        normal.reset_cache()
    return restored


def _damaged_normals(variable: Any) -> Iterator[Any]:
    state = vars(variable)
    if type(variable).__name__ == "StandardNormal" and state.get("_parameters"):
        yield variable
    for value in state.values():
        for inner in value if isinstance(value, list | tuple) else [value]:
            if hasattr(inner, "ccdf"):
                yield from _damaged_normals(inner)
