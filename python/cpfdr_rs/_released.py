"""Keeps pickles opening wherever the private modules move."""

from __future__ import annotations

import importlib
import sys
from types import ModuleType
from typing import Any

# The modules that pickles of release 0.1.0 name, and the public one that has their contents.
MOVED = {
    "_composite": "",
    "_interval": "",
    "_laws": "",
    "_local_fdr": "",
    "_margins": "",
    "_multivariate": "",
    "_normal_mixture": ".theory",
    "_procedure_m": "",
    "_step_up": "",
    "_weights": "",
}


class _Moved(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        package, _, old = self.__name__.rpartition(".")
        return getattr(importlib.import_module(package + MOVED[old]), name)


def answer_to_old_names() -> None:
    for old in MOVED:
        sys.modules[f"{__package__}.{old}"] = _Moved(f"{__package__}.{old}")


def publish(module: str) -> None:
    """Makes pickles and tracebacks name the public module, which never moves."""
    for name in sys.modules[module].__all__:
        value = getattr(sys.modules[module], name)
        if callable(value):
            value.__module__ = module
