"""CURVE: the daemon is the server on all three sockets, and admits only listed clients."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import zmq
from zmq.utils import z85

from ...hw_profiles.reading.errors import InputError
from ..config.service import CurveConfig
from .addresses import Socket

log = logging.getLogger("jcasd")


@dataclass(frozen=True)
class Keys:
    public: bytes
    secret: bytes
    clients: frozenset[bytes]

    def serve(self, sock: Socket) -> None:
        sock.set(zmq.CURVE_SECRETKEY, self.secret)
        sock.set(zmq.CURVE_SERVER, 1)
        # Without these, a socket whose authenticator has gone would admit every client.
        sock.set(zmq.ZAP_DOMAIN, b"jcasd")
        sock.set(zmq.ZAP_ENFORCE_DOMAIN, 1)

    def visit(self, sock: Socket) -> None:
        """Our own commands prove themselves with the daemon's key pair."""
        sock.set(zmq.CURVE_SERVERKEY, self.public)
        sock.set(zmq.CURVE_PUBLICKEY, self.public)
        sock.set(zmq.CURVE_SECRETKEY, self.secret)

    def start_authenticator(self, context: zmq.Context[Socket]) -> Callable[[], None]:
        """Starts the thread that checks each client's key, and returns what stops it."""
        from zmq.auth.thread import ThreadAuthenticator

        authenticator = ThreadAuthenticator(context)
        authenticator.configure_curve_callback("jcasd", self)
        authenticator.start()
        return authenticator.stop

    def callback(self, _domain: str, key: bytes) -> bool:
        """pyzmq's question: may this client in?"""
        allowed = key == self.public or key in self.clients
        if not allowed:
            log.warning("refused a client whose key is not listed: %s", key.decode())
        return allowed


def load_keys(config: CurveConfig) -> Keys | None:
    if config.key is None:
        if config.clients:
            raise InputError("sockets.curve.key: this key is required with sockets.curve.clients")
        return None
    if not config.clients:
        raise InputError("sockets.curve.clients: list the certificate of each allowed client")
    public, secret = _read_certificate(config.key, "sockets.curve.key")
    if secret is None:
        raise InputError(f"sockets.curve.key: {config.key}: no secret key; name the .key_secret")
    if zmq.curve_public(secret) != public:
        raise InputError(f"sockets.curve.key: {config.key}: the two keys are not a pair")
    clients = (_read_certificate(path, "sockets.curve.clients")[0] for path in config.clients)
    return Keys(public, secret, frozenset(clients))


def _read_certificate(path: str, key: str) -> tuple[bytes, bytes | None]:
    from zmq.auth.certs import load_certificate

    try:
        Path(path).open().close()  # pyzmq calls a file in a closed folder missing
        public, secret = load_certificate(path)
        if any(len(z85.decode(text)) != 32 for text in (public, secret or public)):
            raise ValueError
    except PermissionError:
        raise InputError(
            f"{key}: {path}: permission denied; this user needs the key's group, "
            "and that group must be able to read the key and enter its folders"
        ) from None
    except OSError as error:
        raise InputError(f"{key}: {path}: {error.strerror or 'No such file'}") from None
    except Exception:  # Z85 faults come as ValueError, KeyError or struct.error
        raise InputError(f"{key}: {path}: not a ZeroMQ certificate in plain ASCII") from None
    return public, secret
