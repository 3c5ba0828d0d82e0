"""A Parquet table, read a slice at a time. Its columns keep their types."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator, Sequence

import polars as pl

from .blocks import schema
from .source import Source

CELLS_AT_ONCE = 1 << 22


class ParquetTable:
    delimiter, lines_above_header, blank_rows, has_row_names = ",", 0, 0, False

    def __init__(self, source: Source) -> None:
        # Polars would refuse a time zone that is an offset, and times are only passed through.
        os.environ["POLARS_IGNORE_TIMEZONE_PARSE_ERROR"] = "1"
        source.file.seek(0)
        self._frame, self._done = pl.scan_parquet(source.file), 0
        self._height: int = self._frame.select(pl.len()).collect().item()
        self._ids = _range_index(source)
        own = self._frame.collect_schema()
        self.names = [*self._ids, *own.names()]
        types = [pl.Int64()] * len(self._ids) + own.dtypes()
        self.schema = pl.Schema(zip(schema(len(types)), types, strict=True))

    def share_read(self) -> float:
        return self._done / max(self._height, 1)

    def parts(
        self, places: Sequence[int] | None = None, *, lines_for: str | None = None
    ) -> Iterator[pl.DataFrame]:
        chosen = range(len(self.names)) if places is None else places
        step = CELLS_AT_ONCE // len(chosen) + 1
        for start in range(0, self._height, step):
            self._done = min(start + step, self._height)
            columns = [
                *(
                    pl.int_range(start, self._done) * ids.step + ids.start
                    for ids in self._ids.values()
                ),
                *map(pl.nth, range(len(self.names) - len(self._ids))),
            ]
            yield (
                self._frame.slice(start, step)
                .select(columns[i].alias(f"_{i}") for i in chosen)
                .collect()
            )


def _range_index(source: Source) -> dict[str, range]:
    """pandas stores row labels that form a range in its metadata, and in no column."""
    source.file.seek(0)
    stored = json.loads(pl.read_parquet_metadata(source.file).get("pandas", "{}"))
    return {
        str(index["name"] or "__index_level_0__"): range(
            index["start"], index["stop"], index["step"]
        )
        for index in stored.get("index_columns", [])
        if isinstance(index, dict)
        and (index["name"], index["start"], index["step"]) != (None, 0, 1)
    }
