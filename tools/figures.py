"""Draws each figure of cpfdr_rs.plot into a folder: python -m tools.figures FOLDER."""

import sys
from pathlib import Path

import cpfdr_rs
import numpy as np
from cpfdr_rs import plot, simulate

rng = np.random.default_rng(1)
study = simulate.setting(1)
x, _ = study.draw(rng)
pvalues = {
    "adaptive": cpfdr_rs.adaptive_pvals(x, study.nulls),
    "sequential": cpfdr_rs.sequential_pvals(x, study.nulls),
    "worst case": cpfdr_rs.max_pvals(x, study.nulls),
}
crossing = simulate.setting("C")
y, _ = crossing.draw(rng)
spiked = cpfdr_rs.Normal(0).sf(simulate.setting("M5").draw(rng)[0])
for name, ax in {
    "discoveries": plot.discoveries(pvalues),
    "step_up_curves": plot.step_up_curves(pvalues, 0.25),
    "coefficients": plot.coefficients(y, crossing.nulls),
    "null_fit": plot.null_fit(y, crossing.nulls),
    "rejection_intervals": plot.rejection_intervals(spiked, cpfdr_rs.procedure_m(spiked, 0.3)),
}.items():
    ax.figure.set_size_inches(6.4, 4)
    ax.figure.savefig(Path(sys.argv[1], f"{name}.png"), dpi=100)
