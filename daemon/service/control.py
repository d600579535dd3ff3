"""The control thread: status, set and reload, and whatever else must not delay a packet."""

import logging
import threading
import time
from typing import Any, Literal

import msgspec
import zmq
from zmq.utils.monitor import recv_monitor_message

from ...hw_profiles.errors import InputError
from .log import printable
from .loop import PacketLoop
from .realtime import collect_garbage
from .report import Reporter
from .retune import Retuner
from .sockets import HANG_UP_BYTES, Sockets

log = logging.getLogger("jcasd")

_TICK_MS = 200
_RETRY_EXPECTED_S = 0.2


class Request(msgspec.Struct):
    command: Literal["status", "set"]
    problem: str | None = None
    settings: tuple[str, ...] = ()


class ControlThread(threading.Thread):
    def __init__(
        self, sockets: Sockets, loop: PacketLoop, retuner: Retuner, reload_wanted: threading.Event
    ) -> None:
        super().__init__(name="control", daemon=True)
        self._sockets, self._loop, self._retuner = sockets, loop, retuner
        self._reload_wanted = reload_wanted
        self._reporter = Reporter(loop)
        self._sender_lost_at: float | None = None
        self._running = True

    def run(self) -> None:
        poller = zmq.Poller()
        poller.register(self._sockets.control, zmq.POLLIN)
        poller.register(self._sockets.sender_events, zmq.POLLIN)
        while self._running:
            try:
                self._tick(dict(poller.poll(_TICK_MS)))
            except Exception:
                log.exception("the control thread met an error")

    def stop(self, timeout_s: float) -> bool:
        self._running = False
        self.join(timeout_s)
        return not self.is_alive()

    def _tick(self, ready: dict[Any, int]) -> None:
        if self._sockets.control in ready:
            self._serve_request()
        if self._sockets.sender_events in ready:
            self._note_sender_event()
        else:
            self._reconnect_if_abandoned()
        if self._reload_wanted.is_set():
            self._reload_wanted.clear()
            self._retuner.reload()
        self._reporter.sample()
        collect_garbage()

    def _serve_request(self) -> None:
        try:
            frames = self._sockets.control.recv_multipart(zmq.NOBLOCK)
        except zmq.Again:  # REP drops a message that has no reply envelope
            return
        # Whatever happens, reply: a REP socket takes no further request until it has.
        try:
            reply = msgspec.msgpack.encode(self._reply_to(_decode(frames)))
        except InputError as error:
            reply = _refusal(str(error))
        except TimeoutError:
            reply = _refusal("the packet loop does not respond; nothing was changed")
        except Exception as error:
            log.exception("a control request failed")
            reply = _refusal(f"the request failed, and nothing was changed: {error!r}")
        self._sockets.control.send(reply)

    def _reply_to(self, request: Request) -> dict[str, Any]:
        if request.command == "status":
            return self._reporter.report()
        return {"changed": self._retuner.set(request.problem, request.settings)}

    def _note_sender_event(self) -> None:
        if recv_monitor_message(self._sockets.sender_events)["event"] == zmq.EVENT_DISCONNECTED:
            self._sender_lost_at = time.monotonic()
            log.info(
                "a sender's connection ended: it closed, was refused, or sent over %d MiB",
                HANG_UP_BYTES >> 20,
            )
        else:
            self._sender_lost_at = None

    def _reconnect_if_abandoned(self) -> None:
        """After an oversized frame or a failed handshake, ZeroMQ does not try again by itself."""
        lost_at = self._sender_lost_at
        if lost_at is not None and time.monotonic() - lost_at > _RETRY_EXPECTED_S:
            if self._sockets.connected_to is not None:
                self._loop.between_packets(self._sockets.reconnect)
            self._sender_lost_at = None


def _decode(frames: list[bytes]) -> Request:
    if len(frames) != 1:
        raise InputError("a request is one frame")
    try:
        return msgspec.msgpack.decode(frames[0], type=Request)
    except (msgspec.DecodeError, ValueError, RecursionError) as error:
        raise InputError(f"not a request: {error}") from None


def _refusal(cause: str) -> bytes:
    return msgspec.msgpack.encode({"error": printable(cause)})
