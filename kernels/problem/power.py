"""The set of beams that the front end's power allows, and the scale at which measures are taken."""

from ..native import LANES, inline, kernel, larger, load, power, root, spread, store
from ..vectors import TINY, Vector, normalise
from .specification import BALL, FIT, LIKENESS, RING
from .table import Problem


@inline
def is_driven(problem: Problem, measure: int) -> bool:
    """Whether a measure is of the driven beam v. Otherwise it is of the unit-norm w."""
    return problem.per_element and measure != FIT and measure != LIKENESS


@inline
def norming(problem: Problem, measure: int, energy: float) -> float:
    """What to multiply a measure of what words make by, given its ‖·‖²."""
    return problem.drive if is_driven(problem, measure) else 1 / (energy + TINY)


@kernel
def bring_into_set(problem: Problem, kind: int, beam: Vector, out: Vector) -> None:
    """The nearest beam on the unit sphere, in the box of the full scales, or on its rim."""
    for at in range(0, out.shape[1], LANES):
        lanes, full = load(beam, at), load(problem.full_scale, at)
        if kind == BALL:
            store(out, at, lanes * load(problem.alive, at))
        else:
            lanes += 1e-150  # gives a zero a phase
            size = root(power(lanes))
            if kind != RING:
                size = larger(size, full)
            store(out, at, lanes * (full / larger(size, spread(TINY))))
    if kind == BALL:
        normalise(out)
