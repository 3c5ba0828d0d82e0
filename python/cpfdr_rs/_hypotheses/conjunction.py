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
from .wording import conjunction_hypothesis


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
        return Question(conjunction_hypothesis(layout.at_least), null_model, doubt=check.doubt)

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
