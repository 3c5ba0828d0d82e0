"""The work of the flag ``--plot``."""

from __future__ import annotations

import importlib.util
from pathlib import Path
from typing import IO, Any

import numpy as np

from .. import Discoveries
from .._tables.columns import Columns
from .files.table import Loaded

FORMATS = ("png", "pdf", "svg")


def require_drawable(path: str) -> None:
    if _format_of(path) not in FORMATS:
        raise ValueError(f"--plot {path} must end with .png, .pdf or .svg")
    if importlib.util.find_spec("matplotlib") is None:
        raise ValueError("--plot needs Matplotlib: pip install 'cpfdr_rs[plot]'")


def _format_of(path: str) -> str:
    return Path(path).suffix[1:].lower()


class Picture:
    """``label`` is the column that names the top hits."""

    def __init__(self, path: str, file: IO[bytes], label: str | None) -> None:
        self._format, self._file, self._label = _format_of(path), file, label

    def labels_in(self, head: Columns) -> list[str]:
        """By default that is the first column, if it holds text."""
        first, cells = head.names[0], head.at(0)
        if (
            self._label is None
            and head.once(first) is not None
            and 2 * np.isinf(cells).sum() > len(cells)
        ):
            self._label = first
        return [] if self._label is None else [self._label]

    def draw(
        self, found: Discoveries, loaded: Loaded, estimate: Any = None, name: str | None = None
    ) -> None:
        """The result of a table knows its own estimates."""
        import matplotlib

        matplotlib.use("agg")
        from ..plot import volcano

        labels = None if self._label is None else loaded.labels[self._label]
        figure: Any = volcano(found, estimate, labels=labels).figure
        for ax in figure.axes if name is not None else ():
            ax.set_xlabel(name)
        figure.savefig(self._file, format=self._format, dpi=200)
        matplotlib.pyplot.close(figure)
