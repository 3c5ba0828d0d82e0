"""The exact test of proportions, alone or against a control."""

from __future__ import annotations

from typing import Any, Literal

from .._results.discoveries import Discoveries
from .._types import (
    ArrayLike,
    NanPolicy,
    ProcedureName,
)
from .counts import PROPORTION, CountData
from .run import check_options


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
    options = check_options(alpha, method, procedure, n_total, independent)
    layout: Any = {"groups": groups, "nan_policy": nan_policy, "axis": axis, "workers": workers}
    return CountData(PROPORTION, (successes, trials), control, null, **layout).test(options)
