"""The exact test of proportions, alone or against a control."""

from __future__ import annotations

from typing import Any, Literal

from .._results.discoveries import Discoveries
from .._results.signatures import typed_like_its_input
from .._types import (
    ArrayLike,
    NanPolicy,
    NoiseWidth,
    ProcedureName,
)
from .counts import PROPORTION, CountData
from .noise import Noise, requires_overdispersion
from .run import check_options


@requires_overdispersion
@typed_like_its_input
def proportion_test(
    successes: ArrayLike,
    trials: ArrayLike,
    *,
    null: tuple[ArrayLike, ArrayLike],
    overdispersion: NoiseWidth,
    negative_controls: ArrayLike | None = None,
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

    Give all the rows, or else ``n_total``. If the rows with low counts were removed, the p-values
    are corrected for that. Other selections are refused. The overdispersion cannot be estimated
    from rows, or negative controls, that were filtered in any way.

    Parameters
    ----------
    successes : array_like
        The number of successes in each row.
    trials : array_like
        The number of trials, which broadcasts against ``successes``. A row with no trials, in
        either arm, is left untested and counted.
    null : (lo, hi)
        The null hypothesis is lo <= value <= hi. The value is the proportion or, with ``control``,
        the odds ratio. It is never a logarithm. An end at the limit of the range makes the test
        one-sided: ``(0, 1.1)`` asks for ratios above 1.1. With ``control``, ``(1, 1)`` is
        Fisher's exact test, with the smaller tail doubled.
    overdispersion : {"none", "estimate"} or float
        How much more the counts vary than binomial ones. If a row that was measured again would
        differ only by counting noise, pass "none". Otherwise "estimate" finds an upper bound for
        each family from its central rows, of which it needs 64. A number is a known factor on the
        variance, of at least 1. Wider counts are beta-binomial.
    negative_controls : array_like of bool, optional
        Marks the rows that are known to be true nulls. The overdispersion is then estimated from
        these rows alone, of which each family needs 20. They are not tested.
    control : (successes, trials), optional
        The counts of each row's control arm. Both broadcast against ``successes``.
    alpha : float, default 0.05
        The false discovery rate (FDR) to control, between 0 and 1.
    method : {"adaptive", "max"}, default "adaptive"
        The kind of p-value. "max" is the exact tail probability at the end of the interval, doubled
        if there are two ends. "adaptive" learns from all the rows how conservative that is.
    procedure : {"bh", "by", "sts", "f1", "f2", "f3"}, default "bh"
        The step-up procedure: Benjamini-Hochberg, Benjamini-Yekutieli, or another that `step_up`
        describes. The last four estimate the null proportion themselves, and so need
        ``method="max"``.
    independent : bool, default False
        Pass True only if the tests are independent by design. By default the adaptive method is
        more cautious, in case they are correlated.
    n_total : int, optional
        The number of tests in each family, if the rows are only some of them. The missing rows
        count as p-values of 1, and worst-case p-values are used.
    groups : array_like, optional
        A label for each row, or several keys as a frame, a struct or a list of columns. Each group
        is a separate family, and the FDR is controlled within it.
    nan_policy : {"raise", "omit"}, default "raise"
        With "omit", a row with a missing value is not counted as a test. It gets NaN, and is never
        a discovery.
    axis : int, optional
        For input with several dimensions: each slice along this axis is a separate family.
    workers : int, optional
        The number of threads. The default is the environment variable ``CPFDR_NUM_THREADS``, or
        else the number of CPUs. Results never depend on it.

    Returns
    -------
    Discoveries
        The decisions and adjusted p-values, with the guarantee and a note of each repair.

    Raises
    ------
    InputError
        If one value is invalid, or is missing and ``nan_policy`` is "raise".
    ValueError
        If the rows seem to have been selected by their results in a way that cannot be repaired,
        and ``n_total`` is not given, or if the overdispersion is to be estimated and the data
        cannot show it.

    Warns
    -----
    FilteredTableWarning
        If the rows seem to have been selected by their results. Their p-values are then made
        conditional on the selection.
    NullFitWarning
        If the data allow fewer than half of the hypotheses to be null.

    See Also
    --------
    rate_test : The test for events in an exposure.

    Notes
    -----
    For independent rows, the control of the FDR is proved for "max" and simulated for "adaptive".
    It is also simulated whenever the overdispersion is estimated.

    Examples
    --------
    >>> heads, tosses = [3, 90, 2], [4, 100, 50]
    >>> found = cpfdr_rs.proportion_test(heads, tosses, null=(0.4, 0.6), overdispersion="none")
    >>> found.direction.tolist()
    [0, 1, -1]
    """
    options = check_options(alpha, method, procedure, n_total, independent)
    layout: Any = {"groups": groups, "nan_policy": nan_policy, "axis": axis, "workers": workers}
    noise = Noise("overdispersion", overdispersion, negative_controls)
    return CountData(PROPORTION, (successes, trials), control, null, noise, **layout).test(options)
