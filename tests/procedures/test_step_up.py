import json
import math

import numpy as np
import pytest
from cpfdr_rs import step_up
from cpfdr_rs._input.families import Batch
from cpfdr_rs._procedures.step_up import core_procedure
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import stats
from support import levels, pvalue_lists

PROCEDURES = ["bh", "by", "sts", "f1", "f2", "f3"]


def critical_values(p, alpha, procedure, lam, kappa):
    n = len(p)
    t = np.arange(1, n + 1) / n
    if procedure in ("bh", "by"):
        return alpha * t / (1 if procedure == "bh" else np.sum(1 / np.arange(1, n + 1)))
    if procedure == "sts":
        return np.minimum(alpha * t * (1 - lam) * n / (np.sum(p > lam) + 1), lam)
    denominator = kappa * (1 - alpha) + alpha
    corner, slope = kappa / denominator, alpha / denominator**2
    beyond = {"f1": kappa + (t - corner) / slope, "f2": kappa * t / corner, "f3": kappa}
    return np.where(t <= corner, alpha * t / (1 - (1 - alpha) * t), beyond[procedure])


@settings(max_examples=600)
@given(pvalue_lists(), levels, st.sampled_from(PROCEDURES), levels, levels)
def test_each_procedure_meets_its_critical_values(p, alpha, procedure, lam, kappa):
    critical, ordered = critical_values(p, alpha, procedure, lam, kappa), np.sort(p)
    # Exactly on the curve, two correct formulas can round to different sides.
    assume(not np.isclose(ordered, critical, rtol=1e-12, atol=0).any())
    result = step_up(p, alpha, procedure=procedure, lam=lam, kappa=kappa)
    np.testing.assert_array_equal(
        result.rejected, p <= ordered[ordered <= critical].max(initial=-1)
    )
    np.testing.assert_array_equal(result.rejected, result.adjusted <= alpha)
    assert result.n_rejected == result.rejected.sum()


@given(pvalue_lists(), st.sampled_from(["bh", "by"]))
def test_scipy_agrees(p, procedure):
    expected = stats.false_discovery_control(p, method=procedure)
    np.testing.assert_allclose(step_up(p, procedure=procedure).adjusted, expected, rtol=1e-14)


def test_other_libraries_agree(outside_file):
    stored = json.loads(outside_file("vectors/peers_bh_by.json").read_text())
    for case in stored["cases"] if isinstance(stored, dict) else stored:
        for procedure in {"bh", "by"} & case.keys():
            actual = step_up(case["p"], procedure=procedure).adjusted
            np.testing.assert_allclose(actual, case[procedure], rtol=0, atol=case["atol"])
        if "bh_rejections" in case:
            assert step_up(case["p"], case["alpha"]).n_rejected == case["bh_rejections"]


def test_worked_examples():
    assert step_up([0.02, 0.02, 0.02, 0.9]).adjusted == pytest.approx([0.08 / 3] * 3 + [0.9])
    assert step_up([0.001, 0.002], n_total=5).adjusted == pytest.approx([0.005, 0.005])
    assert step_up([0.01, 0.2], procedure="sts").adjusted == pytest.approx([0.02, 0.2])
    harmonic = np.sum(1 / np.arange(1, 10**6 + 1))
    adjusted = step_up([1e-9], procedure="by", n_total=10**6).adjusted
    assert adjusted == pytest.approx([1e-3 * harmonic], rel=1e-13)


@pytest.mark.parametrize("procedure", ["sts", "f3"])
def test_logarithms_stay_on_their_side_of_a_procedures_limit(procedure):
    for limit in np.arange(1, 50) / 100:
        p = np.append(np.full(200, limit), 0.999)
        logs = Batch.of_one_family(-np.array([math.log10(value) for value in p]))
        rule = core_procedure(procedure, limit, limit)
        adjusted, expected = rule.adjust(logs, neg_log10=True), rule.adjust(Batch.of_one_family(p))
        np.testing.assert_allclose(10**-adjusted, expected, rtol=1e-9)
