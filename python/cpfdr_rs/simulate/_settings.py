"""Mixtures of nulls and an alternative to draw from."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Any, get_args

import numpy as np
from scipy import stats

from .._input.checks import as_count, as_number, as_weights, require_choice, weights_in_order_of
from .._nulls.columns import unwrap_nulls
from .._nulls.distributions import Normal, NormalDistribution
from .._nulls.mixture import NormalMixture
from .._nulls.recognise import distributions_of
from .._types import Alternative, ArrayLike, Bools, Floats


@dataclasses.dataclass(frozen=True, eq=False)
class Setting:
    """A model from which families of independent statistics are drawn.

    Each distribution is a `cpfdr_rs.Normal`, or has SciPy's ``rvs`` or ``sample`` method.

    Parameters
    ----------
    nulls : sequence or mapping of distributions
        The distributions of the true nulls.
    weights : array_like or mapping
        The share of each null among the true nulls. They must sum to 1.
    alt : distribution
        The distribution of the false nulls.
    a : float, default 0.05
        The probability that a statistic is a false null.
    n : int, default 5000
        The number of statistics in a family.
    alternative : {"less", "greater", "two-sided"}, default "less"
        Which statistics count against the null: small ones, large ones, or those far from
        ``center``.
    center : float, default 0.0
        The point from which a two-sided test measures distance.

    Raises
    ------
    ValueError
        If a value is out of its range, or ``alt`` is more than one distribution.

    Examples
    --------
    >>> setting = cpfdr_rs.simulate.Setting([stats.norm(0)], [1], stats.norm(-4), n=100)
    >>> setting.draw(np.random.default_rng(0))[0].shape
    (100,)
    """

    nulls: Sequence[Any]
    weights: ArrayLike
    alt: Any
    _: dataclasses.KW_ONLY
    a: float = 0.05
    n: int = 5000
    alternative: Alternative = "less"
    center: float = 0.0

    def __post_init__(self) -> None:
        listed = unwrap_nulls(self.nulls)
        given: Any = listed.values() if isinstance(listed, Mapping) else listed
        given = [given] if hasattr(given, "cdf") else given
        nulls = [m for i, null in enumerate(given) for m in _members(f"nulls[{i}]", null)]
        weights = as_weights(weights_in_order_of(listed, self.weights), len(nulls))
        object.__setattr__(self, "nulls", tuple(nulls))
        object.__setattr__(self, "weights", weights)
        object.__setattr__(self, "n", as_count("n", self.n, 1))
        alts = _members("alt", self.alt)
        if len(alts) != 1:
            raise ValueError("alt must be one distribution: for several normals, use NormalMixture")
        object.__setattr__(self, "alt", alts[0])
        if not 0 <= as_number("a", self.a) <= 1:
            raise ValueError(f"a must lie in [0, 1], but is {self.a!r}")
        require_choice("alternative", self.alternative, get_args(Alternative))

    def draw(self, rng: np.random.Generator) -> tuple[Floats, Bools]:
        """Draw one family.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of randomness.

        Returns
        -------
        x : numpy.ndarray of float
            The statistics.
        is_false : numpy.ndarray of bool
            Which of them are false nulls.
        """
        shares = np.append(np.asarray(self.weights) * (1 - self.a), self.a)
        counts = rng.multinomial(self.n, shares)
        sources = zip([*self.nulls, self.alt], counts, strict=True)
        x = np.concatenate([_sample(source, count, rng) for source, count in sources if count])
        order = rng.permutation(self.n)
        return x[order].astype(float), order >= self.n - counts[-1]


def _members(label: str, given: Any) -> list[Any]:
    """The single distributions that ``given`` stands for, each of which can be sampled."""
    members = distributions_of(label, given)
    normals = [Normal(one.loc, one.scale) for one in members if isinstance(one, NormalDistribution)]
    if normals:
        return normals
    if len(members) != 1 or not (hasattr(given, "rvs") or hasattr(given, "sample")):
        raise TypeError(f"{label} must be one distribution with an rvs or a sample method")
    return [given]


def _sample(source: Any, count: int, rng: np.random.Generator) -> Any:
    if isinstance(source, Normal):
        return rng.normal(source.loc, source.scale, count)
    if hasattr(source, "rvs"):
        return source.rvs(size=count, random_state=rng)
    return source.sample(count, rng=rng)


def _normals(means: Any, sds: Any, weights: Any, alt_mean: float, n: int = 5000) -> Setting:
    return Setting([Normal(means, sds)], weights / np.sum(weights), Normal(alt_mean), n=n)


def _upper_tail(null: Any, alt: Any, a: float, n: int) -> Setting:
    return Setting([null], [1], alt, a=a, n=n, alternative="greater")


def _spikes(wide_mean: float | None, a: float) -> Setting:
    """Chi's models for Procedure M: two narrow normals, and perhaps a wide one."""
    alt = NormalMixture([0.5, 0.5], [-1.3, 1], [0.015, 0.015])
    if wide_mean is not None:
        alt = NormalMixture([0.4, 0.4, 0.2], [-1.3, 1, wide_mean], [0.015, 0.015, 2])
    return _upper_tail(Normal(0), alt, a, 20_000)


_TO_100 = np.arange(101)
_MAKERS: dict[str, Callable[[], Setting]] = {
    "1": lambda: _normals([0, -1, -2], 1, [0.75, 0.15, 0.1], -4),
    "2": lambda: Setting(
        [stats.t(20), stats.nct(20, -1), stats.nct(20, -2)], [0.75, 0.15, 0.1], stats.nct(20, -4)
    ),
    "3": lambda: _normals([0, -1, -2], 1, [0.6, 0.25, 0.15], -4),
    "4": lambda: _normals([0, -1, -2], [1, 1.5, 1.5], [0.75, 0.15, 0.1], -4),
    "5": lambda: _normals(-np.arange(5), 1, [0.65, 0.15, 0.1, 0.05, 0.05], -5),
    "6": lambda: _normals(5 - np.arange(26) / 5, 1, np.ones(26), -1),
    "7": lambda: _normals(5 - _TO_100 / 20, 1, np.minimum(_TO_100, 100 - _TO_100) + 0.05, -1, 2000),
    "A": lambda: _normals([0, -2], [2, 0.3], [0, 1], -4),
    "B": lambda: _normals([0, -1, 0, -2], [1, 0.5, 2, 0.7], [0.6, 0.3, 0, 0.1], -4.5),
    "C": lambda: _normals([0, -2, 1], [1, 0.3, 1.6], [0.5, 0.4, 0.1], -4),
    "M1": lambda: _spikes(None, 0.05),
    "M2": lambda: _spikes(None, 0.02),
    "M3": lambda: _spikes(-4, 0.05),
    "M4": lambda: _spikes(-4, 0.02),
    "M5": lambda: _spikes(4, 0.05),
    "M6": lambda: _spikes(4, 0.02),
}
SETTINGS = tuple(_MAKERS)


def setting(name: str | int, **changes: Any) -> Setting:
    """Look up a setting by its name.

    Parameters
    ----------
    name : str or int
        1 to 7 are the settings of Chi's paper on composite nulls. "A" to "C" have nulls that cross.
        "M1" to "M6" are the models on which Chi tried Procedure M.
    **changes
        New values for any fields of the `Setting`, as in ``setting(6, a=0.2)``.

    Returns
    -------
    Setting
        The setting, with the changes made.

    Raises
    ------
    ValueError
        If the name is not known.

    Examples
    --------
    >>> x, is_false = cpfdr_rs.simulate.setting(1, n=300).draw(np.random.default_rng(0))
    >>> x.shape
    (300,)
    """
    require_choice("name", str(name), SETTINGS)
    return dataclasses.replace(_MAKERS[str(name)](), **changes)
