"""The ``cpfdr`` command."""

import importlib.util
import sys

NEEDED = ("chardet", "click", "fastexcel", "polars", "pyarrow", "xopen")


def main() -> int:
    missing = [name for name in NEEDED if importlib.util.find_spec(name) is None]
    if missing:
        print(f"cpfdr: needs {' and '.join(missing)}: pip install 'cpfdr_rs[cli]'", file=sys.stderr)
        return 1
    from .process import run

    return run(sys.argv[1:])
