"""What each tool's columns mean. To add a tool, add a line to `LAYOUTS`."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import Any, Literal

LOOSEST_SLACK = 0.02
# The fields of a `Layout` that name a column which a table may lack.
OPTIONAL_COLUMNS = (
    *("expression", "test", "error_code", "contrast"),
    *("adjusted_pvalue", "pvalue", "statistic", "shrinkage_mark"),
)


@dataclass(frozen=True)
class Layout:
    """Fields hold the names of columns, unless they say otherwise."""

    name: str
    estimate: str
    # The standard error, or the statistic that it follows from.
    spread: str
    kind: Literal["se", "t", "t squared"] = "se"
    # Columns that tell this tool from another with the same two.
    marks: tuple[str, ...] = ()
    # The estimate is a ratio, and the standard error is that of its natural logarithm.
    is_ratio: bool = False
    log_base: float | None = None
    df: str | None = None
    # Whether the errors are sure to be t, with a df that may differ by row.
    has_t_errors: bool = False
    # The df is this column less a constant.
    sample_size: str | None = None
    # Whether the tool takes estimated standard errors as known. See `degrees.assumed_df`.
    overstates_precision: bool = False
    # Whether the standard error is moderated, which makes strata by it safe at any df.
    is_moderated: bool = False
    # The mean expression, which sets the strata of an equivalence test.
    expression: str | None = None
    # Each label here that matches `VARIANT_TEST` is a family, and other rows are not tested.
    test: str | None = None
    # A row is tested only if it has "." here.
    error_code: str | None = None
    # Each label in this column is a family of its own, unless groups are given.
    contrast: str | None = None
    # A row is tested only if it has a value here.
    adjusted_pvalue: str | None = None
    # DESeq2's p-values and statistics, which tell a shrunken table from one of another test.
    pvalue: str | None = None
    statistic: str | None = None
    # The tool writes this column only beside shrunken estimates.
    shrinkage_mark: str | None = None
    # By what share a sound table's p-values may miss the Wald statistic.
    slack: float = LOOSEST_SLACK
    # Words for what a missing p-value means, and for why there can be no proof.
    no_pvalue: str = "no p-value"
    caveat: str | None = None

    @property
    def numbers(self) -> list[str]:
        return [*filter(None, (self.estimate, self.spread, self.df, self.sample_size))]

    @property
    def labels(self) -> list[str]:
        return [*filter(None, (self.test, self.error_code, self.contrast))]

    @property
    def estimate_title(self) -> str:
        return f"ln({self.estimate})" if self.is_ratio else self.estimate


def _edger(statistic: str) -> Layout:
    return Layout(
        "edgeR",
        "logFC",
        statistic,
        "t squared",
        log_base=2,
        has_t_errors=statistic == "F",
        overstates_precision=statistic == "LR",
        expression="logCPM",
        caveat=(
            "edgeR gives no standard error, so it is approximated from the test of one coefficient"
        ),
    )


def _of_variants(name: str, estimate: str, spread: str, **fields: Any) -> Layout:
    return Layout(name, estimate, spread, test="TEST", error_code="ERRCODE", **fields)


DESEQ2 = Layout(
    "DESeq2",
    "log2FoldChange",
    "lfcSE",
    log_base=2,
    overstates_precision=True,
    is_moderated=True,
    expression="baseMean",
    adjusted_pvalue="padj",
    pvalue="pvalue",
    statistic="stat",
    shrinkage_mark="svalue",
    slack=2e-4,
    no_pvalue="no p-value (a count outlier)",
    caveat="DESeq2's standard errors are estimates, and the table does not give their df",
)
LAYOUTS = (
    DESEQ2,
    Layout(
        "limma",
        "logFC",
        "t",
        "t",
        log_base=2,
        has_t_errors=True,
        is_moderated=True,
        expression="AveExpr",
    ),
    _edger("F"),
    _edger("LR"),
    Layout("MSstats", "log2FC", "SE", marks=("DF",), log_base=2, df="DF", contrast="Label"),
    Layout("MSstats", "log10FC", "SE", marks=("DF",), log_base=10, df="DF", contrast="Label"),
    _of_variants("plink2", "OR", "LOG(OR)_SE", is_ratio=True),
    _of_variants("plink2", "BETA", "SE", marks=("Z_STAT", "OBS_CT"), log_base=math.e),
    _of_variants("plink2", "BETA", "SE", marks=("OBS_CT",), sample_size="OBS_CT"),
    _of_variants("regenie", "BETA", "SE", marks=("LOG10P",)),
    Layout("METAL", "Effect", "StdErr"),
    Layout("GWAS-SSF", "beta", "standard_error"),
    Layout("GWAS-SSF", "odds_ratio", "standard_error", is_ratio=True),
    Layout("GWAS-SSF", "hazard_ratio", "standard_error", is_ratio=True),
    _of_variants("BETA and SE", "BETA", "SE"),
    _of_variants("OR and SE", "OR", "SE", is_ratio=True),
    *(
        Layout(f"{estimate} and {se}", estimate, se)
        for estimate, se in [
            ("slope", "slope_se"),
            ("coef", "stderr"),
            ("estimate", "std.error"),
            ("estimate", "se"),
            ("effect", "se"),
            ("b", "se"),
        ]
    ),
)
# The tests of a variant itself, and of its interactions. Other labels are covariates, as is
# regenie's ADD-INT_ followed by a covariate's name.
VARIANT_TEST = re.compile(r"(?i:ADD|DOM|REC|HET|HOM|DOMDEV)(x.+|-INT_SNP(x.+)?|-(?!INT_).+)?")

PSEUDOBULK = (
    "table has no standard errors, and its cells are not independent samples: sum the counts within"
    " each sample (pseudobulk), and fit those with DESeq2 or limma. To adjust its p-values, use"
    " cpfdr adjust with --n-total"
)
# Tables that are known, and cannot be tested.
REFUSED = {
    ("avg_log2FC", "p_val"): f"a Seurat {PSEUDOBULK}",
    ("avg_logFC", "p_val"): f"a Seurat {PSEUDOBULK}",
    ("logfoldchanges", "pvals"): f"a scanpy {PSEUDOBULK}",
    ("logCPM", "PValue"): (
        "this edgeR table has no standard errors, and no F or LR for one logFC to work them out"
        " from: save topTags of glmQLFTest or glmLRT for one coefficient, with n=Inf"
    ),
}

# What a name suggests, once its words are in lower case and separated by spaces. Wherever
# the numbers in a column can decide, they overrule its name.
PVALUE = re.compile(r"p ?(val(ue)?s?)?")
LOG_PVALUE = re.compile(r"(neg ?)?log ?(10)? ?p ?(val(ue)?)?")
HAS_PVALUE = re.compile(r"\b(p|pr|p ?val(ue)?s?)\b")
IS_ADJUSTED = re.compile(r"adj|fdr|bonf|holm|hoch|hommel|sidak|fwer|corr|\b(q|bh|by|beta|perm)\b")
IS_ESTIMATE = re.compile(
    r"beta|effect|coef|slope|estimate|log ?\d* ?f|lfc|diff|ratio|\b(b|or|hr)\b"
)
IS_STANDARD_ERROR = re.compile(r"\bse(beta)?\b|(lfc|beta)se\b|(std|standard) ?err")
IS_STATISTIC = re.compile(r"stat|\b[tz] ?(score|value)?\b")
NOT_PVALUES = re.compile(r"^(padj|fdr|q ?val(ue)?|chi ?sq|stat|b)$")
LOG_BASES = {2: re.compile(r"log ?2|l2fc|^log ?fc"), 10: re.compile(r"log ?10")}


def words_of(name: object) -> str:
    return " ".join(re.findall(r"[a-z0-9]+", str(name).casefold()))
