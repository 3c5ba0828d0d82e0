"""The power of other adaptive designs, each with its own calibrated kappa, on the same samples."""

import itertools

import numpy as np
from cpfdr_rs import _core, simulate, step_up
from cpfdr_rs._input.families import Families
from cpfdr_rs._nulls.null_set import NullSet

from validation.calibrate_kappa import SHIPPED, Design, expected_z

ALPHAS = {"1": 0.25, "3": 0.25, "5": 0.25, "6": 0.25, "7": 0.25, "A": 0.25, "B": 0.1, "C": 0.1}
RUNS = 300


def calibrated(*settings: float) -> Design:
    design = Design(1.0, *settings)
    kappa = max(expected_z(n, design, 10_000)[0] for n in (2000, 10**5, 10**8))
    return design._replace(kappa=kappa + 0.002)


def main() -> None:
    samples = {}
    for name in ALPHAS:
        setting, rng = simulate.setting(name), np.random.default_rng(1)
        x, is_false = map(np.array, zip(*(setting.draw(rng) for _ in range(RUNS)), strict=True))
        families = Families("x", x, nan_policy="raise", axis=1, workers=None)
        samples[name] = (families, NullSet(setting.nulls, "less", 0).core, is_false)

    grid = itertools.product([1, 1.5, 2, 2.5], [1.02, 1.1], [16, 32, 64], [1, 2, 4])
    print("kappa deviations allowance step divisor | power in", *ALPHAS)
    for design in itertools.chain([SHIPPED], itertools.starmap(calibrated, grid)):
        powers = []
        for name, (families, nulls, is_false) in samples.items():
            method = _core.Method("adaptive", design=design)
            p, _ = _core.Statistics(families.batch, nulls).pvalues(method)
            rejected = step_up(p.reshape(RUNS, -1), ALPHAS[name], axis=1).rejected
            powers.append(np.mean((rejected & is_false).sum(axis=1) / is_false.sum(axis=1)))
        print(
            *(f"{value:5.4g}" for value in design),
            "|",
            *(f"{power:.4f}" for power in powers),
            flush=True,
        )


if __name__ == "__main__":
    main()
