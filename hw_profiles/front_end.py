"""The one description of a front end that the rest of jcasd works from."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kernels.arrays.model import ArrayModel
from .registers.maps import RegisterMap


class Coupling(NamedTuple):
    """How the array leaks into the user's own receiver."""

    source: str  # the file, as the configuration names it
    matrix: NDArray[np.complex128]  # [rx, tx]


@dataclass(frozen=True, eq=False)
class FrontEnd:
    """Element m in state s multiplies the signal by `factors[m] * tables[table_of[m], s]`."""

    name: str
    array: ArrayModel
    tables: NDArray[np.complex128]  # [table, state]; no states where the weights are ideal
    table_of: NDArray[np.int64]  # [element]
    factors: NDArray[np.complex128]  # [element]: the calibration, and 0 for a dead element
    fields: tuple[str, ...]  # the names in a beam's `codes`; none where the weights are ideal
    state_codes: NDArray[np.int64]  # [state, field]
    registers: RegisterMap | None = None
    carrier_ghz: float | None = None  # where it is known
    files: tuple[Path, ...] = ()  # all that it was read from
    coupling: Coupling | None = None
    probes: NDArray[np.complex128] | None = None  # [probe, element]: `channel.probes`, as driven

    @property
    def elements(self) -> int:
        return len(self.factors)

    @property
    def probe_count(self) -> int:
        return 0 if self.probes is None else len(self.probes)

    @property
    def spacing(self) -> float:
        """Between the nearest two elements, in wavelengths; NaN for a table of responses."""
        return self.array.least_spacing

    @cached_property
    def full_scale(self) -> NDArray[np.float64]:
        """Each element's largest response; for an I/Q modulator, its largest at every phase.

        A dead element counts as a typical one, so that it shows as power that is missing,
        whatever reference the calibration was measured against.
        """
        if not self.fields:
            return np.ones(self.elements)
        peaks = np.abs(self.tables).max(axis=1)
        if {"i", "q"} <= set(self.fields):
            peaks = np.array([_largest_circle(table) for table in self.tables])
        gains = np.abs(self.factors)
        gains[gains == 0] = np.sqrt(np.mean(gains[gains > 0] ** 2))
        return np.asarray(gains * peaks[self.table_of])

    @property
    def write_encoder(self) -> Callable[[NDArray[np.int64], int], list[bytes]] | None:
        """(state of each element, beams sent so far) -> the bytes for each chip select."""
        return None if self.registers is None else self.registers.layout.encode


def _largest_circle(states: NDArray[np.complex128]) -> float:
    """The radius of the largest circle about 0 inside the states' hull; their peak if none is."""
    from scipy.spatial import ConvexHull, QhullError

    try:
        radius = -ConvexHull(np.column_stack([states.real, states.imag])).equations[:, 2].max()
    except QhullError:
        radius = 0
    return float(radius if radius > 0 else np.abs(states).max())
