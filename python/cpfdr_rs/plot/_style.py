"""What the figures share."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._types import Floats

# Okabe and Ito's colours, which stay apart under every common colour blindness.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
GREY = "#BBBBBB"
# More points than this are slow to draw, so they are thinned to one in each cell of a fine grid.
MOST_POINTS, GRID_CELLS = 100_000, 1000


def thinned(x: Floats, y: Floats) -> Any:
    """An index of the points to draw, given their positions."""
    if len(x) <= MOST_POINTS:
        return slice(None)
    across, up = (np.rint(axis / (np.ptp(axis) or 1) * GRID_CELLS) for axis in (x, y))
    return np.unique(across * GRID_CELLS**2 + up, return_index=True)[1]


def printable(label: Any) -> str:
    """The label with spaces for its control characters, which would make an SVG file invalid."""
    return "".join(" " if unicodedata.category(c) in ("Cc", "Cs", "Cn") else c for c in str(label))


def add_legend(ax: Any, entries: Sequence[tuple[Any, str]], **options: Any) -> None:
    """Shows labels literally. Matplotlib would hide one that starts with _, and typeset a $."""
    legend = ax.legend([handle for handle, _ in entries], ["-"] * len(entries), **options)
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set(text=printable(label), parse_math=False)
