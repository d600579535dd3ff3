"""ZeroMQ addresses: what they mean, and binding one without taking it from its owner."""

import contextlib
import fcntl
import ipaddress
import logging
import os
import re
import socket
import time
from collections.abc import Iterator
from pathlib import Path

import zmq

from ...hw_profiles.reading.errors import InputError
from ..config.service import IPC_ANCHOR

log = logging.getLogger("jcasd")

Socket = zmq.Socket[bytes]

_TCP = re.compile(r"tcp://(?P<host>\[[\w:.%]+\]|[\w.-]+|\*):(?P<port>\d{1,5})", re.ASCII)
_LOOPBACK_NAMES = ("localhost", "lo")
_EVERY_INTERFACE = {"*": "127.0.0.1", "0.0.0.0": "127.0.0.1", "[::]": "[::1]"}
_MAX_IPC_PATH_BYTES = 107
_IN_USE = "Address already in use"


def normalise(address: str, key: str) -> str:
    """The address in one spelling, or an InputError that names `key`."""
    if address.startswith("ipc://") and address.isprintable() and address[6:] not in ("", "*"):
        if not _endpoints(address):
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


def ipc_path(address: str) -> Path | None:
    """Where the address is in the file system, if it is."""
    return Path(address[6:]) if address.startswith("ipc://") and address[6:7] != "@" else None


def plain(address: str) -> str:
    """The address as it is shown."""
    return address.replace(IPC_ANCHOR, "/", 1)


def place(address: str) -> str:
    """Where a client looks for whoever binds the address: the first of its places that exists."""
    endpoints = _endpoints(address)
    return next(filter(_exists, endpoints), endpoints[0])


def connect(sock: Socket, address: str, key: str, *, everywhere: bool = False) -> list[str]:
    """Connects to whoever binds `address`, and returns the endpoints used.

    Of an address with two places it takes one, or both if `everywhere`.
    """
    address = normalise(address, key)
    if is_wildcard(address):
        address = address.replace(_host(address), _EVERY_INTERFACE[_host(address)], 1)
    sock.set(zmq.IPV6, address.startswith("tcp://["))
    endpoints = _endpoints(address) if everywhere else [place(address)]
    try:
        for endpoint in endpoints:
            sock.connect(endpoint)
    except zmq.ZMQError as error:
        raise InputError(f"{key}: cannot connect to {plain(address)}: {error}") from None
    return endpoints


def bind(sock: Socket, address: str, key: str) -> None:
    """Binds every place of the address that it can, unless the first has an owner."""
    address = normalise(address, key)
    sock.set(zmq.IPV6, address.startswith("tcp://["))
    first, *others = _endpoints(address)
    cause = _try_bind(sock, first)
    bound = [other for other in others if cause != _IN_USE and _try_bind(sock, other) is None]
    if cause is not None:
        if not bound:
            raise InputError(f"{key}: cannot bind {first}: {cause}")
        log.warning("%s: cannot bind %s: %s; using only %s", key, first, cause, bound[0])


def _endpoints(address: str) -> list[str]:
    """The places of an address, as ZeroMQ takes them, less any whose path is too long.

    A file's relative ipc path has two. It starts from the file's folder, and also from the working
    folder, which is where radios that were set up for version 0.1.0 look for it.
    """
    if not address.startswith("ipc://"):
        return [address]
    paths = [plain(address)[6:]]
    if written := address.partition(IPC_ANCHOR)[2]:
        paths.append(written)
    places: dict[str, str] = {}
    for path in paths:
        if len(os.fsencode(path)) > _MAX_IPC_PATH_BYTES and written:
            path = os.path.relpath(path)
        if len(os.fsencode(path)) <= _MAX_IPC_PATH_BYTES:
            places.setdefault(os.path.realpath(path), f"ipc://{path}")
    return list(places.values())


def _exists(endpoint: str) -> bool:
    return os.path.exists(endpoint[6:])  # noqa: PTH110, since Path's raises without permission


def _try_bind(sock: Socket, endpoint: str) -> str | None:
    """Returns why it failed, if it did."""
    try:
        if (path := ipc_path(endpoint)) is None:
            sock.bind(endpoint)
        else:
            with _one_at_a_time(path.parent):
                _check_vacant(path)
                sock.bind(endpoint)
    except (zmq.ZMQError, OSError) as error:
        return os.strerror(error.errno) if error.errno else str(error)
    return None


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
    raise OSError(_IN_USE)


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
