"""The driver's thread: it writes the newest beam, and keeps trying when the board has gone."""

import threading
from array import array
from collections import deque
from queue import Empty, SimpleQueue
from time import monotonic_ns, sleep
from typing import TYPE_CHECKING, Any

from ..config.service import OutputConfig
from ..host.log import printable
from ..monitor.alerts import Alerts
from ..monitor.latencies import percentiles
from .writer import Words, Writer, words_to_latch

if TYPE_CHECKING:
    from ..control.beam import Beam
    from ..control.beam_table import BeamTable

_RETRY_S = 0.2
_LATENCY_WINDOW = 4096  # beams


class Driver(threading.Thread):
    """`post` and `outcome` are for the loop's thread. Only `outcome` ever waits."""

    def __init__(self, writer: Writer, config: OutputConfig, alerts: Alerts) -> None:
        super().__init__(name="driver", daemon=True)
        self.confirms = config.confirm
        self._writer, self._config, self._alerts = writer, config, alerts
        self._newest: deque[tuple[int, Words, int]] = deque(maxlen=1)  # number, words, arrival
        self._bell: SimpleQueue[None] = SimpleQueue()
        self._outcomes: SimpleQueue[float | None] = SimpleQueue()
        self._running = True
        # No count is written by both threads, so none needs a lock.
        self._posted = self._refused = 0
        self._taken = self._written = self._passed_over = self._errors = 0
        self._latencies_us = array("f", [0]) * _LATENCY_WINDOW
        self._latency_sum_us = 0.0
        self._last_error: str | None = None
        alerts.replace("output_failed", [])

    @property
    def half(self) -> int | None:
        return self._writer.half

    def post(self, beam: "Beam | BeamTable", arrived_ns: int) -> bool:
        """Returns False if it is already known that the beam will not be latched."""
        words = words_to_latch(beam)
        if words is None:
            self._refused += 1
            return False
        self._posted += 1
        if self.confirms and self._alerts.stands("output_failed") and not self._writer.connected:
            return False
        self._newest.append((self._posted, words, arrived_ns))
        if self._bell.empty():
            self._bell.put(None)
        return True

    def outcome(self, timeout_s: float) -> float | None:
        """With `confirm`: µs from the estimate to its latch, or None. It may raise TimeoutError."""
        try:
            return self._outcomes.get(timeout=timeout_s)
        except Empty:
            raise TimeoutError from None

    def stop(self, timeout_s: float) -> bool:
        """Returns whether the last beam was dealt with in time."""
        self._running = False
        self._bell.put(None)
        self.join(timeout_s)
        return not self.is_alive()

    def report(self) -> dict[str, Any]:
        config, writer = self._config, self._writer
        # With `confirm`, beams that come while the board is away never reach this thread.
        waiting = 0 if self.confirms and not writer.connected else len(self._newest)
        return {
            "driver": config.driver,
            "device": config.iio or ", ".join(config.spidev),
            "connected": writer.connected,
            "written": self._written,
            "passed_over": self._passed_over + max(0, self._posted - self._taken - waiting),
            "over_ceiling": self._refused,
            "errors": self._errors,
            "last_error": self._last_error,
            "frames": writer.frames_sent,
            "half": writer.half,
            "latch_us": percentiles(self._latencies_us[: self._written], self._latency_sum_us),
        }

    def run(self) -> None:
        unwritten: tuple[Words, int] | None = None
        while True:
            if self._writer.connected and unwritten is None:
                self._bell.get()
            stopping = not self._running
            if self._newest:
                number, words, arrived_ns = self._newest.pop()
                passed_over = number - self._taken - (unwritten is None)
                self._taken, self._passed_over = number, self._passed_over + passed_over
                unwritten = words, arrived_ns
            if unwritten is None:
                if not self._writer.connected and not stopping:
                    self._attempt(None)
            elif (latch_us := self._write(*unwritten)) is not None or self.confirms:
                # Under `confirm` a beam is never written late: by then the radio may have the bus.
                unwritten = None
                self._passed_over += latch_us is None
                if self.confirms:
                    self._outcomes.put(latch_us)
            if stopping:
                return self._writer.close()
            if not self._writer.connected:
                sleep(_RETRY_S)

    def _write(self, words: Words, arrived_ns: int) -> float | None:
        # A connection may have died long ago, unused. A new one is worth trying at once.
        attempts = 1 if self._alerts.stands("output_failed") else 2
        if not any(self._attempt(words) for _ in range(attempts)):
            return None
        latch_us = (monotonic_ns() - arrived_ns) / 1000
        self._latencies_us[self._written % _LATENCY_WINDOW] = latch_us
        self._latency_sum_us += latch_us
        self._written += 1
        if self._alerts.stands("output_failed"):
            ended = f"output.{self._config.driver}: beams reach the chips again"
            self._alerts.update("output_failed", [], ended)
        return latch_us

    def _attempt(self, words: Words | None) -> bool:
        """Writes `words`, or without them just connects."""
        try:
            if words is None:
                self._writer.connect()
            else:
                self._writer.write(words)
        except Exception as error:  # whatever it is, the next beam must get its chance
            self._writer.close()
            cause = error.strerror if isinstance(error, OSError) else None
            self._errors += 1
            self._last_error = printable(cause or repr(error), 300)
            text = f"output.{self._config.driver}: {self._last_error}; trying again"
            self._alerts.update("output_failed", [text])
            return False
        return True
