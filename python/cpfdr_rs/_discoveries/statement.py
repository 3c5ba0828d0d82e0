"""What every result says of itself, whether its arrays are in memory or lazy."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._input.containers import import_pandas
from .._notes import Entry, Note, families_with_notes, notes_of
from .._types import Basis, MethodName, ProcedureName
from . import wording


class Statement:
    """The private attributes are stored, and those with a value of None may be missing."""

    if TYPE_CHECKING:
        n_rejected: int
        n_tested: int
        alpha: float
        method: MethodName
        guarantee: str
        _hypothesis: str
        _fallbacks: tuple[str, ...]

        @property
        def procedure(self) -> ProcedureName: ...
        @property
        def n_rejected_worst_case(self) -> int: ...

    _n_families: int = 1
    _notes: tuple[str, ...] = ()
    _untested: dict[str, int] | None = None
    _basis: Basis | None = None
    _methods_text: str | None = None
    _families: dict[str, Any] | None = None
    _strata: str | None = None
    _table: dict[str, Any] | None = None
    _note_entries: tuple[tuple[Any, ...], ...] = ()
    _assumptions: tuple[str, ...] = ()

    @property
    def notes(self) -> tuple[Note, ...]:
        """Each repair that was made and each warning that was given, once for each family."""
        families = self._families or {}
        return notes_of(self._entries(), families.get("labels"), families.get("shape", ()))

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What the guarantee rests on and the data cannot confirm, as short sentences."""
        return self._assumptions

    def _entries(self) -> list[Entry]:
        return [Entry(*fields) for fields in self._note_entries]

    @property
    def basis(self) -> Basis:
        """What the guarantee rests on: "proved", "simulated" or "none", for the weakest family."""
        return self._basis or wording.basis_of_earlier_release(self.guarantee, self._fallbacks)

    def to_dict(self) -> dict[str, Any]:
        """The counts, the method and the guarantee, ready for ``json.dumps``."""
        groups = self._groups()
        names, shape = list(groups) if groups else None, (self._families or {}).get("shape", ())
        return {
            "hypothesis": self._hypothesis,
            "alpha": self.alpha,
            "n_families": self._n_families,
            "n_tested": self.n_tested,
            "untested": dict(self._untested or {}),
            "n_rejected": self.n_rejected,
            "n_rejected_worst_case": self.n_rejected_worst_case,
            "method": self.method,
            "procedure": self.procedure,
            "fallbacks": list(self._fallbacks),
            "strata": self._strata,
            "groups": groups,
            "table": None if self._table is None else dict(self._table),
            "basis": self.basis,
            "guarantee": self.guarantee,
            "assumptions": list(self.assumptions),
            "notes": [vars(note).copy() for note in notes_of(self._entries(), names, shape)],
        }

    def _groups(self) -> dict[str, dict[str, int]] | None:
        families = self._families
        if families is None:
            return None
        return wording.counts_by_label(families["labels"], families["tested"], families["rejected"])

    def by_group(self) -> Any:
        """A pandas DataFrame with a row for each family, by its label or its place.

        The columns are tested, rejected, method, basis, and fallback: the reason, or "".
        """
        pandas, families = import_pandas("by_group"), self._families
        if families is None and self._n_families != 1:
            raise ValueError("this result is from a release that kept no counts for each family")
        if families is None:
            own = [
                self.n_tested,
                self.n_rejected,
                self.method,
                self.basis,
                "".join(self._fallbacks),
            ]
            return pandas.DataFrame([own], columns=["tested", "rejected", *wording.OF_A_FAMILY])
        index = families["labels"]
        if index is not None:
            index = pandas.Index(index, name="group", tupleize_cols=False)
        elif len(families["shape"]) > 1:
            index = pandas.MultiIndex.from_product([range(size) for size in families["shape"]])
        columns = {name: families[name] for name in ("tested", "rejected")}
        for name in wording.OF_A_FAMILY:
            columns[name] = np.array(families[name], dtype=object)[families["which"]]
        return pandas.DataFrame(columns, index)

    def methods_text(self) -> str:
        """A sentence for a paper, which says how this very result was found."""
        return self._methods_text or wording.methods_sentence(
            self.to_dict(), f"{self.method} p-values", "cpfdr_rs"
        )

    def __repr__(self) -> str:
        how = f"{self.method} p-values, {self.procedure}"
        untested, entries = self._untested or {}, self._entries()
        # The other fallbacks have notes of their own.
        fallbacks = [own for own in self._fallbacks if not entries or own.startswith("fewer than")]
        lines = [
            *self._notes,
            f"Null hypothesis: {self._hypothesis}",
            f"{self.n_rejected} discoveries among {self.n_tested} tests"
            f" at FDR {self.alpha:g} ({how})",
            *wording.of_families(self._groups() or {}, families_with_notes(entries)),
            f"Worst-case p-values (p_max) would have made {self.n_rejected_worst_case}",
            *([] if self._strata is None else [f"The strata are by {self._strata}"]),
            *(f"Rows kept but not tested, for {why}: {n}" for why, n in untested.items()),
            *(f"Fallback to worst-case p-values: {reason}" for reason in fallbacks),
            *wording.of_notes(entries),
            self.guarantee,
        ]
        return "\n".join(lines)
