"""The passes that check a family in parts, and give each block the repairs of the whole."""

from __future__ import annotations

import functools
import operator

import numpy as np

from .. import _core
from .._discoveries.evidence import Finding
from .._input.rounding import ColumnKind, RoundingCheck
from .._notes import NoteLog
from .._nulls.null_set import NullKind, NullSet
from .._pvalues.statistics import may_be_rounded
from ._partitions import Partitions
from ._plan import Checked, Load, take_census


def check_estimates(parts: Partitions, load: Load, rounding: RoundingCheck) -> Checked:
    census = take_census(parts, load)
    if of_estimates := rounding.accept(
        census.traits["estimates"].roundings(), "continuous", "estimates"
    ):
        of_se = rounding.accept(
            census.traits["se"].roundings(), "standard errors", "standard errors"
        )
        load = functools.partial(load, roundings=(of_estimates, of_se))
        census = take_census(parts, load)
    screening, cut, removed = census.traits["screening"], None, 0.0
    if screening.suggests_selection():
        cut = parts.reduce(lambda part: _core.Cut.of(load(part).rows, screening), _core.Cut.merge)
        removed = parts.reduce(lambda part: cut.rows_removed(load(part).rows), operator.add)
    finding = Finding(screening.finding(cut, removed))
    is_conditional = finding in (Finding.POSSIBLY_SELECTED, Finding.SELECTED)
    load = functools.partial(load, cut=cut) if is_conditional else load
    return Checked(load, census, finding, bool(of_estimates))


def check_statistics(
    parts: Partitions,
    load: Load,
    nulls: NullSet,
    rounding: RoundingCheck,
    log: NoteLog,
    *,
    adapts: bool,
    is_subset: bool,
) -> tuple[Checked, NullSet, NullKind]:
    """Also returns the repaired nulls, and their kind."""
    column: ColumnKind = "p-values" if nulls.is_for_pvalues() else "continuous"
    load = functools.partial(load, kind=column)
    census = take_census(parts, load)
    examination = nulls.examine(census.traits.get("probes"))
    kind, roundings = nulls.kind(examination, needs_order=adapts), None
    repaired = nulls.repaired(examination.repairs, log)
    if may_be_rounded(nulls, kind):
        roundings = rounding.accept(census.traits["statistics"].roundings(), column, "statistics")
    if examination.repairs or roundings:
        load = functools.partial(load, repairs=examination.repairs, roundings=roundings)
        census = take_census(parts, load)
    finding = Finding.NOTHING if is_subset else Finding(census.traits["large"].finding())
    checked = Checked(load, census, finding, bool(roundings))
    if finding is Finding.SELECTED:
        cut = parts.reduce(lambda part: float(load(part).scores().max(initial=-np.inf)), max)
        checked = checked._replace(load=functools.partial(load, cut=cut))
    return checked, repaired, kind
