"""The limit of the likelihood ratio in a tail. In the upper tail it is a p-value's density at 0."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import special

from .._nulls.distributions import NormalDistribution
from .._nulls.mixture import NormalMixture
from .._nulls.recognise import frozen_parameters, one_distribution

# Larger log densities leave too few digits in their difference.
LARGEST_LOG_DENSITY = 1e8
# These limits of the extrapolation were tuned. A log ratio that fails after falling below the first
# tends to minus infinity. One whose last change is below the second has converged. One whose
# changes shrink by the third converges geometrically, and any other diverges.
VANISHING, CONVERGED, SHRINKING = -30, 1e-5, 0.7
# The ratio is followed through so many powers of ten, towards an infinite and a finite end.
DECADES_TO_INFINITY, DECADES_TO_AN_END = 100, 10
# The t integrand is summed at these multiples of its width from its peak. Its left tail is longer.
T_INTEGRAL_GRID = np.linspace(-80, 12, 2001)
# The F series gets this many terms beyond a multiple of its peak, so that the rest is negligible.
EXTRA_F_TERMS = 200


def log_tail_ratio(null: Any, alt: Any, *, upper: bool = True) -> float:
    """The log of the limit. It has a closed form for normals and for the upper tails of t and F,
    and is otherwise extrapolated."""
    limit = _for_normals(null, alt, 1 if upper else -1)
    for closed_form in (_for_t, _for_f) if upper else ():
        limit = closed_form(null, alt) if limit is None else limit
    return _extrapolated(null, alt, upper) if limit is None else limit


def is_noncentral(null: Any, alt: Any) -> bool:
    return bool(_noncentral(null, alt, "t", "nct") or _noncentral(null, alt, "f", "ncf"))


def _components(given: Any) -> list[tuple[float, float, float]]:
    """The (sd, mean, weight) of each normal in a distribution. It is empty for any other kind."""
    if isinstance(given, NormalMixture):
        return [c for c in zip(given.sds, given.means, given.weights, strict=True) if c[2] > 0]
    single = one_distribution("the distribution", given)
    return [(single.scale, single.loc, 1)] if isinstance(single, NormalDistribution) else []


def _for_normals(null: Any, alt: Any, side: int) -> float | None:
    nulls, components = (
        [(sd, side * mean, w) for sd, mean, w in _components(d)] for d in (null, alt)
    )
    if len(nulls) != 1 or not components:
        return None
    heaviest = max(component[:2] for component in components)
    if heaviest != nulls[0][:2]:
        return math.inf if heaviest > nulls[0][:2] else -math.inf
    return math.log(sum(weight for *shape, weight in components if tuple(shape) == heaviest))


def _noncentral(null: Any, alt: Any, central: str, noncentral: str) -> dict[str, Any] | None:
    """The alternative's parameters, if it is the null with a noncentrality."""
    names = [getattr(getattr(given, "dist", None), "name", None) for given in (null, alt)]
    if names != [central, noncentral]:
        return None
    of_null, of_alt = ({"loc": 0, "scale": 1, **frozen_parameters(given)} for given in (null, alt))
    return of_alt if all(of_alt[key] == value for key, value in of_null.items()) else None


def _for_t(null: Any, alt: Any) -> float | None:
    parameters = _noncentral(null, alt, "t", "nct")
    if parameters is None:
        return None
    df, shift = parameters["df"], parameters["nc"]
    if shift == 0 or df == math.inf:
        return math.copysign(math.inf, shift) if shift else 0.0

    # The ratio is E[exp(shift X - shift^2/2)] for X ~ chi(df + 1). On a log scale the integrand
    # is smooth with thin tails, so a plain sum is exact to rounding. A power series is avoided,
    # because its terms would alternate in sign for a negative shift.
    def log_integral(tilt: float) -> Any:
        peak = (tilt + math.sqrt(tilt**2 + 4 * (df + 1))) / 2
        width = 1 / math.sqrt(peak**2 + df + 1)
        log_x = math.log(peak) + width * T_INTEGRAL_GRID
        x = np.exp(log_x)
        return special.logsumexp((df + 1) * log_x - (x - tilt) ** 2 / 2) + math.log(width)

    return float(log_integral(shift) - log_integral(0))


def _for_f(null: Any, alt: Any) -> float | None:
    parameters = _noncentral(null, alt, "f", "ncf")
    if parameters is None:
        return None
    p, df, half = parameters["dfn"] / 2, parameters["dfd"] / 2, parameters["nc"] / 2
    k = np.arange(int(4 * (half + math.sqrt(half * df))) + EXTRA_F_TERMS)
    terms = special.xlogy(k, half) - special.betaln(p + k, df) - special.gammaln(k + 1)
    return float(special.logsumexp(terms) + special.betaln(p, df) - half)


def _extrapolated(null: Any, alt: Any, upper: bool) -> float:
    """Follows the log ratio towards an end of the null's support, ten times nearer each step."""
    inverse = getattr(null, "isf", None) or null.iccdf
    with np.errstate(all="ignore"):
        end, median, quartile = inverse(np.array([0, 0.5, 0.25] if upper else [1, 0.5, 0.75]))
        if np.isinf(end):
            x = median + (quartile - median) * 10.0 ** np.arange(DECADES_TO_INFINITY)
        elif one_distribution("alt", alt).tail(np.array([end]), upper)[0] > 0:
            return math.inf
        else:
            x = end - (end - median) * 10.0 ** -np.arange(DECADES_TO_AN_END)
        under_null = null.logpdf(x)
        ratios = (alt.logpdf(x) - under_null)[np.abs(under_null) < LARGEST_LOG_DENSITY]
        finite = ratios[np.isfinite(ratios)]
        if len(finite) < 3 or (len(finite) < len(ratios) and finite[-1] < VANISHING):
            return -math.inf
    before, last = np.diff(finite[-3:])
    if abs(last) < CONVERGED:
        return float(finite[-1])
    if abs(last) < SHRINKING * abs(before):
        # This is Aitken's extrapolation.
        return float(finite[-1] + last**2 / (before - last))
    return math.copysign(math.inf, last)
