import itertools
import math

import cpfdr_rs
import numpy as np
import pytest
from cpfdr_rs import procedure_m, reference, step_up
from hypothesis import given, settings
from hypothesis import strategies as st
from support import levels, pvalue_lists

EVEN = (np.arange(950) + 0.5) / 950
allow_hazards = pytest.mark.filterwarnings("ignore::cpfdr_rs.CpfdrWarning")


def arms(p, alpha, point):
    """The positions that a reference point would reject by itself."""
    chosen = set()
    for side in (np.flatnonzero(p >= point), np.flatnonzero(p < point)):
        side = side[np.argsort(np.abs(p[side] - point))]
        sizes = [j for j, i in enumerate(side, 1) if abs(p[i] - point) * (len(p) / j) <= alpha]
        chosen.update(side[: max(sizes, default=0)])
    return chosen


@allow_hazards
@settings(max_examples=200)
@given(pvalue_lists(), levels, st.sampled_from([0, 1.1, 1.5]))
def test_the_programme_equals_brute_force(p, alpha, c):
    points = [0, 0.05, 0.3, 0.31, 0.35, 0.4, 0.9, 1]
    kept = [s for t in points if len(s := arms(p, alpha, t)) >= max(1, math.log(len(p)) ** c)]
    subsets = (s for size in range(len(kept) + 1) for s in itertools.combinations(kept, size))
    best = max(total for s in subsets if (total := sum(map(len, s))) == len(set().union(*s)))
    result = procedure_m(p, alpha, reference_points=points, c=c, check=False)
    assert result.n_rejected == best == sum(interval.size for interval in result.intervals)


@allow_hazards
@settings(max_examples=200)
@given(pvalue_lists(), levels, st.sampled_from([0, 1.5]), st.sampled_from([1, 11, 101]))
def test_the_reference_agrees_down_to_the_tie_rule(p, alpha, c, count):
    actual, expected = (
        procedure_m(p, alpha, reference_points=count, c=c, check=False),
        reference.procedure_m(p, alpha, reference_points=count, c=c),
    )
    assert actual.intervals == expected.intervals
    np.testing.assert_array_equal(actual.rejected, expected.rejected)


@allow_hazards
@given(pvalue_lists(), levels)
def test_the_one_point_zero_is_bh(p, alpha):
    actual = procedure_m(p, alpha, reference_points=[0], c=0, check=False).rejected
    np.testing.assert_array_equal(actual, step_up(p, alpha).rejected)


@pytest.mark.parametrize("pile", [0, 1e-300])
@allow_hazards
def test_the_smallest_pvalues_are_not_lost(pile):
    result = procedure_m(np.append(EVEN, [pile] * 50), 0.1, check=False)
    assert result.intervals == [(pile, EVEN[4], 0, 55)]


@pytest.mark.parametrize(
    ("p", "cause"),
    [
        (np.append(EVEN, [0.5] * 50), "50 p-values are tied at 0.5"),
        (EVEN**0.05, "conservative"),
        (EVEN[::200], "so few p-values"),
    ],
)
def test_what_can_take_the_fdr_to_1_is_refused(p, cause):
    with pytest.raises(ValueError, match=f"{cause}.*check=False"):
        procedure_m(p, 0.1)
    assert len(procedure_m(p, 0.1, check=False).rejected) == len(p)


def test_zeros_are_no_ties_and_a_small_exponent_warns():
    assert procedure_m(np.append(EVEN, [0] * 50), 0.1).n_rejected >= 50
    with pytest.warns(cpfdr_rs.SmallExponentWarning):
        procedure_m(EVEN, 0.01, c=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reference_points": [0, 1.5]}, r"reference_points\[1\] is 1.5"),
        ({"reference_points": []}, "reference_points is empty"),
        ({"reference_points": 10**12}, "the limit is"),
        ({"c": -1}, "c must be"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        procedure_m(EVEN, **options)


@pytest.mark.parametrize("alpha", [0.05, 0.3])
@pytest.mark.parametrize("n", [1, 2, 3, 4, 6, 10, 30, 100, 1000])
def test_the_fdr_holds_on_uniforms_or_the_size_is_refused(n, alpha):
    p = np.random.default_rng(n).random((2000, n))
    if procedure_m(p, alpha, axis=1, check=False).rejected.any(axis=1).mean() > alpha:
        with pytest.raises(ValueError, match="so few p-values"):
            procedure_m((np.arange(n) + 0.5) / n, alpha)
    elif n == 1000:
        assert procedure_m(p[0], alpha).n_rejected == 0
