"""What must hold of constrained p-values, whatever the input."""

import numpy as np
import pytest
from cpfdr_rs import (
    InfeasibleWarning,
    Margins,
    Normal,
    adaptive_pvals,
    global_pvals,
    max_pvals,
    mixture_pvals,
    reference,
    sequential_pvals,
    solve_pvals,
)
from cpfdr_rs.reference._constraints import chi_constraints
from cpfdr_rs.reference._tails import NullTails
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support import CROSSING, allow_infeasible, assert_exact, fractions, problems, sample

METHODS = [sequential_pvals, global_pvals, adaptive_pvals, max_pvals]


@settings(max_examples=60)
@given(problems(), st.sampled_from(METHODS))
def test_order_ties_and_monotonicity(problem, pvals):
    x, nulls, alternative, _ = problem
    p = pvals(x, nulls, alternative=alternative)
    shuffle = np.random.default_rng(0).permutation(len(x))
    np.testing.assert_array_equal(pvals(x[shuffle], nulls, alternative=alternative), p[shuffle])
    assert_exact(pvals(x, nulls[::-1], alternative=alternative), p)

    scores = NullTails(nulls, alternative, 0).scores(x)
    order = np.argsort(scores)
    rises, tied = np.diff(p[order]), scores[order][1:] == scores[order][:-1]
    assert (rises >= 0).all() and (rises[tied] == 0).all()
    assert p.min() >= 0 and p.max() <= 1


@allow_infeasible
@settings(max_examples=60)
@given(problems(), fractions)
def test_global_is_below_sequential_is_below_the_worst_case(problem, fraction):
    x, nulls, alternative, _ = problem
    options = {"alternative": alternative, "min_null_fraction": fraction}
    sequential = solve_pvals(x, nulls, **options)
    everything = solve_pvals(x, nulls, method="global", **options)
    worst = max_pvals(x, nulls, alternative=alternative)
    assert (sequential.pvalues <= worst)[sequential.feasible].all()
    assert (everything.pvalues <= sequential.pvalues * (1 + 1e-8))[everything.feasible].all()
    assert (sequential.feasible >= everything.feasible).all()


@allow_infeasible
@settings(max_examples=60)
@given(problems(sizes=(2, 30, 200, 600)), st.sampled_from(["sequential", "global"]), fractions)
def test_coefficients_are_feasible_and_attain_the_pvalue(problem, method, fraction):
    x, nulls, alternative, _ = problem
    solved = solve_pvals(
        x, nulls, method=method, alternative=alternative, min_null_fraction=fraction
    )
    tails = NullTails(nulls, alternative, 0)
    scores, feasible = tails.scores(x), solved.feasible
    rows, weights = chi_constraints(tails, scores, Margins()), solved.coefficients[feasible]

    assert (weights >= 0).all()
    assert (np.abs(weights.sum(axis=1) - (1 + fraction) / 2) <= (1 - fraction) / 2 + 1e-9).all()
    counts = (rows.last_score >= scores[feasible, None]) | (method == "global")
    assert ((weights @ rows.matrix.T)[counts] <= 1 + 1e-9).all()
    assert_exact(
        (weights * tails.objective(scores)[feasible]).sum(axis=1), solved.pvalues[feasible]
    )
    assert (solved.pvalues[~feasible] == 1).all() and np.isnan(solved.coefficients[~feasible]).all()


def test_a_contradicted_null_fraction_warns_once_at_the_caller():
    with pytest.warns(InfeasibleWarning, match="contradict min_null_fraction") as caught:
        p = sequential_pvals(sample(500) + 3, CROSSING, min_null_fraction=0.99)
    assert [warning.filename for warning in caught] == [__file__]
    assert p[np.argmin(sample(500))] == 1


@pytest.mark.parametrize("alternative", ["less", "greater", "two-sided"])
def test_the_one_column_shortcut_changes_nothing(alternative):
    x, nulls = sample(300), Normal([0, -1, 0.4, -0.3, 0.2], [1, 1, 1, 2, 2])
    subset = np.argsort(x)[::15]
    for name, pvals in (("sequential_pvals", sequential_pvals), ("adaptive_pvals", adaptive_pvals)):
        expected = getattr(reference, name)(x, nulls, alternative=alternative, subset=subset)
        assert_exact(pvals(x, nulls, alternative=alternative)[subset], expected)


@pytest.mark.parametrize("pvals", METHODS)
def test_the_smallest_inputs(pvals):
    assert pvals([], CROSSING).shape == (0,)
    assert_exact(pvals([-2.0], CROSSING), [stats.norm.cdf(-0.75)])
    assert pvals([9], Normal(0), alternative="greater")[0] == pytest.approx(
        1.1285884e-19, abs=1e-26
    )


def test_solving_for_nothing():
    assert solve_pvals([], CROSSING).coefficients.shape == (0, 3)
    assert solve_pvals(sample(9), CROSSING, subset=[]).pvalues.shape == (0,)


def test_mixture_pvalues_are_the_weighted_sum():
    x = sample(100)
    expected = 0.7 * CROSSING[0].sf(x) + 0.3 * CROSSING[2].sf(x)
    assert_exact(mixture_pvals(x, CROSSING, [0.7, 0, 0.3], alternative="greater"), expected)
    named = dict(zip("abc", CROSSING, strict=True))
    weights = {"c": 0.3, "a": 0.7, "b": 0}
    assert_exact(mixture_pvals(x, named, weights, alternative="greater"), expected)
