"""Reads the numbers in a table's cells, and refuses every cell that it would have to guess at."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

import numpy as np
import polars as pl

from .._types import Floats

MISSING = ["", ".", "na", "nan", "n/a", "#n/a", "#na", "<na>", "null", "none"]
MISSING += ["#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"]
ANY_NUMBER = r"[-+\u2212]?((\d[\d.,]*|[.,]\d+)([eE][-+\u2212]?\d+)?|(?i:inf|infinity))"
OTHER_MARK = {".": ",", ",": "."}
# Spaces and apostrophes between digits can only separate thousands.
SPACES = " '\u2019\u00a0\u202f"
# A number such as 24,310, whose mark could separate thousands or decimals.
AMBIGUOUS = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"


def is_number_or_missing(cell: str) -> bool:
    return cell.strip().lower() in MISSING or bool(re.fullmatch(ANY_NUMBER, cell.strip()))


def is_text(cells: pl.Series) -> bool:
    return cells.dtype in (pl.String, pl.Categorical, pl.Enum, pl.Null)


def holds_numbers(cells: pl.Series) -> bool:
    """Most cells decide, so that a stray word among numbers is reported and not made a label."""
    if not is_text(cells):
        return cells.dtype.is_numeric()
    first = [cell for cell in _tidy(cells.head(1000)).drop_nulls() if cell.lower() not in MISSING]
    return 2 * sum(map(is_number_or_missing, first)) >= len(first)


def _tidy(cells: pl.Series) -> pl.Series:
    return cells.cast(pl.String).str.strip_chars().str.replace_all("\N{MINUS SIGN}", "-")


def _with_thousands(decimal: str) -> str:
    """The pattern of a number that has separators of thousands, and perhaps this decimal mark."""
    return rf"^[-+]?[1-9]\d{{0,2}}([{OTHER_MARK[decimal]}{SPACES}]\d{{3}})+([{decimal}]\d*)?$"


def marks_shown(columns: Iterable[pl.Series]) -> set[str]:
    """The decimal marks that some cell can only be read with."""
    marks = set()
    for cells in (_tidy(column) for column in columns if is_text(column)):
        cells = cells.filter(cells.str.contains("[.,]") & ~cells.str.contains(AMBIGUOUS))
        for mark in OTHER_MARK:
            pattern = rf"^[-+]?\d*[{mark}]\d+([eE][-+]?\d+)?$|{_with_thousands(mark)}"
            if cells.str.contains(pattern).any():
                marks.add(mark)
    return marks


def marks_of_fractions(columns: Iterable[pl.Series]) -> set[str]:
    """The marks in numbers such as 0,49. A cell such as 1.2 could be a date, a label or a list."""
    return {
        mark
        for cells in (_tidy(column) for column in columns if is_text(column))
        for mark in OTHER_MARK
        if cells.str.contains(rf"^[-+]?0[{mark}]\d+$").any()
    }


def _marks_beside_thousands(columns: Iterable[pl.Series]) -> set[str]:
    """Programs print decimals either all to one length, or with no zero at the end. So in a column
    that has both 912 and 24,310, the comma seems to separate thousands."""
    return {
        OTHER_MARK[mark]
        for cells in map(_tidy, columns)
        for mark in OTHER_MARK
        if cells.str.contains(r"^[1-9]\d{0,2}$").any()
        and cells.str.contains(rf"[{mark}]\d\d0$").any()
    }


class NumberReader:
    """``decimal`` is the file's decimal mark, once it is known. ``delimiter`` separates its
    cells, and ``missing`` has further words for a missing value."""

    def __init__(self, decimal: str | None, delimiter: str, missing: Sequence[str]) -> None:
        self.decimal, self._delimiter = decimal, delimiter
        self._words = [*MISSING, *(word.strip().lower() for word in missing)]
        codes = pl.Series(missing, dtype=pl.String).cast(pl.Float64, strict=False)
        self._codes = codes.drop_nulls().to_numpy()

    def find_decimal_mark(self, tested: Sequence[pl.Series], first_rows: pl.DataFrame) -> None:
        """The ``tested`` columns decide if they can. Otherwise the mark is the one that is usual
        with the delimiter, provided that the other signs in the file bear that out."""
        if self.decimal is not None:
            return
        tested = [cells for cells in tested if is_text(cells)]
        ambiguous = [cells.filter(cells.str.contains(AMBIGUOUS)) for cells in map(_tidy, tested)]
        example = next((cells[0] for cells in ambiguous if len(cells)), None)
        if (marks := marks_shown(tested)) or example is None:
            # If both are shown, the cells with the other mark will be refused.
            self.decimal = max(marks, default=None)
            return
        usual = "," if self._delimiter == ";" else "."
        marks = _marks_beside_thousands(tested) | marks_of_fractions(first_rows)
        is_plain_csv = not marks and self._delimiter == "," and "." in example
        if marks != {usual} and not is_plain_csv:
            raise ValueError(
                f"{example!r} could have thousands or decimals, and the file does not tell which:"
                " give its decimal mark with --decimal point or --decimal comma"
            )
        self.decimal = usual

    def read(self, cells: pl.Series, name: str | None = None, n_above: int = 0) -> Floats:
        """A cell that is no number is an error in the column ``name``, which has ``n_above`` rows
        before these. Without a name, it becomes infinite."""
        if not (is_text(cells) or cells.dtype.is_numeric()):
            if name is not None:
                raise ValueError(f"column {name!r} holds {cells.dtype}, not numbers")
            return np.full(len(cells), np.inf)
        cells = cells.cast(pl.String) if is_text(cells) else cells
        values = cells.cast(pl.Float64, strict=False)
        if self.decimal == "," and is_text(cells):
            # Some programs keep the point in 2.4e-14. A column that only the checks read may do so.
            has_point = cells.str.contains(r"\." if name is not None else AMBIGUOUS)
            values = values.set(has_point.fill_null(False), None)
        if values.null_count() > cells.null_count():
            rows = (values.is_null() & cells.is_not_null()).arg_true()
            odd, is_unread = self._read_odd_cells(_tidy(cells.gather(rows)))
            if len(unread := rows.filter(is_unread)) and name is not None:
                raise self._error(
                    cells[unread[0]], f"row {n_above + unread[0] + 1} of column {name!r}"
                )
            values = values.scatter(rows, odd).scatter(unread, np.inf)
        floats: Floats = values.to_numpy(writable=True)
        if len(self._codes):
            floats[np.isin(floats, self._codes)] = np.nan
        return floats

    def _read_odd_cells(self, text: pl.Series) -> tuple[pl.Series, pl.Series]:
        """The values, and which cells are neither numbers nor missing."""
        decimal = self.decimal or "."
        other, is_missing = OTHER_MARK[decimal], text.str.to_lowercase().is_in(self._words)
        has_thousands = text.str.contains(_with_thousands(decimal))
        if has_thousands.any():
            text = text.str.replace_all(f"[{other}{SPACES}]", "").zip_with(has_thousands, text)
        values = text.str.replace(decimal, ".", literal=True).cast(pl.Float64, strict=False)
        values = values.set(text.str.contains(other, literal=True) | is_missing, None)
        return values, values.is_null() & ~is_missing

    def _error(self, cell: str, where: str) -> ValueError:
        advice = f"If it stands for a missing value, pass --na {cell!r:.60}"
        if is_number_or_missing(cell):
            advice = (
                f"The file's decimal mark is {self.decimal or '.'!r}: use one decimal mark, and"
                " separate thousands only in threes"
            )
        elif re.search(r"\d", cell):
            # Leaving out a cell such as <0.001 or <5 would be selecting rows by their results.
            advice = "Save the plain numbers"
        return ValueError(f"{where} is {cell!r:.60}, which is not a number. {advice}")
