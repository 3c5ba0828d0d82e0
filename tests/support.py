"""Inputs and comparisons that several test files share."""

import functools
import json
import sys
import warnings
from pathlib import Path
from typing import NamedTuple

import cpfdr_rs
import numpy as np
import polars as pl
import pytest
from cpfdr_rs import _core
from cpfdr_rs._input.families import Families
from cpfdr_rs._nulls.null_set import NullSet
from cpfdr_rs.reference._window import find_window
from hypothesis import strategies as st
from scipy import stats

ROOT = Path(__file__).parents[1]
TOOL_TABLES = ROOT / "tests" / "tables" / "data"
CPFDR = Path(sys.executable).with_name("cpfdr")
allow_infeasible = pytest.mark.filterwarnings("ignore::cpfdr_rs.InfeasibleWarning")
ALTERNATIVES = ["less", "greater", "two-sided"]
CROSSING = [stats.norm(0, 1), stats.norm(-1, 0.5), stats.norm(-0.5, 2)]
# The tests of counts, for counts that are exactly binomial or Poisson.
proportion_test, rate_test = (
    functools.partial(test, overdispersion="none")
    for test in (cpfdr_rs.proportion_test, cpfdr_rs.rate_test)
)


def vectors(name):
    return json.loads((ROOT / "tests" / "vectors" / f"{name}.json").read_text(encoding="utf-8"))


def assert_exact(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=1e-8, atol=1e-300, equal_nan=False)


def assert_fdr_held(measured, *, may_be_refused=False):
    """A run that is refused has no false discovery, so it would pass for the wrong reason."""
    assert may_be_refused or measured.refused == 0
    for alpha, rates in measured.rates.items():
        assert rates.fdr <= alpha + 3 * rates.fdr_se


def pick(rng, *options):
    return options[rng.integers(len(options))]


def frame_of(text, **options):
    return pl.read_csv(text.encode(), null_values="NA", infer_schema_length=None, **options)


def scipy_tails(x, nulls, alternative):
    """A row of tail probabilities for each null."""
    nulls = [stats.norm(f.loc, f.scale) if isinstance(f, cpfdr_rs.Normal) else f for f in nulls]
    if alternative == "two-sided":
        return np.array([f.cdf(-abs(x)) + f.sf(abs(x)) for f in nulls]).clip(max=1)
    return np.array([f.cdf(x) if alternative == "less" else f.sf(x) for f in nulls])


def sample(n, seed=0):
    """Mostly the first two of CROSSING, and a tenth from far to their left."""
    rng = np.random.default_rng(seed)
    kind = rng.choice(3, size=n, p=[0.6, 0.3, 0.1])
    return rng.normal(np.array([0, -1, -5])[kind], np.array([1, 0.5, 1])[kind])


def window_pvalues(u):
    """The stopped window's p-values for the worst-case ones, with no repair and no caution."""
    cap, low, high, count = find_window(u)
    return np.where(u <= cap, np.minimum(u * (1 + count) / (high - low) / len(u), 1), 1)


def kinds_of_notes(found):
    return [note.kind for note in found.notes]


def with_warnings(function, *arguments, **options):
    """The result, and each warning's class and text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = function(*arguments, **options)
    return result, [(warning.category, str(warning.message)) for warning in caught]


def diagnose(x, nulls, method, solver="sweep", fraction=0.0, alternative="less"):
    """The p-values, and the solver's count of its own work."""
    families, nulls = Families("x", x, nan_policy="raise"), NullSet(nulls, alternative, 0.0)
    # With nulls that are called discrete, adaptive p-values too come from linear programs.
    statistics = _core.Statistics(families.batch, nulls.core, _core.NullKind.DISCRETE)
    p, assessment = statistics.pvalues(_core.Method(method, solver, fraction))
    return p, assessment.diagnostics


class Problem(NamedTuple):
    x: np.ndarray
    nulls: list
    alternative: str
    subset: np.ndarray


@st.composite
def problems(draw, sizes=(2, 5, 30, 70, 200, 600, 3000)):
    """Crossing nulls of several shapes, with data that may be tied, far out or infinite."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    n, count = draw(st.sampled_from(sizes)), draw(st.integers(1, 7))
    shapes = [stats.norm, stats.norm, stats.logistic, stats.laplace, stats.uniform, stats.cauchy]
    nulls = [
        shapes[rng.integers(len(shapes))](rng.uniform(-1.5, 1), rng.uniform(0.3, 2))
        for _ in range(count - 1)
    ]
    nulls.append(stats.norm(rng.uniform(-0.5, 0.5), 1))
    counts = rng.multinomial(n, rng.dirichlet(np.full(count, 0.5)))
    x = np.concatenate([f.rvs(k, random_state=rng) for f, k in zip(nulls, counts, strict=True)])
    false = rng.random(n) < draw(st.sampled_from([0, 0.05, 0.4]))
    x[false] = rng.normal(rng.choice([-4, 4], false.sum()))
    if draw(st.booleans()):
        x = x.round(draw(st.integers(0, 2)))
    far = draw(st.lists(st.sampled_from([-36, -20, -9, 9, 30, -np.inf, np.inf]), max_size=2))
    x[: len(far)] = far
    order = np.argsort(x)
    subset = np.concatenate([order[:2], order[-2:], rng.choice(n, 4)])
    return Problem(x, nulls, draw(st.sampled_from(ALTERNATIVES)), subset)


fractions = st.sampled_from([0.0, 0.0, 0.3, 0.8, 0.95, 1.0])
levels = st.sampled_from([0.013, 0.05, 0.1, 0.31, 0.5, 0.87])


@st.composite
def pvalue_lists(draw, columns=None):
    """Uniform p-values with clusters, and perhaps ties, zeros and ones."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    n = draw(st.integers(1, 80))
    p = rng.random((n, columns or 1))
    for _ in range(draw(st.integers(0, 3))):
        rows = rng.random(n) < 0.35
        p[rows] = draw(st.sampled_from([0, 0, 0.3, 0.34, 0.9])) + 0.1 * p[rows] ** 3
    if draw(st.booleans()):
        p = p.round(2)
    return p if columns else p[:, 0]
