"""Searches for slow inputs, over the number, the width and the spacing of normal nulls.

Usage: python -m benches.cliffs [COUNT ...]

Each has a million statistics, drawn with equal weights and 5% from N(-7, 1), on two threads. Times
are in S, that of SciPy's BH on as many p-values, for sequential, global and adaptive p-values.
"""

import functools
import itertools
import sys
import time
from collections.abc import Callable

import numpy as np

from benches import workloads
from benches.against import N, scipy_bh
from benches.speed import METHODS
from benches.timing import race

COUNTS = (10, 30, 101, 300)
WIDTHS = (0.002, 0.02, 0.1, 0.5)
# The means and the scales of some nulls, from a seeded stream and their typical width.
LAYOUTS: dict[str, Callable[..., tuple[np.ndarray, np.ndarray]]] = {
    "even": lambda rng, count, width: (np.linspace(-5, 5, count), np.full(count, width)),
    "random": lambda rng, count, width: (
        rng.uniform(-5, 5, count),
        width * 2 ** rng.uniform(-1, 1, count),
    ),
    "crowded at one end": lambda rng, count, width: (
        5 - np.geomspace(0.01, 10, count),
        width * np.linspace(0.8, 1.25, count),
    ),
}


def seconds_for(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


if __name__ == "__main__":
    unit, worst = race({"S": scipy_bh()})["S"], {}
    for count in [int(word) for word in sys.argv[1:]] or COUNTS:
        for width, layout in itertools.product(WIDTHS, LAYOUTS):
            data = workloads.scattered(N, *LAYOUTS[layout](np.random.default_rng(0), count, width))
            title = f"{count} normals of sd {width:g}, {layout}"
            times = {
                f"{title}, {name}": seconds_for(functools.partial(pvals, *data, workers=2)) / unit
                for name, pvals in METHODS.items()
            }
            print(f"  {title:<48}" + "".join(f"{cost:8.2f}" for cost in times.values()), flush=True)
            worst[count] = max(
                worst.get(count, (0, "")), *((cost, at) for at, cost in times.items())
            )
    for ratio, title in worst.values():
        print(f"slowest: {title}: {ratio:.3g} S")
