"""The Monte Carlo, and a quick slice of the papers' tables."""

import io
import sys

import numpy as np
import pytest
from cpfdr_rs import Normal, simulate
from scipy import stats

from validation import papers


def worst_difference(entries):
    return np.max([abs(entry.difference) for entry in entries])


@pytest.mark.parametrize("number", [1, 6, 7])
def test_composite_table(number):
    assert worst_difference(papers.composite_table_2(150, [number])) <= papers.ALLOWED_ERRORS


def test_the_slice_notices_wrong_weights():
    to_100 = np.arange(101)
    as_printed = np.maximum(to_100, 100 - to_100) + 0.05
    for number, weights in ((1, [0.7, 0.15, 0.15]), (7, as_printed / as_printed.sum())):
        assert worst_difference(papers.composite_table_2(150, [number], weights=weights)) > 5


def test_procedure_m_table():
    entries = [e for e in papers.criticality_table_4(100, [5]) if "M(1.5)" in e.row]
    assert worst_difference(entries) <= papers.ALLOWED_ERRORS


def test_multivariate_table():
    entries = papers.multivariate_column("5.1", papers.MULTIVARIATE["5.1"]["columns"][2], 100)
    assert worst_difference(entries) <= papers.ALLOWED_ERRORS


def test_numbers_depend_on_the_seed_alone():
    def run(**options):
        rates = simulate.monte_carlo(
            simulate.setting(1, n=500), simulate.METHODS, runs=20, **options
        )
        return repr(rates)

    assert run(workers=1) == run(workers=3) != run(seed=1)


def test_rates_of_a_rule_with_known_errors():
    setting = simulate.Setting(
        [stats.uniform(), Normal(9)], [1, 0], stats.beta(1, 3), a=0.2, n=2000
    )
    methods = {"cut": lambda x: x < 0.5, "none": lambda x: x < -1}
    cut, none = simulate.monte_carlo(setting, methods, runs=300).values()
    assert cut.power == pytest.approx(0.875, abs=4 * cut.power_se)
    assert cut.power_se == pytest.approx((0.875 * 0.125 / 400 / 300) ** 0.5, rel=0.15)
    assert cut.fdr == cut.pfdr == pytest.approx(0.4 / 0.575, abs=4 * cut.fdr_se)
    assert (none.fdr, none.power) == (0, 0) and np.isnan(none.pfdr)


@pytest.mark.parametrize("is_terminal", [False, True])
def test_the_bar_shows_on_a_terminal_only(monkeypatch, is_terminal):
    stream = io.StringIO()
    stream.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", stream)
    simulate.monte_carlo(1, ["max"], runs=3)
    assert ("0/3" in stream.getvalue()) == is_terminal == bool(stream.getvalue())


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: simulate.setting(8), ValueError, "name must be one of '1'"),
        (lambda: simulate.setting(1, weights=[1, 1, 1]), ValueError, "sum to 3"),
        (lambda: simulate.monte_carlo(1, ["best"]), ValueError, "'best'"),
        (lambda: simulate.monte_carlo(1, {"p": abs}), TypeError, "'p' must return a boolean mask"),
        (
            lambda: simulate.monte_carlo(1, {"p": abs}, alpha=0.1),
            ValueError,
            "alpha is for methods",
        ),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_named_weights_follow_the_nulls():
    setting = simulate.Setting({"a": Normal(0), "b": Normal(1)}, {"b": 0.9, "a": 0.1}, Normal(-3))
    assert setting.weights.tolist() == [0.1, 0.9]
