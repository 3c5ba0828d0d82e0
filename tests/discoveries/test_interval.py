import mpmath
import numpy as np
import pandas as pd
import pytest
from cpfdr_rs import LostPowerWarning, interval_test
from cpfdr_rs.reference._window import find_window
from scipy import optimize, special, stats
from support import assert_exact, window_pvalues

from validation import fdr

RNG = np.random.default_rng(3)
SE = RNG.uniform(0.1, 0.5, 2000)
ESTIMATE = RNG.normal(
    RNG.choice([0, 0.5, -0.9, 2.5, -2.5], 2000, p=[0.4, 0.3, 0.2, 0.05, 0.05]), SE
)


@pytest.mark.parametrize("df", [None, 5, np.arange(2000) % 7 + 2.5])
def test_worst_case_pvalues(df):
    sf = stats.norm.sf if df is None else stats.t(df).sf
    y = np.abs(ESTIMATE - 0.25)
    for null, expected in {
        (-0.5, 1): sf((y - 0.75) / SE) + sf((y + 0.75) / SE),
        (0, 0): 2 * sf(np.abs(ESTIMATE) / SE),
        (-np.inf, 1): sf((ESTIMATE - 1) / SE),
        (-1, np.inf): sf((-1 - ESTIMATE) / SE),
    }.items():
        found = interval_test(ESTIMATE, SE, null=null, df=df, method="max")
        assert_exact(found.worst_case_pvalues, expected)
        assert_exact(found.adjusted, stats.false_discovery_control(expected))
        np.testing.assert_array_equal(found.direction, np.sign(ESTIMATE) * found.rejected)


def test_known_standard_errors_take_the_window():
    found = interval_test(ESTIMATE, SE, null=(-1, 1), independent=True)
    assert_exact(found.constrained_pvalues, window_pvalues(found.worst_case_pvalues))
    assert found.null_fraction_bound is None and "between -1 and 1" in str(found)


@pytest.mark.parametrize("df", [0.3, 1, 2.5, 9.7, 30, 1234.5, 1e9, 1e15])
def test_t_tails_match_mpmath(df):
    y = np.concatenate([[1e-9], np.linspace(0.1, 6, 24), np.geomspace(6.5, 37, 9), [300, 1e6]])
    y = y[stats.t.logsf(y, df) > -680]
    with mpmath.workdps(60):
        nu = mpmath.mpf(df)
        scale = mpmath.exp(mpmath.loggamma((nu + 1) / 2) - mpmath.loggamma(nu / 2)) / mpmath.sqrt(
            nu * mpmath.pi
        )

        def tail(t):
            if df < 1e4:
                return mpmath.betainc(nu / 2, 0.5, 0, nu / (nu + mpmath.mpf(t) ** 2), True) / 2
            peak = (1 + mpmath.mpf(t) ** 2 / nu) ** ((nu + 1) / 2)
            relative = mpmath.quad(
                lambda s: peak * (1 + s * s / nu) ** (-(nu + 1) / 2),
                [t, t + 1, t + 20],
                method="gauss-legendre",
            )
            return scale * relative / peak

        with mpmath.workdps(40):
            expected = [float(tail(t)) for t in y.tolist()]
    for form in (df, np.full(len(y), df)):
        found = interval_test(y, 1, null=(-np.inf, 0), df=form, method="max")
        np.testing.assert_allclose(found.worst_case_pvalues, expected, rtol=1e-12)


@pytest.mark.parametrize("lo", [-1, -np.inf])
def test_finite_df_solves_the_program_over_every_depth(lo):
    t, n = stats.t(4), len(ESTIMATE)
    found = interval_test(ESTIMATE, SE, null=(lo, 1), df=4, independent=True)
    u, depths = found.worst_case_pvalues, 0.25 * 1.08 ** np.arange(72)
    cap, low, high, count = find_window(u)

    def columns(p):
        one_sided = [p, *t.sf(t.isf(p) + depths)]
        if lo == -np.inf:
            return np.array(one_sided)
        roots = [
            optimize.brentq(
                lambda y, s=s: special.stdtr(4, s - y) + special.stdtr(4, -s - y) - p, 0, 1e4
            )
            for s in depths
        ]
        return np.concatenate([one_sided, 2 * t.sf(roots)])

    constraints = [columns(high) - columns(low), np.ones(len(columns(low)))]
    for row in np.argsort(u)[: np.count_nonzero(u <= cap) : 30]:
        best = optimize.linprog(-columns(u[row]) / u[row], constraints, [(1 + count) / n, 1])
        # The program is solved at edges 9% apart, and interpolated between them.
        assert found.constrained_pvalues[row] == pytest.approx(-best.fun * u[row], rel=5e-3)
    assert np.all(found.constrained_pvalues[u > cap] == 1)
    assert "simulation, and not proved" in found.guarantee


def test_nulls_between_the_tabulated_depths_hold_the_fdr():
    rates = fdr.measure(fdr.CASES["t, 4 df, 5.7 se inside"], 20_000, 150).rates[0.05]
    assert rates.fdr <= 0.05 + 3 * rates.fdr_se and rates.power > 0.01


def test_the_caution_follows_its_ramp():
    for null_share, expected in [(0.2, 0.2), (0.55, 0.7), (0.8, 1), (1, 1)]:
        quantiles = (np.arange(20_000 * null_share) + 0.5) / (20_000 * null_share)
        z = np.append(stats.norm.isf(quantiles), np.linspace(-9, -12, 20_000 - len(quantiles)))
        found = interval_test(z, 1, null=(-np.inf, 0))
        factor = found.constrained_pvalues[0] / found.worst_case_pvalues[0]
        assert factor == pytest.approx(expected, rel=0.02)


def test_strata_adapt_apart_and_step_up_together():
    estimate, se = np.tile(ESTIMATE, 3) + np.linspace(0, 0.01, 6000), np.tile(SE, 3)
    options = {"null": (-1, 1), "independent": True}
    found = interval_test(estimate, se, **options)
    third = np.searchsorted(np.sort(se)[[1999, 3999]], se)
    expected = np.empty(6000)
    for k in range(3):
        expected[third == k] = window_pvalues(found.worst_case_pvalues[third == k])
    assert_exact(found.constrained_pvalues, expected)
    assert_exact(found.adjusted, stats.false_discovery_control(expected))
    for covariate in (-1 / se, third.astype(str), pd.Categorical(third), list(third)):
        assert_exact(
            interval_test(estimate, se, covariate=covariate, **options).constrained_pvalues,
            expected,
        )


@pytest.mark.parametrize(
    ("null", "df", "is_used"), [((-1, 1), None, True), ((-1, 1), 29, False), ((0, 0), None, False)]
)
@pytest.mark.filterwarnings("ignore:the bulk of the estimates")
def test_auto_takes_the_se_only_where_it_is_safe_and_useful(null, df, is_used):
    estimate, se = np.tile(ESTIMATE, 3) + np.linspace(0, 0.01, 6000), np.tile(SE, 3)
    auto, by_se, plain = (
        interval_test(estimate, se, null=null, df=df, covariate=c).adjusted
        for c in ("auto", se, None)
    )
    assert (np.array_equal(auto, by_se), np.array_equal(auto, plain)) == (is_used, not is_used)


def test_strata_by_an_estimated_se_pay_for_its_noise():
    estimate, se = np.tile(ESTIMATE, 3) + np.linspace(0, 0.01, 6000), np.tile(SE, 3)
    auto, by_se = (
        interval_test(estimate, se, null=(-1, 1), df=32, covariate=c) for c in ("auto", se)
    )
    gains = by_se.constrained_pvalues < 0.3 * by_se.worst_case_pvalues
    ratios = auto.constrained_pvalues[gains] / by_se.constrained_pvalues[gains]
    assert ratios.min() >= 1 and ratios.max() == pytest.approx(1 + 5 / 32, rel=0.01)
    assert "standard errors that set the strata" in auto.guarantee


@pytest.mark.parametrize(("df", "odd_df"), [(9, 2), (9, 0.3), (50, 2)])
def test_a_few_rows_with_few_df_cost_only_their_own_gain(df, odd_df):
    rng = np.random.default_rng(0)
    se, effect = rng.lognormal(-1.5, 0.5, 16_000), rng.choice([0, 1.8], 16_000, p=[0.92, 0.08])
    estimate, dfs = effect + se * rng.standard_t(df, 16_000), np.full(16_000, float(df))
    alike = interval_test(estimate, se, null=(-1, 1), df=dfs)
    dfs[:3] = odd_df
    found = interval_test(estimate, se, null=(-1, 1), df=dfs)
    assert found.n_rejected >= 0.99 * alike.n_rejected > 1.2 * alike.n_rejected_worst_case


def test_an_effect_beyond_the_ladder_is_covered_at_any_depth():
    """With every effect 1,000 se inside, no p-value may be below its true chance."""
    estimate = np.random.default_rng(0).standard_t(1, 100_000)
    found = interval_test(estimate, 1, null=(-1000, 1000), df=1)
    assert np.all(found.constrained_pvalues >= 2 * stats.t(1).sf(np.abs(estimate)) * (1 - 1e-9))


@pytest.mark.filterwarnings("ignore:the bulk of the estimates")
def test_honest_effects_just_beyond_the_interval_are_not_taken_for_shrunken():
    se = np.repeat([0.1, 1], 250_000)
    estimate = np.random.default_rng(0).normal(np.repeat([1.05, 0], 250_000), se)
    assert interval_test(estimate, se, null=(-1, 1)).method == "adaptive"


@pytest.mark.parametrize("df", [None, 8])
def test_rescaling_and_shifting_change_no_decision(df):
    found = interval_test(ESTIMATE, SE, null=(-1, 1), df=df)
    moved = interval_test(7 - 300 * ESTIMATE, 300 * SE, null=(-293, 307), df=df)
    np.testing.assert_array_equal(moved.direction, -found.direction)
    assert found.n_rejected > 100


def test_each_group_has_its_own_columns_and_its_own_fallback():
    groups = np.arange(6000) % 3
    estimate = np.repeat(ESTIMATE, 3)
    estimate[groups == 2] = ESTIMATE / 50
    se, df = np.repeat(SE, 3), np.array([4, 30, 9])[groups]
    with pytest.warns(LostPowerWarning, match="group 2"):
        found = interval_test(estimate, se, null=(-1, 1), df=df, groups=groups)
    for group, own_df in enumerate([4, 30]):
        alone = interval_test(ESTIMATE, SE, null=(-1, 1), df=np.full(2000, own_df))
        np.testing.assert_array_equal(found.adjusted[groups == group], alone.adjusted)
    np.testing.assert_array_equal(found.constrained_pvalues[2::3], found.worst_case_pvalues[2::3])


def test_infinite_estimates_and_ends():
    found = interval_test(
        [np.inf, -np.inf, 9], 1, null=([-np.inf, -np.inf, -np.inf], [0, 0, np.inf])
    )
    assert found.worst_case_pvalues.tolist() == [0, 1, 1] and found.direction.tolist() == [1, 0, 0]


def test_adapting_twice_is_refused():
    with pytest.raises(ValueError, match='method="max"'):
        interval_test(ESTIMATE, SE, null=(-1, 1), procedure="f1")


@pytest.mark.parametrize(
    ("table", "margin", "worst_case", "adaptive"),
    [
        ("pasilla", np.log2(1.2), 279, 335),
        ("pasilla", np.log2(1.5), 111, 153),
        ("zebra", np.log2(1.2), 75, 112),
        ("zebra", np.log2(1.5), 9, 28),
    ],
)
def test_real_tables(outside_file, table, margin, worst_case, adaptive):
    """The adaptive counts are this package's own, and only guard against a loss of power."""
    if table == "pasilla":
        frame = pd.read_csv(outside_file("data/pasilla_deseq2.csv"))
        columns, df = (frame["log2FoldChange"], frame["lfcSE"]), None
    else:
        frame = pd.read_csv(outside_file("data/zebrafish_limma.tsv"), sep="\t")
        columns, df = (frame["logFC"], frame["logFC"] / frame["t"]), 9.699245795697147
    options = {"null": (-margin, margin), "df": df, "covariate": columns[1], "nan_policy": "omit"}
    assert interval_test(*columns, method="max", **options).n_rejected == worst_case
    assert interval_test(*columns, **options).n_rejected >= 0.97 * adaptive


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"se": [1, 0, 1]}, r"se\[1\] is 0.0"),
        ({"se": np.inf}, "se is inf"),
        ({"se": [1, 1]}, r"se has the shape \(2,\).*\(3,\) of estimate"),
        ({"se": [1, np.nan, 1]}, r"se\[1\] is nan"),
        ({"null": (1, [2, 2, 0])}, r"lo\[2\] is 1.0, where hi is 0.0"),
        ({"null": 0.5}, "null must be a pair"),
        ({"null": (np.nan, 1)}, "lo must be a number"),
        ({"null": (np.inf, np.inf)}, "lo is inf"),
        ({"df": [3, 3, -1]}, r"df\[2\] is -1.0"),
        ({"covariate": "se"}, 'covariate must be "auto"'),
        ({"covariate": ["a", None, "b"]}, r"covariate\[1\] is nan"),
        ({"covariate": [1, 2]}, r"covariate has the shape \(2,\)"),
        ({"groups": [1, 2]}, "one label for each of 3 rows"),
        ({"method": "sequential"}, "method must be one of 'adaptive', 'max'"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(ValueError, match=message):
        interval_test([1, 2, 3], **{"se": 1, "null": (0, 1), **changes})
