"""The FDR and power of `table_test` on what DESeq2, edgeR and voom write for simulated counts.

Usage: python -m validation.rnaseq FOLDER [FIRST_SEED LAST_SEED]
The experiments are kept in FOLDER. DESeq2's df was tuned on the seeds 1001 to 1004.
It needs: apt-get install r-base-core r-bioc-limma r-bioc-deseq2 r-bioc-edger r-cran-statmod

The true nulls of an experiment are dealt into families, which share no gene. Small families give
the many runs that a standard error of 0.005 needs, and whole ones are what users have.
"""

import itertools
import subprocess
import sys
import warnings
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from cpfdr_rs import table_test

ALPHAS, FALSE_SHARES, SMALL_FAMILY = (0.01, 0.05), (0.02, 0.15), 100
TOOLS = {"deseq2": "DESeq2", "lrt": "glmLRT", "qlf": "glmQLFTest", "voom": "voom"}


class Design(NamedTuple):
    samples_per_arm: int
    is_paired: bool
    dispersion: float

    def __str__(self) -> str:
        words = [f"{self.samples_per_arm} v {self.samples_per_arm}"]
        return ", ".join(
            words + ["paired"] * self.is_paired + ["dispersed"] * (self.dispersion > 0.1)
        )


DESIGNS = [Design(n, is_paired, 0.08) for n in (2, 3, 6, 12) for is_paired in (False, True)]
DESIGNS += [Design(n, False, 0.3) for n in (3, 6)]


def experiment(folder: Path, design: Design, seed: int) -> pd.DataFrame:
    arguments = [*map(str, design), str(seed)]
    path = folder / f"{'_'.join(arguments)}.csv"
    if not path.exists():
        subprocess.run(["Rscript", Path(__file__).with_suffix(".R"), path, *arguments], check=True)
    return pd.read_csv(path)


def deal(kinds: pd.Series, null_kind: str, false_share: float, size: int | None) -> np.ndarray:
    """Each gene's family, or NaN if it is in none."""
    nulls, false = (np.flatnonzero(kinds == kind) for kind in (null_kind, "false"))
    n_families = 1 if size is None else len(nulls) // size
    false = false[: round(len(nulls) * false_share / (1 - false_share))]
    families = np.full(len(kinds), np.nan)
    for genes in (nulls, false):
        families[genes] = np.arange(len(genes)) % n_families
    return families


def measure(folder: Path, design: Design, seed: int) -> dict[Any, pd.DataFrame]:
    """For each cell of the study, the false discovery proportion and the power in each family."""
    warnings.simplefilter("ignore")
    tables, results = experiment(folder, design, seed), {}
    is_false = tables["kind"] == "false"
    settings = itertools.product(TOOLS, ("ends", "zero"), FALSE_SHARES, (SMALL_FAMILY, None))
    for tool, null_kind, false_share, size in settings:
        table = tables.filter(like=f"{tool}.").rename(columns=lambda name: name.partition(".")[2])
        families = deal(tables["kind"], null_kind, false_share, size)
        adjusted = table_test(table, fold_change=1.5, groups=families).adjusted
        for alpha in ALPHAS:
            found = adjusted <= alpha
            counts = {"found": found, "right": found & is_false, "false": is_false}
            sums = pd.DataFrame(counts).groupby(families).sum()
            fdp = 1 - (sums["right"] / sums["found"]).fillna(1)
            cell = tool, size, alpha, null_kind, false_share
            results[cell] = pd.DataFrame({"fdp": fdp, "power": sums["right"] / sums["false"]})
    return results


def main(folder: Path, seeds: range) -> bool:
    """Prints, for each design, the highest FDR over the kinds and shares of the true nulls."""
    names = [f"{name}, {alpha}" for name in TOOLS.values() for alpha in ALPHAS]
    print(f"| design | families | {' | '.join(names)} | power: {', '.join(TOOLS.values())} |")
    has_failed = False
    with ProcessPoolExecutor() as pool:
        for design in DESIGNS:
            runs = defaultdict(list)
            for results in pool.map(
                measure, *zip(*((folder, design, s) for s in seeds), strict=True)
            ):
                for cell, families in results.items():
                    runs[cell].append(families)
            cells = {cell: pd.concat(families) for cell, families in runs.items()}
            for size in (SMALL_FAMILY, None):
                row = [str(design), f"{size} nulls" if size else "whole"]
                for tool, alpha in itertools.product(TOOLS, ALPHAS):
                    fdps = [cells[cell]["fdp"] for cell in cells if cell[:3] == (tool, size, alpha)]
                    worst = max(fdps, key=lambda fdp: fdp.mean())
                    fails = any(fdp.mean() - 3 * fdp.sem() > alpha for fdp in fdps)
                    row.append(f"{worst.mean():.3f} ± {worst.sem():.3f}" + " (!)" * fails)
                    has_failed |= fails
                powers = (cells[tool, size, 0.05, "zero", 0.15]["power"].mean() for tool in TOOLS)
                print(
                    f"| {' | '.join(row)} | {', '.join(f'{p:.2f}' for p in powers)} |", flush=True
                )
    return has_failed


if __name__ == "__main__":
    first, last = map(int, sys.argv[2:] or (1, 20))
    sys.exit(main(Path(sys.argv[1]), range(first, last + 1)))
