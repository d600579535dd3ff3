"""The background thread that solves recent packets by SDP and offers the results as starts."""

import logging
import math
import threading
import time
from typing import Any, TypeVar

import numpy as np

from ...kernels.measures import FIT
from ...kernels.relaxation import QuadraticProblem
from ..config.schema import RefinerConfig
from .beam import Beam
from .controller import SAMPLE_TYPES, Controller
from .inspector import Complexes
from .sdp import Packet, SdpSearch

T = TypeVar("T")
Mail = tuple[Controller, bytes | memoryview, str, Beam]

log = logging.getLogger("jcasd")

_POLL_S = 0.02  # it polls, because waking a thread would cost the loop a system call a packet
_SOLVE_LIMIT_S = 5.0
_MOST_DIRECTIONS = 256
_UNCHANGED = 0.01  # the relative change in a problem below which it is not solved again
_ERROR_LOG_INTERVAL_S = 10.0


class Refiner:
    def __init__(self, config: RefinerConfig) -> None:
        self._share = config.core_share
        self._mailbox: Mail | None = None
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._work, name="refiner", daemon=True)
        self._controller: Controller | None = None
        self._search: SdpSearch
        self._solved_for: dict[float, Complexes] = {}
        self._error_logged_at = -math.inf
        self._adopted = 0
        self._counts = {"solved": 0, "unsolved": 0, "errors": 0}
        self._latest: dict[str, Any] = {"gap": None, "gap_is_bound": False, "solve_ms": None}

    def start(self) -> None:
        self._thread.start()

    def post(
        self, controller: Controller, samples: bytes | memoryview, dtype: str, beam: Beam
    ) -> None:
        """Replaces whatever was in the mailbox. Never waits."""
        self._mailbox = controller, samples, dtype, beam
        self._adopted += beam.adopted

    def report(self) -> dict[str, Any]:
        """`gap` is the share of the objective by which the loop's beam trailed the SDP's."""
        return {**self._counts, "adopted": self._adopted, **self._latest}

    def stop(self, timeout_s: float) -> bool:
        """Whether the thread ended in time. SCS cannot be interrupted from another thread."""
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join(timeout_s)
        return not self._thread.is_alive()

    def _work(self) -> None:
        rest_s, seen = 0.0, None
        while not self._stopping.wait(max(rest_s, _POLL_S)):
            mail, began = self._mailbox, time.thread_time()
            if mail is not None and mail is not seen:
                seen = mail
                try:
                    self._refine(*mail)
                except Exception as error:  # whatever goes wrong here, beams must keep flowing
                    self._note(error)
            rest_s = (time.thread_time() - began) * (1 / self._share - 1)

    def _refine(
        self, controller: Controller, samples: bytes | memoryview, dtype: str, beam: Beam
    ) -> None:
        if controller.config.beam.search != "full" or beam.status == "no_link":
            return
        if controller is not self._controller:
            self._search = SdpSearch(controller._inspector, controller.config.sdp, _SOLVE_LIMIT_S)
            self._controller, self._solved_for = controller, {}
        began = time.perf_counter()
        packet = Packet(samples, SAMPLE_TYPES[dtype][0], beam.comm_deg, 0.0, beam.scan_deg)
        problem = self._search.pose(packet)
        if problem is None or self._was_solved(problem, beam):
            return
        own = beam.w_ideal
        outcome = self._search.solve(packet, problem, own)
        self._counts["unsolved" if outcome.beam is None else "solved"] += 1
        if outcome.beam is None:
            return
        _remember(controller.offers, beam.scan_deg, outcome.beam)

        best = outcome.bound if outcome.bound_is_true else outcome.objective
        lead = best - self._search.in_own_units(problem.objective(own))
        self._latest = {
            "gap": (-lead if problem.measures[0] == FIT else lead) / max(best, 1e-12),
            "gap_is_bound": outcome.bound_is_true,
            "solve_ms": (time.perf_counter() - began) * 1e3,
        }

    def _was_solved(self, problem: QuadraticProblem, beam: Beam) -> bool:
        """Compares problems by what their forms do to the two sub-beams."""
        probe = beam.w_comm + beam.w_scan
        images = np.array([(rows @ probe).conj() @ rows for rows in problem.factors(probe)])
        before = self._solved_for.get(beam.scan_deg)
        if before is not None and before.shape == images.shape:
            change, size = (np.linalg.norm(each, axis=1) for each in (images - before, images))
            if np.all(change <= _UNCHANGED * size):
                return True
        _remember(self._solved_for, beam.scan_deg, images)
        return False

    def _note(self, error: Exception) -> None:
        self._counts["errors"] += 1
        if time.monotonic() - self._error_logged_at >= _ERROR_LOG_INTERVAL_S:
            self._error_logged_at = time.monotonic()
            log.error("refiner: error %d: %r", self._counts["errors"], error)


def _remember(by_direction: dict[float, T], scan_deg: float, value: T) -> None:
    # Senders may choose any direction, so the oldest ones are forgotten.
    by_direction[scan_deg] = value
    if len(by_direction) > _MOST_DIRECTIONS:
        del by_direction[next(iter(by_direction))]
