"""The paper's Algorithm 1: rounds of the SDP, each with the pattern phases of the last beam."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from ...kernels.measures import FIT
from ...kernels.native.compiling import machine_code
from ...kernels.packet import solve_packet
from ...kernels.relaxation import QuadraticProblem, relax
from ...kernels.states import States
from ...kernels.vectors import from_planes
from ...kernels.workspace import Specification, new_workspace
from ..config.schema import SdpConfig
from .inspector import Complexes


class Packet(NamedTuple):
    samples: bytes | memoryview
    sample_type: int
    comm_deg: float  # NaN to find the link
    last_comm_deg: float
    scan_deg: float


class SdpOutcome(NamedTuple):
    """Objectives are in the measure's own units, so a mismatch's bound is a lower one."""

    beam: Complexes | None = None  # None where no round was solved
    objective: float = math.nan
    bound: float = math.nan
    bound_is_true: bool = False  # otherwise it holds for the last round's pattern phases alone
    by_round: tuple[float, ...] = ()


class SdpSearch:
    """Poses each packet with the packet kernel, in memory of its own."""

    def __init__(
        self, spec: Specification, table: States, config: SdpConfig, time_limit_s: float = 0
    ) -> None:
        self._spec, self._config, self._time_limit_s = spec, config, time_limit_s
        self._elements = len(table.table_of)
        self._space, _ = new_workspace(spec, table)
        self._solve = machine_code(solve_packet)

    def pose(self, packet: Packet) -> QuadraticProblem | None:
        """The packet's problem, or None where no beam was found that meets its limits."""
        self._run(packet, b"")
        measures, search = self._space.measures, self._space.search
        if measures.level < 1:
            return None
        limits = measures.limits[: measures.kept].tolist() + [FIT] * search.auto_mismatch
        return QuadraticProblem(measures, search.objective, limits, self._elements)

    def search(self, packet: Packet) -> SdpOutcome:
        problem = self.pose(packet)
        start = from_planes(self._space.search.start, self._elements)
        return SdpOutcome() if problem is None else self.solve(packet, problem, start)

    def solve(self, packet: Packet, problem: QuadraticProblem, start: Complexes) -> SdpOutcome:
        """`start` gives the first round's pattern phases; it must meet the limits."""
        config, beam, bound = self._config, start, math.nan
        rounds: list[tuple[float, Complexes]] = []
        for _ in range(config.rounds if problem.has_fit else 1):
            solved = relax(
                problem, beam, config.randomisations, config.max_iterations, self._time_limit_s
            )
            if solved is None or not self._take_inside_limits(packet, solved.beam):
                break
            beam, bound = from_planes(self._space.ideal, self._elements), solved.bound
            rounds.append((problem.objective(beam), beam))
            last = [self.in_own_units(value) for value, _ in rounds[-2:]]
            if len(last) == 2 and abs(last[1] - last[0]) < config.tolerance * abs(last[1]):
                break
        if not rounds:
            return SdpOutcome()
        best, beam = max(rounds, key=lambda each: each[0])
        by_round = tuple(self.in_own_units(value) for value, _ in rounds)
        own = self.in_own_units
        return SdpOutcome(beam, own(best), own(bound), not problem.has_fit, by_round)

    def in_own_units(self, objective: float) -> float:
        if self._spec.objective != FIT:
            return objective
        return float(1 + self._space.measures.offset[FIT] - objective)

    def _take_inside_limits(self, packet: Packet, beam: Complexes) -> bool:
        """A solver meets its limits only nearly. This leaves the closest beam that truly does."""
        self._run(packet, beam.tobytes())
        return self._space.search.adopted

    def _run(self, packet: Packet, answer: bytes) -> None:
        samples = cast(bytes, packet.samples)
        self._solve(self._space, samples, *packet[1:], answer, True, 0, -1)


def outcome_columns(outcomes: Sequence[SdpOutcome]) -> dict[str, NDArray[Any]]:
    return {
        "sdp_solved": np.array([each.beam is not None for each in outcomes], bool),
        "sdp_bound": np.array([each.bound for each in outcomes], np.float64),
        "sdp_bound_is_true": np.array([each.bound_is_true for each in outcomes], bool),
        "sdp_rounds": np.array([len(each.by_round) for each in outcomes], np.int64),
    }
