"""The argument ``nulls``, as the columns that the core takes."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from .. import _core
from .._input.checks import as_number, require_choice
from .._input.containers import is_pandas
from .._input.errors import InputError
from .._input.families import Families
from .._types import Alternative
from .._warnings import CenterWarning, TiedPvaluesWarning, warn
from .copies import own_copy
from .jumps import Atoms, look_for_atoms
from .kinds import Empirical, Envelope, NullsLike, bounds_of
from .laws import CustomLaw, Law
from .recognise import laws_of

OUTSIDE_CENTRAL_99 = 0.005
MOST_REMEMBERED = 256

_ORDERED: dict[object, bool] = {}


class Nature(NamedTuple):
    """What the nulls are like where the statistics lie, and any reason to distrust them there."""

    kind: Literal["ordered", "crossing", "discrete", "sampled"]
    doubt: str | None


@dataclass(frozen=True)
class Column:
    """One null: a law, a law with the upper bound of its envelope, or a sample."""

    label: str
    law: Law | Empirical
    upper: Law | None = None

    def for_core(self) -> Any:
        if isinstance(self.law, Empirical):
            # It can come out of a pickle misaligned.
            return np.require(self.law.sample, requirements="A")
        return (self.law.for_core(), self.upper and self.upper.for_core())

    def smaller_tail(self, x: float) -> float:
        if isinstance(self.law, Empirical):
            return float(min(np.mean(self.law.sample <= x), np.mean(self.law.sample >= x)))
        point = np.array([x])
        return float(
            min((self.upper or self.law).tail(point, False)[0], self.law.tail(point, True)[0])
        )


def _is_named(nulls: Any) -> bool:
    return isinstance(nulls, Mapping) or is_pandas(nulls)


def _is_listed(nulls: Any) -> bool:
    return isinstance(nulls, Iterable) and not isinstance(nulls, str) and not hasattr(nulls, "cdf")


def snapshot(nulls: Any) -> Any:
    """The argument ``nulls``, safe from later changes to its container or to SciPy's parameters."""
    if _is_named(nulls):
        return {key: own_copy(null) for key, null in nulls.items()}
    if _is_listed(nulls):
        return [own_copy(null) for null in itertools.islice(nulls, _core.MAX_NULLS + 1)]
    return own_copy(nulls)


def columns_of(nulls: Any) -> list[Column]:
    """The columns that the argument ``nulls`` stands for, in order."""
    entries: Iterable[tuple[str, Any]]
    if _is_named(nulls):
        entries = ((f"nulls[{key!r}]", null) for key, null in nulls.items())
    elif _is_listed(nulls):
        entries = ((f"nulls[{index}]", null) for index, null in enumerate(nulls))
    else:
        entries = [("nulls", nulls)]
    columns: list[Column] = []
    for label, null in entries:
        if isinstance(null, Empirical):
            columns.append(Column(label, null))
        elif isinstance(null, Envelope):
            columns.append(Column(label, *bounds_of(label, null)))
        else:
            columns.extend(Column(law.label, law) for law in laws_of(label, null))
        if len(columns) > _core.MAX_NULLS:
            raise ValueError(f"too many nulls: the limit is {_core.MAX_NULLS}")
    if not columns:
        raise ValueError("nulls is empty: give at least one null distribution")
    return columns


class NullSet:
    """The argument ``nulls``, ready for the core under one alternative."""

    def __init__(
        self, nulls: NullsLike, alternative: Alternative, center: float, *, warns: bool = True
    ) -> None:
        require_choice("alternative", alternative, get_args(Alternative))
        self.alternative, self.center = alternative, as_number("center", center)
        if alternative != "two-sided" and self.center != 0:
            raise ValueError(f'center is {self.center}, but only alternative="two-sided" has one')
        self.columns = columns_of(nulls)
        specs = [column.for_core() for column in self.columns]
        self.core = _core.Nulls(specs, alternative, self.center)
        if warns:
            self._warn_if_off_center()

    def _warn_if_off_center(self) -> None:
        if self.alternative == "two-sided" and all(
            column.smaller_tail(self.center) < OUTSIDE_CENTRAL_99 for column in self.columns
        ):
            warn(
                f"center={self.center} lies outside the central 99% of every null, so the test is"
                " in effect one-sided: pass the middle of the nulls as center",
                CenterWarning,
            )

    def are_ordered(self) -> bool:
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

    @property
    def opaque_laws(self) -> list[CustomLaw]:
        """Those that may have atoms without saying so."""
        return [law for law in self._custom_laws() if law.is_opaque and not law.is_discrete]

    def _custom_laws(self) -> list[CustomLaw]:
        laws = (law for column in self.columns for law in (column.law, column.upper))
        return [law for law in laws if isinstance(law, CustomLaw)]

    @property
    def smallest_sample(self) -> int | None:
        laws = (column.law for column in self.columns)
        return min((len(law.sample) for law in laws if isinstance(law, Empirical)), default=None)

    def examine(self, probes: Callable[[], _core.Probes], *, needs_order: bool) -> Nature:
        """Warns of any doubt. Nulls whose order is not needed are taken to cross."""
        has_samples = self.smallest_sample is not None
        atoms = Atoms(has_samples or any(law.is_discrete for law in self._custom_laws()))
        if opaque := self.opaque_laws:
            atoms = look_for_atoms(opaque, probes(), self.alternative, has_others=atoms.are_found)
        if atoms.doubt:
            advice = "if it is discrete, give it as a SciPy distribution or with a pmf"
            warn(f"{atoms.doubt}. The null may not fit the data: {advice}", TiedPvaluesWarning)
        if atoms.are_found:
            return Nature("sampled" if has_samples else "discrete", atoms.doubt)
        return Nature("ordered" if needs_order and self.are_ordered() else "crossing", atoms.doubt)

    def examine_on(self, families: Families, *, adapts: bool) -> Nature:
        needs_order = adapts and families.sizes.max(initial=0) >= _core.FEWEST_TO_ADAPT
        return self.examine(lambda: _core.Probes.of(families), needs_order=needs_order)

    def check_steps(self, families: Families) -> None:
        """For p-values that needed no `examine`: does it if a cdf turned out to have steps."""
        if any(getattr(law.tails, "was_flat", False) for law in self.opaque_laws):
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
