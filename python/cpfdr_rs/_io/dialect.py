"""Rewrites the text that is not standard CSV, so that an ordinary parser can read it."""

from __future__ import annotations

import re

# Columns that are aligned by spaces. With wide gaps, a cell may hold single spaces.
GAPS, WIDE_GAPS = " ", "  "
DELIMITERS = ("\t", ",", ";", "|", GAPS, WIDE_GAPS)
_QUOTED = rb'"(?:[^"\n]|""|\\")*"(?!\S)'
_ALIGNED_CELL = {
    GAPS: re.compile(rb"[ \t]*(" + _QUOTED + rb"|\S+)[ \t]*"),
    WIDE_GAPS: re.compile(rb"[ \t]*(" + _QUOTED + rb"|\S+(?: \S+)*)[ \t]*"),
}


def standard_delimiter(delimiter: str) -> str:
    return "\t" if delimiter in _ALIGNED_CELL else delimiter


def as_standard(lines: bytes, delimiter: str) -> bytes:
    """The same lines with the `standard_delimiter`, and with any quote in a cell doubled."""
    if b"\\" in lines:
        lines = re.sub(rb'(?m)^.*\\".*$', lambda line: _double_quotes(line[0], delimiter), lines)
    if delimiter not in _ALIGNED_CELL:
        return lines
    irregular = (b'"', b"  ", b"\t", b"\n ", b" \n", b" \r")
    if delimiter == GAPS and not any(gap in b"\n" + lines for gap in irregular):
        return lines.replace(b" ", b"\t")
    cells_of = _ALIGNED_CELL[delimiter].findall
    return b"".join(b"\t".join(cells_of(line)) + b"\n" for line in lines.splitlines())


def _double_quotes(line: bytes, delimiter: str) -> bytes:
    """R's write.table escapes quotes by a backslash. That is undone where nothing else fits."""

    def fits(inside: str) -> bool:
        cell = f'(?:"(?:{inside})*"|[^"{delimiter}]*)'
        return bool(re.fullmatch(f"{cell}(?:[{delimiter}]{cell})*".encode(), line.rstrip(b"\r")))

    is_from_r = fits(r'[^"\\]|\\"|\\(?!")') and not fits('[^"]|""')
    return line.replace(b'\\"', b'""') if is_from_r else line
