"""One answer of the controller."""

from typing import TYPE_CHECKING

import numpy as np

from .inspector import Complexes, Inspector

if TYPE_CHECKING:
    from .sdp import SdpOutcome


class Beam:
    """The words for one estimate, and what is true of the beam that they make.

    It is a snapshot: later packets do not change it. The properties are computed when asked for.
    """

    # The controller fills these in directly: a constructor would be a tenth of a packet's time.
    __slots__ = (
        "_answer",
        "_inspector",
        "_sdp",
        "_sector_floor",
        "adopted",
        "codes",
        "comm_deg",
        "cut_short",
        "offer",
        "rx_power",
        "scan_deg",
        "scan_gain",
        "status",
        "steps",
        "writes",
    )
    status: str  # ok, relaxed or no_link
    comm_deg: float
    scan_deg: float
    rx_power: float
    scan_gain: float
    codes: dict[str, list[int]]  # empty where the profile has no codes
    writes: list[bytes] | None  # by chip select, where the profile has a register map
    steps: int
    cut_short: bool
    offer: bytes  # the refiner's start, if there was one
    adopted: bool  # whether that start gave this beam
    _answer: bytes
    _inspector: Inspector
    _sdp: "SdpOutcome"
    _sector_floor: float

    @property
    def weights(self) -> bytes | None:
        """The beam as complex64, where the profile has no codes."""
        return None if self.codes else self.w.astype(np.complex64).tobytes()

    @property
    def w(self) -> Complexes:
        """The unit-norm beam that the words make."""
        return self._inspector.weights(self._answer, "sent").reshape(-1)

    @property
    def w_ideal(self) -> Complexes:
        """The unit-norm beam before rounding."""
        return self._inspector.weights(self._answer, "ideal").reshape(-1)

    @property
    def w_comm(self) -> Complexes:
        return self._inspector.sub_beam(self._inspector.spec.link, self.comm_deg)

    @property
    def w_scan(self) -> Complexes:
        return self._inspector.sub_beam(self._inspector.spec.scan, self.scan_deg)

    @property
    def sector_power(self) -> float:
        return self._pattern_measures()[0]

    @property
    def mismatch(self) -> float:
        return self._pattern_measures()[1]

    def _pattern_measures(self) -> list[float]:
        measures = self._inspector.pattern_measures(self.w[None], self.comm_deg, self.scan_deg)
        return list(map(float, measures[0]))

    def __repr__(self) -> str:
        return (
            f"<Beam {self.status}: link {self.comm_deg:.2f}°, scan {self.scan_deg:.2f}°, "
            f"rx_power {self.rx_power:.3f}, scan_gain {self.scan_gain:.2f}>"
        )
