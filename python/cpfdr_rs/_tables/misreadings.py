"""Recognises estimates that are not what they seem: ratios, shrunken ones, and diverged fits."""

from __future__ import annotations

import numpy as np

from .._types import Bools, Floats
from .layouts import DESEQ2, Layout
from .pvalue_column import PvalueColumn, Sampled
from .sample import LEAST_INFORMATIVE_STATISTIC, Sample, holds_for_most, rank_correlation

# Without other evidence, so many positive estimates look like ratios if their median is within this
# factor of 1.
FEWEST_RATIOS, NEAR_ONE = 8, 1.5
# Two columns agree if they differ by less than this share, which allows for rounding and few df.
AGREEMENT = 0.05
# Shrinkage keeps the order of the statistics nearly as it is, and hardly raises them.
LEAST_SHRUNKEN_CORRELATION, MOST_SHRUNKEN_FACTOR = 0.8, 1.05
# A ratio of counts cannot exceed a gene's total count. The first number allows for a thousand
# samples, and the second is the limit on a log2 fold change if the mean counts are not known.
LOG2_TOTAL_OVER_MEAN, LARGEST_LOG2_RATIO = 10, 20


def have_diverged(log2_ratios: Floats, mean_counts: Floats | None) -> Bools:
    """DESeq2's fit can run away if a gene has few counts, and its standard error then stays
    small."""
    limit = (
        LARGEST_LOG2_RATIO
        if mean_counts is None
        else np.log2(1 + mean_counts) + LOG2_TOTAL_OVER_MEAN
    )
    return np.logical_or(log2_ratios > limit, log2_ratios < -limit)


def could_be_ratios(layout: Layout, sample: Sample) -> bool:
    return not layout.is_ratio and bool(len(sample.rows) and (sample.estimate > 0).all())


def lie_near_one(sample: Sample) -> bool:
    is_near = 1 / NEAR_ONE < np.median(sample.estimate) < NEAR_ONE
    return len(sample.rows) >= FEWEST_RATIOS and bool(is_near)


def others_show_ratios(sample: Sample, numbers: Sampled, pvalues: PvalueColumn | None) -> bool:
    """Whether the statistics, the 95% confidence limits or the p-values belong to the logarithms of
    the estimates, and clearly not to the estimates themselves."""
    estimate, se = sample.estimate, sample.se
    columns = [*numbers.values(), *([pvalues.normal_scores()] if pvalues else [])]
    statistic = np.log(estimate) / se
    for_ratios_and_not = [
        (statistic, estimate / se),
        (np.abs(statistic), estimate / se),
        *((estimate * np.exp(z * se), estimate + z * se) for z in (-1.96, 1.96)),
    ]
    return any(
        holds_for_most(
            np.abs(column - for_ratios)
            < np.minimum(AGREEMENT * (np.abs(for_ratios) + 1), np.abs(column - otherwise) / 4)
        )
        for column in columns
        for for_ratios, otherwise in for_ratios_and_not
    )


def look_shrunken(layout: Layout, sample: Sample, numbers: Sampled, pvalues: PvalueColumn) -> bool:
    """Whether p-values that do not follow from the estimates are those of DESeq2's Wald test, which
    ``lfcShrink`` leaves beside its estimates. A test against a threshold has smaller statistics."""
    z = pvalues.normal_scores()
    rows = np.isfinite(z) & (sample.statistic + z > 2 * LEAST_INFORMATIVE_STATISTIC)
    if layout.name != DESEQ2.name or not rows.any():
        return False
    # Some kinds of shrinkage keep the column of statistics, which shows a likelihood ratio test.
    stated = np.abs(numbers.get(layout.statistic, z))
    return bool(
        holds_for_most(np.isclose(stated, z, rtol=AGREEMENT)[rows])
        and rank_correlation(z, sample.statistic) > LEAST_SHRUNKEN_CORRELATION
        and np.median((sample.statistic / z)[rows]) < MOST_SHRUNKEN_FACTOR
    )
