"""What every result reads from its report, whether its arrays are in memory or on Dask."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np

from .._input.keys import readable
from .._notes import Entry, Note, notes_of
from .._pvalues.findings import WIDER_COUNTS
from .._types import Backend, Basis, MethodName, ProcedureName
from . import wording
from .frames import table_of_families
from .methods_text import WIDER_COUNTS_IN_A_PAPER
from .report import Report
from .summary import summary_html, summary_lines


class Reported:
    _report: Report

    @property
    def n_rejected(self) -> int:
        """The number of discoveries, over all families."""
        return self._report.n_rejected

    @property
    def n_rejected_worst_case(self) -> int:
        """How many discoveries the worst-case p-values would have made."""
        return self._report.n_rejected_worst_case

    @property
    def n_tested(self) -> int:
        """The number of hypotheses that were tested, over all families."""
        return self._report.n_tested

    @property
    def alpha(self) -> float:
        """The target FDR, which holds within each family."""
        return self._report.alpha

    @property
    def method(self) -> MethodName:
        """The kind of p-value that was used. It is "max" if every family fell back to that."""
        return self._report.method

    @property
    def procedure(self) -> ProcedureName:
        """The step-up procedure."""
        return self._report.procedure

    @property
    def guarantee(self) -> str:
        """What is guaranteed, and on what assumptions."""
        return self._report.guarantee

    @property
    def basis(self) -> Basis:
        """Whether the guarantee is "proved" or "simulated", in the weakest family.

        It is "none" only if a check that would have fired was switched off.
        """
        return self._report.basis

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What the guarantee needs and the data cannot confirm, as short sentences."""
        return self._report.assumptions

    @property
    def notes(self) -> tuple[Note, ...]:
        """Each repair that was made and each warning that was given, once for each family."""
        families = self._report.families
        return self._notes(families["labels"] if families else None)

    @property
    def inflation(self) -> Any:
        """The observed variance of the bulk of the data, over the stated one.

        For estimates it is the median of the squared z statistics over its expected value, as in
        genomic control, with z measured from the null effect that is nearest to 0. For counts it
        is the one factor, of at least 1, that fits the central rows. Real effects raise it too.

        It is a dict with ``groups``, and an array with ``axis``. It is NaN for a family that is too
        small to tell, and None for tests other than `cpfdr_rs.interval_test`,
        `cpfdr_rs.table_test` and those of counts.
        """
        values, families = self._report.observed_inflation(), self._report.families
        if values is None or families is None:
            return None
        if families["shape"]:
            return values.reshape(families["shape"]).copy()
        labels = families["labels"]
        return (
            float(values[0]) if labels is None else dict(zip(labels, values.tolist(), strict=True))
        )

    def methods_text(self) -> str:
        """Describe how this result was found, for the methods section of a paper.

        Returns
        -------
        str
            A few sentences that give the hypothesis, the counts, the method with its citations,
            any repairs, and the assumptions.
        """
        text = self._report.methods_text
        if len(self._report.families_with_wide_counts()):
            text += " " + WIDER_COUNTS_IN_A_PAPER.format(self._where_counts_are_wide())
        return text

    def to_dict(self) -> dict[str, Any]:
        """Collect the counts, the method, the guarantee and the notes.

        Returns
        -------
        dict
            Plain values that ``json.dumps`` accepts. It holds no array.
        """
        report, groups = self._report, self._counts_by_label()
        return {
            "hypothesis": report.hypothesis,
            "alpha": report.alpha,
            "n_families": report.n_families,
            "n_tested": report.n_tested,
            "untested": dict(report.untested or {}),
            "n_rejected": report.n_rejected,
            "n_rejected_worst_case": report.n_rejected_worst_case,
            "method": report.method,
            "procedure": report.procedure,
            "fallbacks": list(report.fallbacks),
            "strata": report.strata,
            "groups": groups,
            "table": None if report.table is None else dict(report.table),
            **copy.deepcopy(report.matching or {}),
            "inflation": self._by_family_for_json(report.observed_inflation()),
            "noise": report.noise
            and report.noise | {"bias": self._by_family_for_json(report.noise["bias"])},
            "basis": report.basis,
            "guarantee": report.guarantee,
            "assumptions": list(report.assumptions),
            "notes": [vars(note).copy() for note in self._notes(list(groups) if groups else None)],
        }

    def by_group(self, backend: Backend = "pandas") -> Any:
        """Tabulate the outcome of each family.

        Parameters
        ----------
        backend : {"pandas", "polars"}, default "pandas"
            The library of the table. Polars has no index, so its table starts with a column
            ``group``, or with a column for each key of a frame. Categorical keys come back as text.

        Returns
        -------
        pandas.DataFrame or polars.DataFrame
            A row for each family, indexed by its label or its position. The columns are
            ``tested``, ``rejected``, ``method``, ``basis`` and ``fallback``. The last says why the
            family got worst-case p-values, and is empty if it did not. A result that has an
            ``inflation`` has that column too.

        Raises
        ------
        ValueError
            If the result has several families, and was stored before release 0.3.0.
        """
        families = self._report.families
        if families is None:
            raise ValueError("this result is from a release that kept no counts for each family")
        columns: dict[str, Any] = {"tested": families["tested"], "rejected": families["rejected"]}
        for name in ("method", "basis", "fallback"):
            columns[name] = np.array(families[name], dtype=object)[families["which"]]
        if (inflation := self._report.observed_inflation()) is not None:
            columns["inflation"] = inflation
        return table_of_families(families, columns, backend)

    def __repr__(self) -> str:
        return "\n".join(self._summary_lines())

    def _repr_html_(self) -> str:
        return summary_html(self._summary_lines(), self.guarantee, self.assumptions)

    def _summary_lines(self) -> list[str]:
        return summary_lines(self._report, self._counts_by_label() or {}, self._entries())

    def _by_family_for_json(self, values: Any) -> Any:
        """One number, an object by label, or a list, in which None stands for NaN."""
        if values is None:
            return None
        numbers = [None if np.isnan(value) else float(value) for value in values]
        if (labels := self._counts_by_label()) is not None:
            return dict(zip(labels, numbers, strict=True))
        return numbers if self._report.families and self._report.families["shape"] else numbers[0]

    def _entries(self) -> list[Entry]:
        report = self._report
        entries = [Entry(*fields) for fields in report.note_entries]
        if len(wide := report.families_with_wide_counts()):
            where = self._where_counts_are_wide()
            is_labelled = bool(where) or self._counts_by_label() is not None
            named = wide if is_labelled else None
            entries.append(Entry("inflation", WIDER_COUNTS, False, named, where))
        return entries

    def _where_counts_are_wide(self) -> str:
        count, n_families = len(self._report.families_with_wide_counts()), self._report.n_families
        return f" (in {count} of {n_families} families)" if n_families > 1 else ""

    def _notes(self, labels: list[Any] | None) -> tuple[Note, ...]:
        families = self._report.families
        return notes_of(self._entries(), labels, families["shape"] if families else ())

    def _counts_by_label(self) -> dict[str, dict[str, int]] | None:
        if (families := self._report.families) is None:
            return None
        labels = readable(families["labels"], families.get("key_names"))
        return wording.counts_by_label(labels, families["tested"], families["rejected"])
