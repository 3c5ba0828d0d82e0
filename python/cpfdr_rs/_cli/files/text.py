"""A text table, read block by block as often as it is needed."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence

import polars as pl

from ..._tables.columns import place_of
from .blocks import Dialect, OpenQuote, is_plain, schema, whole_lines
from .sniff import Wanted, find_header
from .source import LONGEST_LINE, Source, read_ahead
from .spare import Spare, find_spare


class TextTable:
    """``numbers_among`` says which of the header's names must hold numbers."""

    def __init__(
        self,
        source: Source,
        encoding: str,
        wanted: Wanted,
        numbers_among: Callable[[list[str]], Sequence[str]],
        has_header: bool,
    ) -> None:
        self._source, self._encoding = source, encoding
        start = b"".join(itertools.islice(source.blocks(encoding), 2))
        self._header = header = find_header(start, wanted if has_header else None)
        numbers = numbers_among(header.names)
        self._spare = find_spare(header, numbers)
        self.has_row_names = self._spare == Spare.ROW_NAME
        self.names = [""] * self.has_row_names + header.names
        self.delimiter = "\t" if header.delimiter.startswith(" ") else header.delimiter
        self.lines_above_header, self.blank_rows = header.above, 0
        self.schema = pl.Schema(schema(len(self.names)))
        self._dialect = Dialect(
            header.delimiter,
            len(header.names) + (self._spare != Spare.NONE),
            "the header" if self._spare == Spare.NONE else "the first row",
            [place for name in numbers if (place := place_of(name, self.names)) is not None],
        )
        # What the first reading learnt of each block, so that the second need not check again.
        self._regular_rows: dict[int, int | None] = {}
        self._plain: set[int] = set()

    def share_read(self) -> float:
        return self._source.file.tell() / self._source.size

    def parts(
        self, places: Sequence[int] | None = None, *, lines_for: str | None = None
    ) -> Iterator[pl.DataFrame]:
        """The rows that are not blank, with all their columns or with those at ``places``.

        A block that would be written back as it is, with the delimiter ``lines_for``, is not split
        again: it comes as the one column "line".
        """
        line, self.blank_rows, unfinished, fault = self._header.line + 1, 0, b"", None
        for index, block in enumerate(self._body()):
            block = unfinished + block if unfinished else block
            if index in self._plain and lines_for == self._dialect.delimiter:
                line += self._regular_rows[index] or 0
                yield whole_lines(block)
                continue
            if index not in self._regular_rows:
                self._regular_rows[index] = self._dialect.count_regular_rows(block)
            try:
                frame = self._parse(block, self._regular_rows[index] is not None, line, places)
            except OpenQuote as error:
                unfinished, fault = block, ValueError(*error.args)
                if len(unfinished) > 4 * LONGEST_LINE:
                    break
                continue
            line, unfinished, fault = (
                line + (self._regular_rows[index] or block.count(b"\n")),
                b"",
                None,
            )
            if (
                frame.height == self._regular_rows[index]
                and self._spare != Spare.TRAILING
                and is_plain(block)
            ):
                self._plain.add(index)
            yield frame.select(self.schema.names() if places is None else [f"_{i}" for i in places])
        if fault:
            raise fault

    def _body(self) -> Iterator[bytes]:
        """Blank lines at the very end are no rows, and are left out."""
        to_skip, blank_lines = self._header.line, b""
        for block in read_ahead(self._source.blocks(self._encoding)):
            while to_skip and block:
                block, to_skip = block.partition(b"\n")[2], to_skip - 1
            end = len(block)
            if block.endswith((b"\n\n", b"\n\r\n")) or block in (b"\n", b"\r\n"):
                filled = len(block.rstrip(b"\r\n"))
                end = filled and block.index(b"\n", filled) + 1
            if end:
                yield blank_lines + block[:end] if blank_lines or end < len(block) else block
                blank_lines = b""
            blank_lines += block[end:]

    def _parse(
        self, block: bytes, is_regular: bool, line: int, places: Sequence[int] | None
    ) -> pl.DataFrame:
        last = self._dialect.width - 1
        if is_regular:
            spare = [last] * (self._spare == Spare.TRAILING)
            frame = self._dialect.parse_regular(block, places and sorted({0, *places, *spare}))
            if frame.select(_is_blank(pl.first()).any()).item():
                whole = frame if places is None else self._dialect.parse_regular(block, None)
                frame = whole.filter(~pl.all_horizontal(_is_blank(pl.all())))
                self.blank_rows += whole.height - frame.height
        else:
            frame, blank_rows = self._dialect.parse_carefully(block, line)
            self.blank_rows += blank_rows
        if self._spare == Spare.TRAILING and not frame.select(_is_blank(pl.last()).all()).item():
            raise ValueError(
                f"a row from line {line} on has a field beyond the header: give every column a name"
            )
        return frame


def _is_blank(cells: pl.Expr) -> pl.Expr:
    return cells.str.strip_chars().fill_null("") == ""
