"""Decides what it means that the rows have one field more than the header.

R leaves its row names out of the header, and some programs end each row with a delimiter. The
wrong reading would shift every column, so each must be ruled in or out by the cells themselves.
"""

from __future__ import annotations

import enum
import re
from collections.abc import Sequence

from .._input.names import fold
from .dialect import GAPS
from .header import Header
from .numbers import is_number_or_missing

# It is the first column of DESeq2's tables, and never holds the genes' names.
KNOWN_NUMBERS = ("basemean",)
DECIMAL = re.compile(r"\s*[-+]?\d*[.,]\d+([eE][-+]?\d+)?\s*")
SPLIT_NUMBER = re.compile(r"[-+]?(\d+,\d+([eE][-+]?\d+)?|[1-9]\d{0,2} \d{3})")


class ExtraField(enum.Enum):
    NONE = enum.auto()
    ROW_NAME = enum.auto()
    LAST_DELIMITER = enum.auto()


def find_extra_field(header: Header, numbers: Sequence[str]) -> ExtraField:
    """``numbers`` names the columns that must hold numbers."""
    width = len(header.names)
    if not header.rows or len(header.rows[0]) != width + 1:
        return ExtraField.NONE
    rows = [row for row in header.rows if len(row) == width + 1]
    fault = f"the rows have one field more than the header on line {header.end}, and"
    if header.delimiter == "," or (header.delimiter == GAPS and not header.is_quoted):
        _refuse_split_numbers(rows, header.delimiter, fault)
    numeric = [
        i
        for i, name in enumerate(header.names)
        if fold(name) in (*map(fold, numbers), *KNOWN_NUMBERS)
    ]

    def has_numbers(shift: int) -> bool:
        columns = [[row[index + shift] for row in rows] for index in numeric]
        return all(
            "".join(cells).strip() and all(map(is_number_or_missing, cells)) for cells in columns
        )

    firsts = [row[0].strip() for row in rows]
    are_measured = all(map(DECIMAL.fullmatch, firsts)) and not header.is_quoted
    could_be_names = all(firsts) and len(set(firsts)) == len(firsts) and not are_measured
    if any(row[-1].strip() for row in rows):
        if could_be_names:
            return ExtraField.ROW_NAME
        raise ValueError(f"{fault} the first is not a row name: give every column a name")
    if not (could_be_names and has_numbers(1)):
        return ExtraField.LAST_DELIMITER
    if header.is_quoted or not has_numbers(0):
        return ExtraField.ROW_NAME
    raise ValueError(
        f"{fault} it could be a row name at the start or a delimiter at the end: give every column"
        " a name (in R, col.names=NA), or remove the last delimiters"
    )


def _refuse_split_numbers(rows: list[list[str]], delimiter: str, fault: str) -> None:
    for left in range(len(rows[0]) - 1):
        pairs = [delimiter.join(row[left : left + 2]) for row in rows]
        if all(map(SPLIT_NUMBER.fullmatch, pairs)):
            raise ValueError(
                f"{fault} two cells such as {pairs[0]!r} could be one number or two: name every"
                " column, or write numbers with a decimal point and no separator of thousands"
            )
