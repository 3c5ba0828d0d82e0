"""A null law for each row, and its tails there."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from .._input.errors import InputError
from .._input.families import Families
from .._types import Bools, Floats, Indices
from .atoms import reach_of
from .laws import SATURATED, Function, Normal, evaluate
from .recognise import (
    continuous_tails,
    frozen_parameters,
    is_discrete_variable,
    is_scipy_family,
    is_scipy_normal,
    is_scipy_variable,
    with_sound_tails,
)

# Below this, an upper tail that is 1 - cdf has lost too many digits, and its masses are added up.
IMPRECISE = 1e-5
# They are added in runs that grow. A law with no greatest value gets only so many.
FIRST_RUN, MOST_AT_ONCE, MOST_UNBOUNDED = 32, 1 << 22, 4096


class ByRow:
    """A null law for each row. Pass it as ``nulls`` to `composite_test`, `adaptive_pvals` or
    `max_pvals`.

    ``law`` is one SciPy distribution, discrete or continuous, whose parameters broadcast against
    ``x``. Without `ByRow`, arrays of parameters stand for many nulls that all rows share. A
    two-sided test looks at each tail of the row's own law, and its worst-case p-value is twice
    the smaller. Parameters that were fitted to the same data are taken as if they were known.
    A frozen law keeps its parameters' pandas labels, which must be those of ``x``. `Normal` and
    SciPy's newer classes drop them, and are paired with ``x`` by position.

    Examples
    --------
    >>> law = stats.nbinom(5, [0.5, 0.1])
    >>> cpfdr_rs.max_pvals([20, 20], cpfdr_rs.ByRow(law), alternative="greater").round(4).tolist()
    [0.0008, 0.9149]
    """

    def __init__(self, law: Any) -> None:
        self.law = _as_frozen(law)
        family = getattr(self.law, "dist", None)
        if not (is_scipy_family(family) or is_scipy_variable(self.law)):
            raise TypeError(
                "ByRow takes one SciPy distribution with its parameters, such as"
                f" stats.nbinom(n, p), but got {law!r:.80}"
            )
        if is_discrete_variable(self.law):
            raise TypeError(
                "ByRow takes a discrete law in its frozen form, as in stats.poisson(mu)"
            )
        if hasattr(family, "xk") or getattr(family, "name", "") == "poisson_binom":
            raise TypeError("ByRow takes laws whose parameters are single numbers in each row")

    def __repr__(self) -> str:
        return f"ByRow({name_of(self)})"


def _as_frozen(law: Any) -> Any:
    """SciPy's newer distributions cannot be taken apart by row, so their twins stand in."""
    if isinstance(law, Normal):
        from scipy.stats import norm

        return norm(law.loc, law.scale)
    if is_scipy_normal(law):
        return sys.modules["scipy.stats"].norm(law.mu, law.sigma)
    if is_scipy_variable(law) and type(law).__name__ == "Binomial":
        return sys.modules["scipy.stats"].binom(law.n, law.p)
    return law


def name_of(nulls: ByRow) -> str:
    return str(getattr(getattr(nulls.law, "dist", None), "name", None) or "given")


def parameters_of(nulls: ByRow) -> dict[str, Any]:
    """The columns that `Families` must align with ``x``, by the names that errors give them."""
    given = frozen_parameters(nulls.law) if hasattr(nulls.law, "dist") else {}
    return {f"the law's {name}": value for name, value in given.items()}


class RowLaws:
    """The laws of the rows that are tested, in the order of their families."""

    def __init__(self, nulls: ByRow, families: Families) -> None:
        self._families, self._law = families, nulls.law
        self._family: Any = with_sound_tails(getattr(nulls.law, "dist", None))
        self.is_discrete = isinstance(self._family, sys.modules["scipy.stats"].rv_discrete)
        self._parameters = {
            name.split()[-1]: families.gather(families.others[name])
            for name in parameters_of(nulls)
        }
        self._x = families.values
        if self._family is not None:
            with np.errstate(invalid="ignore"):
                least, most = self._family.support(**self._parameters)
            self._refuse(np.isnan(least), f"has invalid parameters for {name_of(nulls)}")
        if self.is_discrete:
            loc = self._parameters.pop("loc", 0.0)
            with np.errstate(invalid="ignore"):
                self._x = np.rint(families.values - loc)
                is_whole = np.abs(families.values - loc - self._x) <= reach_of(self._x).clip(
                    max=1e-3
                )
            is_possible = is_whole & (self._x + loc >= least) & (self._x + loc <= most)
            self._refuse(~is_possible, f"is a value that its {name_of(nulls)} law cannot take")

    def write_atoms(self, out: Floats, *, upper: bool) -> None:
        """Writes each row's tail without its own atom, and with it, to the columns of ``out``."""
        if self.is_discrete:
            out[:, 0] = self._beyond_above() if upper else self._call("cdf", self._x - 1)
            out[:, 1] = out[:, 0] + self._call("pmf", self._x)
        else:
            out[:, 0] = out[:, 1] = self._continuous_tail(upper)
        self._refuse(np.isnan(out[:, 1]), "gets a tail of NaN from its law")
        np.clip(out, 0, 1, out=out)

    def masses(self, rows: Indices, upper: bool, first: int, end: int) -> Floats:
        """For each of ``rows`` in turn, the masses from ``first`` to ``end`` steps beyond it."""
        points = self._x[rows, None] + np.arange(first, end) * (1 if upper else -1)
        own = {name: values[rows, None] for name, values in self._parameters.items()}
        masses: Floats = np.clip(self._family.pmf(points, **own), 0, 1).ravel()
        return masses

    def _call(self, method: str, x: Floats) -> Floats:
        # SciPy's generic sums cannot take an empty array.
        return getattr(self._family, method)(x, **self._parameters) if len(x) else x

    def _beyond_above(self) -> Floats:
        beyond = self._call("sf", self._x)
        if type(self._family)._sf is not sys.modules["scipy.stats"].rv_discrete._sf:
            return beyond
        rows = np.flatnonzero(beyond < IMPRECISE)
        sums = np.zeros(len(rows))
        left = np.broadcast_to(self._family.support(**self._parameters)[1] - self._x, beyond.shape)
        first = 1
        while rows.size and (first < MOST_UNBOUNDED or np.isfinite(left[rows]).all()):
            run = max(FIRST_RUN, min(first, MOST_AT_ONCE // len(rows)))
            masses = self.masses(rows, True, first, first + run).reshape(-1, run)
            sums, first = sums + masses.sum(axis=1), first + run
            is_whole = (masses[:, -1] <= SATURATED * sums) & (beyond[rows] - sums < IMPRECISE**2)
            is_whole |= left[rows] < first
            beyond[rows[is_whole]] = sums[is_whole]
            rows, sums = rows[~is_whole], sums[~is_whole]
        # What has been summed is a floor, where rounding took 1 - cdf below it.
        beyond[rows] = np.maximum(beyond[rows], sums)
        return beyond

    def _continuous_tail(self, upper: bool) -> Floats:
        tails = self._tail_functions()
        tail = evaluate("ByRow", tails[upper], self._x)
        if np.isnan(tail).any():
            rest = 1 - evaluate("ByRow", tails[not upper], self._x)
            tail = np.where(np.isnan(tail) & (np.minimum(rest, 1 - rest) <= SATURATED), rest, tail)
        return tail

    def _tail_functions(self) -> tuple[Function, Function]:
        if self._family is not None:
            return continuous_tails(self._family, self._parameters)
        families, law = self._families, self._law
        if (
            np.broadcast_shapes(shape := np.shape(law.support()[0]), families.shape)
            != families.shape
        ):
            raise ValueError(f"the law has the shape {shape}, but x has {families.shape}")
        return (
            lambda _: families.gather(law.cdf(families.original)),
            lambda _: families.gather(law.ccdf(families.original)),
        )

    def _refuse(self, is_bad: Bools, fault: str) -> None:
        if np.any(is_bad) and len(self._x):
            families = self._families
            marks = families.unlabelled(np.broadcast_to(is_bad, self._x.shape), False)
            index = tuple(map(int, np.argwhere(marks)[0]))
            raise InputError(
                "", families.name, index, f" = {float(families.original[index])!r} {fault}"
            )
