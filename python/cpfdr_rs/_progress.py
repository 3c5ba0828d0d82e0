"""A progress bar on standard error, shown only on a terminal."""

from __future__ import annotations

import sys
import time

WIDTH = 30
SECONDS_BETWEEN_DRAWS = 0.1


class Progress:
    """A context that draws the bar once work has gone on for a moment, and wipes it at the end."""

    def __init__(self, total: int, *, enabled: bool = True) -> None:
        self._total, self._done, self._drawn = total, 0, ""
        self._enabled = enabled and sys.stderr is not None and sys.stderr.isatty()
        self._last_draw = time.monotonic()

    def __enter__(self) -> Progress:
        return self

    def advance(self, steps: int = 1, label: str = "") -> None:
        """A step with a label is always drawn."""
        self._done += steps
        if self._enabled and (label or time.monotonic() - self._last_draw > SECONDS_BETWEEN_DRAWS):
            bar = "#" * (WIDTH * self._done // self._total)
            self._draw(f"[{bar:<{WIDTH}}] {self._done}/{self._total} {label}")

    def __exit__(self, *_: object) -> None:
        if self._drawn:
            self._draw("")

    def _draw(self, line: str) -> None:
        sys.stderr.write(f"\r{line:<{len(self._drawn)}}\r")
        sys.stderr.flush()
        self._drawn, self._last_draw = line, time.monotonic()
