"""The semidefinite relaxation of a posed problem, solved by SCS in its dual form.

Maximising wᴴC₀w over unit beams with wᴴCᵢw ≥ bᵢ relaxes to a problem in W = w·wᴴ, whose dual has
one multiplier a limit: minimise ν − Σ λᵢbᵢ with λ ≥ 0 and ν·I − C₀ − Σ λᵢCᵢ ⪰ 0.
"""

import functools
from typing import NamedTuple

import numpy as np
import scs
from numpy.typing import NDArray
from scipy import sparse

from ..arrays.model import Complexes
from ..problem.specification import FIT
from ..problem.table import Problem
from ..vectors import from_planes

_ACCURACY = 1e-5
_NEAR_ENOUGH = 1e-3  # of a floor; the packet kernel then takes the beam inside it


class Relaxed(NamedTuple):
    beam: Complexes  # the best rank-one candidate
    bound: float  # no beam passes this objective, for these pattern phases


class QuadraticProblem:
    """A copy of a packet's objective and limits, each as the rows F of a form ‖Fw‖²."""

    def __init__(self, problem: Problem, limits: list[int], elements: int):
        self.measures = [problem.objective, *limits]
        self.floors = (problem.offset + problem.limit)[limits]
        self.has_fit = FIT in self.measures
        alive = problem.alive[:elements]
        self._rows = {}
        for measure in self.measures:
            rows = problem.rows[problem.first[measure] :][: problem.count[measure]]
            self._rows[measure] = (
                from_planes(rows, elements) * alive * problem.scale[measure] ** 0.5
            )
        self._desired = problem.desired[: problem.count[FIT]].copy()
        self._shift_rows = np.zeros((0, elements), np.complex128)
        if self.has_fit and len(problem.shift):
            values, vectors = np.linalg.eigh(from_planes(problem.shift, elements))
            self._shift_rows = np.sqrt(values.clip(0))[:, None] * vectors.conj().T * alive

    def factors(self, beam: Complexes) -> list[Complexes]:
        """The rows of each form, with the desired pattern given the phases of `beam`'s pattern."""
        return [self._fit_rows(beam) if m == FIT else self._rows[m] for m in self.measures]

    def objective(self, beam: Complexes) -> float:
        return float(np.linalg.norm(self.factors(beam)[0] @ beam) ** 2)

    def _fit_rows(self, beam: Complexes) -> Complexes:
        phases = np.exp(-1j * np.angle(self._rows[FIT] @ beam))
        return np.vstack([(self._desired * phases) @ self._rows[FIT], self._shift_rows])


def relax(
    problem: QuadraticProblem,
    phases_of: Complexes,
    randomisations: int,
    max_iterations: int,
    time_limit_s: float = 0,
) -> Relaxed | None:
    """One round of Algorithm 1, or None where SCS finds it infeasible or does not converge."""
    factors = problem.factors(phases_of)
    sizes = np.array([np.linalg.norm(rows, 2) for rows in factors]) + 1e-150
    factors = [rows / size for rows, size in zip(factors, sizes, strict=True)]
    floors = problem.floors / sizes[1:] ** 2

    # Power outside the span of the rows serves nothing, and that span is often far smaller.
    _, strengths, basis = np.linalg.svd(np.vstack(factors), full_matrices=False)
    basis = basis[strengths > 1e-5].conj().T
    if basis.size == 0:  # the channel reaches only dead elements
        return None
    forms = np.array([(rows @ basis).conj().T @ (rows @ basis) for rows in factors])

    solution = _solve_dual(forms, floors, max_iterations, time_limit_s)
    if solution is None:
        return None
    multipliers, lifted = solution
    # Any λ ≥ 0 gives a bound, so this one holds however exact SCS was.
    blend = forms[0] + np.tensordot(multipliers, forms[1:], 1)
    bound = (np.linalg.eigvalsh(blend)[-1] - multipliers @ floors) * sizes[0] ** 2
    return Relaxed(basis @ _rank_one(lifted, forms, floors, randomisations), float(bound))


def _solve_dual(
    forms: Complexes, floors: NDArray[np.float64], max_iterations: int, time_limit_s: float
) -> tuple[NDArray[np.float64], Complexes] | None:
    """The multipliers λ, and the primal W, which is the dual of the matrix inequality."""
    count, size = len(floors), forms.shape[1]
    packed = _pack(np.concatenate([-np.eye(size)[None], forms]))
    rows = np.zeros((count + size * size, count + 1))
    rows[:count, 1:] = -np.eye(count)
    rows[count:, 0], rows[count:, 1:] = packed[0], packed[2:].T
    solver = scs.SCS(
        {"A": _dense_csc(rows), "b": np.r_[np.zeros(count), -packed[1]], "c": np.r_[1.0, -floors]},
        {"l": count, "cs": [size]},
        linear_solver=scs.LinearSolver.QDLDL,
        eps_abs=_ACCURACY,
        eps_rel=_ACCURACY,
        max_iters=max_iterations,
        time_limit_secs=time_limit_s,
        verbose=False,
    )
    result = solver.solve()
    if result["info"]["status_val"] == scs.SIGINT:  # SCS takes the signal for itself
        raise KeyboardInterrupt
    if result["info"]["status_val"] != scs.SOLVED:
        return None
    return result["x"][1:].clip(0), _unpack(result["y"][count:], size)


def _dense_csc(rows: NDArray[np.float64]) -> sparse.csc_array:
    """From its three arrays, which is far quicker than SciPy's search for the zeros."""
    height, width = rows.shape
    indices = np.tile(np.arange(height, dtype=np.int32), width)
    starts = np.arange(width + 1, dtype=np.int32) * height
    return sparse.csc_array((rows.T.ravel(), indices, starts), rows.shape)


@functools.lru_cache(maxsize=32)
def _packing(size: int) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """SCS's order for a Hermitian matrix: the lower triangle by columns, each entry below the
    diagonal as √2 times its real and then its imaginary part. Indexes the matrix seen as reals."""
    column, row = (np.repeat(index, 2) for index in np.triu_indices(size))
    imaginary = np.arange(len(row)) % 2
    kept = (row != column) | (imaginary == 0)
    return (2 * (row * size + column) + imaginary)[kept], np.where(row == column, 1, 2**0.5)[kept]


def _pack(matrices: Complexes) -> NDArray[np.float64]:
    where, scale = _packing(matrices.shape[1])
    return matrices.reshape(len(matrices), -1).view(np.float64)[:, where] * scale


def _unpack(packed: NDArray[np.float64], size: int) -> Complexes:
    """Only the lower triangle, which is all that `eigh` reads."""
    where, scale = _packing(size)
    lower = np.zeros(size * size, np.complex128)
    lower.view(np.float64)[where] = packed / scale
    return lower.reshape(size, size)


def _rank_one(
    lifted: Complexes, forms: Complexes, floors: NDArray[np.float64], randomisations: int
) -> Complexes:
    """The best of W's leading eigenvector and Gaussian draws whose covariance is W."""
    values, vectors = np.linalg.eigh(lifted)
    draws = np.random.default_rng(0).standard_normal((len(values), 2 * randomisations))
    drawn = (vectors * np.sqrt(values.clip(0))) @ draws.view(np.complex128)
    beams = np.column_stack([vectors[:, -1], drawn])
    beams /= np.linalg.norm(beams, axis=0)
    scores = (beams.conj() * (forms @ beams)).sum(axis=1).real
    worst = (scores[1:] / floors[:, None]).min(axis=0, initial=1)
    near = worst >= min(1 - _NEAR_ENOUGH, worst.max())
    # Breaking a limit a little must not pay, or a noisy draw would beat the exact answer.
    merit = np.where(near, scores[0] * worst**10, -np.inf)
    return np.asarray(beams[:, merit.argmax()])
