"""The theory against the papers' tables, closed forms and simulation."""

import math
import re

import mpmath
import numpy as np
import pytest
from cpfdr_rs import Normal, multivariate_test, procedure_m, theory
from scipy import stats
from support import vectors

TABLES = vectors("procedure_tables")
CRITICALITY, MULTIVARIATE = TABLES["criticality-and-procedure-m"], TABLES["multivariate-pvalues"]


def distribution(entry):
    if isinstance(entry, list):
        return theory.NormalMixture(*zip(*entry, strict=True))
    name, parameters = re.fullmatch(r"(\w+)\((.*)\)", entry).groups()
    return getattr(stats, "norm" if name == "N" else name.lower())(
        *map(float, parameters.split(","))
    )


def assert_printed(actual, entry):
    """To half a unit of the last digit that is given."""
    expected = entry["correct"] if isinstance(entry, dict) else float(entry)
    if expected in (0, math.inf):
        assert actual == expected
    else:
        digits = len(np.format_float_positional(expected).split(".")[1])
        assert abs(actual - expected) <= 0.5 * 10.0**-digits


def model(row):
    return distribution(row.get("null", "N(0,1)")), distribution(row["alt"]), row["pi"]


@pytest.mark.parametrize("row", CRITICALITY["2A"]["rows"])
def test_below_the_critical_level(row):
    limits = theory.bh_limits(*model(row), 0.3)
    assert_printed(theory.critical_alpha(*model(row)), row["alpha_star"])
    assert_printed(theory.pfdr_floor(*model(row)), row["pfdr_theory"])
    assert_printed(limits.pfdr, row["pfdr_theory"])
    assert_printed(limits.fdr, row["fdr_theory"])
    assert theory.limiting_power(*model(row), 0.3) == 0


def test_the_law_of_the_number_of_rejections():
    first = model(CRITICALITY["2A"]["rows"][0])
    assert 0.3 / theory.critical_alpha(*first) == pytest.approx(
        CRITICALITY["2B"]["params"]["c"], 1e-12
    )
    for row in CRITICALITY["2B"]["rows"]:
        assert_printed(theory.rejection_count_pmf(*first, 0.3, row["k"]), row["p_k"])
    with pytest.raises(ValueError, match="not below the critical level"):
        theory.rejection_count_pmf(*first, 0.6, 0)


@pytest.mark.parametrize("row", CRITICALITY["3"]["rows"])
def test_above_the_critical_level(row):
    limits = theory.bh_limits(*model(row), 0.25)
    assert_printed(theory.critical_alpha(*model(row)), row["alpha_star"])
    assert_printed(limits.rejection_share, row["p_star"])
    assert_printed(limits.slope, row["dF_at_u_star"])
    assert_printed(limits.lil_constant, row["lambda"])
    assert limits.power == pytest.approx(limits.rejection_share * (0.75 / row["pi"] + 0.25))


@pytest.mark.parametrize("row", CRITICALITY["4A"]["rows"])
def test_normal_mixtures(row):
    assert_printed(theory.critical_alpha(*model(row)), row["alpha_star"])
    assert_printed(theory.bh_limits(*model(row), 0.3).threshold, row["u_star"])
    floor = theory.pfdr_floor(*model(row), any_procedure=True)
    assert_printed((1 - row["pi"]) / floor if floor else math.inf, row["sup_dF"])


# Under N(-4, 2), false nulls pile up at p = 1, which looks like conservative true ones.
@pytest.mark.filterwarnings("ignore::cpfdr_rs.CpfdrWarning")
@pytest.mark.parametrize("row", CRITICALITY["4A"]["rows"])
def test_the_limit_of_procedure_m_is_what_it_does_on_a_million_quantiles(row):
    null, alt, pi = model(row)
    x = np.linspace(-15, 15, 300_001)
    false_nulls = round(1e6 * pi)
    false_p, true_p = ((np.arange(k) + 0.5) / k for k in (false_nulls, 10**6 - false_nulls))
    p = np.concatenate([null.sf(np.interp(false_p, alt.cdf(x), x)), true_p])
    power = procedure_m(p, 0.3, check=False).rejected[:false_nulls].mean()
    assert theory.procedure_m_limits(null, alt, pi, 0.3).power == pytest.approx(power, abs=5e-4)


def test_the_multivariate_introduction():
    intro, nulls, alts = (
        MULTIVARIATE["intro"],
        [stats.t(8)] * 2,
        [stats.nct(8, 1.5), stats.nct(8, 1.2)],
    )
    for k, alt in enumerate(alts, 1):
        assert_printed(
            (1 / theory.critical_alpha(nulls[0], alt, 0.05) - 0.95) / 0.05, intro[f"g{k}(0)"]
        )
        assert_printed(theory.pfdr_floor(nulls[0], alt, 0.05), intro[f"beta_star_{k}"])
    assert_printed(theory.joint_pfdr_floor(nulls, alts, 0.05), intro["beta_star_joint"])


def test_the_multivariate_critical_levels():
    for column in MULTIVARIATE["5.1"]["columns"]:
        shifts = np.array([0.75, 0.7]) * np.sqrt(7 / np.diag(column["Sigma_alt"]))
        for shift, entry in zip(shifts, column["alpha_star"], strict=True):
            assert_printed(
                theory.critical_alpha(stats.t(6), stats.nct(6, shift), column["a"]), entry
            )
    for column in MULTIVARIATE["5.2_corrected"]["columns"]:
        for df, entry in zip([7, 6], column["alpha_star"], strict=True):
            actual = theory.critical_alpha(stats.f(5, df), stats.ncf(5, df, 10), column["a"])
            largest_ratio = float(mpmath.exp(-5) * mpmath.hyp1f1((5 + df) / 2, 2.5, 5))
            assert actual == pytest.approx(1 / (1 + column["a"] * (largest_ratio - 1)), rel=1e-12)
            # The paper cuts 0.529857 off at four digits, where it should round.
            assert_printed(actual, 0.5299 if entry == 0.5298 else entry)


@pytest.mark.parametrize(
    ("null", "alt", "largest_ratio"),
    [
        (stats.t(10), stats.nct(10, 1), 20.0674817725),
        (stats.f(20, 30), stats.ncf(20, 30, 30), 84960.012182),
        (stats.t(10), stats.nct(10, 0), 1),
        (stats.t(10), stats.nct(10, -1), 1),
        (stats.halfcauchy(), stats.halfcauchy(0, 3), 3),
        (stats.t(4), stats.t(4, 0, 2), 16),
        (stats.logistic(), stats.logistic(2), math.exp(2)),
        (stats.gamma(3), stats.gamma(3, 1), math.e),
        (stats.uniform(), stats.beta(5, 1), 5),
        (stats.uniform(), stats.uniform(0.1), math.inf),
        (stats.expon(), stats.expon(0, 1.1), math.inf),
        (stats.chi2(3), stats.ncx2(3, 2), math.inf),
        (stats.norm(), stats.t(30), math.inf),
        (Normal(0), Normal(0.01), math.inf),
    ],
)
def test_other_pairs(null, alt, largest_ratio):
    assert theory.critical_alpha(null, alt, 0.1) == pytest.approx(
        1 / (0.9 + 0.1 * largest_ratio), 1e-5
    )


def test_the_best_split():
    study = ([stats.norm()] * 2, [stats.norm(1.5), stats.norm(1)], 0.1, 0.1)
    best = theory.best_split(*study)
    assert best.power == pytest.approx(0.0689, abs=5e-5)
    assert best.thresholds == pytest.approx([0.005919, 0.12799], rel=1e-3)
    assert best.sequential_levels == pytest.approx([0.28475, 0.35118], rel=1e-3)
    assert best.exponents[0] == pytest.approx(0.71389, abs=1e-4)

    rng = np.random.default_rng(0)
    is_false = rng.random(2_000_000) < 0.1
    p = Normal(0).sf(rng.normal(np.outer(is_false, [1.5, 1])))
    for options in (
        {"exponents": best.exponents},
        {"method": "sequential", "levels": best.sequential_levels},
    ):
        assert theory.multivariate_power(*study, **options) == pytest.approx(best.power)
        simulated = multivariate_test(p, 0.1, **options).rejected[is_false].mean()
        assert simulated == pytest.approx(best.power, abs=0.005)


def test_the_best_split_of_t_and_exponential_components():
    alts = [stats.nct(6, mean * 7**0.5) for mean in (0.75, 0.7)]
    best = theory.best_split([stats.t(6)] * 2, alts, 0.05, 0.0756)
    assert (best.power, best.sequential_levels[0]) == pytest.approx((0.1105, 0.548), rel=1e-3)
    assert theory.best_split([stats.t(6)] * 2, alts, 0.05, 0.001).power == 0
    best = theory.best_split([stats.expon()] * 2, [stats.expon(0, 2), stats.expon(0, 3)], 0.1, 0.1)
    assert best.power == pytest.approx(91**-0.5) and best.exponents == pytest.approx(
        [0, 1], abs=1e-6
    )


def test_bad_input():
    with pytest.raises(ValueError, match="pi must lie"):
        theory.critical_alpha(stats.norm(), stats.norm(1), 0)
    with pytest.raises(TypeError, match="continuous"):
        theory.critical_alpha(stats.poisson(1), stats.poisson(2), 0.1)
