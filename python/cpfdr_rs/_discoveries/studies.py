"""What holds in all, any, or some of several studies."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np

from .. import _core
from .._input.checks import as_flag, as_probabilities, require_choice
from .._input.families import Families
from .._input.rounding import ROUNDING_NAMES, RoundingCheck
from .._notes import NoteLog
from .._types import ArrayLike, NanPolicy, ProcedureName, RoundingName
from .by_study import ByStudy
from .claims import Claims
from .decide import check_decision
from .evidence import Finding
from .replication import replicate
from .result import Discoveries
from .units import Units, cell_options
from .wording import conjunction_hypothesis


def replication_test(
    estimate: ArrayLike,
    se: ArrayLike,
    *,
    independent_studies: bool,
    null: tuple[ArrayLike, ArrayLike] = (0, 0),
    at_least: int | None = None,
    same_sign: bool = True,
    df: ArrayLike | None = None,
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
    """Find the units whose effect lies beyond an interval in at least so many studies.

    Give **unshrunken** estimates for **all** units, and not only the hits of one study. The result
    has a row for each unit, and its ``supporting`` marks the cells that made each discovery. FDR
    control is proved for all studies and for any one, with normal errors, and else simulated.

    Parameters
    ----------
    estimate, se : array_like
        A row for each unit, such as a gene, and a column for each study. ``se``, ``df`` and the
        ends of ``null`` broadcast, so that one value for each study will do. Columns pair by
        position, and names that show another order are refused.
    independent_studies : bool
        False if the studies share any samples, as contrasts with one control do. The method is
        then "max", unless ``at_least`` is 1.
    null : (lo, hi)
        The effects that do not count: lo <= effect <= hi.
    at_least : int, optional
        In how many studies. By default it is all, and with ``units`` it must be given.
    same_sign : bool
        Whether the effects must lie on one side, which ``direction`` then gives.
    units : array_like, optional
        For long input: the unit of each estimate. The result's rows are then pandas Series.
    method : {"adaptive", "max"}
        "max" is the r-th least of K p-values times K - r + 1, doubled for two signs. It holds for
        any dependence between the studies.
    nan_policy : {"raise", "omit"}
        "omit" leaves out a missing cell, and a unit that is left with too few.
    groups : array_like, optional
        A label for each row of the input. Each group of units is a family.
    independent, rounding, n_total, procedure, workers
        As for `composite_test`. ``independent`` and ``n_total`` speak of the units, and not of the
        studies. Each study has its own rounding.

    Raises
    ------
    ValueError
        If a study seems to hold only its hits, and ``n_total`` is not given.

    Warns
    -----
    LostPowerWarning
        If a study's estimates look shrunken. That family gets worst-case p-values.

    Examples
    --------
    >>> estimate = [[2.0, 1.5], [2.0, -1.5], [2.0, 0.1], [-1.0, -3.0]]
    >>> found = cpfdr_rs.replication_test(estimate, 0.25, independent_studies=True)
    >>> found.direction.tolist()
    [1, 0, 0, -1]
    """
    require_choice("rounding", rounding, ROUNDING_NAMES)
    return replicate(
        estimate,
        se,
        check_decision(alpha, method, procedure, n_total),
        NoteLog(),
        independent_studies=independent_studies,
        null=null,
        at_least=at_least,
        same_sign=same_sign,
        df=df,
        units=units,
        rounding=rounding,
        independent=independent,
        groups=groups,
        nan_policy=nan_policy,
        workers=workers,
    )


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
    """Find the units for which at least so many of their null hypotheses are false.

    ``p`` holds unadjusted p-values, with a row for each unit and a column for each study. They
    carry no sign, so every ``direction`` is 0. If a study has p-values of 0 on a grid, as from
    permutations, one step is added to each of its p-values. The other arguments and the guarantee
    are those of `replication_test`.

    Examples
    --------
    Which genes have a variant with any effect?

    >>> genes, p = ["a", "a", "a", "b", "b"], [0.4, 1e-4, 0.7, 0.03, 0.6]
    >>> found = cpfdr_rs.conjunction_test(p, units=genes, at_least=1, independent_studies=False)
    >>> found.rejected.to_dict(), found.supporting.tolist()
    ({'a': True, 'b': False}, [False, True, False, False, False])
    """
    decision, log = check_decision(alpha, method, procedure, n_total), NoteLog()
    are_independent = as_flag("independent_studies", independent_studies)
    cells = Families("p", p, **cell_options(units, nan_policy, workers))
    as_probabilities("p", cells.original)
    layout = Units(cells, units, at_least, groups, nan_policy)
    layout.families.name_in(log)
    studies, check = ByStudy(layout), RoundingCheck(rounding, log)
    check.family_of, by_study = studies.family_of, studies.batch(cells.values)
    repaired = check.repaired_pvalues(by_study)
    pvalues = cells.values if repaired is by_study.values else studies.scatter(repaired)
    cut = _core.families_without_large_pvalues(by_study, studies.fewest_to_show_selection)
    selected = [] if decision.is_subset else studies.family_of(np.array(cut, np.intp)).tolist()
    del by_study, repaired
    return Claims(layout, pvalues, "any", are_independent, decision.is_subset).test(
        conjunction_hypothesis(layout.at_least),
        decision,
        log,
        dict.fromkeys(selected, Finding.SELECTED_BEYOND_REPAIR),
        is_cautious=not as_flag("independent", independent),
        doubt=check.doubt,
    )
