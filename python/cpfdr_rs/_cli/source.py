"""Gets a table's bytes, as Parquet or as UTF-8 text, from a file or standard input."""

from __future__ import annotations

import codecs
import contextlib
import gzip
import io
import sys
import zlib
from typing import Any

LONGEST_LINE = 1 << 22
PARQUET = b"PAR1"
GZIP = b"\x1f\x8b"
UNREADABLE = {
    b"PK\x03\x04": "a zip archive or an Excel workbook",
    b"\xd0\xcf\x11\xe0": "an old Excel workbook",
    b"BZh91AY": "compressed with bzip2",
    b"\xfd7zXZ": "compressed with xz",
    b"\x28\xb5\x2f\xfd": "compressed with zstd",
}
# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_bytes(path: str) -> bytes:
    with contextlib.ExitStack() as stack:
        stream: Any = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
        if not stream.seekable():
            stream = io.BufferedReader(_Rewound(stream.read(len(PARQUET)), stream))
        if stream.peek(len(GZIP)).startswith(GZIP):
            stream = stack.enter_context(gzip.GzipFile(fileobj=stream))
        try:
            return _read_short_lines(stream)
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise ValueError(f"the gzip file is damaged or cut short: {error}") from None


class _Rewound(io.RawIOBase):
    """A pipe with its first bytes put back, so that one look at it sees them all."""

    def __init__(self, start: bytes, rest: Any) -> None:
        self._start, self._rest = start, rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if not self._start:
            return int(self._rest.readinto(buffer))
        size = len(self._start)
        buffer[:size], self._start = self._start, b""
        return size


def _read_short_lines(stream: Any) -> bytes:
    """Reads in pieces, so that an endless line is refused before it fills the memory."""
    piece: bytes = stream.read(LONGEST_LINE)
    if piece.startswith(PARQUET):
        return b"".join([piece, stream.read()])
    for signature, kind in UNREADABLE.items():
        if piece.startswith(signature):
            raise ValueError(f"the table is {kind}: save it as CSV, TSV or Parquet")
    whole, open_line = io.BytesIO(), 0
    while piece:
        end = b"\n" if b"\n" in piece else b"\r"
        first = piece.find(end)
        if open_line + (len(piece) if first < 0 else first) > LONGEST_LINE:
            line = whole.getvalue().count(b"\n") + 1
            raise ValueError(f"line {line} is longer than the limit of {LONGEST_LINE >> 20} MiB")
        open_line = open_line + len(piece) if first < 0 else len(piece) - piece.rfind(end) - 1
        whole.write(piece)
        piece = stream.read(LONGEST_LINE)
    return whole.getvalue()


def as_utf8(data: bytes) -> bytes:
    """The text without a byte-order mark, and with line feeds if it had only carriage returns."""
    wide = next((name for mark, name in MARKS.items() if data.startswith(mark)), None)
    if wide is None and 0 in data[:2]:
        wide = "utf-16-le" if data[0] else "utf-16-be"
    try:
        data = data.decode(wide).encode() if wide else data.removeprefix(codecs.BOM_UTF8)
    except UnicodeError as error:
        raise ValueError(f"the table is not valid {wide} text: {error}") from None
    if 0 in data:
        raise ValueError("the table holds NUL bytes, so it is not text: give CSV, TSV or Parquet")
    if not data.isascii():
        data = _from_narrow_encoding(data)
    return data if b"\n" in data else data.replace(b"\r", b"\n")


def _from_narrow_encoding(data: bytes) -> bytes:
    with contextlib.suppress(UnicodeError):
        data.decode()
        return data
    with contextlib.suppress(UnicodeError):
        return data.decode("cp1252").encode()
    return data.decode("latin-1").encode()
