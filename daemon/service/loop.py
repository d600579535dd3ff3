"""The packet loop: receive, decide, publish, and only then keep the books."""

import logging
from array import array
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from copy import copy
from dataclasses import dataclass
from time import monotonic_ns
from typing import TYPE_CHECKING, Any, TypeVar, cast

import msgspec
import zmq
from zmq.backend import Socket as BareSocket

from ...hw_profiles.reading.errors import InputError
from ...kernels.records import Request, TableRequest
from ..control.beam import Beam
from ..control.beam_table import BeamTable
from ..control.controller import Controller
from ..control.estimate import Estimate, Whole
from ..host.log import printable
from ..host.notify import Notifier
from ..monitor.counters import Counters
from ..outputs.driver import Driver
from ..recording.recorder import Recorder
from ..wire.messages import Published, TableMessage, beam_message, table_message
from ..wire.sockets import Sockets
from .intake import IDLE_MS, Intake
from .mailbox_intake import MailboxIntake

if TYPE_CHECKING:
    from ..refiner.thread import Refiner

T = TypeVar("T")
log = logging.getLogger("jcasd")

LATENCY_WINDOW = 16384  # beams
_ERRAND_WAIT_S = 5.0


@dataclass(frozen=True)
class Snapshot:
    """The loop as it stood between two packets."""

    counters: Counters
    latencies_us: "array[float]"
    latency_sum_us: float
    last: tuple[Whole, int, Beam | BeamTable] | None  # seq, time of arrival, beam
    last_rejection: str | None
    from_mailbox: int  # of the estimates received


class PacketLoop:
    def __init__(
        self,
        controller: Controller,
        sockets: Sockets,
        notifier: Notifier,
        refiner: "Refiner | None",
        recorder: Recorder | None,
        driver: Driver | None = None,
    ) -> None:
        self.counters = Counters()
        self.refiner, self.recorder, self.driver = refiner, recorder, driver
        self._sockets, self._notifier = sockets, notifier
        terms = controller.config, controller.front_end.elements, self.counters
        if sockets.mailbox is None:
            self._intake = Intake(sockets.estimates, *terms)
        else:
            self._intake = both = MailboxIntake(sockets.estimates, sockets.mailbox, *terms)
            self._reply = both.reply
        self._encode = msgspec.msgpack.Encoder().encode
        # pyzmq's own `send` is a Python wrapper round this one.
        self._publish = BareSocket.send.__get__(sockets.beams)
        self._latencies_us = array("f", [0]) * LATENCY_WINDOW
        self._latency_sum_us = 0.0
        self._last: tuple[Whole, int, Beam | BeamTable] | None = None
        self._last_rejection: str | None = None
        self._errands: deque[tuple[Callable[[], Any], Future[Any]]] = deque()
        self._running = True
        self._use(controller)

    def run(self) -> None:
        intake, errands, chores_due_ns = self._intake, self._errands, 0
        while self._running:
            estimate = intake.newest()
            if estimate is not None:
                self._answer(estimate, intake.arrived_ns)
            if intake.faults:
                self._log_faults()
            if errands:
                self._run_errand()
            if estimate is None or intake.arrived_ns >= chores_due_ns:
                chores_due_ns = self._do_chores(chores_due_ns)

    def stop(self) -> None:
        self._running = False

    def between_packets(self, errand: Callable[[], T]) -> T:
        """From another thread: has the loop run a brief errand. On TimeoutError it never runs."""
        outcome: Future[T] = Future()
        self._errands.append((errand, outcome))
        try:
            return outcome.result(_ERRAND_WAIT_S)
        except TimeoutError:
            if outcome.cancel():
                raise
            return outcome.result()

    def snapshot(self) -> Snapshot:
        """An errand."""
        latencies_us = self._latencies_us[: self.counters.published]
        return Snapshot(
            copy(self.counters),
            latencies_us,
            self._latency_sum_us,
            self._last,
            self._last_rejection,
            mailbox.received if (mailbox := self._sockets.mailbox) else 0,
        )

    def switch_to(self, controller: Controller, recorded_setup: bytes) -> None:
        """An errand: the next estimate goes to `controller`."""
        controller.resume(self.controller)
        self._use(controller)
        self.counters.retunes += 1
        if self.recorder is not None:
            self.recorder.change_setup(recorded_setup)

    def _use(self, controller: Controller) -> None:
        self.controller = controller
        self._sends_tables = controller.config.beam.table
        self._intake.expect_readings(controller.front_end.probe_count)
        self._deadline_us = controller.config.loop.deadline_us
        self._deadline_ns = round(1000 * self._deadline_us)

    def _answer(self, estimate: Estimate, arrived_ns: int) -> None:
        controller = self.controller
        request: Request | TableRequest
        beam: Beam | BeamTable
        message: Published
        try:
            if self._sends_tables:
                request = controller.table_request_for(estimate, arrived_ns + self._deadline_ns)
                beam = controller.answer_table(request)
                message = table_message(estimate, beam, arrived_ns, self._deadline_us)
            else:
                request = controller.request_for(estimate, arrived_ns + self._deadline_ns)
                beam = controller.answer(request)
                message = beam_message(estimate, beam, arrived_ns, self._deadline_us)
        except InputError as error:
            self._intake.reject(f"seq {estimate.seq}: {error}")
            return
        except Exception as error:  # one packet must never end the service
            self._intake.reject(f"no beam for seq {estimate.seq}: {error!r}")
            return
        driver = self.driver
        if (
            driver is not None
            and driver.confirms
            and not self._latch(driver, beam, message, arrived_ns)
        ):
            self.counters.skipped += 1
            controller.forget_words()
            return
        frame = self._encode(message)
        if number := self._intake.number:
            self._reply(number, frame)
        self._publish(frame)

        if driver is not None and not driver.confirms:
            driver.post(beam, arrived_ns)
        self._count(message)
        self._last = (estimate.seq, arrived_ns, beam)
        if self.recorder is not None:
            if isinstance(request, TableRequest):
                self.recorder.add_table(request, cast(BeamTable, beam), frame)
            else:
                self.recorder.add(request, beam.reply, frame)
        if self.refiner is not None:
            self.refiner.post(controller, request, beam)

    def _latch(
        self, driver: Driver, beam: Beam | BeamTable, message: Published, arrived_ns: int
    ) -> bool:
        """Whether the chips took the beam. Meanwhile `status` answers, but nothing is retuned."""
        posted, errands = driver.post(beam, arrived_ns), self._errands
        while posted and self._running:
            try:
                message.latch_us = driver.outcome(IDLE_MS / 1000)
            except TimeoutError:
                self._do_chores(0)
                if errands and errands[0][0] == self.snapshot:
                    self._run_errand()
            else:
                break
        if isinstance(message, TableMessage):
            message.loaded_half = driver.half
        return message.latch_us is not None

    def _count(self, message: Published) -> None:
        counters = self.counters
        self._latencies_us[counters.published % LATENCY_WINDOW] = message.solve_us
        self._latency_sum_us += message.solve_us
        counters.published += 1
        if message.late:
            counters.late += 1
        if message.cut_short:
            counters.cut_short += 1
        if message.no_direction:
            counters.no_direction += 1
        if message.phases_lost:
            counters.phases_lost += 1
        if message.status != "ok":
            counters.relaxed += message.status == "relaxed"
            counters.no_link += message.status == "no_link"
            if unmet := message.unmet:
                counters.link_lost += "link" in unmet
                counters.over_ceiling += "keep_out" in unmet or "leakage" in unmet
        if message.kept:
            counters.kept += 1

    def _log_faults(self) -> None:
        for cause in self._intake.faults:
            log.warning("rejected an estimate: %s", cause)
        self._last_rejection = printable(self._intake.faults[-1], 200)
        self._intake.faults.clear()

    def _run_errand(self) -> None:
        errand, outcome = self._errands.popleft()
        if outcome.set_running_or_notify_cancel():
            try:
                outcome.set_result(errand())
            except Exception as error:
                outcome.set_exception(error)

    def _do_chores(self, due_ns: int) -> int:
        """Does them if they are due, and returns when they next are."""
        now_ns = monotonic_ns()
        if now_ns < due_ns:
            return due_ns
        self._notifier.feed_watchdog()
        self._intake.tend()
        if self.recorder is not None:
            self.recorder.flush_if_due()
        # An idle PUB socket forgets its departed subscribers only when it is asked something.
        self._sockets.beams.get(zmq.EVENTS)
        return now_ns + IDLE_MS * 1_000_000
