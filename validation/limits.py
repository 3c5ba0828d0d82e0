"""What the methods do not protect against, and a rival with more power and no guarantee.

Usage: python -m validation.limits
"""

import warnings

import numpy as np
from cpfdr_rs import CpfdrWarning, Normal, composite_test, interval_test, simulate

from validation.power import draw_effects, print_header, print_row
from validation.rivals import empirical_bayes

Rng = np.random.Generator


def peeking(looks: int = 20, n: int = 1000) -> None:
    """A/A tests, whose z-values are tested after each equal batch of data."""

    def draw(rng: Rng) -> tuple[np.ndarray, np.ndarray]:
        sums = rng.normal(size=(n, looks)).cumsum(axis=1)
        return sums / np.sqrt(np.arange(1, looks + 1)), np.zeros(n, bool)

    def decide(z: np.ndarray) -> dict[str, np.ndarray]:
        options = {"alternative": "less", "method": "sequential", "axis": 0, "workers": 1}
        rejected = composite_test(z, Normal([0, 1]), **options).rejected
        return {"the last look": rejected[:, -1], f"any of {looks} looks": rejected.any(axis=1)}

    for name, rates in simulate.monte_carlo(draw, decide, runs=1000).items():
        print(f"A false discovery at {name}: {rates.fdr:.2f} ± {rates.fdr_se:.2f}, at alpha 0.05")


def narrow_null(n: int = 10_000) -> None:
    """The true nulls are a fifth wider than the one that is given."""

    def draw(rng: Rng) -> tuple[np.ndarray, np.ndarray]:
        is_false = rng.random(n) < 0.02
        return rng.normal(-4.5 * is_false, 1.2), is_false

    def decide(x: np.ndarray) -> dict[str, np.ndarray]:
        return {
            method: composite_test(x, Normal(0), alternative="less", method=method).rejected
            for method in ("max", "sequential", "adaptive")
        }

    for name, rates in simulate.monte_carlo(draw, decide, runs=200).items():
        print(f"A null that is too narrow, {name}: FDR {rates.fdr:.2f}, at alpha 0.05")


def bayes() -> None:
    def decide(data: tuple[np.ndarray, np.ndarray]) -> dict[str, np.ndarray]:
        ours = interval_test(*data, null=(-1, 1), alpha=0.1, workers=1)
        theirs = {f"{tenths}": empirical_bayes(*data, tenths, 0.1) for tenths in (1, 3)}
        return theirs | {"default": ours.rejected}

    print_header("true nulls", ["empirical Bayes, grid of 0.1", "grid of 0.3", "default"])
    for name, nulls in {"at 0": [0], "on the ends": [1]}.items():
        rates = simulate.monte_carlo(draw_effects(np.array(nulls)), decide, runs=40)
        print_row(name, 0.1, rates)


if __name__ == "__main__":
    warnings.simplefilter("ignore", CpfdrWarning)
    peeking()
    narrow_null()
    bayes()
