"""The estimate of the noise, from all the rows of one family. The core samples a large one."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from .._types import Floats

# The core's module `noise` gives the reasons for these constants.
LEAST_SHARE_INSIDE, LEAST_MARGIN, MARGIN_OF_FEW = 0.4, 0.5, 7
SHORTEST_STEP, LONGEST_STEP, WIDEST, NARROWINGS, LEAST_NARROWING = 0.5, 3, 25, 2, 0.1
MOST_MOVES, NEGLIGIBLE_MOVE, NARROWEST_ATOM = 8, 0.1, 1e-4
MISFIT_LIMITS, MISFIT_OF_ROOT, GREATEST_BULGE = (1, -2), 2.5, 2.5
NOISIEST_ONE_IN, FEWEST_NOISIEST, MARGIN_PER_EXTRA_FIT = (4, 16, 64), 100, 0.3
MOST_AT_BOUNDARY, UNSEEN_SLOPE = 0.25, 3

Shape = Callable[[Floats], Floats]


class NoisyRows(NamedTuple):
    size: Floats
    # The shift that would put each row's null at its observed value.
    observed_shift: Floats
    # Given a shift and each row's excess variance, this returns each row's lower tail without its
    # atom and with it, and by how many standard deviations a shift of 1 moves its null.
    residuals: Callable[[float, Floats], tuple[Floats, Floats, Floats]]
    # The least and the greatest shift.
    shift_limits: tuple[float, float]
    longest_move: float = np.inf
    is_at_boundary: Any = False


class Trial(NamedTuple):
    excess: float
    shift: float
    shift_variance: float
    misfit: float
    bulge: float
    share_inside: float
    shortfall: float


class Search:
    """The search for the least width among the rows that are marked as ``used``."""

    def __init__(self, rows: NoisyRows, used: Any, *, are_controls: bool = False) -> None:
        self.rows, self.used = rows, used & (rows.size > 0)
        # The smallest rows are dropped, up to the size at which few counts are 0.
        surpluses = self.used * (rows.is_at_boundary - MOST_AT_BOUNDARY)
        cuts = np.unique([0, *rows.size]) if np.any(rows.is_at_boundary) else [0]
        self.used &= rows.size > max(cuts, key=lambda cut: surpluses[rows.size <= cut].sum())
        self.sizes = rows.size[self.used]
        quantiles = np.quantile(self.sizes, [0.5, 0.75, 0.95], method="lower")
        self.median_size, self.reference_size, self.capped_size = quantiles
        self.reach = 3.5 if are_controls else np.clip(3.5 - np.log10(len(self.sizes)) / 2, 1.5, 2)
        errors = stats.truncnorm(-self.reach, self.reach)
        self.mean_square = errors.moment(2)
        self.variance_of_square = errors.moment(4) - self.mean_square**2

    def first_shift(self) -> float:
        larger = self.rows.observed_shift[self.used][self.sizes >= self.median_size]
        return float(np.clip(np.sort(larger)[len(larger) // 2], *self.rows.shift_limits))

    def least_width(self, shape: Shape, extra_margin: float = 0) -> Trial:
        trial = self.trial(shape, 0, self.first_shift(), extra_margin)
        # Each of these is the logarithm of a factor on the variance, with its shortfall.
        low, high = None, (0.0, trial.shortfall)
        while high[1] > 0:
            if high[0] >= WIDEST:
                raise ValueError("no width fits the rows")
            step = 2 * np.log(LEAST_SHARE_INSIDE / max(trial.share_inside, 1e-9))
            log = high[0] + np.clip(step, SHORTEST_STEP, LONGEST_STEP)
            trial = self.trial(shape, np.expm1(log), trial.shift, extra_margin)
            low, high = high, (log, trial.shortfall)
        if low is None:
            return trial
        for _ in range(NARROWINGS):
            way = np.clip(low[1] / (low[1] - high[1]), LEAST_NARROWING, 1 - LEAST_NARROWING)
            log = low[0] + way * (high[0] - low[0])
            trial = self.trial(shape, np.expm1(log), trial.shift, extra_margin)
            point = log, trial.shortfall
            low, high = (point, high) if trial.shortfall > 0 else (low, point)
        return trial._replace(excess=np.expm1(np.interp(0, [high[1], low[1]], [high[0], low[0]])))

    def trial(self, shape: Shape, excess: float, shift: float, extra_margin: float = 0) -> Trial:
        excesses = excess * shape(self.rows.size / self.reference_size)
        for _ in range(MOST_MOVES):
            below, through, precision = (x[self.used] for x in self.rows.residuals(shift, excesses))
            inside, z, square = self._moments_inside(below, through)
            information = precision**2 @ inside
            if not inside.any():
                break
            move = precision @ z / (self.mean_square * information)
            move = np.clip(move, -self.rows.longest_move, self.rows.longest_move)
            move = np.clip(shift + move, *self.rows.shift_limits) - shift
            shift += move
            if abs(move) * np.sqrt(information / inside.sum()) <= NEGLIGIBLE_MOVE:
                break
        n, surplus = len(inside), square - self.mean_square * inside
        capped = shape(np.minimum(self.sizes, self.capped_size) / self.reference_size)
        weight, rank = capped / (1 + excess * capped), (stats.rankdata(self.sizes) - 0.5) / n - 0.5
        terms = np.array([weight, rank, 1 / 12 - rank**2]) * surplus
        score, misfit, bulge = (x.sum() / (np.linalg.norm(x) or 1) for x in terms)
        coverage = 1 - 2 * stats.norm.sf(self.reach)
        n_informative = min(surplus @ surplus / (coverage * self.variance_of_square), n)
        share_inside, shortfall = weight @ inside / weight.sum(), max(score, 0) + 1
        if share_inside >= LEAST_SHARE_INSIDE and n_informative >= 1:
            shortfall = score + LEAST_MARGIN + extra_margin + MARGIN_OF_FEW / np.sqrt(n_informative)
        shift_variance = 1 / (self.mean_square * information) if information else np.inf
        return Trial(excess, shift, shift_variance, misfit, bulge, share_inside, shortfall)

    def _moments_inside(self, below: Floats, through: Floats) -> Any:
        """The means of 1, z and z^2 over the part of each atom that lies in the central range."""
        z = np.clip(stats.norm.ppf((below + through) / 2), -9, 9)
        of_points = (np.abs(z) <= self.reach) * np.array([z**0, z, z**2])
        ends = np.clip(stats.norm.ppf([below, through]), -self.reach, self.reach)
        mass, density = stats.norm.cdf(ends), stats.norm.pdf(ends)
        integrals = np.diff([mass, -density, mass - ends * density], axis=1)[:, 0]
        width = through - below
        return np.where(width < NARROWEST_ATOM, of_points, integrals / width.clip(NARROWEST_ATOM))


def line(share: float) -> Shape:
    return lambda size: 1 - share + share * size


def cover_all_shapes(search: Search) -> tuple[Shape, Trial]:
    """The largest excess at each size under any shape that fits, and the trial that fits best."""
    lines = [(share, search.least_width(line(share))) for share in (0.0, 1.0)]

    def at_limit(limit: float, values: list[Any]) -> Any:
        """Interpolates the lines' ``values`` to where their misfit first falls to the limit."""
        misfits = [trial.misfit for _, trial in lines]
        index = next((k for k, misfit in enumerate(misfits) if misfit <= limit), None)
        if not index:
            return values[-1 if index is None else 0]
        way = (misfits[index - 1] - limit) / (misfits[index - 1] - misfits[index])
        return values[index - 1] + way * (values[index] - values[index - 1])

    for limit in MISFIT_LIMITS:
        if 0 < (share := at_limit(limit, [share for share, _ in lines])) < 1:
            lines = sorted([*lines, (share, search.least_width(line(share)))])
    root, trials = search.least_width(np.sqrt), [trial for _, trial in lines]
    best_line = min(trials, key=lambda trial: abs(trial.misfit))
    keeps_root = abs(root.misfit) <= MISFIT_OF_ROOT or best_line.bulge > GREATEST_BULGE
    unseen_slope = UNSEEN_SLOPE / np.sqrt(len(search.sizes))

    def excess_at(sizes: Floats) -> Any:
        size = sizes / search.reference_size
        of_lines = [trial.excess * line(share)(size) for share, trial in lines]
        flat, steep = (at_limit(limit, of_lines) for limit in MISFIT_LIMITS)
        of_largest = (size - search.capped_size / search.reference_size) * unseen_slope
        return np.max([flat, steep, of_largest, keeps_root * root.excess * np.sqrt(size)], axis=0)

    return excess_at, min(trials + [root] * int(keeps_root), key=lambda trial: abs(trial.misfit))


def fit_one_factor(search: Search) -> tuple[Shape, Trial]:
    """The least excess that fits all the rows or their noisiest part, and the trial of them all."""
    sizes, rows = np.sort(search.sizes), search.rows
    lengths = [len(sizes) // one_in for one_in in NOISIEST_ONE_IN if np.ptp(sizes)]
    parts = [Search(rows, rows.size <= sizes[n - 1]) for n in lengths if n >= FEWEST_NOISIEST]
    margin = MARGIN_PER_EXTRA_FIT * len(parts)
    trials = [one.least_width(line(0), margin) for one in (search, *parts)]
    return lambda sizes: np.full(len(sizes), min(trial.excess for trial in trials)), trials[0]
