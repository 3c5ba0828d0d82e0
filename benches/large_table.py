"""The command line on a table of 20 columns, beside Polars streaming it through. It needs Linux.

Usage: python -m benches.large_table [ROWS [FORMAT ...]]   (2e7 rows need about 15 GB of disk)
"""

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

FORMATS = ("csv", "csv.gz", "parquet")
COPY = """
import sys, polars
source, target = sys.argv[1:]
if source.endswith("parquet"):
    polars.scan_parquet(source).sink_parquet(target)
else:
    polars.scan_csv(source).sink_csv(target)
"""


def write(path: Path, rows: int) -> None:
    import numpy as np
    import polars as pl
    from scipy.special import ndtr
    from xopen import xopen

    def part(start: int) -> pl.DataFrame:
        rng, n = np.random.default_rng(start), min(10**6, rows - start)
        se = rng.uniform(0.1, 0.5, n)
        estimate = rng.normal(rng.normal(0, 0.4, n), se)
        tested = {
            "log2FoldChange": estimate,
            "lfcSE": se,
            "stat": estimate / se,
            "pvalue": 2 * ndtr(-abs(estimate / se)),
        }
        others = {
            f"x{k}": rng.random(n).round(4) if k % 2 else rng.integers(10**5, size=n)
            for k in range(15)
        }
        return pl.DataFrame(
            {
                "gene": "gene" + pl.int_range(start, start + n, eager=True).cast(pl.String),
                **tested,
                **others,
            }
        )

    starts = range(0, rows, 10**6)
    if path.suffix == ".parquet":
        pl.concat(map(part, starts)).write_parquet(path)
        return
    with xopen(path, "wb") as file:
        file.writelines(
            part(start).write_csv(include_header=not start).encode() for start in starts
        )


def measure(*command: object) -> tuple[float, int]:
    """Seconds, and peak bytes."""
    start = time.perf_counter()
    process = subprocess.Popen(list(map(str, command)), stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command} failed")
    return time.perf_counter() - start, 1024 * usage.ru_maxrss


if __name__ == "__main__":
    rows = int(float(sys.argv[1])) if sys.argv[1:] else 2 * 10**7
    for suffix in sys.argv[2:] or FORMATS:
        with tempfile.TemporaryDirectory() as folder:
            source, target = (
                Path(folder, f"in.{suffix}"),
                Path(folder, f"out.{suffix.removesuffix('.gz')}"),
            )
            # A child inherits its parent's peak memory, so this process stays small.
            with ProcessPoolExecutor(1) as pool:
                pool.submit(write, source, rows).result()
            theirs, _ = measure(sys.executable, "-c", COPY, source, target)
            target.unlink()
            ours, peak = measure(
                Path(sys.executable).with_name("cpfdr"),
                "interval",
                source,
                "--fold-change",
                1.5,
                "-o",
                target,
            )
        print(
            f"{suffix}: {ours:.1f} s, {ours / theirs:.2f} times Polars (target 2);"
            f" {peak / 1e6:.0f} MB, {peak / (100 * rows + 5e8):.2f} of the target",
            flush=True,
        )
