"""The one description of a front end that the rest of jcasd works from."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..kernels.arrays.line.model import LineArray
from ..kernels.arrays.model import ArrayModel
from .registers.maps import RegisterMap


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

    @property
    def elements(self) -> int:
        return len(self.factors)

    @property
    def spacing(self) -> float:
        """In wavelengths."""
        assert isinstance(self.array, LineArray)
        return self.array.spacing

    @property
    def write_encoder(self) -> Callable[[NDArray[np.int64], int], list[bytes]] | None:
        """(state of each element, beams sent so far) -> the bytes for each chip select."""
        return None if self.registers is None else self.registers.layout.encode
