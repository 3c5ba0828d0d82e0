"""Recognises whatever a user gives as a null distribution, and converts it to the common form.

SciPy has two interfaces. In the older, a *family* such as ``stats.t`` is *frozen* by giving it
parameters. Objects of the newer, such as ``stats.Normal(mu=1)``, are called *variables* here. If
the parameters are arrays, the object stands for several nulls, which are its *members*.
"""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import sys
from typing import Any

import numpy as np

from .._input.errors import locate
from .._types import Floats
from .atoms import Support
from .bare_cdf import BareCdfTails
from .copies import with_classes_restored
from .discrete import chance_above, implements_survival_function
from .distributions import (
    DOMAIN_ERRORS,
    NEAR_OVERFLOW,
    ROOT_OF_OVERFLOW,
    CustomDistribution,
    Distribution,
    Function,
    Normal,
    NormalDistribution,
    count_members,
    evaluate,
    evaluate_density,
    normal_parameters,
    positive_scale,
)

# This limits the memory of the values that `_SharedColumns` caches.
MOST_SHARED_VALUES = 1 << 21
# The least value that a cdf may have at each far point. A table may stop a little short of 1, and
# a heavy tail still has mass beyond any finite point.
LEAST_CDF_AT = {np.inf: 0.99, ROOT_OF_OVERFLOW: 0.5}


def distributions_of(label: str, given: Any, *, is_lower_bound: bool = False) -> list[Distribution]:
    """The distributions that one object stands for: several, if it has arrays of parameters."""
    if getattr(given, "__name__", None) == "cdf" and _is_known(getattr(given, "__self__", None)):
        # The object that this method belongs to also has an accurate upper tail.
        given = given.__self__
    if isinstance(given, Normal):
        return _from_normals(label, given.loc, given.scale)
    if isinstance(given, type):
        raise TypeError(f"{label} is the class {given.__name__}: give it its parameters")
    if is_scipy_family(given):
        if given.numargs:
            raise TypeError(f"{label} needs its parameters, as in {given.name}({given.shapes})")
        given = given()
    # A histogram's cdf is interpolated in a table, so it must be examined as a bare cdf is.
    is_histogram = "rv_histogram" in _scipy_bases(getattr(given, "dist", None))
    if is_scipy_family(getattr(given, "dist", None)) and not is_histogram:
        return _from_frozen(label, given)
    if is_scipy_variable(given):
        return _from_variable(label, with_classes_restored(given))

    cdf = getattr(given, "cdf", given)
    if not callable(cdf):
        raise TypeError(
            f"{label} must be a distribution, an object with a cdf method, or a cdf (for a sample,"
            f" use Empirical), but is {given!r:.80}"
        )
    if not is_lower_bound:
        _require_rise_to_one(label, cdf)
    is_discrete = hasattr(given, "pmf") and not hasattr(given, "pdf")
    tails, logpdf = BareCdfTails(label, cdf, given), _log_density_of(label, given, is_discrete)
    return [CustomDistribution(label, tails, logpdf, is_discrete, is_bare=True)]


def _log_density_of(label: str, given: Any, is_discrete: bool) -> Function | None:
    method = "pmf" if is_discrete else "pdf"
    if hasattr(given, f"log{method}") or not hasattr(given, method):
        return getattr(given, f"log{method}", None)
    return lambda x: np.log(evaluate_density(f"{label}: its density", getattr(given, method), x))


def one_distribution(label: str, given: Any, *, is_lower_bound: bool = False) -> Distribution:
    members = distributions_of(label, given, is_lower_bound=is_lower_bound)
    if len(members) != 1:
        raise ValueError(f"{label} must be one distribution, but stands for {len(members)}")
    return members[0]


def _is_known(given: Any) -> bool:
    is_frozen = is_scipy_family(getattr(given, "dist", None))
    return (
        isinstance(given, Normal) or is_frozen or is_scipy_family(given) or is_scipy_variable(given)
    )


def is_scipy_family(given: Any) -> bool:
    stats = sys.modules.get("scipy.stats")
    return stats is not None and isinstance(given, stats.rv_continuous | stats.rv_discrete)


def _scipy_bases(given: Any) -> list[str]:
    return [base.__name__ for base in type(given).__mro__ if base.__module__.startswith("scipy.")]


def is_scipy_variable(given: Any) -> bool:
    """SciPy's newer distributions share no public base class."""
    return hasattr(given, "ccdf") and bool(_scipy_bases(given))


def is_discrete_variable(given: Any) -> bool:
    return "DiscreteDistribution" in _scipy_bases(given)


def is_scipy_normal(given: Any) -> bool:
    is_named = type(given).__name__ in ("Normal", "StandardNormal")
    return is_named and hasattr(given, "sigma") and is_scipy_variable(given)


def _require_rise_to_one(label: str, cdf: Function) -> None:
    """Refuses a density or a survival function, even if it rises wherever the data lie."""
    end = np.nan
    for far, least in LEAST_CDF_AT.items():
        # A cdf may fail at a point that is far beyond the data.
        with contextlib.suppress(TypeError, *DOMAIN_ERRORS), np.errstate(all="ignore"):
            end = evaluate(label, cdf, np.array([far]))[0]
        if 0 <= end < least:
            raise ValueError(
                f"{label} is not a cdf: it is {float(end)!r} at {far}, where a cdf is 1."
                " Is it a density or a survival function?"
            )
        if not np.isnan(end):
            return


def _member_labels(label: str, shape: tuple[int, ...]) -> list[str]:
    return [locate(label, index, shape) for index in range(count_members(label, shape))]


def _from_normals(label: str, loc: Any, scale: Any) -> list[Distribution]:
    # Plain numbers skip NumPy, which would take longer than testing a small family.
    are_plain = isinstance(loc, float | int) and isinstance(scale, float | int)
    if are_plain and abs(loc) < NEAR_OVERFLOW and 0 < scale < NEAR_OVERFLOW:
        return [NormalDistribution(label, float(loc), float(scale))]
    pairs = np.broadcast(*normal_parameters(f"{label}: ", loc, scale))
    members = zip(_member_labels(label, pairs.shape), pairs, strict=True)
    return [NormalDistribution(name, float(mean), float(sd)) for name, (mean, sd) in members]


def frozen_parameters(frozen: Any) -> dict[str, Any]:
    """The parameters that a frozen SciPy distribution was given, by name."""
    names = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    return {**dict(zip(names, frozen.args, strict=False)), **frozen.kwds}


def _from_frozen(label: str, frozen: Any) -> list[Distribution]:
    family, parameters, stats = frozen.dist, frozen_parameters(frozen), sys.modules["scipy.stats"]
    loc = parameters.get("loc", 0.0)
    if type(family) is type(stats.norm):
        return _from_normals(label, loc, parameters.get("scale", 1.0))
    positive_scale(f"{label}: ", parameters.get("scale", 1.0))
    if family.name == "poisson_binom" and (np.ndim(parameters["p"]) > 1 or np.ndim(loc)):
        raise TypeError(
            f"{label} has a vector as a parameter, and so can stand for one null alone: make one"
            " poisson_binom for each, and put them in a list"
        )
    with np.errstate(invalid="ignore"):
        lowest = frozen.support()[0]
    _require_valid(label, lowest, parameters)
    shape = np.shape(lowest)
    if not shape:
        return [_keyed_member(label, family, parameters)]
    spread = {key: np.broadcast_to(value, shape) for key, value in parameters.items()}
    return [
        _keyed_member(name, family, {key: value.flat[index] for key, value in spread.items()})
        for index, name in enumerate(_member_labels(label, shape))
    ]


def _require_valid(label: str, lowest: Any, parameters: object) -> None:
    invalid = np.isnan(lowest)
    if invalid.any():
        where = locate(label, int(invalid.argmax()), np.shape(lowest))
        raise ValueError(f"{where} has invalid parameters, such as a scale <= 0: {parameters}")


def _keyed_member(label: str, family: Any, parameters: dict[str, Any]) -> Distribution:
    """One member of a family, with a key if its order among other nulls can be cached."""
    member = _member_of_family(label, family, parameters)
    is_built_in = type(family) is type(getattr(sys.modules["scipy.stats"], str(family.name), None))
    if is_built_in and isinstance(member, CustomDistribution) and not member.is_discrete:
        values = tuple((name, float(value)) for name, value in parameters.items())
        return dataclasses.replace(member, key=(family.name, values))
    return member


def _with_parameters(
    family: Any, method: str, parameters: dict[str, Any], **changes: Any
) -> Function:
    return functools.partial(getattr(family, method), **{**parameters, **changes})


def with_accurate_tails(family: Any) -> Any:
    """The SciPy family itself or, for the Poisson, a replacement that is right at large means."""
    if type(family) is not type(sys.modules["scipy.stats"].poisson):
        return family
    from .poisson import POISSON

    return POISSON


def continuous_tails(family: Any, parameters: dict[str, Any]) -> tuple[Function, Function]:
    """The cdf and the survival function of one of SciPy's families."""
    sf = _with_parameters(family, "sf", parameters)
    if type(family) is type(sys.modules["scipy.stats"].nct):
        # SciPy's noncentral t cdf is NaN at some ordinary points. The survival function of the
        # mirrored distribution is equal to it, and does not fail.
        mirror = _with_parameters(
            family, "sf", parameters, nc=-parameters["nc"], loc=-parameters.get("loc", 0)
        )
        return lambda x: mirror(-x), sf
    return _with_parameters(family, "cdf", parameters), sf


def _member_of_family(label: str, family: Any, parameters: dict[str, Any]) -> Distribution:
    if isinstance(family, sys.modules["scipy.stats"].rv_continuous):
        logpdf = _with_parameters(family, "logpdf", parameters)
        return _continuous(label, *continuous_tails(family, parameters), logpdf)
    loc, family = parameters.get("loc", 0), with_accurate_tails(family)
    cdf, sf, logpmf = (
        _with_parameters(family, name, parameters, loc=0) for name in ("cdf", "sf", "logpmf")
    )
    if not hasattr(family, "xk"):
        if not implements_survival_function(family):
            sf = functools.partial(_chance_above_each_atom, family, {**parameters, "loc": 0})
        return _discrete(label, Support(float(loc)), cdf, sf, logpmf)
    # For a table of atoms, SciPy's survival function is 1 - cdf, which loses the small atoms.
    points, tails = family.xk.astype(float), np.append(np.cumsum(family.pk[::-1])[::-1], 0)

    def above(x: Floats) -> Any:
        return tails[np.searchsorted(points, x, side="right")]

    return _discrete(label, Support(float(loc), points), cdf, above, logpmf)


def _chance_above_each_atom(family: Any, parameters: dict[str, Any], x: Floats) -> Any:
    atoms, indexes = np.unique(x, return_inverse=True)
    return chance_above(family, atoms, parameters)[indexes]


def _continuous(label: str, cdf: Function, sf: Function, logpdf: Function) -> Distribution:
    name = f"{label}: its cdf"
    return CustomDistribution(
        label, lambda x, upper, _: evaluate(name, sf if upper else cdf, x), logpdf
    )


def _discrete(
    label: str, support: Support, cdf: Function, sf: Function, logpmf: Function
) -> Distribution:
    """The functions are called only at atoms. Elsewhere some of SciPy's interpolate or give NaN."""

    def tails(x: Floats, upper: bool, observed: bool) -> Floats:
        return evaluate(
            f"{label}: its cdf", sf if upper else cdf, support.around(x, observed)[upper]
        )

    def log_mass(x: Floats) -> Any:
        at_or_below, below = support.around(x, True)
        return np.where(at_or_below > below, logpmf(at_or_below), -np.inf)

    return CustomDistribution(label, tails, log_mass, is_discrete=True)


def _from_variable(label: str, variable: Any) -> list[Distribution]:
    lowest = variable.support()[0]
    _require_valid(label, lowest, variable)
    if is_scipy_normal(variable):
        return _from_normals(label, variable.mu, variable.sigma)
    shape = np.shape(lowest)
    is_discrete = is_discrete_variable(variable)
    methods = (variable.cdf, variable.ccdf, variable.logpmf if is_discrete else variable.logpdf)
    shared = [_SharedColumns(method, shape) for method in methods]
    members: list[Distribution] = []
    for index, name in enumerate(_member_labels(label, shape)):
        cdf, sf, logpdf = (columns.member(index) for columns in shared) if shape else methods
        members.append(
            _discrete(name, Support(), cdf, sf, logpdf)
            if is_discrete
            else _continuous(name, cdf, sf, logpdf)
        )
    return members


class _SharedColumns:
    """A SciPy variable with arrays of parameters cannot be split. So one of its methods is
    evaluated for all the members at once, and the values are cached for the other members."""

    def __init__(self, method: Function, shape: tuple[int, ...]) -> None:
        self._method, self._shape = method, shape
        # The points and their values are replaced together, so no thread sees half of a change.
        self._known = np.empty(0), np.empty((0, int(np.prod(shape))))

    def member(self, index: int) -> Function:
        def column(x: Floats) -> Floats:
            points, values = self._known
            if values.size > MOST_SHARED_VALUES and not np.isin(x, points).all():
                points, values = points[:0], values[:0]
            indexes = np.searchsorted(points, x)
            new = np.unique(x[np.append(points, np.nan)[indexes] != x])
            if new.size:
                found = self._method(new.reshape(-1, *[1] * len(self._shape)))
                at = np.searchsorted(points, new)
                points = np.insert(points, at, new)
                values = np.insert(values, at, found.reshape(len(new), -1), axis=0)
                self._known, indexes = (points, values), np.searchsorted(points, x)
            return np.asarray(values[indexes, index])

        return column
