"""Opens a table of any format, and loads only the columns that are asked for."""

from __future__ import annotations

import contextlib
import functools
import tempfile
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from tqdm import tqdm

from .._input.names import index_of, indexes_of
from . import workbook
from .header import Wanted
from .numbers import NumberReader, holds_numbers, marks_of_fractions, marks_shown
from .source import PARQUET, WORKBOOKS, Source, opened
from .text import TextTable
from .typed import TypedTable, scan_parquet

ROWS_IN_PREVIEW = 20_000


class FileOptions(NamedTuple):
    sheet: str | None = None
    no_header: bool = False
    encoding: str | None = None
    # The decimal mark itself, and further words for a missing value.
    decimal: str | None = None
    na: Sequence[str] = ()


class Loaded(NamedTuple):
    """The loaded columns, under the names by which they were asked for."""

    numbers: dict[str, Any]
    labels: dict[str, pl.Series]


@contextlib.contextmanager
def open_table(path: str, wanted: Wanted, options: FileOptions) -> Iterator[Table]:
    """The header is the line that has one of the ``wanted`` sets of columns."""
    with opened(path) as source, contextlib.ExitStack() as stack:
        is_workbook = source.start.startswith(WORKBOOKS)
        if options.sheet is not None and not is_workbook:
            raise ValueError("--sheet is for workbooks, and the table is not one")
        if source.start == PARQUET:
            file = stack.enter_context(source.rewound())
            if file.read(len(PARQUET)) != PARQUET:
                file = stack.enter_context(tempfile.TemporaryFile())
                file.writelines(source.chunks())
            file.seek(0)
            yield Table(TypedTable(scan_parquet(file)), options)
            return
        if is_workbook:
            file = stack.enter_context(tempfile.TemporaryFile())
            workbook.write_as_text(b"".join(source.chunks()), wanted, options.sheet, file)
            file.flush()
            source, options = Source(file), options._replace(encoding="utf-8")
        yield Table(
            TextTable(source, options.encoding, None if options.no_header else wanted), options
        )


class Table:
    """``height`` is known once some columns have been loaded."""

    def __init__(self, rows: TextTable | TypedTable, options: FileOptions, height: int = 0) -> None:
        self.rows, self.names, self.height, self._options = rows, rows.names, height, options
        self._numbers = NumberReader(options.decimal, rows.delimiter, options.na)

    @classmethod
    def of_frame(cls, frame: pl.DataFrame) -> Table:
        return cls(TypedTable(frame.lazy()), FileOptions(), frame.height)

    @functools.cached_property
    def has_decimal_commas(self) -> bool:
        """This is known once the columns have been loaded. Whole numbers show no mark."""
        if self._numbers.decimal is None and self.rows.delimiter == ";":
            return marks_of_fractions(self._first_rows) == {","}
        return self._numbers.decimal == ","

    @functools.cached_property
    def _first_rows(self) -> pl.DataFrame:
        part = next(self.rows.parts(), self.rows.schema.to_frame())
        # The rows are copied, since a slice would keep the whole part in memory.
        return part[np.arange(min(part.height, ROWS_IN_PREVIEW))]

    def __contains__(self, name: str) -> bool:
        return bool(indexes_of(name, self.names))

    def holds_numbers(self, name: str) -> bool:
        return holds_numbers(self._first_rows.to_series(index_of(name, self.names)))

    def preview(self) -> pl.DataFrame:
        """The first rows, in which a column that mostly holds numbers has them as floats. Of the
        columns that share a name, only the first is there."""
        numeric = [*filter(holds_numbers, self._first_rows)]
        decimal = self._options.decimal or ("," if marks_shown(numeric) == {","} else ".")
        reader = NumberReader(decimal, self.rows.delimiter, self._options.na)
        frame = self._first_rows.with_columns(pl.Series(c.name, reader.read(c)) for c in numeric)
        return pl.DataFrame({name: frame.to_series(self.names.index(name)) for name in self.names})

    def load(
        self, numbers: Sequence[str], labels: Sequence[str] = (), optional: Sequence[str] = ()
    ) -> Loaded:
        """The ``optional`` columns hold numbers too, but a cell that is no number becomes infinite,
        and a column whose name is not unique is passed over."""
        optional = [name for name in optional if len(indexes_of(name, self.names)) == 1]
        indexes = {name: index_of(name, self.names) for name in [*numbers, *labels, *optional]}
        floats: dict[str, list[Any]] = {name: [np.empty(0)] for name in [*numbers, *optional]}
        texts = {name: [pl.Series(dtype=pl.Categorical)] for name in labels}
        first_rows, self.height = self._first_rows, 0
        for part in self.with_progress(self.rows.parts(sorted({*indexes.values()})), "reading"):
            cells = {name: part[str(index)] for name, index in indexes.items()}
            self._numbers.find_decimal_mark([cells[name] for name in numbers], first_rows)
            for name, parts in floats.items():
                strict_name = self.names[indexes[name]] if name in numbers else None
                parts.append(self._numbers.read(cells[name], strict_name, self.height))
            for name, series in texts.items():
                # Labels are text, so "NA" is one. Only an empty cell has none.
                text = cells[name].cast(pl.String).str.strip_chars()
                series.append(text.replace("", None).cast(pl.Categorical))
            self.height += part.height
        return Loaded(
            {name: np.concatenate(floats.pop(name)) for name in [*floats]},
            {name: pl.concat(series) for name, series in texts.items()},
        )

    def as_frame(self, loaded: Loaded) -> pl.DataFrame:
        """The loaded columns in the table's order, under the table's spellings of their names.
        The numbers are moved out of ``loaded``."""
        columns = {
            index_of(name, self.names): values
            for name, values in (loaded.labels | loaded.numbers).items()
        }
        loaded.numbers.clear()
        return pl.DataFrame({self.names[index]: columns[index] for index in sorted(columns)})

    def with_progress(self, parts: Iterator[pl.DataFrame], doing: str) -> Iterator[pl.DataFrame]:
        """Shows a bar if standard error is a terminal, once the work has gone on for a moment."""
        form = "{desc}: {percentage:3.0f}%|{bar}| {remaining}"
        with tqdm(
            total=1, desc=doing, bar_format=form, disable=None, leave=False, delay=0.5
        ) as bar:
            for part in parts:
                bar.update(min(self.rows.share_read(), 1) - bar.n)
                yield part
