"""The control thread: requests, connections, and whatever else must not delay a packet."""

import logging
import threading
from collections.abc import Callable
from typing import Any, Literal

import msgspec
import zmq

from ...hw_profiles.reading.errors import InputError
from ..host.log import printable
from ..host.realtime import collect_garbage
from ..wire.sockets import Sockets
from .loop import PacketLoop
from .report import Reporter
from .retune import Retuner
from .retune_thread import Envelope, RetuneThread

log = logging.getLogger("jcasd")

_TICK_MS = 200
_MOST_WAITING_RETUNES = 16


class ControlRequest(msgspec.Struct):
    command: Literal["status", "set"]
    problem: str | None = None
    settings: tuple[str, ...] = ()


class ControlThread(threading.Thread):
    def __init__(
        self,
        sockets: Sockets,
        loop: PacketLoop,
        retuner: Retuner,
        reporter: Reporter,
        reload_wanted: threading.Event,
    ) -> None:
        super().__init__(name="control", daemon=True)
        self._sockets, self._loop = sockets, loop
        self._retuner, self._reporter = retuner, reporter
        self._reload_wanted = reload_wanted
        self._retunes = RetuneThread()
        self._running = True

    def start(self) -> None:
        self._retunes.start()
        super().start()

    def run(self) -> None:
        poller = zmq.Poller()
        monitors = [peers.monitor.events for peers in self._sockets.peers.values()]
        for source in (self._sockets.control, self._retunes.finished, *monitors):
            poller.register(source, zmq.POLLIN)
        if self._sockets.doorbell is not None:
            poller.register(self._sockets.doorbell.rings, zmq.POLLIN)
        while self._running:
            try:
                self._tick(dict(poller.poll(_TICK_MS)))
            except Exception:
                log.exception("the control thread met an error")

    def stop(self, timeout_s: float) -> bool:
        self._running = False
        self.join(timeout_s)
        return not self.is_alive() and self._retunes.stop(timeout_s / 4)

    def _tick(self, ready: dict[Any, int]) -> None:
        sockets = self._sockets
        for peers in sockets.peers.values():
            if peers.monitor.events in ready:
                peers.follow()
        if sockets.doorbell is not None and sockets.doorbell.rings in ready:
            sockets.doorbell.answer()
        self._reporter.observe()
        if self._retunes.finished in ready:
            for reply in self._retunes.replies():
                sockets.control.send_multipart(reply)
        if sockets.control in ready:
            self._serve_request(sockets.control.recv_multipart())
        # After an oversized frame or a failed handshake, ZeroMQ does not try again by itself.
        if sockets.connected_to and sockets.peers["estimates"].take_abandoned():
            self._loop.between_packets(sockets.reconnect)
        if self._reload_wanted.is_set() and self._retunes.unfinished < _MOST_WAITING_RETUNES:
            self._reload_wanted.clear()
            self._retunes.add(self._retuner.reload)
        collect_garbage()

    def _serve_request(self, frames: Envelope) -> None:
        if b"" not in frames[1:-1]:  # as a REP socket does, drop what has no reply envelope
            return
        split = frames.index(b"", 1) + 1
        envelope, body = frames[:split], frames[split:]
        if reply := _reply(envelope, lambda: self._take(_decode(body), envelope)):
            self._sockets.control.send_multipart(reply)

    def _take(self, request: ControlRequest, envelope: Envelope) -> dict[str, Any] | None:
        """The answer, or None if it will come from the retune thread."""
        if request.command == "status":
            return self._reporter.report() | {"retuning": self._retunes.unfinished > 0}
        if self._retunes.unfinished >= _MOST_WAITING_RETUNES:
            raise InputError(
                f"the daemon is busy with {_MOST_WAITING_RETUNES} earlier changes; "
                "nothing was changed"
            )
        self._retunes.add(
            lambda: _reply(envelope, lambda: self._retuner.set(request.problem, request.settings))
        )
        return None


def _reply(envelope: Envelope, answer: Callable[[], dict[str, Any] | None]) -> Envelope | None:
    """Whatever goes wrong becomes a refusal: the client is waiting."""
    try:
        reply = answer()
        return None if reply is None else [*envelope, msgspec.msgpack.encode(reply)]
    except InputError as error:
        cause = str(error)
    except TimeoutError:
        cause = "the daemon is busy: its packet loop does not respond; nothing was changed"
    except Exception as error:
        log.exception("a control request failed")
        cause = f"the request failed, and nothing was changed: {error!r}"
    return [*envelope, msgspec.msgpack.encode({"error": printable(cause)})]


def _decode(frames: Envelope) -> ControlRequest:
    if len(frames) != 1:
        raise InputError("a request is one frame")
    try:
        return msgspec.msgpack.decode(frames[0], type=ControlRequest)
    except (msgspec.DecodeError, ValueError, RecursionError) as error:
        raise InputError(f"not a request: {error}") from None
