"""The first pass over a family in partitions: its size, its covariate, and what its checks need."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._core import Finding, StrataBy
from ._blocks import Block
from ._order import ALL_FLOATS, Histogram
from ._partitions import Partitions

# A function that makes a `Block` from one partition's columns.
Load = Callable[..., Any]


@dataclass(frozen=True)
class Census:
    """What one pass learns of a family. ``surveys`` and ``requested_strata`` come from `Block`.
    For a covariate, it has the count of each of the ``labels``, or a histogram of ``numbers``."""

    n: int
    surveys: dict[str, Any]
    requested_strata: StrataBy
    labels: Counter[Any] | None
    numbers: Histogram | None

    @classmethod
    def of(cls, block: Block) -> Census:
        values, labels, numbers = block.covariate(), None, None
        if values is not None and block.strata.are_labels:
            sizes = np.bincount(values.astype(np.intp), minlength=len(block.strata.labels))
            labels = Counter(dict(zip(block.strata.labels, sizes.tolist(), strict=True)))
        elif values is not None:
            numbers = Histogram.of(values, [ALL_FLOATS])
        return cls(
            len(block.families.values), block.surveys(), block.requested_strata(), labels, numbers
        )

    def merge(self, other: Census) -> Census:
        if not (self.n and other.n):
            return self if self.n else other
        if (self.labels is None) != (other.labels is None):
            raise TypeError("covariate holds numbers in some partitions, and labels in others")
        return Census(
            self.n + other.n,
            {name: survey.merge(other.surveys[name]) for name, survey in self.surveys.items()},
            self.requested_strata,
            self.labels and other.labels and self.labels + other.labels,
            self.numbers and other.numbers and self.numbers.merge(other.numbers),
        )


class Checked(NamedTuple):
    """A family after its checks. ``load`` makes blocks to which the repairs have been applied."""

    load: Load
    census: Census
    finding: Finding
    is_rounded: bool


def take_census(parts: Partitions, load: Load) -> Census:
    return parts.reduce(lambda partition: Census.of(load(partition)), Census.merge)
