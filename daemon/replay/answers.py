"""Runs estimates through a controller, and gathers its beams into columns."""

import gc
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..logs.log import LogEntry

if TYPE_CHECKING:  # importing them loads Numba, which `inspect` and `feed` do without
    from ..control.beam import Beam
    from ..control.controller import Controller

Columns = dict[str, NDArray[Any]]

_BATCH_WEIGHTS = 1 << 14
_SEQ_MASK = (1 << 64) - 1


class Answer(NamedTuple):
    seq: int
    controller: "Controller"
    beam: "Beam"
    solve_us: float


class Batch(NamedTuple):
    """Consecutive packets that one controller answered."""

    controller: "Controller"
    columns: Columns


Sink = Callable[[Batch], None]


def answer_all(estimates: Iterable[LogEntry], controller: "Controller") -> Iterator[Answer]:
    for seq, h, comm_deg, scan_deg in estimates:
        samples = h.tobytes()
        start = time.perf_counter_ns()
        beam = controller.step_samples(samples, "complex64", comm_deg, scan_deg)
        yield Answer(seq, controller, beam, (time.perf_counter_ns() - start) / 1000)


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
            full = len(held) * answer.controller.front_end.elements >= _BATCH_WEIGHTS
            if held and (full or answer.controller is not held[0].controller):
                flush()
            held.append(answer)
    except KeyboardInterrupt:
        flush()
        raise
    finally:
        gc.enable()
    flush()


def _batch(answers: Sequence[Answer]) -> Batch:

    seqs, controllers, beams, solve_us = zip(*answers, strict=True)
    # A radio may count with all 64 bits.
    seq = np.array([int(seq) & _SEQ_MASK for seq in seqs], np.uint64).view(np.int64)
    columns = {"seq": seq, **controllers[0].columns(beams), "solve_us": np.array(solve_us)}
    return Batch(controllers[0], columns)
