"""The stopped window, step by step."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._types import Bools, Floats
from ._tails import NullTails

# A smaller family or stratum says too little about its null proportion, and gets the worst case.
FEWEST_TO_ADAPT = 64
# The edges of the fixed bins: 0, and then eight to an octave from 2^-61 up to 1/2.
LAST_EDGE = 481
EDGES = np.concatenate([[0], 2.0 ** ((np.arange(1, LAST_EDGE + 1) - LAST_EDGE) / 8) / 2])
# A p-value that rounding has put this little above an edge counts as lying on the edge.
EDGE_TOLERANCE = 1e-10

# The next six numbers define the stopping rule, and were tuned. A window keeps at least the first
# number of bins, and the density outside it is judged from at most the second number.
NARROWEST, FURTHEST_LOOK = 4, 16
# Within that limit, the density is judged from this many p-values, or this share of the window's.
FEWEST_SEEN, SHARE_SEEN = 6, 1 / 8
# Below the cap there must seem to be more true nulls than this share of all rows, and than half of
# the rows there after this many are added.
LEAST_NULL_SHARE, ROWS_ADDED = 0.01, 4
# Equivalence p-values have a floor, so the cap is no lower than this if that can be avoided.
LEAST_CAP = 0.05

# Correlation can mimic a mild shortage of nulls. So the dependence adjustment leaves a null
# proportion below the first of these unchanged, and raises it linearly to 1 at the second.
UNADJUSTED, FULLY_ADJUSTED = 0.4, 0.7
# A few correlated blocks can fill a small stratum, so its factor is at least (this / its size)^2.
FEW_ROWS = 80

# The null proportion is bounded from the counts above these p-values. Correlation alone can empty
# the range below 1/16.
BOUND_THRESHOLDS = (1 / 16, 1 / 8, 1 / 4, 1 / 2, 3 / 4)
# To allow for chance, each count is first raised by so many standard deviations, and so many rows.
DEVIATIONS, SPARE_ROWS = 3, 8

# The order of the nulls is checked where their largest tail probability has these values.
CHECKED_TAILS = np.geomspace(1e-10, 0.5, 300)
# The window's factor can be as small as 2/n, and a breach of the order must be small beside that.
ORDER_TOLERANCE = 1e-10
# The scores with those tails are looked for above the first number, in so many bisections.
LOWEST_SCORE, BISECTIONS = -1e100, 60


class Window(NamedTuple):
    """The window (``low``, ``high``], and the number of ``rows`` whose p-value may lie in it.
    No p-value above ``cap`` can be rejected."""

    cap: float
    low: float
    high: float
    rows: float


def find_window(greatest: Floats, least: Floats | None = None) -> Window:
    """Takes each row's greatest and least worst-case p-value, which differ if it is rounded."""
    begun, ended = (
        np.append(0, np.searchsorted(np.sort(ends), EDGES[1:] * (1 + EDGE_TOLERANCE), side="right"))
        for ends in (greatest if least is None else least, greatest)
    )
    return window_among(begun, ended, len(greatest))


def storey(u: Floats) -> float:
    """Storey's estimate of the null proportion."""
    return min(2 * (1 + np.count_nonzero(u > 0.5 + EDGE_TOLERANCE)) / len(u), 1)


def density_above_half(u: Floats) -> float:
    return 2 * float(np.mean(u > 0.5 + EDGE_TOLERANCE))


def is_misfit(u: Floats) -> bool:
    """Whether the data allow a null proportion of less than 1/2.

    A true null's p-value exceeds t with a chance of at least 1 - t, which gives a bound for each t.
    """
    t = np.array(BOUND_THRESHOLDS)
    counts = np.count_nonzero(u[:, None] > t + EDGE_TOLERANCE, axis=0)
    bounds = (counts + DEVIATIONS * np.sqrt(counts) + SPARE_ROWS) / (1 - t) / len(u)
    return bool(bounds.min() < 0.5)


def adjusted_for_dependence(null_proportion: float, upper_density: float, n: int) -> float:
    """The factor that replaces the window's estimate of the null proportion, to allow for
    dependence. ``upper_density`` is the density of the ``n`` p-values above 1/2."""
    # A shift that all rows share can empty the window. The density then goes on falling above it,
    # which the density of true nulls does not.
    is_still_falling = upper_density < null_proportion / 2
    ramp = np.interp(null_proportion, [UNADJUSTED, FULLY_ADJUSTED], [UNADJUSTED, 1], left=0)
    return float(max(null_proportion, 1 if is_still_falling else ramp, min((FEW_ROWS / n) ** 2, 1)))


def window_among(begun: Any, ended: Any, n: int) -> Window:
    """Runs the stopping rule on counts of ``n`` rows. For each edge, ``begun`` counts the least
    p-values up to that edge, and ``ended`` counts the greatest.

    The window runs from edge ``a`` to edge ``b``. All densities are in rows per unit of p-value.
    """

    def count(a: int, b: int) -> float:
        return float(begun[b] - ended[a])

    def inside(a: int, b: int) -> float:
        return float((1 + count(a, b)) / (EDGES[b] - EDGES[a]))

    def above(a: int, b: int) -> float:
        if b == LAST_EDGE:
            return float(2 * (n - begun[LAST_EDGE]))
        needed = max(FEWEST_SEEN, count(a, b) * SHARE_SEEN)
        enough = [j for j in range(b + 1, LAST_EDGE + 1) if begun[j] - begun[b] >= needed]
        j = min([*enough, b + FURTHEST_LOOK, LAST_EDGE])
        return float((begun[j] - begun[b]) / (EDGES[j] - EDGES[b]))

    def below(a: int, b: int) -> float:
        if a == cap:
            return float(ended[cap] / EDGES[cap])
        needed = max(FEWEST_SEEN, count(a, b) * SHARE_SEEN)
        enough = [j for j in range(cap, a) if ended[a] - ended[j] >= needed]
        j = max([*enough, a - FURTHEST_LOOK, cap])
        return float((ended[a] - ended[j]) / (EDGES[a] - EDGES[j]))

    def is_mostly_null(j: int, b: int) -> bool:
        n_null = inside(j, b) * EDGES[j]
        return bool(n_null > max(LEAST_NULL_SHARE * n, (ended[j] + ROWS_ADDED) / 2))

    # Lower the top of the window past the large p-values that conservative nulls crowd together.
    b = LAST_EDGE
    while b > 2 * NARROWEST and count(0, b) > FEWEST_SEEN and above(0, b) > inside(0, b):
        b -= 1
    # Put the cap at the first edge below which more than half of the rows seem to be true nulls.
    caps = [j for j in range(1, b - NARROWEST) if EDGES[j] >= LEAST_CAP and is_mostly_null(j, b)]
    a = cap = min([*caps, b - NARROWEST])
    # Give up a bin at the denser end, until neither side of the window is denser than its inside.
    while b - a > NARROWEST and max(above(a, b), below(a, b)) > inside(a, b):
        a, b = (a, b - 1) if above(a, b) >= below(a, b) else (a + 1, b)
    return Window(EDGES[cap], EDGES[a], EDGES[b], count(a, b))


def are_ordered(tails: NullTails) -> bool:
    """Whether each null's tail, as a share of the largest tail, never falls as the score rises."""
    if not tails.are_exact:
        return False
    low = np.full_like(CHECKED_TAILS, -1.0)
    high = np.full_like(CHECKED_TAILS, 0.0 if tails.alternative == "two-sided" else 1.0)

    def is_past(t: Floats) -> Bools:
        past: Bools = tails.objective(t).max(axis=1) >= CHECKED_TAILS
        return past

    while low.min() > LOWEST_SCORE and (outside := is_past(low) | ~is_past(high)).any():
        low, high = np.where(outside, [2 * low, 2 * high], [low, high])
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        low, high = np.where(is_past(middle), [low, middle], [middle, high])
    shares = (found := tails.objective(high)) / found.max(axis=1, keepdims=True)
    rounding = 4 * np.finfo(float).eps / CHECKED_TAILS[:, None]
    highest_so_far = np.maximum.accumulate(shares - rounding)
    return bool(np.all(shares + rounding >= highest_so_far - ORDER_TOLERANCE))
