"""Takes the newest well-formed estimate from the socket, and accounts for all the others."""

import time
from collections.abc import Callable
from functools import partial
from time import monotonic_ns
from typing import cast

import zmq

from ...hw_profiles.reading.errors import InputError
from ..config.schema import Config
from ..control.estimate import Estimate
from ..monitor.counters import Counters
from ..wire.addresses import Socket
from ..wire.gnuradio import StreamDecoder
from ..wire.messages import EstimateDecoder
from ..wire.sockets import ESTIMATE_QUEUE

# The longest that the loop waits for an estimate before it sees to its chores.
IDLE_MS = 50
_DRAIN_NS = 10_000_000
_REFILL_S = 100e-6
_FAULTS_KEPT = 8
# Plain integers, since arithmetic on pyzmq's enums takes microseconds.
_RCVMORE, _POLLIN = int(zmq.RCVMORE), int(zmq.POLLIN)


class Intake:
    def __init__(self, sock: Socket, config: Config, elements: int, counters: Counters) -> None:
        self.arrived_ns = 0  # when the estimate last returned was taken from the socket
        self.number = 0  # its number in the mailbox, or 0 if it came through the socket
        self.faults: list[str] = []  # causes of rejection, for the loop to log after it publishes
        self._counters = counters
        self._raw_stream = config.sockets.estimates_format == "gnuradio"
        self._messages = EstimateDecoder(elements)
        self._decoder = (
            StreamDecoder(config.sockets.gnuradio, elements) if self._raw_stream else self._messages
        )
        self._topic = config.sockets.estimates_topic.encode()
        sock.set(zmq.RCVTIMEO, IDLE_MS)
        self._receive = sock.recv
        self._option = cast(Callable[[int], int], sock.get)
        self._spin = config.loop.spin
        # A poll is quicker than reading the socket's events, and lets other threads have the GIL.
        self._readable = partial(zmq.zmq_poll, [(sock, _POLLIN)], 0)

    def newest(self) -> Estimate | None:
        """Waits up to IDLE_MS. None means that nothing came, or nothing well-formed."""
        if self._spin and not self._spin_until_readable():
            return None
        try:
            frame = self._receive()
        except zmq.Again:
            return None
        self.arrived_ns = monotonic_ns()
        # One question shows both a further frame and a further message.
        if self._readable():
            return self._drain(frame)
        return self._decode(frame)

    def expect_readings(self, probes: int) -> None:
        """Through that many probes, or none."""
        self._messages.probes = probes

    def reject(self, cause: str) -> None:
        self._counters.rejected += 1
        if len(self.faults) < _FAULTS_KEPT:
            self.faults.append(cause)

    def tend(self) -> None:
        """The transport's share of the loop's chores."""

    def _spin_until_readable(self) -> bool:
        until_ns = monotonic_ns() + IDLE_MS * 1_000_000
        while not self._readable():
            if monotonic_ns() > until_ns:
                return False
        return True

    def _decode(self, frame: bytes) -> Estimate | None:
        counters, decoder = self._counters, self._decoder
        counters.received += 1
        try:
            estimate = decoder.decode(frame)
        except InputError as error:
            self.reject(str(error))
            return None
        if decoder.passed_over:
            counters.received += decoder.passed_over
            counters.skipped += decoder.passed_over
        return estimate

    def _drain(self, frame: bytes) -> Estimate | None:
        """Reads on to the end of the queue, but for a bounded time: a flood has no end."""
        newest, taken = None, 0
        taken_ns, until_ns = self.arrived_ns, self.arrived_ns + _DRAIN_NS
        while True:
            taken += 1
            estimate = self._decode_parts(frame) if self._option(_RCVMORE) else self._decode(frame)
            if estimate is not None:
                self._counters.skipped += newest is not None
                newest, self.arrived_ns = estimate, taken_ns
            if taken_ns > until_ns or not self._has_more(taken):
                return newest
            frame, taken_ns = self._receive(), monotonic_ns()

    def _has_more(self, taken: int) -> bool:
        if self._readable():
            return True
        if taken < ESTIMATE_QUEUE:
            return False
        # The queue was full, so newer estimates may wait in the network: let ZeroMQ fetch them.
        time.sleep(_REFILL_S)
        return bool(self._readable())

    def _decode_parts(self, first: bytes) -> Estimate | None:
        """A message of several frames is good only as a topic and then an estimate."""
        frames, last = 1, first
        while self._option(_RCVMORE):
            frames, last = frames + 1, self._receive()
        if frames == 2 and (first == self._topic if self._topic else self._raw_stream):
            return self._decode(last)
        self._counters.received += 1
        if frames == 2 and self._topic:
            self.reject(f"the topic {first[:60]!r} is not sockets.estimates_topic")
        else:
            self.reject(f"the message has {frames} frames, where an estimate has one")
        return None
