"""Reads the numbers in a table's columns, and refuses every cell that it would have to guess at."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from ..._types import Floats

MISSING = ["", ".", "na", "nan", "n/a", "#n/a", "#na", "<na>", "null", "none"]
MISSING += ["#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"]
NUMBER = r"[-+\u2212]?((\d+[.,]?\d*|[.,]\d+)([eE][-+\u2212]?\d+)?|(?i:inf|infinity))"
DECIMAL_COMMA = r"^[-+]?\d*,\d+([eE][-+]?\d+)?$"
THOUSANDS = r"^[-+]?[1-9]\d{0,2},\d{3}$"


def is_number_or_missing(cell: str) -> bool:
    return cell.strip().lower() in MISSING or bool(re.fullmatch(NUMBER, cell.strip()))


class NumberColumn:
    """Takes a column part by part."""

    def __init__(self, name: str, *, is_lenient: bool = False) -> None:
        self._name, self._rows, self.is_lenient = name, 0, is_lenient
        self._parts: list[Floats] = [np.empty(0)]
        # Words for the first cell with each decimal mark.
        self.comma: str | None = None
        self.point: str | None = None
        self.could_be_thousands = True

    def add(self, given: pl.Series) -> None:
        is_text = given.dtype in (pl.String, pl.Categorical, pl.Enum, pl.Null)
        if not (is_text or given.dtype.is_numeric()):
            if not self.is_lenient:
                raise ValueError(f"column {self._name!r} holds {given.dtype}, not numbers")
            given = pl.repeat(np.inf, len(given), eager=True)
        given = given.cast(pl.String) if is_text else given
        values = given.cast(pl.Float64, strict=False)
        if values.null_count() > given.null_count():
            values = self._with_odd_cells(given, values)
        if (
            is_text
            and self.point is None
            and len(rows := given.str.contains(r"\d\.|\.\d").arg_true())
        ):
            self.point = self._cell(given, rows[0])
        self._parts.append(values.to_numpy(writable=True))
        self._rows += len(given)

    def finish(self) -> Floats:
        values, self._parts = np.concatenate(self._parts), []
        return values

    def _cell(self, part: pl.Series, index: int) -> str:
        return f"row {self._rows + index + 1} of column {self._name!r} is {part[index]!r:.60}"

    def _with_odd_cells(self, given: pl.Series, values: pl.Series) -> pl.Series:
        rows = (values.is_null() & given.is_not_null()).arg_true()
        text = (
            given.gather(rows)
            .str.strip_chars()
            .str.replace_all("\N{MINUS SIGN}", "-", literal=True)
        )
        has_comma = text.str.contains(DECIMAL_COMMA)
        odd = text.zip_with(~has_comma, text.str.replace(",", ".", literal=True)).cast(
            pl.Float64, strict=False
        )
        unread = rows.filter(odd.is_null() & ~text.str.to_lowercase().is_in(MISSING))
        if len(unread) and not self.is_lenient:
            raise ValueError(f"{self._cell(given, unread[0])}, which is not a number")
        if has_comma.any():
            self.comma = self.comma or self._cell(given, rows.filter(has_comma)[0])
            self.could_be_thousands &= text.filter(has_comma).str.contains(THOUSANDS).all()
        return values.scatter(rows, odd).scatter(unread, np.inf)


def has_decimal_commas(columns: Sequence[NumberColumn]) -> bool:
    example = next((column.comma for column in columns if column.comma), None)
    if example and all(column.could_be_thousands for column in columns):
        raise ValueError(
            f"{example}, where the comma could mark thousands or decimals: use a decimal point"
        )
    if example and (point := next((column.point for column in columns if column.point), None)):
        raise ValueError(f"{example}, but {point}: use one decimal mark")
    return example is not None
