"""Finds the header and the delimiter of a text table, by looking for the needed columns."""

from __future__ import annotations

import csv
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..._tables.columns import fold
from .source import LONGEST_LINE

LINES_SEARCHED = 1000
ROWS_SAMPLED = 50
MOST_HEADER_LINES = 20
MOST_CANDIDATES = 60
WIDE_GAPS, GAPS = "  ", " "
DELIMITERS = ("\t", ",", ";", "|", WIDE_GAPS, GAPS)
_NUMBER = re.compile(r"\s*(?:[-+]?[\d.,]+(?:[eE][-+]?\d+)?|NA|NaN)\s*")
_QUOTED = r'"((?:[^"]|"")*)"(?!\S)'
_ALIGNED_FIELD = {
    GAPS: re.compile(_QUOTED + r"|(\S+)"),
    WIDE_GAPS: re.compile(_QUOTED + r"|(\S+(?: \S+)*)"),
}

# The sets of columns of which the table must have one.
Wanted = Sequence[Sequence[str]]


@dataclass(frozen=True)
class Header:
    names: list[str]
    delimiter: str
    # The lines above the header, and the lines up to and including it.
    above: int
    line: int
    # The first rows below it, and the text of itself and the first of them.
    rows: list[list[str]]
    text: list[str]


class _Faults(NamedTuple):
    """What speaks against a line's being the header, the gravest first."""

    is_above_another: bool
    is_a_row: bool
    is_comment: bool
    is_ragged_prose: bool
    could_be_prose: bool
    leaves_rows_unsplit: bool

    @property
    def will_do(self) -> bool:
        return not (
            self.is_above_another or self.is_a_row or self.is_comment or self.is_ragged_prose
        )


class NoHeader(Exception):
    """(the names on the likeliest line)"""


def has_columns(names: Iterable[str], wanted: Wanted) -> bool:
    folded = set(map(fold, names))
    return any(folded.issuperset(map(fold, needed)) for needed in wanted)


def split_rows(lines: Iterable[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row's fields, with the number of the line on which it starts, from 0."""
    lines = (_with_doubled_quotes(line, delimiter) if '\\"' in line else line for line in lines)
    if delimiter in _ALIGNED_FIELD:
        for number, line in enumerate(lines):
            fields = _ALIGNED_FIELD[delimiter].findall(line)
            yield number, [bare or quoted.replace('""', '"') for quoted, bare in fields]
        return
    csv.field_size_limit(LONGEST_LINE)
    reader, number = csv.reader(lines, delimiter=delimiter, strict=True), 0
    try:
        for row in reader:
            yield number, row
            number = reader.line_num
    except csv.Error as error:
        raise BadQuoting(number, str(error)) from None


def _with_doubled_quotes(line: str, delimiter: str) -> str:
    """R's write.table escapes quotes by a backslash. That is undone where nothing else fits."""

    def fits(inside: str) -> bool:
        cell = f'(?:"(?:{inside})*"|[^"{delimiter}]*)'
        return bool(re.fullmatch(f"{cell}(?:[{delimiter}]{cell})*", line.rstrip("\r\n")))

    is_from_r = fits(r'[^"\\]|\\"|\\(?!")') and not fits('[^"]|""')
    return line.replace('\\"', '""') if is_from_r else line


class BadQuoting(Exception):
    """(line from 0, cause)"""


def is_blank(row: Sequence[str]) -> bool:
    return not "".join(row).strip()


def find_header(data: bytes, wanted: Wanted | None) -> Header:
    """Without ``wanted`` there is none, and the columns are numbered from 1."""
    head = data[: 2 * LONGEST_LINE].split(b"\n", LINES_SEARCHED + ROWS_SAMPLED)
    lines = [line.decode(errors="replace") + "\n" for line in head[: LINES_SEARCHED + ROWS_SAMPLED]]
    if is_blank(lines):
        raise ValueError("the table is empty")
    comments = len([*itertools.takewhile(lambda line: line.startswith("#"), lines)])
    if wanted is None:
        cells, delimiter = _widest_row(lines[comments:] or lines)
        numbers = [str(place + 1) for place in range(len(cells))]
        return Header(numbers, delimiter, comments, comments, [], [])
    found = list(itertools.islice(_candidates(lines, wanted), MOST_CANDIDATES))
    if not found:
        # The last line of a leading comment may be the header.
        raise NoHeader(_widest_row(lines[max(comments - 1, 0) :])[0])
    # The first line that will do is the header. A later one would drop the rows above it.
    above = next((header.above for faults, header in found if faults.will_do), None)
    if above is not None:
        found = [candidate for candidate in found if candidate[1].above == above]
    return min(found, key=lambda candidate: candidate[0])[1]


def _sample(lines: Sequence[str], delimiter: str, count: int = ROWS_SAMPLED) -> list[list[str]]:
    rows: list[list[str]] = []
    try:
        filled = (row for _, row in split_rows(lines, delimiter) if not is_blank(row))
        rows.extend(itertools.islice(filled, count))
    except BadQuoting:
        pass  # The reader reports it, if this is the delimiter.
    return rows


def _candidates(lines: list[str], wanted: Wanted) -> Iterator[tuple[_Faults, Header]]:
    """Each reading of a line that has the columns, with its faults."""
    clues = {fold(needed[0]) for needed in wanted}
    for number, line in enumerate(lines[:LINES_SEARCHED]):
        # A quoted name may go on over several lines.
        reach = lines[number : number + (MOST_HEADER_LINES if line.count('"') % 2 else 1)]
        text = fold("".join(reach).replace('""', '"'))
        for delimiter in DELIMITERS if any(clue in text for clue in clues) else ():
            names = next(iter(_sample(reach, delimiter, 1)), [])
            if not has_columns(names, wanted):
                continue
            end = number + 1 + "".join(names).count("\n")
            rows = _sample(lines[end:], delimiter)
            could_be_prose = delimiter in _ALIGNED_FIELD or len(names) == 1
            fits_rows = bool(rows) and all(len(row) - len(names) in (0, 1) for row in rows)
            faults = _Faults(
                is_above_another=bool(rows)
                and has_columns(rows[0], wanted)
                and not any(map(_NUMBER.fullmatch, rows[0])),
                is_a_row=any(map(_NUMBER.fullmatch, names))
                and not any(map(_NUMBER.fullmatch, _below(clues, names, rows))),
                is_comment=line.lstrip().startswith("#"),
                is_ragged_prose=could_be_prose and not fits_rows,
                could_be_prose=could_be_prose,
                leaves_rows_unsplit=bool(rows)
                and len(rows[0]) == 1
                and not _is_one_value(rows[0][0]),
            )
            yield faults, Header(names, delimiter, number, end, rows, [line, *lines[end : end + 1]])


def _below(clues: set[str], names: list[str], rows: list[list[str]]) -> list[str]:
    """The cells under those of the names that are clues."""
    places = [place - len(names) for place, name in enumerate(names) if fold(name) in clues]
    return [row[place] for row in rows if len(row) >= len(names) for place in places]


def _is_one_value(text: str) -> bool:
    return bool(re.fullmatch(r"\s*(?:[^\s,;|]*|[-+\u2212]?\d*,\d+(?:[eE][-+]?\d+)?)\s*", text))


def _widest_row(lines: list[str]) -> tuple[list[str], str]:
    """The first row that has about as many fields as any, with its delimiter."""
    for delimiter in DELIMITERS:
        rows = _sample(lines[:ROWS_SAMPLED], delimiter)
        if (width := max(map(len, rows[1:] or rows), default=0)) > 1:
            return next(row for row in rows if len(row) >= max(2, width - 1)), delimiter
    return [lines[0].strip()], DELIMITERS[0]
