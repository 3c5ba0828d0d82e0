"""The tested cells of several studies, laid out study after study for the checks of each study."""

from __future__ import annotations

import numpy as np

from .. import _core
from .._input.families import Batch
from .._types import Floats, Indices
from .units import Units


class ByStudy:
    """Each study within each family of units is one *column*, which the core checks as a family.
    Input in long form counts as a single study."""

    def __init__(self, units: Units) -> None:
        cells, families = units.cells, units.families
        self._n_studies = 1 if units.is_long else cells.shape[1]
        self._n_cells, self._workers = len(cells.values), cells.batch.workers
        # If most units lack a study, even a few units that are all significant show a selection.
        is_mostly_left_out = not units.is_long and families.n_without_data > len(units.indexes)
        self.fewest_to_show_selection = 1 if is_mostly_left_out else _core.FEWEST_TO_SHOW_SELECTION

        # The indexes of the cells in their new order. It is None if a transpose is enough.
        self._order: Indices | None = None
        sizes = np.full(self._n_studies, self._n_cells // self._n_studies)
        is_whole = units.is_long or self._n_cells == cells.original.size
        if not is_whole or families.group_labels is not None or families.n_without_data:
            self._order, sizes = self._sort(units)
        self._offsets = np.append(0, np.cumsum(sizes)).astype(np.uintp)

    def _sort(self, units: Units) -> tuple[Indices, Indices]:
        cells, sizes = units.cells, units.families.batch.sizes
        family_of_unit = np.full(len(cells.batch.sizes), -1)
        family_of_unit[units.indexes] = np.repeat(np.arange(len(sizes)), sizes)
        # The cells of untested units get a negative column, and so are left out.
        columns = np.repeat(family_of_unit * self._n_studies, cells.batch.sizes)
        if not units.is_long:
            columns += cells.gather(np.arange(self._n_studies))
        counts, order = _core.order_by_label(columns, len(sizes) * self._n_studies)
        return order.view(np.intp), counts.view(np.intp)

    def gather(self, cells: Floats) -> Floats:
        """Reorders a value for each cell from unit after unit to study after study."""
        if self._order is None:
            return cells.reshape(-1, self._n_studies).T.ravel()
        return cells[self._order]

    def batch(self, cells: Floats) -> Batch:
        return Batch(self.gather(cells), self._offsets, self._workers)

    def scatter(self, values: Floats) -> Floats:
        """Undoes `gather`. The cells that are not tested get 0."""
        if self._order is None:
            return values.reshape(self._n_studies, -1).T.ravel()
        cells = np.zeros(self._n_cells)
        cells[self._order] = values
        return cells

    def family_of(self, columns: Indices) -> Indices:
        return columns // self._n_studies
