"""A text table, read block by block as often as it is needed."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np
import polars as pl

from .._input.names import indexes_of
from .dialect import as_standard, standard_delimiter
from .header import NUMBER, Wanted, find_header, wanted_among
from .numbers import is_number_or_missing
from .row_names import ExtraField, find_extra_field
from .source import LONGEST_LINE, Source

Item = TypeVar("Item")
# No table holds this character, so a row of them can mark the end of a block.
END = "\0"
MOST_NOTE_LINES = 1000
# A quote opens a cell only at its start. Anywhere else it is text.
BLANK_CELL = re.compile(r'("\s*")?\s*')
# A line that starts with a mark of a comment or footnote, or with a word such as "Source: ".
LABELLED_NOTE = re.compile(r'"?([#*]|[^\W\d]+( [^\W\d]+)?: )')


class TextTable:
    """The columns of its frames are named by their indexes, since real names may repeat."""

    def __init__(self, source: Source, encoding: str | None, wanted: Wanted | None) -> None:
        self._source, self._encoding, self.share_read = source, encoding, source.share_read
        start = b"".join(itertools.islice(source.blocks(encoding), 2))
        self._header = header = find_header(start, wanted)
        numbers = wanted_among(header.names, wanted or ())
        self._extra = find_extra_field(header, numbers)
        self.has_row_names = self._extra == ExtraField.ROW_NAME
        self.names = ["", *header.names] if self.has_row_names else header.names
        self.delimiter = standard_delimiter(header.delimiter)
        self.lines_above_header, self.blank_rows, self.lines_below_table = header.above, 0, 0
        self.schema = pl.Schema({str(index): pl.String() for index in range(len(self.names))})
        self._width = len(header.names) + (self._extra != ExtraField.NONE)
        self._number_indexes = [index for name in numbers for index in indexes_of(name, self.names)]
        # The blocks in which the first reading found a row on each line, and no quote.
        self._simple_blocks: set[int] = set()

    @property
    def guessed_encoding(self) -> str | None:
        return self._source.guessed_encoding

    def parts(
        self, indexes: Sequence[int] | None = None, *, as_lines: bool = False
    ) -> Iterator[pl.DataFrame]:
        """The rows that are not blank, with all their columns or with those at ``indexes``.

        With ``as_lines``, a block that needs no parsing comes as the single column "line".
        """
        names = self.schema.names() if indexes is None else [*map(str, indexes)]
        return _read_ahead(self._parts(names, as_lines))

    def _parts(self, names: list[str], as_lines: bool) -> Iterator[pl.DataFrame]:
        line, self.blank_rows, self.lines_below_table, unfinished = self._header.end + 1, 0, 0, b""
        for number, (block, n_lines) in enumerate(_read_ahead(self._blocks())):
            if as_lines and number in self._simple_blocks:
                line += n_lines
                options: Any = {"separator": END, "quote_char": None, "has_header": False}
                yield pl.read_csv(block, schema={"line": pl.String}, **options)
                continue
            if unfinished:
                block, n_lines = unfinished + block, n_lines + unfinished.count(b"\n")
            frame, misfits = self._parse(block, names)
            if misfits:
                # The next block may close a quote. Otherwise these must be notes at the very end.
                unfinished = block
                if len(misfits) > MOST_NOTE_LINES or len(block) > 4 * LONGEST_LINE:
                    raise self._error(block, line, misfits[0])
                continue
            # A carriage return by itself ends a row too.
            has_returns = b"\r" in block and block.count(b"\r") > block.count(b"\r\n")
            may_be_blank = frame.select(_is_blank(pl.first()).any()).item()
            if frame.height != n_lines or may_be_blank or has_returns:
                frame = self._without_blank_rows(block, line)
            self._require_nothing_beyond_header(frame, line)
            is_simple = frame.height == n_lines and not (unfinished or has_returns or b'"' in block)
            if is_simple and self._extra != ExtraField.LAST_DELIMITER:
                self._simple_blocks.add(number)
            line, unfinished = line + n_lines, b""
            yield frame.select(names)
        if unfinished:
            frame = self._without_blank_rows(self._without_notes(unfinished, line), line)
            self._require_nothing_beyond_header(frame, line)
            yield frame.select(names)

    def _blocks(self) -> Iterator[tuple[bytes, int]]:
        """The lines below the header as standard CSV, with their number."""
        to_skip = self._header.end
        for block in self._source.blocks(self._encoding):
            while to_skip and block:
                block, to_skip = block.partition(b"\n")[2], to_skip - 1
            if block:
                n_lines = np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n"))
                yield as_standard(block, self._header.delimiter), int(n_lines)

    def _parse(self, block: bytes, names: Sequence[str] = ()) -> tuple[pl.DataFrame, list[Any]]:
        """The rows, with at least the columns in ``names``, and any rows of another width."""
        import pyarrow
        from pyarrow import csv

        misfits = []

        def set_aside(row: Any) -> str:
            if not all(map(BLANK_CELL.fullmatch, row.text.split(self.delimiter))):
                misfits.append(row)
            return "skip"

        all_names = [str(index) for index in range(self._width)]
        extra = all_names[len(self.names) :]
        names = [*dict.fromkeys(["0", *(names or all_names), *extra])]
        # A quote that is left open takes in this last row, and makes a row that is too wide.
        last_row = f'{END}"{self.delimiter * self._width}\n' if b'"' in block else ""
        table = csv.read_csv(
            pyarrow.py_buffer(block + last_row.encode() if last_row else block or b"\n"),
            csv.ReadOptions(
                column_names=all_names, block_size=len(block) + LONGEST_LINE, use_threads=False
            ),
            csv.ParseOptions(
                delimiter=self.delimiter, newlines_in_values=True, invalid_row_handler=set_aside
            ),
            csv.ConvertOptions(
                check_utf8=False,
                column_types=dict.fromkeys(names, pyarrow.string()),
                include_columns=names,
                null_values=[""],
                strings_can_be_null=True,
            ),
        )
        return pl.DataFrame(table), [row for row in misfits if not row.text.startswith(END)]

    def _without_blank_rows(self, block: bytes, line: int) -> pl.DataFrame:
        """Parses a block in which some lines are blank, or some cells hold several lines."""
        frame, n_lines = self._parse(block)[0], block.rstrip(b"\r\n").count(b"\n") + bool(block)
        frame = frame.filter(~pl.all_horizontal(_is_blank(pl.all())))
        for row in frame.filter(pl.any_horizontal(pl.all().str.contains("\n"))).iter_rows():
            lines = self.delimiter.join(cell or "" for cell in row).split("\n")
            n_lines -= len(lines) - 1
            if all(self._looks_like_row(line, self.delimiter) for line in lines):
                raise ValueError(
                    f"a row from line {line} on has a stray quote, which joins {len(lines)} lines"
                    f" that each look like a row: {lines[0]!r:.200}"
                )
        self.blank_rows += max(n_lines - frame.height, 0)
        return frame

    def _looks_like_row(self, line: str, delimiter: str) -> bool:
        cells = line.split(delimiter)
        return len(cells) == self._width > 1 and all(
            cells[index].strip() and is_number_or_missing(cells[index])
            for index in self._number_indexes
        )

    def _without_notes(self, block: bytes, line: int) -> bytes:
        """Takes the notes off the end of the last block. A row that was cut short is no note."""
        first = self._parse(block)[1][0]
        start = _offset_of(first, block)
        rows, notes = self._parse(block[start:])
        cells = first.text.split(self.delimiter)
        is_labelled = bool(LABELLED_NOTE.match(first.text))
        is_prose = len(cells[0].split()) > 2 or (len(cells) == 1 and len(notes) > 1)
        is_note = is_labelled or (is_prose and not any(map(NUMBER.fullmatch, cells)))
        has_rows = not rows.select(pl.all_horizontal(_is_blank(pl.all())).all()).item() or any(
            self._looks_like_row(note.text, delimiter) for note in notes for delimiter in "\t,;|"
        )
        if END in notes[-1].text or has_rows or not is_note:
            raise self._error(block, line, first)
        self.lines_below_table = len(notes)
        return block[:start]

    def _error(self, block: bytes, line: int, row: Any) -> ValueError:
        line += block.count(b"\n", 0, _offset_of(row, block))
        if END in row.text:
            return ValueError(f"line {line} has a stray quote, which is never closed")
        model = "the header" if self._extra == ExtraField.NONE else "the first row"
        return ValueError(
            f"line {line} has {row.actual_columns} fields, but {model} has {self._width}:"
            f" {row.text!r:.200}. If it is a note below the table, start it with #"
        )

    def _require_nothing_beyond_header(self, frame: pl.DataFrame, line: int) -> None:
        beyond = pl.col(str(self._width - 1))
        if self._width > len(self.names) and not frame.select(_is_blank(beyond).all()).item():
            raise ValueError(
                f"a row from line {line} on has a field beyond the header: give every column a name"
            )


def _offset_of(row: Any, block: bytes) -> int:
    """Where in the block a row starts that the parser has set aside."""
    text, lines = (
        row.text.partition(END)[0].rstrip("\n").encode(),
        b"\n" + block.replace(b"\r", b"\n"),
    )
    return max(lines.find(b"\n" + text.replace(b"\r", b"\n") + b"\n"), 0)


def _is_blank(cells: pl.Expr) -> pl.Expr:
    return cells.str.strip_chars().fill_null("") == ""


def _read_ahead(items: Iterator[Item]) -> Iterator[Item]:
    """Makes the next item on another thread, while this one is used."""
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(lambda: next(items, None))
        while (item := coming.result()) is not None:
            coming = pool.submit(lambda: next(items, None))
            yield item
