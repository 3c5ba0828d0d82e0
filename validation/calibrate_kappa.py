"""Measures E[Z], the factor by which the FDR of adaptive p-values could exceed alpha.

Z does not depend on the data's distribution, so it is simulated from uniform order statistics.
The least valid kappa is the largest value, over n, of E[Z] at kappa = 1.
"""

from typing import NamedTuple

import numpy as np
from cpfdr_rs import _core

SIZES = [64, 80, 100, 200, 500, 1000, 2000, 5000, 10**4, 10**5, 10**6, 10**7, 10**8, 2 * 10**9]


class Design(NamedTuple):
    kappa: float
    deviations: float
    sum_allowance: float
    least_step: int
    step_divisor: int


SHIPPED = Design(*_core.adaptive_design())


def expected_z(n: int, design: Design, runs: int) -> tuple[float, float]:
    """The mean of Z, and its standard error."""
    knots = np.array([0, *_core.adaptive_knots(n, design), n + 1])
    # One of the n values is 0, so the spacings are those of n - 1 uniforms.
    shapes = np.diff(np.maximum(knots - 1, 0))
    spacings = np.random.default_rng(n).gamma(shapes[:, None], size=(len(shapes), runs))
    order_statistics = np.vstack([np.zeros(runs), spacings.cumsum(axis=0) / spacings.sum(axis=0)])
    z = np.full(runs, 1 / design.sum_allowance)
    for a in range(len(knots) - 1):
        ends = slice(a + 1, -1 if a == 0 else None)
        w = knots[ends] - knots[a]
        bounds = (w + design.deviations * np.sqrt(w * (1 - w / (n + 1)))) / n
        z = np.maximum(z, ((order_statistics[ends] - order_statistics[a]) / bounds[:, None]).max(0))
    z /= design.kappa
    return float(z.mean()), float(z.std() / np.sqrt(runs))


if __name__ == "__main__":
    print(SHIPPED)
    needed = 0.0
    for n in SIZES:
        mean, error = expected_z(n, SHIPPED, 200_000)
        needed = max(needed, (mean + 3 * error) * SHIPPED.kappa)
        print(f"n = {n:>13,}   E[Z] = {mean:.4f}   se {error:.4f}")
    print(f"least kappa, with three standard errors to spare: {needed:.4f}")
