"""Ctrl-C for commands that may be inside SCS, which would swallow the signal."""

import _thread
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import typer

INTERRUPTED_STATUS = 130

_PATIENCE_S = 2.0


@contextmanager
def interruptible() -> Iterator[None]:
    """Turns SIGINT into a KeyboardInterrupt that no library can take, and exits with status 130.

    Enter it before any thread starts. If native code does not return in time, the process ends
    on the spot.
    """
    finished = threading.Event()

    def watch() -> None:
        signal.sigwait({signal.SIGINT})
        if finished.is_set():
            return
        _thread.interrupt_main()
        if not finished.wait(_PATIENCE_S):
            show_cursor = "\x1b[?25h\n" if sys.stderr.isatty() else ""
            os.write(2, f"{show_cursor}jcasd: interrupted\n".encode())
            os._exit(INTERRUPTED_STATUS)

    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    threading.Thread(target=watch, name="interrupt", daemon=True).start()
    try:
        yield
    except KeyboardInterrupt:
        print("jcasd: interrupted", file=sys.stderr)
        raise typer.Exit(INTERRUPTED_STATUS) from None
    finally:
        finished.set()
