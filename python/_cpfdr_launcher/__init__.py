"""Starts the ``cpfdr`` command. It is outside the package, so as to run before NumPy loads."""

import os
import signal


def main() -> int:
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:
        signal.signal(signal.SIGINT, _leave)
    from cpfdr_rs._cli import main as run

    return run()


def _leave(*_: object) -> None:
    """Nothing needs cleaning up yet, and a library that is loading would garble an exception."""
    try:
        os.write(2, b"cpfdr: error: interrupted\n")
    finally:
        os._exit(130)
