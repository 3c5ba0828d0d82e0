"""The exact test of rates, alone or against a control."""

from __future__ import annotations

from typing import Any, Literal

from .._results.discoveries import Discoveries
from .._types import (
    ArrayLike,
    NanPolicy,
    ProcedureName,
)
from .counts import RATE, CountData
from .run import check_options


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
    options = check_options(alpha, method, procedure, n_total, independent)
    layout: Any = {"groups": groups, "nan_policy": nan_policy, "axis": axis, "workers": workers}
    return CountData(RATE, (events, exposure), control, null, **layout).test(options)
