"""The kinds of null that are not one known distribution: samples and envelopes."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

import numpy as np

from .. import _core
from .._input.checks import as_vector
from .._types import ArrayLike, Floats
from .distributions import DOMAIN_ERRORS, Distribution, Function, quantiles
from .recognise import one_distribution

# Rounding alone may put one cdf this far above another. The core allows the same.
CDF_ROUNDING = 1e-9
# The cdfs of an envelope are compared at these quantiles, which span all but the far tails.
CHECKED_QUANTILES = np.linspace(0.001, 0.999, 99)
# Cdfs that are known to be ordered need only a few central quantiles to show which is larger.
CENTRAL_QUANTILES = np.linspace(0.02, 0.98, 25)


@dataclass(frozen=True, eq=False, init=False)
class Empirical:
    """A null distribution that is known only from a sample.

    With a sample of m values, no p-value falls much below 1/(m + 1) times this null's weight. The
    control of the FDR with such nulls is shown by simulation, and is not proved.

    Parameters
    ----------
    sample : array_like
        Statistics from this null. They must be independent of the data under test.

    Raises
    ------
    ValueError
        If the sample is empty, or has a missing value.

    Examples
    --------
    >>> cpfdr_rs.max_pvals([0.5, 2.5], cpfdr_rs.Empirical([1, 2, 3])).tolist()
    [0.25, 0.75]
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
    """Every null distribution whose cdf lies between two others.

    Parameters
    ----------
    lower : distribution or callable
        The distribution, or the cdf, that has the smaller cdf and so the larger values.
    upper : distribution or callable
        The distribution, or the cdf, that has the larger cdf.

    Raises
    ------
    ValueError
        If the two cdfs are swapped, or cross.

    See Also
    --------
    envelopes : Makes the envelopes of a one-parameter family.

    Examples
    --------
    >>> between = cpfdr_rs.Envelope(stats.norm(0), stats.norm(-1))
    >>> cpfdr_rs.max_pvals([-1], between).round(3).tolist()
    [0.5]
    """

    lower: Any
    upper: Any

    def __post_init__(self) -> None:
        lower, upper = bounds_of("Envelope", self)
        # The core checks the order again at the data, so a cdf that fails at other points passes.
        crossings = np.empty(0)
        with contextlib.suppress(*DOMAIN_ERRORS), np.errstate(all="ignore"):
            points = np.concatenate(quantiles([upper], CHECKED_QUANTILES))
            crossings = points[lower.tail(points, False) > upper.tail(points, False) + CDF_ROUNDING]
        if crossings.size:
            raise ValueError(
                f"an envelope's lower cdf lies above its upper cdf at {crossings[0]:.6g}. Are they"
                " swapped, or do they cross? Nulls whose cdfs cross must be listed one by one"
            )


class HasCdf(Protocol):
    def cdf(self, x: Any, /) -> Any: ...


NullLike: TypeAlias = HasCdf | Function | Empirical | Envelope


def envelopes(family: Callable[[float], Any], edges: ArrayLike) -> list[Envelope]:
    """Cover a one-parameter family of null distributions with envelopes.

    Parameters
    ----------
    family : callable
        It takes a value of the parameter, and returns a distribution or a cdf. As the value rises,
        the cdf must move the same way at every point, as ``lambda mean: norm(mean, 1)`` does.
    edges : array_like
        Values of the parameter, in order. A finer grid gives more power, and takes longer.

    Returns
    -------
    list of Envelope
        One envelope between each two neighbouring edges. Pass the list as ``nulls``.

    Raises
    ------
    ValueError
        If there are fewer than two edges, if they are not in order, or if the cdfs cross.

    Examples
    --------
    >>> cells = cpfdr_rs.envelopes(stats.norm, [-1, -0.5, 0])
    >>> cpfdr_rs.max_pvals([-1], cells).round(3).tolist()
    [0.5]
    """
    values = as_vector("edges", edges, "finite", np.isfinite)
    if not 2 <= len(values) <= _core.MAX_NULLS + 1:
        raise ValueError(f"edges must hold 2 to {_core.MAX_NULLS + 1} values, not {len(values)}")
    steps = np.diff(values)
    if not ((steps > 0).all() or (steps < 0).all()):
        raise ValueError(f"edges must be distinct and in order, but are {values}")
    members = [family(float(value)) for value in values]
    rises = _has_larger_cdf(*(one_distribution("family(edge)", members[end]) for end in (-1, 0)))
    return [Envelope(a, b) if rises else Envelope(b, a) for a, b in itertools.pairwise(members)]


def _has_larger_cdf(first: Distribution, second: Distribution) -> bool:
    """Compares two cdfs that never cross, at quantiles of their average, where they differ most."""
    points = np.concatenate(quantiles([first, second], CENTRAL_QUANTILES))
    return bool(np.sum(first.tail(points, False) - second.tail(points, False)) > 0)


def bounds_of(label: str, envelope: Envelope) -> tuple[Distribution, Distribution]:
    lower = one_distribution(f"{label}.lower", envelope.lower, is_lower_bound=True)
    return lower, one_distribution(f"{label}.upper", envelope.upper)
