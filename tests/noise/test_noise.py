"""What users see of overdispersion, inflation, bias and negative controls."""

import json
import pickle
from pathlib import Path

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from cpfdr_rs import (
    InputError,
    NullFitWarning,
    distributed,
    interval_test,
    plot,
    proportion_test,
    rate_test,
    table_test,
)
from matplotlib import pyplot
from scipy import stats
from support import kinds_of_notes

from validation import fdr, noise_cases
from validation.count_cases import TESTS
from validation.noise_cases import Noisy

RNG = np.random.default_rng(0)
Z = RNG.normal(size=3000)
WIDE = 1.5 * Z + 9 * (np.arange(3000) < 150)
POISSON = RNG.poisson(20, 3000)
POINT = {"null": (0, 0)}


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


def test_overdispersion_is_required_and_the_error_says_how_to_choose(cpfdr):
    for test in (rate_test, proportion_test):
        with pytest.raises(TypeError, match="counting noise") as error:
            test([1, 2], 5, null=(0, 0.5))
        assert len(str(error.value).splitlines()) == 2
    status, _, message = cpfdr("rates t.csv --events a --exposure b --null 0 1")
    assert status and "--overdispersion is required" in message and "counting noise" in message


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: interval_test(Z, 1, **POINT, inflation=0.9), "can only widen"),
        (lambda: interval_test(Z, 1, **POINT, inflation=np.nan), "can only widen"),
        (lambda: interval_test(Z, 1, **POINT, inflation=True), '"estimate" or a number'),
        (
            lambda: interval_test(Z[:63], 1, **POINT, inflation="estimate"),
            "fewer than 64 usable rows",
        ),
        (
            lambda: interval_test(Z, 1, **POINT, negative_controls=Z > 3),
            "fewer than 20 usable negative",
        ),
        (lambda: interval_test(Z, 1, **POINT, negative_controls=Z > 0, inflation=2), "is known"),
        (lambda: interval_test(Z, 1, **POINT, inflation="estimate", groups=Z > 2.5), "group True"),
        (lambda: interval_test(Z, 1, **POINT, inflation="estimate", n_total=9000), "are missing"),
        (lambda: interval_test(Z[abs(Z) > 1.5], 1, **POINT, inflation="estimate"), "selected"),
        (lambda: interval_test(Z**5, 1, **POINT, inflation="estimate"), "unshrunken"),
        (lambda: interval_test(Z, 1, null=(-np.inf, 0), bias=True), "one-sided"),
        (lambda: interval_test(Z, 1, null=(1, 2), bias=True), "does not hold 0"),
        (lambda: interval_test(Z + np.resize([0, 9], 3000), 1, **POINT, bias=True), "two thirds"),
        (lambda: rate_test(POISSON > 35, 0.002, null=(0, 1), overdispersion="estimate"), "often 0"),
        (
            lambda: rate_test(
                RNG.negative_binomial(2 / 9, 0.1, 2000), 2, null=(0, 1), overdispersion="estimate"
            ),
            "often 0",
        ),
        (lambda: proportion_test(Z > 0, 1, null=(0, 0.4), overdispersion="estimate"), "fewer than"),
        (
            lambda: rate_test(POISSON[POISSON > 21], 20, null=(0, 1), overdispersion="estimate"),
            "selected",
        ),
        (
            lambda: rate_test(
                POISSON, 20, null=(0, 1), overdispersion="none", negative_controls=Z > 0
            ),
            "is known",
        ),
    ],
)
def test_what_cannot_be_estimated_is_refused_with_its_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_mask_of_controls_may_be_written_in_words_but_not_as_positions():
    mask = np.arange(3000) >= 2800
    expected = interval_test(WIDE, 1, **POINT, negative_controls=mask)
    assert expected.to_dict()["untested"] == {"negative controls": 200}
    assert np.isnan(expected.adjusted[mask]).all() and expected.n_tested == 2800
    for written in (
        np.where(mask, 1, np.nan),
        np.where(mask, "Yes", ""),
        pd.Series(mask, dtype="boolean"),
    ):
        found = interval_test(WIDE, 1, **POINT, negative_controls=written)
        np.testing.assert_array_equal(found.adjusted, expected.adjusted)
    with pytest.raises(InputError, match=r"negative_controls\[0\] is 2800"):
        interval_test(WIDE, 1, **POINT, negative_controls=np.flatnonzero(mask))


def test_a_known_factor_is_the_same_as_wider_standard_errors():
    found, expected = (
        interval_test(WIDE, 1, **POINT, inflation=2.25),
        interval_test(WIDE, 1.5, **POINT),
    )
    np.testing.assert_allclose(found.adjusted, expected.adjusted, rtol=1e-12)
    assert found.basis == "proved" and "multiplied by 2.25" in found.methods_text()


def test_wider_errors_warn_with_the_discoveries_that_an_estimate_would_leave():
    left = interval_test(WIDE, 1, **POINT, inflation="estimate")
    groups, both = np.repeat(["sound", "wide"], 3000), np.concatenate([Z, WIDE])
    with pytest.warns(NullFitWarning, match=f"would number {left.n_rejected} .*'wide'"):
        found = interval_test(both, 1, **POINT, groups=groups)
    assert [(note.kind, note.family) for note in found.notes] == [("inflation", "wide")]
    assert 140 < left.n_rejected < 165 and left.basis == "simulated" and not left.notes
    with pytest.warns(NullFitWarning, match="clearly wider"):
        lazy = distributed.interval_test(da.from_array(WIDE, 700), 1, **POINT)
    assert lazy.inflation == found.inflation["wide"]


@pytest.mark.parametrize("share", [0.1, 0.5])
def test_strong_effects_give_no_warning(share):
    assert not interval_test(Z + 6 * (np.arange(3000) < share * 3000), 1, **POINT).notes


@pytest.mark.parametrize("df", [None, 3])
def test_the_observed_inflation_of_estimates_is_that_of_genomic_control(df):
    found = interval_test(WIDE, 1, **POINT, df=df, inflation="estimate")
    expected = (np.median(np.abs(WIDE)) / stats.t.ppf(0.75, df or np.inf)) ** 2
    assert found.inflation == pytest.approx(expected, rel=0.01)
    assert f"has {found.inflation:.3g} times" in str(found)
    assert np.isnan(interval_test(Z[:5], 1, **POINT).inflation)
    assert interval_test(Z[:5], 1, **POINT).to_dict()["inflation"] is None


@pytest.mark.parametrize("test", TESTS)
def test_the_observed_inflation_of_counts_is_their_variance_factor(test):
    # With fewer counts, the factor of a ratio given its total would not be that of its two arms.
    drawn = Noisy(test, excess=3, false_share=0, expected=300, end=1).draw(
        np.random.default_rng(0), 20_000
    )
    found = drawn.run("none")
    drawn.arguments[0][:] = 0
    assert (
        pickle.loads(pickle.dumps(found)).inflation == found.inflation == pytest.approx(4, rel=0.15)
    )


@pytest.mark.parametrize("test", ["estimates", "rate", "odds ratio"])
def test_each_group_gets_its_own_fit(test):
    parts = [Noisy(test, excess=excess).draw(np.random.default_rng(1), 400) for excess in (0.1, 9)]
    joined = parts[0]._replace(arguments=tuple(np.hstack([part.arguments for part in parts])))
    control = (
        {"control": tuple(np.hstack([part.options["control"] for part in parts]))}
        if "ratio" in test
        else {}
    )
    found = joined.run(groups=np.repeat(["a", "b"], 400), **control)
    alone = [part.run() for part in parts]
    np.testing.assert_array_equal(found.adjusted, np.hstack([one.adjusted for one in alone]))
    assert found.by_group()["inflation"].tolist() == [one.inflation for one in alone]


@pytest.mark.parametrize(
    "setting",
    [
        Noisy("estimates", "additive", bias=0.3),
        Noisy("estimates", end=1, df=5),
        # Most of these rows are equal to thousands of others.
        Noisy("proportion", spread=0, expected=3, end=1),
    ],
)
def test_a_sample_of_a_large_family_does_not_depend_on_order_or_workers(setting):
    drawn = setting.draw(np.random.default_rng(0), 70_000)
    order, found = np.random.default_rng(1).permutation(70_000), drawn.run(workers=1)
    shuffled = drawn._replace(arguments=tuple(column[order] for column in drawn.arguments))
    np.testing.assert_array_equal(shuffled.run(workers=3).adjusted, found.adjusted[order])
    if setting.shape == "one factor" and not setting.df:
        assert 2 < found.to_dict()["noise"]["greatest_factor"] < 2.6


def test_an_estimated_bound_gives_a_single_rare_event_no_less_than_its_poisson_tail():
    drawn = Noisy("rate", excess=5, false_share=0, end=1).draw(np.random.default_rng(0), 500)
    events, exposure = (np.append(*pair) for pair in zip(drawn.arguments, (1, 0.001), strict=True))
    found = rate_test(events, exposure, null=(0, 1), overdispersion="estimate")
    assert found.worst_case_pvalues[-1] == pytest.approx(-np.expm1(-0.001))


def test_rounded_odds_ratios_warn_only_if_their_errors_are_wider():
    """Two decimals are coarser near an odds ratio of 1 than for the large real effects."""
    effect = 2.0 * (np.arange(3000) < 300)

    def kinds_of_notes(errors):
        table = pd.DataFrame({"OR": np.exp(effect + 0.02 * errors), "SE": 0.02}).round(2)
        return {note.kind for note in table_test(table, interval=(0, 0)).notes}

    assert "inflation" not in kinds_of_notes(Z)
    with pytest.warns(NullFitWarning, match="clearly wider"):
        assert "inflation" in kinds_of_notes(2 * Z)


def test_odds_ratios_too_coarse_to_spread_still_count_as_true_nulls():
    """Only the large real effects are fine enough here, and alone they would look too wide."""
    odds_ratios = np.exp(2.0 * (np.arange(3000) < 300) + 0.004 * Z).round(2)
    found = table_test(pd.DataFrame({"OR": odds_ratios, "SE": 0.004}), interval=(0, 0))
    assert "inflation" not in kinds_of_notes(found)


@pytest.mark.parametrize("se", [0.01, 0.02, 0.05, 0.1])
def test_estimates_with_two_decimals_warn_only_if_their_errors_are_wider(se):
    errors = se * stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)
    sound = interval_test(errors.round(2), se, **POINT)
    assert "inflation" not in {note.kind for note in sound.notes}
    with pytest.warns(NullFitWarning, match="clearly wider"):
        interval_test((1.6 * errors).round(2), se, **POINT)


def test_coarse_rounding_and_rows_with_no_data_do_not_hide_the_inflation():
    rounded = interval_test(np.round(2 * Z / 5) * 5, 1, **POINT, inflation="estimate")
    with_zeros = interval_test(np.append(2 * Z, np.zeros(300)), 1, **POINT, inflation="estimate")
    assert min(found.to_dict()["noise"]["least_factor"] for found in (rounded, with_zeros)) > 3.8


@pytest.mark.parametrize(
    "name", ["estimates, factor plus additive, 2% false", "rate, additive, one end, 2% false"]
)
def test_a_slice_of_the_fdr_study(name):
    rates = fdr.measure(fdr.CASES[f"noise: {name}"], 1000, 60).rates[0.1]
    assert fdr.least_fdr(rates) < 0.1 and rates.power > 0.2


@pytest.mark.parametrize(
    "case",
    [
        noise_cases.t_tests,
        noise_cases.shifted_controls,
        noise_cases.clumps,
        noise_cases.expected_counts_as_nulls,
        noise_cases.far_inside,
        noise_cases.different_base_rates,
    ],
)
def test_noise_that_the_bulk_could_hide_is_covered(case):
    measured = fdr.measure(case, 2000, 8)
    assert measured.refused == 0 and fdr.least_fdr(measured.rates[0.05]) < 0.05


def test_sound_t_tests_with_few_df_give_no_warning():
    rng = np.random.default_rng(0)
    se = np.sqrt(rng.chisquare(4, 20_000) / 4)
    assert not interval_test(rng.normal(size=20_000), se, **POINT, df=4).notes


@pytest.mark.parametrize("options", [{"bias": True}, {"inflation": 1.01}])
def test_a_bias_or_a_small_factor_does_not_silence_the_warning(options):
    with pytest.warns(NullFitWarning, match="clearly wider"):
        interval_test(WIDE, 1, **POINT, **options)


@pytest.mark.filterwarnings("ignore::cpfdr_rs.NullFitWarning")
def test_a_cautious_factor_is_not_taken_for_a_selection():
    assert "selection" not in [
        note.kind for note in rate_test(POISSON, 20, null=(0, 1), overdispersion=20).notes
    ]


CLUMPED = RNG.negative_binomial(10 / 30, 1 / 31, 3000)


@pytest.mark.filterwarnings("ignore::cpfdr_rs.CpfdrWarning")
@pytest.mark.parametrize(("least", "is_selected"), [(0, False), (1, True), (5, True)])
def test_overdispersed_counts_that_lost_their_small_values_are_repaired(least, is_selected):
    events = CLUMPED[least <= CLUMPED]
    found = rate_test(events, 10, null=(0, 1), overdispersion=31, method="max")
    assert ("selection" in kinds_of_notes(found)) == is_selected
    null = stats.nbinom(10 / 30, 1 / 31)
    np.testing.assert_allclose(
        found.worst_case_pvalues, null.sf(events - 1) / null.sf(least - 1), rtol=1e-8
    )


@pytest.mark.parametrize("options", [{}, {"n_total": 3000}])
def test_controls_that_lost_their_zeros_with_the_other_rows_are_refused(options):
    events = CLUMPED[CLUMPED > 0]
    options = {"negative_controls": np.arange(len(events)) < 500, **options}
    with pytest.raises(ValueError, match="negative controls seem to have been selected"):
        rate_test(events, 10, null=(0, 1), overdispersion="estimate", **options)


EXPOSURES = RNG.lognormal(np.log(1000), 0.3, 3000)
LARGE_COUNTS = RNG.negative_binomial(EXPOSURES / 29, 1 / 30)
UPPER_TEST = {"null": (0, 1), "overdispersion": "estimate"}


@pytest.mark.parametrize(
    "is_kept",
    [
        pytest.param(LARGE_COUNTS / EXPOSURES >= 0.8, id="by the rate"),
        pytest.param(
            (LARGE_COUNTS / EXPOSURES >= 0.8) | (np.arange(3000) < 20), id="with a few spared"
        ),
        pytest.param(LARGE_COUNTS >= 800, id="by the count"),
    ],
)
def test_the_noise_is_not_estimated_from_large_counts_that_were_filtered(is_kept):
    assert not rate_test(LARGE_COUNTS, EXPOSURES, **UPPER_TEST).notes
    with pytest.raises(ValueError, match="rows seem to have been selected"):
        rate_test(LARGE_COUNTS[is_kept], EXPOSURES[is_kept], **UPPER_TEST)


def test_a_ceiling_is_refused_as_a_floor_is():
    rng = np.random.default_rng(0)
    successes = rng.binomial(1000, rng.beta(15, 15, 3000))
    options = {"null": (0.5, 1), "overdispersion": "estimate"}
    assert not proportion_test(successes, 1000, **options).notes
    with pytest.raises(ValueError, match="rows seem to have been selected"):
        proportion_test(successes[successes <= 550], 1000, **options)


@pytest.mark.parametrize(("sign", "null"), [(1, (0, 1)), (-1, (1, np.inf))])
def test_a_threshold_on_the_ratio_to_the_control_is_refused(sign, null):
    others = np.random.default_rng(1).negative_binomial(2 * EXPOSURES / 29, 1 / 30)

    def run(rows):
        control = others[rows], 2 * EXPOSURES[rows]
        return rate_test(
            LARGE_COUNTS[rows], EXPOSURES[rows], control=control, **UPPER_TEST | {"null": null}
        )

    assert not run(slice(None)).notes
    with pytest.raises(ValueError, match="rows seem to have been selected"):
        run(sign * np.log(2 * LARGE_COUNTS / others) >= -0.1)


def test_n_total_declares_complete_only_the_groups_of_that_size():
    events = CLUMPED[CLUMPED > 0][:2000]
    equal = {"groups": np.arange(2000) < 1000, **UPPER_TEST}
    with pytest.raises(ValueError, match="and then pass `n_total=1000`"):
        rate_test(events, 10, **equal)
    assert rate_test(events, 10, n_total=1000, **equal).n_tested == 2000

    unequal = {"groups": np.arange(2000) < 1200, **UPPER_TEST}
    with pytest.raises(ValueError, match="test each such group alone"):
        rate_test(events, 10, **unequal)
    with pytest.raises(ValueError, match="`n_total` says that rows are missing"):
        rate_test(events, 10, n_total=1200, **unequal)


def test_tables_and_the_command_line_take_a_column_of_controls(cpfdr):
    table = pd.DataFrame(
        {"b": WIDE + 0.5, "se": 1, "n": POISSON, "t": 20, "sham": np.arange(3000) >= 2800}
    )
    table.to_csv("t.csv", index=False)
    estimates = interval_test(table["b"], 1, **POINT, bias=True, negative_controls=table["sham"])
    from_table = table_test(table, interval=(0, 0), bias=True, negative_controls="sham")
    np.testing.assert_array_equal(from_table.adjusted, estimates.adjusted)
    counts = rate_test(
        POISSON, 20, null=(0, 1), overdispersion="estimate", negative_controls=table["sham"]
    )
    for words, expected in [
        ("interval t.csv --null 0 0 --bias", estimates),
        ("rates t.csv --events n --exposure t --null 0 1 --overdispersion estimate", counts),
    ]:
        assert not cpfdr(f"{words} --negative-controls sham -o out.csv --summary-json s.json")[0]
        np.testing.assert_allclose(pd.read_csv("out.csv")["cp_adjusted"], expected.adjusted)
        summary = json.loads(Path("s.json").read_text())
        assert summary["inflation"] == pytest.approx(expected.inflation)
        assert summary["untested"] == {"negative controls": 200}
    assert summary["noise"]["is_estimated"]
    assert estimates.to_dict()["noise"]["bias"] == pytest.approx(0.5, abs=0.3)


def test_the_qq_plot_has_the_slope_of_the_inflation_before_and_of_1_after():
    ax = plot.calibration(interval_test(1.5 * Z, 1, **POINT, inflation=2.25))
    slopes = [np.polyfit(*points.get_offsets().T, 1)[0] for points in ax.collections]
    assert slopes == pytest.approx([1.5, 1], rel=0.05)


@pytest.mark.parametrize("test", TESTS)
def test_the_widened_funnel_holds_most_true_nulls(test):
    ax = plot.calibration(Noisy(test, "additive", 3, 0).draw(np.random.default_rng(0), 2000).run())
    size, value = ax.collections[0].get_offsets().T
    low, high, wide_low, wide_high = (np.interp(size, *line.get_data()) for line in ax.lines)
    assert np.mean((value > low) & (value < high)) < 0.8
    assert 0.93 < np.mean((value > wide_low) & (value < wide_high)) < 0.995


def test_a_volcano_stays_within_the_range_of_a_proportion():
    successes = np.resize([0, 19, 20, 21, 22, 18, 17, 23, 20, 40], 200)
    found = proportion_test(successes, 40, null=(0.4, 0.6), overdispersion="none")
    ax = plot.volcano(found, successes / 40, labels=[f"a long name {k}" for k in range(200)])
    assert ax.get_xlim() == (0, 1) and len(ax.texts) == 10


def test_two_libraries_of_one_sample_hardly_differ(outside_file, cpfdr):
    words = "--successes rep1_ref --failures rep1_alt --control rep2_ref rep2_alt --null 1 1"
    path = outside_file("data/controls/allele_counts_replicates.csv.gz")
    cpfdr(f"proportions {words} --overdispersion estimate --summary-json s.json -o out.csv", path)
    _, ref, alt, other_ref, other_alt = (column for _, column in pd.read_csv(path).items())
    control = other_ref, other_ref + other_alt
    found = proportion_test(ref, ref + alt, control=control, null=(1, 1), overdispersion="estimate")
    assert json.loads(Path("s.json").read_text())["n_rejected"] == found.n_rejected <= 200


@pytest.mark.parametrize("bias", [False, True])
def test_few_known_negative_controls_are_significant_when_left_out_of_the_fit(outside_file, bias):
    table = pd.read_csv(outside_file("data/controls/ohdsi.csv")).dropna(subset=["log_rr", "se"])
    pvalues = [
        interval_test(
            study["log_rr"], study["se"], **POINT, bias=bias, negative_controls=study.index != row
        ).worst_case_pvalues[row]
        for _, study in table[table["negative_control"] == 1].groupby("study")
        for row in study.index
    ]
    assert len(pvalues) == 219 and np.sum(np.less(pvalues, 0.05)) <= 16
