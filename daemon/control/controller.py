"""The controller: estimates in, beams out. Every command uses it; it knows no sockets or files."""

import threading
from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...hw_profiles import FrontEnd
from ...hw_profiles.reading.errors import InputError
from ...hw_profiles.readings import Readings
from ...kernels.budget import NO_LIMIT
from ...kernels.codes.states import States, index_states
from ...kernels.directions import Direction
from ...kernels.readings import CHANNEL
from ...kernels.records import (
    EVERY_SCAN,
    NO_LINK,
    Reply,
    Request,
    TableRequest,
    as_record,
)
from ...kernels.samples import SAMPLE_TYPES, SampleName, SampleType
from ...kernels.solver import Solver
from ..config.front_end import load_bare_front_end, same_front_end, with_named_files
from ..config.schema import Config
from ..config.tables import check_entries, configured_table_map
from .beam import Beam
from .beam_table import BeamTable, TableMaker
from .columns import Columns, beam_columns
from .directions import Directions
from .estimate import Estimate
from .inspector import Inspector
from .readings import ProbedEstimate, probed_estimate, unpack_readings
from .recent import remember
from .reserve import PUBLISHING_NS, Reserve
from .sdp import SdpOutcome, SdpSearch
from .specification import specify

_COMPLEX64, _COMPLEX128 = np.dtype("<c8"), np.dtype("<c16")


class Controller:
    """Computes one beam for each channel estimate.

    Building one compiles the kernels, or loads them from the cache; nothing compiles after that.
    `step` and `step_samples` are for any thread; `request_for` and `answer`, their two halves, are
    for a thread that has the controller to itself.
    """

    def __init__(
        self,
        config: Config | None = None,
        front_end: FrontEnd | None = None,
        *,
        _states: States | None = None,
    ) -> None:
        self.config = config = config or Config()
        self.front_end = front_end = with_named_files(
            front_end or load_bare_front_end(config), config
        )
        self.spec = specify(config, front_end)
        self.table_map = configured_table_map(config, front_end)
        self.directions = Directions(config, self.spec)
        self.states = _states or index_states(
            front_end.tables,
            front_end.table_of,
            front_end.factors,
            front_end.state_codes,
            front_end.full_scale,
            self.spec.per_element,
        )
        self.inspector = Inspector(self.spec, self.states)
        self._table_maker = TableMaker(front_end, self.inspector, self.table_map)
        self.solver = Solver(self.spec, self.states)
        uses_sdp = config.beam.search == "sdp"
        self._sdp = SdpSearch(self.spec, self.states, config.sdp) if uses_sdp else None

        self.beams_sent = 0
        self.last_link: Direction = (0.0, 0.0)
        self.offers: dict[Direction, bytes] = {}  # the refiner's starts, in complex128
        self._held: dict[Direction, bytes] = {}  # the words last sent, where they may be kept
        self._keeps = self.spec.keep_share > 0
        self.reserve = Reserve(config, front_end.elements, self.solver.space.budget.repairs_owed)

        self._elements = front_end.elements
        self.scans, self._link = self.directions.scans, self.directions.link
        self._code_rows = list(zip(front_end.fields, self.solver.code_rows, strict=True))
        self._encode_writes = front_end.write_encoder
        self._lock = threading.Lock()
        if config.beam.table:
            self.solver.lay_out_table(self.scans)

    def step(
        self,
        h: ArrayLike | None = None,
        *,
        y: ArrayLike | None = None,
        power_db: ArrayLike | None = None,
        probes: ArrayLike | None = None,
        comm_deg: float | None = None,
        scan_deg: float | None = None,
        comm_el_deg: float | None = None,
        scan_el_deg: float | None = None,
    ) -> Beam:
        """The beam for a channel `h` of shape [tx], [rx, tx] or [subcarriers, rx, tx].

        In its place may stand the readings `y` or `power_db`, through those rows of
        `channel.probes` that `probes` lists. The four angles hold for this packet only. A malformed
        estimate raises InputError.
        """
        if h is None:
            readings = Readings(y, power_db, probes)
            estimate = probed_estimate(0, readings, comm_deg, scan_deg, comm_el_deg, scan_el_deg)
            with self._lock:
                return self.answer(self.request_for(estimate))
        if type(h) is not np.ndarray or h.dtype != _COMPLEX64 or h.shape[-1:] != (self._elements,):
            h = self._checked(h)
        dtype: SampleName = "complex64" if h.itemsize == 8 else "complex128"
        return self.step_samples(
            h.tobytes(), dtype, comm_deg, scan_deg, 0, NO_LIMIT, comm_el_deg, scan_el_deg
        )

    def step_table(
        self,
        h: ArrayLike | None = None,
        *,
        y: ArrayLike | None = None,
        power_db: ArrayLike | None = None,
        probes: ArrayLike | None = None,
        comm_deg: float | None = None,
        comm_el_deg: float | None = None,
    ) -> BeamTable:
        """As `step`, but a list of beams: one for each direction of `beam.scan_deg`."""
        estimate: Estimate
        if h is None:
            estimate = probed_estimate(
                0, Readings(y, power_db, probes), comm_deg, None, comm_el_deg
            )
        else:
            h = self._checked(h)
            dtype: SampleName = "complex64" if h.itemsize == 8 else "complex128"
            estimate = Estimate(0, (), h.tobytes(), dtype, None, comm_deg, None, comm_el_deg)
        with self._lock:
            return self.answer_table(self.table_request_for(estimate))

    def _checked(self, h: ArrayLike) -> NDArray[Any]:
        if type(h) is not np.ndarray or h.dtype != _COMPLEX64:
            try:
                h = np.asarray(h, _COMPLEX128)
            except (TypeError, ValueError) as error:
                raise InputError(f"h: not an array of numbers: {error}") from None
        if h.shape[-1:] != (self._elements,):
            raise InputError(
                f"h: its shape is {list(h.shape)}, but the last axis must be the "
                f"{self._elements} elements of {self.front_end.name}"
            )
        return h

    def step_samples(
        self,
        samples: bytes | memoryview,
        dtype: SampleName,
        comm_deg: float | None = None,
        scan_deg: float | None = None,
        publish_by_ns: int = 0,
        steps: int = NO_LIMIT,
        comm_el_deg: float | None = None,
        scan_el_deg: float | None = None,
    ) -> Beam:
        """As `step`, from the bytes of an estimate message, and in at most `steps` steps."""
        if type(samples) is not bytes:
            samples = cast(bytes, memoryview(samples).cast("B"))
        estimate = Estimate(
            0, (), samples, dtype, None, comm_deg, scan_deg, comm_el_deg, scan_el_deg
        )
        self._lock.acquire()  # quicker than `with`
        try:
            return self.answer(self.request_for(estimate, publish_by_ns, steps))
        finally:
            self._lock.release()

    def request_for(
        self, estimate: Estimate, publish_by_ns: int = 0, steps: int = NO_LIMIT
    ) -> Request:
        """What to ask of the kernel, in time for `publish_by_ns` on the monotonic clock."""
        samples, link_deg, scan_deg = estimate.h, estimate.comm_deg, estimate.scan_deg
        sample_type = SAMPLE_TYPES.get(estimate.dtype) or _refuse_dtype(estimate.dtype)
        holds, probes = CHANNEL, b""
        if not samples and type(estimate) is ProbedEstimate:
            holds, samples, probes = unpack_readings(estimate, self.front_end.probe_count)
        elif len(samples) % (sample_type.size * self._elements) or not samples:
            raise InputError(
                f"h: {len(samples)} bytes are not whole rows of {self._elements} "
                f"{estimate.dtype} values"
            )
        link, scan = self._link, self.scans[self.beams_sent % len(self.scans)]
        if link_deg is not None or estimate.comm_el_deg is not None:
            link = self.directions.own_link(link_deg, estimate.comm_el_deg)
        if scan_deg is not None or estimate.scan_el_deg is not None:
            scan = self.directions.own_scan(scan, scan_deg, estimate.scan_el_deg)
        stop_ns = publish_by_ns and publish_by_ns - PUBLISHING_NS
        return as_record(
            Request,
            (
                samples,
                sample_type.number,
                link,
                scan,
                self.last_link,
                self.offers.get(scan, b""),
                False,
                self._held.get(scan, b"") if self._keeps else b"",
                stop_ns and stop_ns - self.reserve.finishing_ns,
                stop_ns,
                steps,
                NO_LIMIT,
                holds,
                probes,
                NO_LIMIT,
                self.beams_sent,
                estimate,
            ),
        )

    def answer(self, request: Request) -> Beam:
        """The step: solve, take the words out of the workspace, and remember."""
        solver, outcome, encode = self.solver, None, self._encode_writes
        if self._sdp is not None:
            outcome = self._sdp.search(request)
            request = outcome.as_answer_to(request)
        reply = solver.solve(request)
        codes = {}
        for field, row in self._code_rows:  # quicker than a comprehension
            codes[field] = row.tolist()
        writes = None if encode is None else encode(solver.states, request.number)
        if self._keeps:
            remember(self._held, request.scan, solver.words(), len(self.scans))
        self._remember(request, reply)
        return Beam(reply, codes, writes, solver.answer.tobytes(), self.inspector, outcome)

    def table_request_for(self, estimate: Estimate, publish_by_ns: int = 0) -> TableRequest:
        """As `request_for`, for every scan direction at once."""
        scans, offers, held = self.scans, self.offers, self._held
        check_entries(len(scans))
        if estimate.scan_deg is not None or estimate.scan_el_deg is not None:
            key = "scan_el_deg" if estimate.scan_deg is None else "scan_deg"
            raise InputError(
                f"{key}: with beam.table, an estimate is answered for every direction of "
                "beam.scan_deg, so it cannot name its own"
            )
        request = self.request_for(
            estimate, publish_by_ns and publish_by_ns - self.reserve.table_ns
        )
        # The entries must end in time for Python's part, and whatever precedes them sooner still.
        stop_ns = request.steps_stop_ns
        finishing_ns = len(scans) * self.solver.space.sweep.finishing_ns if stop_ns else 0
        shared = request._replace(
            scan=EVERY_SCAN,
            offer=b"",
            held=b"",
            steps_stop_ns=stop_ns - finishing_ns,
            repairs_stop_ns=stop_ns,
        )
        return TableRequest(
            shared,
            scans,
            [offers.get(scan, b"") for scan in scans],
            [held.get(scan, b"") for scan in scans],
        )

    def answer_table(self, request: TableRequest) -> BeamTable:
        """As `answer`, and likewise in one compiled call."""
        outcomes: Sequence[SdpOutcome | None] = [None] * len(request.scans)
        if self._sdp is not None:
            request, outcomes = self._sdp.search_table(request)
        table = self._table_maker.make(
            *self.solver.solve_table(request), outcomes, request.shared.number
        )
        if self._keeps:
            self._held = dict(zip(request.scans, self.solver.table_words(), strict=True))
        self._remember(request.shared, table.reply)
        return table

    def _remember(self, request: Request, reply: Reply) -> None:
        self.beams_sent = request.number + 1
        if reply.status != NO_LINK:
            self.last_link = reply.comm_deg, reply.comm_el_deg
        if reply.last_step_ns:
            self.reserve.learn(reply)

    def forget_words(self) -> None:
        """The last answer was never sent, so no later one may claim to have kept it."""
        self._held = {}

    def prepare(self, config: Config, front_end: FrontEnd | None = None) -> "Controller":
        """A controller for another configuration, which shares this one's states where it can."""
        if front_end is None and same_front_end(config, self.config):
            front_end = self.front_end
        alike = (
            front_end is self.front_end and config.front_end.power == self.config.front_end.power
        )
        return Controller(config, front_end, _states=self.states if alike else None)

    def resume(self, earlier: "Controller") -> None:
        """Carries on from `earlier`: its place in the scan, and its last link direction."""
        self.beams_sent, self.last_link = earlier.beams_sent, earlier.last_link
        self.reserve.finishing_ns = earlier.reserve.finishing_ns
        if self._keeps and self.states is earlier.states:
            self._held = earlier._held

    def columns(self, beams: Sequence[Beam]) -> Columns:
        """This controller's beams as the arrays of a replay result."""
        return beam_columns(self.config.limits, self.front_end, self.inspector, beams)


def _refuse_dtype(dtype: str) -> SampleType:
    raise InputError(f"dtype: {dtype!r:.40} is not one of {', '.join(SAMPLE_TYPES)}")
