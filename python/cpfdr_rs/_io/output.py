"""Streams the table to the output, with the added columns."""

from __future__ import annotations

import contextlib
import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import polars as pl
from polars.io.plugins import register_io_source
from xopen import xopen

from .source import CHANGED
from .table import Table

COMPRESSIONS = ("gz", "bz2", "xz", "zst")
OTHER_FORMATS = (".xlsx", ".xls", ".ods", ".json", ".feather", ".arrow", ".zip", ".bgz")
FORMULA = r"^\s*[=+\-@]"
NUMBER = r"^\s*[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?\s*$"


def _compression(path: str) -> Any:
    return next((name for name in COMPRESSIONS if path.lower().endswith(f".{name}")), None)


def _suffix(path: str) -> str:
    return Path(path.lower().removesuffix(f".{_compression(path)}")).suffix


def require_known_format(path: str) -> None:
    if _suffix(path) in OTHER_FORMATS:
        raise ValueError(f"cannot write {_suffix(path)} files: use .csv, .tsv, .gz or .parquet")


@dataclass(frozen=True)
class Output:
    """The table's rows, unchanged, with the ``added`` columns."""

    table: Table
    added: dict[str, Any]
    spreadsheet_safe: bool

    def write(self, file: Any, path: str) -> None:
        """Writes in the format that the name ``path`` ends with, or else in the input's."""
        names = [*self.table.names, *self.added]
        if self.spreadsheet_safe:
            names = pl.select(_defused(pl.lit(pl.Series(names)))).to_series().to_list()
        with contextlib.ExitStack() as stack:
            if compression := _compression(path):
                file = _Writer(stack.enter_context(xopen(file, "wb", 1, 0, format=compression)))
            if _suffix(path) in (".parquet", ".pq"):
                self._write_parquet(file, names)
            else:
                self._write_text(file, names, _suffix(path))

    def _parts(self, *, as_lines: bool = False) -> Iterator[pl.DataFrame]:
        start = 0
        for part in self.table.with_progress(self.table.rows.parts(as_lines=as_lines), "writing"):
            if start + part.height > self.table.height:
                raise ValueError(CHANGED)
            yield self._joined(part, start)
            start += part.height
        if start < self.table.height:
            raise ValueError(CHANGED)

    def _joined(self, part: pl.DataFrame, start: int) -> pl.DataFrame:
        if self.spreadsheet_safe:
            text = pl.col(pl.String, pl.Categorical, pl.Enum).cast(pl.String)
            part = part.with_columns(_defused(text).name.keep())
        rows = slice(start, start + part.height)
        added = {f"added {i}": values[rows] for i, values in enumerate(self.added.values())}
        return part.hstack(pl.DataFrame(added, nan_to_null=True))

    def _write_parquet(self, file: Any, names: list[str]) -> None:
        if len(set(names)) < len(names):
            raise ValueError("Parquet needs distinct column names: write CSV, or rename them")
        model = self._joined(self.table.rows.schema.to_frame(), 0)
        rows = register_io_source(lambda *_: self._parts(), schema=model.schema)
        rows.rename(dict(zip(model.columns, names, strict=True))).sink_parquet(file)

    def _write_text(self, file: Any, names: list[str], suffix: str) -> None:
        as_read = self.table.rows.delimiter
        delimiter = {".tsv": "\t", ".csv": ";" if as_read == ";" else ","}.get(suffix, as_read)
        header = io.StringIO()
        csv.writer(header, delimiter=delimiter, lineterminator="\r\n").writerow(names)
        file.write(header.getvalue().removesuffix("\r\n").encode() + b"\n")
        file.flush()
        needs_cells = self.spreadsheet_safe or self.table.has_decimal_commas or delimiter != as_read
        for part in self._parts(as_lines=not needs_cells):
            if self.table.has_decimal_commas:
                added = pl.selectors.starts_with("added") & pl.selectors.float()
                part = part.with_columns(added.cast(pl.String).str.replace(".", ",", literal=True))
            part = part.with_columns(map(_with_offset, part.select(pl.selectors.datetime())))
            quoting: Any = "never" if "line" in part.columns else "necessary"
            part.write_csv(file, include_header=False, separator=delimiter, quote_style=quoting)


class _Writer(io.RawIOBase):
    """Hides a file's descriptor, to which Polars would write past any compression."""

    def __init__(self, file: Any) -> None:
        self._file = file

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        return int(self._file.write(data))


def _with_offset(times: pl.Series) -> pl.Series:
    """Polars cannot write times whose zone is an offset, such as +05:30, so these become text."""
    zone = getattr(times.dtype, "time_zone", None) or ""
    if not re.fullmatch(r"[-+]\d\d:\d\d", zone):
        return times
    offset = datetime.strptime(zone, "%z").utcoffset()
    local = times.cast(pl.Int64).cast(pl.Datetime(times.dtype.time_unit)) + offset  # type: ignore[attr-defined]
    return local.dt.to_string(f"%FT%T%.f{zone}")


def _defused(text: pl.Expr) -> pl.Expr:
    is_formula = text.str.contains(FORMULA) & ~text.str.contains(NUMBER)
    return pl.when(is_formula).then(pl.lit("'") + text).otherwise(text)
