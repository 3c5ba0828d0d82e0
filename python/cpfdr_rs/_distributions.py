"""Recognises whatever a user gives as a distribution, and turns it into laws."""

from __future__ import annotations

import contextlib
import functools
import sys
from typing import Any

import numpy as np

from ._checks import as_floats, locate
from ._laws import (
    CustomLaw,
    Function,
    Law,
    Normal,
    NormalLaw,
    count_members,
    evaluate,
    evaluate_density,
    normal_parameters,
    positive_scale,
)
from ._types import Floats

# So many distinct points do not come from a law with atoms that matter.
MOST_ATOMS = 10_000


def laws_of(label: str, given: Any, *, is_lower_bound: bool = False) -> list[Law]:
    """The laws that one object stands for: several, if it has arrays of parameters."""
    if getattr(given, "__name__", None) == "cdf" and _is_known(getattr(given, "__self__", None)):
        # The method's owner also has an accurate upper tail.
        given = given.__self__
    if isinstance(given, Normal):
        return _normal_laws(label, given.loc, given.scale)
    if isinstance(given, type):
        raise TypeError(f"{label} is the class {given.__name__}: give it its parameters")
    if _is_scipy_family(given):
        if given.numargs:
            raise TypeError(f"{label} needs its parameters, as in {given.name}({given.shapes})")
        given = given()
    if _is_scipy_family(getattr(given, "dist", None)):
        return _frozen_laws(label, given)
    if _is_scipy_variable(given):
        return _variable_laws(label, given)

    cdf = getattr(given, "cdf", given)
    if not callable(cdf):
        raise TypeError(
            f"{label} must be a distribution, an object with a cdf method, or a cdf (for a sample,"
            f" use Empirical), but is {given!r:.80}"
        )
    if not is_lower_bound:
        _require_rise_to_one(label, cdf)
    survival = getattr(given, "sf", None) or getattr(given, "ccdf", None)
    above = survival or (lambda x: 1 - as_floats(f"{label}: its cdf", cdf(x)))
    is_discrete = hasattr(given, "pmf") and not hasattr(given, "pdf")
    at_least = functools.partial(_limit_from_left, f"{label}: its cdf", above)
    return [
        CustomLaw(label, cdf, at_least, _log_density_of(label, given, is_discrete), is_discrete)
    ]


def _limit_from_left(name: str, above: Function, x: Floats) -> Floats:
    """P(X >= x), from a function for P(X > x) that may have a jump at x."""
    values = evaluate(name, above, np.where(np.isinf(x), x, np.nextafter(x, -np.inf)))
    if len(x) > MOST_ATOMS:
        return values
    # A shift inside the function can round that step away. A longer one shows a jump as a rise
    # that a second does not repeat.
    step = np.where(x == 0, 1, np.where(np.isinf(x), 0, np.abs(x))) * 1e-10
    near, far = (evaluate(name, above, x - steps * step) for steps in (1, 2))
    # A point that is a hair above a round number, as a check point can be, is not on its atom.
    rounded = np.round(x.clip(-1e6, 1e6), 6)
    is_just_past = (x - step <= rounded) & (rounded < x)
    return np.where((far - near < 1e-3 * (near - values)) & ~is_just_past, near, values)


def _log_density_of(label: str, given: Any, is_discrete: bool) -> Function | None:
    method = "pmf" if is_discrete else "pdf"
    if hasattr(given, f"log{method}") or not hasattr(given, method):
        return getattr(given, f"log{method}", None)
    return lambda x: np.log(evaluate_density(f"{label}: its density", getattr(given, method), x))


def one_law(label: str, given: Any, *, is_lower_bound: bool = False) -> Law:
    laws = laws_of(label, given, is_lower_bound=is_lower_bound)
    if len(laws) != 1:
        raise ValueError(f"{label} must be one distribution, but stands for {len(laws)}")
    return laws[0]


def _is_known(given: Any) -> bool:
    is_frozen = _is_scipy_family(getattr(given, "dist", None))
    return (
        isinstance(given, Normal)
        or is_frozen
        or _is_scipy_family(given)
        or _is_scipy_variable(given)
    )


def _is_scipy_family(given: Any) -> bool:
    stats = sys.modules.get("scipy.stats")
    return stats is not None and isinstance(given, stats.rv_continuous | stats.rv_discrete)


def _scipy_bases(given: Any) -> list[str]:
    return [base.__name__ for base in type(given).__mro__ if base.__module__.startswith("scipy.")]


def _is_scipy_variable(given: Any) -> bool:
    """SciPy's newer distributions share no public base class."""
    return hasattr(given, "ccdf") and bool(_scipy_bases(given))


def _require_rise_to_one(label: str, cdf: Function) -> None:
    """Catches a density or a survival function even where the data see only its rising part."""
    end = np.nan
    for far in (np.inf, 1e150):
        # A cdf need not take a point that the data never reach.
        with contextlib.suppress(Exception), np.errstate(all="ignore"):
            end = evaluate(label, cdf, np.array([far]))[0]
        if 0 <= end < 0.5:
            raise ValueError(
                f"{label} is not a cdf: it is {float(end)!r} at {far}, where a cdf is 1."
                " Is it a density or a survival function?"
            )
        if not np.isnan(end):
            return


def _member_labels(label: str, shape: tuple[int, ...]) -> list[str]:
    return [locate(label, index, shape) for index in range(count_members(label, shape))]


def _normal_laws(label: str, loc: Any, scale: Any) -> list[Law]:
    # Plain numbers skip NumPy, which would cost more than the sweep of a small family.
    are_plain = isinstance(loc, float | int) and isinstance(scale, float | int)
    if are_plain and abs(loc) < 1e300 and 0 < scale < 1e300:
        return [NormalLaw(label, float(loc), float(scale))]
    pairs = np.broadcast(*normal_parameters(f"{label}: ", loc, scale))
    members = zip(_member_labels(label, pairs.shape), pairs, strict=True)
    return [NormalLaw(name, float(mean), float(sd)) for name, (mean, sd) in members]


def frozen_parameters(frozen: Any) -> dict[str, Any]:
    """The parameters that a frozen SciPy distribution was given, by name."""
    names = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    return {**dict(zip(names, frozen.args, strict=False)), **frozen.kwds}


def _frozen_laws(label: str, frozen: Any) -> list[Law]:
    family, parameters, stats = frozen.dist, frozen_parameters(frozen), sys.modules["scipy.stats"]
    if type(family) is type(stats.norm):
        return _normal_laws(label, parameters.get("loc", 0.0), parameters.get("scale", 1.0))
    positive_scale(f"{label}: ", parameters.get("scale", 1.0))
    with np.errstate(invalid="ignore"):
        lowest = frozen.support()[0]
    _require_valid(label, lowest, parameters)
    shape = np.shape(lowest)
    if not shape:
        return [_frozen_law(label, family, parameters)]
    spread = {key: np.broadcast_to(value, shape) for key, value in parameters.items()}
    return [
        _frozen_law(name, family, {key: value.flat[index] for key, value in spread.items()})
        for index, name in enumerate(_member_labels(label, shape))
    ]


def _require_valid(label: str, lowest: Any, parameters: object) -> None:
    invalid = np.isnan(lowest)
    if invalid.any():
        where = locate(label, int(invalid.argmax()), np.shape(lowest))
        raise ValueError(f"{where} has invalid parameters, such as a scale <= 0: {parameters}")


def _frozen_law(label: str, family: Any, parameters: dict[str, Any]) -> Law:
    def bound(method: str, **changes: Any) -> Function:
        return lambda x: getattr(family, method)(x, **{**parameters, **changes})

    stats, loc = sys.modules["scipy.stats"], parameters.get("loc", 0)
    if type(family) is type(stats.nct):
        # Its cdf gives NaN at ordinary points, and the mirror image's survival function does not.
        mirror = bound("sf", nc=-parameters["nc"], loc=-loc)
        return CustomLaw(label, lambda x: mirror(-x), bound("sf"), bound("logpdf"))
    if isinstance(family, stats.rv_continuous):
        return CustomLaw(label, bound("cdf"), bound("sf"), bound("logpdf"))
    if hasattr(family, "xk"):
        above, mass = bound("sf"), bound("pmf")
        return CustomLaw(label, bound("cdf"), lambda x: above(x) + mass(x), bound("logpmf"), True)
    return _lattice_law(label, bound("cdf", loc=0), bound("sf", loc=0), bound("logpmf"), loc)


def _lattice_law(label: str, cdf: Function, sf: Function, logpmf: Function, loc: float) -> Law:
    """Between the integers, some of SciPy's discrete cdfs interpolate and some give NaN."""

    def at_most(x: Floats) -> Any:
        nearest = np.rint(x - loc)
        return cdf(nearest - (nearest + loc > x))

    def at_least(x: Floats) -> Any:
        nearest = np.rint(x - loc)
        return sf(nearest - (nearest + loc >= x))

    return CustomLaw(label, at_most, at_least, logpmf, True)


def _variable_laws(label: str, variable: Any) -> list[Law]:
    lowest = variable.support()[0]
    _require_valid(label, lowest, variable)
    if type(variable).__name__ in ("Normal", "StandardNormal") and hasattr(variable, "sigma"):
        return _normal_laws(label, variable.mu, variable.sigma)
    shape = np.shape(lowest)
    is_discrete = "DiscreteDistribution" in _scipy_bases(variable)
    methods = (variable.cdf, variable.ccdf, variable.logpmf if is_discrete else variable.logpdf)
    shared = [_SharedColumns(method, shape) for method in methods]
    laws: list[Law] = []
    for index, name in enumerate(_member_labels(label, shape)):
        cdf, sf, logpdf = (columns.member(index) for columns in shared) if shape else methods
        laws.append(
            _lattice_law(name, cdf, sf, logpdf, 0)
            if is_discrete
            else CustomLaw(name, cdf, sf, logpdf)
        )
    return laws


class _SharedColumns:
    """A newer distribution with arrays of parameters cannot be split, so all its members are
    evaluated at once, and the last answer is kept for the next member."""

    def __init__(self, method: Function, shape: tuple[int, ...]) -> None:
        self._method, self._shape = method, shape
        self._points, self._values = np.empty(0), np.empty((0, int(np.prod(shape))))

    def member(self, index: int) -> Function:
        def column(x: Floats) -> Floats:
            if not np.array_equal(x, self._points):
                spread = x.reshape(-1, *[1] * len(self._shape))
                self._points, self._values = x, self._method(spread).reshape(len(x), -1)
            return self._values[:, index]

        return column
