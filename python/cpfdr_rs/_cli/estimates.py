"""The work of the commands ``interval`` and ``equivalent``."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import polars as pl

from .._tables.layouts import Request, choose_layout, column_sets
from .._tables.reading import Reading
from .files.table import Loaded, Needs
from .job import Job, Task
from .picture import Picture
from .summary import ADDS, Outcome

LOG_BASES = {None: None, "2": 2, "e": math.e, "10": 10}


@dataclass(frozen=True)
class EstimatesCommand:
    job: Job
    request: Request
    interval: tuple[float, float] | None
    fold_change: float | None
    log_base: str | None
    df: str | None
    method: Any
    covariate: str | None
    independent: bool
    n_total: int | None
    bounds: bool = False

    def run(self) -> None:
        roles = {"df": self._df_column or "--df"}
        adds = ADDS + ["bound"] * self.bounds
        self.job.run(Task(column_sets(self.request), self._choose, self._test, adds, roles))

    @property
    def _df_column(self) -> str | None:
        try:
            float(self.df or 0)
        except ValueError:
            return self.df
        return None

    def _choose(self, names: list[str]) -> Needs:
        layout = choose_layout(names, self.request)
        numbers = [*layout.numbers, *filter(None, [self._df_column])]
        return Needs(numbers, layout.labels, [*filter(None, [self.covariate])], layout.checked_by)

    def _test(self, loaded: Loaded, groups: pl.Series | None, picture: Picture | None) -> Outcome:
        columns = loaded.labels | loaded.numbers
        df = columns[self._df_column] if self._df_column else float(self.df) if self.df else None
        covariate = "auto" if self.covariate is None else columns.get(self.covariate)
        layout = choose_layout(loaded.table.names, self.request)
        reading = Reading(layout, self.request, columns.__getitem__, df)
        # The table's other numbers have served their turn, and memory is short.
        columns.clear()
        loaded.numbers.clear()
        test = reading.prepare(
            reading.ends(self.fold_change, self.interval, LOG_BASES[self.log_base]),
            is_within=self.job.command == "equivalent",
            method=self.method,
            covariate=covariate,
            n_total=self.n_total,
            groups=groups,
            independent=self.independent,
            nan_policy="omit",
            workers=None,
        )
        found = test.discoveries(self.job.alpha, "bh")
        outcome = Outcome.of(found, test.groups)
        outcome.facts["layout"] = layout.name
        if self.bounds:
            outcome.columns["bound"] = test.bounds(self.job.alpha, "bh")
        if picture is not None:
            name = f"ln({layout.estimate})" if layout.is_ratio else layout.estimate
            picture.draw(found, reading.estimate, name)
        return dataclasses.replace(outcome, untested=reading.untested)
