"""The measures of a beam, and the limits on them.

The square root of each measure is a norm of the beam. All but one are scale·‖F·w‖² for a few rows
F. The mismatch is held as its complement, the *fit*, which is to be raised like the others:
fit = (Σ desired·|A·w|)² + wᴴ·shift·w = 1 + offset − mismatch.
"""

import math

from .native.compiling import inline, kernel
from .native.lanes import LANES, load, power, root, spread, store, total
from .native.structs import Integers, Reals, Struct
from .vectors import TINY, Bank, Vector, blend, combine, project, put, real_inner

# LIKENESS is the squared correlation with the unrounded beam. Further directions follow it.
RX_POWER, SCAN_GAIN, SECTOR_POWER, FIT, LIKENESS, FIRST_DIRECTION = range(6)

# Searches aim this far above a limit's square root, so that it survives rounding to complex64.
MARGIN = 1e-7


class Measures(Struct):
    rows: Bank
    first: Integers  # where each measure's rows begin
    count: Integers
    scale: Reals
    desired: Reals  # D²·d_v / (‖D·d_v‖·√N) at the rows of the fit
    unweighted: Reals  # the same for D = I
    shift: Bank  # the columns of (1 + offset)·I − AᴴD²A/N, conjugated; none where D = I
    shift_diagonal: float
    offset: Reals  # for each measure; zero but for the fit under pattern weights
    alive: Reals  # 1 for a working element; 0 for a dead one, and in the padding
    floor: Reals  # each measure's limit, less its offset
    limits: Integers  # the measures that have a floor, the one to be dropped last first
    limit_count: int = 0
    kept: int = 0  # how many of them the search has kept
    level: float = 1.0  # the fraction of their floors that it reached, at most 1
    fields: Vector
    shifted: Vector


@inline
def bound(measures: Measures, measure: int, level: float) -> float:
    """The value that a measure has when it is at `level` times its floor."""
    return float(measures.offset[measure] + level * measures.floor[measure])


@inline
def fraction(measures: Measures, measure: int, value: float) -> float:
    """The inverse of `bound`."""
    return float((value - measures.offset[measure]) / measures.floor[measure])


@inline
def aim(measures: Measures, measure: int, level: float) -> float:
    """What a search holds the measure's square root to."""
    return math.sqrt(max(bound(measures, measure, level), 0.0)) + MARGIN


@kernel
def evaluate(measures: Measures, measure: int, beam: Vector) -> float:
    first, count = measures.first[measure], measures.count[measure]
    energy = project(measures.rows, first, count, measures.fields, beam)
    return _fit(measures, beam) if measure == FIT else energy * float(measures.scale[measure])


@kernel
def _fit(measures: Measures, beam: Vector) -> float:
    """Also leaves, in `fields` and `shifted`, the two parts of the fit's gradient."""
    fields, lanes = measures.fields, spread(0.0)
    for at in range(0, measures.count[FIT], LANES):
        magnitude = root(power(load(fields, at)) + TINY)
        lanes += magnitude * load(measures.desired, at)
        store(fields, at, load(fields, at) * (load(measures.desired, at) / magnitude))
    overlap = total(lanes).real
    for at in range(0, measures.count[FIT], LANES):
        store(fields, at, load(fields, at) * overlap)
    if len(measures.shift) == 0:
        return overlap * overlap
    combine(measures.shift, 0, len(measures.shift), beam, 1.0, measures.shifted)
    return overlap * overlap + real_inner(measures.shifted, beam)


@kernel
def unweighted_fit(measures: Measures, beam: Vector) -> float:
    """One less the mismatch that the beam would have with D = I."""
    project(measures.rows, measures.first[FIT], measures.count[FIT], measures.fields, beam)
    lanes = spread(0.0)
    for at in range(0, measures.count[FIT], LANES):
        lanes += root(power(load(measures.fields, at))) * load(measures.unweighted, at)
    return total(lanes).real ** 2


@kernel
def tangent(measures: Measures, measure: int, beam: Vector, out: Vector) -> float:
    """The gradient g of the measure's square root, which it returns.

    Re(gᴴ·v) touches that root at v = beam and lies below it at every other v.
    """
    height = math.sqrt(max(evaluate(measures, measure, beam), 0.0))
    scale = measures.scale[measure] / (height + TINY)
    if height == 0:  # in an exact null, any one row is a tangent
        put(measures.fields, 0, 1 + 0j)
        scale = math.sqrt(measures.scale[measure])
    first, count = measures.first[measure], measures.count[measure]
    combine(measures.rows, first, count, measures.fields, scale, out)
    if measure == FIT and len(measures.shift) > 0:
        blend(1.0, out, scale, measures.shifted, out)
    for at in range(0, out.shape[1], LANES):
        store(out, at, load(out, at) * load(measures.alive, at))
    return height


@kernel
def worst_fraction(measures: Measures, count: int, beam: Vector) -> float:
    """The lowest share of its floor that any of the first `count` limits has."""
    worst = math.inf
    for position in range(count):
        measure = measures.limits[position]
        worst = min(worst, fraction(measures, measure, evaluate(measures, measure, beam)))
    return worst
