"""The radio's end of a daemon's sockets."""

import contextlib
import time
from typing import Any, Self

import numpy as np
import zmq
from numpy.typing import ArrayLike

from ...hw_profiles.reading.errors import InputError
from ..config.schema import Config
from . import addresses
from .addresses import Socket
from .curve import load_keys
from .gnuradio import angles_among, tag_header
from .messages import Published, decode_beam, decode_table, encode_estimate
from .peers import Event, Monitor
from .sockets import check_sockets
from .unanswered import unanswered

# ZeroMQ does not say when a subscription has reached the publisher.
_SUBSCRIPTION_S = 0.05
_GREETED = ((zmq.EVENT_CONNECTED, 0), (zmq.EVENT_HANDSHAKE_SUCCEEDED, 0))


class SocketClient:
    """Sends estimates to the daemon of a configuration and, if `listen`, hears its beams.

    It is connected once made. With no daemon, or one that stops taking estimates for
    `timeout_s`, it raises InputError.
    """

    def __init__(self, config: Config, *, listen: bool = True, timeout_s: float = 2.0) -> None:
        check_sockets(config)
        self._config = config.sockets
        self.left_out_angles = False
        self._decode = decode_table if config.beam.table else decode_beam
        self._keys = load_keys(self._config.curve)
        self._timeout_ms = round(1000 * timeout_s)
        self._context: zmq.Context[Socket] = zmq.Context()
        try:
            self.estimates = self._open_estimates()
            self.beams = self._new_socket(zmq.SUB)
            if listen:
                self.beams.subscribe(b"")
                self._join(self.beams, "beams")
                time.sleep(_SUBSCRIPTION_S)
        except BaseException:
            self._context.destroy(linger=0)
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        # Only estimates are worth waiting for: a subscription to a daemon that has gone is not.
        self.beams.close(linger=0)
        self._context.destroy(linger=self._timeout_ms)

    def send_estimate(self, seq: int, h: ArrayLike | None, **optional: Any) -> None:
        """Sends `h` in the daemon's format. `optional` is as for `encode_estimate`."""
        if self._config.estimates_format == "msgpack":
            self.send(encode_estimate(seq, h, **optional))
            return
        if h is None:
            raise InputError("sockets.estimates_format: a GNU Radio stream carries no readings")
        stream, samples = self._config.gnuradio, np.asarray(h)
        if stream.dtype == "cint16" or samples.size != np.prod(stream.shape or 0):
            raise InputError(
                f"sockets.gnuradio: the daemon takes {stream.dtype} in the shape {stream.shape}, "
                f"but this estimate is {samples.dtype} in the shape {samples.shape}"
            )
        angles = angles_among(optional)
        self.left_out_angles |= bool(angles) and not stream.tags
        header = tag_header(seq, angles) if stream.tags else b""
        self.send(header + samples.astype(stream.dtype).tobytes())

    def send(self, frame: bytes) -> None:
        try:
            if self._config.estimates_topic:
                self.estimates.send(self._config.estimates_topic.encode(), zmq.SNDMORE)
            self.estimates.send(frame)
        except zmq.Again:
            raise InputError(
                f"sockets.estimates: the daemon at {self._config.estimates} takes no more estimates"
            ) from None

    def receive(self, timeout_s: float = 1.0) -> Published | None:
        """The next beam or table, or None if none comes in time."""
        return self._decode(self.beams.recv()) if self.beams.poll(round(1000 * timeout_s)) else None

    def _open_estimates(self) -> Socket:
        # XPUB is a PUB that shows when the daemon has subscribed.
        publishing = self._config.estimates_type == "sub"
        sock = self._new_socket(zmq.XPUB if publishing else zmq.PUSH)
        sock.set(zmq.SNDTIMEO, self._timeout_ms)
        self._join(sock, "estimates", bind=self._config.estimates_connect)
        if publishing and not sock.poll(self._timeout_ms):
            raise unanswered(self._config, "estimates", _GREETED)
        return sock

    def _new_socket(self, kind: int) -> Socket:
        sock = self._context.socket(kind)
        if self._keys is not None:
            self._keys.visit(sock)
        return sock

    def _join(self, sock: Socket, name: str, bind: bool = False) -> None:
        address = getattr(self._config, name)
        until = time.monotonic() + self._timeout_ms / 1000
        events: list[Event] = []
        with contextlib.closing(Monitor(sock)) as monitor:
            (addresses.bind if bind else addresses.connect)(sock, address, f"sockets.{name}")
            while not any(kind == zmq.EVENT_HANDSHAKE_SUCCEEDED for kind, _ in events):
                left_ms = round(1000 * (until - time.monotonic()))
                if left_ms <= 0 or not monitor.events.poll(left_ms):
                    raise unanswered(self._config, name, events)
                events += monitor.take()
