"""Copies of nulls, for later or for another process, which must mean what the originals did.

SciPy 1.17's ``Normal(mu=..., sigma=...)`` comes out of a copy or a pickle as the standard normal.
"""

from __future__ import annotations

import copy
from collections.abc import Iterable
from typing import Any

import numpy as np

from .._input.containers import library_of
from .laws import CustomLaw, Normal, NormalLaw
from .recognise import is_scipy_normal

POINTS = np.array([-10, -1, -0.1, 0, 0.1, 1, 10])


def own_copy(null: Any) -> Any:
    """One null, safe from later changes to the arrays that are its parameters."""
    owner = getattr(null, "__self__", None) if getattr(null, "__name__", None) == "cdf" else null
    if is_scipy_normal(owner):
        return Normal(owner.mu, owner.sigma)  # type: ignore[union-attr]
    is_frozen = library_of(null) == "scipy" and hasattr(null, "dist")
    return copy.deepcopy(null) if is_frozen else null


def fingerprint(columns: Iterable[Any]) -> list[float]:
    """Values of the cdfs that are known to take any point."""
    values = []
    for law in (law for column in columns for law in (column.law, column.upper)):
        if isinstance(law, NormalLaw):
            values += [law.loc, np.log(law.scale)]
        elif isinstance(law, CustomLaw) and not law.is_opaque:
            with np.errstate(all="ignore"):
                values += law.tail(POINTS, False).tolist()
    return values


def require_unchanged(columns: Iterable[Any], expected: list[float]) -> None:
    found = fingerprint(columns)
    # Another release of SciPy may round differently, or fail at other points.
    if len(found) != len(expected) or (np.abs(np.subtract(found, expected)) > 1e-6).any():
        raise ValueError(
            "the nulls changed when they were pickled, as those that are made of SciPy's Normal do:"
            " make them of scipy.stats.norm or cpfdr_rs.Normal instead"
        )
