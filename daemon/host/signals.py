"""Takes the daemon's signals in one thread.

Handlers would not do: SCS and OSQP replace the one for SIGINT, and none runs during a compile.
"""

import signal
import threading
import time
from collections.abc import Callable

_TAKEN = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP}
_GRACE_S = 2.2


def block_signals() -> None:
    """Call it before any thread exists, so that every thread inherits the mask."""
    signal.pthread_sigmask(signal.SIG_BLOCK, _TAKEN)


class Signals:
    """Until `stop_gently` is set there is nothing to save, so SIGINT and SIGTERM just `leave`."""

    def __init__(self, leave: Callable[[], None]) -> None:
        self.stop_gently: Callable[[], None] | None = None
        self.reload_wanted = threading.Event()
        self._leave = leave
        threading.Thread(target=self._wait, name="signals", daemon=True).start()

    def _wait(self) -> None:
        while signal.sigwait(_TAKEN) == signal.SIGHUP:
            self.reload_wanted.set()
        if self.stop_gently is not None:
            self.stop_gently()
            time.sleep(_GRACE_S)
        self._leave()
