"""Decisions from p-values by a step-up procedure."""

from __future__ import annotations

import enum
import functools
import sys
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, NamedTuple

import numpy as np

from .. import _core
from .._input.checks import as_count, as_probabilities, as_share, require_choice
from .._input.expressions import as_expression, is_expression, numbers_or_nulls
from .._input.families import Families
from .._input.signatures import AnyFunction, ByContainerOrExpression, Expression, Others, Parameters
from .._types import ArrayLike, Bools, Flags, Floats, NanPolicy, Numbers, ProcedureName
from .._warnings import FilteredTableWarning, warn

if TYPE_CHECKING:
    from pandas import DataFrame, Series


class Dependence(enum.Enum):
    """The most dependence between the tests that a procedure's proof allows."""

    NONE = enum.auto()
    POSITIVE = enum.auto()
    ANY = enum.auto()


class ProcedureTraits(NamedTuple):
    title: str
    citation: str
    dependence: Dependence = Dependence.NONE
    # Such a procedure needs the large p-values too, and must not be given constrained ones.
    estimates_null_proportion: bool = True
    is_asymptotic: bool = False


FINNER = "Finner, Dickhaus and Roters, 2009"
PROCEDURES: dict[ProcedureName, ProcedureTraits] = {
    "bh": ProcedureTraits(
        "Benjamini-Hochberg", "Benjamini and Hochberg, 1995", Dependence.POSITIVE, False
    ),
    "by": ProcedureTraits(
        "Benjamini-Yekutieli", "Benjamini and Yekutieli, 2001", Dependence.ANY, False
    ),
    "sts": ProcedureTraits("Storey-Taylor-Siegmund", "Storey, Taylor and Siegmund, 2004"),
    "f1": ProcedureTraits("Finner-Dickhaus-Roters f1", FINNER, is_asymptotic=True),
    "f2": ProcedureTraits("Finner-Dickhaus-Roters f2", FINNER, is_asymptotic=True),
    "f3": ProcedureTraits("Finner-Dickhaus-Roters f3", FINNER, is_asymptotic=True),
}
NOT_ADAPTIVE = tuple(
    name for name, traits in PROCEDURES.items() if not traits.estimates_null_proportion
)


@dataclass(frozen=True, eq=False)
class StepUpResult(Generic[Flags, Numbers]):
    """The result of `step_up`.

    Attributes
    ----------
    rejected : numpy.ndarray of bool
        Whether each row is a discovery. It equals ``adjusted <= alpha``.
    adjusted : numpy.ndarray of float
        The least alpha at which each row would be a discovery, or 1 if there is none.
    n_rejected : int
        The number of discoveries, over all families.
    """

    rejected: Flags
    adjusted: Numbers
    n_rejected: int


def _typed_by_container(
    function: AnyFunction[Parameters, Others],
) -> ByContainerOrExpression[
    Parameters,
    Others,
    StepUpResult[Series[bool], Series[float]],
    StepUpResult[DataFrame, DataFrame],
    StepUpResult[Bools, Floats],
]:
    return function  # type: ignore[return-value]


@_typed_by_container
def step_up(
    p: ArrayLike | Expression,
    alpha: float = 0.05,
    *,
    procedure: ProcedureName = "bh",
    lam: float = 0.5,
    kappa: float = 0.5,
    n_total: int | None = None,
    groups: Any = None,
    nan_policy: NanPolicy = "raise",
    axis: int | None = None,
    workers: int | None = None,
) -> Any:
    """Reject the smallest p-values, so as to control the false discovery rate at ``alpha``.

    **Use "bh" or "by" on constrained p-values.** Those already adapt to the proportion of true
    nulls. The other procedures adapt to it again, and the FDR can then be several times ``alpha``.

    The p-values are taken as they are, with no repair. To have p-values of 0 and lists of hits
    repaired, give them to `composite_test` with a uniform null.

    Parameters
    ----------
    p : array_like or polars.Expr
        The p-values, one for each hypothesis.
    alpha : float, default 0.05
        The false discovery rate (FDR) to control, between 0 and 1.
    procedure : {"bh", "by", "sts", "f1", "f2", "f3"}, default "bh"
        Each guarantee is proved for p-values that are valid one by one, under the dependence named
        here.

        - "bh", of Benjamini and Hochberg: independence or positive dependence (PRDS). It is R's
          ``p.adjust(p, "BH")``.
        - "by", of Benjamini and Yekutieli: any dependence. It is R's ``p.adjust(p, "BY")``.
        - "sts", of Storey, Taylor and Siegmund: independence.
        - "f1", "f2" and "f3", of Finner, Dickhaus and Roters: independence, in the limit of many
          tests.
    lam : float, default 0.5
        "sts" estimates the proportion of true nulls from the p-values above this.
    kappa : float, default 0.5
        The p-value at which "f1", "f2" and "f3" leave the optimal rejection curve.
    n_total : int, optional
        The number of tests, if ``p`` holds only the smallest p-values. It is for "bh" and "by".
    groups : array_like, optional
        A label for each row, or several keys as a frame, a struct or a list of columns. With an
        expression, give the names of columns, or expressions. Each group is a separate family, and
        the FDR is controlled within it.
    nan_policy : {"raise", "omit"}, default "raise"
        With "omit", a row with a missing value is not counted as a test. It gets NaN, and is never
        a discovery.
    axis : int, optional
        For input with several dimensions: each slice along this axis is a separate family.
    workers : int, optional
        The number of threads. The default is the environment variable ``CPFDR_NUM_THREADS``, or
        else the number of CPUs. Results never depend on it.

    Returns
    -------
    StepUpResult or polars.Expr
        The decisions and the adjusted p-values, in the order and shape of ``p``. Given a Polars
        expression, it returns one for a struct with the fields ``adjusted`` and ``rejected``. Both
        are null where ``p`` is.

    Raises
    ------
    InputError
        If one value is invalid, or is missing and ``nan_policy`` is "raise".

    Warns
    -----
    FilteredTableWarning
        If a procedure that learns from the large p-values is given none.

    See Also
    --------
    sequential_pvals : Computes p-values for a composite null.

    Examples
    --------
    >>> cpfdr_rs.step_up([0.01, 0.5, 0.02, 0.9]).adjusted.round(2).tolist()
    [0.04, 0.67, 0.04, 0.9]
    """
    alpha = as_share("alpha", alpha)
    if is_expression(p):
        settings: Any = {"procedure": procedure, "lam": lam, "kappa": kappa, "n_total": n_total}
        of_column = functools.partial(step_up, alpha=alpha, workers=workers, **settings)
        return as_expression(
            of_column, ("p", p), _as_struct, groups=groups, nan_policy=nan_policy, axis=axis
        )
    families = Families("p", p, nan_policy=nan_policy, axis=axis, workers=workers, groups=groups)
    as_probabilities("p", families.original)
    adjusted = core_procedure(procedure, lam, kappa, n_total).adjust(families.batch)
    if procedure not in NOT_ADAPTIVE and (selected := _core.selected_families(families.batch)):
        where = families.describe(np.isin(np.arange(len(families.batch.sizes)), selected))
        warn(
            f"the large p-values seem to have been left out{where}, and {procedure!r} controls the"
            ' FDR only if it has them all. Give them too, or use procedure="bh" with the number of'
            " all the tests as n_total",
            FilteredTableWarning,
        )
    rejected = adjusted <= alpha
    return StepUpResult(
        families.restore(rejected, False),
        families.restore(adjusted),
        int(np.count_nonzero(rejected)),
    )


def _as_struct(result: StepUpResult[Bools, Floats]) -> Any:
    polars, adjusted = sys.modules["polars"], numbers_or_nulls(result.adjusted)
    rejected = polars.Series(result.rejected)
    if adjusted.has_nulls():
        rejected = rejected.scatter(np.flatnonzero(np.isnan(result.adjusted)), None)
    return polars.DataFrame({"adjusted": adjusted, "rejected": rejected}).to_struct()


def core_procedure(
    procedure: ProcedureName, lam: float = 0.5, kappa: float = 0.5, n_total: int | None = None
) -> _core.Procedure:
    require_choice("procedure", procedure, tuple(PROCEDURES))
    if n_total is not None:
        n_total = as_count("n_total", n_total)
        if procedure not in NOT_ADAPTIVE:
            others = " and ".join(f'"{name}"' for name in NOT_ADAPTIVE)
            raise ValueError(f"n_total is only for {others}: {procedure!r} needs every p-value")
    return _core.Procedure.named(procedure, as_share("lam", lam), as_share("kappa", kappa), n_total)
