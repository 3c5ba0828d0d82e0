"""A table's bytes, from a file or a pipe, in a form that can be read more than once."""

from __future__ import annotations

import codecs
import contextlib
import gzip
import os
import stat
import sys
import tempfile
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import IO, Any

from isal import igzip, isal_zlib

from ... import TableAssumptionWarning

LONGEST_LINE = 1 << 22
INFLATION_ERROR: Any = isal_zlib.error
GZIP, PARQUET, ZIP, OLD_WORKBOOK = b"\x1f\x8b", b"PAR1", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
LAST_BGZIP_BLOCK = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
CHANGED = "the table changed while it was being read"
UNREADABLE = {b"BZh91AY": "bzip2", b"\xfd7zXZ": "xz", b"\x28\xb5\x2f\xfd": "zstd"}
# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@contextlib.contextmanager
def opened(path: str) -> Iterator[Source]:
    """What comes through a pipe is first copied to a nameless temporary file."""
    if path == "-" and sys.stdin is None:
        raise ValueError("standard input is closed")
    with contextlib.ExitStack() as stack:
        file: Any = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
        # On Windows a pipe says that it is seekable.
        if not stat.S_ISREG(os.fstat(file.fileno()).st_mode) or file.tell():
            pipe, file = file, stack.enter_context(tempfile.TemporaryFile())
            file.writelines(_with_short_lines(iter(lambda: pipe.read(LONGEST_LINE), b"")))
            file.flush()
        source, as_opened = Source(file), _state(file)
        if source.lacks_last_block():
            cause = "the bgzip file lacks its last block, so it was probably cut short"
            warnings.warn(cause, TableAssumptionWarning, stacklevel=1)
        if source.is_gzipped and source.start.startswith((PARQUET, ZIP, OLD_WORKBOOK)):
            plain = stack.enter_context(tempfile.TemporaryFile())
            plain.writelines(source.pieces())
            source = Source(plain)
        yield source
        if _state(file) != as_opened:
            raise ValueError(CHANGED)


def _state(file: IO[bytes]) -> tuple[int, int]:
    found = os.fstat(file.fileno())
    return found.st_size, found.st_mtime_ns


class Source:
    def __init__(self, file: IO[bytes]) -> None:
        self.file, self.size = file, file.seek(0, os.SEEK_END)
        file.seek(0)
        self.is_gzipped = file.read(2) == GZIP
        self.start = next(self.pieces(16), b"")
        for signature, kind in UNREADABLE.items():
            if self.start.startswith(signature):
                raise ValueError(f"the table is compressed with {kind}: unpack it, or use gzip")

    def lacks_last_block(self) -> bool:
        """A bgzip file that is cut between two blocks is still sound gzip."""
        self.file.seek(0)
        is_blocked = self.is_gzipped and self.file.read(16)[10:] == LAST_BGZIP_BLOCK[10:16]
        self.file.seek(max(self.size - len(LAST_BGZIP_BLOCK), 0))
        return is_blocked and self.file.read() != LAST_BGZIP_BLOCK

    def pieces(self, size: int = LONGEST_LINE) -> Iterator[bytes]:
        self.file.seek(0)
        stream: Any = igzip.GzipFile(fileobj=self.file, mode="rb") if self.is_gzipped else self.file
        try:
            yield from iter(lambda: stream.read(size), b"")
        except (EOFError, gzip.BadGzipFile, INFLATION_ERROR) as error:
            raise ValueError(f"the gzip file is damaged or cut short: {error}") from None

    def encodings(self) -> list[str]:
        """Those that the text may have, the likeliest first."""
        wide = [name for mark, name in MARKS.items() if self.start.startswith(mark)]
        if not wide and 0 in self.start[:2]:
            wide = ["utf-16-le" if self.start[0] else "utf-16-be"]
        return wide[:1] or ["utf-8", "cp1252", "latin-1"]

    def blocks(self, encoding: str) -> Iterator[bytes]:
        """Whole lines of UTF-8, with line feeds if there were only carriage returns."""
        rest, has_line_feeds = b"", None
        for piece in _with_short_lines(self._as_utf8(encoding)):
            if 0 in piece:
                raise ValueError(
                    "the table holds NUL bytes, so it is not text: give CSV, TSV or Parquet"
                )
            if has_line_feeds is None:
                has_line_feeds = b"\n" in piece or b"\r" not in piece
            piece = piece if has_line_feeds else piece.replace(b"\r", b"\n")
            if end := piece.rfind(b"\n") + 1:
                yield b"".join([rest, memoryview(piece)[:end]])
                rest = b""
            rest += piece[end:]
        if rest:
            yield rest + b"\n"

    def _as_utf8(self, encoding: str) -> Iterator[bytes]:
        decoder, is_narrow = codecs.getincrementaldecoder(encoding)(), len(self.encodings()) > 1
        for index, piece in enumerate(self.pieces()):
            if is_narrow and index == 0:
                piece = piece.removeprefix(codecs.BOM_UTF8)
            is_plain = is_narrow and piece.isascii() and not decoder.getstate()[0]
            yield piece if is_plain else decoder.decode(piece).encode()
        decoder.decode(b"", final=True)


def _with_short_lines(pieces: Iterator[bytes]) -> Iterator[bytes]:
    """Refuses an endless line before it fills the memory or the disk."""
    position = line_start = 0
    for piece in pieces:
        if position == 0 and piece.startswith((GZIP, PARQUET, ZIP, OLD_WORKBOOK)):
            yield piece
            yield from pieces
            return
        end = b"\n" if b"\n" in piece else b"\r"
        first = piece.find(end)
        if position + (len(piece) if first < 0 else first) - line_start > LONGEST_LINE:
            limit = f"{LONGEST_LINE >> 20} MiB"
            raise ValueError(f"the line at byte {line_start} is longer than the limit of {limit}")
        if first >= 0:
            line_start = position + piece.rfind(end) + 1
        position += len(piece)
        yield piece


def read_ahead(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Reads and unpacks the next block on another thread, while this one is parsed."""
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(lambda: next(blocks, b""))
        while block := coming.result():
            coming = pool.submit(lambda: next(blocks, b""))
            yield block
