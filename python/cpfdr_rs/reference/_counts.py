"""The tests of counts, from a table of each row's whole null distribution."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .._types import ArrayLike, Floats, NoiseWidth
from ._count_distributions import CountTable
from ._count_noise import CountRow, estimated_excesses, excesses_of_margins
from ._gated import OneSidedPvalue, gated_pvalues, lower_bin_edge
from ._outcome import Outcome, run_bh
from ._window import FEWEST_TO_ADAPT, is_misfit, storey

# From this variance on, which is an sd of 30, a count is taken to attain every p-value.
NEARLY_CONTINUOUS_VARIANCE = 900
# So is an overdispersed count whose atom is less than this share of its tail. Any other is followed
# for so many points or down to so small a mass, and attains every p-value from there on.
FINE_ATOM, MOST_POINTS, LEAST_MASS = 0.02, 64, 1e-10
# If a cell's mean is under the first of these times its variance factor, a smaller excess can give
# a larger tail. The largest is at the second of these for each event after the first.
SPARSE_SHARE, PEAK_EXCESS_PER_EVENT = 0.15, 2.3


def proportion_test(
    successes: ArrayLike,
    trials: ArrayLike,
    *,
    null: tuple[ArrayLike, ArrayLike],
    overdispersion: NoiseWidth = "none",
    negative_controls: ArrayLike | None = None,
    control: tuple[ArrayLike, ArrayLike] | None = None,
    alpha: float = 0.05,
    independent: bool = False,
) -> Outcome:
    """Test proportions or odds ratios, in plain Python.

    It takes one family of moderate counts.

    Parameters
    ----------
    successes : array_like
        The number of successes in each row.
    trials : array_like
        The number of trials in each row, which must be at least 1.
    null : (lo, hi)
        The null hypothesis is that the proportion or, with ``control``, the odds ratio lies between
        these ends.
    overdispersion : {"none", "estimate"} or float, default "none"
        A factor on the variance, or whether to estimate one.
    negative_controls : array_like of bool, optional
        Marks the rows from which it is estimated. They are left out of the result.
    control : (successes, trials), optional
        The counts of each row's control arm.
    alpha : float, default 0.05
        The false discovery rate (FDR) to control, between 0 and 1.
    independent : bool, default False
        Whether to leave out the dependence adjustment.

    Returns
    -------
    result
        It has these attributes of `cpfdr_rs.Discoveries`: ``rejected``, ``adjusted``,
        ``constrained_pvalues``, ``worst_case_pvalues``, ``direction``, ``n_rejected``, ``method``
        and ``basis``.

    See Also
    --------
    cpfdr_rs.proportion_test : The fast version, which also checks its input.

    Examples
    --------
    >>> cpfdr_rs.reference.proportion_test([3, 90, 2], [4, 100, 50], null=(0.4, 0.6)).n_rejected
    2
    """

    def alone(x: int, n: int) -> CountRow:
        return CountRow(
            lambda value: CountTable.binomial(x, n, value),
            lambda value: (n - 1) * value * (1 - value),
            n - 1,
        )

    def with_control(x: int, n: int, y: int, m: int) -> CountRow:
        trials, chance = n * m / (n + m), (x + y) / (n + m)
        return CountRow(
            lambda value: CountTable.fisher(x, n, y, m, value),
            lambda _: trials * chance * (1 - chance),
            trials,
            min(x + y, n + m - x - y),
        )

    columns = np.broadcast_arrays(successes, trials, *(control or ()))
    make: Callable[..., CountRow] = with_control if control else alone
    rows = [make(*map(int, row)) for row in zip(*columns, strict=True)]
    noise = overdispersion, negative_controls
    return _test(rows, null, np.inf if control else 1, noise, alpha, independent)


def rate_test(
    events: ArrayLike,
    exposure: ArrayLike,
    *,
    null: tuple[ArrayLike, ArrayLike],
    overdispersion: NoiseWidth = "none",
    negative_controls: ArrayLike | None = None,
    control: tuple[ArrayLike, ArrayLike] | None = None,
    alpha: float = 0.05,
    independent: bool = False,
) -> Outcome:
    """Test rates or ratios of rates, in plain Python.

    It takes one family of moderate counts.

    Parameters
    ----------
    events : array_like
        The number of events in each row.
    exposure : array_like
        The time or amount at risk in each row, which must be positive.
    null : (lo, hi)
        The null hypothesis is that the rate or, with ``control``, the ratio of rates lies between
        these ends.
    overdispersion : {"none", "estimate"} or float, default "none"
        A factor on the variance, or whether to estimate one.
    negative_controls : array_like of bool, optional
        Marks the rows from which it is estimated. They are left out of the result.
    control : (events, exposure), optional
        The data of each row's control arm.
    alpha : float, default 0.05
        The false discovery rate (FDR) to control, between 0 and 1.
    independent : bool, default False
        Whether to leave out the dependence adjustment.

    Returns
    -------
    result
        It has these attributes of `cpfdr_rs.Discoveries`: ``rejected``, ``adjusted``,
        ``constrained_pvalues``, ``worst_case_pvalues``, ``direction``, ``n_rejected``, ``method``
        and ``basis``.

    See Also
    --------
    cpfdr_rs.rate_test : The fast version, which also checks its input.

    Examples
    --------
    >>> cpfdr_rs.reference.rate_test([30, 3], [10, 1], null=(0, 2)).n_rejected
    1
    """

    def alone(x: float, size: float) -> CountRow:
        return CountRow(
            lambda value: CountTable.poisson(x, value * size), lambda value: value * size
        )

    def with_control(x: float, size: float, y: float, other: float) -> CountRow:
        def table(value: float) -> CountTable:
            return CountTable.binomial(x, x + y, value * size / (value * size + other))

        def information(value: float) -> float:
            return table(value).variance() * max(x + y - 1, 0) / max(x + y, 1)

        return CountRow(table, information, margin=x + y)

    columns = np.broadcast_arrays(events, exposure, *(control or ()))
    make: Callable[..., CountRow] = with_control if control else alone
    rows = [make(*row) for row in zip(*columns, strict=True)]
    return _test(rows, null, np.inf, (overdispersion, negative_controls), alpha, independent)


def _test(
    rows: list[CountRow],
    null: Any,
    limit: float,
    noise: tuple[Any, Any],
    alpha: float,
    independent: bool,
) -> Outcome:
    """``limit`` is the greatest possible value of the proportion, rate or ratio. ``noise`` has the
    arguments ``overdispersion`` and ``negative_controls``."""
    (width, controls), (lo, hi) = noise, (np.broadcast_to(end, len(rows)) for end in null)
    is_control = np.zeros(len(rows), bool) if controls is None else np.asarray(controls, bool)
    if is_bound := width == "estimate":
        excesses = estimated_excesses(rows, null, limit, is_control)
    else:
        known = 0 if width == "none" else width - 1
        excesses = known + excesses_of_margins(rows, known)
    is_proved = not (is_bound or (width != "none" and np.isfinite(rows[0].margin)))
    tails, one_sided = np.full((len(rows), 2), np.inf), []
    for index in np.flatnonzero(~is_control):
        for side, (end, is_tested) in enumerate(
            [(lo[index], lo[index] > 0), (hi[index], hi[index] < limit)]
        ):
            if is_tested:
                table = rows[index].table(end)
                one_sided.append(_one_sided_pvalue(table, 2 * side - 1, excesses[index], is_bound))
                tails[index, side] = one_sided[-1].with_atom
    tails = tails[~is_control]
    u, sides = tails.min(axis=1).clip(max=1), 2 * tails.argmin(axis=1) - 1
    worst_case = np.minimum(u * np.isfinite(tails).sum(axis=1).clip(min=1), 1)
    if len(u) < FEWEST_TO_ADAPT:
        return run_bh(
            worst_case, worst_case, sides, alpha, "max", "proved" if is_proved else "simulated"
        )
    p = gated_pvalues(u, one_sided, adjusts_for_dependence=not independent)
    if is_misfit(worst_case):
        p = np.maximum(p, storey(worst_case) * worst_case)
    return run_bh(p, worst_case, sides, alpha, "adaptive", "simulated")


def _one_sided_pvalue(
    table: CountTable, step: int, excess: float, is_bound: bool
) -> OneSidedPvalue:
    """``step`` is 1 for the upper tail, and -1 for the lower."""

    def tails_at(excess: float) -> tuple[Floats, int, CountTable | None]:
        """The tails from the far end inwards, and the index of the one with the observed atom."""
        masses, index, widened = table.widened(excess)
        tails = np.append(0, np.cumsum(masses[::-step])).clip(max=1)
        return tails, len(masses) - index if step > 0 else index + 1, widened

    tails, index, widened = tails_at(excess)
    with_atom, cell = tails[index], table.smallest_cell(step)
    if is_bound and excess and cell is not None and table.means[cell] < SPARSE_SHARE * (1 + excess):
        peak = min(PEAK_EXCESS_PER_EVENT * max(table.cells[cell] - 1, 0), excess)
        of_peak, index_of_peak, _ = tails_at(peak)
        with_atom, continuous_below = max(with_atom, of_peak[index_of_peak]), np.inf
    elif widened is not None:
        is_wide = np.sum(1 / (widened.cells + 0.5)) <= 1 / NEARLY_CONTINUOUS_VARIANCE
        continuous_below = np.inf if is_wide else 0
    elif with_atom - tails[index - 1] < FINE_ATOM * with_atom:
        continuous_below = np.inf
    else:
        followed = np.cumprod(np.diff(tails[:index])[::-1][:MOST_POINTS] >= LEAST_MASS).sum()
        continuous_below = float(lower_bin_edge(tails[index - 1 - followed]))

    def attainable(t: Floats) -> Floats:
        discrete = tails[np.searchsorted(lower_bin_edge(tails), t, side="right") - 1]
        return np.where(t < continuous_below, t, discrete)

    return OneSidedPvalue(tails[index - 1], with_atom, attainable)
