"""`jcasd feed`"""

import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from typing import Annotated, TypeVar

import typer

from ...hw_profiles.reading.errors import InputError
from ..logs.options import Reading
from ._interrupt import interruptible
from ._logs import LogArgument, introduce, reads_a_log, say
from ._options import ConfigOption, ProblemOption, SetOption

T = TypeVar("T")

_SLOWEST_HZ = 1e-3
# Over ipc, a daemon whose queue is full loses what it has not read when the sender hangs up.
_DRAIN_S = 0.25


@reads_a_log
@interruptible()
def command(
    log: LogArgument,
    rate: Annotated[
        float,
        typer.Option("--rate", metavar="HZ", help="Estimates a second; inf sends without pause."),
    ] = 1000,
    config: ConfigOption = None,
    problem: ProblemOption = None,
    settings: SetOption = None,
    *,
    reading: Reading,
) -> None:
    """Send a log to a running daemon, as a radio would.

    Give it the daemon's configuration, for the address and the size of the array.
    """
    from ..config.front_end import load_configured_front_end
    from ..replay.sources import Opener, Tuning
    from ..reports.progress import counted, waiting
    from ..wire.client import SocketClient

    if not rate >= _SLOWEST_HZ:
        raise InputError(f"--rate {rate:g}: expected {_SLOWEST_HZ} or more, or inf for no pause")
    tuning = Tuning(config, problem, tuple(settings or ()))
    # Never a recording's own configuration: it may name the sockets of a daemon in service.
    daemon = tuning.config()
    with ExitStack() as opened:
        with waiting(f"Reading {log}"):
            capture = Opener(log, reading, opened).log_for(load_configured_front_end(daemon))
        introduce(capture.description, capture.notes)
        radio = opened.enter_context(SocketClient(daemon, listen=False))
        sent, start = 0, time.monotonic()
        try:
            with counted(capture.estimates(), capture.packets, "Feeding") as estimates:
                for entry in _paced(estimates, 1 / rate):
                    keys = entry._asdict() | entry.readings._asdict()
                    del keys["readings"]
                    radio.send_estimate(**keys)
                    sent += 1
        finally:
            say(capture.notes, "  ")
            if radio.left_out_angles:
                say(
                    ["the packets' own angles were left out: they need sockets.gnuradio.tags"], "  "
                )
            took = time.monotonic() - start
            say([f"sent {sent:,} estimates to {daemon.sockets.estimates} in {took:.2f} s"])
        time.sleep(_DRAIN_S)


def _paced(items: Iterable[T], period_s: float) -> Iterator[T]:
    """One a period. Lost time is made up at twice the rate: the daemon would skip a burst."""
    planned = earliest = time.monotonic()
    for item in items:
        if (wait := max(planned, earliest) - time.monotonic()) > 0:
            time.sleep(wait)
        # Sleeping cannot keep gaps much under 100 µs.
        earliest = time.monotonic() + period_s / 2 - 100e-6
        planned += period_s
        yield item
