"""Real output of DESeq2 1.38, limma 3.54, edgeR 3.40 and plink2 for simulated data.

``validation/real_tools.py`` wrote most of ``data``.
"""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from cpfdr_rs import FilteredTableWarning, interval_test, step_up, table_estimates, table_test
from scipy import stats
from support import TOOL_TABLES, assert_exact

from validation import real_tools

RNG = np.random.default_rng(0)
SE = RNG.uniform(0.1, 0.3, 400)
BETA = RNG.normal(RNG.choice([0, 0, 0, 1.5], 400), SE)
P = 2 * stats.norm.sf(np.abs(BETA) / SE)


def read(name):
    return real_tools.read(TOOL_TABLES, name)


@pytest.mark.parametrize("name", ["limma", "limma_gaps"])
def test_the_worst_case_is_limmas_treat(name):
    assert real_tools.compare_with_treat(TOOL_TABLES, name) < 1e-3


def test_equivalence_is_deseq2s_less_abs():
    assert real_tools.compare_with_less_abs(TOOL_TABLES) < 1e-10


@pytest.mark.parametrize("form", [".17g", ".3g", ".4f"])
@pytest.mark.parametrize("name", real_tools.SOUND)
def test_no_check_fires_on_a_sound_table(name, form):
    # The p-values of DESeq2's other tests cannot show that the estimates are unshrunken.
    options = {"interval": (-0.5, 0.5), "pvalue": None if name.startswith("deseq2_") else "auto"}
    found = table_test(real_tools.rounded(read(name), form), **options)
    assert f"\nthe layout is {name.partition('_')[0]}" in str(found).casefold()
    assert found.n_tested > 200 and found.basis != "none"


@pytest.mark.parametrize("name", [name for name in real_tools.SOUND if name.startswith("deseq2_")])
def test_the_pvalues_of_another_test_are_refused_with_the_way_on(name):
    with pytest.raises(ValueError, match=r"plain Wald test.*pvalue=None"):
        table_test(read(name), interval=(-0.5, 0.5))


def test_deseq2_gets_t_errors_under_any_names_and_the_users_df_wins():
    table = read("deseq2")
    tested = table[table["padj"].notna() & (table["baseMean"] >= 2)]
    n_samples = sorted(4 / (np.log(2) ** 2 * tested["lfcSE"] ** 2 * tested["baseMean"]))[-3]
    z = (table["stat"] + 0 * table["padj"]).abs()
    prefixed = table.add_prefix("A_vs_B_")
    named = {"estimate": "A_vs_B_log2FoldChange", "se": "A_vs_B_lfcSE"}
    for given, options, df in [
        (table, {}, 6 + n_samples),
        (prefixed, {}, 6 + n_samples),
        (prefixed, named, 6 + n_samples),
        (table.drop(columns="baseMean"), {}, 8),
        (table, {"df": 3}, 3),
        (table, {"df": np.inf}, np.inf),
    ]:
        found = table_test(given, interval=(0, 0), **options)
        np.testing.assert_allclose(found.worst_case_pvalues, 2 * stats.t.sf(z, df), rtol=1e-5)
        assert found.basis == "simulated" and found.to_dict()["table"]["is_checked"]


def test_edgers_likelihood_ratio_test_gets_8_df():
    table = read("edger_lrt")
    found = table_test(table, interval=(0, 0))
    np.testing.assert_allclose(found.worst_case_pvalues, stats.f.sf(table["LR"], 1, 8), rtol=1e-5)


@pytest.mark.parametrize("split", [1, 2, 3])
def test_nothing_is_found_between_random_halves_of_one_group(outside_file, split):
    table = pd.read_csv(outside_file(f"data/controls/deseq2_null_split_{split}.csv.gz"))
    assert table_test(table, fold_change=1.5).n_rejected == 0


def test_no_diverged_fit_is_a_discovery(outside_file):
    table = pd.read_csv(outside_file("data/controls/hif1a_deseq2.tsv.gz"), sep="\t")
    hits = table[table_test(table, fold_change=1.5).rejected]
    assert len(hits) > 50 and hits["HIF1A_PTC_padj"].notna().all()
    assert hits["HIF1A_PTC_log2FoldChange"].abs().max() < 15


def test_a_named_statistic_is_not_called_checked():
    table = pd.DataFrame({"effect": BETA, "z": BETA / SE, "p": P})
    found = table_test(table, interval=(0, 0), estimate="effect", statistic="z")
    assert not found.to_dict()["table"]["is_checked"]


def test_an_unused_column_of_string_views_does_no_harm():
    note = pa.array(["x"] * 400, pa.string_view())
    table = pa.table({"BETA": BETA, "SE": SE, "P": P, "note": note})
    assert table_test(table, interval=(0, 0)).n_tested == 400


def test_estimates_are_refused_if_they_would_hide_coarse_rounding():
    table = pd.DataFrame({"OR": np.exp(BETA).round(1), "SE": SE, "P": P})
    with pytest.raises(ValueError, match="table_test"):
        table_estimates(table)


def test_every_container_gives_the_same_answer():
    table = read("deseq2").set_index("Unnamed: 0")
    found = table_test(SimpleNamespace(results_df=table), fold_change=1.5)
    assert found.rejected.index.equals(table.index) and found.n_rejected > 5
    frame = pl.from_pandas(table)
    for form in (
        frame,
        frame.lazy(),
        pa.table(frame),
        table.convert_dtypes().rename(columns=str.upper),
    ):
        np.testing.assert_array_equal(table_test(form, fold_change=1.5).adjusted, found.adjusted)


def test_rows_that_deseq2_left_untested_stay_so():
    outliers = read("deseq2_outliers")
    assert interval_test(
        outliers["log2FoldChange"], outliers["lfcSE"], null=(-0.6, 0.6), nan_policy="omit"
    ).n_rejected
    found = table_test(outliers, fold_change=1.5)
    assert found.n_rejected == 0 and found.adjusted.isna().equals(outliers["pvalue"].isna())
    assert "a standard error of 0: 1" in str(table_test(read("deseq2_zero_se"), fold_change=1.5))


@pytest.mark.parametrize("model", ["linear", "logistic"])
def test_plink2_noise_gives_its_own_pvalues(model):
    table = read(f"plink2_{model}")
    found, is_additive = table_test(table, interval=(0, 0)), table["TEST"] == "ADD"
    assert found.adjusted[~is_additive].isna().all()
    np.testing.assert_allclose(
        found.worst_case_pvalues[is_additive], table["P"][is_additive], rtol=1e-4
    )


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("regenie", {"BETA": BETA, "SE": SE, "LOG10P": -np.log10(P), "TEST": "ADD"}),
        ("METAL", {"Effect": BETA, "StdErr": SE, "P-value": P}),
        ("GWAS-SSF", {"beta": BETA, "standard_error": SE, "p_value": P}),
        ("GWAS-SSF", {"odds_ratio": np.exp(BETA), "standard_error": SE, "p_value": P}),
    ],
)
def test_gwas_layouts(name, columns):
    table = pd.DataFrame(columns)
    table.iloc[0, 2] = np.nan
    found = table_test(table, fold_change=2, log_base="e")
    expected = interval_test(BETA[1:], SE[1:], null=(-np.log(2), np.log(2)))
    assert_exact(found.adjusted[1:], expected.adjusted)
    assert f"The layout is {name}" in str(found) and "no p-value: 1" in str(found)
    if "odds_ratio" not in columns:
        with pytest.raises(ValueError, match="log_base='e'"):
            table_test(table, fold_change=2)


def test_msstats_has_a_df_for_each_row_and_a_family_for_each_contrast():
    df, labels = np.resize([4, 5, 0, 9], 400), np.repeat(["B-A", "C-A"], 200)
    p = 2 * stats.t.sf(np.abs(BETA) / SE, df.clip(1))
    table = pd.DataFrame({"Label": labels, "log2FC": BETA, "SE": SE, "DF": df, "pvalue": p})
    options = {"df": np.where(df, df, np.nan), "groups": labels, "nan_policy": "omit"}
    expected = interval_test(BETA, SE, null=(-1, 1), **options)
    np.testing.assert_array_equal(table_test(table, fold_change=2).adjusted, expected.adjusted)
    with pytest.raises(ValueError, match="`df`"):
        table_test(table, fold_change=2, estimate="log2FC", se="SE")


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("deseq2_shrunken", {"find": "within"}, "shrunken"),
        ("plink2_logistic", {"estimate": "OR", "se": "LOG(OR)_SE"}, "look like ratios"),
        ("limma", {"df": np.inf}, "df: pass `df="),
    ],
)
def test_a_misread_table_is_refused(name, options, cause):
    with pytest.raises(ValueError, match=cause):
        table_test(read(name), interval=(-1, 1), **options)


@pytest.mark.parametrize("kept", ["P < 0.05", "P < 0.5", "abs(Effect) > 0.2"])
def test_a_filtered_table_is_conditioned_on_its_filter_or_given_its_total(kept):
    table = pd.DataFrame({"Effect": BETA, "StdErr": SE, "P": P}).query(kept)
    with pytest.warns(FilteredTableWarning, match="selected by their results"):
        found = table_test(table, interval=(0, 0))
    assert found.method == "max" and np.all(
        found.worst_case_pvalues >= table["P"] / table["P"].max() * (1 - 1e-9)
    )
    told = table_test(table, interval=(0, 0), n_total=400)
    padded = np.append(table["P"], np.ones(400 - len(table)))
    assert_exact(told.adjusted, step_up(padded).adjusted[: len(table)])
    assert "at most 0.05" in told.guarantee


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (read("limma_treat"), "topTreat.*save topTable"),
        (read("edger_qlf").drop(columns="F"), "edgeR.*glmQLFTest"),
        (pd.DataFrame({"p_val": P, "avg_log2FC": BETA}), "Seurat.*pseudobulk"),
        (pd.DataFrame({"pvals": P, "logfoldchanges": BETA}), "scanpy.*pseudobulk"),
        (pd.DataFrame({"a": P}), "needs a header with 'log2FoldChange' and 'lfcSE'"),
    ],
)
def test_what_cannot_be_read_is_refused_by_name(table, message):
    with pytest.raises(ValueError, match=message):
        table_test(table, fold_change=1.5)


def test_a_statistic_of_zero_or_an_infinite_estimate_is_left_untested():
    table = {"log2fc": [2, np.inf, 3, 0], "test_stat": [9, np.nan, 0, 0], "p_value": [0, 0, 1, 1]}
    found = table_test(
        pl.DataFrame(table, strict=False), fold_change=2, estimate="log2fc", statistic="test_stat"
    )
    assert np.isnan(found.adjusted).tolist() == [False, True, True, False]


def test_a_column_called_test_need_not_be_plinks_and_effects_may_all_be_positive():
    table = pd.DataFrame(
        {"beta": np.abs(BETA), "se": SE, "p": P, "test": np.resize(["a", "b"], 400)}
    )
    assert table_test(table, interval=(-1, 1)).n_tested == 400


@pytest.mark.parametrize(
    "ends",
    [
        (0.8, 1.25),
        (1 / 1.5, 1.5),
        (1, np.inf),
        (-np.inf, 1.25),
        (-np.inf, 4 / 3),
        (0.9, 1 / 0.9),
        (0, 2),
    ],
)
def test_ends_that_are_ratios_are_refused_and_the_next_step_works(ends):
    logs = np.random.default_rng(0).normal(0, 0.1, 200)
    table = pd.DataFrame({"OR": np.exp(logs), "SE": 0.1})
    with pytest.raises(ValueError, match="ends of the interval look like ratios"):
        table_test(table, interval=ends)
    assert table_test(table, interval=np.log([0.8, 1.25])).n_rejected == 0
    assert table_test(table, interval=(0, 1.0986)).n_rejected == 0
