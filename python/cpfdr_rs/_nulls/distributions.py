"""The common form of every null distribution: a lower tail, an upper tail and a density."""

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

# A cdf raises one of these at a point that it was not made for, as a table does outside its range.
DOMAIN_ERRORS = (ValueError, LookupError, ArithmeticError)

FOR_EACH_ROW = "To give each row a different null, pass a ByRow, with arrays of parameters"

# Where one tail is NaN, 1 minus the other replaces it, provided that this is so near to 0 or 1.
SATURATED = 1e-12
# An infinite density is given this logarithm, which is about that of the largest float.
LOG_OF_A_POLE = 700.0
# Numbers are kept below this, so that a few sums and small products cannot overflow.
NEAR_OVERFLOW = 1e300
# The square of this is still finite.
ROOT_OF_OVERFLOW = 1e150
# This many standard deviations from its mean, a normal density has underflowed to 0.
UNDERFLOW_SDS = 40
# This many bisections shrink an interval to less than the precision of a float.
BISECTIONS = 64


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
    # The parameters that have pandas labels, which `ByRow` checks against the labels of x.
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
        z = np.clip((as_floats("x", x) - self.loc) / self.scale, -UNDERFLOW_SDS, UNDERFLOW_SDS)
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
class NormalDistribution:
    """One normal null, which the core evaluates without calling Python."""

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
        z = np.clip((x - self.loc) / self.scale, -ROOT_OF_OVERFLOW, ROOT_OF_OVERFLOW)
        logs: Floats = -z * z / 2 - np.log(self.scale * np.sqrt(2 * np.pi))
        return logs

    def for_core(self) -> Any:
        return (self.loc, self.scale)


@dataclass(frozen=True)
class CustomDistribution:
    """One null that Python must evaluate. The function ``tails`` takes the arguments of `tail`."""

    label: str
    tails: Callable[[Floats, bool, bool], Floats]
    logpdf: Function | None = None
    is_discrete: bool = False
    # A bare cdf is known only by its values, so it may have atoms that it does not declare.
    is_bare: bool = False
    # Two distributions with the same key are equal. Only SciPy's built-in families have a key.
    key: Hashable = None

    def tail(self, x: Floats, upper: bool, observed: bool = False) -> Floats:
        """P(X >= x) if ``upper``, and otherwise P(X <= x).

        An ``observed`` point that rounding has moved just off an atom counts as lying on the atom.
        """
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


Distribution = NormalDistribution | CustomDistribution


def evaluate(name: str, function: Function, x: Floats) -> Floats:
    """Calls a user's vectorised function on a copy of ``x``, and checks what it returns."""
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


def quantiles(nulls: list[Distribution], probabilities: Floats) -> tuple[Floats, Floats]:
    """Brackets the quantiles of an equal mixture of ``nulls``: points just below, and points at."""

    def is_past(x: Floats) -> Any:
        return sum(null.tail(x, False) for null in nulls) >= len(nulls) * probabilities

    low, high = np.full_like(probabilities, -1.0), np.full_like(probabilities, 1.0)
    while high.max() < NEAR_OVERFLOW and (outside := is_past(low) | ~is_past(high)).any():
        low, high = np.where(outside, [4 * low, 4 * high], [low, high])
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        low, high = np.where(is_past(middle), [low, middle], [middle, high])
    return low, high


def count_members(label: str, shape: tuple[int, ...]) -> int:
    """How many nulls a distribution stands for, if its parameters have this ``shape``."""
    count = int(np.prod(shape))
    if count > _core.MAX_NULLS:
        raise ValueError(
            f"too many nulls in {label}: {count}, and the limit is {_core.MAX_NULLS}."
            f" {FOR_EACH_ROW}"
        )
    return count
