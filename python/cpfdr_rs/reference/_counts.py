"""The tests of counts, from a table of each row's whole law."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from .._types import ArrayLike, Floats
from ._gated import Value, gated_pvalues, moved_down
from ._outcome import Outcome, conclude
from ._window import null_fraction_bound, storey


class Row(NamedTuple):
    observed: int
    # For an end of the interval: the masses at 0, 1, 2 and so on.
    masses: Callable[[float], Floats]
    # The counts that move with its own.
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

    def alone(x: int, n: int) -> Row:
        return Row(x, lambda end: stats.binom.pmf(np.arange(n + 1), n, end), [x, n - x])

    def against(x: int, n: int, y: int, m: int) -> Row:
        def masses(end: float) -> Floats:
            k = np.arange(n + 1)
            logs = stats.binom.logpmf(k, n, 0.5) + stats.binom.logpmf(x + y - k, m, 0.5)
            logs += k * np.log(end)
            weights: Floats = np.exp(logs - logs.max())
            return weights / float(weights.sum())

        return Row(x, masses, [x, n - x, y, m - y])

    columns = np.broadcast_arrays(successes, trials, *(control or ()))
    make: Callable[..., Row] = against if control else alone
    rows = [make(*map(int, own)) for own in zip(*columns, strict=True)]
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

    def alone(x: float, size: float) -> Row:
        def masses(end: float) -> Any:
            return stats.poisson.pmf(np.arange(2 * max(x, end * size) + 200), end * size)

        return Row(int(x), masses, [x])

    def against(x: float, size: float, y: float, other: float) -> Row:
        def masses(end: float) -> Any:
            return stats.binom.pmf(np.arange(x + y + 1), x + y, end * size / (end * size + other))

        return Row(int(x), masses, [x, y])

    columns = np.broadcast_arrays(events, exposure, *(control or ()))
    make: Callable[..., Row] = against if control else alone
    return _test(
        [make(*own) for own in zip(*columns, strict=True)], null, np.inf, alpha, independent
    )


def _test(rows: list[Row], null: Any, limit: float, alpha: float, independent: bool) -> Outcome:
    lo, hi = (np.broadcast_to(end, len(rows)) for end in null)
    tails, values = np.full((len(rows), 2), np.inf), []
    for place, row in enumerate(rows):
        for side, (end, is_end) in enumerate(
            [(lo[place], lo[place] > 0), (hi[place], hi[place] < limit)]
        ):
            if is_end:
                values.append(_value_of(row, end, is_upper=side == 1))
                tails[place, side] = values[-1].through
    u, sides = tails.min(axis=1).clip(max=1), 2 * tails.argmin(axis=1) - 1
    worst_case = np.minimum(u * np.isfinite(tails).sum(axis=1).clip(min=1), 1)
    if len(rows) < 64:
        return conclude(worst_case, worst_case, sides, alpha, "max", "proved")
    p = gated_pvalues(u, values, is_cautious=not independent)
    if null_fraction_bound(worst_case, worst_case, are_uniform=False) < 0.5:
        p = np.maximum(p, storey(worst_case) * worst_case)
    return conclude(p, worst_case, sides, alpha, "adaptive", "simulated")


def _value_of(row: Row, end: float, *, is_upper: bool) -> Value:
    masses = row.masses(end)
    atoms = np.append(0, np.cumsum(masses[::-1] if is_upper else masses)).clip(max=1)
    place = len(masses) - row.observed if is_upper else row.observed + 1
    is_wide = sum(1 / (cell + 0.5) for cell in row.cells) <= 1 / 900

    def reach(t: Floats) -> Floats:
        return t if is_wide else atoms[np.searchsorted(moved_down(atoms), t, side="right") - 1]

    return Value(atoms[place - 1], atoms[place], reach)
