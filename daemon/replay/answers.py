"""Runs estimates through a controller, and gathers its beams into columns."""

import gc
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..control.estimate import Estimate
from ..control.readings import probed_estimate
from ..logs.log import LogEntry

if TYPE_CHECKING:  # importing them loads Numba, which `inspect` and `feed` do without
    from ..control.beam import Beam
    from ..control.beam_table import BeamTable
    from ..control.controller import Controller

Columns = dict[str, NDArray[Any]]

_BATCH_WEIGHTS = 1 << 14
_SEQ_MASK = (1 << 64) - 1


class Answer(NamedTuple):
    seq: int
    controller: "Controller"
    beam: "Beam | BeamTable"
    solve_us: float


class Batch(NamedTuple):
    """Consecutive packets that one controller answered."""

    controller: "Controller"
    columns: Columns  # a row for each beam
    entries: int = 0  # in each packet's table; 0 for single beams


Sink = Callable[[Batch], None]


def as_estimate(entry: LogEntry) -> Estimate:
    angles = entry.comm_deg, entry.scan_deg, entry.comm_el_deg, entry.scan_el_deg
    if entry.h is None:
        return probed_estimate(entry.seq, entry.readings, *angles)
    return Estimate(entry.seq, (), entry.h.tobytes(), "complex64", None, *angles)


def answer_all(estimates: Iterable[LogEntry], controller: "Controller") -> Iterator[Answer]:
    beam: Beam | BeamTable
    for entry in estimates:
        estimate = as_estimate(entry)
        start = time.perf_counter_ns()
        if controller.config.beam.table:
            beam = controller.answer_table(controller.table_request_for(estimate))
        else:
            beam = controller.answer(controller.request_for(estimate))
        yield Answer(entry.seq, controller, beam, (time.perf_counter_ns() - start) / 1000)


def deliver(answers: Iterable[Answer], sinks: Sequence[Sink]) -> None:
    """Gives every answer to each sink in batches; on Ctrl-C, every answer so far."""
    held: list[Answer] = []

    def flush() -> None:
        nonlocal held
        taken, held = held, []
        if taken:
            batch = _batch(taken)
            for sink in sinks:
                sink(batch)
        gc.collect(1)

    # A collection would count as some packet's solve time; the daemon's loop has none either.
    gc.disable()
    try:
        for answer in answers:
            beams = len(held) * (_entries(answer) or 1)
            full = beams * answer.controller.front_end.elements >= _BATCH_WEIGHTS
            if held and (full or answer.controller is not held[0].controller):
                flush()
            held.append(answer)
    except KeyboardInterrupt:
        flush()
        raise
    finally:
        gc.enable()
    flush()


def _entries(answer: Answer) -> int:
    return len(answer.beam) if isinstance(answer.beam, list) else 0


def _batch(answers: Sequence[Answer]) -> Batch:
    seqs, controllers, beams, solve_us = zip(*answers, strict=True)
    if entries := _entries(answers[0]):
        beams = tuple(chain.from_iterable(beams))
    # A radio may count with all 64 bits.
    seq = np.array([int(seq) & _SEQ_MASK for seq in seqs], np.uint64).view(np.int64)
    seq, times = (np.repeat(each, entries or 1) for each in (seq, solve_us))
    columns = {"seq": seq, **controllers[0].columns(beams), "solve_us": times}
    return Batch(controllers[0], columns, entries)
