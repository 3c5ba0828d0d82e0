"""The work of the flag ``--plot``."""

from __future__ import annotations

import importlib.util
from pathlib import Path
from typing import IO, Any

from .. import Discoveries

FORMATS = ("png", "pdf", "svg")


def require_drawable(path: str) -> None:
    if _format_of(path) not in FORMATS:
        raise ValueError(f"--plot {path} must end with .png, .pdf or .svg")
    if importlib.util.find_spec("matplotlib") is None:
        raise ValueError("--plot needs Matplotlib: pip install 'cpfdr_rs[plot]'")


def _format_of(path: str) -> str:
    return Path(path).suffix[1:].lower()


class Picture:
    def __init__(self, path: str, file: IO[bytes]) -> None:
        self._format, self._file = _format_of(path), file

    def draw(self, found: Discoveries, estimate: Any, name: str) -> None:
        from matplotlib.figure import Figure

        from ..plot import volcano

        figure = Figure(layout="constrained")
        volcano(found, estimate, ax=figure.add_subplot()).set_xlabel(name, parse_math=False)
        figure.savefig(self._file, format=self._format, dpi=200)
