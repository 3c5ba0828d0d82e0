"""A PEP 517 backend: maturin, with the libclang wheel and the licence notices made ready.

HiGHS's Rust bindings are generated at build time, and most machines have no libclang.
Run as a script, this file runs its arguments as a command in the same environment.
"""

import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

import maturin
from notices import write_notices


def _point_bindgen_at_libclang_wheel() -> None:
    clang = importlib.util.find_spec("clang")
    if "LIBCLANG_PATH" in os.environ or clang is None or clang.origin is None:
        return
    os.environ["LIBCLANG_PATH"] = str(Path(clang.origin).parent / "native")

    # The wheel has no stddef.h, so borrow the C compiler's.
    compiler = shutil.which("cc")
    if compiler is None:
        return
    answer = subprocess.run(
        [compiler, "-print-file-name=include"], capture_output=True, text=True, check=False
    )
    headers = Path(answer.stdout.strip())
    if (headers / "stddef.h").is_file():
        given = os.environ.get("BINDGEN_EXTRA_CLANG_ARGS", "")
        os.environ["BINDGEN_EXTRA_CLANG_ARGS"] = f'{given} -isystem "{headers}"'.strip()


def _choose_how_highs_is_built() -> None:
    """Cargo does not see that choice, so the optimised build has a folder of its own."""
    here = Path(__file__).resolve().parent
    if os.environ.get("CPFDR_OPTIMIZE_HIGHS") == "1":
        os.environ.setdefault("CARGO_TARGET_DIR", str(here.parent / "target" / "optimized"))
    elif sys.platform == "linux":
        os.environ.setdefault("CMAKE_TOOLCHAIN_FILE", str(here / "quick_highs.cmake"))


def __getattr__(hook: str) -> Any:
    found = getattr(maturin, hook)
    if hook.startswith(("build_", "prepare_metadata_")):
        write_notices()
    return found


_point_bindgen_at_libclang_wheel()
_choose_how_highs_is_built()

if __name__ == "__main__":
    sys.exit(subprocess.call(sys.argv[1:]))
