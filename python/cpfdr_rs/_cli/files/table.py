"""Opens a table of any format, and loads only the columns that are to be tested."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from tqdm import tqdm

from ..._tables.columns import Columns, fold, place_of
from . import workbook
from .numbers import MISSING, NumberColumn, has_decimal_commas, is_number_or_missing
from .parquet import ParquetTable
from .sniff import NoHeader, Wanted
from .source import OLD_WORKBOOK, PARQUET, ZIP, Source, opened
from .text import TextTable

Table = TextTable | ParquetTable
ROWS_IN_HEAD = 20_000


@dataclass(frozen=True)
class Needs:
    """The columns to load. ``either`` holds numbers if its first rows do, and else labels."""

    numbers: Sequence[str]
    labels: Sequence[str] = ()
    either: Sequence[str] = ()
    # Numbers that only checks need. A cell that cannot be read is no error, and becomes infinite.
    lenient: Sequence[str] = ()


@dataclass(frozen=True)
class Loaded:
    table: Table
    height: int
    numbers: dict[str, Any]
    labels: dict[str, pl.Series]
    has_decimal_commas: bool

    def columns(self) -> Columns:
        """The library may let go of the numbers once it has read them, since memory is short."""
        names = self.table.names
        keys = {place_of(name, names): name for name in [*self.labels, *self.numbers]}

        def at(place: int) -> Any:
            return (
                self.numbers.get(keys[place], self.labels.get(keys[place]))
                if place in keys
                else None
            )

        return Columns(names, at, self.numbers.clear)


# It gets the table's first rows as numbers, or at first none, and raises if they will not do.
Choose = Callable[[Columns], Needs]


@contextlib.contextmanager
def loading(
    path: str, wanted: Wanted, choose: Choose, sheet: str | None = None, *, has_header: bool = True
) -> Iterator[Loaded]:
    with opened(path) as source:
        if source.start.startswith((ZIP, OLD_WORKBOOK)):
            source = workbook.as_text(source, wanted, sheet)
        elif sheet is not None:
            raise ValueError("--sheet is for workbooks, and the table is none")
        yield load(source, wanted, choose, has_header=has_header)


def load(source: Source, wanted: Wanted, choose: Choose, *, has_header: bool = True) -> Loaded:
    def numbers_among(names: list[str]) -> Sequence[str]:
        return choose(Columns(names, lambda _: np.empty(0))).numbers

    if source.start.startswith(PARQUET):
        return _load_columns(ParquetTable(source), choose)
    for encoding in source.encodings():
        try:
            return _load_columns(
                TextTable(source, encoding, wanted, numbers_among, has_header), choose
            )
        except UnicodeError as error:
            fault = error
        except NoHeader as error:
            _places(numbers_among(error.args[0]), error.args[0])
            raise ValueError(
                f"no line near the top is a whole header: the likeliest has {error.args[0]!r:.300}"
            ) from None
    raise ValueError(f"the table is not valid {encoding} text: {fault}")


def with_progress(
    table: Table, parts: Iterator[pl.DataFrame], doing: str
) -> Iterator[pl.DataFrame]:
    """Shows a bar if standard error is a terminal, once the work has gone on for a moment."""
    form = "{desc}: {percentage:3.0f}%|{bar}| {remaining}"
    with tqdm(total=1, desc=doing, bar_format=form, disable=None, leave=False, delay=0.5) as bar:
        for part in parts:
            bar.update(min(table.share_read(), 1) - bar.n)
            yield part


def _places(wanted: Sequence[str], names: list[str]) -> dict[str, int]:
    places = {}
    for name in wanted:
        if (place := place_of(name, names)) is None:
            raise ValueError(f"the table needs a header with {name!r}, but has {names!r:.300}")
        places[name] = place
    return places


def _load_columns(table: Table, choose: Choose) -> Loaded:
    head = next(table.parts(), table.schema.to_frame()).head(ROWS_IN_HEAD)
    needs = choose(Columns(table.names, lambda place: _as_numbers(head.to_series(place))))
    for name, place in _places(needs.either, table.names).items():
        kind = "numbers" if _holds_numbers(head.to_series(place)) else "labels"
        needs = dataclasses.replace(needs, **{kind: [*getattr(needs, kind), name]})
    places = _places([*needs.numbers, *needs.labels, *needs.lenient], table.names)
    numbers = {name: NumberColumn(table.names[places[name]]) for name in needs.numbers}
    numbers = {name: NumberColumn(name, is_lenient=True) for name in needs.lenient} | numbers
    labels = {name: [pl.Series(dtype=pl.Categorical)] for name in needs.labels}
    height = 0
    for part in with_progress(table, table.parts(sorted(set(places.values()))), "reading"):
        for name, column in numbers.items():
            column.add(part[f"_{places[name]}"])
        for name, parts in labels.items():
            # Labels are text, so "NA" is one. Only an empty cell has none.
            text = part[f"_{places[name]}"].cast(pl.String).str.strip_chars()
            parts.append(text.replace("", None).cast(pl.Categorical))
        height += part.height
    commas = has_decimal_commas([own for own in numbers.values() if not own.is_lenient])
    floats = {name: column.finish() for name, column in numbers.items()}
    return Loaded(
        table, height, floats, {name: pl.concat(parts) for name, parts in labels.items()}, commas
    )


def _as_numbers(cells: pl.Series) -> Any:
    column = NumberColumn(cells.name, is_lenient=True)
    column.add(cells)
    return column.finish()


def _holds_numbers(cells: pl.Series) -> bool:
    """Most cells decide, so that a stray word among numbers is reported and not made a label."""
    if cells.dtype != pl.String:
        return cells.dtype.is_numeric()
    first = [cell for cell in cells.head(1000).drop_nulls() if fold(cell) not in MISSING]
    return 2 * sum(map(is_number_or_missing, first)) >= len(first)
