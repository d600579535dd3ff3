"""The background thread that has recent packets solved by SDP, and offers the results as starts."""

import logging
import math
import threading
import time
from typing import TYPE_CHECKING, Any, cast

from ...kernels.records import Request, TableRequest
from ..config.schema import RefinerConfig
from ..control.recent import remember
from .solver_process import SolverProcess

if TYPE_CHECKING:
    from ..control.beam import Beam
    from ..control.beam_table import BeamTable
    from ..control.controller import Controller

    Mail = tuple[Controller, Request | TableRequest, Beam | BeamTable]

log = logging.getLogger("jcasd")

_POLL_S = 0.02  # it polls, because waking a thread would cost the loop a system call a packet
_RESTART_S = 2.0
_STOP_NOTICE_S = 0.25
_ERROR_LOG_INTERVAL_S = 10.0


class Refiner:
    def __init__(self, config: RefinerConfig) -> None:
        self._share = config.core_share
        self._mailbox: Mail | None = None
        self._turn = 0  # a table's entries are refined one after another
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._work, name="refiner", daemon=True)
        self._solver = SolverProcess()
        self._solving_for: Controller | None = None
        self._error_logged_at = -math.inf
        self._adopted = 0
        self._counts = {"solved": 0, "unsolved": 0, "errors": 0}
        self._latest: dict[str, Any] = {"gap": None, "gap_is_bound": False, "solve_ms": None}

    def start(self) -> None:
        self._thread.start()

    def post(
        self, controller: "Controller", request: Request | TableRequest, beam: "Beam | BeamTable"
    ) -> None:
        """Replaces whatever was in the mailbox. Never waits."""
        self._mailbox = controller, request, beam
        self._adopted += beam.reply.adopted

    def report(self) -> dict[str, Any]:
        """`gap` is the share of the objective by which the loop's beam trailed the SDP's."""
        return {**self._counts, "adopted": self._adopted, **self._latest}

    def stop(self, timeout_s: float) -> bool:
        """Ends any solve at once. Returns whether the thread has ended too."""
        self._stopping.set()
        self._solver.kill()
        if self._thread.is_alive():
            self._thread.join(timeout_s)
        return not self._thread.is_alive()

    def _work(self) -> None:
        rest_s, seen, left = 0.0, None, 0
        while not self._stopping.wait(max(rest_s, _POLL_S)):
            mail, rest_s = self._mailbox, 0.0
            if mail is None or (mail is seen and not left):
                continue
            if mail is not seen:
                seen, left = mail, len(mail[2]) if isinstance(mail[2], list) else 1
            left -= 1
            try:
                rest_s = self._refine(mail[0], *self._next_beam(mail)) * (1 / self._share - 1)
            except (EOFError, OSError):
                self._restart_solver()
            except Exception as error:  # whatever goes wrong here, beams must keep flowing
                self._note(str(error))

    def _next_beam(self, mail: "Mail") -> "tuple[Request, Beam]":
        _, request, beam = mail
        if isinstance(request, TableRequest) and isinstance(beam, list):
            entry, self._turn = self._turn % len(beam), self._turn + 1
            return request.alone(entry), beam[entry]
        return cast("tuple[Request, Beam]", (request, beam))

    def _refine(self, controller: "Controller", request: Request, beam: "Beam") -> float:
        """Returns the processor time that it used."""
        if controller.config.beam.search != "full" or beam.status == "no_link":
            return 0.0
        unhurried = Request(
            request.samples,
            request.sample_type,
            beam.link,
            beam.scan,
            holds=request.holds,
            probes=request.probes,
        )
        setup = None
        if controller is not self._solving_for:
            setup = (
                controller.spec,
                controller.states.full_scale[: controller.front_end.elements],
                controller.config.sdp,
            )
            self._solving_for = controller
        answer, busy_s = self._solver.refine(
            setup, unhurried, beam.inspector.weights(beam.answer, "ideal")[0]
        )
        if isinstance(answer, Exception):
            self._note(str(answer))
        elif answer is not None:
            offer, figures = answer
            if offer is not None:
                remember(controller.offers, beam.scan, offer.tobytes())
                self._latest = figures
            self._counts["unsolved" if offer is None else "solved"] += 1
        return busy_s

    def _restart_solver(self) -> None:
        # systemd's SIGTERM reaches the solver at the same moment as the daemon.
        if self._stopping.wait(_STOP_NOTICE_S):
            return
        self._note("its solver process has ended; starting another")
        self._solver.kill()
        if not self._stopping.wait(_RESTART_S):
            try:
                self._solver, self._solving_for = SolverProcess(), None
            except OSError as error:
                self._note(f"no solver process: {error}")

    def _note(self, cause: str) -> None:
        self._counts["errors"] += 1
        if time.monotonic() - self._error_logged_at >= _ERROR_LOG_INTERVAL_S:
            self._error_logged_at = time.monotonic()
            log.error("refiner: %s", cause)
