"""Takes the newest well-formed estimate from the mailbox and from the socket, in turn."""

import select
import threading
from time import monotonic_ns

import zmq

from ...hw_profiles.reading.errors import InputError
from ...kernels.mailbox import DAMAGED, SLOTS, TAKEN, WINDOW
from ..config.schema import Config
from ..control.estimate import Estimate
from ..monitor.counters import Counters
from ..wire.addresses import Socket
from ..wire.mailbox.daemon_end import Mailbox
from ..wire.mailbox.layout import BEAM_SLOT_BYTES
from .intake import IDLE_MS, Intake

_IDLE_NS = IDLE_MS * 1_000_000


class MailboxIntake(Intake):
    """The loop waits on the mailbox's bell alone, which takes no system call while it spins. A
    thread watches the socket, and rings that bell too."""

    def __init__(
        self, sock: Socket, mailbox: Mailbox, config: Config, elements: int, counters: Counters
    ) -> None:
        super().__init__(sock, config, elements, counters)
        self._mailbox, self._estimates = mailbox, mailbox.memory.estimates
        self._post_beam = mailbox.memory.beams.post
        self._decode_slot = self._messages.decode
        self._spin_ns = _IDLE_NS if config.loop.spin else 0
        self._taken = 0  # the last number; the mailbox has only a copy, which anyone may spoil
        self._socket_stirred = True
        self._sockets_turn = False
        # ZeroMQ's descriptor signals only changes, and only the socket's own thread may clear it.
        changes = select.epoll()
        changes.register(self._option(zmq.FD), select.EPOLLIN | select.EPOLLET)
        threading.Thread(target=self._watch, args=[changes], name="socket", daemon=True).start()

    def newest(self) -> Estimate | None:
        wait_ns = _IDLE_NS
        if self._socket_stirred:
            self._sockets_turn = not self._sockets_turn
            if self._sockets_turn:
                return self._from_socket()
            wait_ns = 0
        after, ring = self._taken, self._estimates
        number, length = ring.receive(after, after + WINDOW + 1, self._spin_ns, wait_ns)
        if not number:
            return None
        self.arrived_ns = monotonic_ns()
        self._taken = ring.head[TAKEN] = number
        estimate = self._open(number, length)
        if estimate is None or number - after > 1:
            return self._look_back(estimate, after, length != DAMAGED)
        return estimate

    def reply(self, number: int, frame: bytes) -> None:
        """Gives the radio the beam for its estimate of that number."""
        if len(frame) <= BEAM_SLOT_BYTES:
            self._post_beam(frame, number)
        else:
            self.faults.append(f"its beam of {len(frame)} bytes is too large for the mailbox")

    def tend(self) -> None:
        self._mailbox.tend()
        self._estimates.head[TAKEN] = self._taken
        # Any other use of the socket, such as connecting again, can swallow its signal.
        self._socket_stirred = True

    def _watch(self, changes: select.epoll) -> None:
        while True:
            changes.poll()
            self._socket_stirred = True
            self._estimates.ring_bell()

    def _from_socket(self) -> Estimate | None:
        self._socket_stirred = False
        if not self._readable():
            self._sockets_turn = False
            return None
        self._socket_stirred, self.number = True, 0
        return super().newest()

    def _open(self, number: int, length: int) -> Estimate | None:
        self._counters.received += 1
        self._mailbox.received += 1
        if length == DAMAGED:
            self.reject("a slot of the mailbox is damaged: its length or checksum is wrong")
            return None
        try:
            estimate = self._decode_slot(self._estimates.copy[:length])
        except InputError as error:
            self.reject(str(error))
            return None
        self.number = number
        return estimate

    def _look_back(self, estimate: Estimate | None, after: int, sound: bool) -> Estimate | None:
        """Tries older slots until one is well-formed, and counts the rest as skipped. Only the
        number of a `sound` slot says how many those are."""
        number = self._taken
        unread = number - after - 1 if sound else 0
        for _ in range(SLOTS - 1 if estimate is None else 0):
            number, length = self._estimates.receive(after, number, 0, 0)
            if not number:
                break
            unread = unread - 1 if sound else number - after - 1
            sound = sound or length != DAMAGED
            if (estimate := self._open(number, length)) is not None:
                break
        if sound:
            self._counters.received += unread
            self._counters.skipped += unread
            self._mailbox.received += unread
        return estimate
