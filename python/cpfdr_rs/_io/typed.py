"""A table whose columns have types, as in Parquet, read a slice at a time."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator, Sequence
from typing import IO

import polars as pl

CELLS_AT_ONCE = 1 << 22


class TypedTable:
    """The columns of its frames are named by their indexes, as those of a text table are."""

    delimiter, has_row_names, guessed_encoding = ",", False, None
    lines_above_header = blank_rows = lines_below_table = 0

    def __init__(self, frame: pl.LazyFrame) -> None:
        self.names = frame.collect_schema().names()
        self._frame = frame.select(pl.nth(i).alias(str(i)) for i in range(len(self.names)))
        self._height, self._n_read = int(frame.select(pl.len()).collect().item()), 0
        self.schema = self._frame.collect_schema()

    def share_read(self) -> float:
        return self._n_read / max(self._height, 1)

    def parts(
        self, indexes: Sequence[int] | None = None, *, as_lines: bool = False
    ) -> Iterator[pl.DataFrame]:
        names = self.schema.names() if indexes is None else [*map(str, indexes)]
        step = CELLS_AT_ONCE // len(names) + 1
        for start in range(0, self._height, step):
            self._n_read = start + step
            yield self._frame.slice(start, step).select(names).collect()


def scan_parquet(file: IO[bytes]) -> pl.LazyFrame:
    # Polars would refuse a time zone that is an offset, and times are only passed through.
    os.environ["POLARS_IGNORE_TIMEZONE_PARSE_ERROR"] = "1"
    frame = pl.scan_parquet(file)
    # pandas stores row labels that form a range in its metadata, and in no column.
    for index in json.loads(pl.read_parquet_metadata(file).get("pandas", "{}")).get(
        "index_columns", []
    ):
        if isinstance(index, dict) and (index["name"], index["start"], index["step"]) != (
            None,
            0,
            1,
        ):
            name = str(index["name"] or "__index_level_0__")
            labels = pl.col(name).cast(pl.Int64) * index["step"] + index["start"]
            frame = frame.with_row_index(name).with_columns(labels)
    return frame
