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
    """The result of `multivariate_test`.

    Attributes
    ----------
    rejected : numpy.ndarray of bool
        Whether each row is a discovery.
    n_rejected : int
        The number of discoveries.
    """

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
    """Test hypotheses that each have several p-values, by pooling their evidence.

    **The p-values of one true null must be independent of each other.** With a correlation of 0.5
    between them, the FDR can be three times ``alpha``.

    Parameters
    ----------
    p : array_like
        The p-values, with a row for each hypothesis and a column for each component.
    alpha : float, default 0.05
        The false discovery rate (FDR) to control, between 0 and 1.
    method : {"simultaneous", "sequential"}, default "simultaneous"
        The first rejects the rows in the largest box, with the sides ``levels * s**exponents``,
        that holds a share s of all rows. The second runs Benjamini-Hochberg on each column in turn,
        at that column's level, among the rows that are left.
    levels : array_like, optional
        A number in (0, 1] for each component, whose product is ``alpha``. The default is
        ``alpha**exponents``.
    exponents : array_like, optional
        A number in [0, 1] for each component, whose sum is 1. By default they are equal.
    nan_policy : {"raise", "omit"}, default "raise"
        With "omit", a row with any missing p-value is not counted as a test, and is never a
        discovery.
    workers : int, optional
        The number of threads. The default is the environment variable ``CPFDR_NUM_THREADS``, or
        else the number of CPUs. Results never depend on it.

    Returns
    -------
    MultivariateResult
        The decisions, and the number of discoveries.

    Raises
    ------
    InputError
        If one value is invalid, or is missing and ``nan_policy`` is "raise".

    See Also
    --------
    cpfdr_rs.theory.best_split : Finds the best levels and exponents for an assumed alternative.
    conjunction_test : Shows that an effect is in each study, and not only in one.

    Notes
    -----
    Let a true null's p-values be independent uniforms, let the rows be independent, and let the
    levels and exponents be fixed before the data are seen. The FDR is then proved to be ``alpha``
    times the proportion of true nulls.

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
