"""The tests of counts: their twin, their layouts, their refusals and their words."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from cpfdr_rs import InputError, plot, reference
from scipy import stats
from support import kinds_of_notes, proportion_test, rate_test

from validation import count_cases

EXACT = "--overdispersion none"
FAMILIES = {
    **{
        f"{test}, {expected}, {spread}": (count_cases.on_the_ends, test, expected, spread)
        for test in count_cases.TESTS
        for expected, spread in ((0.05, 1), (4, 0), (30, 1), (1500, 0.5))
    },
    "coins": (count_cases.coins,),
    "rare events": (count_cases.rare_events,),
    "straddling": (count_cases.straddling,),
}


def coins(n=400):
    return count_cases.coins(np.random.default_rng(0), n).arguments


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize(
    ("n", "independent"), [(30, False), (70, False), (300, False), (300, True)]
)
def test_it_agrees_with_its_twin(name, n, independent):
    make, *arguments = FAMILIES[name]
    family = make(np.random.default_rng(n), n, *arguments)
    found = family.run(independent=independent)
    twin = family._replace(test=getattr(reference, family.test.__name__)).run(
        independent=independent
    )
    for field in ("worst_case_pvalues", "constrained_pvalues", "adjusted"):
        np.testing.assert_allclose(getattr(found, field), getattr(twin, field), 1e-6, 1e-14)
    np.testing.assert_array_equal(found.direction, twin.direction)
    assert (found.method, found.basis) == (twin.method, twin.basis)


def test_rows_that_share_a_law_are_charged_their_own_atom():
    successes = np.repeat(np.arange(7), [100, 600, 1500, 2000, 1500, 600, 100])
    found = proportion_test(successes, 6, null=(0, 0.5), independent=True)
    assert (found.constrained_pvalues >= found.worst_case_pvalues).all()


def test_each_row_may_have_its_own_interval():
    (x, n), ends = coins(), np.random.default_rng(1).choice([0, 0.3, 0.5, 0.6, 1], (400, 2))
    null = ends.min(axis=1), ends.max(axis=1)
    found, twin = (test(x, n, null=null) for test in (proportion_test, reference.proportion_test))
    np.testing.assert_allclose(found.adjusted, twin.adjusted, 1e-6, 1e-14)


@pytest.mark.filterwarnings("ignore::cpfdr_rs.NullFitWarning")
def test_groups_and_axes_are_families_of_their_own():
    (x, n), control = coins(), (3, np.arange(400) + 5)
    halves = [
        proportion_test(x[k::2], n[k::2], control=(3, control[1][k::2]), null=(1, 2)).adjusted
        for k in (0, 1)
    ]
    grouped = proportion_test(x, n, control=control, null=(1, 2), groups=np.arange(400) % 2)
    x, n, size = (column.reshape(200, 2) for column in (x, n, control[1]))
    sliced = proportion_test(x, n, control=(3, size), null=(1, 2), axis=0)
    for found in (grouped, sliced):
        np.testing.assert_array_equal(found.adjusted.reshape(200, 2).T, halves)


def test_rows_with_no_trials_or_no_value_are_left_out_and_the_first_are_counted():
    x, n = coins()
    frame = pd.DataFrame({"x": [0, 0, None, *x], "n": [0, 0, 4, *n]}, dtype="Int64").rename(str)
    found = proportion_test(frame.x, frame.n, null=(0.4, 0.6), nan_policy="omit")
    assert found.adjusted.index.equals(frame.index) and found.adjusted[:3].isna().all()
    np.testing.assert_array_equal(
        found.adjusted[3:], proportion_test(x, n, null=(0.4, 0.6)).adjusted
    )
    assert "not tested because they have no trials: 2" in str(pickle.loads(pickle.dumps(found)))
    assert (found.n_tested, found.to_dict()["untested"]) == (400, {"no trials": 2})
    found = rate_test([1, 2], 3, control=([0, 1], [0, 1]), null=(1, 1))
    assert found.to_dict()["untested"] == {"no exposure": 1}
    assert rate_test([0], 0, null=(0, 1)).n_tested == rate_test([], [], null=(0, 1)).n_tested == 0


@pytest.mark.parametrize(
    ("test", "row", "options", "message"),
    [
        (proportion_test, ([1, 0.5], 3), {}, r"whole number.*successes\[1\] is 0.5"),
        (proportion_test, ([1, -1], 3), {}, r"successes\[1\] is -1"),
        (proportion_test, ([1, 1], [3, np.inf]), {}, r"trials\[1\] is inf"),
        (
            proportion_test,
            ([1, 4], 3),
            {},
            r"exceed trials, but successes\[1\] is 4.0, where trials",
        ),
        (proportion_test, ([1, 1], [1, 0]), {}, r"successes\[1\] is 1.0, where trials is 0"),
        (proportion_test, ([1, 1], 3), {"control": ([1, 5], 4)}, r"control\[0\]\[1\] is 5"),
        (proportion_test, ([1], 3), {"null": (40, 60)}, "possible proportion: from 0 to 1"),
        (proportion_test, ([1], 3), {"null": (0.6, 0.4)}, "lo <= hi"),
        (proportion_test, ([1], 3), {"null": (-1, 1), "control": (1, 2)}, "never a logarithm"),
        (proportion_test, ([1], 3), {"null": (0, 0), "control": (1, 2)}, "not its logarithm"),
        (rate_test, ([0, 2], [1, 0]), {}, r"needs exposure, but events\[1\] is 2"),
        (rate_test, ([0, 2], [1, -1]), {}, r"exposure\[1\] is -1"),
        (rate_test, ([2e15], 1), {}, r"to 1e\+15"),
        (rate_test, ([1], 1), {"null": (np.inf, np.inf)}, "possible rate"),
    ],
)
def test_what_cannot_be_is_refused_with_its_row(test, row, options, message):
    with pytest.raises(InputError, match=message):
        test(*row, **{"null": (0, 0.5), **options})


def test_the_guarantee_names_the_law_and_is_proved_for_the_worst_case_alone():
    adaptive, worst = (
        proportion_test(*coins(), null=(0, 0.6), method=m) for m in ("adaptive", "max")
    )
    assert (adaptive.basis, worst.basis) == ("simulated", "proved")
    assert "binomial, with no overdispersion" in adaptive.guarantee
    assert "the proportion is at most 0.6" in adaptive.methods_text()
    assert "Poisson" in rate_test([1], 1, null=(1, 1), control=(1, 1)).guarantee


def test_a_volcano_of_ratios_is_logarithmic_and_keeps_infinite_ones():
    found = rate_test([50, 5, 0], 1, control=([0, 5, 50], 1), null=(0.5, 2))
    ax = plot.volcano(found, [np.inf, 1, 0])
    assert ax.get_xscale() == "log" and [line.get_xdata()[0] for line in ax.lines] == [0.5, 2]
    assert sum(len(points.get_offsets()) for points in ax.collections) == 3
    with pytest.raises(InputError, match="not its logarithm"):
        plot.volcano(found, [5, 0, -5])


@pytest.mark.parametrize(
    "command",
    [f"proportions --successes x --trials n {EXACT}", f"rates --events x --exposure n {EXACT}"],
)
def test_the_command_line_gives_what_python_does(cpfdr, command):
    x, n = coins()
    x[0] = n[0] = 0
    pl.DataFrame({"x": x, "n": n, "y": 20, "m": 40}).write_csv("in.csv")
    flags = "in.csv --control y m --null 0.9 1.1 -o out.csv --summary-json s.json --plot p.png"
    status, _, words = cpfdr(f"{command} {flags}")
    test = rate_test if command.startswith("rates") else proportion_test
    found = test(x, n, control=(20, 40), null=(0.9, 1.1))
    assert status == 0 and words.startswith(str(found).partition("\nFDR control")[0])
    assert words.count("simulat") == words.count(found.guarantee) == 1
    np.testing.assert_array_equal(pl.read_csv("out.csv")["cp_adjusted"], found.adjusted)
    with open("s.json") as file:
        assert json.load(file)["untested"] == found.to_dict()["untested"] != {}
    status, _, words = cpfdr(f"{command} in.csv --control m x --null 1 1")
    assert status != 0 and "row 1 of column 'm' is 40" in words


def test_real_headline_tests(outside_file):
    table = pd.read_csv(outside_file("data/upworthy.csv"))
    treated, control = (table[[f"clicks_{arm}", f"views_{arm}"]] for arm in ("question", "plain"))
    found = rate_test(*treated.T.to_numpy(), control=control, null=(0, 1.1), independent=True)
    (clicks, views), (other_clicks, other_views) = treated.T.to_numpy(), control.T.to_numpy()
    share = 1.1 * views / (1.1 * views + other_views)
    p = stats.binom.sf(clicks - 1, clicks + other_clicks, share)
    assert found.n_rejected_worst_case == np.sum(stats.false_discovery_control(p) <= 0.05)
    assert found.n_rejected > 1.5 * found.n_rejected_worst_case


def test_the_summary_points_out_counts_that_vary_more_than_was_stated():
    rng, advice = np.random.default_rng(0), 'pass `overdispersion="estimate"`'
    plain, wide = rng.poisson(50, 2000), rng.negative_binomial(25, 1 / 3, 2000)
    found = rate_test(wide, 50, null=(0, 1))
    assert advice in str(found) and "varied more" in found.methods_text()
    assert (
        [note["kind"] for note in found.to_dict()["notes"]]
        == kinds_of_notes(found)
        == ["inflation"]
    )
    by_group = rate_test(np.r_[plain, wide], 50, null=(0, 1), groups=np.repeat(["a", "b"], 2000))
    assert [note.family for note in by_group.notes] == ["b"]
    assert advice not in str(rate_test(plain, 50, null=(0, 1)))
    assert advice not in str(rate_test(wide, 50, null=(0, 1), overdispersion="estimate"))


def test_a_null_that_holds_every_value_is_refused():
    with pytest.raises(ValueError, match="every possible proportion"):
        proportion_test([3, 9], 10, null=(0, 1))


def test_the_command_names_both_columns_of_a_bad_pair(cpfdr):
    Path("in.csv").write_text("k,n\n1,2\n")
    said = cpfdr(f"proportions in.csv --successes k --trials n --control n k --null 1 1 {EXACT}")[2]
    assert "row 1 of column 'n' is 2.0, where 'k' is 1.0" in said


def test_the_total_of_each_group_is_left_untested():
    events, exposure = np.array([14, 15, 13, 16, 58]), np.array([2.0, 2.1, 1.9, 2.2, 8.2])
    groups = np.repeat(["a", "b"], 5)
    found = rate_test(np.tile(events, 2), np.tile(exposure, 2), null=(0, 5), groups=groups)
    alone = rate_test(events[:4], exposure[:4], null=(0, 5))
    np.testing.assert_array_equal(found.adjusted, np.tile([*alone.adjusted, np.nan], 2))
    assert found.to_dict()["untested"] == {"totals": 2}
    assert rate_test(events + 1, exposure, null=(0, 5)).n_tested == 5
