"""The measures of a beam, and the limits on them.

The square root of each measure is a norm of the beam. All but one are scale·‖F·w‖² for a few rows
F. The mismatch is held as its complement, the *fit*, which is to be raised like the others:
fit = (Σ desired·|A·w|)² + wᴴ·shift·w = 1 + offset − mismatch.
"""

import math

from ..fan import combine_lobes, project_lobe
from ..native import LANES, inline, kernel, load, power, root, spread, store, total
from ..vectors import TINY, Vector, blend, clear, combine, project, put, real_inner
from .specification import FIT, RX_POWER
from .table import Problem

# Searches aim this far above a limit's square root, so that it survives rounding to complex64.
MARGIN = 1e-7


@inline
def bound(problem: Problem, measure: int, level: float) -> float:
    """The value that a measure has when it is at `level` times its floor."""
    return float(problem.offset[measure] + level * problem.limit[measure])


@inline
def fraction(problem: Problem, measure: int, value: float) -> float:
    """The inverse of `bound`."""
    return float((value - problem.offset[measure]) / problem.limit[measure])


@inline
def aim(problem: Problem, measure: int, level: float) -> float:
    """What a search holds the measure's square root to."""
    return math.sqrt(max(bound(problem, measure, level), 0.0)) + MARGIN


@kernel
def evaluate(problem: Problem, measure: int, beam: Vector) -> float:
    """The measure of a beam. Leaves what its tangent needs in `fields` and `shifted`."""
    if measure == FIT:
        return _fit(problem, beam)
    if measure == RX_POWER and problem.has_gram:
        combine(problem.gram, 0, len(problem.gram), beam, 1.0, problem.shifted)
        return max(real_inner(problem.shifted, beam), 0.0) * float(problem.scale[measure])
    first, count = problem.first[measure], problem.count[measure]
    return project(problem.rows, first, count, problem.fields, beam) * float(problem.scale[measure])


@kernel
def _project_lobes(problem: Problem, beam: Vector) -> None:
    """The fields on the fit's rows."""
    if not problem.has_fan:
        project(problem.rows, problem.first[FIT], problem.count[FIT], problem.fields, beam)
        return
    for lobe in range(len(problem.fan.pairs)):
        project_lobe(problem.fan, lobe, problem.fields, beam)


@inline
def _fit(problem: Problem, beam: Vector) -> float:
    """Its gradient is then overlap·Aᴴ·fields + shifted."""
    _project_lobes(problem, beam)
    fields, lanes = problem.fields, spread(0.0)
    for at in range(0, problem.count[FIT], LANES):
        magnitude = root(power(load(fields, at)) + TINY)
        lanes += magnitude * load(problem.desired, at)
        store(fields, at, load(fields, at) * (load(problem.desired, at) / magnitude))
    problem.overlap = overlap = total(lanes).real
    if len(problem.shift) == 0:
        return overlap * overlap
    combine(problem.shift, 0, len(problem.shift), beam, 1.0, problem.shifted)
    return overlap * overlap + real_inner(problem.shifted, beam)


@kernel
def unweighted_fit(problem: Problem, beam: Vector) -> float:
    """One less the mismatch that the beam would have with D = I."""
    _project_lobes(problem, beam)
    lanes = spread(0.0)
    for at in range(0, problem.count[FIT], LANES):
        lanes += root(power(load(problem.fields, at))) * load(problem.unweighted, at)
    return total(lanes).real ** 2


@kernel
def tangent(problem: Problem, measure: int, beam: Vector, out: Vector) -> float:
    """The gradient g of the measure's square root, which it returns.

    Re(gᴴ·v) touches that root at v = beam and lies below it at every other v.
    """
    height = math.sqrt(max(evaluate(problem, measure, beam), 0.0))
    scale = problem.scale[measure] / (height + TINY)
    pull = scale * problem.overlap if measure == FIT else scale
    if height == 0:  # in an exact null, any one row is a tangent
        clear(problem.fields)
        put(problem.fields, 0, 1 + 0j)
        scale = pull = math.sqrt(problem.scale[measure])
    first, count = problem.first[measure], problem.count[measure]
    if measure == FIT and problem.has_fan:
        combine_lobes(problem.fan, problem.fields, pull, out)
    elif measure == RX_POWER and problem.has_gram and height > 0:
        blend(scale, problem.shifted, 0.0, problem.shifted, out)
    else:
        combine(problem.rows, first, count, problem.fields, pull, out)
    if measure == FIT and len(problem.shift) > 0:
        blend(1.0, out, scale, problem.shifted, out)
    for at in range(0, out.shape[1] if problem.has_dead else 0, LANES):
        store(out, at, load(out, at) * load(problem.alive, at))
    return height


@kernel
def worst_fraction(problem: Problem, count: int, beam: Vector) -> float:
    """The lowest share of its floor that any of the first `count` floors has."""
    worst = math.inf
    for position in range(count):
        measure = problem.floors[position]
        worst = min(worst, fraction(problem, measure, evaluate(problem, measure, beam)))
    return worst
