"""What there is to say of finished beams beyond what a packet computes."""

import threading
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...hw_profiles import FrontEnd
from ...kernels.native.compiling import machine_code
from ...kernels.packet import Workspace, measure_patterns
from ...kernels.states import States
from ...kernels.steering import pattern_fields, pattern_grid, phase_steps, steering, wrap
from ...kernels.subbeams import SubBeam
from ...kernels.vectors import from_planes, to_planes
from ...kernels.workspace import Specification, answer_layout, new_workspace

if TYPE_CHECKING:
    from .beam import Beam

Complexes = NDArray[np.complex128]
Reals = NDArray[np.float64]


class Inspector:
    """Has its own memory, so that a beam can be examined while the next one is computed."""

    def __init__(self, spec: Specification, table: States, front_end: FrontEnd) -> None:
        self.spec, self.table, self.front_end = spec, table, front_end
        self._layout = answer_layout(front_end.elements)
        self._measure = machine_code(measure_patterns)
        self._lock = threading.Lock()

    @cached_property
    def _space(self) -> Workspace:
        return new_workspace(self.spec, self.table)[0]

    def weights(self, answers: bytes, which: str) -> Complexes:
        """The `ideal` or the `sent` beam of each of a run of answers."""
        return from_planes(np.frombuffer(answers, self._layout)[which], self.front_end.elements)

    def sub_beam(self, shape: SubBeam, deg: ArrayLike) -> Complexes:
        return shape.taper * steering(deg, self.front_end.elements, self.spec.spacing).conj()

    def pattern_measures(self, beams: Complexes, comm_deg: ArrayLike, scan_deg: ArrayLike) -> Reals:
        """[beam, (sector_power, mismatch)]"""
        out = np.empty((len(beams), 2))
        comm, scan = (np.full(len(beams), deg, np.float64) for deg in (comm_deg, scan_deg))
        with self._lock:
            self._measure(self._space, to_planes(beams), comm, scan, out)
        return out

    def peak_sidelobe_db(self, beams: Complexes, comm_deg: Reals, scan_deg: Reals) -> Reals:
        """The highest point outside the wanted lobes, below the pattern's peak; NaN if none is."""
        spec, grid = self.spec, pattern_grid(self.front_end.elements)
        visible = np.abs(grid) <= 2 * np.pi * spec.spacing
        gains = np.abs(pattern_fields(beams)) ** 2 * visible
        outside = np.tile(visible, (len(beams), 1))
        further = [(np.array([deg]), spec.scan) for deg, _ in spec.directions]
        for deg, shape in ((comm_deg, spec.link), (scan_deg, spec.scan), *further):
            offsets = wrap(grid - phase_steps(deg, spec.spacing)[:, None])
            outside &= np.abs(offsets) >= shape.half_width
        with np.errstate(divide="ignore", invalid="ignore"):
            levels = 10 * np.log10((gains * outside).max(axis=1) / gains.max(axis=1))
        return np.where(outside.any(axis=1), levels, np.nan)

    def columns(self, beams: Sequence["Beam"]) -> dict[str, NDArray[Any]]:
        spec, count = self.spec, len(beams)

        def column(name: str) -> Reals:
            return np.array([getattr(beam, name) for beam in beams], np.float64)

        answers = b"".join(beam._answer for beam in beams)
        sent = self.weights(answers, "sent")
        comm_deg, scan_deg = column("comm_deg"), column("scan_deg")
        states = np.frombuffer(answers, self._layout)["states"][:, : self.front_end.elements]
        codes = zip(self.front_end.fields, self.front_end.state_codes.T, strict=True)
        sector_power, mismatch = self.pattern_measures(sent, comm_deg, scan_deg).T
        return {
            "status": np.array([beam.status for beam in beams], "U7"),
            "comm_deg": comm_deg,
            "scan_deg": scan_deg,
            **{f"code_{field}": by_state[states] for field, by_state in codes},
            "w_comm": self.sub_beam(spec.link, comm_deg),
            "w_scan": self.sub_beam(spec.scan, scan_deg),
            "w_ideal": self.weights(answers, "ideal"),
            "w": sent,
            "rx_power": column("rx_power"),
            "scan_gain": column("scan_gain"),
            "sector_power": sector_power,
            "mismatch": mismatch,
            "peak_sidelobe_db": self.peak_sidelobe_db(sent, comm_deg, scan_deg),
            "limit_rx_power": np.full(count, spec.rx_power),
            "limit_scan_gain": np.full(count, spec.scan_gain),
            # Zero times NaN is NaN, which marks the limit as off.
            "limit_sector_power": column("_sector_floor") + 0 * spec.sector_share,
            "limit_mismatch": np.full(count, spec.mismatch),
        }
