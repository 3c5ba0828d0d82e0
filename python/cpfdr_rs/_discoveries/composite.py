"""From statistics and their nulls to discoveries."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _core
from .._input.checks import as_flag
from .._input.covariate import Adaptation, Covariate
from .._input.families import Families
from .._nulls.by_row import ByRow, name_of
from .._nulls.columns import NullsLike
from .._nulls.null_set import NullSet
from .._pvalues.by_row import RowStatistics
from .._pvalues.hazards import report
from .._pvalues.method import core_method
from .._types import Alternative, ArrayLike, Bools, Floats, MethodName, NanPolicy, ProcedureName
from .._warnings import NullFitWarning, SampleFloorWarning, warn
from .decide import Conclusion, check_decision, decide
from .evidence import Evidence, Model, verdicts_in
from .result import Discoveries
from .wording import by_row_hypothesis, composite_hypothesis


def composite_test(
    x: ArrayLike,
    nulls: NullsLike,
    *,
    alternative: Alternative,
    center: float = 0.0,
    alpha: float = 0.05,
    method: MethodName = "adaptive",
    procedure: ProcedureName = "bh",
    covariate: Any = None,
    independent: bool = False,
    groups: Any = None,
    nan_policy: NanPolicy = "raise",
    axis: int | None = None,
    workers: int | None = None,
) -> Discoveries:
    """Find the statistics that came from none of the nulls, with the FDR held at ``alpha``.

    Every method but "max" needs independent data, and nulls that describe their bulk. The result
    states its guarantee.

    Parameters
    ----------
    method : {"adaptive", "max", "sequential", "global"}
        See `adaptive_pvals`, `max_pvals`, `sequential_pvals` and `global_pvals`.
    procedure : str
        See `step_up`.
    covariate : array_like, optional
        A number or a label for each row, which must say nothing of a true null's statistic. The
        adaptive method then learns within strata, and one step-up runs over all of them. Numbers
        are cut into up to 8 strata of at least 1,500 rows. "max" ignores it.
    independent : bool
        Correlation can mimic a mild shortage of nulls, so by default the adaptive method gives no
        credit for one. Pass True only if the tests are independent by design.
    groups : array_like, optional
        A label for each row. Each group is a family of its own, with FDR control within it.
    x, nulls, alternative, center, nan_policy, axis, workers
        As for `sequential_pvals`. With "adaptive" or "max", ``nulls`` may be a `ByRow`.

    Warns
    -----
    NullFitWarning
        If the data allow fewer than half of the hypotheses to be null. Only "max" then promises
        anything.
    SampleFloorWarning
        If an `Empirical` null's sample is too small to judge the most extreme statistics.
    TiedPvaluesWarning
        If many statistics are tied where no null has an atom. The result then promises nothing.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal([0] * 1900 + [-4] * 100)
    >>> nulls = [stats.norm(0), stats.norm(-1)]
    >>> found = cpfdr_rs.composite_test(x, nulls, alternative="less")
    >>> found.n_rejected, found.n_rejected_worst_case
    (78, 58)
    """
    settings = core_method(method)
    alpha = check_decision(alpha, method, procedure)
    is_cautious = not as_flag("independent", independent)
    strata = Covariate(None if method == "max" else covariate)
    if strata.beside and method != "adaptive":
        raise ValueError(f'covariate is for method="adaptive", and {method!r} has no strata')
    layout: Any = {"nan_policy": nan_policy, "axis": axis, "workers": workers, "groups": groups}
    if isinstance(nulls, ByRow) and method in ("adaptive", "max"):
        rows = RowStatistics(x, nulls, alternative, center, strata.beside, **layout)
        how = strata.adaptation(rows.families, is_cautious=is_cautious)
        return _test_by_row(rows, name_of(nulls), how, alpha, method, procedure)
    families = Families("x", x, beside=strata.beside, **layout)
    null_set = NullSet.of(nulls, alternative, center).beside(families)
    nature = null_set.examine_on(families, adapts=method == "adaptive")
    how = strata.adaptation(families, is_cautious=is_cautious)
    constrained, worst_case = np.empty_like(families.values), np.empty_like(families.values)
    outputs = (constrained, worst_case, np.empty(len(constrained), dtype=np.int8))
    with null_set.naming_faults(families):
        findings = _core.composite(families, null_set.core, nature.kind, settings, how, outputs)
    report(findings["diagnostics"])
    bounds = findings["null_fraction_bounds"]
    if method != "max":
        warn_of_misfit(bounds, families.describe)
    evidence = Evidence(
        *question_of(null_set), is_cautious, *verdicts_in(findings), families.describe, nature.doubt
    )
    conclusion = Conclusion(evidence, alpha, method, procedure)
    found = decide(families, conclusion, *outputs, null_fraction_bound=families.per_family(bounds))
    if size := null_set.smallest_sample:
        warn_of_floor(count_stuck(found.worst_case_pvalues, found.rejected, size), size)
    return found


def _test_by_row(
    rows: RowStatistics,
    law: str,
    how: Adaptation,
    alpha: float,
    method: MethodName,
    procedure: ProcedureName,
) -> Discoveries:
    families = rows.families
    constrained, findings = rows.assess(how if method == "adaptive" else None)
    if (bounds := findings["null_fraction_bounds"]) and method != "max":
        warn_of_misfit(bounds, families.describe)
    question = by_row_hypothesis(law, rows.alternative), Model.ROW_LAWS
    evidence = Evidence(
        *question, how.is_cautious, *verdicts_in(findings), families.describe, law=law
    )
    return decide(
        families,
        Conclusion(evidence, alpha, method, procedure),
        constrained,
        rows.worst_case,
        rows.sides,
        null_fraction_bound=families.per_family(bounds) if bounds else None,
    )


def question_of(nulls: NullSet) -> tuple[str, Model]:
    """The null hypothesis in words, and what is assumed."""
    hypothesis = composite_hypothesis(len(nulls.columns), nulls.alternative, nulls.center)
    return hypothesis, Model.SAMPLED_NULLS if nulls.smallest_sample else Model.GIVEN_NULLS


def warn_of_misfit(bounds: list[float], describe: Callable[[Bools], str]) -> None:
    misfit = np.array(bounds) < _core.LEAST_PLAUSIBLE_NULL_SHARE
    if misfit.any():
        warn(
            f"the data allow a share of nulls of at most {min(bounds):.2g}{describe(misfit)}:"
            " either most hypotheses are false, or the nulls do not fit the data and the"
            " discoveries cannot be trusted",
            NullFitWarning,
        )


def count_stuck(worst_case: Floats, rejected: Bools, sample_size: int) -> int:
    return int(np.count_nonzero((worst_case <= 1 / (sample_size + 1)) & ~rejected))


def warn_of_floor(stuck: int, sample_size: int) -> None:
    if stuck:
        warn(
            f"{stuck} statistics lie beyond a whole null sample, yet are not rejected: a sample of"
            f" {sample_size} puts a floor of about {1 / (sample_size + 1):.2g} under them. Use a"
            " larger one",
            SampleFloorWarning,
        )
