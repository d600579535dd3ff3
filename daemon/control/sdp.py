"""The paper's Algorithm 1: rounds of the SDP, each with the pattern phases of the last beam."""

import math
from typing import NamedTuple

from ...kernels.arrays.model import Complexes
from ...kernels.codes.states import States
from ...kernels.problem.specification import FIT, Specification
from ...kernels.records import Request, TableRequest
from ...kernels.search.relaxation import QuadraticProblem, relax
from ...kernels.solver import Solver
from ...kernels.vectors import from_planes
from ..config.schema import SdpConfig


class SdpOutcome(NamedTuple):
    """Objectives are in the measure's own units, so a mismatch's bound is a lower one."""

    beam: Complexes | None = None  # None where no round was solved
    objective: float = math.nan
    bound: float = math.nan
    bound_is_true: bool = False  # otherwise it holds for the last round's pattern phases alone
    by_round: tuple[float, ...] = ()

    def as_answer_to(self, request: Request) -> Request:
        offer = b"" if self.beam is None else self.beam.tobytes()
        return request._replace(offer=offer, offer_is_answer=True)


class SdpSearch:
    """Poses each packet with the packet kernel, in memory of its own."""

    def __init__(
        self, spec: Specification, table: States, config: SdpConfig, time_limit_s: float = 0
    ) -> None:
        self._spec, self._config, self._time_limit_s = spec, config, time_limit_s
        self._elements = len(table.table_of)
        self._solver = Solver(spec, table)
        self._space = self._solver.space

    def pose(self, request: Request) -> QuadraticProblem | None:
        """The packet's problem, or None where no beam was found that meets its limits."""
        self._solver.solve(SdpOutcome().as_answer_to(request))
        problem, search = self._space.problem, self._space.search
        if problem.level < 1:
            return None
        limits = problem.floors[: problem.kept].tolist() + [FIT] * search.auto_mismatch
        return QuadraticProblem(problem, limits, self._elements)

    def search(self, request: Request) -> SdpOutcome:
        problem = self.pose(request)
        start = from_planes(self._space.search.start, self._elements)
        return SdpOutcome() if problem is None else self.solve(request, problem, start)

    def search_table(self, request: TableRequest) -> tuple[TableRequest, list[SdpOutcome]]:
        """Each entry's outcome, and the request that has those as its answers."""
        outcomes = [self.search(request.alone(entry)) for entry in range(len(request.scans))]
        offers = [each.as_answer_to(request.shared).offer for each in outcomes]
        shared = SdpOutcome().as_answer_to(request.shared)
        return request._replace(shared=shared, offers=offers), outcomes

    def solve(self, request: Request, problem: QuadraticProblem, start: Complexes) -> SdpOutcome:
        """`start` gives the first round's pattern phases; it must meet the limits."""
        config, beam, bound = self._config, start, math.nan
        rounds: list[tuple[float, Complexes]] = []
        for _ in range(config.rounds if problem.has_fit else 1):
            solved = relax(
                problem, beam, config.randomisations, config.max_iterations, self._time_limit_s
            )
            if solved is None or not self._take_inside_limits(request, solved.beam):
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
        return float(1 + self._space.problem.offset[FIT] - objective)

    def _take_inside_limits(self, request: Request, beam: Complexes) -> bool:
        """A solver meets its limits only nearly. This leaves the closest beam that truly does."""
        return self._solver.solve(SdpOutcome(beam).as_answer_to(request)).adopted
