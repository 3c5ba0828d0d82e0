"""What the figures share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

# Okabe and Ito's colours, which stay apart under every common colour blindness.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
GREY = "#BBBBBB"


def add_legend(ax: Any, entries: Sequence[tuple[Any, str]], **options: Any) -> None:
    """Shows labels literally. Matplotlib would hide one that starts with _, and typeset a $."""
    legend = ax.legend([handle for handle, _ in entries], ["-"] * len(entries), **options)
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set(text=label, parse_math=False)
