"""The cells of several studies, wide or long, laid out unit after unit."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from .._input.checks import as_count
from .._input.containers import import_pandas, is_pandas
from .._input.errors import InputError
from .._input.families import OMIT_HINT, Families
from .._input.labels import number_labels, require_aligned
from .._types import Floats, Indices, NanPolicy

# A table with more studies than this, and than units, is taken to lie on its side, if all of
# them must agree or it has fewer units than the second.
MOST_STUDIES, FEWEST_UNITS = 100, 10

WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+|\d+")


def cell_options(units: Any, nan_policy: NanPolicy, workers: int | None) -> dict[str, Any]:
    """The options that make each unit a family of `Families`."""
    labels = {"groups": units, "groups_name": "units"}
    return {"axis": -1, "nan_policy": nan_policy, "workers": workers, **labels}


def with_columns_of(model: Any, frame: Any) -> Any:
    """Columns pair by position, as ``se_1`` with ``beta_1``, unless their names say otherwise."""
    names, own = _studies_named_by(model), _studies_named_by(frame)
    if names != own and sorted(names) == sorted(own):
        raise ValueError(f"the frames have their studies in different orders: {names} and {own}")
    are_alike = is_pandas(model) and is_pandas(frame) and model.shape[1:] == frame.shape[1:] != ()
    if are_alike and frame.columns.intersection(model.columns).empty:
        return frame.set_axis(model.columns, axis=1)
    return frame


def _studies_named_by(frame: Any) -> list[str]:
    """The names of its columns, less the words that all of them have."""
    columns = getattr(frame, "column_names", getattr(frame, "columns", ()))
    words = [[word.casefold() for word in WORD.findall(str(name))] for name in columns]
    shared = set.intersection(*map(set, words)) if words else set()
    return [" ".join(word for word in own if word not in shared) for own in words]


class Units:
    """``cells`` has a family for each unit. ``given`` is the argument that holds the labels."""

    def __init__(
        self, cells: Families, given: Any, at_least: int | None, groups: Any, nan_policy: NanPolicy
    ) -> None:
        self.cells, self.is_long = cells, cells.group_labels is not None
        self.at_least = self._resolve(at_least)
        has_too_few = cells.sizes < self.at_least
        if cells.group_labels is not None and nan_policy == "raise" and has_too_few.any():
            first = int(has_too_few.argmax())
            raise ValueError(
                f"at_least is {self.at_least}, but the unit {cells.group_labels[first]!r} has"
                f" only {cells.sizes[first]} of its cells: {OMIT_HINT}"
            )
        if self.is_long and groups is not None:
            require_aligned({"units": given, "groups": groups})
            groups = self._group_of_each(groups, nan_policy)
        self.families = Families(
            "the units",
            self._labelled(np.arange(len(has_too_few), dtype=float), given),
            nan_policy=nan_policy,
            workers=cells.workers,
            groups=groups,
            screen=lambda _: has_too_few,
        )
        # For each row of ``families``, its unit's place in ``cells``.
        self.places = self.families.values.astype(np.uintp)

    @property
    def may_lack_cells(self) -> bool:
        return self.is_long or len(self.cells.values) < self.cells.original.size

    def looks_filtered(self, lacks_large: Callable[..., bool], *columns: Floats) -> bool:
        """Whether a study does: as a whole, or among the units that are tested, as when only its
        hits were followed up. Long input does not tell its studies apart."""
        whole = [np.broadcast_to(column, self.cells.shape) for column in columns]
        if self.is_long:
            return lacks_large(*whole)
        if any(map(lacks_large, *(own.T for own in whole))):
            return True
        left_out = self.families.n_screened_out
        # Where most are left out, even a handful that are all significant tell.
        options = {"fewest": 1} if left_out > len(self.places) else {}
        tested = zip(*(own[self.places].T for own in whole), strict=True) if left_out else ()
        return any(lacks_large(*study, **options) for study in tested)

    def _resolve(self, at_least: int | None) -> int:
        name, shape = self.cells.name, self.cells.shape
        if self.is_long:
            if at_least is None:
                raise ValueError("with units, which may differ in their cells, give at_least")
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
            return numbers if index is None else import_pandas("labels").Series(numbers, index)
        pandas = import_pandas("a result that is labelled by units")
        name = getattr(given, "name", None) or "unit"
        index = pandas.Index(self.cells.group_labels, name=name, tupleize_cols=False)
        return pandas.Series(numbers, index)

    def _group_of_each(self, groups: Any, nan_policy: NanPolicy) -> Any:
        """From a label for each cell."""
        cells, sizes = self.cells, self.cells.sizes
        labels, codes = number_labels("groups", groups, cells.shape[0])
        if nan_policy == "raise" and (codes < 0).any():
            raise InputError("", "groups", (int(codes.argmin()),), f" is missing: {OMIT_HINT}")
        by_cell: Indices = cells.gather(codes.astype(float)).astype(np.intp)
        owners, by_unit = np.repeat(np.arange(len(sizes)), sizes), np.full(len(sizes), -1)
        by_unit[owners] = by_cell
        if (differs := by_unit[owners] != by_cell).any():
            unit = (cells.group_labels or [])[owners[differs.argmax()]]
            raise ValueError(
                f"the unit {unit!r} has cells in several groups: give each unit one group, or a"
                " label of its own in each"
            )
        return np.fromiter([*labels, None], object, len(labels) + 1)[by_unit]
