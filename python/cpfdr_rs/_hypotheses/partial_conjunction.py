"""The steps that both tests of several studies share, from their p-values to their result."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping

import numpy as np

from .. import _core
from .._notes import NoteLog
from .._results.discoveries import Discoveries
from .._results.question import Options, Question
from .._results.wording import TOO_FEW_STUDIES
from .run import make_discoveries
from .units import Units


def run_partial_conjunction(
    units: Units,
    studies: _core.Studies,
    findings: Mapping[int, _core.Finding],
    question_for: Callable[[bool], Question],
    options: Options,
    log: NoteLog,
    *,
    are_independent: bool,
) -> Discoveries:
    """Tests the units, and builds the result.

    ``findings`` has what the checks of the single studies found, by the index of the family.
    ``question_for`` is told whether any family has constrained p-values, which need more
    assumptions than worst-case p-values do.
    """
    families, batch = units.families, units.families.batch
    adaptive = _core.AdaptiveOptions(options.adjusts_for_dependence)
    tested = studies.test(
        (units.indexes, batch.offsets),
        batch.workers,
        {int(batch.offsets[family]): finding for family, finding in findings.items()},
        adaptive if options.method == "adaptive" else None,
        options.is_subset,
    )
    is_constrained = any(verdict.is_constrained for verdict in tested[-1].verdicts)
    question, assumptions = question_for(is_constrained), []
    if is_constrained and are_independent:
        assumptions.append("the studies are independent of each other")
    if units.may_lack_cells:
        assumptions.append("no study is missing from a unit because of its result")
    assumptions += question.other_assumptions
    question = dataclasses.replace(question, other_assumptions=tuple(assumptions))
    n_incomplete = families.n_without_data
    untested = {TOO_FEW_STUDIES: n_incomplete} if n_incomplete else None
    found = make_discoveries(families, tested, question, options, log, untested=untested)
    return _with_support(found, units, studies)


def _with_support(found: Discoveries, units: Units, studies: _core.Studies) -> Discoveries:
    """Adds each discovery's direction, and the studies that support it."""
    families = units.families
    rows = np.flatnonzero(families.gather(np.asarray(found.rejected)))
    offsets = np.searchsorted(rows, families.batch.offsets.astype(np.intp)).astype(np.uintp)
    direction = np.zeros(len(families.values), np.int8)
    direction[rows], is_supporting = studies.support((units.indexes[rows], offsets))
    return dataclasses.replace(
        found,
        direction=families.restore(direction, 0),
        supporting=units.cells.restore(is_supporting, False),
    )
