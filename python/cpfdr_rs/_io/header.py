"""Finds the header and the delimiter of a text table, by looking for the wanted columns."""

from __future__ import annotations

import contextlib
import csv
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from .._input.names import fold
from .dialect import DELIMITERS, GAPS, WIDE_GAPS, as_standard, standard_delimiter
from .source import LONGEST_LINE

LINES_SEARCHED, ROWS_SAMPLED, MOST_HEADER_LINES, MOST_CANDIDATES = 1000, 50, 20, 60
NUMBER = re.compile(r"\s*(?:[-+]?[\d.,]+(?:[eE][-+]?\d+)?|NA|NaN)\s*")
ONE_VALUE = re.compile(r"\s*(?:[^\s,;|]*|[-+\u2212]?\d*,\d+(?:[eE][-+]?\d+)?)\s*")

# Sets of columns of numbers, of which the table should have one.
Wanted = Sequence[Sequence[str]]


class Header(NamedTuple):
    names: list[str]
    delimiter: str
    # The number of lines above the header, and of lines up to and including it.
    above: int
    end: int
    # The first rows below it.
    rows: list[list[str]]
    # Whether it and the first row both start with a quote, as R writes them.
    is_quoted: bool = False


class _Faults(NamedTuple):
    """What speaks against a line's being the header, the gravest first."""

    is_above_another: bool
    is_a_row: bool
    is_comment: bool
    is_ragged_prose: bool
    could_be_prose: bool
    is_ragged: bool
    leaves_rows_unsplit: bool
    splits_cells: bool

    @property
    def are_minor(self) -> bool:
        return not any(self[:4])


def wanted_among(names: Iterable[str], wanted: Wanted) -> Sequence[str]:
    """The first wanted set that the names include, or an empty one."""
    folded = set(map(fold, names))
    return next((columns for columns in wanted if folded.issuperset(map(fold, columns))), ())


def find_header(data: bytes, wanted: Wanted | None) -> Header:
    """If ``wanted`` is None there is no header, and the columns are numbered from 1. If no line has
    the wanted columns, the likeliest header is returned."""
    n_lines = LINES_SEARCHED + ROWS_SAMPLED
    lines = [line + b"\n" for line in data.split(b"\n", n_lines)[:n_lines]]
    if not b"".join(lines).strip():
        raise ValueError("the table is empty")
    n_comments = len([*itertools.takewhile(lambda line: line.startswith(b"#"), lines)])
    if wanted is None:
        first = _first_full_row(lines, n_comments)
        numbers = [str(index + 1) for index in range(len(first.names))]
        return Header(numbers, first.delimiter, n_comments, n_comments, [])
    found = list(itertools.islice(_candidates(lines, wanted), MOST_CANDIDATES))
    if not found:
        # The last line of a leading comment may be the header.
        header = _first_full_row(lines, max(n_comments - 1, 0))
        if header.names[0] != "1" and 2 * _count_numbers(header.names) > len(header.names):
            raise ValueError(
                f"the table seems to have no header, since it starts {header.names!r:.200}: pass"
                " --no-header, and name the columns by their numbers"
            )
        return header
    # The first line that will do is the header. A later one would drop the rows above it.
    above = next((header.above for faults, header in found if faults.are_minor), None)
    found = [(faults, header) for faults, header in found if above in (None, header.above)]
    return min(found, key=lambda candidate: candidate[0])[1]


def _count_numbers(cells: Iterable[str]) -> int:
    return sum(bool(NUMBER.fullmatch(cell)) for cell in cells)


def _split(lines: Sequence[bytes], delimiter: str, count: int = ROWS_SAMPLED) -> list[list[str]]:
    """The first rows that are not blank, as far as they can be read with this delimiter."""
    csv.field_size_limit(2 * LONGEST_LINE)
    text = (as_standard(line, delimiter).decode() for line in lines)
    reader = csv.reader(text, delimiter=standard_delimiter(delimiter), strict=True)
    rows: list[list[str]] = []
    with contextlib.suppress(csv.Error):
        rows.extend(itertools.islice((row for row in reader if "".join(row).strip()), count))
    return rows


def _header_at(lines: list[bytes], number: int, delimiter: str) -> Header:
    # A quoted name may go on over several lines.
    n_lines = MOST_HEADER_LINES if lines[number].count(b'"') % 2 else 1
    names = next(iter(_split(lines[number : number + n_lines], delimiter, 1)), [])
    end = number + 1 + "".join(names).count("\n")
    is_quoted = all(line.startswith(b'"') for line in [lines[number], *lines[end : end + 1]])
    return Header(names, delimiter, number, end, _split(lines[end:], delimiter), is_quoted)


def _candidates(lines: list[bytes], wanted: Wanted) -> Iterator[tuple[_Faults, Header]]:
    """Each reading of a line that has the wanted columns, with its faults."""
    clues = {fold(columns[0]) for columns in wanted}
    for number, line in enumerate(lines[:LINES_SEARCHED]):
        n_lines = MOST_HEADER_LINES if line.count(b'"') % 2 else 1
        text = fold(b"".join(lines[number : number + n_lines]).decode().replace('""', '"'))
        for delimiter in DELIMITERS if any(clue in text for clue in clues) else ():
            header = _header_at(lines, number, delimiter)
            names, rows = header.names, header.rows
            if not (columns := wanted_among(names, wanted)):
                continue
            # The cells are counted from the right, in case the rows start with a name.
            from_right = [fold(name) for name in names].index(fold(columns[0])) - len(names)
            below = [row[from_right] for row in rows if len(row) >= len(names)]
            first_row = rows[0] if rows else []
            could_be_prose = delimiter in (GAPS, WIDE_GAPS) or len(names) == 1
            # Notes may follow the rows of a small table.
            widths = [len(row) - len(names) for row in rows if _count_numbers(row)]
            is_ragged = not widths or not set(widths) <= {0, 1}
            yield (
                _Faults(
                    is_above_another=bool(wanted_among(first_row, wanted))
                    and not _count_numbers(first_row),
                    is_a_row=bool(_count_numbers(names)) and not _count_numbers(below),
                    is_comment=line.lstrip().startswith(b"#"),
                    is_ragged_prose=could_be_prose and is_ragged,
                    could_be_prose=could_be_prose,
                    is_ragged=could_be_prose and len(set(widths)) > 1,
                    leaves_rows_unsplit=len(first_row) == 1
                    and not ONE_VALUE.fullmatch(first_row[0]),
                    splits_cells=delimiter == GAPS and _has_spaces_in_cells(lines, header),
                ),
                header,
            )


def _has_spaces_in_cells(lines: list[bytes], by_gaps: Header) -> bool:
    """Whether wide gaps alone give every row the header's width, and single spaces do not."""
    by_wide_gaps = _header_at(lines, by_gaps.above, WIDE_GAPS)
    fits, fits_wide = (
        all(len(row) == len(header.names) for row in header.rows)
        for header in (by_gaps, by_wide_gaps)
    )
    return fits_wide and not fits


def _first_full_row(lines: list[bytes], start: int) -> Header:
    """The first line from ``start`` on that has about as many fields as the widest row."""
    numbers = range(start, min(start + ROWS_SAMPLED, len(lines)))
    found = []
    for delimiter in DELIMITERS:
        widths = [max(map(len, _split([lines[n]], delimiter)), default=0) for n in numbers]
        if (width := max(widths[1:] or widths, default=0)) > 1:
            number = next(
                n for n, fields in zip(numbers, widths, strict=True) if fields >= max(2, width - 1)
            )
            found.append(_header_at(lines, number, delimiter))
    # A header may be separated by spaces, although the rows below it have tabs.
    found.sort(key=lambda header: 2 * _count_numbers(header.names) > len(header.names))
    first = next(n for n in [*numbers, *range(len(lines))] if lines[n].strip())
    return (
        found[0] if found else Header([lines[first].decode().strip()], "\t", first, first + 1, [])
    )
