"""The estimate and the beam, as they travel: one msgpack map each."""

import contextlib
import math
from collections.abc import Sequence
from time import monotonic_ns
from typing import TYPE_CHECKING

import msgspec
import numpy as np
from numpy.typing import ArrayLike

from ...hw_profiles.reading.errors import InputError
from ...hw_profiles.readings import Readings
from ...kernels.records import STATUSES, unmet_keys
from ...kernels.samples import SAMPLE_TYPES
from ..control.estimate import Estimate, Whole
from ..control.readings import NilChannelEstimate, ProbedEstimate, probed_estimate, unpack_readings

if TYPE_CHECKING:  # a client loads no compiler
    from ..control.beam import Beam
    from ..control.beam_table import BeamTable

# Room for 4,096 subcarriers × 4 × 64 in complex128, which is 16 MiB.
MAX_MESSAGE_BYTES = 20 * 2**20
_INFINITY, _COMPLEX64 = math.inf, np.dtype("<c8")


class BeamMessage(msgspec.Struct, omit_defaults=True, gc=False):
    seq: Whole
    comm_deg: float
    scan_deg: float
    codes: dict[str, list[int]]
    status: str
    rx_power: float
    scan_gain: float
    solve_us: float
    late: bool
    cut_short: bool
    weights: bytes | None = None
    writes: list[bytes] | None = None
    t_ns: Whole | None = None
    no_direction: bool = False
    # None only in a recording from jcasd 0.1.0:
    power: float | None = None
    scan_phase_deg: float | None = None
    link_phase_deg: float | None = None
    unmet: list[str] | None = None
    kept: bool | None = None
    comm_el_deg: float | None = None
    scan_el_deg: float | None = None
    explained: float | None = None
    phases_lost: bool = False
    latch_us: float | None = None  # with output.confirm


class TableMessage(msgspec.Struct, omit_defaults=True, gc=False):
    seq: Whole
    comm_deg: float
    status: str
    solve_us: float
    late: bool
    cut_short: bool
    table: list[BeamMessage]
    table_writes: list[list[bytes]] | None = None  # [half][chip select]
    first_slots: tuple[int, int] | None = None
    t_ns: Whole | None = None
    no_direction: bool = False
    unmet: list[str] | None = None
    kept: bool | None = None
    comm_el_deg: float | None = None
    explained: float | None = None
    phases_lost: bool = False
    latch_us: float | None = None  # with output.confirm
    loaded_half: int | None = None  # likewise


Published = BeamMessage | TableMessage

encode = msgspec.msgpack.encode
decode_beam = msgspec.msgpack.Decoder(BeamMessage).decode
decode_table = msgspec.msgpack.Decoder(TableMessage).decode
_decode_estimate = msgspec.msgpack.Decoder(Estimate).decode
_decode_probed = msgspec.msgpack.Decoder(ProbedEstimate).decode
_decode_nil_channel = msgspec.msgpack.Decoder(NilChannelEstimate).decode


def beam_message(
    estimate: Estimate, beam: "Beam", arrived_ns: int, deadline_us: float
) -> BeamMessage:
    reply, codes = beam.reply, beam.codes
    rx_power, scan_gain, explained = reply.rx_power, reply.scan_gain, reply.explained
    # Comparisons, since after a sleep each call into another library costs a microsecond.
    if not rx_power + scan_gain < _INFINITY:
        raise ArithmeticError("the beam is not finite")
    weights = None if codes else beam.weights
    solve_us = (monotonic_ns() - arrived_ns) / 1000
    return BeamMessage(
        estimate.seq,
        reply.comm_deg,
        reply.scan_deg,
        codes,
        STATUSES[reply.status],
        rx_power,
        scan_gain,
        solve_us,
        solve_us > deadline_us,
        reply.cut_short,
        weights,
        beam.writes,
        estimate.t_ns,
        reply.no_direction,
        reply.power,
        reply.scan_phase_deg,
        reply.link_phase_deg,
        unmet_keys(reply.unmet) if reply.unmet else None,
        reply.kept if beam.inspector.spec.keep_share else None,
        reply.comm_el_deg,
        reply.scan_el_deg,
        explained if explained >= 0 else None,
        reply.phases_lost,
    )


def table_message(
    estimate: Estimate, table: "BeamTable", arrived_ns: int, deadline_us: float
) -> TableMessage:
    """Each entry is a whole beam message, with the table's own time."""
    entries = [beam_message(estimate, beam, arrived_ns, deadline_us) for beam in table]
    reply, last = table.reply, entries[-1]
    for entry in entries:
        entry.solve_us, entry.late = last.solve_us, last.late
    return TableMessage(
        seq=last.seq,
        comm_deg=last.comm_deg,
        comm_el_deg=last.comm_el_deg,
        status=STATUSES[reply.status],
        solve_us=last.solve_us,
        late=last.late,
        cut_short=reply.cut_short,
        table=entries,
        table_writes=table.table_writes,
        first_slots=table.first_slots,
        t_ns=last.t_ns,
        no_direction=last.no_direction,
        unmet=unmet_keys(reply.unmet) or None,
        kept=last.kept and reply.kept,
        explained=last.explained,
        phases_lost=last.phases_lost,
    )


def entries_of(message: Published) -> list[BeamMessage]:
    return message.table if isinstance(message, TableMessage) else [message]


def encode_estimate(
    seq: int,
    h: ArrayLike | None = None,
    *,
    y: ArrayLike | None = None,
    power_db: ArrayLike | None = None,
    probes: ArrayLike | None = None,
    comm_deg: float | None = None,
    scan_deg: float | None = None,
    t_ns: int | None = None,
    comm_el_deg: float | None = None,
    scan_el_deg: float | None = None,
) -> bytes:
    """The message for the channel `h`, in complex128 if that is its type, or for readings."""
    estimate: Estimate
    if h is None:
        estimate = probed_estimate(int(seq), Readings(y, power_db, probes))
    elif type(h) is np.ndarray and h.dtype is _COMPLEX64:  # as little of NumPy as can be
        estimate = Estimate(int(seq), h.shape, h.tobytes())
    else:
        samples = np.asarray(h)
        double = samples.dtype.kind == "c" and samples.dtype.itemsize > 8
        data = samples.astype("<c16" if double else "<c8", copy=False).tobytes()
        estimate = Estimate(int(seq), samples.shape, data, "complex128" if double else "complex64")
    estimate.t_ns = None if t_ns is None else int(t_ns)
    estimate.comm_deg = None if comm_deg is None else float(comm_deg)
    estimate.scan_deg = None if scan_deg is None else float(scan_deg)
    estimate.comm_el_deg = None if comm_el_deg is None else float(comm_el_deg)
    estimate.scan_el_deg = None if scan_el_deg is None else float(scan_el_deg)
    return encode(estimate)


class EstimateDecoder:
    """Checks messages for an array of `elements`. Whatever is wrong raises InputError."""

    # Estimates that a frame held before the one returned. A msgpack frame holds only one.
    passed_over = 0

    def __init__(self, elements: int, probes: int = 0) -> None:
        self._elements = elements
        self.probes = probes  # in `channel.probes`; without any, readings are unknown keys
        self._last_layout: object = None

    def decode(self, frame: bytes | memoryview) -> Estimate:
        if len(frame) > MAX_MESSAGE_BYTES:
            raise too_large(len(frame))
        try:
            estimate = _decode_either(frame) if self.probes else _decode_estimate(frame)
        except RecursionError:
            raise InputError("the message is nested too deeply") from None
        except (msgspec.DecodeError, ValueError) as error:
            raise InputError(f"not an estimate: {error!s:.300}") from None
        return self.check(estimate)

    def check(self, estimate: Estimate) -> Estimate:
        """What the types alone do not show. Whole numbers sent as floats become integers."""
        layout = (estimate.shape, estimate.dtype, len(estimate.h))
        if not estimate.h and type(estimate) is ProbedEstimate:
            unpack_readings(estimate, self.probes)
        elif layout != self._last_layout:
            self._check_layout(estimate)
            self._last_layout = layout
        if type(estimate.seq) is float:
            estimate.seq = _whole(estimate.seq, "seq")
        if type(estimate.t_ns) is float:
            estimate.t_ns = _whole(estimate.t_ns, "t_ns")
        return estimate

    def _check_layout(self, estimate: Estimate) -> None:
        shape = [_whole(size, "shape") for size in estimate.shape]
        if not 1 <= len(shape) <= 3:
            raise InputError(f"h needs a shape of one to three axes, not {shape[:8]}")
        needed = estimate_bytes(shape, estimate.dtype, self._elements)
        if len(estimate.h) != needed:
            raise InputError(
                f"h has {len(estimate.h)} bytes, but shape {shape} in {estimate.dtype} "
                f"needs {needed}"
            )


def _decode_either(frame: bytes | memoryview) -> Estimate:
    """An estimate that has `h` is answered from it, whatever stands in the keys of readings."""
    try:
        return _decode_probed(frame)
    except msgspec.ValidationError:
        with contextlib.suppress(msgspec.ValidationError):
            return _decode_estimate(frame)
        with contextlib.suppress(msgspec.ValidationError):
            return _decode_nil_channel(frame).without_nils()
        raise


def estimate_bytes(shape: Sequence[int], dtype: str, elements: int) -> int:
    """The size of one estimate's samples, if the shape suits the array."""
    if min(shape) < 1:
        raise InputError(f"shape {list(shape)} has a size below 1")
    if shape[-1] != elements:
        raise InputError(f"shape {list(shape)} must end with the array's {elements} elements")
    return math.prod(shape) * SAMPLE_TYPES[dtype].size


def too_large(size: int) -> InputError:
    return InputError(f"{size} bytes is over the limit of {MAX_MESSAGE_BYTES} for an estimate")


def _whole(number: Whole, key: str) -> int:
    if isinstance(number, float) and not (number.is_integer() and -(2**63) <= number < 2**64):
        raise InputError(f"{key}: {number} is not a whole number of at most 64 bits")
    return int(number)
