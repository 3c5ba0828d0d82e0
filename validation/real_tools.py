"""Reads what the real tools write for simulated data, and compares our answers with theirs.

Usage: python -m validation.real_tools [FOLDER]
With FOLDER, it writes small tables there, for the tests.
It needs: apt-get install r-base-core r-bioc-limma r-bioc-deseq2 r-bioc-edger r-cran-statmod plink2
With PyDESeq2 installed, it tries that too.
"""

import gzip
import importlib.util
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from cpfdr_rs import CpfdrWarning, table_test

SOUND = ["limma", "limma_gaps", "deseq2", "deseq2_lessAbs", "deseq2_greaterAbs", "deseq2_less"]
SOUND += ["deseq2_lrt", "edger_qlf", "edger_lrt", "plink2_linear", "plink2_logistic"]


def write_tables(folder: Path, genes: int, runs: int) -> None:
    subprocess.run(
        ["Rscript", Path(__file__).with_suffix(".R"), folder, str(genes), str(runs)], check=True
    )
    rng = np.random.default_rng(0)
    ages = pd.DataFrame({"#IID": [f"per{i}" for i in range(150)], "age": rng.normal(size=150)})
    ages.to_csv(folder / "ages.txt", sep="\t", index=False)
    for model, flags in [("linear", ["scalar-pheno"]), ("logistic", ["no-firth"])]:
        dummy = ["--dummy", "150", str(genes), "0.05", *flags[: model == "linear"], "--seed", "1"]
        glm = ["--glm", *flags[model == "linear" :], "--covar", "ages.txt", "--threads", "1"]
        subprocess.run(["plink2", *dummy, *glm], cwd=folder, check=True, capture_output=True)
        (folder / f"plink2.PHENO1.glm.{model}").rename(folder / f"plink2_{model}.csv")


def read(folder: Path, name: str) -> pd.DataFrame:
    (path,) = folder.glob(f"{name}.*")
    return pd.read_csv(path, sep="\t" if "plink2" in name else ",")


def rounded(table: pd.DataFrame, form: str) -> pd.DataFrame:
    floats = table.select_dtypes(float)
    return table.assign(**floats.map(lambda value: float(format(value, form))))


def compare_with_treat(folder: Path, name: str) -> float:
    """The largest relative difference in p-values. The discoveries must be the same."""
    ours, theirs = (
        table_test(read(folder, name), fold_change=1.5, method="max"),
        read(folder, f"{name}_treat"),
    )
    np.testing.assert_array_equal(ours.rejected, theirs["adj.P.Val"] <= 0.05)
    return np.abs(ours.worst_case_pvalues / theirs["P.Value"] - 1).max()


def compare_with_less_abs(folder: Path) -> float:
    ours = table_test(read(folder, "deseq2"), fold_change=2, find="within", method="max", df=np.inf)
    theirs = read(folder, "deseq2_lessAbs")["pvalue"].where(read(folder, "deseq2")["padj"].notna())
    np.testing.assert_array_equal(ours.worst_case_pvalues.isna(), theirs.isna())
    return np.abs(ours.worst_case_pvalues / theirs - 1).max()


def equivalence_row(folder: Path, test: str) -> str:
    """The FDR and the mean number of discoveries, for changes of less than twofold."""
    tables, cells = [pd.read_csv(path) for path in folder.glob(f"run_{test}_*")], []
    for options in ({"method": "max"}, {}):
        shares, counts = [], []
        for table in tables:
            found = table_test(table, fold_change=2, find="within", **options).rejected
            shares.append((found & (table["truth"] != 0)).sum() / max(found.sum(), 1))
            counts.append(found.sum())
        error = np.std(shares) / len(shares) ** 0.5
        cells.append(f"{np.mean(shares):.3f} ± {error:.3f} of {np.mean(counts):.0f}")
    return f"| {test} | {' | '.join(cells)} |"


def try_pydeseq2() -> None:
    from pydeseq2.dds import DeseqDataSet
    from pydeseq2.ds import DeseqStats

    rng, group = np.random.default_rng(0), np.repeat([0, 1], 4)
    effects = rng.choice([0, 0, 0, 2, -2], 1000)
    means = rng.lognormal(4, 1.5, 1000) * np.exp2(np.outer(group, effects))
    counts = pd.DataFrame(rng.negative_binomial(10, 10 / (10 + means))).add_prefix("gene")
    metadata = pd.DataFrame({"g": group.astype(str)})
    data = DeseqDataSet(counts=counts, metadata=metadata, design="~g", quiet=True, n_cpus=1)
    data.deseq2()
    for options in [{}, {"lfc_null": 0.5}, {"lfc_null": 1, "alt_hypothesis": "greater"}]:
        stats = DeseqStats(data, contrast=["g", "1", "0"], quiet=True, n_cpus=1, **options)
        stats.summary()
        found = table_test(stats, fold_change=1.5, pvalue=None if options else "auto")
        assert found.rejected.index.equals(counts.columns)
        print(f"PyDESeq2 {options}: {found.n_rejected} discoveries among {found.n_tested}")


def main(folder: Path) -> None:
    warnings.simplefilter("error", CpfdrWarning)
    if importlib.util.find_spec("pydeseq2"):
        try_pydeseq2()
    write_tables(folder, 5000, 30)
    for name in ("limma", "limma_gaps"):
        print(
            f"{name}: the discoveries of treat, and p within {compare_with_treat(folder, name):.1g}"
        )
    print(f"DESeq2: the p-values of lessAbs, within {compare_with_less_abs(folder):.1g}")
    for name in SOUND:
        for form in (".17g", ".3g", ".4f"):
            # The p-values of DESeq2's other tests cannot confirm its estimates.
            pvalue = None if name.startswith("deseq2_") else "auto"
            table_test(rounded(read(folder, name), form), interval=(-0.5, 0.5), pvalue=pvalue)
    print(f"No warning on {len(SOUND)} sound tables, whole or rounded")
    warnings.simplefilter("ignore", CpfdrWarning)
    print("| equivalence | max | default |\n|---|---|---|")
    for test in ("qlf", "lrt", "deseq2"):
        print(equivalence_row(folder, test), flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        if sys.argv[1:]:
            write_tables(Path(scratch), 250, 0)
            for table in Path(scratch).glob("*.csv"):
                suffix = ".tsv.gz" if "plink2" in table.name else ".csv.gz"
                Path(sys.argv[1], table.stem + suffix).write_bytes(
                    gzip.compress(table.read_bytes(), mtime=0)
                )
        else:
            main(Path(scratch))
