"""Asks a daemon something through its control socket. It loads no NumPy, to start quickly."""

import contextlib
import time
from typing import Any

import msgspec
import zmq

from ...hw_profiles.reading.errors import InputError
from ..config.schema import Config
from . import addresses
from .addresses import Socket
from .curve import load_keys
from .peers import Event, Monitor
from .unanswered import Unanswered, unanswered

MAX_REQUEST_BYTES = 2**20
# A daemon that has taken the connection gets this long, which lets it report a stuck packet loop.
_BUSY_S = 6.0
_GLANCE_MS = 20
_RETRY_S = 0.2


def ask(config: Config, request: dict[str, Any], timeout_s: float = 1.0) -> dict[str, Any]:
    """The daemon's reply to a control request. No reply, or a refusal, raises InputError."""
    sockets, frame = config.sockets, _encode(request)
    keys = load_keys(sockets.curve)
    with (
        zmq.Context() as context,
        context.socket(zmq.REQ) as sock,
        contextlib.closing(Monitor(sock)) as monitor,
    ):
        sock.set(zmq.LINGER, 0)
        if keys is not None:
            keys.visit(sock)
        addresses.connect(sock, sockets.control, "sockets.control")
        with contextlib.suppress(zmq.Again):  # the handshake has failed already
            sock.send(frame, zmq.NOBLOCK)
        if (events := _await_reply(sock, monitor, timeout_s)) is not None:
            raise unanswered(sockets, "control", events)
        try:
            reply = msgspec.msgpack.decode(sock.recv(), type=dict[str, Any])
        except msgspec.DecodeError:
            raise InputError(
                f"sockets.control: what answers at {sockets.control} is not jcasd"
            ) from None
    if "error" in reply:
        raise InputError(reply["error"])
    return reply


def ask_status(config: Config, timeout_s: float = 1.0) -> dict[str, Any]:
    return ask(config, {"command": "status"}, timeout_s)


def await_daemon(config: Config, wait_s: float) -> None:
    """Returns once a daemon answers, or `wait_s` has passed."""
    until = time.monotonic() + wait_s
    while (left_s := until - time.monotonic()) > 0:
        with contextlib.suppress(Unanswered):
            ask_status(config, min(left_s, 1.0))
            return
        time.sleep(_RETRY_S)


def _await_reply(sock: Socket, monitor: Monitor, timeout_s: float) -> list[Event] | None:
    """None once a reply can be read. If none will come, what became of the connection."""
    began = time.monotonic()
    events: list[Event] = []
    while not sock.poll(_GLANCE_MS):
        kinds = {kind for kind, _ in events}
        greeted = zmq.EVENT_HANDSHAKE_SUCCEEDED in kinds
        if greeted and zmq.EVENT_DISCONNECTED in kinds:
            return events
        events += monitor.take()
        if time.monotonic() - began > (max(timeout_s, _BUSY_S) if greeted else timeout_s):
            return events
    return None


def _encode(request: dict[str, Any]) -> bytes:
    try:
        frame = msgspec.msgpack.encode(request)
    except UnicodeError:
        raise InputError("the settings are not valid UTF-8") from None
    if len(frame) > MAX_REQUEST_BYTES:
        raise InputError(f"the settings are over the limit of {MAX_REQUEST_BYTES} bytes")
    return frame
