"""Which limits a finished beam misses."""

from ..native import kernel
from ..records import KEEP_OUT_BIT, LEAKAGE_BIT
from ..vectors import Vector
from .ceilings import overshoot
from .measures import evaluate
from .power import is_driven
from .table import Problem

_ROUNDING = 1e-12


@kernel
def measured(problem: Problem, measure: int, beam: Vector, power: float) -> float:
    """A measure of the words that make the unit-norm `beam` and radiate `power`."""
    return evaluate(problem, measure, beam) * (power if is_driven(problem, measure) else 1.0)


@kernel
def unmet_limits(problem: Problem, beam: Vector, power: float) -> int:
    """A bit of UNMET_KEYS for each promise that those words break."""
    unmet = 0
    for position in range(problem.floor_count):
        measure = problem.floors[position]
        value = measured(problem, measure, beam, power) - problem.offset[measure]
        if not value / problem.promise[measure] >= 1 - _ROUNDING:
            unmet |= problem.key_bits[measure]
    if problem.has_ceilings:
        ceilings, scale = problem.ceilings, power if problem.per_element else 1.0
        overshoot(ceilings, beam, ceilings.inverse_limits)
        unmet |= 0 if scale * ceilings.peak <= 1 else KEEP_OUT_BIT
        unmet |= 0 if scale * ceilings.summed <= 1 else LEAKAGE_BIT
    return unmet
