"""The result of a test whose rows are in memory."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass, field
from typing import Any, Generic

from .._types import Backend, Flags, Numbers, Signs
from .frames import table_of_rows
from .migration import to_current_state
from .report import Report
from .reported import Reported

ROW_FIELDS = ("rejected", "adjusted", "constrained_pvalues", "worst_case_pvalues", "direction")


@dataclass(frozen=True, eq=False, repr=False)
class Discoveries(Reported, Generic[Flags, Numbers, Signs]):
    """The result of a test, such as `interval_test`.

    Print it for a summary. The tests make these objects, so you need not construct one. The first
    five attributes have the shape and the pandas labels of the input. A row that was left out has
    NaN for its p-values, and is not rejected.

    Attributes
    ----------
    rejected : numpy.ndarray of bool
        Whether each row is a discovery.
    adjusted : numpy.ndarray of float
        The least ``alpha`` at which each row would be a discovery.
    constrained_pvalues : numpy.ndarray of float
        The p-values that the step-up procedure was run on. They are not valid for single tests.
    worst_case_pvalues : numpy.ndarray of float
        Each row's largest p-value under any null. Each is valid by itself.
    direction : numpy.ndarray of int8
        For a discovery, -1 or 1 for the side on which it lies, and otherwise 0. The ``guarantee``
        says whether a wrong sign counts as a false discovery.
    null_fraction_bound : float, dict, numpy.ndarray or None
        The largest proportion of true nulls that the data allow. It is a dict with ``groups``, and
        an array with ``axis``. Only `composite_test` gives it, and not for a discrete `ByRow`.
    supporting : numpy.ndarray of bool or None
        For a test of several studies, which studies support each discovery. It has the input's
        shape, and is True where a discovery's own p-value in that study passes the threshold.
    bounds : numpy.ndarray of float or None
        From ``table_test(..., bounds=True)``, how large each effect is at least.
    matched : pandas, Polars or Arrow table, or None
        From `table_replication_test`, a row for each unit: its ``id``, then ``estimate_1``,
        ``se_1`` and so on as they were tested, and any ``effect_allele`` and ``other_allele``. If
        it is not known which is which, those are ``first_allele`` and ``second_allele``.
    n_rejected, n_tested : int
        The numbers of discoveries and of tests, over all families.
    n_rejected_worst_case : int
        How many discoveries the worst-case p-values would have made.
    alpha : float
        The target FDR, which holds within each family.
    method : str
        The kind of p-value that was used. It is "max" if every family fell back to that.
    procedure : str
        The step-up procedure.
    inflation : float, dict, numpy.ndarray or None
        The observed variance of the bulk of the data, over the one that the standard errors or the
        distribution of the counts imply. It is a dict with ``groups``, and an array with ``axis``.
    guarantee : str
        What is guaranteed, and on what assumptions.
    basis : {"proved", "simulated", "none"}
        What the guarantee rests on, in the weakest family. It is "none" only if a check that would
        have fired was switched off.
    assumptions : tuple of str
        What the guarantee needs and the data cannot confirm.
    notes : tuple of Note
        Each repair that was made and each warning that was given, once for each family.

    See Also
    --------
    Note : One repair or warning.
    cpfdr_rs.plot.volcano : Draws a result.

    Examples
    --------
    >>> found = cpfdr_rs.interval_test([0.1, -2.0, 3.0], 0.25, null=(-1, 1))
    >>> found.n_rejected, found.direction.tolist(), found.basis
    (2, [0, -1, 1], 'proved')
    """

    rejected: Flags
    adjusted: Numbers
    constrained_pvalues: Numbers
    worst_case_pvalues: Numbers
    direction: Signs
    null_fraction_bound: Any = None
    supporting: Any = None
    bounds: Any = None
    matched: Any = None
    _report: Report = field(kw_only=True)

    def to_frame(self, backend: Backend = "pandas") -> Any:
        """Tabulate the outcome of each hypothesis.

        Parameters
        ----------
        backend : {"pandas", "polars"}, default "pandas"
            The library of the table. In Polars, a row that was not tested has null p-values. Any
            labels, or the positions in an input of several dimensions, are its first columns.

        Returns
        -------
        pandas.DataFrame or polars.DataFrame
            A row for each hypothesis, with the input's labels. The columns are ``rejected``,
            ``adjusted``, ``constrained_pvalues``, ``worst_case_pvalues`` and ``direction``.
        """
        return table_of_rows({name: getattr(self, name) for name in ROW_FIELDS}, backend)

    def __getstate__(self) -> dict[str, Any]:
        self._report.observed_inflation()
        # The report is stored as a dict, so that a pickle names no private class.
        return vars(self) | {"_report": vars(self._report)}

    def __setstate__(self, stored: dict[str, Any]) -> None:
        state = to_current_state(stored)
        vars(self).update(state, _report=Report(**state["_report"]))


def with_report_fields(found: Discoveries, **fields: Any) -> Discoveries:
    """The same result, with some fields of its report replaced."""
    return dataclasses.replace(found, _report=dataclasses.replace(found._report, **fields))
