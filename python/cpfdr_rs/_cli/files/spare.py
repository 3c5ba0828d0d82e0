"""Decides what it means that the rows have one field more than the header.

R leaves its row names out of the header, and some programs end each row with a delimiter. The
wrong reading would shift every column, so each must be ruled in or out by the cells themselves.
"""

from __future__ import annotations

import enum
import re
from collections.abc import Sequence

from ..._tables.columns import fold
from .numbers import is_number_or_missing
from .sniff import Header

# It is the first column of DESeq2's tables, and never holds the genes' names.
KNOWN_NUMBERS = ("basemean",)
DECIMAL = re.compile(r"\s*[-+]?\d*[.,]\d+([eE][-+]?\d+)?\s*")


class Spare(enum.Enum):
    NONE = enum.auto()
    ROW_NAME = enum.auto()
    TRAILING = enum.auto()


def find_spare(header: Header, numbers: Sequence[str]) -> Spare:
    """``numbers`` names the columns that must hold numbers."""
    width = len(header.names)
    if not header.rows or len(header.rows[0]) != width + 1:
        return Spare.NONE
    rows = [row for row in header.rows if len(row) == width + 1]
    fault = f"the rows have one field more than the header on line {header.line}, and"
    if header.delimiter == ",":
        _refuse_split_decimals(rows, fault)
    numeric = [
        i
        for i, name in enumerate(header.names)
        if fold(name) in (*map(fold, numbers), *KNOWN_NUMBERS)
    ]

    def has_numbers(shift: int) -> bool:
        columns = [[row[place + shift] for row in rows] for place in numeric]
        return all(
            "".join(cells).strip() and all(map(is_number_or_missing, cells)) for cells in columns
        )

    firsts = [row[0].strip() for row in rows]
    is_quoted_as_by_r = all(line.startswith('"') for line in header.text)
    are_measured = all(map(DECIMAL.fullmatch, firsts)) and not is_quoted_as_by_r
    could_be_names = all(firsts) and len(set(firsts)) == len(firsts) and not are_measured
    if any(row[-1].strip() for row in rows):
        if could_be_names:
            return Spare.ROW_NAME
        raise ValueError(f"{fault} the first is not a row name: give every column a name")
    if not (could_be_names and has_numbers(1)):
        return Spare.TRAILING
    if is_quoted_as_by_r or not has_numbers(0):
        return Spare.ROW_NAME
    raise ValueError(
        f"{fault} it could be a row name at the start or a delimiter at the end: give every column"
        " a name (in R, col.names=NA), or remove the last delimiters"
    )


def _refuse_split_decimals(rows: list[list[str]], fault: str) -> None:
    for left in range(len(rows[0]) - 1):
        pairs = [",".join(row[left : left + 2]) for row in rows]
        if all(re.fullmatch(r"[-+]?\d+,\d+([eE][-+]?\d+)?", pair) for pair in pairs):
            raise ValueError(
                f"{fault} {pairs[0]!r} could be one number or two: name every column, or use a"
                " decimal point"
            )
