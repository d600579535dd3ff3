"""What holds still from packet to packet: a field's phase, and words that are still good enough."""

import math

import numpy as np

from ..native import LANES, kernel, load_pairs, store, view_bytes
from ..problem.specification import FIT
from ..problem.table import Problem
from ..problem.verdict import measured, unmet_limits
from ..vectors import Vector, copy, field, normalise, put, turn
from .rounding import Words, copy_words, judge, round_exactly, set_state
from .workbench import Quantiser, radiated

_SAME_SCORE = 0.995
_LEAST_PHASE_SLACK = math.radians(1.5)


@kernel
def turn_words(quantiser: Quantiser, problem: Problem) -> None:
    """Brings the held phase within half a step of 0, if whole steps of every element can."""
    table, words, trial = quantiser.table, quantiser.words, quantiser.trial
    steps = math.floor(_held_phase(quantiser, words.beam) / table.phase_step + 0.5)
    if steps == 0:
        return
    rotation = turn(-steps * table.phase_step)
    for element in range(len(words.states)):
        state = table.responses[table.table_of[element], words.states[element]]
        put(quantiser.wanted, element, state * rotation)
    round_exactly(table, quantiser.wanted, trial)
    judge(problem, quantiser.goal, trial)
    no_worse = trial.excess <= words.excess + 1e-9 and trial.deficit <= words.deficit * (1 + 1e-9)
    if no_worse and trial.score >= _SAME_SCORE * words.score:
        copy_words(trial, words)


@kernel
def _held_phase(quantiser: Quantiser, beam: Vector) -> float:
    """In radians."""
    value = field(quantiser.held_row, beam)
    return math.atan2(value.imag, value.real)


@kernel
def keep_words(quantiser: Quantiser, problem: Problem, held: bytes, share: float) -> bool:
    """Puts the words last sent in place of the fresh ones, if they meet every limit and have
    `share` of their objective."""
    old, unit = quantiser.rival, quantiser.leaning
    if not _read_words(quantiser, held, old):
        return False
    if quantiser.holds_phase:
        slack = max(
            quantiser.table.phase_step / 2 if quantiser.table.is_even else 0.0, _LEAST_PHASE_SLACK
        )
        fresh = abs(_held_phase(quantiser, quantiser.words.beam))
        if abs(_held_phase(quantiser, old.beam)) > max(slack, fresh):
            return False
    fresh = _objective(quantiser, problem, quantiser.words)[0]
    value, power = _objective(quantiser, problem, old)
    near = value * share <= fresh if problem.objective == FIT else value >= fresh * share
    if not near or unmet_limits(problem, unit, power):
        return False
    copy_words(old, quantiser.words)
    return True


@kernel
def _read_words(quantiser: Quantiser, held: bytes, out: Words) -> bool:
    """States as int64, or without codes the weights as complex64. A recording may hold anything."""
    table, elements = quantiser.table, len(out.states)
    if len(held) != 8 * elements:
        return False
    if table.responses.shape[1] == 0:
        for at in range(0, elements, LANES):
            store(out.beam, at, load_pairs(view_bytes(held, np.float32), at, elements - at))
        return True
    states = view_bytes(held, np.int64)
    for element in range(elements):
        if not 0 <= states[element] < table.responses.shape[1]:
            return False
        set_state(table, out, element, states[element])
    return True


@kernel
def _objective(quantiser: Quantiser, problem: Problem, words: Words) -> tuple[float, float]:
    """The objective in its own units, and the power. Leaves the unit-norm beam in `leaning`."""
    unit = quantiser.leaning
    copy(words.beam, unit)
    power = radiated(quantiser, problem, unit, normalise(unit))
    value = measured(problem, problem.objective, unit, power)
    return (1 + problem.offset[FIT] - value if problem.objective == FIT else value), power
