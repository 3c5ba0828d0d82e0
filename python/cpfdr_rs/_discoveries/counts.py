"""Exact tests of proportions and rates, alone or against a control."""

from __future__ import annotations

from typing import Any, Literal

from .._types import ArrayLike, NanPolicy, ProcedureName
from .count_columns import PROPORTION, RATE, CountColumns
from .decide import check_decision
from .result import Discoveries


def proportion_test(
    successes: ArrayLike,
    trials: ArrayLike,
    *,
    null: tuple[ArrayLike, ArrayLike],
    control: tuple[ArrayLike, ArrayLike] | None = None,
    alpha: float = 0.05,
    method: Literal["adaptive", "max"] = "adaptive",
    procedure: ProcedureName = "bh",
    independent: bool = False,
    n_total: int | None = None,
    groups: Any = None,
    nan_policy: NanPolicy = "raise",
    axis: int | None = None,
    workers: int | None = None,
) -> Discoveries:
    """Find the proportions, or odds ratios, that lie outside an interval, by exact tests.

    The counts must be binomial. **Overdispersed counts give false discoveries**: for those, use
    `composite_test` with `ByRow`. Give all rows, or else ``n_total``. Rows that were kept only if
    their count reached some number are repaired, and other selections are refused. The adaptive
    method's FDR control is simulated, and that of "max" is proved.

    Parameters
    ----------
    successes, trials : array_like
        Whole numbers. A row with no trials, in either arm, is left untested and counted.
    null : (lo, hi)
        The hypothesis lo <= value <= hi, where the value is the proportion or, with ``control``,
        the odds ratio. It is never a logarithm. An end at the limit of the range is no end:
        ``(0, 1.1)`` asks for ratios above 1.1, and ``(1, 1)`` is Fisher's test.
    control : (successes, trials), optional
        Those of each row's control. Everything but ``successes`` broadcasts.
    method : {"adaptive", "max"}
        "max" uses the exact tail at the end of the interval, doubled if there are two ends.
    independent, n_total, procedure, groups, nan_policy, axis, workers
        As for `composite_test`.

    Examples
    --------
    >>> found = cpfdr_rs.proportion_test([3, 90, 2], [4, 100, 50], null=(0.4, 0.6))
    >>> found.direction.tolist()
    [0, 1, -1]
    """
    decision = check_decision(alpha, method, procedure, n_total)
    options = {"groups": groups, "nan_policy": nan_policy, "axis": axis, "workers": workers}
    columns = CountColumns(PROPORTION, (successes, trials), control, null, **options)
    return columns.test(decision, independent)


def rate_test(
    events: ArrayLike,
    exposure: ArrayLike,
    *,
    null: tuple[ArrayLike, ArrayLike],
    control: tuple[ArrayLike, ArrayLike] | None = None,
    alpha: float = 0.05,
    method: Literal["adaptive", "max"] = "adaptive",
    procedure: ProcedureName = "bh",
    independent: bool = False,
    n_total: int | None = None,
    groups: Any = None,
    nan_policy: NanPolicy = "raise",
    axis: int | None = None,
    workers: int | None = None,
) -> Discoveries:
    """Find the rates, or ratios of rates, that lie outside an interval, by exact tests.

    ``events`` must be Poisson counts, whose mean is the rate times ``exposure``. ``null`` is on
    the rate or, with ``control=(events, exposure)``, on its ratio to the control's. A row with no
    exposure is left untested and counted. The rest, and the cautions, are as for `proportion_test`.

    Examples
    --------
    >>> found = cpfdr_rs.rate_test([30, 3], [10, 1], control=([5, 5], 10), null=(0, 2))
    >>> found.worst_case_pvalues.round(3).tolist()
    [0.01, 0.135]
    """
    decision = check_decision(alpha, method, procedure, n_total)
    options = {"groups": groups, "nan_policy": nan_policy, "axis": axis, "workers": workers}
    columns = CountColumns(RATE, (events, exposure), control, null, **options)
    return columns.test(decision, independent)
