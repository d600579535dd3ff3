"""A table's entries within a packet: what each is asked, its share of the time, and its answer."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from .budget import Budget, open_account
from .directions import Direction
from .native import Integers, Matrix, Struct, clock_ns, kernel, store_record
from .records import Reply, Request
from .vectors import Bank, Vector, copy, zeros

Rows = Annotated[NDArray[np.int64], np.int64, 2]

_MEMORY = 8  # entries, over which the time of finishing is averaged


class Sweep(Struct):
    scans: Matrix  # [entry, (azimuth, elevation)]
    counts: Rows  # [entry, (steps, repairs)] that it is allowed
    offer_edges: Integers  # a request holds its entries' offers end to end
    held_edges: Integers  # and likewise their held words
    answer: Integers  # the workspace's, as plain words
    answers: Rows
    replies: Rows
    word_beams: Bank  # at the words' own scale
    began_ns: int = 0  # when the first entry did; 0 without a time limit
    usual_ns: int = 0  # the mean time of an entry, in the last table
    finishing_ns: int = 0  # how long an entry takes after its last step begins


def new_sweep(scans: list[Direction], answer: NDArray[np.void], elements: int) -> Sweep:
    entries, words = len(scans), answer.view(np.int64)
    return Sweep(
        scans=np.array(scans, np.float64),
        counts=np.zeros((entries, 2), np.int64),
        offer_edges=np.zeros(entries + 1, np.int64),
        held_edges=np.zeros(entries + 1, np.int64),
        answer=words,
        answers=np.zeros((entries, len(words)), np.int64),
        replies=np.zeros((entries, len(Reply._fields)), np.int64),
        word_beams=zeros(entries, 2, elements),
    )


@kernel
def open_entry(
    sweep: Sweep, entry: int, budget: Budget, request: Request
) -> tuple[Direction, bytes, bytes]:
    """Gives it its share of the time that is left. Returns its scan, offer and held words.

    Each later entry is left an even share, or half as much again as is usual if that is less. So a
    hard direction may use time that the table has to spare, and no other.
    """
    steps_stop_ns = stop_ns = 0
    if request.repairs_stop_ns:
        now_ns = clock_ns()
        later = len(sweep.scans) - entry - 1
        share_ns = max(request.repairs_stop_ns - now_ns, 0) // (later + 1)
        if sweep.usual_ns:
            share_ns = min(share_ns, sweep.usual_ns + sweep.usual_ns // 2)
        if entry == 0:
            sweep.began_ns = now_ns
        stop_ns = request.repairs_stop_ns - later * share_ns
        steps_stop_ns = stop_ns - sweep.finishing_ns
    open_account(budget.steps, steps_stop_ns, sweep.counts[entry, 0])
    open_account(budget.repairs, stop_ns, sweep.counts[entry, 1])
    return (
        (sweep.scans[entry, 0], sweep.scans[entry, 1]),
        request.offer[sweep.offer_edges[entry] : sweep.offer_edges[entry + 1]],
        request.held[sweep.held_edges[entry] : sweep.held_edges[entry + 1]],
    )


@kernel
def close_entry(sweep: Sweep, entry: int, budget: Budget, reply: Reply, word_beam: Vector) -> None:
    """Keeps its answer, and learns how early steps must stop if the last entries are to get any."""
    store_record(sweep.replies[entry], reply)
    for at in range(len(sweep.answer)):
        sweep.answers[entry, at] = sweep.answer[at]
    copy(word_beam, sweep.word_beams[entry])
    if reply.last_step_ns:
        # Mending takes whatever time it is given, so it may claim only half of an entry's.
        most_ns = sweep.usual_ns // 2 if reply.repairs > budget.repairs_owed else sweep.usual_ns
        took_ns = min(clock_ns() - reply.last_step_ns, most_ns)
        sweep.finishing_ns += (took_ns - sweep.finishing_ns) // _MEMORY
    if sweep.began_ns and entry + 1 == len(sweep.scans):
        sweep.usual_ns, sweep.began_ns = (clock_ns() - sweep.began_ns) // len(sweep.scans), 0
