"""The tests of counts, from a table of each row's whole null distribution."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from .._types import ArrayLike, Floats
from ._gated import OneSidedPvalue, gated_pvalues, lower_bin_edge
from ._outcome import Outcome, run_bh
from ._window import FEWEST_TO_ADAPT, is_misfit, storey

# From this variance on, which is an sd of 30, a count is taken to attain every p-value.
NEARLY_CONTINUOUS_VARIANCE = 900
# A table of Poisson probabilities has this many values beyond twice its mean or its count, which
# leaves out a negligible tail.
POISSON_PADDING = 200


class CountRow(NamedTuple):
    observed: int
    # Given an end of the null interval, this returns the probabilities of 0, 1, 2 and so on.
    masses: Callable[[float], Floats]
    # The cells of the row's contingency table, from which the variance of its count is estimated.
    cells: list[float]


def proportion_test(
    successes: ArrayLike,
    trials: ArrayLike,
    *,
    null: tuple[ArrayLike, ArrayLike],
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
        return CountRow(x, lambda end: stats.binom.pmf(np.arange(n + 1), n, end), [x, n - x])

    def with_control(x: int, n: int, y: int, m: int) -> CountRow:
        def masses(end: float) -> Floats:
            k = np.arange(n + 1)
            logs = stats.binom.logpmf(k, n, 0.5) + stats.binom.logpmf(x + y - k, m, 0.5)
            logs += k * np.log(end)
            weights: Floats = np.exp(logs - logs.max())
            return weights / float(weights.sum())

        return CountRow(x, masses, [x, n - x, y, m - y])

    columns = np.broadcast_arrays(successes, trials, *(control or ()))
    make: Callable[..., CountRow] = with_control if control else alone
    rows = [make(*map(int, row)) for row in zip(*columns, strict=True)]
    return _test(rows, null, np.inf if control else 1, alpha, independent)


def rate_test(
    events: ArrayLike,
    exposure: ArrayLike,
    *,
    null: tuple[ArrayLike, ArrayLike],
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
        def masses(end: float) -> Any:
            counts = np.arange(2 * max(x, end * size) + POISSON_PADDING)
            return stats.poisson.pmf(counts, end * size)

        return CountRow(int(x), masses, [x])

    def with_control(x: float, size: float, y: float, other: float) -> CountRow:
        def masses(end: float) -> Any:
            return stats.binom.pmf(np.arange(x + y + 1), x + y, end * size / (end * size + other))

        return CountRow(int(x), masses, [x, y])

    columns = np.broadcast_arrays(events, exposure, *(control or ()))
    make: Callable[..., CountRow] = with_control if control else alone
    return _test(
        [make(*row) for row in zip(*columns, strict=True)], null, np.inf, alpha, independent
    )


def _test(
    rows: list[CountRow], null: Any, limit: float, alpha: float, independent: bool
) -> Outcome:
    """``limit`` is the greatest possible value of the proportion, rate or ratio."""
    lo, hi = (np.broadcast_to(end, len(rows)) for end in null)
    tails, one_sided = np.full((len(rows), 2), np.inf), []
    for index, row in enumerate(rows):
        for side, (end, is_tested) in enumerate(
            [(lo[index], lo[index] > 0), (hi[index], hi[index] < limit)]
        ):
            if is_tested:
                one_sided.append(_one_sided_pvalue(row, end, is_upper=side == 1))
                tails[index, side] = one_sided[-1].with_atom
    u, sides = tails.min(axis=1).clip(max=1), 2 * tails.argmin(axis=1) - 1
    worst_case = np.minimum(u * np.isfinite(tails).sum(axis=1).clip(min=1), 1)
    if len(rows) < FEWEST_TO_ADAPT:
        return run_bh(worst_case, worst_case, sides, alpha, "max", "proved")
    p = gated_pvalues(u, one_sided, adjusts_for_dependence=not independent)
    if is_misfit(worst_case):
        p = np.maximum(p, storey(worst_case) * worst_case)
    return run_bh(p, worst_case, sides, alpha, "adaptive", "simulated")


def _one_sided_pvalue(row: CountRow, end: float, *, is_upper: bool) -> OneSidedPvalue:
    masses = row.masses(end)
    tails = np.append(0, np.cumsum(masses[::-1] if is_upper else masses)).clip(max=1)
    index = len(masses) - row.observed if is_upper else row.observed + 1
    is_wide = sum(1 / (cell + 0.5) for cell in row.cells) <= 1 / NEARLY_CONTINUOUS_VARIANCE

    def attainable(t: Floats) -> Floats:
        return t if is_wide else tails[np.searchsorted(lower_bin_edge(tails), t, side="right") - 1]

    return OneSidedPvalue(tails[index - 1], tails[index], attainable)
