"""Counts with their sizes, checked and laid out for the core."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _core
from .._input.checks import as_ends, as_flag, refuse_any, refuse_pair
from .._input.covariate import Adaptation
from .._input.families import Families
from .._notes import NoteLog
from .._pvalues.by_row import worst_case_of
from .._types import Bools, Floats
from .decide import Conclusion, Decision, decide
from .evidence import Evidence, Model, verdicts_in
from .result import Discoveries
from .wording import interval_hypothesis

CONTROL = ("control[0]", "control[1]")
SCALES = f"between {1 / _core.EXTREME_SCALE:g} and {_core.EXTREME_SCALE:g}"


@dataclass(frozen=True)
class Measure:
    """The names of a count and its size. The last two are for one arm, and then for two."""

    count: str
    size: str
    values: tuple[str, str]
    models: tuple[Model, Model]


PROPORTION = Measure(
    "successes", "trials", ("proportion", "odds ratio"), (Model.BINOMIAL, Model.TWO_BINOMIALS)
)
RATE = Measure("events", "exposure", ("rate", "rate ratio"), (Model.POISSON, Model.TWO_POISSONS))


class CountColumns:
    """``options`` are those of `Families`."""

    def __init__(
        self, measure: Measure, own: tuple[Any, Any], control: Any, null: Any, **options: Any
    ) -> None:
        self.measure, self.is_rate = measure, measure is RATE
        self.is_ratio = control is not None
        self._limit = np.inf if self.is_rate or self.is_ratio else 1.0
        lo, hi = as_ends("null", null)
        if lo is None or hi is None:
            raise ValueError(f"an end of null is None: for no end, give 0 or {self._limit:g}")
        beside = {measure.size: own[1], "lo": lo, "hi": hi}
        if self.is_ratio:
            pair = as_ends("control", control, f"{measure.count}, {measure.size}")
            beside |= dict(zip(CONTROL, pair, strict=True))
        self.families = Families(
            measure.count, own[0], beside=beside, screen=self._screen, **options
        )
        self.size, lo, self.hi, *others = map(self.families.take, beside)
        self.lo, self.control = np.maximum(lo, 0), tuple(others) or None

    def _screen(self, columns: Mapping[str, Floats]) -> Bools:
        """Refuses what cannot be, and marks the rows that have no data."""
        is_empty: Any = False
        for count, size in [(self.measure.count, self.measure.size), CONTROL][: 1 + self.is_ratio]:
            _require_whole(count, columns[count])
            if self.is_rate:
                refuse_any(size, columns[size], _is_out_of_scale(columns[size]), f"0, or {SCALES}")
                is_bad, rule = (
                    (columns[count] > 0) & (columns[size] == 0),
                    "an event needs exposure",
                )
            else:
                _require_whole(size, columns[size])
                is_bad, rule = columns[count] > columns[size], "successes cannot exceed trials"
            refuse_pair(rule, is_bad, {name: columns[name] for name in (count, size)})
            is_empty = is_empty | (columns[size] == 0)
        self._check_ends(columns["lo"], columns["hi"])
        return np.asarray(is_empty)

    def _check_ends(self, lo: Floats, hi: Floats) -> None:
        value = self.measure.values[self.is_ratio]
        span = "from 0 to 1" if self._limit == 1 else "at least 0, and never a logarithm"
        for name, end, is_open in (("lo", lo, lo == -np.inf), ("hi", hi, hi == np.inf)):
            is_impossible = (end < 0) | (end > self._limit) | (end == np.inf)
            refuse_any(name, end, is_impossible & ~is_open, f"a possible {value}: {span}")
            refuse_any(name, end, _is_out_of_scale(end) & ~is_open, f"0, or {SCALES}")
        if self.is_ratio:
            refuse_any("hi", hi, hi == 0, f"above 0, since equal arms have the {value} 1")
        if lo.ndim == hi.ndim == 0 and lo <= 0 and hi >= self._limit:
            raise ValueError(f"null holds every possible {value}, so nothing could be discovered")
        refuse_pair("null needs lo <= hi", lo > hi, {"lo": lo, "hi": hi})

    def _pvalues(
        self, how: Adaptation | None, *, is_subset: bool
    ) -> tuple[Mapping[str, Any], Floats, Floats, Any]:
        """The tails are the largest array of the test, and do not outlive this."""
        tails = np.empty((len(self.families.values), 2, 2))
        _core.counts_tails(self, tails)
        worst_case, sides = worst_case_of(tails)
        constrained = np.empty_like(worst_case)
        findings = _core.counts_assess(self, tails, how, (worst_case, constrained, is_subset))
        return findings, constrained, worst_case, sides

    def test(self, decision: Decision, independent: bool) -> Discoveries:
        log = NoteLog()
        self.families.name_in(log)
        how = Adaptation(None, False, False, is_cautious=not as_flag("independent", independent))
        findings, constrained, worst_case, sides = self._pvalues(
            how if decision.method == "adaptive" else None, is_subset=decision.is_subset
        )
        ends = (
            np.where(self.lo > 0, self.lo, -np.inf),
            np.where(self.hi < self._limit, self.hi, np.inf),
        )
        is_point = len(self.lo) == len(self.hi) == 1 and self.lo[0] == self.hi[0]
        evidence = Evidence(
            interval_hypothesis(
                *((self.lo, self.hi) if is_point else ends),
                value=self.measure.values[self.is_ratio],
            ),
            self.measure.models[self.is_ratio],
            how.is_cautious,
            log,
            **verdicts_in(findings),
        )
        empty = self.families.n_screened_out
        return decide(
            self.families,
            Conclusion(evidence, decision),
            constrained,
            worst_case,
            sides,
            _ends=(ends[0].item(), ends[1].item()) if ends[0].size == ends[1].size == 1 else None,
            _is_ratio=self.is_ratio,
            _untested={f"no {self.measure.size}": empty} if empty else None,
        )


def _require_whole(name: str, values: Floats) -> None:
    is_bad = (values < 0) | (values > _core.MAX_COUNT) | (np.floor(values) < values)
    refuse_any(name, values, is_bad, f"a whole number from 0 to {_core.MAX_COUNT:g}")


def _is_out_of_scale(values: Floats) -> Bools:
    is_outside: Bools = (values < 1 / _core.EXTREME_SCALE) | (values > _core.EXTREME_SCALE)
    return is_outside & np.not_equal(values, 0)
