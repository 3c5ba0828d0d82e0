"""A table's own p-values are the authority, whatever tool wrote it."""

import io
from types import SimpleNamespace

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from cpfdr_rs import (
    FilteredTableWarning,
    LostPowerWarning,
    TableAssumptionWarning,
    interval_test,
    table_estimates,
    table_test,
)
from scipy import stats
from support import ROOT, assert_exact, pick, with_warnings

RNG = np.random.default_rng(0)
SE = RNG.uniform(0.1, 0.3, 2000)
BETA = RNG.normal(RNG.choice([0, 0, 0, 1, -1], 2000), SE)
P = 2 * stats.norm.sf(np.abs(BETA) / SE)
SCALES = {
    "p": (lambda p: p, lambda x: x),
    "-log10": (lambda p: -np.log10(p), lambda x: 10**-x),
    "log10": (np.log10, lambda x: 10**x),
    "ln": (np.log, np.exp),
}


def printed(values, form):
    """As the table shows them, and half of their last digit."""
    shown, digits = np.array([float(format(value, form)) for value in values]), int(form[1:-1])
    lead = np.floor(np.log10(np.abs(shown).clip(min=1e-300))) + 1 if form[-1] == "g" else 0
    return shown, np.maximum(0.5 * 10.0 ** (lead - digits), 6e-7 * np.abs(shown))


def null_table(rng):
    """With the least p-value that each row's own could stand for."""
    n, law = pick(rng, 60, 800, 12_000), pick(rng, 1e12, 1e12, 3, 8, 31, 250, None)
    df = law or rng.uniform(40, 100, n)
    se, t = rng.lognormal(pick(rng, -1, -6), 0.4, n), rng.standard_t(df, n)
    p = 2 * stats.t.sf(np.abs(t), df)
    p = np.where(p < pick(rng, 0, 0.01, 0.05), p ** rng.uniform(0.5, 1, n), p)
    forms = (".17g", ".6g", ".3g", ".2g", ".4f", ".3f")
    (forward, back), form = pick(rng, *SCALES.values()), pick(rng, *forms)
    shown, error = printed(forward(p), pick(rng, form, *forms))
    columns = {
        "estimate": printed(t * se, form)[0],
        "se": printed(se, form)[0],
        "p": shown,
        "adjusted": stats.false_discovery_control(p),
        "another p": rng.random(n),
        "flag": 1 * (p < 0.05),
        "chi2": t**2,
    }
    names = dict(zip(columns, (f"c{k}" for k in rng.permutation(len(columns))), strict=True))
    table = pd.DataFrame(columns).rename(columns=names).sort_index(axis=1)
    return table, names, np.minimum(back(shown - error), back(shown + error))


@pytest.mark.parametrize("batch", range(6))
def test_no_pvalue_is_below_the_tables_own_or_the_table_is_refused(batch):
    recognised = 0
    for seed in range(20 * batch, 20 * batch + 20):
        table, names, least = null_table(np.random.default_rng(seed))
        options = {"estimate": names["estimate"], "se": names["se"], "interval": (0, 0)}
        try:
            found, _ = with_warnings(table_test, table, **options)
        except ValueError as error:
            assert "more digits" in str(error), seed
            continue
        recognised += found.to_dict()["table"]["pvalue"] == names["p"]
        assert not (found.worst_case_pvalues < least * (1 - 1e-6)).any(), seed
    assert recognised >= 17


def with_row(columns, row):
    return pd.concat(
        [pd.DataFrame([row], columns=list(columns)), pd.DataFrame(columns)], ignore_index=True
    )


def test_a_corrected_or_rounded_row_gets_the_tables_own_pvalue():
    firth = with_row({"BETA": BETA, "SE": SE, "LOG10P": -np.log10(P)}, [3.37134, 0.754594, 3.13535])
    metal = with_row({"Effect": BETA, "StdErr": SE, "P-value": P}, [0.0004, 0.0001, 0.01396])
    for table, expected in ((firth, 10**-3.13535), (metal, 0.01396)):
        found = table_test(table, interval=(0, 0))
        assert_exact(found.worst_case_pvalues, [expected, *P])
        assert found.basis == "proved" and "1 standard error was widened" in str(found)


Z = np.random.default_rng(1).normal(0, 1, 30_000)
PLAIN = 2 * stats.norm.sf(np.abs(Z))
CORRECTED = np.where(PLAIN < 0.05, np.sqrt(0.05 * PLAIN), PLAIN)
NULLS = pd.DataFrame({"BETA": Z / 7, "SE": 1 / 7, "p.norm": PLAIN})


@pytest.mark.parametrize(
    "other",
    [
        {"spa": CORRECTED},
        {"P": 2 * stats.norm.sf(np.abs(Z) / 1.25)},
        {"P_firth": np.where(PLAIN < 0.05, CORRECTED, np.nan)},
    ],
    ids=["corrected tail", "genomic control", "only the tail"],
)
def test_corrected_pvalues_count_beside_the_plain_ones(other, cpfdr, monkeypatch):
    table, expected = NULLS.assign(**other), np.fmax(PLAIN, *other.values())
    found = table_test(table, interval=(0, 0))
    np.testing.assert_allclose(found.worst_case_pvalues, expected, rtol=1e-6)
    assert_exact(table_test(table, interval=(0, 0), pvalue="p.norm").worst_case_pvalues, PLAIN)
    # The command sees only the corrected tail of a sorted table, when it chooses its columns.
    monkeypatch.setattr("cpfdr_rs._io.table.ROWS_IN_PREVIEW", 500)
    table.sort_values("p.norm").to_csv("in.csv", index=False)
    written = pd.read_csv(io.StringIO(cpfdr("interval in.csv --null 0 0")[1]))
    np.testing.assert_allclose(written["cp_worst_case_pvalue"], np.sort(expected), rtol=1e-6)


def test_a_corrected_tail_that_is_rounded_away_is_refused():
    table = NULLS.assign(P=CORRECTED.round(2))
    with pytest.raises(ValueError, match="more digits"):
        table_test(table, interval=(0, 0))
    assert table_test(NULLS.assign(P=PLAIN.round(2)), interval=(0, 0)).basis == "proved"


def test_a_few_rows_with_fewer_df_matter_only_if_the_null_leaves_out_zero():
    df = np.resize([30, 30, 30, 30, 2], 2000)
    t = np.random.default_rng(2).standard_t(df)
    table = pd.DataFrame({"BETA": t * SE, "SE": SE, "P": 2 * stats.t.sf(np.abs(t), df)})
    assert table_test(table, interval=(-1, 1)).basis == "simulated"
    assert table_test(table, interval=(-1, 1), find="within", df=df).basis == "simulated"
    for options in ({"interval": (-1, 1), "find": "within"}, {"interval": (1, 2)}):
        with pytest.raises(ValueError, match="fewer degrees of freedom"):
            table_test(table, **options)


def test_other_columns_do_no_harm():
    near = 2 * stats.norm.sf(np.abs(BETA) / SE / 1.015)
    table = pl.DataFrame({"log2FoldChange": BETA, "lfcSE": SE, "fdrtool_pval": near, "pvalue": P})
    table = table.with_columns(pair=np.ones((2000, 2)), gene=pl.lit("a"))
    assert table_test(table, fold_change=2).to_dict()["table"]["pvalue"] == "pvalue"
    with pytest.raises(ValueError, match="'gene' does not hold p-values"):
        table_test(table, fold_change=2, pvalue="gene")


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({}, {}),
        ({"padj": stats.false_discovery_control(P), "x": np.minimum(2000 * P, 1)}, {}),
        ({"P": P}, {"pvalue": None}),
    ],
    ids=["none", "adjusted", "said to be none"],
)
def test_a_table_without_pvalues_is_taken_at_its_word(columns, options):
    found = table_test(
        pd.DataFrame({"BETA": BETA, "SE": SE} | columns), interval=(-1, 1), **options
    )
    assert "mean what their names say" in " ".join(found.assumptions)
    assert_exact(found.adjusted, interval_test(BETA, SE, null=(-1, 1)).adjusted)


@pytest.mark.parametrize(
    "p",
    [
        stats.norm.sf(BETA / SE),
        2 * stats.norm.sf(np.abs(BETA - 0.5) / SE),
        2 * stats.norm.sf(np.abs(BETA) / SE * np.resize([0.95, 1.05], 2000)),
        P**0.5,
    ],
    ids=["one-sided", "against 0.5", "likelihood ratio", "unrelated"],
)
def test_pvalues_that_do_not_follow_from_the_estimates_are_refused(p):
    with pytest.raises(ValueError, match="pvalue=None"):
        table_test(pd.DataFrame({"BETA": BETA, "SE": SE, "P": p}), interval=(-1, 1))


@pytest.mark.parametrize("columns", [{}, {"log(P)": np.log10(P)}])
def test_a_filter_shows_with_any_pvalues_or_none(columns):
    table = pd.DataFrame({"Effect": BETA, "StdErr": SE} | columns)[P < 0.001]
    with pytest.warns(FilteredTableWarning):
        table_test(table, interval=(-0.1, 0.1))


def test_the_estimate_that_is_filled_in_is_the_one_that_is_read():
    columns = {"beta": np.nan, "odds_ratio": np.exp(BETA), "standard_error": SE, "p_value": P}
    found = table_test(pd.DataFrame(columns), fold_change=2)
    assert_exact(found.adjusted, interval_test(BETA, SE, null=(-np.log(2), np.log(2))).adjusted)


@pytest.mark.parametrize("options", [{}, {"estimate": "log10FC", "se": "SE"}])
def test_a_logarithm_in_base_ten(options):
    table = pd.DataFrame({"log10FC": BETA, "SE": SE, "DF": np.inf, "pvalue": P})
    found = table_test(table, fold_change=10, **options)
    assert_exact(found.adjusted, interval_test(BETA, SE, null=(-1, 1)).adjusted)


@pytest.mark.parametrize("tests", [("HOM", "HET"), ("ADD-INT_SNP", "ADD-INT_SNPxVAR")])
def test_each_test_of_a_variant_is_a_family(tests):
    labels, halves = np.resize([*tests, "age", "PC1"], 2000), np.repeat(["x", "y"], 1000)
    table = pd.DataFrame({"BETA": BETA, "SE": SE, "P": P, "TEST": labels})
    found = table_test(table, interval=(-0.2, 0.2))
    for test in tests:
        alone = interval_test(BETA[labels == test], SE[labels == test], null=(-0.2, 0.2))
        assert_exact(found.adjusted[labels == test], alone.adjusted)
        assert f"  '{test}': {alone.n_rejected} among 500" in str(found)
    crossed = table_test(table, interval=(0, 0), groups=halves).to_dict()["groups"]
    assert set(crossed) == {f"{half}, {test}" for half in "xy" for test in tests}


def test_pydeseq2_says_when_it_has_shrunk():
    table = pd.DataFrame({"log2FoldChange": 0.8 * BETA, "lfcSE": 0.7 * SE, "pvalue": P})
    shrunken = SimpleNamespace(results_df=table, shrunk_LFCs=True)
    with pytest.warns(LostPowerWarning, match="shrunken"):
        found = table_test(shrunken, interval=(0, 0))
    # The widened standard errors give back the z statistics, which are then taken as t with 8 df.
    np.testing.assert_allclose(found.worst_case_pvalues, 2 * stats.t.sf(abs(BETA / SE), 8), 1e-5)
    assert found.method == "max"
    for options in (
        {"interval": (1, 2)},
        {"fold_change": 2, "find": "within"},
        {"fold_change": 2, "pvalue": None},
    ):
        with pytest.raises(ValueError, match="shrunken"):
            table_test(shrunken, **options)
    with pytest.raises(ValueError, match="table_test"):
        table_estimates(shrunken)


def test_a_shifted_bulk_and_an_empty_table_warn():
    shifted = pd.DataFrame({"log2FoldChange": BETA - 0.65, "lfcSE": SE})
    with pytest.warns(TableAssumptionWarning, match="median estimate is -0.6"):
        table_test(shifted, fold_change=1.5)
    for empty in (shifted[:0], shifted * np.nan):
        with pytest.warns(TableAssumptionWarning, match="no row that can be tested"):
            assert table_test(empty, fold_change=1.5).n_tested == 0


def test_equivalence_has_strata_by_expression(outside_file):
    table = pd.read_csv(outside_file("data/airway_deseq2.csv.gz"))
    found, plain = (
        table_test(table, fold_change=1.5, find="within", covariate=covariate)
        for covariate in ("auto", None)
    )
    assert found.n_rejected > 1.2 * plain.n_rejected and "in strata by 'baseMean'" in str(found)


def test_a_discoverys_bound_is_not_cut_short_by_the_grid():
    table = pd.DataFrame({"log2FoldChange": BETA, "lfcSE": SE, "pvalue": P})
    found = table_test(table, fold_change=1.5, method="max", bounds=True)
    assert (found.bounds.abs() >= np.log2(1.5)).equals(found.rejected)
    assert (found.bounds.abs() == np.log2(1.5)).any()


@pytest.mark.parametrize("kind", [lambda frame: frame, pl.from_pandas, pa.table])
def test_estimates_come_in_a_frame_of_the_tables_kind(kind):
    p = np.append(np.nan, 2 * stats.t.sf(np.abs(BETA) / SE, 12)[1:])
    table = kind(pd.DataFrame({"logFC": BETA, "t": BETA / SE, "P.Value": p}))
    found = table_estimates(table)
    assert type(found) is type(table)
    for name, expected in {"estimate": BETA, "se": SE, "df": np.full(2000, 12)}.items():
        np.testing.assert_allclose(np.asarray(found[name]), np.append(np.nan, expected[1:]))
    with pytest.warns(TableAssumptionWarning, match="could not be checked"):
        table_estimates(kind(pd.DataFrame({"BETA": BETA, "SE": SE})))


def test_a_filter_on_significant_or_large_shows():
    table = pd.read_csv(ROOT / "examples" / "results.csv")
    with pytest.warns(FilteredTableWarning):
        table_test(table.query("pvalue < 0.05 or abs(log2FoldChange) > 1"), interval=(0, 0))


@pytest.mark.filterwarnings("ignore::cpfdr_rs.NullFitWarning")
def test_edgers_estimates_warn():
    with pytest.warns(TableAssumptionWarning, match="edgeR gives no standard error"):
        table_estimates(pd.DataFrame({"logFC": BETA, "LR": (BETA / SE) ** 2, "PValue": P}))
