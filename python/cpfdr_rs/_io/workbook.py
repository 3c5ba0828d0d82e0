"""Turns the sheet of a workbook that holds the table into CSV."""

from __future__ import annotations

from typing import IO, Any

import polars as pl

from .header import LINES_SEARCHED, Wanted, wanted_among

# The reader empties a cell whose formula failed, and reports it under one of these names.
ERRORS = {"Div0": "#DIV/0!", "NA": "#N/A", "Name": "#NAME?", "Null": "#NULL!", "Num": "#NUM!"}
ERRORS |= {"Ref": "#REF!", "Value": "#VALUE!"}


def write_as_text(workbook: bytes, wanted: Wanted, sheet: str | None, file: IO[bytes]) -> None:
    import fastexcel

    try:
        book = fastexcel.read_excel(workbook)
        name = sheet if sheet is not None else _find_sheet(book, wanted)
        if name not in book.sheet_names:
            raise ValueError(f"the workbook has no sheet {name!r}, but has {book.sheet_names}")
        text, numbers = _load(book, name, "string"), _load(book, name, "float")
    except fastexcel.FastExcelError as error:
        raise ValueError(
            "the table is a zip archive, which you need to unzip first, or an Excel workbook that"
            f" cannot be read: {error}"
        ) from None
    cells = [_with_every_digit(*pair) for pair in zip(text, numbers, strict=True)]
    pl.DataFrame(cells).write_csv(file, include_header=False, quote_style="non_numeric")


def _load(book: Any, name: str, kind: str, rows: int | None = None) -> pl.DataFrame:
    sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes=kind, n_rows=rows)
    cells, faults = sheet.to_arrow_with_errors()
    frame = pl.DataFrame(cells)
    for fault in faults.errors if faults and kind == "string" else ():
        frame[fault.offset_position] = ERRORS.get(fault.detail.rpartition("(")[2].rstrip(")'"))
    return frame


def _with_every_digit(text: pl.Series, numbers: pl.Series) -> pl.Series:
    """As text, the reader rounds numbers to nine decimals, which makes 0 of a small p-value."""
    is_rounded = (text.cast(pl.Float64, strict=False) != numbers).fill_null(False)
    return numbers.cast(pl.String).zip_with(is_rounded, text)


def _find_sheet(book: Any, wanted: Wanted) -> str:
    def has_table(name: str) -> bool:
        rows = _load(book, name, "string", LINES_SEARCHED).iter_rows()
        return any(wanted_among(filter(None, row), wanted) for row in rows)

    found: list[str] = [*filter(has_table, book.sheet_names)] or book.sheet_names[:1]
    if len(found) > 1:
        raise ValueError(f"the sheets {found} each hold a table: choose one with --sheet")
    return found[0]
