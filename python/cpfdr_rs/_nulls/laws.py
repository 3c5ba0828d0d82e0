"""Laws: the one form, with two tails and a density, that every distribution is given."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from .. import _core
from .._input.checks import as_checked
from .._input.containers import as_floats, is_pandas
from .._types import ArrayLike, Floats

Function = Callable[[Floats], Any]

# How a cdf refuses a point that it was not made for, as a table does.
REFUSALS = (ValueError, LookupError, ArithmeticError)

FOR_EACH_ROW = "To give each row a null of its own, pass ByRow(law), with arrays of parameters"

# A tail function that fails is replaced by 1 minus the other, where that is this near 0 or 1.
SATURATED = 1e-12
# An infinite density stands as the largest that a float can hold.
LOG_OF_A_POLE = 700.0


@dataclass(frozen=True)
class Normal:
    """A normal null distribution, which is evaluated in Rust.

    Arrays of parameters stand for several nulls.

    Parameters
    ----------
    loc : float or array_like
        The mean.
    scale : float or array_like, default 1.0
        The standard deviation.

    Raises
    ------
    ValueError
        If a mean is not finite, or a standard deviation is not positive and finite.

    Examples
    --------
    >>> cpfdr_rs.max_pvals([-2, -1], cpfdr_rs.Normal([0, -1])).round(3).tolist()
    [0.159, 0.5]
    """

    loc: Any
    scale: Any = 1.0
    # The parameters that were given with pandas labels, which `ByRow` holds against those of x.
    _labelled: ClassVar[dict[str, Any]] = {}

    def __post_init__(self) -> None:
        loc, scale = normal_parameters("", self.loc, self.scale)
        given = {"loc": self.loc, "scale": self.scale}
        if labelled := {name: value.copy() for name, value in given.items() if is_pandas(value)}:
            object.__setattr__(self, "_labelled", labelled)
        object.__setattr__(self, "loc", loc.copy() if loc.ndim else float(loc))
        object.__setattr__(self, "scale", scale.copy() if scale.ndim else float(scale))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Normal) and self._parameters() == other._parameters()

    def __hash__(self) -> int:
        return hash(self._parameters())

    def _parameters(self) -> tuple[Any, ...]:
        pairs = np.broadcast(self.loc, self.scale)
        return pairs.shape, *pairs

    def cdf(self, x: ArrayLike) -> Any:
        """Evaluate the cumulative distribution function.

        Parameters
        ----------
        x : array_like
            The points at which to evaluate it.

        Returns
        -------
        numpy.ndarray
            P(X <= x).
        """
        return _standard_cdf((as_floats("x", x) - self.loc) / self.scale)

    def sf(self, x: ArrayLike) -> Any:
        """Evaluate the survival function.

        Parameters
        ----------
        x : array_like
            The points at which to evaluate it.

        Returns
        -------
        numpy.ndarray
            P(X > x).
        """
        return _standard_cdf((self.loc - as_floats("x", x)) / self.scale)

    def pdf(self, x: ArrayLike) -> Any:
        """Evaluate the probability density function.

        Parameters
        ----------
        x : array_like
            The points at which to evaluate it.

        Returns
        -------
        numpy.ndarray
            The density at ``x``.
        """
        z = np.clip((as_floats("x", x) - self.loc) / self.scale, -40, 40)
        return np.exp(-z * z / 2) / (self.scale * np.sqrt(2 * np.pi))


def _standard_cdf(z: Any) -> Any:
    flat = _core.normal_cdf(np.ascontiguousarray(z).reshape(-1))
    return np.where(np.isnan(z), np.nan, flat.reshape(np.shape(z)))[()]


def positive_scale(prefix: str, scale: Any) -> Floats:
    return as_checked(
        f"{prefix}scale", scale, "positive and finite", lambda s: (s > 0) & (s < np.inf)
    )


def normal_parameters(prefix: str, loc: Any, scale: Any) -> tuple[Floats, Floats]:
    loc, scale = (
        as_checked(f"{prefix}loc", loc, "finite", np.isfinite),
        positive_scale(prefix, scale),
    )
    np.broadcast_shapes(loc.shape, scale.shape)
    return loc, scale


@dataclass(frozen=True)
class NormalLaw:
    label: str
    loc: float
    scale: float
    is_discrete = False

    @property
    def key(self) -> Hashable:
        return self.loc, self.scale

    def tail(self, x: Floats, upper: bool) -> Floats:
        tail: Floats = _standard_cdf((self.loc - x if upper else x - self.loc) / self.scale)
        return tail

    def log_density(self, x: Floats) -> Floats:
        z = np.clip((x - self.loc) / self.scale, -1e150, 1e150)
        logs: Floats = -z * z / 2 - np.log(self.scale * np.sqrt(2 * np.pi))
        return logs

    def for_core(self) -> Any:
        return (self.loc, self.scale)


@dataclass(frozen=True)
class CustomLaw:
    """``tails`` takes the arguments of `tail`. An ``is_opaque`` law may have atoms unannounced."""

    label: str
    tails: Callable[[Floats, bool, bool], Floats]
    logpdf: Function | None = None
    is_discrete: bool = False
    is_opaque: bool = False
    # Two laws with one key are the same. Only SciPy's own families have one.
    key: Hashable = None

    def tail(self, x: Floats, upper: bool, observed: bool = False) -> Floats:
        """P(X >= x) or P(X <= x). An ``observed`` point a hair off an atom is given that atom."""
        values = self.tails(x, upper, observed)
        failed = np.isnan(values)
        if failed.any():
            rest = 1 - self.tails(x[failed], not upper, False)
            values = values.copy()
            values[failed] = np.where(np.minimum(rest, 1 - rest) <= SATURATED, rest, np.nan)
        return values

    def log_density(self, x: Floats) -> Floats:
        if self.logpdf is None:
            raise TypeError(f"{self.label} has no pdf or pmf, and a density is needed here")
        with np.errstate(divide="ignore", over="ignore"):
            logs = evaluate(f"{self.label}: its density", self.logpdf, x)
        if np.isnan(logs).any():
            raise ValueError(f"{self.label}: its density is NaN at {x[np.isnan(logs)][0]}")
        return np.minimum(logs, LOG_OF_A_POLE)

    def for_core(self) -> Any:
        return self.tail


Law = NormalLaw | CustomLaw


def evaluate(name: str, function: Function, x: Floats) -> Floats:
    """A user's vectorised function at ``x``. It gets a copy, which it may change."""
    try:
        returned = function(x.copy())
    except TypeError as error:
        if "converted to Python scalars" in str(error):
            raise TypeError(f"{name} must be vectorised: it is given an array") from error
        raise
    is_plain = type(returned) is np.ndarray and returned.dtype == np.float64
    values = returned if is_plain and returned.flags.aligned else as_floats(name, returned)
    if values.shape != x.shape:
        raise ValueError(
            f"{name} must return one value for each point, but returned the shape"
            f" {values.shape} for the shape {x.shape}"
        )
    return np.ascontiguousarray(values)


def evaluate_density(name: str, function: Function, x: Floats) -> Floats:
    values = evaluate(name, function, x)
    bad = ~(values >= 0)
    if bad.any():
        at = int(bad.argmax())
        raise ValueError(f"{name} must be at least 0, but is {values[at]} at {x[at]}")
    return values


def quantiles(laws: list[Law], shares: Floats) -> tuple[Floats, Floats]:
    """Points just below and at the quantiles of the laws' average, wherever those lie."""

    def reaches(x: Floats) -> Any:
        return sum(law.tail(x, False) for law in laws) >= len(laws) * shares

    low, high = np.full_like(shares, -1.0), np.full_like(shares, 1.0)
    while high.max() < 1e300 and (outside := reaches(low) | ~reaches(high)).any():
        low, high = np.where(outside, [4 * low, 4 * high], [low, high])
    for _ in range(64):
        middle = (low + high) / 2
        low, high = np.where(reaches(middle), [low, middle], [middle, high])
    return low, high


def count_members(label: str, shape: tuple[int, ...]) -> int:
    count = int(np.prod(shape))
    if count > _core.MAX_NULLS:
        raise ValueError(
            f"too many nulls in {label}: {count}, and the limit is {_core.MAX_NULLS}."
            f" {FOR_EACH_ROW}"
        )
    return count
