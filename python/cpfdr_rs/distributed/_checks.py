"""The passes that check a partitioned family, and give each block the whole family's repairs."""

from __future__ import annotations

import functools
import operator

import numpy as np

from .. import _core
from .._core import ColumnKind, Finding, NullKind
from .._input.rounding import RoundingCheck
from .._notes import NoteLog
from .._nulls.null_set import NullSet
from .._pvalues.statistics import may_be_rounded
from ._census import Checked, Load, take_census
from ._partitions import Partitions


def check_estimates(parts: Partitions, load: Load, rounding: RoundingCheck) -> Checked:
    census = take_census(parts, load)
    kind = ColumnKind.CONTINUOUS
    of_estimates = rounding.accept(census.surveys["estimates"].roundings(kind), kind, "estimates")
    kind = ColumnKind.STANDARD_ERRORS
    found = census.surveys["se"].roundings(kind, of_estimates)
    roundings = of_estimates, rounding.accept(found, kind, "standard errors")
    if any(roundings):
        load = functools.partial(load, roundings=roundings)
        census = take_census(parts, load)
    screening, cut, removed = census.surveys["screening"], None, 0.0
    if screening.suggests_selection():
        cut = parts.reduce(lambda part: load(part).rows.cut(screening), _core.Cut.merge)
        removed = parts.reduce(lambda part: load(part).rows.rows_removed_by(cut), operator.add)
    finding = screening.finding(cut, removed)
    is_conditional = finding in (Finding.POSSIBLY_SELECTED, Finding.SELECTED)
    load = functools.partial(load, cut=cut) if is_conditional else load
    return Checked(load, census, finding, any(roundings))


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
    column = ColumnKind.PVALUES if nulls.is_for_pvalues() else ColumnKind.CONTINUOUS
    load = functools.partial(load, column=column)
    census = take_census(parts, load)
    examination = nulls.examine(census.surveys.get("probes"))
    kind, roundings = nulls.kind(examination, needs_order=adapts), None
    repaired = nulls.repaired(examination.repairs, log)
    if may_be_rounded(nulls, kind):
        found = census.surveys["statistics"].roundings(column)
        roundings = rounding.accept(found, column, "statistics")
    if examination.repairs or roundings:
        load = functools.partial(load, repairs=examination.repairs, roundings=roundings)
        census = take_census(parts, load)
    finding = Finding.NOTHING if is_subset else census.surveys["large p-values"].finding()
    checked = Checked(load, census, finding, bool(roundings))
    if finding == Finding.SELECTED:
        cut = parts.reduce(lambda part: float(load(part).rows.scores().max(initial=-np.inf)), max)
        checked = checked._replace(load=functools.partial(load, cut=cut))
    return checked, repaired, kind
