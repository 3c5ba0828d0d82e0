"""From statistics and their nulls to discoveries."""

from __future__ import annotations

from typing import Any, get_args

import numpy as np

from .. import _core
from .._input.checks import as_flag
from .._input.covariate import Covariate
from .._input.families import Batch, Families
from .._input.rounding import RoundingCheck
from .._notes import NoteLog
from .._nulls.by_row import ByRow, name_of
from .._nulls.columns import NullsLike
from .._nulls.null_set import NullSet
from .._pvalues.by_row import RowStatistics
from .._pvalues.hazards import report
from .._pvalues.method import core_method
from .._pvalues.statistics import Statistics
from .._types import (
    Alternative,
    ArrayLike,
    Floats,
    MethodName,
    NanPolicy,
    ProcedureName,
    RoundingName,
)
from .decide import Conclusion, Decision, check_decision, decide
from .evidence import Evidence, Model, verdicts_in
from .result import Discoveries
from .sample_floor import SampleFloor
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
    rounding: RoundingName = "auto",
    n_total: int | None = None,
    groups: Any = None,
    nan_policy: NanPolicy = "raise",
    axis: int | None = None,
    workers: int | None = None,
) -> Discoveries:
    """Find the statistics that came from none of the nulls, with the FDR held at ``alpha``.

    Every method but "max" needs independent data, and nulls that describe their bulk. The result
    states its guarantee, and its ``notes`` list any repair of rounded, tied or selected statistics.

    Parameters
    ----------
    method : {"adaptive", "max", "sequential", "global"}
        See `adaptive_pvals`, `max_pvals`, `sequential_pvals` and `global_pvals`.
    procedure : str
        See `step_up`. Only "max" can take a procedure that estimates the share of true nulls.
    covariate : array_like, optional
        A number or a label for each row, which must say nothing of a true null's statistic. The
        adaptive method then learns within strata, and one step-up runs over all of them. Numbers
        are cut into up to 8 strata of at least 1,500 rows. "max" ignores it.
    independent : bool
        Correlation can mimic a mild shortage of nulls, so by default the adaptive method gives no
        credit for one. Pass True only if the tests are independent by design.
    rounding : {"auto", "none"}
        By default a rounded number stands for every number that rounds to it, and its p-value is
        the largest among those. "none" takes the numbers as exact.
    n_total : int, optional
        The rows of each family are only some of so many tests. Worst-case p-values are then used.
    groups : array_like, optional
        A label for each row. Each group is a family of its own, with FDR control within it.
    x, nulls, alternative, center, nan_policy, axis, workers
        As for `sequential_pvals`. With "adaptive" or "max", ``nulls`` may be a `ByRow`.

    Warns
    -----
    NullFitWarning
        If the data allow fewer than half of the hypotheses to be null.
    FilteredTableWarning
        If the rows seem to have been selected by their results, and ``n_total`` is not given.
    SampleFloorWarning
        If an `Empirical` null's sample is so small that it blocks discoveries.
    LostPowerWarning
        If the statistics are p-values on so coarse a grid that no discovery is possible.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal([0] * 1900 + [-4] * 100)
    >>> nulls = [stats.norm(0), stats.norm(-1)]
    >>> found = cpfdr_rs.composite_test(x, nulls, alternative="less")
    >>> found.n_rejected, found.n_rejected_worst_case
    (78, 58)
    """
    decision = check_decision(alpha, method, procedure, n_total, get_args(MethodName))
    method, is_cautious = decision.method, not as_flag("independent", independent)
    strata, log = Covariate(None if method == "max" else covariate), NoteLog()
    if strata.beside and method != "adaptive":
        raise ValueError(f'covariate is for method="adaptive", and {method!r} has no strata')
    check = RoundingCheck(rounding, log)
    layout: Any = {"nan_policy": nan_policy, "axis": axis, "workers": workers, "groups": groups}
    if isinstance(nulls, ByRow) and method in ("adaptive", "max"):
        rows = RowStatistics(x, nulls, alternative, center, strata.beside, check, log, **layout)
        families, law = rows.families, name_of(nulls)
        how = strata.adaptation(families, is_cautious=is_cautious)
        constrained, findings = rows.assess(
            how if method == "adaptive" else None, is_subset=decision.is_subset
        )
        question = by_row_hypothesis(law, alternative), Model.ROW_LAWS
        evidence = Evidence(
            *question, is_cautious, log, **verdicts_in(findings), doubt=check.doubt, law=law
        )
        bound = None if rows.laws.is_discrete else families.per_family(list(evidence.bounds))
        arrays = constrained, rows.worst_case, rows.sides
        return decide(families, Conclusion(evidence, decision), *arrays, null_fraction_bound=bound)

    families = Families("x", x, beside=strata.beside, **layout)
    families.name_in(log)
    null_set = NullSet.of(nulls, alternative, center, log).beside(families, log)
    data = Statistics(families, null_set, check, log, adapts=method == "adaptive")
    how = strata.adaptation(families, is_cautious=is_cautious)
    constrained, worst_case = np.empty_like(families.values), np.empty_like(families.values)
    outputs = (constrained, worst_case, np.empty(len(constrained), dtype=np.int8))
    statistics = data.batch, data.rounded, decision.is_subset
    with null_set.naming_faults(families):
        findings = _core.composite(
            statistics, data.nulls.core, data.kind, core_method(method), how, outputs
        )
    report(findings["diagnostics"], log)
    evidence = Evidence(
        *question_of(null_set), is_cautious, log, **verdicts_in(findings), doubt=check.doubt
    )
    conclusion = Conclusion(evidence, decision)
    if size := null_set.smallest_sample:
        _note_sample_floor(SampleFloor(data.nulls, size), data.batch, outputs[:2], decision, log)
    bound = families.per_family(list(evidence.bounds))
    return decide(families, conclusion, *outputs, null_fraction_bound=bound)


def _note_sample_floor(
    floor: SampleFloor, x: Batch, pvalues: tuple[Floats, Floats], decision: Decision, log: NoteLog
) -> None:
    (constrained, worst_case), rejected = pvalues, np.empty(len(x.values), dtype=bool)
    _core.mark_rejected(x.holding(constrained), decision.step_up, decision.alpha, rejected)
    n_tests = decision.n_total or np.maximum(x.sizes, 1)
    next_cutoffs = decision.alpha * (x.count_each(rejected) + 1) / n_tests
    floor.note(floor.count(x, worst_case, rejected, next_cutoffs), x.sizes, log)


def question_of(nulls: NullSet) -> tuple[str, Model]:
    """The null hypothesis in words, and what is assumed."""
    hypothesis = composite_hypothesis(len(nulls.columns), nulls.alternative, nulls.center)
    return hypothesis, Model.SAMPLED_NULLS if nulls.smallest_sample else Model.GIVEN_NULLS
