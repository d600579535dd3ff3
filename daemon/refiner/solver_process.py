"""The process in which the refiner's SCS runs, at idle priority.

At normal priority, a solve delays whichever thread of the packet path wakes on its core. At idle
priority inside the daemon, it can be pre-empted holding the GIL, and the loop then waits for as
long as the machine is busy. A process of its own has neither fault, and can be killed mid-solve.
"""

import contextlib
import os
import select
import signal
import socket
import subprocess
import sys
import threading
import time
from multiprocessing.connection import Connection
from typing import Any

from ...kernels.records import Request

_EXIT_WAIT_S = 0.1


class SolverProcess:
    """The refiner thread's end. Each call blocks without the GIL until the process answers."""

    def __init__(self) -> None:
        ours, theirs = socket.socketpair()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                # On a busy machine it is slow even to exit, and must not hold our pipes open.
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            )
        self._pipe = Connection(ours.detach())

    def refine(self, setup: object, request: Request, own: object) -> tuple[Any, float]:
        """A Refinement, None or the exception raised, and the processor time that it took.

        `setup` holds the arguments of Refinements, or is None if they are as before. `own` is the
        loop's unrounded beam.
        """
        self._pipe.send((setup, request._replace(samples=b""), own))
        self._pipe.send_bytes(request.samples)  # apart, since pickling copies under the GIL
        answer: tuple[Any, float] = self._pipe.recv()
        return answer

    def kill(self) -> None:
        self._process.kill()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(_EXIT_WAIT_S)


def serve(pipe: Connection) -> None:
    # Imported at normal priority, while the daemon itself is starting.
    from .refinement import Refinements

    with contextlib.suppress(OSError):
        os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
    while True:
        (setup, request, own), samples = pipe.recv(), pipe.recv_bytes()
        if setup is not None:
            refinements = Refinements(*setup)
        answer: object
        began = time.process_time()
        try:
            refinement = refinements.refine(request._replace(samples=samples), own)
            answer = refinement and tuple(refinement)  # plain, so the daemon need not import it
        except Exception as error:
            answer = RuntimeError(repr(error))
        pipe.send((answer, time.process_time() - began))


def _end_with_the_daemon(descriptor: int) -> None:
    """Also while importing or compiling, when nothing reads the pipe."""
    # A terminal sends these two to the whole group, and they are the daemon's to act on.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    signal.pthread_sigmask(signal.SIG_SETMASK, ())  # the daemon's mask is inherited

    def await_hang_up() -> None:
        pipe = select.poll()
        pipe.register(descriptor, select.POLLRDHUP)
        pipe.poll()
        os._exit(0)

    threading.Thread(target=await_hang_up, daemon=True).start()


if __name__ == "__main__":
    _end_with_the_daemon(int(sys.argv[1]))
    with contextlib.suppress(EOFError):  # the daemon has gone
        serve(Connection(int(sys.argv[1])))
