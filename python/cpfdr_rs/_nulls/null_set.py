"""Nulls that are ready for the core, and what they are like."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple, get_args

import numpy as np

from .. import _core
from .._input.checks import as_number, require_choice
from .._input.errors import InputError
from .._input.families import Families
from .._types import Alternative
from .._warnings import CenterWarning, SharedNullsWarning, TiedPvaluesWarning, warn
from .columns import Nulls, NullsLike, columns_of
from .guides import guides_for
from .jumps import Atoms, look_for_atoms
from .kinds import Empirical
from .laws import FOR_EACH_ROW, CustomLaw, Law, NormalLaw

OUTSIDE_CENTRAL_99 = 0.005
MOST_REMEMBERED = 256
# From here on, as many nulls as statistics is hardly a chance.
SUSPECT_COUNT = 20
# Pairs of an alternative and a centre for which a `Nulls` stays prepared.
MOST_PREPARED = 8
# Normals need no calls to Python, so a `Nulls` keeps their curves only while those are small.
MOST_NORMALS_WITH_CURVES = 32

_ORDERED: dict[object, bool] = {}


class Nature(NamedTuple):
    """What the nulls are like where the statistics lie, and any reason to distrust them there."""

    kind: Literal["ordered", "crossing", "discrete", "sampled"]
    doubt: str | None


class NullSet:
    """The argument ``nulls``, ready for the core under one alternative."""

    # These are found when first needed. Before Python 3.12, `cached_property` would take a lock.
    _off_center: bool | None = None
    _ordered: bool | None = None

    def __init__(self, nulls: NullsLike, alternative: Alternative, center: float) -> None:
        require_choice("alternative", alternative, get_args(Alternative))
        self.alternative, self.center = alternative, as_number("center", center)
        if alternative != "two-sided" and self.center != 0:
            raise ValueError(f'center is {self.center}, but only alternative="two-sided" has one')
        self.columns = columns_of(nulls)
        laws = [law for own in self.columns for law in (own.law, own.upper) if law is not None]
        custom = [law for law in laws if isinstance(law, CustomLaw)]
        sizes = [len(law.sample) for law in laws if isinstance(law, Empirical)]
        self.smallest_sample = min(sizes, default=None)
        self._declares_atoms = bool(sizes) or any(law.is_discrete for law in custom)
        # Those that may have atoms without saying so.
        self.opaque_laws = [law for law in custom if law.is_opaque and not law.is_discrete]

        specs = [column.for_core() for column in self.columns]
        smooth: list[Law] = [law for law in custom if not law.is_discrete]
        if not smooth and len(laws) <= MOST_NORMALS_WITH_CURVES:
            smooth = [law for law in laws if isinstance(law, NormalLaw)]
        if smooth and isinstance(nulls, Nulls):
            with np.errstate(all="ignore"):
                guides = guides_for(smooth, alternative, self.center)
                self.core = _core.Nulls(specs, alternative, self.center, guides)
        else:
            self.core = _core.Nulls(specs, alternative, self.center)

    @classmethod
    def of(
        cls, nulls: NullsLike, alternative: Alternative, center: float, *, warns: bool = True
    ) -> NullSet:
        """A new one or, from a `Nulls`, the one that it keeps."""
        if isinstance(nulls, Nulls) and isinstance(alternative, str):
            key = alternative, center if type(center) is float else as_number("center", center)
            # Two threads may both prepare it. They get the same, and no lock can hang a fork.
            if (found := nulls._prepared.get(key)) is None:
                found = cls(nulls, *key)
                latest = list(nulls._prepared.items())[1 - MOST_PREPARED :]
                nulls._prepared = dict([*latest, (key, found)])
        else:
            found = cls(nulls, alternative, center)
        if warns and alternative == "two-sided" and found._is_off_center:
            warn(
                f"center={found.center} lies outside the central 99% of every null, so the test is"
                " in effect one-sided: pass the middle of the nulls as center",
                CenterWarning,
            )
        prepared: NullSet = found
        return prepared

    def beside(self, families: Families) -> NullSet:
        """Itself, after a warning if there is a null for each statistic."""
        count = len(self.columns)
        if count >= SUSPECT_COUNT and count in (families.original.size, *families.shape):
            warn(
                f"there are {count} nulls, which matches the shape of x, and every statistic is"
                f" tested against all of them. {FOR_EACH_ROW}",
                SharedNullsWarning,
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

    def examine(self, probes: Callable[[], _core.Probes] | None, *, needs_order: bool) -> Nature:
        """Warns of any doubt. Nulls whose order is not needed are taken to cross.

        With no ``probes``, the opaque laws are known to be smooth where the statistics lie.
        """
        has_samples = self.smallest_sample is not None
        atoms = Atoms(self._declares_atoms)
        if probes and (opaque := self.opaque_laws):
            atoms = look_for_atoms(opaque, probes(), self.alternative, has_others=atoms.are_found)
        if atoms.doubt:
            advice = "if it is discrete, give it as a SciPy distribution or with a pmf"
            warn(f"{atoms.doubt}. The null may not fit the data: {advice}", TiedPvaluesWarning)
        if atoms.are_found:
            return Nature("sampled" if has_samples else "discrete", atoms.doubt)
        return Nature("ordered" if needs_order and self.are_ordered() else "crossing", atoms.doubt)

    def examine_on(self, families: Families, *, adapts: bool) -> Nature:
        needs_order = adapts and families.largest_size >= _core.FEWEST_TO_ADAPT
        if self._has_steps() or not (self.opaque_laws and self.core.are_smooth_at(families.values)):
            return self.examine(lambda: _core.Probes.of(families), needs_order=needs_order)
        return self.examine(None, needs_order=needs_order)

    def _has_steps(self) -> bool:
        return any(getattr(law.tails, "was_flat", False) for law in self.opaque_laws)

    def check_steps(self, families: Families) -> None:
        """For p-values that needed no `examine`: does it if a cdf turned out to have steps."""
        if self._has_steps():
            self.examine_on(families, adapts=False)

    @contextlib.contextmanager
    def naming_faults(self, families: Families) -> Iterator[None]:
        """Gives the core's complaint about a null the user's own names and positions."""
        try:
            yield
        except _core.BadNull as error:
            null, at, fault = error.args
            before = f"{self.columns[null].label}: {fault} at "
            raise InputError(before, families.name, families.index_of(at), f" = {at!r}") from None
