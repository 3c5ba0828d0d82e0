"""Power and FDR on real, correlated expression data. Prints Markdown tables.

Usage: python -m validation.real_data [SPLITS [one | two]]   (one study, or two, or by default both)
It needs R: apt-get install r-base-core r-bioc-limma r-bioc-all

Samples of one condition are split at random, so every true difference is 0, and limma fits each
split. Adding an effect to one side moves the estimate by as much and changes nothing else, so the
known effects are added to the fits. The data are the ALL microarrays of Chiaretti et al. (2004).
"""

import subprocess
import sys
import tempfile
import warnings
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from cpfdr_rs import CpfdrWarning, interval_test, replication_test, step_up

from validation.rivals import adafilter, intersected, upshot

ALPHA, THRESHOLD, GENES = 0.05, np.log2(1.5), 12_625
# The threshold, and the range of the true nulls' sizes as a share of it.
CASES = {
    "at 0": (THRESHOLD, 0, 0),
    "spread evenly": (THRESHOLD, 0, 1),
    "all on the ends": (THRESHOLD, 1, 1),
    "point null": (0, 0, 0),
}


def fits(size: int, splits: int, studies: int = 1) -> np.ndarray:
    """The estimates, standard errors and df, by split, gene and study."""
    with tempfile.TemporaryDirectory() as folder:
        script, file = Path(__file__).with_suffix(".R"), Path(folder, "fits")
        subprocess.run(["Rscript", script, *map(str, (size, splits, studies)), file], check=True)
        return np.fromfile(file).reshape(splits, studies, 3, GENES).transpose(0, 2, 3, 1)


def decisions(estimate: np.ndarray, se: np.ndarray, df: float, end: float) -> dict[str, np.ndarray]:
    def ours(end: float = end, **options: object) -> np.ndarray:
        return interval_test(
            estimate, se, null=(-end, end), df=df, alpha=ALPHA, workers=1, **options
        ).rejected

    return {
        "TREAT": ours(method="max"),
        "UPSHOT": step_up(upshot(estimate, se, end, df), ALPHA, workers=1).rejected,
        "test, then filter": ours(0, method="max") & (np.abs(estimate) > end),
        "default": ours(),
        "strata by se": ours(covariate=se),
        "`independent=True`": ours(independent=True),
    }


def one_study(size: int, splits: int) -> list[str]:
    warnings.simplefilter("ignore", CpfdrWarning)
    rng, fitted, lines = np.random.default_rng(size), fits(size, splits)[..., 0], []
    for name, (end, *shares) in CASES.items():
        results = defaultdict(list)
        for split, (noise, se, df) in enumerate(fitted):
            is_false = rng.random(GENES) < (0.05, 0.1, 0.2)[split % 3]
            sizes = np.where(
                is_false, end + rng.uniform(0.1, 1, GENES), end * rng.uniform(*shares, GENES)
            )
            estimate = noise + sizes * rng.choice([-1, 1], GENES)
            for method, found in decisions(estimate, se, df[0], end).items():
                results[method].append(power_and_false_share(found, is_false, is_false))
        lines.append(table_row(f"{size} v {size}, {name}", results))
    return [*header(results), *lines]


def two_studies(size: int, splits: int) -> list[str]:
    """A twentieth of the genes each have an effect in the first study, the second and both.

    A discovery with the wrong sign counts as false, for the methods that give one.
    """
    warnings.simplefilter("ignore", CpfdrWarning)
    rng, fitted, lines = np.random.default_rng(size), fits(size, splits, 2), []
    for name, (end, *shares) in CASES.items():
        results = defaultdict(list)
        for noise, se, df in fitted:
            kind = rng.choice(4, GENES, p=[0.85, 0.05, 0.05, 0.05])
            is_real, sign = (kind[:, None] & [1, 2]) > 0, rng.choice([-1, 1], GENES)
            beyond, inside = rng.uniform(0.1, 1, se.shape), rng.uniform(*shares, se.shape)
            estimate = noise + np.where(is_real, end + beyond, end * inside) * sign[:, None]
            options = {"null": (-end, end), "df": df[0], "alpha": ALPHA, "workers": 1}
            p = interval_test(estimate, se, method="max", axis=0, **options).worst_case_pvalues
            for method, rival in {"intersected": intersected, "adaFilter": adafilter}.items():
                results[method].append(power_and_false_share(rival(p, 2, ALPHA), *[kind == 3] * 2))
            for method, of_method in {"max": {"method": "max"}, "default": {}}.items():
                found = replication_test(
                    estimate, se, independent_studies=True, **options, **of_method
                )
                is_right = (kind == 3) & (found.direction == sign)
                results[method].append(power_and_false_share(found.rejected, is_right, kind == 3))
        lines.append(table_row(f"twice {size} v {size}, {name}", results))
    return [*header(results), *lines]


def power_and_false_share(found: np.ndarray, is_right: np.ndarray, is_real: np.ndarray) -> list:
    right = np.sum(found & is_right)
    return [right / is_real.sum(), (found.sum() - right) / max(found.sum(), 1)]


def header(results: dict[str, list]) -> list[str]:
    return [f"| true nulls | {' | '.join(results)} |", "|---" * (len(results) + 1) + "|"]


def table_row(name: str, results: dict[str, list]) -> str:
    cells = [
        "{:.2f} / {:.3f} ± {:.3f}".format(
            *np.mean(runs, axis=0), np.std(runs, axis=0)[1] / len(runs) ** 0.5
        )
        for runs in results.values()
    ]
    return f"| {name} | {' | '.join(cells)} |"


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 1000
    kinds = {"one": one_study, "two": two_studies}
    with ProcessPoolExecutor() as pool:
        for kind in sys.argv[2:] or kinds:
            small, large = pool.map(kinds[kind], (5, 10), (count, count))
            print(*small, *large[2:], "", sep="\n")
