"""One family on a local Dask cluster of two processes, each limited to 2 GB. It needs Linux.

Usage: python -m benches.out_of_core [N]
"""

import functools
import logging
import os
import signal
import sys
import threading
import time
from typing import Any

import cpfdr_rs
import dask.array as da
import numpy as np
from cpfdr_rs import distributed
from dask.distributed import Client, LocalCluster

from benches.memory import resident
from benches.timing import race

CHUNK = 5_000_000
NULL = (-1, 1)


def draw_se(block_id: tuple[int]) -> np.ndarray:
    se = np.random.Generator(np.random.SFC64([0, *block_id])).random(CHUNK)
    se *= 0.5
    se += 0.1
    return se


def draw_estimate(se: np.ndarray, block_id: tuple[int]) -> np.ndarray:
    """A fiftieth of the effects are large."""
    estimate = np.random.Generator(np.random.SFC64([1, *block_id])).standard_normal(CHUNK)
    estimate *= se
    estimate[::50] += 2
    return estimate


def family(n: int) -> tuple[Any, Any]:
    se = da.map_blocks(draw_se, chunks=((CHUNK,) * (n // CHUNK),), meta=np.empty(0))
    return se.map_blocks(draw_estimate, meta=np.empty(0)), se


def timed(n: int) -> tuple[float, Any]:
    start = time.perf_counter()
    found = distributed.interval_test(*family(n), null=NULL)
    return time.perf_counter() - start, found


def main(n: int) -> None:
    options = {"threads_per_worker": 1, "memory_limit": "2GB", "silence_logs": logging.CRITICAL}
    with (
        LocalCluster(n_workers=2, host="127.0.0.1", dashboard_address=None, **options) as cluster,
        Client(cluster) as client,
    ):
        _, warm = timed(10**7)
        tenth, _ = timed(n // 10)
        before = resident("VmHWM")
        whole, found = timed(n)
        print(f"n = {n:.0e}: {whole:.0f} s, {found.n_rejected} discoveries")
        print(f"ten times n takes {whole / tenth:.1f} times as long (target 12)")
        print(f"the client's peak memory: {before >> 20} MiB, then {resident('VmHWM') >> 20} MiB")

        start = time.perf_counter()
        ranked = int((found.adjusted <= found.alpha).sum().compute())
        print(f"adjusted p-values: {time.perf_counter() - start:.0f} s more, for {ranked} rows")
        peaks = client.run(lambda: resident("VmHWM")).values()
        print(f"peak MiB: a worker {max(peaks) >> 20}, the client {resident('VmHWM') >> 20}")

        victim = next(iter(client.run(os.getpid).values()))
        threading.Timer(whole / 2, os.kill, [victim, signal.SIGKILL]).start()
        _, again = timed(n)
        was_killed = victim not in client.run(os.getpid).values()
        print(
            f"a worker was killed midway: {was_killed}; the same answer: {str(again) == str(found)}"
        )
        columns = da.compute(*family(10**7))

    in_memory = functools.partial(cpfdr_rs.interval_test, *columns, null=NULL)
    ratio = whole / n / (race({"": in_memory})[""] / 1e7)
    print(f"equal to the in-memory call at 1e7: {str(in_memory()) == str(warm)}")
    print(f"{1e9 * whole / n:.0f} ns a row: {ratio:.1f} times that call's (target 4)")


if __name__ == "__main__":
    main(int(float(sys.argv[1])) if sys.argv[1:] else 10**9)
