"""Several tools' tables as the studies of one replication test."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._hypotheses.replication import replicate
from .._hypotheses.run import check_options
from .._input.rounding import HalfWidths, RoundingCheck
from .._notes import NoteLog
from .._results.discoveries import Discoveries, with_report_fields
from .._types import Floats, MethodName, RoundingName
from .._warnings import TableAssumptionWarning
from . import messages
from .columns import Columns
from .findings import is_symmetric, report
from .layouts import ALLELES, IS_ALLELE, Alleles, words_of
from .reading import Reading
from .request import Request
from .scale import LogBase, find_base, find_ends


def new_log() -> NoteLog:
    """The notes of one replication test, which begin while its tables are read."""
    return NoteLog()


@dataclass(frozen=True)
class Study:
    name: str
    reading: Reading
    base: LogBase | None
    alleles: Alleles | None
    mentions_alleles: bool
    notes: NoteLog

    @classmethod
    def read(
        cls,
        name: str,
        columns: Columns,
        request: Request,
        df: Any,
        log_base: Any,
        rounding: RoundingName,
    ) -> Study:
        """``log_base`` serves only if the layout has none, since the tables may differ."""
        notes = NoteLog()
        reading = Reading(columns, request, df, RoundingCheck(rounding, notes))
        base = find_base(reading.layout, request, None)
        if log_base is not None and (base is None or base.is_assumed):
            base = find_base(reading.layout, request, log_base)
        mentions_alleles = any(IS_ALLELE.search(words_of(own)) for own in columns.names)
        return cls(name, reading, base, find_alleles(columns), mentions_alleles, notes)

    def facts(self) -> dict[str, Any]:
        return {
            "name": self.name,
            **self.reading.facts(),
            "log_base": self.base and self.base.value,
        }


def find_alleles(columns: Columns) -> Alleles | None:
    fitting = (
        own for own in ALLELES if all(map(columns.once, (own.effect, *own.others, *own.marks)))
    )
    return next(fitting, None)


def find_scales(studies: Sequence[Study], log: NoteLog, *, is_point_null: bool) -> list[float]:
    """What puts each study's estimates on the scale of the first. A test of 0 needs no scale."""
    bases = [study.base for study in studies if study.base is not None]
    if len(bases) == len(studies):
        return [math.log(base.value) / math.log(bases[0].value) for base in bases]
    if bases and not is_point_null:
        unknown = next(study for study in studies if study.base is None)
        raise ValueError(
            f"the tables cannot be put on one scale: some hold logarithms, and"
            f" {unknown.reading.layout.estimate!r} in {unknown.name} may not. If it does, give its"
            f" base with {messages.option('log_base')}"
        )
    if not is_point_null and len({study.reading.layout.name for study in studies}) > 1:
        log.add(
            "table",
            "the tables are from different tools, and do not say their units: their estimates are"
            " taken to be on one scale",
            warning=TableAssumptionWarning,
        )
    return [1.0] * len(studies)


def common_ends(
    studies: Sequence[Study], fold_change: Any, interval: Any, log: NoteLog
) -> tuple[Any, Any]:
    """On the scale of the first study. The default is a point null at 0."""
    if fold_change is None:
        return interval or (0.0, 0.0)
    # Each study's base is needed, and so each may refuse or warn.
    first, *_ = (find_ends(fold_change, None, own.base, own.reading.layout, log) for own in studies)
    return first


def test_studies(
    studies: Sequence[Study],
    scales: Floats,
    estimate: Floats,
    se: Floats,
    df: Floats,
    half_widths: HalfWidths | None,
    log: NoteLog,
    *,
    alpha: float,
    method: MethodName,
    n_total: int | None,
    independent: bool,
    **options: Any,
) -> Discoveries:
    """The arrays have a column for each study, and ``options`` are those of `replication_test`."""
    if options["same_sign"] or not is_symmetric(options["null"]):
        _require_effect_alleles(studies)
    for study, scale in zip(studies, scales, strict=True):
        lo, hi = np.divide(options["null"], scale)
        report(study.reading, (lo, hi), log, name=study.name)
        for entry in study.notes.entries:
            log.add(entry.kind, f"{study.name}: {entry.message}")
    readings = [study.reading for study in studies]
    layouts = [study.reading.layout for study in studies]
    found = replicate(
        estimate,
        se,
        check_options(alpha, method, "bh", n_total, independent),
        log,
        rounding=half_widths,
        df=df if np.isfinite(df).any() else None,
        nan_policy="omit",
        doubt=next(filter(None, (reading.doubt for reading in readings)), None),
        other_assumptions=tuple(
            f"in {study.name}, {condition}"
            for study in studies
            for condition in study.reading.conditions
        ),
        is_known_unshrunken=all(reading.is_checked for reading in readings),
        caveat=next(filter(None, (layout.caveat for layout in layouts)), None),
        **options,
    )
    notes = [
        f"{own.name}: {line}" for own in studies for line in messages.notes(own.reading.facts())
    ]
    remarks = dict.fromkeys(filter(None, (layout.remark for layout in layouts)))
    return with_report_fields(found, table_lines=(*notes, *remarks))


def _require_effect_alleles(studies: Sequence[Study]) -> None:
    lacking = ", ".join(study.name for study in studies if study.alleles is None)
    if lacking and any(study.mentions_alleles for study in studies):
        raise ValueError(
            f"no effect allele was found in {lacking}, so the signs of the tables cannot be"
            " compared: call the columns effect_allele and other_allele, or pass --any-sign"
        )
