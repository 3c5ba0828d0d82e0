"""The sweep against stored values, the reference and HiGHS."""

import contextlib

import cpfdr_rs
import numpy as np
import pytest
from cpfdr_rs import InfeasibleWarning, Margins, reference
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support import (
    CROSSING,
    allow_infeasible,
    assert_exact,
    diagnose,
    fractions,
    problems,
    sample,
    vectors,
)

CASES = vectors("constrained")["cases"]
CHI = ["sequential", "global"]


def nulls_of(case):
    return [getattr(stats, name)(*parameters) for name, *parameters in case["nulls"]]


@pytest.mark.parametrize("method", CHI)
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
class TestStoredCases:
    def check(self, function, case, method, **options):
        is_contradicted = "contradict" in case["name"]
        with pytest.warns(InfeasibleWarning) if is_contradicted else contextlib.nullcontext():
            actual = function(
                case["x"],
                nulls_of(case),
                alternative=case["alternative"],
                min_null_fraction=case["min_null_fraction"],
                **options,
            )
        assert_exact(actual, case[method])

    @pytest.mark.parametrize("solver", ["sweep", "highs"])
    def test_solver(self, case, method, solver):
        self.check(getattr(cpfdr_rs, f"{method}_pvals"), case, method, solver=solver)

    def test_reference(self, case, method):
        self.check(getattr(reference, f"{method}_pvals"), case, method)

    @pytest.mark.parametrize("solver", ["sweep", "highs"])
    def test_each_solver_needs_no_help_from_the_other(self, case, method, solver):
        settings = (solver, case["min_null_fraction"], case["alternative"])
        _, work = diagnose(case["x"], nulls_of(case), method, *settings)
        assert (work.fallbacks, work.worst_gap) == (0, 0)
        assert solver == "sweep" or work.pivots == 0


@allow_infeasible
@settings(max_examples=80)
@given(problems(), st.sampled_from(CHI), fractions)
def test_random_problems_match_the_reference(problem, method, fraction):
    x, nulls, alternative, subset = problem
    options = {"alternative": alternative, "min_null_fraction": fraction}
    expected = getattr(reference, f"{method}_pvals")(x, nulls, subset=subset, **options)
    assert_exact(getattr(cpfdr_rs, f"{method}_pvals")(x, nulls, **options)[subset], expected)
    solved = cpfdr_rs.solve_pvals(x, nulls, method=method, subset=subset, **options)
    assert_exact(solved.pvalues, expected)


@allow_infeasible
@settings(max_examples=40)
@given(problems(sizes=(70, 200, 600)), st.sampled_from([*CHI, "adaptive"]), fractions)
def test_the_two_solvers_agree_at_every_rank(problem, method, fraction):
    x, nulls, alternative, _ = problem
    options = {"alternative": alternative}
    if method != "adaptive":
        options["min_null_fraction"] = fraction
    function = getattr(cpfdr_rs, f"{method}_pvals")
    assert_exact(function(x, nulls, **options), function(x, nulls, solver="highs", **options))


@pytest.mark.parametrize("method", CHI)
@pytest.mark.parametrize(
    "margins",
    [
        Margins(epsilon=0.01),
        Margins(beta=0.5, tail_count=60),
        Margins(tail_count=0, checkpoints=0),
        Margins(tail_count=1000, checkpoints=3),
        Margins(epsilon=0.02, checkpoints=[1, -50, -1, 0, 0, np.inf, -np.inf]),
    ],
    ids=repr,
)
def test_margins_match_the_reference(method, margins):
    x = sample(400).round(2)
    subset = np.argsort(x)[::20]
    expected = getattr(reference, f"{method}_pvals")(x, CROSSING, margins=margins, subset=subset)
    assert_exact(
        getattr(cpfdr_rs, f"{method}_pvals")(x, CROSSING, margins=margins)[subset], expected
    )
