"""One refinement: the SDP of a packet that the loop has answered, from the loop's own beam."""

import time
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...kernels.arrays.model import Complexes
from ...kernels.codes.states import index_states
from ...kernels.directions import Direction
from ...kernels.problem.specification import FIT, Specification
from ...kernels.records import Request
from ...kernels.search.relaxation import QuadraticProblem
from ..config.schema import SdpConfig
from ..control.recent import remember
from ..control.sdp import SdpSearch

_SOLVE_LIMIT_S = 5.0
_UNCHANGED = 0.01  # the relative change in a problem below which it is not solved again


class Refinement(NamedTuple):
    beam: Complexes | None  # None where the SDP was infeasible or did not converge
    figures: dict[str, Any]


class Refinements:
    """Refines the packets of one configuration."""

    def __init__(
        self, spec: Specification, full_scale: NDArray[np.float64], config: SdpConfig
    ) -> None:
        # The SDP comes before rounding: of the front end, it needs only each element's full scale.
        no_states = np.zeros((1, 0), np.complex128), np.zeros(len(full_scale), np.int64)
        alive, no_codes = (full_scale > 0).astype(np.complex128), np.zeros((0, 0), np.int64)
        table = index_states(*no_states, alive, no_codes, full_scale, False)
        table.full_scale[: len(full_scale)] = full_scale  # dead elements have had their share
        self._search = SdpSearch(spec, table, config, _SOLVE_LIMIT_S)
        self._probe = (
            np.random.default_rng(0).standard_normal(2 * len(full_scale)).view(np.complex128)
        )
        self._solved_for: dict[Direction, Complexes] = {}

    def refine(self, request: Request, own: Complexes) -> Refinement | None:
        """None where there is nothing to do: the limits cannot be met, or nothing has changed."""
        began = time.perf_counter()
        problem = self._search.pose(request)
        if problem is None or self._was_solved(problem, request.scan):
            return None
        outcome = self._search.solve(request, problem, own)
        if outcome.beam is None:
            return Refinement(None, {})
        best = outcome.bound if outcome.bound_is_true else outcome.objective
        lead = best - self._search.in_own_units(problem.objective(own))
        figures = {
            "gap": (-lead if problem.measures[0] == FIT else lead) / max(best, 1e-12),
            "gap_is_bound": outcome.bound_is_true,
            "solve_ms": (time.perf_counter() - began) * 1e3,
        }
        return Refinement(outcome.beam, figures)

    def _was_solved(self, problem: QuadraticProblem, scan: Direction) -> bool:
        """Compares problems by what their forms do to one fixed vector."""
        probe = self._probe
        images = np.array([(rows @ probe).conj() @ rows for rows in problem.factors(probe)])
        before = self._solved_for.get(scan)
        if before is not None and before.shape == images.shape:
            change, size = (np.linalg.norm(each, axis=1) for each in (images - before, images))
            if np.all(change <= _UNCHANGED * size):
                return True
        remember(self._solved_for, scan, images)
        return False
