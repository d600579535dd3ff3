"""A step for per-element power, or for fixed amplitudes: a few iterations of consensus ADMM.

Three copies of the beam are drawn together. A free one meets the floors' tangents, one lies in the
power set, and one, as fields, lies under the ceilings. Each has a projection of a line or two.
"""

from ..native import LANES, Reals, Struct, kernel, larger, load, power, root, spread, store
from ..problem.ceilings import Ceilings, overshoot, summed_power
from ..problem.power import bring_into_set
from ..problem.table import Problem
from ..vectors import TINY, Bank, Vector, blend, clear, combine, copy, project, real_inner, zeros
from .ball import Ball

_ITERATIONS = 4  # for each set of tangents
_FIRST_PENALTY = 1.2  # for an objective of unit slope. It starts loose, to travel, and tightens.
_TIGHTENING = 1.12
_MOST_PENALTY = 12.0
_OVER_RELAXATION = 1.5
_EMPHASISING = 1.5
_MOST_EMPHASIS = 40.0


class Consensus(Struct):
    penalty: float = 0.0
    emphasis: float = 1.0  # the penalty on the fields, over that on the beam
    free: Vector
    anchor: Vector  # the objective's pull, and that of the beam where the tangents were taken
    debt: Vector  # the scaled dual of the copy in the power set
    pushes: Bank  # for each floor, how the free copy moves to meet it
    push_sizes: Reals
    multipliers: Reals
    fields: Vector  # the copy under the ceilings
    field_debt: Vector
    field_scratch: Vector
    inside: Vector  # scratch, in the ceilings' basis
    pulled: Vector
    scratch: Vector


def new_consensus(problem: Problem) -> Consensus:
    width, size = len(problem.alive), len(problem.limit) + 1
    rows = len(problem.ceilings.aims) if problem.has_ceilings else 0
    rank = len(problem.ceilings.basis) if problem.has_ceilings else 0
    return Consensus(
        free=zeros(2, width),
        anchor=zeros(2, width),
        debt=zeros(2, width),
        pushes=zeros(size, 2, width),
        push_sizes=zeros(size),
        multipliers=zeros(size),
        fields=zeros(2, rows),
        field_debt=zeros(2, rows),
        field_scratch=zeros(2, rows),
        inside=zeros(2, rank),
        pulled=zeros(2, rank),
        scratch=zeros(2, width),
    )


@kernel
def open_consensus(state: Consensus, problem: Problem, beam: Vector) -> None:
    """Starts a climb from a beam of the power set."""
    state.penalty, state.emphasis = _FIRST_PENALTY, 1.0
    clear(state.debt)
    for index in range(len(state.multipliers)):
        state.multipliers[index] = 0.0
    if problem.has_ceilings:
        overshoot(problem.ceilings, beam, problem.ceilings.inverse_limits)
        _bring_under(problem.ceilings, problem.ceilings.fields, state.fields)
        clear(state.field_debt)


@kernel
def consensus_step(
    state: Consensus,
    problem: Problem,
    ball: Ball,
    count: int,
    curvature: float,
    beam: Vector,
) -> None:
    """Moves `beam` by the tangents and floors in `ball`.

    `curvature` holds it near where it is, for a tangent that lies above its measure.
    """
    stiffness = 1 + curvature
    blend(1 / state.penalty, ball.tangents[0], curvature, beam, state.anchor)
    for index in range(1, count + 1):
        copy(ball.tangents[index], state.pushes[index])
        _solve(state, problem, stiffness, False, state.pushes[index])
        state.push_sizes[index] = real_inner(ball.tangents[index], state.pushes[index]) + TINY
    for _ in range(_ITERATIONS):
        blend(1.0, beam, -1.0, state.debt, state.free)
        blend(1.0, state.free, 1.0, state.anchor, state.free)
        _solve(state, problem, stiffness, True, state.free)
        _meet_floors(state, ball, count)
        _relax(state.free, beam, state.debt)
        bring_into_set(problem, problem.power_set, state.debt, beam)
        blend(1.0, state.debt, -1.0, beam, state.debt)
        if problem.has_ceilings:
            _move_fields(state, problem.ceilings)
    if state.penalty < _MOST_PENALTY:
        state.penalty *= _TIGHTENING
        blend(1 / _TIGHTENING, state.debt, 0.0, state.debt, state.debt)
        blend(1 / _TIGHTENING, state.field_debt, 0.0, state.field_debt, state.field_debt)


@kernel
def emphasise_ceilings(state: Consensus) -> None:
    """A deep null, or one beside a lobe, lies in directions that the rows barely see."""
    if state.emphasis < _MOST_EMPHASIS:
        state.emphasis *= _EMPHASISING
        blend(1 / _EMPHASISING, state.field_debt, 0.0, state.field_debt, state.field_debt)


@kernel
def _solve(
    state: Consensus, problem: Problem, stiffness: float, with_fields: bool, vector: Vector
) -> None:
    """vector ← (stiffness·I + κ·CᴴC)⁻¹·(vector + κ·Cᴴ·(fields − debt)), for the emphasis κ."""
    if not problem.has_ceilings:
        blend(1 / stiffness, vector, 0.0, vector, vector)
        return
    ceilings, rank = problem.ceilings, len(problem.ceilings.basis)
    project(ceilings.basis, 0, rank, state.inside, vector)
    if with_fields:
        blend(1.0, state.fields, -1.0, state.field_debt, state.field_scratch)
        project(ceilings.coefficients, 0, rank, state.pulled, state.field_scratch)
    for at in range(0, rank, LANES):
        inside = load(state.inside, at)
        pulled = load(state.pulled, at) * state.emphasis + inside if with_fields else inside
        solved = pulled / (load(ceilings.strengths, at) * state.emphasis + stiffness)
        store(state.inside, at, solved - inside / stiffness)
    combine(ceilings.basis, 0, rank, state.inside, 1.0, state.scratch)
    blend(1 / stiffness, vector, 1.0, state.scratch, vector)


@kernel
def _meet_floors(state: Consensus, ball: Ball, count: int) -> None:
    """Hildreth's method: each floor's multiplier in turn, from where the last iteration left it."""
    for index in range(1, count + 1):
        blend(1.0, state.free, state.multipliers[index], state.pushes[index], state.free)
    for _ in range(min(count, 3)):
        for index in range(1, count + 1):
            missing = ball.floors[index] - real_inner(ball.tangents[index], state.free)
            change = max(missing / state.push_sizes[index], -state.multipliers[index])
            state.multipliers[index] += change
            blend(1.0, state.free, change, state.pushes[index], state.free)


@kernel
def _relax(free: Vector, bound: Vector, debt: Vector) -> None:
    """debt += the point a little past the free copy, as seen from the bound one."""
    for at in range(0, debt.shape[1], LANES):
        point = load(free, at) * _OVER_RELAXATION + load(bound, at) * (1 - _OVER_RELAXATION)
        store(debt, at, load(debt, at) + point)


@kernel
def _move_fields(state: Consensus, ceilings: Ceilings) -> None:
    """The update of the copy under the ceilings, and of its debt."""
    rank = len(ceilings.basis)
    project(ceilings.basis, 0, rank, state.inside, state.free)
    combine(ceilings.coefficients, 0, rank, state.inside, 1.0, state.field_scratch)
    _relax(state.field_scratch, state.fields, state.field_debt)
    _bring_under(ceilings, state.field_debt, state.fields)
    blend(1.0, state.field_debt, -1.0, state.fields, state.field_debt)


@kernel
def _bring_under(ceilings: Ceilings, fields: Vector, out: Vector) -> None:
    """The nearest fields that are within the targets."""
    summed = spread(summed_power(ceilings, fields))
    for at in range(0, out.shape[1], LANES):
        sizes = power(load(fields, at)) if at < ceilings.peak_rows else summed
        shares = sizes / load(ceilings.targets, at)
        store(out, at, load(fields, at) / root(larger(shares, spread(1.0))))
