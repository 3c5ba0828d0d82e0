"""A different null distribution for each row, and its tail probabilities at the row's statistic."""

from __future__ import annotations

import functools
import sys
from typing import Any

import numpy as np

from .._input.errors import InputError
from .._input.families import Families
from .._types import Bools, Floats, Indices
from .atoms import LARGEST_ATOM_TOLERANCE, atom_tolerance
from .copies import with_classes_restored
from .discrete import chance_above, masses_at
from .distributions import SATURATED, Function, Normal, evaluate
from .recognise import (
    continuous_tails,
    frozen_parameters,
    is_discrete_variable,
    is_scipy_family,
    is_scipy_normal,
    is_scipy_variable,
    with_accurate_tails,
)

MISSING_PARAMETER_ADVICE = (
    ". SciPy's newer classes may not tell missing parameters from invalid ones: to leave out such a"
    " row, set its statistic to NaN"
)


class ByRow:
    """A different null distribution for each row.

    Pass it as ``nulls`` to `composite_test`, `adaptive_pvals` or `max_pvals`. Without `ByRow`,
    arrays of parameters stand for many nulls that all rows share. A two-sided test looks at both
    tails of a row's distribution, and its worst-case p-value is twice the smaller one.

    Parameters
    ----------
    law : SciPy distribution
        One distribution, discrete or continuous, whose parameters broadcast against the statistics.
        Parameters that were fitted to the same data are taken as if they were known.

    Raises
    ------
    TypeError
        If ``law`` is not a SciPy distribution with a single number for each parameter in each row,
        or if it is discrete and is not in its frozen form, such as ``stats.poisson(mu)``.

    Notes
    -----
    Parameters are paired with the statistics by position, and any pandas labels must be those of
    the statistics. SciPy's newer classes discard the labels if all their parameters have one shape,
    and the labels cannot then be checked.

    Examples
    --------
    >>> law = stats.nbinom(5, [0.5, 0.1])
    >>> cpfdr_rs.max_pvals([20, 20], cpfdr_rs.ByRow(law), alternative="greater").round(4).tolist()
    [0.0008, 0.9149]
    """

    # Whether the distribution was given as one of SciPy's newer classes, such as `stats.Normal`.
    _is_from_variable = False

    def __init__(self, law: Any) -> None:
        self._is_from_variable = is_scipy_variable(law)
        self.law = _as_frozen(with_classes_restored(law) if self._is_from_variable else law)
        family = getattr(self.law, "dist", None)
        if not (is_scipy_family(family) or is_scipy_variable(self.law)):
            raise TypeError(
                "ByRow takes one SciPy distribution with its parameters, such as"
                f" stats.nbinom(n, p), but got {law!r:.80}"
            )
        if is_discrete_variable(self.law):
            raise TypeError(
                "ByRow takes a discrete distribution in its frozen form, as in stats.poisson(mu)"
            )
        if hasattr(family, "xk") or getattr(family, "name", "") == "poisson_binom":
            raise TypeError("ByRow needs each parameter to be a single number in each row")

    def __repr__(self) -> str:
        return f"ByRow({name_of(self)})"


def _as_frozen(null: Any) -> Any:
    """The equivalent frozen distribution, if any. SciPy's newer classes cannot be split by row."""
    if isinstance(null, Normal):
        from scipy.stats import norm

        return norm(**{"loc": null.loc, "scale": null.scale, **null._labelled})
    # Where SciPy has overwritten a row's parameters with NaN, an invalid value replaces them, so
    # that the row is refused and is not mistaken for a missing one.
    if is_scipy_normal(null):
        kept = {"mu": _nan_as(null.mu, 0), "sigma": _nan_as(null.sigma, -1)}
        given = _parameters_as_given(null) or kept
        return sys.modules["scipy.stats"].norm(given["mu"], given["sigma"])
    if is_scipy_variable(null) and type(null).__name__ == "Binomial":
        given = _parameters_as_given(null) or {"n": _nan_as(null.n, -1), "p": _nan_as(null.p, -1)}
        return sys.modules["scipy.stats"].binom(given["n"], given["p"])
    return null


def _nan_as(values: Any, stand_in: float) -> Any:
    return np.where(np.isnan(values), stand_in, values)


def _parameters_as_given(variable: Any) -> dict[str, Any]:
    """The parameters of one of SciPy's newer distributions, with their labels and missing values.

    SciPy keeps them only if they differ in shape. Otherwise it overwrites them with plain arrays,
    in which every parameter of an invalid row is NaN, and the result here is empty.
    """
    given: dict[str, Any] = vars(variable).get("_original_parameters", {})
    return given if len(set(map(np.shape, given.values()))) > 1 else {}


def name_of(nulls: ByRow) -> str:
    return str(getattr(getattr(nulls.law, "dist", None), "name", None) or "given")


def parameters_of(nulls: ByRow) -> dict[str, Any]:
    """The parameters, which `Families` must align with ``x``, by their names in error messages."""
    null = nulls.law
    given = frozen_parameters(null) if hasattr(null, "dist") else _parameters_as_given(null)
    return {f"the distribution's {name}": value for name, value in given.items()}


class RowDistributions:
    """The null distributions of the rows that are tested, in the order of `Families.values`."""

    def __init__(self, nulls: ByRow, families: Families) -> None:
        self._families, self._distribution = families, nulls.law
        self._family: Any = with_accurate_tails(getattr(nulls.law, "dist", None))
        self.is_discrete = isinstance(self._family, sys.modules["scipy.stats"].rv_discrete)
        self._parameters = {
            name.split()[-1]: families.gather(families.others[name])
            for name in parameters_of(nulls)
        }
        self._x = families.values
        if self._family is None:
            self._distribution = with_classes_restored(self._distribution)
            least, most = self._support_of_variable()
        else:
            with np.errstate(invalid="ignore"):
                least, most = self._family.support(**self._parameters)
        fault = f"has invalid parameters for its {name_of(nulls)} distribution"
        if nulls._is_from_variable:
            fault += MISSING_PARAMETER_ADVICE
        self._refuse(np.isnan(least), fault)
        if self.is_discrete:
            loc = self._parameters.pop("loc", 0.0)
            with np.errstate(invalid="ignore"):
                self._x = np.rint(families.values - loc)
                tolerance = atom_tolerance(self._x).clip(max=LARGEST_ATOM_TOLERANCE)
                is_whole = np.abs(families.values - loc - self._x) <= tolerance
            is_possible = is_whole & (self._x + loc >= least) & (self._x + loc <= most)
            fault = f"is a value that its {name_of(nulls)} distribution cannot take"
            self._refuse(~is_possible, fault)

    @property
    def counts(self) -> Floats:
        """The statistics of a discrete distribution, with its ``loc`` subtracted."""
        return self._x

    def write_tails(self, out: Floats, *, upper: bool, shift: Floats | float = 0.0) -> None:
        """Writes each row's tail probability to ``out``: to the first column without the atom at
        the statistic, and to the second with that atom.

        A continuous distribution's tail is taken at the statistic plus ``shift``.
        """
        if not self.is_discrete:
            out[:, 0] = out[:, 1] = self._continuous_tail(self._x + shift, upper)
        else:
            above = functools.partial(chance_above, self._family, self._x, self._parameters)
            out[:, 0] = above() if upper else self._call("cdf", self._x - 1)
            out[:, 1] = out[:, 0] + self._call("pmf", self._x)
        self._refuse(np.isnan(out[:, 1]), "gets a tail probability of NaN from its distribution")
        np.clip(out, 0, 1, out=out)

    def masses(self, rows: Indices, upper: bool, first: int, end: int) -> Floats:
        """For each of ``rows`` in turn, the probabilities of the values that lie from ``first`` up
        to ``end`` steps beyond its statistic, in the ``upper`` tail or else the lower."""
        points = self._x[rows, None] + np.arange(first, end) * (1 if upper else -1)
        return masses_at(self._family, points, self._parameters, rows).ravel()

    def chances_at_least(self, count: float, rows: Indices) -> Floats:
        """For each of ``rows``, the null probability of a value of at least ``count``."""
        parameters = {name: values[rows] for name, values in self._parameters.items()}
        return chance_above(self._family, np.full(len(rows), count - 1), parameters)

    def _call(self, method: str, x: Floats) -> Floats:
        # SciPy's generic sums cannot take an empty array.
        return getattr(self._family, method)(x, **self._parameters) if len(x) else x

    def _continuous_tail(self, x: Floats, upper: bool) -> Floats:
        tails = self._tail_functions()
        tail = evaluate("ByRow", tails[upper], x)
        if np.isnan(tail).any():
            rest = 1 - evaluate("ByRow", tails[not upper], x)
            tail = np.where(np.isnan(tail) & (np.minimum(rest, 1 - rest) <= SATURATED), rest, tail)
        return tail

    def _tail_functions(self) -> tuple[Function, Function]:
        if self._family is not None:
            return continuous_tails(self._family, self._parameters)
        families, variable = self._families, self._distribution
        return (
            lambda x: families.gather(variable.cdf(families.unlabelled(x))),
            lambda x: families.gather(variable.ccdf(families.unlabelled(x))),
        )

    def _support_of_variable(self) -> tuple[Floats, Floats]:
        families, (least, most) = self._families, map(np.asarray, self._distribution.support())
        if np.broadcast_shapes(least.shape, families.shape) != families.shape:
            raise ValueError(
                f"the distribution has the shape {least.shape}, but x has {families.shape}"
            )
        return families.gather(least), families.gather(most)

    def _refuse(self, is_bad: Bools, fault: str) -> None:
        if np.any(is_bad) and len(self._x):
            families = self._families
            marks = families.unlabelled(np.broadcast_to(is_bad, self._x.shape), False)
            index = tuple(map(int, np.argwhere(marks)[0]))
            raise InputError(
                "", families.name, index, f" = {float(families.original[index])!r} {fault}"
            )
