"""Which genes change by more than 1.5-fold?

Usage: python fold_change.py [TABLE [DF]]

TABLE is an unshrunken DESeq2 table, or a limma table with its fit's df.total as DF. Without it,
data are simulated. This example needs pandas.
"""

import sys

import numpy as np
import pandas as pd
from cpfdr_rs import interval_test


def simulate() -> pd.DataFrame:
    rng = np.random.default_rng(0)
    se = rng.uniform(0.1, 0.5, 15_000)
    effect = rng.normal(0, rng.choice([0.15, 1.2], len(se), p=[0.9, 0.1]))
    return pd.DataFrame({"log2FoldChange": rng.normal(effect, se), "lfcSE": se})


table = (
    pd.read_csv(sys.argv[1], sep=None, engine="python", index_col=0) if sys.argv[1:] else simulate()
)
if "lfcSE" in table:
    estimate, se, df = table["log2FoldChange"], table["lfcSE"], None
elif sys.argv[2:]:
    estimate, se, df = table["logFC"], table["logFC"] / table["t"], float(sys.argv[2])
else:
    sys.exit("a limma table needs its degrees of freedom as the second argument")

margin = np.log2(1.5)
found = interval_test(estimate, se, null=(-margin, margin), df=df, nan_policy="omit")
print(found)
print(found.to_frame().nsmallest(5, "adjusted"))
