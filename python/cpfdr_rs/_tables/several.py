"""Several tools' tables as the studies of one replication test."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._discoveries.replication import replicate
from .._discoveries.result import Discoveries
from .._types import Floats
from .._warnings import TableAssumptionWarning, warn
from . import messages
from .columns import Columns
from .findings import report
from .layouts import ALLELES, IS_ALLELE, Alleles, words_of
from .reading import Reading
from .request import Request
from .scale import LogBase, find_base, find_ends


@dataclass(frozen=True)
class Study:
    name: str
    reading: Reading
    base: LogBase | None
    alleles: Alleles | None
    mentions_alleles: bool

    @classmethod
    def read(cls, name: str, columns: Columns, request: Request, df: Any, log_base: Any) -> Study:
        """``log_base`` serves only if the layout has none, since the tables may differ."""
        reading = Reading(columns, request, df)
        base = find_base(reading.layout, request, None)
        if log_base is not None and (base is None or base.is_assumed):
            base = find_base(reading.layout, request, log_base)
        mentions_alleles = any(IS_ALLELE.search(words_of(own)) for own in columns.names)
        return cls(name, reading, base, find_alleles(columns), mentions_alleles)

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


def find_scales(studies: Sequence[Study], *, is_point_null: bool) -> list[float]:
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
        warn(
            "the tables are from different tools, and do not say their units: their estimates are"
            " taken to be on one scale",
            TableAssumptionWarning,
        )
    return [1.0] * len(studies)


def common_ends(studies: Sequence[Study], fold_change: Any, interval: Any) -> tuple[Any, Any]:
    """On the scale of the first study. The default is a point null at 0."""
    if fold_change is None:
        return interval or (0.0, 0.0)
    # Each study's base is needed, and so each may refuse or warn.
    first, *_ = (find_ends(fold_change, None, own.base, own.reading.layout) for own in studies)
    return first


def test_studies(
    studies: Sequence[Study],
    scales: Floats,
    estimate: Floats,
    se: Floats,
    df: Floats,
    **options: Any,
) -> Discoveries:
    """The arrays have a column for each study, and ``options`` are those of `replication_test`."""
    doubts = _doubts_of_signs(studies)
    for study, scale in zip(studies, scales, strict=True):
        lo, hi = np.divide(options["null"], scale)
        # The test looks for a filter itself, and has its own advice.
        doubts += report(study.reading, (lo, hi), may_be_filtered=True, name=study.name)
    layouts = [study.reading.layout for study in studies]
    defaults: Any = {"units": None, "groups": None, "procedure": "bh", "workers": None}
    found = replicate(
        estimate,
        se,
        df=df if np.isfinite(df).any() else None,
        nan_policy="omit",
        doubt="; ".join(doubts) or None,
        caveat=next(filter(None, (layout.caveat for layout in layouts)), None),
        **defaults,
        **options,
    )
    notes = [
        f"{own.name}: {line}" for own in studies for line in messages.notes(own.reading.facts())
    ]
    remarks = dict.fromkeys(filter(None, (layout.remark for layout in layouts)))
    return dataclasses.replace(found, _notes=(*notes, *remarks))


def _doubts_of_signs(studies: Sequence[Study]) -> list[str]:
    lacking = ", ".join(study.name for study in studies if study.alleles is None)
    if not (lacking and any(study.mentions_alleles for study in studies)):
        return []
    doubt = f"no effect allele was found in {lacking}"
    warn(
        f"{doubt}, so the signs are taken as they stand: call the columns effect_allele and"
        " other_allele",
        TableAssumptionWarning,
    )
    return [doubt]
