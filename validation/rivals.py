"""Other people's methods, as p-values or decisions."""

import numpy as np
from cpfdr_rs import step_up
from scipy import special

NODES, WEIGHTS = np.polynomial.legendre.leggauss(16)


def upshot(
    estimate: np.ndarray, se: np.ndarray, threshold: float, df: float = np.inf
) -> np.ndarray:
    """TREAT's p-value, averaged over a uniform effect in the interval."""
    points = (threshold * NODES[:, None] - np.abs(estimate)) / se
    tails = special.ndtr(points) if df == np.inf else special.stdtr(df, points)
    return np.minimum(WEIGHTS @ tails, 1)


def stopped_storey(p: np.ndarray, alpha: float) -> np.ndarray:
    """Gao's "Adaptive Storey's null proportion estimator", from a second-hand account of it.

    Lambda rises from alpha towards 0.8, in steps that hold about 50 p-values, until the estimate
    plus its variance stops falling.
    """
    n, ordered = len(p), np.sort(p)
    grid = np.arange(alpha, 0.8, 50 / max(np.count_nonzero(p > alpha), 50))
    shares = (1 + n - np.searchsorted(ordered, grid)) / (n * (1 - grid))
    losses = shares + shares * (1 / (1 - grid) - shares) / n
    stop = min([*np.flatnonzero(np.diff(losses) >= 0) + 1, len(grid) - 1])
    return step_up(np.where(p <= alpha, p * shares[stop], 1).clip(max=1), alpha, workers=1).rejected


def hsu(p: np.ndarray, atoms: np.ndarray, alpha: float) -> np.ndarray:
    """The step-up HSU of Doehler, Durand and Roquain, "New FDR bounds for discrete and
    heterogeneous tests". Each row of ``atoms`` has the p-values that its test can take, rising."""
    n, before = len(p), np.pad(atoms[:, :-1], ((0, 0), (1, 0)))
    rows, places = np.nonzero((atoms > before) & (atoms < 1))
    order = np.argsort(atoms[rows, places])
    rows, places = rows[order], places[order]
    points, starts = atoms[rows, places], before[rows, places]

    def totals(jumps: np.ndarray) -> np.ndarray:
        return np.cumsum(jumps)[np.searchsorted(points, points, side="right") - 1]

    last = points[totals(points / (1 - points) - starts / (1 - starts)) <= alpha * n].max(initial=0)
    sums = totals((points - starts) / (1 - np.where(atoms <= last, atoms, 0).max(axis=1))[rows])
    passing = np.searchsorted(sums, alpha * np.arange(1, n + 1), side="right")
    # A p-value and its own atom were computed apart.
    critical = np.minimum(np.append(0, points)[passing], last) * (1 + 1e-9)
    return p <= critical[np.sort(p) <= critical].max(initial=-1)


def adafilter(p: np.ndarray, at_least: int, alpha: float) -> np.ndarray:
    """AdaFilter BH of Wang, Gui, Su, Sabatti and Owen, "Detecting multiple replicating signals
    using adaptive filtering procedures". ``p`` has a row for each unit."""
    scaled = (p.shape[1] - at_least + 1) * np.sort(np.pad(p, ((0, 0), (1, 0))), axis=1)
    filters, selecting = np.sort(scaled[:, at_least - 1]), scaled[:, at_least]
    ordered = np.sort(selecting[selecting <= alpha])
    false_ones = ordered * np.searchsorted(filters, ordered, side="right")
    passing = ordered[false_ones <= alpha * np.arange(1, len(ordered) + 1)]
    return selecting <= passing.max(initial=-1)


def intersected(p: np.ndarray, at_least: int, alpha: float) -> np.ndarray:
    """The units that are on enough of the studies' own BH lists."""
    return step_up(p, alpha, axis=0, workers=1).rejected.sum(axis=1) >= at_least


def empirical_bayes(estimate: np.ndarray, se: np.ndarray, tenths: int, alpha: float) -> np.ndarray:
    """Fits the effects' law by EM, on a grid in steps of so many tenths. It rejects while the mean
    posterior chance of lying in [-1, 1] is at most ``alpha``."""
    grid = np.arange(-30, 31, tenths) / 10
    likelihoods = np.exp(-0.5 * ((estimate[:, None] - grid) / se[:, None]) ** 2) + 1e-300
    weights = np.full(len(grid), 1 / len(grid))
    for _ in range(300):
        weights *= (1 / (likelihoods @ weights)) @ likelihoods / len(estimate)
    chances = likelihoods @ (weights * (np.abs(grid) <= 1)) / (likelihoods @ weights)
    ordered = np.sort(chances)
    passing = ordered[np.cumsum(ordered) <= alpha * np.arange(1, len(ordered) + 1)]
    return chances <= passing.max(initial=-1)
