"""Recognises whatever a user gives as a distribution, and turns it into laws."""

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
from .copies import as_it_was_made
from .discrete import chance_above, has_own_survival_function
from .laws import (
    REFUSALS,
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
from .opaque import OpaqueTails

# Values that the members of one distribution keep for each other.
MOST_SHARED_VALUES = 1 << 21


def laws_of(label: str, given: Any, *, is_lower_bound: bool = False) -> list[Law]:
    """The laws that one object stands for: several, if it has arrays of parameters."""
    if getattr(given, "__name__", None) == "cdf" and _is_known(getattr(given, "__self__", None)):
        # The method's owner also has an accurate upper tail.
        given = given.__self__
    if isinstance(given, Normal):
        return _normal_laws(label, given.loc, given.scale)
    if isinstance(given, type):
        raise TypeError(f"{label} is the class {given.__name__}: give it its parameters")
    if is_scipy_family(given):
        if given.numargs:
            raise TypeError(f"{label} needs its parameters, as in {given.name}({given.shapes})")
        given = given()
    # A histogram is a table, and must be examined as any other is.
    is_histogram = "rv_histogram" in _scipy_bases(getattr(given, "dist", None))
    if is_scipy_family(getattr(given, "dist", None)) and not is_histogram:
        return _frozen_laws(label, given)
    if is_scipy_variable(given):
        return _variable_laws(label, as_it_was_made(given))

    cdf = getattr(given, "cdf", given)
    if not callable(cdf):
        raise TypeError(
            f"{label} must be a distribution, an object with a cdf method, or a cdf (for a sample,"
            f" use Empirical), but is {given!r:.80}"
        )
    if not is_lower_bound:
        _require_rise_to_one(label, cdf)
    is_discrete = hasattr(given, "pmf") and not hasattr(given, "pdf")
    tails, logpdf = OpaqueTails(label, cdf, given), _log_density_of(label, given, is_discrete)
    return [CustomLaw(label, tails, logpdf, is_discrete, is_opaque=True)]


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
    """Catches a density or a survival function even where the data see only its rising part."""
    end = np.nan
    for far in (np.inf, 1e150):
        # A cdf need not take a point that the data never reach.
        with contextlib.suppress(TypeError, *REFUSALS), np.errstate(all="ignore"):
            end = evaluate(label, cdf, np.array([far]))[0]
        # A table may stop a little short, and a heavy tail still has mass beyond 1e150.
        if 0 <= end < (0.99 if far == np.inf else 0.5):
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
    loc = parameters.get("loc", 0.0)
    if type(family) is type(stats.norm):
        return _normal_laws(label, loc, parameters.get("scale", 1.0))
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
    law = _law_of_family(label, family, parameters)
    is_stock = type(family) is type(getattr(sys.modules["scipy.stats"], str(family.name), None))
    if is_stock and isinstance(law, CustomLaw) and not law.is_discrete:
        values = tuple((name, float(value)) for name, value in parameters.items())
        return dataclasses.replace(law, key=(family.name, values))
    return law


def _bound(family: Any, method: str, parameters: dict[str, Any], **changes: Any) -> Function:
    return functools.partial(getattr(family, method), **{**parameters, **changes})


def with_sound_tails(family: Any) -> Any:
    """One of SciPy's discrete families, or what must stand in for it."""
    if type(family) is not type(sys.modules["scipy.stats"].poisson):
        return family
    from .poisson import POISSON

    return POISSON


def continuous_tails(family: Any, parameters: dict[str, Any]) -> tuple[Function, Function]:
    """The cdf and the survival function of one of SciPy's families."""
    sf = _bound(family, "sf", parameters)
    if type(family) is type(sys.modules["scipy.stats"].nct):
        # Its cdf gives NaN at ordinary points, and the mirror image's survival function does not.
        mirror = _bound(
            family, "sf", parameters, nc=-parameters["nc"], loc=-parameters.get("loc", 0)
        )
        return lambda x: mirror(-x), sf
    return _bound(family, "cdf", parameters), sf


def _law_of_family(label: str, family: Any, parameters: dict[str, Any]) -> Law:
    if isinstance(family, sys.modules["scipy.stats"].rv_continuous):
        logpdf = _bound(family, "logpdf", parameters)
        return _continuous_law(label, *continuous_tails(family, parameters), logpdf)
    loc, family = parameters.get("loc", 0), with_sound_tails(family)
    cdf, sf, logpmf = (_bound(family, name, parameters, loc=0) for name in ("cdf", "sf", "logpmf"))
    if not hasattr(family, "xk"):
        if not has_own_survival_function(family):
            sf = functools.partial(_chance_above_each_atom, family, {**parameters, "loc": 0})
        return _discrete_law(label, Support(float(loc)), cdf, sf, logpmf)
    # SciPy's own survival function is 1 - cdf here, which loses the small atoms.
    points, tails = family.xk.astype(float), np.append(np.cumsum(family.pk[::-1])[::-1], 0)

    def above(x: Floats) -> Any:
        return tails[np.searchsorted(points, x, side="right")]

    return _discrete_law(label, Support(float(loc), points), cdf, above, logpmf)


def _chance_above_each_atom(family: Any, parameters: dict[str, Any], x: Floats) -> Any:
    atoms, indexes = np.unique(x, return_inverse=True)
    return chance_above(family, atoms, parameters)[indexes]


def _continuous_law(label: str, cdf: Function, sf: Function, logpdf: Function) -> Law:
    name = f"{label}: its cdf"
    return CustomLaw(label, lambda x, upper, _: evaluate(name, sf if upper else cdf, x), logpdf)


def _discrete_law(
    label: str, support: Support, cdf: Function, sf: Function, logpmf: Function
) -> Law:
    """The functions get only atoms. Between those, some of SciPy's interpolate or give NaN."""

    def tails(x: Floats, upper: bool, observed: bool) -> Floats:
        return evaluate(
            f"{label}: its cdf", sf if upper else cdf, support.around(x, observed)[upper]
        )

    def log_mass(x: Floats) -> Any:
        through, below = support.around(x, True)
        return np.where(through > below, logpmf(through), -np.inf)

    return CustomLaw(label, tails, log_mass, is_discrete=True)


def _variable_laws(label: str, variable: Any) -> list[Law]:
    lowest = variable.support()[0]
    _require_valid(label, lowest, variable)
    if is_scipy_normal(variable):
        return _normal_laws(label, variable.mu, variable.sigma)
    shape = np.shape(lowest)
    is_discrete = is_discrete_variable(variable)
    methods = (variable.cdf, variable.ccdf, variable.logpmf if is_discrete else variable.logpdf)
    shared = [_SharedColumns(method, shape) for method in methods]
    laws: list[Law] = []
    for index, name in enumerate(_member_labels(label, shape)):
        cdf, sf, logpdf = (columns.member(index) for columns in shared) if shape else methods
        laws.append(
            _discrete_law(name, Support(), cdf, sf, logpdf)
            if is_discrete
            else _continuous_law(name, cdf, sf, logpdf)
        )
    return laws


class _SharedColumns:
    """A newer distribution with arrays of parameters cannot be split, so all its members are
    evaluated at once, and the answers are kept for the other members."""

    def __init__(self, method: Function, shape: tuple[int, ...]) -> None:
        self._method, self._shape = method, shape
        # One pair, which is replaced whole, so that threads never see half of a change.
        self._known = np.empty(0), np.empty((0, int(np.prod(shape))))

    def member(self, index: int) -> Function:
        def column(x: Floats) -> Floats:
            points, values = self._known
            if values.size > MOST_SHARED_VALUES and not np.isin(x, points).all():
                points, values = points[:0], values[:0]
            places = np.searchsorted(points, x)
            new = np.unique(x[np.append(points, np.nan)[places] != x])
            if new.size:
                found = self._method(new.reshape(-1, *[1] * len(self._shape)))
                at = np.searchsorted(points, new)
                points = np.insert(points, at, new)
                values = np.insert(values, at, found.reshape(len(new), -1), axis=0)
                self._known, places = (points, values), np.searchsorted(points, x)
            return np.asarray(values[places, index])

        return column
