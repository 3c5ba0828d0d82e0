"""The repairs and warnings of one call, which its result keeps."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from ._types import Bools, Indices
from ._warnings import CpfdrWarning, warn

NoteKind: TypeAlias = Literal[
    "rounding",
    "zero_pvalues",
    "ties",
    "shrinkage",
    "selection",
    "null_fit",
    "inflation",
    "coarse_cdf",
    "sample_floor",
    "center",
    "shared_nulls",
    "solver",
    "table",
]


@dataclass(frozen=True)
class Note:
    """One repair that a test made, or one warning that it gave.

    Attributes
    ----------
    kind : str
        What it is about: "rounding", "zero_pvalues", "ties", "shrinkage", "selection", "null_fit",
        "inflation", "coarse_cdf", "sample_floor", "center", "shared_nulls", "solver" or "table".
    message : str
        What was found, and what was done about it.
    family : object
        The label of the group, or the index of the slice along ``axis``, to which it applies. It
        is None if there is only one family, or if it applies to the whole call.

    Examples
    --------
    >>> estimate = np.random.default_rng(0).normal(size=100).round(1)
    >>> [note.kind for note in cpfdr_rs.interval_test(estimate, 1, null=(-1, 1)).notes]
    ['rounding']
    """

    kind: NoteKind
    message: str
    family: Any = None


class Entry(NamedTuple):
    """One message for many families. Results store entries as plain tuples, in this order."""

    kind: NoteKind
    message: str
    is_warning: bool
    # The indexes of the families, or None for the whole call.
    families: Indices | None
    # The words that name those families at the end of the message.
    where: str


class NoteLog:
    """Collects the notes of one call. A note that is a warning is also issued at once."""

    def __init__(self) -> None:
        self.entries: list[Entry] = []
        self._seen: set[str] = set()
        self._n_families = 1
        self._describe: Callable[[Bools], str] = lambda _: ""

    def name_families(self, n_families: int, describe: Callable[[Bools], str]) -> None:
        """``describe`` puts a mask of the families into words, or gives "" if there is only one."""
        self._n_families, self._describe = n_families, describe

    def where(self, families: Any) -> str:
        """The words that name the families with these indexes, for the end of a message."""
        is_chosen = np.zeros(self._n_families, dtype=bool)
        is_chosen[families] = True
        return self._describe(is_chosen)

    def add(
        self,
        kind: NoteKind,
        message: str,
        families: Any = None,
        warning: type[CpfdrWarning] | None = None,
    ) -> None:
        """Records a note about the ``families`` with these indexes or, given None, the whole call.

        Nothing is recorded if ``families`` is empty, or if the same note is already there.
        """
        if families is not None and not len(families):
            return
        where = "" if families is None else self.where(families)
        if message + where in self._seen:
            return
        self._seen.add(message + where)
        indexes = np.unique(families) if where else None
        self.entries.append(Entry(kind, message, warning is not None, indexes, where))
        if warning is not None:
            warn(message + where, warning)


def notes_of(
    entries: Iterable[Entry], labels: Sequence[Any] | None, shape: tuple[int, ...] = ()
) -> tuple[Note, ...]:
    """A note for each family of each entry. A family is named by its label or, if there are no
    ``labels``, by its index in an array of this ``shape``."""

    def family_at(index: int) -> Any:
        if labels is not None:
            return labels[index]
        return tuple(map(int, np.unravel_index(index, shape))) if len(shape) > 1 else index

    return tuple(
        Note(entry.kind, entry.message, family)
        for entry in entries
        for family in (
            [None] if entry.families is None else map(family_at, entry.families.tolist())
        )
    )


def families_with_notes(entries: Iterable[Entry]) -> set[int]:
    listed = (entry.families.tolist() for entry in entries if entry.families is not None)
    return set().union(*listed)
