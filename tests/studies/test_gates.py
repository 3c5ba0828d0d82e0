"""The gated rule against its twin, and the steps of its proof by brute force."""

import numpy as np
import pytest
from cpfdr_rs import conjunction_test, interval_test, reference, replication_test
from cpfdr_rs.reference._window import EDGES, find_window
from scipy import stats
from support import assert_exact, pick

from validation import study_cases

ALPHA = 0.2
# A few dozen units may all be clear effects, and then look filtered.
pytestmark = pytest.mark.filterwarnings("ignore::cpfdr_rs.FilteredTableWarning")


@pytest.mark.parametrize("seed", range(60))
def test_both_tests_agree_with_their_twins(seed):
    rng = np.random.default_rng(seed)
    n, count = pick(rng, 9, 60, 300, 4000), int(rng.integers(1, 7))
    r = int(rng.integers(1, count + 1))
    effect = rng.choice([0, 0, 0, 3.5, -3.5], (n, 1)) * (rng.random((n, count)) < 0.7)
    se = rng.uniform(0.5, 1, effect.shape)
    estimate = rng.normal(effect, se)
    estimate[:, r:][rng.random((n, count - r)) < pick(rng, 0, 0.3)] = np.nan
    options = {"at_least": r, "independent": pick(rng, False, True), "alpha": 0.1}
    options["independent_studies"] = pick(rng, True, True, True, False)
    question = {"null": pick(rng, (0, 0), (-1, 1), (-np.inf, 0.5), (0, np.inf))}
    question["same_sign"] = pick(rng, True, True, False)
    p = 2 * stats.norm.sf(np.abs(estimate) / se)
    for ours, theirs in [
        (
            replication_test(estimate, se, nan_policy="omit", **question, **options),
            reference.replication_test(estimate, se, **question, **options),
        ),
        (
            conjunction_test(p, nan_policy="omit", **options),
            reference.conjunction_test(p, **options),
        ),
    ]:
        assert (ours.method, ours.basis) == (theirs.method, theirs.basis)
        assert_exact(ours.worst_case_pvalues, theirs.worst_case_pvalues)
        assert_exact(ours.constrained_pvalues, theirs.constrained_pvalues)
        np.testing.assert_array_equal(ours.direction, theirs.direction)


@pytest.mark.parametrize("df", [None, 6])
def test_one_study_is_interval_test(df):
    estimate = np.random.default_rng(0).standard_t(df or 1e9, 3000) + np.repeat([0, 6], [2700, 300])
    options = {"null": (-1, 1), "df": df}
    found = replication_test(
        estimate[:, None], 1, independent_studies=True, same_sign=False, **options
    )
    assert_exact(found.adjusted, interval_test(estimate, 1, **options).adjusted)


def hostile(rng):
    """Gates, and the other cell of each unit."""
    n = pick(rng, 12, 40, 90, 150)
    gates = rng.random(n) ** pick(rng, 3, 8, 30) * pick(rng, 0.05, 0.1)
    others = np.where(rng.random(n) < rng.random(), rng.random(n) ** 12, rng.random(n))
    # These keep both studies from looking filtered. Their gates are too high to enter the rule.
    others[0] = gates[1] = 0.95
    unremarkable = np.linspace([0.3, 0.4], [0.6, 0.7], 10)
    return np.vstack([np.column_stack([gates, others]), unremarkable])


def run(p, is_sure):
    return conjunction_test(p, independent_studies=True, alpha=ALPHA, independent=is_sure)


def with_unit_at(p, unit, cells):
    moved = p.copy()
    moved[unit] = cells
    return moved


@pytest.mark.parametrize("is_sure", [False, True])
def test_moving_a_discovery_to_zero_changes_nothing(is_sure):
    rng, moves = np.random.default_rng(0), 0
    for _ in range(60):
        found = run(p := hostile(rng), is_sure)
        for unit in np.flatnonzero(found.rejected)[:12]:
            np.testing.assert_array_equal(
                run(with_unit_at(p, unit, 0), is_sure).rejected, found.rejected
            )
            moves += 1
    assert moves > 300


def test_the_terms_of_the_proof_never_add_up_to_more_than_alpha():
    """Each claim in its own window adds t_i/(w R_i), where t_i is found by trying values."""
    rng, sums = np.random.default_rng(1), []
    for _ in range(25):
        p, total = hostile(rng), 0
        for unit, (gate, value) in list(enumerate(p))[2:-10]:
            at_zero = with_unit_at(p, unit, 0)
            entered = at_zero.max(axis=1)[at_zero.min(axis=1) <= 0.05]
            fixed = EDGES[EDGES >= 0.05][0], 0.5
            low, high = find_window(entered)[1:3] if len(entered) >= 64 else fixed
            if low < value <= high and run(with_unit_at(p, unit, gate), True).rejected[unit]:
                least, most = gate, 0.06
                for _ in range(10):
                    middle = (least + most) / 2
                    is_rejected = run(with_unit_at(p, unit, [gate, middle]), True).rejected[unit]
                    least, most = (middle, most) if is_rejected else (least, middle)
                total += least / (high - low) / run(at_zero, True).n_rejected
        sums.append(total / ALPHA)
    assert 0.7 < max(sums) <= 1


def test_it_finds_far_more_than_the_worst_case_and_few_are_false():
    shares = (0.93, 0.025, 0.025, 0.02)
    studies = study_cases.two_studies(np.random.default_rng(0), 100_000, shares)
    found = studies.run(alpha=0.1)
    is_true = studies.is_true(found.direction)
    assert found.n_rejected > 10 * found.n_rejected_worst_case
    assert np.mean(~is_true[found.rejected]) < 0.1 and np.mean(found.rejected[is_true]) > 0.55
