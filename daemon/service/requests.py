"""Asks a daemon something through its control socket. It loads no NumPy, to start quickly."""

from typing import Any

import msgspec
import zmq

from ...hw_profiles.errors import InputError
from ..config.schema import Config
from . import addresses
from .curve import load_keys

MAX_REQUEST_BYTES = 2**20


def no_daemon(name: str, address: str) -> InputError:
    return InputError(
        f"sockets.{name}: no daemon answers at {address}; "
        "start `jcasd run`, or give this command the daemon's --config"
    )


def ask(config: Config, request: dict[str, Any], timeout_s: float = 1.0) -> dict[str, Any]:
    """The daemon's reply to a control request. No reply, or a refusal, raises InputError."""
    keys = load_keys(config.sockets.curve)
    with zmq.Context() as context, context.socket(zmq.REQ) as sock:
        sock.set(zmq.LINGER, 0)
        if keys is not None:
            keys.visit(sock)
        addresses.connect(sock, config.sockets.control, "sockets.control")
        sock.send(_encode(request))
        if not sock.poll(round(1000 * timeout_s)):
            raise no_daemon("control", config.sockets.control)
        try:
            reply = msgspec.msgpack.decode(sock.recv(), type=dict[str, Any])
        except msgspec.DecodeError:
            raise no_daemon("control", config.sockets.control) from None
    if "error" in reply:
        raise InputError(reply["error"])
    return reply


def ask_status(config: Config, timeout_s: float = 1.0) -> dict[str, Any]:
    return ask(config, {"command": "status"}, timeout_s)


def _encode(request: dict[str, Any]) -> bytes:
    try:
        frame = msgspec.msgpack.encode(request)
    except UnicodeError:
        raise InputError("the settings are not valid UTF-8") from None
    if len(frame) > MAX_REQUEST_BYTES:
        raise InputError(f"the settings are over the limit of {MAX_REQUEST_BYTES} bytes")
    return frame
