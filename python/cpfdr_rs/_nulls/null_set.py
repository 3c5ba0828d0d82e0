"""Nulls that are ready for the core, and what they are like."""

from __future__ import annotations

import contextlib
import copy
import dataclasses
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, get_args

import numpy as np

from .. import _core
from .._core import NullKind
from .._input.checks import as_number, require_choice
from .._input.errors import InputError
from .._input.families import Families
from .._notes import NoteLog
from .._types import Alternative
from .._warnings import CenterWarning, SharedNullsWarning
from .columns import Column, Nulls, NullsLike, columns_of
from .guides import guides_for
from .jumps import Examination, Repairs, examine
from .kinds import Empirical
from .laws import FOR_EACH_ROW, REFUSALS, CustomLaw, Law, NormalLaw
from .opaque import OpaqueTails, RepairedTails

OUTSIDE_CENTRAL_99 = 0.005
MOST_REMEMBERED = 256
# From here on, as many nulls as statistics is hardly a chance.
SUSPECT_COUNT = 20
# Pairs of an alternative and a centre for which a `Nulls` stays prepared.
MOST_PREPARED = 8
# Normals need no calls to Python, so a `Nulls` keeps their curves only while those are small.
MOST_NORMALS_WITH_CURVES = 32

_ORDERED: dict[object, bool] = {}


T = TypeVar("T")

MISSED_ATOMS = (
    "{label} does not jump at the statistics, as a discrete cdf should, so each tail was extended"
    " to take in the statistic's own atom"
)
COARSE = (
    "{label} is a coarse cdf, whose tail ends at {least:.3g}, so its tail probabilities"
    " were raised by up to that much"
)


class NullSet:
    """The argument ``nulls``, ready for the core under one alternative."""

    # These are found when first needed. Before Python 3.12, `cached_property` would take a lock.
    _off_center: bool | None = None
    _ordered: bool | None = None
    _uniform: bool | None = None

    def __init__(self, nulls: NullsLike, alternative: Alternative, center: float) -> None:
        require_choice("alternative", alternative, get_args(Alternative))
        self.alternative, self.center = alternative, as_number("center", center)
        if alternative != "two-sided" and self.center != 0:
            raise ValueError(f'center is {self.center}, but only alternative="two-sided" has one')
        self._prepare(columns_of(nulls), keeps_curves=isinstance(nulls, Nulls))

    def _prepare(self, columns: list[Column], *, keeps_curves: bool) -> None:
        self.columns, alternative = columns, self.alternative
        laws = [law for own in self.columns for law in (own.law, own.upper) if law is not None]
        custom = [law for law in laws if isinstance(law, CustomLaw)]
        sizes = [len(law.sample) for law in laws if isinstance(law, Empirical)]
        self.smallest_sample = min(sizes, default=None)
        self._declares_atoms = bool(sizes) or any(law.is_discrete for law in custom)
        self.has_continuous_law = any(
            isinstance(law, NormalLaw) or not (law.is_discrete or law.is_opaque)
            for law in laws
            if not isinstance(law, Empirical)
        )
        # The distributions that may have atoms, or be coarse, without saying so.
        self.opaque_laws = [law for law in custom if law.is_opaque and not law.is_discrete]

        specs = [column.for_core() for column in self.columns]
        smooth: list[Law] = [law for law in custom if not law.is_discrete]
        if not smooth and len(laws) <= MOST_NORMALS_WITH_CURVES:
            smooth = [law for law in laws if isinstance(law, NormalLaw)]
        if smooth and keeps_curves:
            with np.errstate(all="ignore"):
                guides = guides_for(smooth, alternative, self.center)
                self.core = _core.Nulls(specs, alternative, self.center, guides)
        else:
            self.core = _core.Nulls(specs, alternative, self.center)

    @classmethod
    def of(
        cls, nulls: NullsLike, alternative: Alternative, center: float, log: NoteLog | None
    ) -> NullSet:
        """A new one or, from a `Nulls`, the one that it keeps. With no ``log`` it never warns."""
        if isinstance(nulls, Nulls) and isinstance(alternative, str):
            key = alternative, center if type(center) is float else as_number("center", center)
            # Two threads may both prepare it. They get the same, and no lock can hang a fork.
            if (found := nulls._prepared.get(key)) is None:
                found = cls(nulls, *key)
                latest = list(nulls._prepared.items())[1 - MOST_PREPARED :]
                nulls._prepared = dict([*latest, (key, found)])
        else:
            found = cls(nulls, alternative, center)
        if log and alternative == "two-sided" and found._is_off_center:
            log.add(
                "center",
                f"center={found.center} lies outside the central 99% of every null, so the test is"
                " in effect one-sided: pass the middle of the nulls as center",
                warning=CenterWarning,
            )
        prepared: NullSet = found
        return prepared

    def beside(self, families: Families, log: NoteLog) -> NullSet:
        """Itself, after a warning if there is a null for each statistic."""
        count = len(self.columns)
        if count >= SUSPECT_COUNT and count in (families.original.size, *families.shape):
            log.add(
                "shared_nulls",
                f"there are {count} nulls, which matches the shape of x, and every statistic is"
                f" tested against all of them. {FOR_EACH_ROW}",
                warning=SharedNullsWarning,
            )
        return self

    @property
    def _is_off_center(self) -> bool:
        if self._off_center is None:
            tails = (column.smaller_tail(self.center) for column in self.columns)
            self._off_center = all(tail < OUTSIDE_CENTRAL_99 for tail in tails)
        return self._off_center

    def are_ordered(self) -> bool:
        if self._ordered is None:
            self._ordered = self._find_order()
        return self._ordered

    def _find_order(self) -> bool:
        """The check costs more than a small family does, so answers for known laws are kept."""
        keys = tuple(None if own.upper else getattr(own.law, "key", None) for own in self.columns)
        if None in keys or len(keys) > MOST_REMEMBERED:
            return self.core.are_ordered()
        key = (self.alternative, self.center, keys)
        if (answer := _ORDERED.get(key)) is None:
            if len(_ORDERED) >= MOST_REMEMBERED:
                _ORDERED.clear()
            answer = _ORDERED[key] = self.core.are_ordered()
        return answer

    def is_for_pvalues(self) -> bool:
        """Whether the one null is the uniform on [0, 1], and small statistics count against it."""
        if self._uniform is None:
            (column, *others), points = self.columns, np.array([0, 0.01, 0.25, 0.5, 1])
            self._uniform = False
            is_one_law = not others and column.upper is None and self.alternative == "less"
            if is_one_law and isinstance(column.law, CustomLaw):
                with contextlib.suppress(*REFUSALS), np.errstate(all="ignore"):
                    self._uniform = bool(np.allclose(column.law.tail(points, False), points))
        return self._uniform

    def with_columns(self, columns: list[Column]) -> NullSet:
        """Other nulls, under the same alternative."""
        other = copy.copy(self)
        other._off_center = other._ordered = other._uniform = None
        other._prepare(columns, keeps_curves=False)
        return other

    def examine(self, probes: _core.Probes | None) -> Examination:
        """With no ``probes``, the opaque laws are known to be smooth where the statistics lie."""
        if probes is None or not self.opaque_laws:
            return Examination(self._declares_atoms, {})
        question = self.alternative, self.center
        return examine(self.opaque_laws, probes, *question, has_other_atoms=self._declares_atoms)

    def examine_on(self, families: Families) -> Examination:
        needs_probes = bool(self.opaque_laws) and (
            self._may_be_coarse() or not self.core.are_smooth_at(families.values)
        )
        return self.examine(_core.Probes.of(families.batch) if needs_probes else None)

    def kind(self, examination: Examination, *, needs_order: bool) -> NullKind:
        """Nulls whose order is not needed are taken to cross."""
        if examination.has_atoms:
            return NullKind.DISCRETE if self.smallest_sample is None else NullKind.SAMPLED
        if not (needs_order and self.are_ordered()):
            return NullKind.CROSSING
        return NullKind.SINGLE if len(self.columns) == 1 else NullKind.ORDERED

    def repaired(self, repairs: dict[int, Repairs], log: NoteLog | None = None) -> NullSet:
        """The same nulls, with the tails of the coarse cdfs among them raised."""
        if not repairs:
            return self
        mended: dict[int, Any] = {}
        for index, pair in repairs.items():
            law = self.opaque_laws[index]
            mended[id(law)] = dataclasses.replace(law, tails=RepairedTails(law.tails, pair))
            if log is not None:
                least = max(repair.least for repair in pair)
                words = COARSE if least else MISSED_ATOMS
                log.add("coarse_cdf", words.format(label=law.label, least=least))
        return self.with_columns(
            [
                Column(
                    own.label,
                    mended.get(id(own.law), own.law),
                    mended.get(id(own.upper), own.upper),
                )
                for own in self.columns
            ]
        )

    def computing(self, families: Families, compute: Callable[[NullSet], T]) -> T:
        """``compute(self)``, and the same again with repaired nulls if a cdf turns out coarse.

        That spares the usual, smooth cdfs the calls of an examination.
        """
        with self.naming_faults(families):
            result = compute(self)
            if self._may_be_coarse() and (repairs := self.examine_on(families).repairs):
                result = compute(self.repaired(repairs))
        return result

    def _may_be_coarse(self) -> bool:
        tails = (law.tails for law in self.opaque_laws)
        return any(isinstance(own, OpaqueTails) and own.may_be_coarse() for own in tails)

    @contextlib.contextmanager
    def naming_faults(self, families: Families) -> Iterator[None]:
        """Gives the core's complaint about a null the user's own names and positions."""
        try:
            yield
        except _core.BadNull as error:
            null, at, fault = error.args
            before = f"{self.columns[null].label}: {fault} at "
            raise InputError(before, families.name, families.index_of(at), f" = {at!r}") from None
