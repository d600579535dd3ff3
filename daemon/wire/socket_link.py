"""`Radio`'s way through ZeroMQ, which hides whether anyone is there, and loses early messages."""

import contextlib
import math
from time import monotonic
from typing import Any

import msgspec
import zmq
from zmq.backend import Socket as BareSocket

from ...hw_profiles.reading.errors import InputError
from ..config.service import SocketsConfig
from . import addresses
from .addresses import Socket
from .curve import load_keys
from .messages import MAX_MESSAGE_BYTES, too_large
from .peers import Event, Monitor
from .unanswered import unanswered

_LOOK_MS = 20  # how often a radio that waits looks at its connections
_LOOK_S = _LOOK_MS / 1000
_FIRST_JOIN_S = 0.25
# ZeroMQ does not say when a subscription has reached the publisher. So an estimate waits a little
# after the handshakes, and until one beam has come, it is sent again after ever longer silences.
_SUBSCRIPTION_S, _FIRST_SILENCE_S = 0.05, 0.5
_EVENTS_KEPT = 16
_NOBLOCK, _SNDMORE = int(zmq.NOBLOCK), int(zmq.SNDMORE)
_decode = msgspec.msgpack.Decoder(dict[str, Any]).decode


class _End:
    """One socket, and whether it has a peer."""

    def __init__(self, sock: Socket) -> None:
        self.sock, self.monitor = sock, Monitor(sock)
        self.events: list[Event] = []
        self.joined_at = math.inf

    def follow(self) -> bool:
        """Returns whether its peer has come or gone."""
        before = self.joined_at
        while events := self.monitor.take():
            for kind, _ in events:
                if kind == zmq.EVENT_HANDSHAKE_SUCCEEDED:
                    self.joined_at = monotonic()
                elif kind == zmq.EVENT_DISCONNECTED:
                    self.joined_at, self.events = math.inf, self.events[-2:]
            self.events = (self.events + events)[-_EVENTS_KEPT:]
        return self.joined_at != before


class SocketLink:
    def __init__(self, config: SocketsConfig, *, confirms: bool) -> None:
        if config.estimates_format != "msgpack":
            raise InputError(
                'sockets.estimates_format: a Radio sends "msgpack", which this daemon takes only '
                "through sockets.shared_memory"
            )
        self._config, self._topic = config, config.estimates_topic.encode()
        # Under `output.confirm` a repeat would be written too, once the radio has the bus again.
        self._first_silence_s = math.inf if confirms else _FIRST_SILENCE_S
        self._subscription_s = _SUBSCRIPTION_S * (4 if confirms else 1)
        self._context: zmq.Context[Socket] = zmq.Context()
        try:
            self._ends = self._open()
        except BaseException:
            self._context.destroy(linger=0)
            raise
        # pyzmq's own `send` is a Python wrapper round this one.
        self._send = BareSocket.send.__get__(self._ends["estimates"].sock)
        self._beams = self._ends["beams"].sock
        self._heard_at = -math.inf  # the last beam, since the daemon last came or went
        self._join(monotonic() + _FIRST_JOIN_S)

    def close(self) -> None:
        for end in self._ends.values():
            end.monitor.close()
        self._context.destroy(linger=0)

    def exchange(self, frame: bytes, seq: int, timeout_s: float) -> dict[str, Any] | None:
        """The beam for this estimate, or None if it does not come in time."""
        if len(frame) > MAX_MESSAGE_BYTES:
            raise too_large(len(frame))
        now = monotonic()
        until, silence_s = now + timeout_s, self._first_silence_s
        if now - self._heard_at > _LOOK_S and not self._join(until):
            return None
        sent, sent_at = self._try_sending(frame), now
        while True:
            beam = self._receive(until - now)
            now = monotonic()
            if beam is not None:
                self._heard_at = now
                if beam.get("seq") == seq:
                    return beam
            if now >= until:
                return None
            unproven = self._heard_at < 0 and now - sent_at > silence_s
            if not sent or (beam is None and (self._follow() or unproven)):
                if not self._join(until):
                    return None
                sent, now = self._try_sending(frame), monotonic()
                sent_at, silence_s = now, silence_s * (2 if unproven else 1)

    def absence(self) -> str | None:
        """Why no beam can come, if that is known."""
        for name, end in self._ends.items():
            if end.joined_at == math.inf:
                return str(unanswered(self._config, name, end.events))
        return None

    def _open(self) -> dict[str, _End]:
        config, keys = self._config, load_keys(self._config.curve)
        estimates = self._context.socket(zmq.PUB if config.estimates_type == "sub" else zmq.PUSH)
        estimates.set(zmq.IMMEDIATE, 1)  # no estimate waits for a later daemon
        beams = self._context.socket(zmq.SUB)
        beams.set(zmq.RCVTIMEO, _LOOK_MS)
        beams.subscribe(b"")
        ends = {"estimates": _End(estimates), "beams": _End(beams)}
        for name, end in ends.items():
            end.sock.set(zmq.LINGER, 0)
            if keys is not None:
                keys.visit(end.sock)
            binds = name == "estimates" and config.estimates_connect
            reach = addresses.bind if binds else addresses.connect
            reach(end.sock, getattr(config, name), f"sockets.{name}")
        return ends

    def _follow(self) -> bool:
        changes = [end.follow() for end in self._ends.values()]
        if any(changes):
            self._heard_at = -math.inf
        return any(changes)

    def _join(self, until: float) -> bool:
        """Waits for both sockets to have their peer, and drops the beams that came meanwhile."""
        while True:
            self._follow()
            # Reading is also what has ZeroMQ send the subscription to a new daemon.
            with contextlib.suppress(zmq.Again):
                while True:
                    self._beams.recv(_NOBLOCK)
                    if monotonic() >= until:
                        break
            now = monotonic()
            if now >= max(end.joined_at for end in self._ends.values()) + self._subscription_s:
                return True
            if now >= until:
                return False
            self._beams.poll(2)

    def _try_sending(self, frame: bytes) -> bool:
        try:
            if self._topic:
                self._send(self._topic, _NOBLOCK | _SNDMORE)
            self._send(frame, _NOBLOCK)
        except zmq.Again:
            return False
        return True

    def _receive(self, left_s: float) -> dict[str, Any] | None:
        if left_s < _LOOK_S and not self._beams.poll(max(0, math.ceil(1000 * left_s))):
            return None
        try:
            return _decode(self._beams.recv())
        except zmq.Again:
            return None
