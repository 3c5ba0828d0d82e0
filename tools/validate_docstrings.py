"""Runs numpydoc's validation on every public function, class and method.

Usage: python -m tools.validate_docstrings

numpydoc's command line reads files one by one, and so cannot tell which names are public.
"""

import importlib
import inspect
import sys
from collections.abc import Iterator
from typing import Any

from numpydoc.validate import validate

SUBMODULES = (
    "",
    ".compat",
    ".distributed",
    ".plot",
    ".reference",
    ".simulate",
    ".tables",
    ".theory",
)
# These would demand a new line after the opening quotes, an extended summary, and "See Also".
SKIPPED_CHECKS = {"GL01", "ES01", "SA01"}
NO_EXAMPLE, UNDOCUMENTED_PARAMETERS = "EX01", "PR01"


def checks_to_skip(value: Any) -> set[str]:
    """Results and warnings are made by the package, so they describe no call of their class."""
    if not inspect.isclass(value):
        return SKIPPED_CHECKS
    if issubclass(value, Warning) or "Attributes\n---" in inspect.cleandoc(value.__doc__):
        return SKIPPED_CHECKS | {NO_EXAMPLE, UNDOCUMENTED_PARAMETERS}
    return SKIPPED_CHECKS


def public_objects() -> Iterator[tuple[str, set[str]]]:
    """The name of each object, and the checks that do not apply to it."""
    for suffix in SUBMODULES:
        module = importlib.import_module(f"cpfdr_rs{suffix}")
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            if callable(value):
                yield path, checks_to_skip(value)
            if inspect.isclass(value):
                for method, _ in inspect.getmembers(value, inspect.isfunction):
                    if not method.startswith("_"):
                        yield f"{path}.{method}", SKIPPED_CHECKS | {NO_EXAMPLE}


if __name__ == "__main__":
    objects = dict(public_objects())
    faults = [
        f"{path}: {code} {message}"
        for path, skipped in objects.items()
        for code, message in validate(path)["errors"]
        if code not in skipped
    ]
    print(*faults, f"{len(objects)} docstrings have {len(faults)} faults", sep="\n")
    sys.exit(bool(faults))
