"""One answer of the controller."""

import math

import msgspec
import numpy as np

from ...kernels.arrays.model import Complexes
from ...kernels.directions import Direction
from ...kernels.records import STATUSES, Reply, unmet_keys
from .inspector import Inspector
from .sdp import SdpOutcome


class Beam(msgspec.Struct, eq=False, gc=False):
    """The words for one estimate, and what is true of the beam that they make.

    It is a snapshot: later packets do not change it. The properties are computed when asked for.
    """

    reply: Reply
    codes: dict[str, list[int]]  # empty where the profile has no codes
    writes: list[bytes] | None  # by chip select, where the profile has a register map
    answer: bytes  # the beams and the states, as the workspace held them
    inspector: Inspector
    sdp: SdpOutcome | None

    @property
    def status(self) -> str:
        return STATUSES[self.reply.status]

    @property
    def comm_deg(self) -> float:
        return self.reply.comm_deg

    @property
    def scan_deg(self) -> float:
        return self.reply.scan_deg

    @property
    def comm_el_deg(self) -> float:
        return self.reply.comm_el_deg

    @property
    def scan_el_deg(self) -> float:
        return self.reply.scan_el_deg

    @property
    def link(self) -> Direction:
        return self.reply.comm_deg, self.reply.comm_el_deg

    @property
    def scan(self) -> Direction:
        return self.reply.scan_deg, self.reply.scan_el_deg

    @property
    def no_direction(self) -> bool:
        return self.reply.no_direction

    @property
    def rx_power(self) -> float:
        return self.reply.rx_power

    @property
    def scan_gain(self) -> float:
        return self.reply.scan_gain

    @property
    def power(self) -> float:
        return self.reply.power

    @property
    def scan_phase_deg(self) -> float:
        return self.reply.scan_phase_deg

    @property
    def link_phase_deg(self) -> float:
        return self.reply.link_phase_deg

    @property
    def unmet(self) -> list[str]:
        return unmet_keys(self.reply.unmet)

    @property
    def kept(self) -> bool:
        return self.reply.kept

    @property
    def explained(self) -> float | None:
        """None where the channel was not rebuilt."""
        return None if math.isnan(self.reply.explained) else self.reply.explained

    @property
    def phases_lost(self) -> bool:
        return self.reply.phases_lost

    @property
    def cut_short(self) -> bool:
        return self.reply.cut_short

    @property
    def steps(self) -> int:
        return self.reply.steps

    @property
    def adopted(self) -> bool:
        return self.reply.adopted

    @property
    def weights(self) -> bytes | None:
        """The beam as complex64, where the profile has no codes."""
        return None if self.codes else self.w.astype(np.complex64).tobytes()

    @property
    def w(self) -> Complexes:
        """The unit-norm beam that the words make."""
        return self.inspector.weights(self.answer, "sent").reshape(-1)

    @property
    def w_ideal(self) -> Complexes:
        """The unit-norm beam before rounding."""
        return self.inspector.unrounded(self.answer).reshape(-1)

    @property
    def w_comm(self) -> Complexes:
        spec = self.inspector.spec
        return spec.array.pointed(spec.link, *self.link)

    @property
    def w_scan(self) -> Complexes:
        spec = self.inspector.spec
        return spec.array.pointed(spec.scan, *self.scan)

    @property
    def sector_power(self) -> float:
        return self._pattern_measures()[0] * (self.power if self.inspector.spec.per_element else 1)

    @property
    def mismatch(self) -> float:
        return self._pattern_measures()[1]

    def _pattern_measures(self) -> list[float]:
        measures = self.inspector.pattern_measures(self.w[None], [self.link], [self.scan])
        return list(map(float, measures[0]))

    def __repr__(self) -> str:
        return (
            f"<Beam {self.status}: link {self.comm_deg:.2f}°, scan {self.scan_deg:.2f}°, "
            f"rx_power {self.rx_power:.3f}, scan_gain {self.scan_gain:.2f}>"
        )
