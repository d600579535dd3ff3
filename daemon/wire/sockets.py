"""The daemon's three sockets and its mailbox, and the rules on where they may be."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import zmq

from ...hw_profiles.reading.errors import InputError
from ..config.schema import Config
from ..config.service import SocketsConfig
from . import addresses
from .addresses import Socket
from .curve import Keys, load_keys
from .gnuradio import StreamDecoder
from .mailbox.file import check_mailbox
from .messages import MAX_MESSAGE_BYTES
from .peers import Doorbell, Peers
from .requests import MAX_REQUEST_BYTES

if TYPE_CHECKING:
    from .mailbox.daemon_end import Mailbox

# Estimates held for each sender. Few, since each may be large; the rest wait in the network.
ESTIMATE_QUEUE = 16
_BEAM_QUEUE = 1000
# Up to here an oversized estimate is read, counted and explained. Past it, ZeroMQ hangs up.
HANG_UP_BYTES = 2 * MAX_MESSAGE_BYTES
_MAX_SUBSCRIPTION_BYTES = 4096


@dataclass(frozen=True)
class Sockets:
    estimates: Socket
    beams: Socket
    control: Socket
    peers: dict[str, Peers]  # by the socket's name
    doorbell: Doorbell | None
    connected_to: list[str]
    mailbox: "Mailbox | None"

    def reconnect(self) -> None:
        for endpoint in self.connected_to:
            with contextlib.suppress(zmq.ZMQError):
                self.estimates.disconnect(endpoint)
            self.estimates.connect(endpoint)


def check_sockets(config: Config, elements: int | None = None) -> None:
    """Raises InputError for `[sockets]` that cannot work or are not safe. Opens no socket."""
    sockets = config.sockets
    protected = load_keys(sockets.curve) is not None or sockets.trusted_network
    seen: dict[str, str] = {}
    for name in ("estimates", "beams", "control"):
        key = f"sockets.{name}"
        address = addresses.normalise(getattr(sockets, name), key)
        if (owner := seen.setdefault(addresses.plain(address), key)) != key:
            raise InputError(f"{key}: {address} is already the address of {owner}")
        if not addresses.is_local(address) and not protected:
            raise InputError(
                f"{key}: {address} is not on loopback, so others could steer or watch the array; "
                "give CURVE keys (sockets.curve.key and sockets.curve.clients), "
                "or set sockets.trusted_network = true"
            )
    if sockets.estimates_connect and addresses.is_wildcard(sockets.estimates):
        raise InputError("sockets.estimates: to connect, name the sender's host")
    if sockets.estimates_topic and sockets.estimates_type != "sub":
        raise InputError('sockets.estimates_topic: needs sockets.estimates_type = "sub"')
    check_format(config, elements)


def check_format(config: Config, elements: int | None) -> None:
    """Raises InputError where estimates cannot come in the configured format."""
    sockets = config.sockets
    if sockets.estimates_format == "gnuradio" and config.channel.probes is not None:
        raise InputError('channel.probes: readings need sockets.estimates_format = "msgpack"')
    if sockets.estimates_format == "gnuradio":
        StreamDecoder(sockets.gnuradio, elements)
    check_mailbox(sockets)


@contextlib.contextmanager
def open_sockets(config: SocketsConfig) -> Iterator[Sockets]:
    keys = load_keys(config.curve)
    with contextlib.ExitStack() as stack:
        mailbox = None
        if config.shared_memory is not None:
            from .mailbox import daemon_end  # it loads the compiler

            mailbox = daemon_end.Mailbox(config.shared_memory, config.shared_memory_group)
            stack.callback(mailbox.close)
        context: zmq.Context[Socket] = zmq.Context()
        stack.callback(context.term)
        if keys is not None:
            stack.callback(keys.start_authenticator(context))

        def new(kind: int, max_bytes: int) -> Socket:
            return stack.enter_context(_new_socket(context, kind, max_bytes, keys))

        # To its clients it is a REP socket, but one that can answer out of turn.
        control = new(zmq.ROUTER, MAX_REQUEST_BYTES)
        beams = new(zmq.PUB, _MAX_SUBSCRIPTION_BYTES)
        beams.set(zmq.LINGER, 100)  # lets the last beam out
        estimates = new(zmq.SUB if config.estimates_type == "sub" else zmq.PULL, HANG_UP_BYTES)
        if config.estimates_type == "sub":
            estimates.subscribe(config.estimates_topic)
        doorbell = None
        if keys is None:  # with keys, the authenticator holds up each handshake
            doorbell = stack.enter_context(contextlib.closing(Doorbell(context)))
            doorbell.fit(beams)
            # A socket that connects keeps its session, and could meet an earlier attempt's answer.
            if not config.estimates_connect:
                doorbell.fit(estimates)
        peers = {
            name: stack.enter_context(contextlib.closing(Peers(name, sock)))
            for name, sock in (("estimates", estimates), ("beams", beams), ("control", control))
        }

        if not config.estimates_connect:
            addresses.bind(estimates, config.estimates, "sockets.estimates")
        addresses.bind(beams, config.beams, "sockets.beams")
        addresses.bind(control, config.control, "sockets.control")
        # Connecting comes last, so that a second daemon fails before it can take estimates.
        connected_to = []
        if config.estimates_connect:
            connected_to = addresses.connect(
                estimates, config.estimates, "sockets.estimates", everywhere=True
            )
        yield Sockets(estimates, beams, control, peers, doorbell, connected_to, mailbox)


def _new_socket(
    context: zmq.Context[Socket], kind: int, max_bytes: int, keys: Keys | None
) -> Socket:
    sock = context.socket(kind)
    sock.set(zmq.LINGER, 0)
    sock.set(zmq.MAXMSGSIZE, max_bytes)
    sock.set(zmq.RCVHWM, ESTIMATE_QUEUE)
    sock.set(zmq.SNDHWM, _BEAM_QUEUE if kind == zmq.PUB else ESTIMATE_QUEUE)
    # A peer that loses power sends no goodbye: notice within five seconds.
    sock.set(zmq.TCP_KEEPALIVE, 1)
    sock.set(zmq.TCP_KEEPALIVE_IDLE, 2)
    sock.set(zmq.TCP_KEEPALIVE_INTVL, 1)
    sock.set(zmq.TCP_KEEPALIVE_CNT, 3)
    if keys is not None:
        keys.serve(sock)
    return sock
