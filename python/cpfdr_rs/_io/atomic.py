"""Opens outputs so that a failure leaves an existing file whole, and leaves nothing else."""

from __future__ import annotations

import contextlib
import errno
import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import IO

MOST_LINKS = 40


@contextlib.contextmanager
def replacing(path: str) -> Iterator[IO[bytes]]:
    """A new file that takes the place of ``path`` only if all goes well."""
    if path == "-":
        if sys.stdout is None:
            raise ValueError("standard output is closed: name a file with -o")
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    elif not os.path.basename(path) or os.path.isdir(path):
        raise ValueError(f"{path!r} names a folder, or nothing: give the name of a file")
    elif is_stream(path):
        with open(path, "ab") as stream:
            yield stream
    else:
        with _temporary_for(Path(path).resolve(), path) as temporary:
            yield temporary


def is_stream(path: str) -> bool:
    """Whether it is a device, a pipe, or a name for a file that the process has open already."""
    if os.path.exists(path) and not os.path.isfile(path):
        return True
    for _ in range(MOST_LINKS):
        folder = os.path.realpath(os.path.dirname(path))
        if folder.startswith(("/dev/fd", "/proc/")):
            return True
        if not os.path.islink(path):
            break
        path = os.path.join(folder, os.readlink(path))
    return False


@contextlib.contextmanager
def _temporary_for(target: Path, given: str) -> Iterator[IO[bytes]]:
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), given)
    temporary = target.with_name(f".cpfdr-{secrets.token_hex(8)}")
    try:
        with _nameless_in(target.parent) or open(temporary, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
            if not temporary.exists():
                _give_name(file, temporary)
        if target.exists():
            shutil.copymode(target, temporary)
        os.replace(temporary, target)
    except OSError as error:
        if error.filename == str(temporary):
            error.filename = given
        raise
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def _nameless_in(folder: Path) -> IO[bytes] | None:
    """On Linux a file can be written with no name, so that even a kill leaves nothing behind."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            return open(os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666), "w+b")
    return None


def _give_name(file: IO[bytes], temporary: Path) -> None:
    try:
        # Only with a descriptor for the folder does Python follow the link.
        os.link(f"/proc/self/fd/{file.fileno()}", temporary, src_dir_fd=file.fileno())
    except OSError:
        file.seek(0)
        with open(temporary, "xb") as copy:
            shutil.copyfileobj(file, copy)
