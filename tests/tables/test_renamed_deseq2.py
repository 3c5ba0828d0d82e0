"""DESeq2's tables after other programs have renamed their columns, or shrunken them."""

import numpy as np
import pandas as pd
import pytest
from cpfdr_rs import table_test
from support import TOOL_TABLES

NAMES = ["baseMean", "log2FoldChange", "lfcSE", "stat", "pvalue", "padj"]


def read(name):
    return pd.read_csv(TOOL_TABLES / f"{name}.csv.gz", index_col=0)


@pytest.mark.parametrize(
    ("names", "are_known"),
    [
        (["baseMean", "estimate", "std.error", "statistic", "p.value", "p.adjusted"], True),
        (["baseMean", "beta", "se", "z", "p", "padj"], True),
        (["base_mean", "log2fold_change", "lfc_se", "stat", "pvalue", "padj"], False),
        (["Base mean", "log2(FC)", "StdErr", "Wald-Stats", "P-value", "P-adj"], False),
    ],
)
def test_other_spellings_give_the_same_result(names, are_known):
    table = read("deseq2")
    renamed = table.rename(columns=dict(zip(NAMES, names, strict=True)))
    columns = {} if are_known else {"estimate": names[1], "se": names[2]}
    found, expected = (
        table_test(renamed, fold_change=1.5, **columns),
        table_test(table, fold_change=1.5),
    )
    np.testing.assert_array_equal(found.adjusted, expected.adjusted)
    assert found.basis == "simulated"


def test_a_refusal_suggests_the_right_columns():
    table = read("deseq2").set_axis(["base_mean", "log2fold_change", "lfc_se", *NAMES[3:]], axis=1)
    with pytest.raises(ValueError, match="`estimate='log2fold_change'` `se='lfc_se'`"):
        table_test(table, fold_change=1.5)


@pytest.mark.parametrize(("name", "basis"), [("deseq2_shrunken", "none"), ("deseq2", "simulated")])
def test_ignoring_the_pvalues_of_a_shrunken_table_ends_the_guarantee(name, basis):
    assert table_test(read(name), fold_change=1.5, pvalue=None).basis == basis
