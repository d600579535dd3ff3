"""Who is connected to a socket, and why each connection ended, from ZeroMQ's socket monitor.

The monitor says little. Its handshake events name no connection, a wrong socket type has no event,
and a frame that is too large looks like a peer's leaving. So causes are read from the order of
events, and from a duplicate of the connection's descriptor, which shows who hung up.
"""

import contextlib
import logging
import os
import select
import socket
import struct
import time
from dataclasses import dataclass
from typing import Any

import zmq
from zmq.utils.monitor import recv_monitor_message

from .addresses import Socket

log = logging.getLogger("jcasd")

_OPENED = zmq.EVENT_ACCEPTED | zmq.EVENT_CONNECTED
HANDSHAKE_FAILED = (
    zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
    | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
    | zmq.EVENT_HANDSHAKE_FAILED_AUTH
)
_EVENTS = (
    _OPENED
    | HANDSHAKE_FAILED
    | zmq.EVENT_HANDSHAKE_SUCCEEDED
    | zmq.EVENT_DISCONNECTED
    | zmq.EVENT_CONNECT_RETRIED
)
CAUSES = {
    "closed": "the peer closed it, or went away",
    "key_not_listed": "wrong key: the peer's is not in sockets.curve.clients",
    "wrong_server_key": "wrong key: the peer does not have this daemon's public key",
    "curve_mismatch": "wrong key: {curve}",
    "wrong_socket_type": "wrong socket type: the peer's must be {wanted}",
    "frame_too_large": "a frame too large: the peer sent over {limit}",
    "no_handshake": "the peer left the handshake: it is not ZeroMQ, its socket type is not "
    "{wanted}, or {curve}",
    "unknown": "too soon to see why: the peer sent over {limit} in a frame, or closed at once",
}
_WANTED = {zmq.PULL: "PUSH", zmq.SUB: "PUB", zmq.PUB: "SUB", zmq.ROUTER: "REQ"}
_MOST_EVENTS = 256  # at a time, so that a storm of connections leaves room for requests
_MOST_DUPLICATES = 32  # a process has only so many descriptors
_HANDSHAKE_S = 0.5
_RETRY_EXPECTED_S = 0.2
_CREDENTIALS = struct.Struct("iII")  # pid, uid, gid

Event = tuple[int, int]  # its kind, and a descriptor or an error


class Monitor:
    """A socket's events. Make it before the socket binds or connects, and close it first."""

    def __init__(self, sock: Socket) -> None:
        self._watched, address = sock, f"inproc://monitor-{os.urandom(8).hex()}"
        sock.monitor(address, _EVENTS)
        self.events = sock.context.socket(zmq.PAIR)
        # A full queue would block ZeroMQ's I/O thread, and every packet with it.
        self.events.set(zmq.RCVHWM, 0)
        self.events.connect(address)

    def take(self) -> list[Event]:
        taken: list[Event] = []
        while len(taken) < _MOST_EVENTS and self.events.poll(0):
            message = recv_monitor_message(self.events)
            taken.append((int(message["event"]), int(message["value"])))
        return taken

    def close(self) -> None:
        self._watched.disable_monitor()
        self.events.close(linger=0)


def handshake_fault(kind: int, value: int) -> str:
    """The key of CAUSES for an event of HANDSHAKE_FAILED."""
    if kind == zmq.EVENT_HANDSHAKE_FAILED_AUTH:
        return "key_not_listed"
    if value == zmq.PROTOCOL_ERROR_ZMTP_MECHANISM_MISMATCH:
        return "curve_mismatch"
    if value == zmq.PROTOCOL_ERROR_ZMTP_CRYPTOGRAPHIC:
        return "wrong_server_key"
    return "no_handshake"


@dataclass
class _Connection:
    opened_at: float
    duplicate: socket.socket | None
    peer: str | None
    greeted: bool = False  # its handshake is known to have succeeded


class Peers:
    """The connections of one of the daemon's sockets. One thread calls all its methods."""

    def __init__(self, name: str, sock: Socket) -> None:
        self.name, self.monitor = name, Monitor(sock)
        limit = int(sock.get(zmq.MAXMSGSIZE))
        self._words = {
            "wanted": _WANTED[zmq.SocketType(int(sock.get(zmq.TYPE)))],
            "limit": f"{limit >> 20} MiB" if limit >> 20 else f"{limit} bytes",
            "curve": "it has no CURVE keys, which this daemon requires"
            if sock.get(zmq.CURVE_SERVER)
            else "it uses CURVE, and this daemon has no sockets.curve",
        }
        self._open: dict[int, _Connection] = {}
        self._unclaimed = 0  # handshakes that succeeded while several were under way
        self._fault: str | None = None  # of the connection whose end is the next event
        self._ended = dict.fromkeys(CAUSES, 0)
        self._last_fault: tuple[float, str] | None = None
        self._lost_at: float | None = None

    @property
    def count(self) -> int:
        return self._unclaimed + sum(connection.greeted for connection in self._open.values())

    def follow(self) -> None:
        """Takes in the events that are waiting."""
        events = self.monitor.take()
        for index, (kind, value) in enumerate(events):
            if kind & _OPENED:
                # The descriptor of a connection that has ended may be another's by now.
                gone = (zmq.EVENT_DISCONNECTED, value) in events[index:]
                self._begin(value, inspect=not gone and len(self._open) < _MOST_DUPLICATES)
            elif kind & HANDSHAKE_FAILED:
                self._fault = handshake_fault(kind, value)
            elif kind == zmq.EVENT_HANDSHAKE_SUCCEEDED:
                self._unclaimed += 1
            elif kind == zmq.EVENT_DISCONNECTED:
                self._end(value)
            else:
                self._lost_at = None
            self._claim_handshakes()

    def take_abandoned(self) -> bool:
        """Whether a connection has ended that ZeroMQ is not trying to make again. True once."""
        if self._lost_at is None or time.monotonic() - self._lost_at < _RETRY_EXPECTED_S:
            return False
        self._lost_at = None
        return True

    def report(self) -> dict[str, Any]:
        last = self._last_fault
        return {
            "open": self.count,
            "peers": [each.peer for each in self._open.values() if each.greeted and each.peer],
            "ended": dict(self._ended),
            "last_fault": last and {"age_s": time.monotonic() - last[0], "text": last[1]},
        }

    def close(self) -> None:
        self.monitor.close()
        for descriptor in list(self._open):
            self._forget(descriptor)

    def _begin(self, descriptor: int, inspect: bool) -> None:
        self._forget(descriptor)
        duplicate = _duplicate(descriptor) if inspect else None
        self._open[descriptor] = _Connection(time.monotonic(), duplicate, _peer_of(duplicate))
        self._lost_at = None

    def _claim_handshakes(self) -> None:
        waiting = [each for each in self._open.values() if not each.greeted]
        if self._unclaimed >= len(waiting):
            self._unclaimed = 0
            for connection in waiting:
                connection.greeted = True

    def _end(self, descriptor: int) -> None:
        fault, self._fault = self._fault, None
        self._lost_at = time.monotonic()
        if (connection := self._open.get(descriptor)) is None:
            return
        cause = fault or self._silent_cause(connection)
        self._forget(descriptor)
        self._ended[cause] += 1
        peer = f" with {connection.peer}" if connection.peer else ""
        why = CAUSES[cause].format(**self._words)
        text = f"sockets.{self.name}: a connection{peer} ended: {why}"
        if cause != "closed":
            self._last_fault = time.monotonic(), text
            log.warning("%s", text, extra={"kind": (self.name, cause)})
        elif self.name == "estimates":  # subscribers and commands come and go
            log.info("%s", text)

    def _silent_cause(self, connection: _Connection) -> str:
        if not connection.greeted:
            if not self._unclaimed or time.monotonic() - connection.opened_at < _HANDSHAKE_S:
                return "wrong_socket_type"
            self._unclaimed -= 1
        if connection.duplicate is None:
            return "unknown" if len(self._open) <= _MOST_DUPLICATES else "closed"
        hang_ups = select.poll()
        hang_ups.register(connection.duplicate, select.POLLRDHUP)
        return "closed" if hang_ups.poll(0) else "frame_too_large"

    def _forget(self, descriptor: int) -> None:
        connection = self._open.pop(descriptor, None)
        if connection is not None and connection.duplicate is not None:
            connection.duplicate.close()


class Doorbell:
    """Makes handshakes without CURVE wait for the thread that follows `Peers`. It admits everyone.

    Otherwise a peer of the wrong type often hangs up before it has said its type, and a brief
    connection is gone before it can be inspected. It is a ZAP handler, of which a context has one.
    """

    def __init__(self, context: zmq.Context[Socket]) -> None:
        self.rings = context.socket(zmq.REP)
        self.rings.bind("inproc://zeromq.zap.01")

    def fit(self, sock: Socket) -> None:
        sock.set(zmq.ZAP_DOMAIN, b"jcasd")

    def answer(self) -> None:
        version, request, *_ = self.rings.recv_multipart()
        self.rings.send_multipart([version, request, b"200", b"OK", b"", b""])

    def close(self) -> None:
        self.rings.close(linger=0)


def _duplicate(descriptor: int) -> socket.socket | None:
    try:
        copy = os.dup(descriptor)
    except OSError:
        return None
    try:
        return socket.socket(fileno=copy)
    except OSError:
        os.close(copy)
        return None


def _peer_of(connection: socket.socket | None) -> str | None:
    if connection is None:
        return None
    with contextlib.suppress(OSError):
        if connection.family != socket.AF_UNIX:
            return "{} port {}".format(*connection.getpeername())
        credentials = connection.getsockopt(
            socket.SOL_SOCKET, socket.SO_PEERCRED, _CREDENTIALS.size
        )
        return f"pid {_CREDENTIALS.unpack(credentials)[0]}"
    return None
