"""The work of the flag ``--plot``."""

from __future__ import annotations

import importlib.util
from pathlib import Path
from typing import IO, Any

from .. import Discoveries
from .._io.table import Loaded, Table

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
        import matplotlib

        matplotlib.use("agg")

    def labels_in(self, table: Table) -> list[str]:
        """By default that is the first column, if it holds text."""
        first = table.names[0]
        if self._label is None and table.names.count(first) == 1 and not table.holds_numbers(first):
            self._label = first
        return [] if self._label is None else [self._label]

    def draw_volcano(
        self, found: Discoveries, loaded: Loaded, estimate: Any = None, name: str | None = None
    ) -> None:
        """The result of a results table has its estimates."""
        from ..plot import volcano

        labels = None if self._label is None else loaded.labels[self._label]
        figure: Any = volcano(found, estimate, labels=labels).figure
        for ax in figure.axes if name is not None else ():
            ax.set_xlabel(name)
        self._save(figure)

    def draw_studies(self, found: Discoveries, n_studies: int) -> None:
        """A panel for each later study against the first."""
        from matplotlib import pyplot

        from ..plot import replication

        size = 5 * (n_studies - 1), 5.4
        figure = pyplot.figure(figsize=size, layout="constrained")
        for index in range(1, n_studies):
            replication(found, studies=(0, index), ax=figure.add_subplot(1, n_studies - 1, index))
        self._save(figure)

    def _save(self, figure: Any) -> None:
        from matplotlib import pyplot

        figure.savefig(self._file, format=self._format, dpi=200)
        pyplot.close(figure)
