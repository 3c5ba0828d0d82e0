"""A table's bytes, from a file or a pipe, in a form that can be read more than once."""

from __future__ import annotations

import codecs
import contextlib
import itertools
import os
import re
import stat
import sys
import tempfile
from collections.abc import Iterator
from typing import IO, Any

import chardet
from xopen import xopen

# This is also the number of bytes that are read at once.
LONGEST_LINE = 1 << 22
PARQUET, WORKBOOKS = b"PAR1", (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
LAST_BGZIP_BLOCK = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
CHANGED = "the table changed while it was being read"
LINE_TOO_LONG = f"a line is longer than the limit of {LONGEST_LINE >> 20} MiB"
NOT_TEXT = (
    "the table holds NUL bytes, so it does not seem to be text: give CSV, TSV or Parquet, or name"
    " its encoding with --encoding"
)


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
            while chunk := pipe.read(LONGEST_LINE):
                # An endless line is refused before it fills the disk.
                if len(chunk) == LONGEST_LINE and b"\n" not in chunk and b"\r" not in chunk:
                    raise ValueError(LINE_TOO_LONG)
                file.write(chunk)
            file.flush()
        as_opened = _state(file)
        _require_last_bgzip_block(file)
        yield Source(file)
        if _state(file) != as_opened:
            raise ValueError(CHANGED)


def _state(file: IO[bytes]) -> tuple[int, int]:
    found = os.fstat(file.fileno())
    return found.st_size, found.st_mtime_ns


def _require_last_bgzip_block(file: IO[bytes]) -> None:
    """A bgzip file that is cut between two blocks is still sound gzip."""
    file.seek(0)
    start = file.read(16)
    if start[:4] == LAST_BGZIP_BLOCK[:4] and start[10:] == LAST_BGZIP_BLOCK[10:16]:
        file.seek(max(_state(file)[0] - len(LAST_BGZIP_BLOCK), 0))
        if file.read() != LAST_BGZIP_BLOCK:
            raise ValueError(
                "the bgzip file lacks its last block, so it was cut short: get it again"
            )


class Source:
    """An open file. Only one reading of it may be under way at a time."""

    def __init__(self, file: IO[bytes]) -> None:
        self._descriptor, self._size = file.fileno(), _state(file)[0]
        # Any bytes can be read as Windows-1252, so finding that encoding proves nothing.
        self.guessed_encoding: str | None = None
        self.start = next(self.chunks(len(PARQUET)), b"")

    def share_read(self) -> float:
        return os.lseek(self._descriptor, 0, os.SEEK_CUR) / max(self._size, 1)

    def rewound(self) -> IO[bytes]:
        """The file has no name here, so that its content alone decides how it is unpacked."""
        os.lseek(self._descriptor, 0, os.SEEK_SET)
        return open(self._descriptor, "rb", closefd=False)

    def chunks(self, size: int = LONGEST_LINE) -> Iterator[bytes]:
        with self.rewound() as file, xopen(file, "rb", threads=0) as stream:
            try:
                yield from iter(lambda: stream.read(size), b"")
            # Each kind of compression has its own class of error.
            except Exception as error:
                raise ValueError(f"the file is damaged or cut short: {error}") from None

    def blocks(self, encoding: str | None) -> Iterator[bytes]:
        """Whole lines of UTF-8, with line feeds if there were only carriage returns."""
        rest, has_line_feeds = b"", None
        for chunk in self._as_utf8(encoding):
            if 0 in chunk:
                raise ValueError(NOT_TEXT)
            if has_line_feeds is None:
                has_line_feeds = b"\n" in chunk or b"\r" not in chunk
                chunk = chunk.removeprefix(codecs.BOM_UTF8)
            chunk = chunk if has_line_feeds else chunk.replace(b"\r", b"\n")
            end = chunk.rfind(b"\n") + 1
            if len(rest) + (chunk.find(b"\n") if end else len(chunk)) > LONGEST_LINE:
                raise ValueError(LINE_TOO_LONG)
            if end:
                yield b"".join([rest, memoryview(chunk)[:end]])
                rest = b""
            rest += chunk[end:]
        if rest:
            yield rest + b"\n"

    def _as_utf8(self, encoding: str | None) -> Iterator[bytes]:
        """ASCII shows no encoding, so it is judged from the first line that holds anything else."""
        decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
        try:
            for chunk, following in itertools.pairwise(itertools.chain(self.chunks(), [b""])):
                if decoder is None and not (chunk.isascii() and 0 not in chunk):
                    plain: Any = re.match(rb"[\x01-\x7f]*\n|", chunk)
                    found = chardet.detect(
                        chunk[plain.end() :] + following, include_encodings=ENCODINGS
                    )
                    if (encoding := found["encoding"]) is None:
                        raise ValueError(NOT_TEXT)
                    decoder = codecs.getincrementaldecoder(encoding)()
                    if codecs.lookup(encoding).name == "cp1252":
                        self.guessed_encoding = "Windows-1252"
                yield chunk if decoder is None else decoder.decode(chunk).encode()
            if decoder is not None:
                decoder.decode(b"", final=True)
        except UnicodeError as error:
            raise ValueError(
                f"the table is not {encoding} text ({error}): name its encoding with --encoding"
            ) from None
