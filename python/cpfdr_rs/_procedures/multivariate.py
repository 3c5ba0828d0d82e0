"""Hypotheses that each have several p-values."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from .. import _core
from .._input.checks import as_probabilities, as_share, as_vector, require_choice
from .._input.containers import is_pandas
from .._input.families import Families
from .._input.labels import with_labels
from .._types import ArrayLike, Bools, NanPolicy


@dataclass(frozen=True, eq=False)
class MultivariateResult:
    """The decision on each row, and the number of rejections."""

    rejected: Bools
    n_rejected: int


def multivariate_test(
    p: ArrayLike,
    alpha: float = 0.05,
    *,
    method: Literal["simultaneous", "sequential"] = "simultaneous",
    levels: ArrayLike | None = None,
    exponents: ArrayLike | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int | None = None,
) -> MultivariateResult:
    """Test n hypotheses that each have K p-values. **A true null's K must be independent.**

    If they are independent uniforms, the rows are independent, and the levels and exponents were
    fixed before seeing the data, the FDR is proved to be alpha times the share of true nulls.
    With a correlation of 0.5 between a null's components it can be three times alpha.

    Parameters
    ----------
    p : n x K
    method : {"simultaneous", "sequential"}
        The first rejects the rows in the largest box, with the sides ``levels * s**exponents``,
        that holds a share s of them. The second runs Benjamini-Hochberg at each level on each
        column in turn, among the rows that are left.
    levels : K numbers in (0, 1] whose product is ``alpha``; by default ``alpha**exponents``
    exponents : K numbers in [0, 1] whose sum is 1; by default equal
        `cpfdr_rs.theory.best_split` finds the best of both for an assumed alternative.
    nan_policy, workers
        As for `sequential_pvals`. A row with any missing p-value is missing.

    References
    ----------
    Zhiyi Chi, "False discovery rate control with multivariate p-values": Theorems 1 and 5.

    Examples
    --------
    >>> cpfdr_rs.multivariate_test([[0.1, 0.1], [0.01, 0.9], [0.6, 0.5]]).rejected.tolist()
    [True, False, False]
    """
    alpha = as_share("alpha", alpha)
    require_choice("method", method, ("simultaneous", "sequential"))
    split = as_split(levels, exponents)
    matrix = as_probabilities("p", p)
    if matrix.shape == (0,):
        matrix = matrix.reshape(0, len(split[0] or split[1] or [1]))
    if matrix.ndim != 2 or not matrix.shape[1]:
        raise ValueError(f"p must be n x K, a row for each hypothesis, but is {matrix.shape}")
    rows = Families("p", matrix.min(axis=1), nan_policy=nan_policy, workers=workers)
    complete = np.ascontiguousarray(matrix[~np.isnan(rows.original)]).reshape(-1)
    rejected = _core.multivariate(
        complete, matrix.shape[1], alpha, split, method == "sequential", rows.batch.workers
    )
    return MultivariateResult(
        with_labels(rows.restore(rejected, False), p if is_pandas(p) else None),
        int(np.count_nonzero(rejected)),
    )


def as_split(levels: Any, exponents: Any) -> tuple[list[float] | None, list[float] | None]:
    """Checks the two arguments that say how alpha is split among the components."""
    return _as_list("levels", levels), _as_list("exponents", exponents)


def _as_list(name: str, given: Any) -> list[float] | None:
    return None if given is None else list(as_vector(name, given, "finite", np.isfinite))
