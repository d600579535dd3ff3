"""ZeroMQ addresses: what they mean, and binding one without taking it from its owner."""

import contextlib
import fcntl
import ipaddress
import os
import re
import socket
import time
from collections.abc import Iterator
from pathlib import Path

import zmq

from ...hw_profiles.errors import InputError

Socket = zmq.Socket[bytes]

_TCP = re.compile(r"tcp://(?P<host>\[[\w:.%]+\]|[\w.-]+|\*):(?P<port>\d{1,5})", re.ASCII)
_LOOPBACK_NAMES = ("localhost", "lo")
_EVERY_INTERFACE = {"*": "127.0.0.1", "0.0.0.0": "127.0.0.1", "[::]": "[::1]"}
_MAX_IPC_PATH_BYTES = 107


def normalise(address: str, key: str) -> str:
    """The address as ZeroMQ takes it, or an InputError that names `key`."""
    if address.startswith("ipc://") and address.isprintable() and address[6:] not in ("", "*"):
        if len(os.fsencode(address[6:])) > _MAX_IPC_PATH_BYTES:
            raise InputError(f"{key}: an ipc path can have at most {_MAX_IPC_PATH_BYTES} bytes")
        return address
    tcp = _TCP.fullmatch(address)
    if tcp is None or not 0 < int(tcp["port"]) < 2**16:
        raise InputError(
            f"{key}: {address!r} is not an address; expected tcp://HOST:PORT, "
            "with a port from 1 to 65535, or ipc://PATH"
        )
    host = "127.0.0.1" if tcp["host"].lower() in _LOOPBACK_NAMES else tcp["host"]
    return f"tcp://{host}:{int(tcp['port'])}"


def is_local(address: str) -> bool:
    """Whether only this machine can reach a normalised address. No name is looked up."""
    if address.startswith("ipc://"):
        return True
    try:
        return ipaddress.ip_address(_host(address).strip("[]")).is_loopback
    except ValueError:
        return False


def is_wildcard(address: str) -> bool:
    return _host(address) in _EVERY_INTERFACE


def connect(sock: Socket, address: str, key: str) -> str:
    """Connects to whoever binds `address`, and returns the endpoint used."""
    address = normalise(address, key)
    if is_wildcard(address):
        address = address.replace(_host(address), _EVERY_INTERFACE[_host(address)], 1)
    sock.set(zmq.IPV6, address.startswith("tcp://["))
    try:
        sock.connect(address)
    except zmq.ZMQError as error:
        raise InputError(f"{key}: cannot connect to {address}: {error}") from None
    return address


def bind(sock: Socket, address: str, key: str) -> None:
    address = normalise(address, key)
    sock.set(zmq.IPV6, address.startswith("tcp://["))
    try:
        if address.startswith("ipc://") and not address.startswith("ipc://@"):
            path = Path(address[6:])
            with _one_at_a_time(path.parent):
                _check_vacant(path)
                sock.bind(address)
        else:
            sock.bind(address)
    except (zmq.ZMQError, OSError) as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise InputError(f"{key}: cannot bind {address}: {cause}") from None


def _host(address: str) -> str:
    return address[6:].rpartition(":")[0] if address.startswith("tcp://") else ""


def _check_vacant(path: Path) -> None:
    """ZeroMQ deletes whatever is at an ipc path, so allow only a socket that nobody listens on."""
    if not path.exists():
        return
    if not path.is_socket():
        raise OSError("a file that is not a socket is there")
    with socket.socket(socket.AF_UNIX) as probe:
        probe.settimeout(1)
        try:
            probe.connect(str(path))
        except ConnectionRefusedError:
            return
    raise OSError("Address already in use")


@contextlib.contextmanager
def _one_at_a_time(folder: Path) -> Iterator[None]:
    """Keeps two daemons that start together from both finding a path vacant."""
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        # Another program may hold a lock on a shared folder for good, so the wait is bounded.
        for _ in range(100):
            with contextlib.suppress(OSError):
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            time.sleep(0.01)
        yield
    finally:
        os.close(descriptor)
