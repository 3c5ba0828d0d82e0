"""The kinds of null that are not one known distribution, and lists of nulls of any kinds."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np

from . import _core
from ._checks import as_number, as_vector, is_pandas, require_choice
from ._distributions import laws_of, one_law
from ._families import Families
from ._laws import Law, quantiles
from ._types import Alternative, ArrayLike, Floats
from ._warnings import CenterWarning, warn

OUTSIDE_CENTRAL_99 = 0.005


@dataclass(frozen=True, eq=False, init=False)
class Empirical:
    """A null known only from a sample, which must be independent of the data under test.

    With m values, no p-value falls much below 1/(m + 1) times this null's weight. FDR control
    with such nulls is shown by simulation, and is not proved.
    """

    sample: Floats

    def __init__(self, sample: ArrayLike) -> None:
        values = as_vector("sample", sample, "a number", lambda v: ~np.isnan(v)).copy()
        if not values.size:
            raise ValueError("sample is empty: an empirical null needs at least one value")
        values.flags.writeable = False
        object.__setattr__(self, "sample", values)


@dataclass(frozen=True)
class Envelope:
    """Every null whose cdf lies between the cdfs of ``lower`` and ``upper``, as one column.

    Each is a distribution or a cdf. ``lower`` has the smaller cdf, and so the larger values.
    """

    lower: Any
    upper: Any

    def __post_init__(self) -> None:
        lower, upper = _bounds_of("Envelope", self)
        # The core checks the order at the data, but for a two-sided test only that of the sums.
        crossings = np.empty(0)
        with contextlib.suppress(Exception), np.errstate(all="ignore"):  # A cdf may refuse a point.
            points = np.concatenate(quantiles([upper], np.linspace(0.001, 0.999, 99)))
            crossings = points[lower.tail(points, False) > upper.tail(points, False) + 1e-9]
        if crossings.size:
            raise ValueError(
                f"an envelope's lower cdf lies above its upper cdf at {crossings[0]:.6g}. Are they"
                " swapped, or do they cross? Nulls whose cdfs cross must be listed one by one"
            )


def envelopes(family: Callable[[float], Any], edges: ArrayLike) -> list[Envelope]:
    """Cut a one-parameter family of nulls into cells, one between each two ``edges``.

    ``family(value)`` returns a distribution or a cdf. The cdf must move one way, at every point,
    as the value rises: ``envelopes(lambda mean: norm(mean, 1), [-1, -0.5, 0])``.
    """
    values = as_vector("edges", edges, "finite", np.isfinite)
    if not 2 <= len(values) <= _core.MAX_NULLS + 1:
        raise ValueError(f"edges must hold 2 to {_core.MAX_NULLS + 1} values, not {len(values)}")
    steps = np.diff(values)
    if not ((steps > 0).all() or (steps < 0).all()):
        raise ValueError(f"edges must be distinct and in order, but are {values}")
    members = [family(float(value)) for value in values]
    rises = _has_larger_cdf(*(one_law("family(edge)", members[end]) for end in (-1, 0)))
    return [Envelope(a, b) if rises else Envelope(b, a) for a, b in itertools.pairwise(members)]


def _has_larger_cdf(law: Law, other: Law) -> bool:
    """Compares two ordered laws at quantiles of their average, where they differ most."""
    points = np.concatenate(quantiles([law, other], np.linspace(0.02, 0.98, 25)))
    return bool(np.sum(law.tail(points, False) - other.tail(points, False)) > 0)


def _bounds_of(label: str, envelope: Envelope) -> tuple[Law, Law]:
    lower = one_law(f"{label}.lower", envelope.lower, is_lower_bound=True)
    return lower, one_law(f"{label}.upper", envelope.upper)


@dataclass(frozen=True)
class Column:
    """One null: a law, a law with the upper bound of its envelope, or a sample."""

    label: str
    law: Law | Empirical
    upper: Law | None = None

    def for_core(self) -> Any:
        if isinstance(self.law, Empirical):
            return self.law.sample
        return (self.law.for_core(), self.upper and self.upper.for_core())

    def smaller_tail(self, x: float) -> float:
        if isinstance(self.law, Empirical):
            return float(min(np.mean(self.law.sample <= x), np.mean(self.law.sample >= x)))
        point = np.array([x])
        return float(
            min((self.upper or self.law).tail(point, False)[0], self.law.tail(point, True)[0])
        )


def columns_of(nulls: Any) -> list[Column]:
    """The columns that the argument ``nulls`` stands for, in order."""
    entries: Iterable[tuple[str, Any]]
    if isinstance(nulls, Mapping) or is_pandas(nulls):
        entries = ((f"nulls[{key!r}]", null) for key, null in nulls.items())
    elif isinstance(nulls, Iterable) and not isinstance(nulls, str) and not hasattr(nulls, "cdf"):
        entries = ((f"nulls[{index}]", null) for index, null in enumerate(nulls))
    else:
        entries = [("nulls", nulls)]
    columns: list[Column] = []
    for label, null in entries:
        if isinstance(null, Empirical):
            columns.append(Column(label, null))
        elif isinstance(null, Envelope):
            columns.append(Column(label, *_bounds_of(label, null)))
        else:
            columns.extend(Column(law.label, law) for law in laws_of(label, null))
        if len(columns) > _core.MAX_NULLS:
            raise ValueError(f"too many nulls: the limit is {_core.MAX_NULLS}")
    if not columns:
        raise ValueError("nulls is empty: give at least one null distribution")
    return columns


class NullSet:
    """The argument ``nulls``, ready for the core under one alternative."""

    def __init__(self, nulls: Any, alternative: Alternative, center: float) -> None:
        require_choice("alternative", alternative, get_args(Alternative))
        self.alternative, self.center = alternative, as_number("center", center)
        if alternative != "two-sided" and self.center != 0:
            raise ValueError(f'center is {self.center}, but only alternative="two-sided" has one')
        self.columns = columns_of(nulls)
        specs = [column.for_core() for column in self.columns]
        self.core = _core.Nulls(specs, alternative, self.center)
        if alternative == "two-sided" and all(
            column.smaller_tail(self.center) < OUTSIDE_CENTRAL_99 for column in self.columns
        ):
            warn(
                f"center={self.center} lies outside the central 99% of every null, so the test is"
                " in effect one-sided: pass the middle of the nulls as center",
                CenterWarning,
            )

    @contextlib.contextmanager
    def naming_faults(self, families: Families) -> Iterator[None]:
        """Gives the core's complaint about a null the user's own names and positions."""
        try:
            yield
        except _core.BadNull as error:
            null, at, fault = error.args
            where = families.position_of(at) or families.name
            raise ValueError(f"{self.columns[null].label}: {fault} at {where} = {at!r}") from None
