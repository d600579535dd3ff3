"""Takes the daemon's signals in one thread.

Handlers would not do: SCS and OSQP replace the one for SIGINT, and none runs during a compile.
"""

import signal
import threading
from collections.abc import Callable

_TAKEN = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP}


def block_signals() -> None:
    """Call it before any thread exists, so that every thread inherits the mask."""
    signal.pthread_sigmask(signal.SIG_BLOCK, _TAKEN)


class Signals:
    def __init__(self, on_stop: Callable[[], None]) -> None:
        self.on_stop = on_stop
        self.reload_wanted = threading.Event()
        threading.Thread(target=self._wait, name="signals", daemon=True).start()

    def _wait(self) -> None:
        while True:
            if signal.sigwait(_TAKEN) == signal.SIGHUP:
                self.reload_wanted.set()
            else:
                self.on_stop()
