"""A problem in the kernels' terms, before any packet: plain values that can be pickled."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays.model import ArrayModel, Complexes, SubBeam
from ..readings import Rebuilding

# The measures whose rows a packet poses. FIT is the mismatch's complement, and LIKENESS the squared
# correlation with a given beam. Limits with rows of their own are numbered on from FIXED.
RX_POWER, SCAN_GAIN, SECTOR_POWER, FIT, LIKENESS, FIXED = range(6)
FIXED_PEAK = -1  # for a ceiling on each of its rows alone

# The power set: the unit sphere, a box of each element's full scale, or that box's rim.
BALL, BOX, RING = range(3)
HOLD_NO_PHASE, HOLD_SCAN_PHASE, HOLD_LINK_PHASE = range(3)

PHASE, SPLIT, FULL, METHOD_1, METHOD_2 = range(5)


class Limit(NamedTuple):
    """A row of the problem's table."""

    key: str  # in [limits]
    measure: int
    # In the measure's own units. The sector's is a share of its reference's sector power.
    bound: float
    rows: Complexes | None = None  # F, where the measure is FIXED: it is then ‖Fw‖²
    likeness: float = 1.0  # of a keep-out: see RangeRows


class Specification(NamedTuple):
    array: ArrayModel
    rho: float
    link: SubBeam
    scan: SubBeam
    sector_deg: float
    pattern_weights: NDArray[np.float64]  # D, at each point of the pattern grid
    objective: int
    floors: tuple[Limit, ...]  # the one to be dropped last first; one on the fit comes last
    ceilings: tuple[Limit, ...]
    per_element: bool  # whether gains are of the driven beam
    by_priority: bool
    auto_mismatch: bool
    sector_from_method_2: bool
    search: int
    most_steps: int | None
    hold_phase: int
    keep_share: float  # words are kept while they have this share of the objective; 0 for never
    rebuilding: Rebuilding | None = None

    def floor_on(self, measure: int) -> float:
        """Its bound, or 0 where there is none."""
        return next((limit.bound for limit in self.floors if limit.measure == measure), 0.0)

    def uses(self, measure: int) -> bool:
        return self.objective == measure or self.floor_on(measure) > 0
