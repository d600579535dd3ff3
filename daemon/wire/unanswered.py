"""Why a command got no answer from a daemon's socket."""

import os
from collections.abc import Sequence
from pathlib import Path

import zmq

from ...hw_profiles.reading.errors import InputError
from ..config.service import SocketsConfig
from . import addresses
from .peers import HANDSHAKE_FAILED, Event, handshake_fault

_ITS_CONFIG = "give this command the daemon's --config"


class Unanswered(InputError):
    """No reply came, as distinct from a refusal."""


def unanswered(sockets: SocketsConfig, name: str, events: Sequence[Event]) -> Unanswered:
    """The error for the socket `name`, from the events of our own end of it."""
    address = addresses.place(getattr(sockets, name))
    if any(kind in (zmq.EVENT_CONNECTED, zmq.EVENT_ACCEPTED) for kind, _ in events):
        why = _why_silent(address, events, sockets.curve.key is not None)
    else:
        why = _why_unreached(address)
    return Unanswered(f"sockets.{name}: {why}")


def _why_silent(address: str, events: Sequence[Event], with_keys: bool) -> str:
    kinds = {kind for kind, _ in events}
    faults = {handshake_fault(kind, value) for kind, value in events if kind & HANDSHAKE_FAILED}
    daemon = f"the daemon at {address}"
    if zmq.EVENT_HANDSHAKE_SUCCEEDED in kinds:
        if zmq.EVENT_DISCONNECTED in kinds:
            return f"{daemon} went away before it answered; see its log"
        return f"{daemon} is busy: it took the connection, but has not answered"
    if zmq.EVENT_DISCONNECTED not in kinds:
        return f"{daemon} is busy or suspended: its socket is open, but says nothing"
    if "curve_mismatch" in faults:
        if with_keys:
            return f"{daemon} does not use CURVE, but sockets.curve.key is set; {_ITS_CONFIG}"
        return f"{daemon} is behind CURVE, and sockets.curve.key is not set; {_ITS_CONFIG}"
    if "key_not_listed" in faults:
        return f"{daemon} is behind CURVE, and refuses sockets.curve.key; {_ITS_CONFIG}"
    if not faults:
        return f"{address} is another type of socket; {_ITS_CONFIG}"
    keys = "has other CURVE keys than sockets.curve.key" if with_keys else "is behind CURVE"
    return (
        f"{daemon} hung up in the handshake: it {keys}, or this is another type of socket; "
        f"{_ITS_CONFIG}"
    )


def _why_unreached(address: str) -> str:
    absent = f"no daemon answers at {address}"
    advice = f"start `jcasd run` and wait until it is ready, or {_ITS_CONFIG}"
    if (path := addresses.ipc_path(address)) is None:
        return f"{absent}; {advice}"
    if _is_forbidden(path):
        return (
            f"permission denied: this user may not use {address}; "
            "run this command as the daemon's user, or as one of its group"
        )
    if not path.is_absolute():
        return (
            f"{absent}, a relative path, which here means {path.absolute()}; run this command "
            "in the folder where the daemon started, or give the whole path"
        )
    return f"{absent}; {advice}"


def _is_forbidden(path: Path) -> bool:
    try:
        path.stat()
    except OSError as error:
        return isinstance(error, PermissionError)
    return not os.access(path, os.W_OK, effective_ids=True)
