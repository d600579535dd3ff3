"""The controller: estimates in, beams out. Every command uses it; it knows no sockets or files."""

import ctypes
import math
import threading
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...hw_profiles import FrontEnd
from ...hw_profiles.errors import InputError
from ...kernels import channel
from ...kernels.native.compiling import machine_code
from ...kernels.packet import NO_LINK, solve_packet
from ...kernels.states import States, index_states
from ...kernels.workspace import new_workspace
from ..config.front_end import load_configured_front_end
from ..config.schema import Config
from .beam import Beam
from .inspector import Inspector
from .sdp import Packet, SdpSearch, outcome_columns
from .specification import specify

_STATUSES = ("ok", "relaxed", "no_link")
# name: the kernel's number for it, bytes a sample
SAMPLE_TYPES = {
    "complex64": (channel.COMPLEX64, 8),
    "complex128": (channel.COMPLEX128, 16),
    "cint16": (channel.CINT16, 4),
}
_COMPLEX64, _COMPLEX128 = np.dtype("<c8"), np.dtype("<c16")
_CLOCK_FUNCTION = ctypes.cast(ctypes.CDLL(None).clock_gettime, ctypes.c_void_p).value or 0
PUBLISHING_NS = 30_000  # kept back from the deadline for encoding and sending


class Controller:
    """Computes one beam for each channel estimate.

    Building one compiles the kernels, or loads them from the cache; nothing compiles after that.
    """

    def __init__(
        self,
        config: Config | None = None,
        front_end: FrontEnd | None = None,
        *,
        _table: States | None = None,
    ) -> None:
        self.config = config = config or Config()
        self.front_end = front_end = front_end or load_configured_front_end(config)
        self.beams_sent = 0
        self.last_comm_deg = 0.0
        self.offers: dict[float, bytes] = {}  # the refiner's starts in complex128, by scan_deg

        spec = specify(config, front_end)
        table = _table or index_states(
            front_end.tables, front_end.table_of, front_end.factors, front_end.state_codes
        )
        self._solve = machine_code(solve_packet)
        self._inspector = Inspector(spec, table, front_end)
        self._space, answer = new_workspace(spec, table)
        budget = self._space.search.work.budget
        budget.clock_function, budget.clock_id = _CLOCK_FUNCTION, time.CLOCK_MONOTONIC
        self._lock = threading.Lock()  # the kernel runs without the GIL, and checks no bounds

        self._elements = front_end.elements
        self._scan_deg = config.beam.scan_deg
        self._comm_deg = math.nan if config.beam.comm_deg == "track" else config.beam.comm_deg
        # Memory views, so that a packet runs none of NumPy's code.
        self._answer = answer.view(np.uint8).data
        self._code_rows = [
            (name, self._space.codes[n].data) for n, name in enumerate(front_end.fields)
        ]
        self._states = self._space.quantiser.words.states
        self._encode_writes = front_end.write_encoder
        self._finishing_ns = 0
        self._sdp = SdpSearch(spec, table, config.sdp) if config.beam.search == "sdp" else None

    def step(
        self, h: ArrayLike, *, comm_deg: float | None = None, scan_deg: float | None = None
    ) -> Beam:
        """The beam for a channel `h` of shape [tx], [rx, tx] or [subcarriers, rx, tx].

        `comm_deg` and `scan_deg` hold for this packet only. A malformed `h` raises InputError.
        """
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
        dtype = "complex64" if h.itemsize == 8 else "complex128"
        return self.step_samples(h.tobytes(), dtype, comm_deg, scan_deg)

    def step_samples(
        self,
        samples: bytes | memoryview,
        dtype: str,
        comm_deg: float | None = None,
        scan_deg: float | None = None,
        publish_by_ns: int = 0,
        steps: int = -1,
    ) -> Beam:
        """As `step`, from the bytes of an estimate message.

        The search stops in time to publish by `publish_by_ns` on the monotonic clock, or after
        `steps` steps, which repeats a search that a deadline cut short.
        """
        if type(samples) is not bytes:
            samples = memoryview(samples).cast("B")
        sample_type, sample_bytes = SAMPLE_TYPES.get(dtype) or _refuse_dtype(dtype)
        if len(samples) % (sample_bytes * self._elements) or not samples:
            raise InputError(
                f"h: {len(samples)} bytes are not whole rows of {self._elements} {dtype} values"
            )
        comm_deg = self._comm_deg if comm_deg is None else _angle("comm_deg", comm_deg)
        if scan_deg is None:
            scan_deg = self._scan_deg[self.beams_sent % len(self._scan_deg)]
        else:
            scan_deg = _angle("scan_deg", scan_deg)

        beam = Beam()
        beam.scan_deg, beam._inspector = scan_deg, self._inspector
        self._lock.acquire()  # quicker than `with`
        try:
            if self._sdp is None:
                offer = self.offers.get(scan_deg, b"")
            else:
                packet = Packet(samples, sample_type, comm_deg, self.last_comm_deg, scan_deg)
                beam._sdp = self._sdp.search(packet)
                offer = b"" if beam._sdp.beam is None else beam._sdp.beam.tobytes()
            (
                status,
                beam.comm_deg,
                beam.rx_power,
                beam.scan_gain,
                beam._sector_floor,
                beam.steps,
                beam.cut_short,
                beam.adopted,
                last_step_ns,
            ) = self._solve(
                self._space,
                samples,
                sample_type,
                comm_deg,
                self.last_comm_deg,
                scan_deg,
                offer,
                self._sdp is not None,
                publish_by_ns and publish_by_ns - self._finishing_ns - PUBLISHING_NS,
                steps,
            )
            beam.status, beam.offer = _STATUSES[status], offer
            beam._answer = self._answer.tobytes()
            beam.codes = codes = {}
            for field, row in self._code_rows:
                codes[field] = row.tolist()
            encode = self._encode_writes
            beam.writes = None if encode is None else encode(self._states, self.beams_sent)
            self.beams_sent += 1
            if status != NO_LINK:
                self.last_comm_deg = beam.comm_deg
            if last_step_ns:
                self._learn_finishing_time(time.monotonic_ns() - last_step_ns)
        finally:
            self._lock.release()
        return beam

    def _learn_finishing_time(self, taken_ns: int) -> None:
        """How long a packet takes after its last step begins: a high percentile, by small moves."""
        if taken_ns > self._finishing_ns:
            self._finishing_ns += self._finishing_ns // 8 + 1000
        else:
            self._finishing_ns -= self._finishing_ns // 256

    def prepare(self, config: Config, front_end: FrontEnd | None = None) -> "Controller":
        """A controller for another configuration, which shares this one's tables where it can."""
        if front_end is None and config.front_end == self.config.front_end:
            front_end = self.front_end
        table = self._inspector.table if front_end is self.front_end else None
        return Controller(config, front_end, _table=table)

    def resume(self, earlier: "Controller") -> None:
        """Carries on from `earlier`: its place in the scan, and its last link direction."""
        self.beams_sent, self.last_comm_deg = earlier.beams_sent, earlier.last_comm_deg
        self._finishing_ns = earlier._finishing_ns

    def columns(self, beams: Sequence[Beam]) -> dict[str, NDArray[Any]]:
        """This controller's beams as the arrays of a replay result."""
        columns = self._inspector.columns(beams)
        return columns if self._sdp is None else columns | outcome_columns([b._sdp for b in beams])


def _refuse_dtype(dtype: str) -> tuple[int, int]:
    raise InputError(f"dtype: {dtype!r:.40} is not one of {', '.join(SAMPLE_TYPES)}")


def _angle(name: str, deg: float) -> float:
    if not -90 <= deg <= 90:
        raise InputError(f"{name}: {deg} is not an angle from -90 to 90")
    return float(deg)
