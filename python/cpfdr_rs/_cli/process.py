"""The command as a process: its signals, its failures and its exit status."""

from __future__ import annotations

import os
import signal
import sys

import click
import polars as pl

from .commands import cpfdr
from .job import tell
from .summary import with_flags

INTERRUPTED = 130


class Interrupted(BaseException):
    """A signal to stop. Click and Polars both act on a KeyboardInterrupt, and leave this alone."""


def _interrupt(*_: object) -> None:
    raise Interrupted


def run(arguments: list[str]) -> int:
    """Runs a command, and turns every expected failure into one line and an exit status."""
    # Being terminated unwinds too, so that no draft file is left behind. This also replaces
    # Polars's handler of Ctrl-C, which raises a second time while the first exception unwinds.
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number is not None and signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _interrupt)
    try:
        cpfdr.main(arguments or ["--help"], "cpfdr", standalone_mode=False)
    except (Interrupted, click.Abort):
        return _fail("interrupted", INTERRUPTED)
    except click.ClickException as error:
        return _fail(error.format_message(), error.exit_code)
    except OSError as error:
        if "Broken pipe" in str(error):
            # The reader has had enough. Python's last flush must not complain of that either.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 1
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except (
        ValueError,
        TypeError,
        MemoryError,
        pl.exceptions.PolarsError,
        pl.exceptions.PanicException,
    ) as error:
        return _fail(with_flags(str(error)) or "out of memory")
    return 0


def _fail(message: str, status: int = 1) -> int:
    tell(" ".join(["cpfdr: error:", *message.split()]))
    return status
