"""The quantiser's memory, and the steps that all its ways of finding words share."""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from ..budget import Budget
from ..native import ABSENT, LANES, Reals, Struct, inline, kernel, load, store
from ..problem.specification import BALL
from ..problem.table import Problem
from ..vectors import (
    TINY,
    Bank,
    Vector,
    abs2,
    blend,
    field,
    get,
    turn,
    zeros,
)
from .mending import Mender, new_mender
from .rounding import (
    Goal,
    Words,
    nearest_state,
    refer_to_states,
    set_state,
)
from .shaping import Shaper, new_shaper
from .states import States

GOLDEN_RATIO = 0.618  # as a step between common phases, it spreads any number of them

_TWISTS = 16
_SATURATED = 0.98  # of full scale
_MOST_SPAN_WHEN_HOLDING = 0.05  # radians


class Quantiser(Struct):
    table: States
    budget: Budget
    attempts: int  # of the wide search
    goal: Goal
    mender: Mender
    words: Words  # the result
    rival: Words
    trial: Words
    fallback: Words  # words known to be under the ceilings, if their excess is 0
    fell_back: bool = False
    shaper: Shaper
    set_scale: float  # from a beam of a box or a ring to what words make
    holds_phase: bool
    held_row: Vector  # a, toward the direction whose phase is held
    wanted: Vector
    leaning: Vector
    tangents: Bank
    leans: Reals
    slopes: Reals  # the norms that the tangents had
    twisted: Bank  # a beam at full scale for each phase between the lobes; none if it cannot help
    merits: Reals  # what each promises
    codes: Annotated[NDArray[np.int64], np.int64, 2]  # the result's [field, element]


def new_quantiser(
    table: States,
    problem: Problem,
    budget: Budget,
    states: NDArray[np.int64],
    held_row: Vector | None,
) -> Quantiser:
    """`states` is where the result's states are to go."""
    elements, size = len(states), len(problem.limit)
    is_shaped = problem.has_ceilings and table.codes.size > 0
    share_of_set = table.full_scale.max() / problem.full_scale.max()
    is_coarse = table.phase_step > 0.7
    return Quantiser(
        table=table,
        budget=budget,
        # Coarse phases and small arrays make good words hard to hit on.
        attempts=max(2, (512 if is_coarse else 256) // max(elements, 16)),
        goal=Goal(shortfalls=zeros(size)),
        mender=new_mender(size, elements, budget),
        words=Words(states=states, beam=zeros(2, elements)),
        rival=Words(states=states.copy(), beam=zeros(2, elements)),
        trial=Words(states=states.copy(), beam=zeros(2, elements)),
        fallback=Words(states=states.copy(), beam=zeros(2, elements), excess=math.inf),
        shaper=new_shaper(problem.ceilings, table) if is_shaped else ABSENT,
        set_scale=share_of_set / math.sqrt(table.drive),
        holds_phase=held_row is not None,
        held_row=zeros(2, elements) if held_row is None else held_row,
        wanted=zeros(2, elements),
        leaning=zeros(2, elements),
        tangents=zeros(size, 2, elements),
        leans=zeros(size),
        slopes=zeros(size),
        twisted=zeros(_TWISTS if table.phase_only and not is_coarse else 0, 2, elements),
        merits=zeros(_TWISTS),
        codes=np.zeros((table.codes.shape[1], elements), np.int64),
    )


@kernel
def hold_phase(quantiser: Quantiser, beam: Vector) -> None:
    """Turns a beam so that the field whose phase is held, if one is, is real."""
    if quantiser.holds_phase:
        value = field(quantiser.held_row, beam)
        if abs2(value) > 0:
            blend(value.conjugate() * (1 / math.sqrt(abs2(value))), beam, 0j, beam, beam)


@inline
def common_phase(quantiser: Quantiser, share: float) -> complex:
    """A beam's common phase is free, and each rounds differently: this is one, by a share of the
    range that is worth trying. With a phase to hold, that range is narrow and about 0."""
    step = quantiser.table.phase_step
    if not quantiser.holds_phase:
        return turn(step * share)
    return turn(min(step / 2, _MOST_SPAN_WHEN_HOLDING) * (share - math.floor(share + 0.5)))


@kernel
def refer(quantiser: Quantiser, problem: Problem, beam: Vector) -> None:
    """`wanted`, from a beam of the power set: its scale is free only on the unit sphere."""
    if problem.power_set == BALL:
        refer_to_states(quantiser.table, beam, quantiser.wanted)
        return
    for at in range(0, beam.shape[1], LANES):
        undone = load(beam, at) * load(quantiser.table.inverse_factors, at)
        store(quantiser.wanted, at, undone * quantiser.set_scale)


@kernel
def round_driven(
    quantiser: Quantiser, problem: Problem, beam: Vector, common: complex, words: Words
) -> None:
    """Rounds `wanted`·common, which is `beam` referred. An element at full scale stays there,
    although a weaker state may lie nearer."""
    table = quantiser.table
    outward = 1.01 / max(math.cos(table.phase_step / 2), 0.5) ** 2
    for element in range(len(words.states)):
        saturated = abs2(get(beam, element)) >= (_SATURATED * problem.full_scale[element]) ** 2
        wanted = get(quantiser.wanted, element) * common * (outward if saturated else 1.0)
        set_state(table, words, element, nearest_state(table, element, wanted))


@kernel
def radiated(quantiser: Quantiser, problem: Problem, unit: Vector, norm: float) -> float:
    """‖v‖², for words that make `norm` times that unit-norm beam."""
    if len(quantiser.codes) > 0 or problem.per_element:
        return norm * norm * problem.drive
    return power_at_full_scale(unit, len(quantiser.words.states))


@kernel
def power_at_full_scale(unit: Vector, elements: int) -> float:
    """Without codes: the power of a unit-norm beam whose largest weight is put at full scale."""
    peak = TINY
    for element in range(elements):
        peak = max(peak, abs2(get(unit, element)))
    return 1 / (peak * elements)
