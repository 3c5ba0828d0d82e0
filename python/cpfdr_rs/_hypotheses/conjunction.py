"""The partial conjunction test of p-values from several studies."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np

from .. import _core
from .._core import Directions, Finding
from .._input.checks import as_flag, as_probabilities
from .._input.families import Families
from .._input.rounding import RoundingCheck
from .._notes import NoteLog
from .._results.discoveries import Discoveries
from .._results.question import Question
from .._results.signatures import typed_like_a_column_of_its_input
from .._types import (
    ArrayLike,
    Floats,
    NanPolicy,
    ProcedureName,
    RoundingName,
)
from .by_study import ByStudy
from .partial_conjunction import run_partial_conjunction
from .run import check_options
from .units import Units, cell_options
from .wording import PARTIAL_CONJUNCTION, conjunction_hypothesis


@typed_like_a_column_of_its_input
def conjunction_test(
    p: ArrayLike,
    *,
    independent_studies: bool,
    at_least: int | None = None,
    units: Any = None,
    alpha: float = 0.05,
    method: Literal["adaptive", "max"] = "adaptive",
    procedure: ProcedureName = "bh",
    independent: bool = False,
    rounding: RoundingName = "auto",
    n_total: int | None = None,
    groups: Any = None,
    nan_policy: NanPolicy = "raise",
    workers: int | None = None,
) -> Discoveries:
    """Find the units for which at least so many null hypotheses are false.

    This is a partial conjunction test on p-values. A unit, such as a gene, has one p-value from
    each study. Give **all** the units, and not only the hits of one study. P-values carry no sign,
    so every ``direction`` is 0.

    Parameters
    ----------
    p : array_like
        Unadjusted p-values, with a row for each unit and a column for each study. With ``units``,
        they are one long column.
    independent_studies : bool
        Pass False if the studies share any samples, as contrasts with one control do. Worst-case
        p-values are then used, unless ``at_least`` is 1.
    at_least : int, optional
        In how many studies a discovery must have an effect. The default is all of them. With
        ``units`` it must be given.
    units : array_like, optional
        For input in long form: the unit, such as the gene, of each value. It may be several keys,
        as ``groups`` may. The result's arrays are then pandas Series, indexed by unit.
    alpha : float, default 0.05
        The false discovery rate (FDR) to control, between 0 and 1.
    method : {"adaptive", "max"}, default "adaptive"
        The kind of p-value. "max" is the r-th smallest of a unit's K p-values times K - r + 1,
        where r is ``at_least``. It holds for any dependence between the studies. "adaptive" learns
        from all the units how conservative that is.
    procedure : {"bh", "by", "sts", "f1", "f2", "f3"}, default "bh"
        The step-up procedure: Benjamini-Hochberg, Benjamini-Yekutieli, or another that `step_up`
        describes. The last four estimate the null proportion themselves, and so need
        ``method="max"``.
    independent : bool, default False
        Pass True only if the units are independent by design. By default the adaptive method is
        more cautious, in case they are correlated.
    rounding : {"auto", "none"}, default "auto"
        By default, if a study has p-values of 0 on a grid, as permutations give, one step of the
        grid is added to each of its p-values. "none" takes every p-value as exact.
    n_total : int, optional
        The number of units in each family, if only some of them are given. Worst-case p-values are
        then used.
    groups : array_like, optional
        A label for each row of the input, or several keys as a frame, a struct or a list of
        columns. Each group of units is a separate family, and the FDR is controlled within it.
    nan_policy : {"raise", "omit"}, default "raise"
        "omit" leaves out a missing value, and any unit that is left with too few studies.
    workers : int, optional
        The number of threads. The default is the environment variable ``CPFDR_NUM_THREADS``, or
        else the number of CPUs. Results never depend on it.

    Returns
    -------
    Discoveries
        A decision and an adjusted p-value for each unit. Its ``supporting`` marks the studies that
        made each discovery.

    Raises
    ------
    InputError
        If one value is invalid, or is missing and ``nan_policy`` is "raise".
    ValueError
        If a study seems to hold only its significant results, and ``n_total`` is not given.

    Warns
    -----
    LostPowerWarning
        If p-values of 0 were repaired, and no discovery is left.

    See Also
    --------
    replication_test : The same question for estimates, whose signs can be compared.
    multivariate_test : Pools the p-values of a hypothesis, so that one strong study can carry it.

    Notes
    -----
    For independent units and studies, the control of the FDR is proved if ``at_least`` is 1 or all.
    For numbers between those, the adaptive method's control is simulated.

    Examples
    --------
    Which genes have a variant with any effect?

    >>> genes, p = ["a", "a", "a", "b", "b"], [0.4, 1e-4, 0.7, 0.03, 0.6]
    >>> found = cpfdr_rs.conjunction_test(p, units=genes, at_least=1, independent_studies=False)
    >>> found.rejected.to_dict(), found.supporting.tolist()
    ({'a': True, 'b': False}, [False, True, False, False, False])
    """
    options, log = check_options(alpha, method, procedure, n_total, independent), NoteLog()
    are_independent = as_flag("independent_studies", independent_studies)
    cells = Families("p", p, **cell_options(units, nan_policy, workers))
    as_probabilities("p", cells.original)
    layout = Units(cells, units, at_least, groups, nan_policy)
    layout.families.register_with(log)
    check = RoundingCheck(rounding, log)
    pvalues, selected = _check_each_study(cells.values, ByStudy(layout), check)
    findings = {} if options.is_subset else dict.fromkeys(selected, Finding.SELECTED_BEYOND_REPAIR)

    def question_for(is_constrained: bool) -> Question:
        null_model = "each p-value is valid"
        if is_constrained:
            null_model = "each true null's p-value is uniform, or has a density that never falls"
        return Question(
            conjunction_hypothesis(layout.at_least),
            null_model,
            PARTIAL_CONJUNCTION,
            doubt=check.doubt,
        )

    studies = _core.Studies(
        pvalues, Directions.ANY, cells.batch.offsets, layout.at_least, are_independent, None, None
    )
    return run_partial_conjunction(
        layout, studies, findings, question_for, options, log, are_independent=are_independent
    )


def _check_each_study(
    p: Floats, by_study: ByStudy, check: RoundingCheck
) -> tuple[Floats, list[int]]:
    """The p-values after any repair of a grid, and the families that look selected."""
    check.family_of, batch = by_study.family_of, by_study.batch(p)
    repaired = check.repaired_pvalues(batch)
    selected = np.array(_core.selected_families(batch, by_study.fewest_to_show_selection), np.intp)
    pvalues = p if repaired is batch.values else by_study.scatter(repaired)
    return pvalues, by_study.family_of(selected).tolist()
