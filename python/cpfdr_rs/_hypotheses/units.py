"""The cells of several studies, wide or long, laid out unit after unit."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._input.checks import as_count
from .._input.containers import import_optional, is_pandas
from .._input.errors import InputError
from .._input.families import OMIT_HINT, Families
from .._input.keys import Keys
from .._input.labels import require_aligned, require_same_column_order
from .._types import Floats, Indices, NanPolicy

# A table with more columns than rows, and more than `MOST_STUDIES` columns, is taken to have been
# transposed by mistake, if all studies must agree or it has fewer than `FEWEST_UNITS` rows.
MOST_STUDIES, FEWEST_UNITS = 100, 10


def cell_options(units: Any, nan_policy: NanPolicy, workers: int | None) -> dict[str, Any]:
    """The options that make each unit a family of `Families`."""
    labels = {"groups": units, "groups_name": "units"}
    return {"axis": -1, "nan_policy": nan_policy, "workers": workers, **labels}


def with_columns_of(template: Any, name: str, frame: Any) -> Any:
    """Gives a pandas frame the column labels of ``template``, if the two have none in common."""
    require_same_column_order(template, name, frame)
    are_alike = (
        is_pandas(template) and is_pandas(frame) and template.shape[1:] == frame.shape[1:] != ()
    )
    if are_alike and frame.columns.intersection(template.columns).empty:
        return frame.set_axis(template.columns, axis=1)
    return frame


class Units:
    """The units to test, and their families.

    In ``cells``, each unit's cells make up one family. ``given`` is the argument ``units``.
    """

    def __init__(
        self, cells: Families, given: Any, at_least: int | None, groups: Any, nan_policy: NanPolicy
    ) -> None:
        self.cells, self.is_long = cells, cells.group_labels is not None
        self.at_least = self._resolve_at_least(at_least)
        has_too_few = cells.batch.sizes < self.at_least
        if cells.group_labels is not None and nan_policy == "raise" and has_too_few.any():
            first = int(has_too_few.argmax())
            raise ValueError(
                f"at_least is {self.at_least}, but the unit {cells.group_labels[first]!r} has"
                f" only {cells.batch.sizes[first]} of the results that it needs: {OMIT_HINT}"
            )
        keys = Keys("groups", groups)
        if self.is_long and groups is not None:
            require_aligned({**Keys("units", given).columns, **keys.columns})
            groups = self._group_of_each(keys, nan_policy)
        self.families = Families(
            "the units",
            self._labelled(np.arange(len(has_too_few), dtype=float), given),
            nan_policy=nan_policy,
            workers=cells.batch.workers,
            groups=groups,
            mark_empty=lambda _: has_too_few,
        )
        self.families.key_names = keys.names
        # For each row of ``families``, the index of its unit in ``cells``.
        self.indexes = self.families.values.astype(np.uintp)

    @property
    def may_lack_cells(self) -> bool:
        return self.is_long or len(self.cells.values) < self.cells.original.size

    def _resolve_at_least(self, at_least: int | None) -> int:
        name, shape = self.cells.name, self.cells.shape
        if self.is_long:
            if at_least is None:
                raise ValueError(
                    "give at_least with units, since their numbers of results may differ"
                )
            return as_count("at_least", at_least, 1)
        if len(shape) != 2 or not shape[1]:
            raise ValueError(
                f"{name} must have a row for each unit and a column for each study, or else a"
                f" label for each value in units, but its shape is {shape}"
            )
        is_narrow = at_least is None or shape[0] < FEWEST_UNITS
        if is_narrow and shape[1] > max(shape[0], MOST_STUDIES):
            raise ValueError(
                f"{name} has {shape[0]} units in {shape[1]} studies: transpose it or, if that is"
                " meant, give it in long form"
            )
        count = shape[1] if at_least is None else as_count("at_least", at_least, 1)
        if count > shape[1]:
            raise ValueError(f"at_least is {count}, but there are only {shape[1]} studies")
        return count

    def _labelled(self, numbers: Floats, given: Any) -> Any:
        if self.cells.group_labels is None:
            index = self.cells.row_labels()
            return (
                numbers
                if index is None
                else import_optional("pandas", "labels").Series(numbers, index)
            )
        pandas = import_optional("pandas", "a result that is labelled by units")
        names = self.cells.key_names or [getattr(given, "name", None) or "unit"]
        if len(names) > 1:
            index = pandas.MultiIndex.from_tuples(self.cells.group_labels, names=names)
            return pandas.Series(numbers, index)
        index = pandas.Index(self.cells.group_labels, name=names[0], tupleize_cols=False)
        return pandas.Series(numbers, index)

    def _group_of_each(self, keys: Keys, nan_policy: NanPolicy) -> Any:
        """Each unit's group, from the ``keys``, which have a label for each cell."""
        cells, sizes = self.cells, self.cells.batch.sizes
        labels, codes = keys.encode(cells.shape[0])
        if nan_policy == "raise" and (codes < 0).any():
            raise InputError("", "groups", (int(codes.argmin()),), f" is missing: {OMIT_HINT}")
        by_cell: Indices = cells.gather(codes.astype(float)).astype(np.intp)
        unit_of_cell, by_unit = np.repeat(np.arange(len(sizes)), sizes), np.full(len(sizes), -1)
        by_unit[unit_of_cell] = by_cell
        if (differs := by_unit[unit_of_cell] != by_cell).any():
            unit = (cells.group_labels or [])[unit_of_cell[differs.argmax()]]
            raise ValueError(
                f"the unit {unit!r} has results in several groups: give each unit one group, or"
                " give it a different label in each group"
            )
        return np.fromiter([*labels, None], object, len(labels) + 1)[by_unit]
