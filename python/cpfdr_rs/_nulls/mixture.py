"""A mixture of normals, with the methods of a frozen SciPy distribution that we use."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import special, stats

from .._input.checks import as_vector, as_weights
from .._types import ArrayLike


class NormalMixture:
    """A mixture of normal distributions.

    It has the methods of a SciPy distribution that this package needs, so it can serve as a null or
    as an alternative.

    Parameters
    ----------
    weights : array_like
        The probability of each component. They must sum to 1.
    means : array_like
        The mean of each component.
    sds : array_like
        The standard deviation of each component.

    Raises
    ------
    ValueError
        If the three differ in length, or a value is out of its range.

    Examples
    --------
    >>> float(cpfdr_rs.simulate.NormalMixture([0.5, 0.5], [-1, 1], [1, 1]).cdf(0).round(3))
    0.5
    """

    def __init__(self, weights: ArrayLike, means: ArrayLike, sds: ArrayLike) -> None:
        self.means = as_vector("means", means, "finite", np.isfinite)
        self.sds = as_vector("sds", sds, "positive and finite", lambda s: (s > 0) & (s < np.inf))
        if len(self.sds) != len(self.means):
            raise ValueError(f"there are {len(self.means)} means, but {len(self.sds)} sds")
        self.weights = as_weights(weights, len(self.means))

    def _each(self, method: Any, x: ArrayLike) -> Any:
        return method(np.asarray(x)[..., None], self.means, self.sds)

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
        return self._each(stats.norm.cdf, x) @ self.weights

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
        return self._each(stats.norm.sf, x) @ self.weights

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
        return self._each(stats.norm.pdf, x) @ self.weights

    def logpdf(self, x: ArrayLike) -> Any:
        """Evaluate the logarithm of the probability density function.

        Parameters
        ----------
        x : array_like
            The points at which to evaluate it.

        Returns
        -------
        numpy.ndarray
            The natural logarithm of the density at ``x``.
        """
        return special.logsumexp(self._each(stats.norm.logpdf, x), axis=-1, b=self.weights)

    def rvs(self, size: int, random_state: np.random.Generator | int | None = None) -> Any:
        """Draw a random sample.

        Parameters
        ----------
        size : int
            The number of values.
        random_state : numpy.random.Generator or int, optional
            The generator to draw from, or a seed for one.

        Returns
        -------
        numpy.ndarray
            The sample.
        """
        rng = np.random.default_rng(random_state)
        component = rng.choice(len(self.weights), size, p=self.weights)
        return rng.normal(self.means[component], self.sds[component])
