"""What a front end can do: its resolution and range, worked out from its states."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .front_end import FrontEnd

# An I/Q modulator's corners stand 3 dB above the largest circle that it can draw.
STRONG_DB = 3.1
USUAL_DB = 10


class Reach(NamedTuple):
    """Each figure is that of the worst living element."""

    phase_step_deg: float  # the widest gap between states within STRONG_DB of the strongest
    gain_range_db: float  # down to the weakest state that is not off
    gain_step_db: float  # the widest gap that starts within USUAL_DB of the strongest


def reach(front_end: FrontEnd) -> Reach:
    """The reach of a front end that has states."""
    used = np.unique(front_end.table_of[front_end.factors != 0])
    phase_steps, ranges, gain_steps = zip(*map(_reach_of, front_end.tables[used]), strict=True)
    return Reach(max(phase_steps), min(ranges), max(gain_steps))


def _reach_of(table: NDArray[np.complex128]) -> Reach:
    responses = table[table != 0]
    if not responses.size:
        return Reach(360, 0, 0)
    loss_db = -20 * np.log10(np.abs(responses) / np.abs(responses).max())
    phases = np.sort(np.angle(responses[loss_db <= STRONG_DB], deg=True))
    levels = np.sort(loss_db)
    return Reach(
        float(np.diff(phases, append=phases[0] + 360).max()),
        float(levels[-1]),
        float(np.diff(levels)[levels[:-1] < USUAL_DB].max(initial=0)),
    )
