"""The semidefinite relaxation of a posed problem, solved by SCS in its dual form.

Maximising wᴴC₀w over unit beams with wᴴCᵢw ≥ bᵢ relaxes to a problem in W = w·wᴴ, whose dual has
one multiplier a limit: minimise ν − Σ λᵢbᵢ with λ ≥ 0 and ν·I − C₀ − Σ λᵢCᵢ ⪰ 0. A ceiling,
and an element's full scale, is such a limit with both sides negated.
"""

import functools
from typing import NamedTuple

import numpy as np
import scs
from numpy.typing import NDArray
from scipy import sparse

from ..arrays.model import Complexes
from ..fan import fan_rows
from ..problem.specification import BALL, FIT
from ..problem.table import Problem
from ..vectors import from_planes

# What W's trace is held to. With a free scale it is 1, and the bounds have a common factor.
_ONE, _AT_MOST_ONE, _FREE_SCALE = range(3)

_ACCURACY = 1e-5
_MOST_ENTRIES = 2**23  # of all the forms together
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
            is_fanned = measure == FIT and problem.has_fan
            own = fan_rows(problem.fan) if is_fanned else from_planes(rows, elements)
            self._rows[measure] = own * alive * problem.scale[measure] ** 0.5
        self.ceilings = _ceiling_rows(problem, elements)
        self.in_box = problem.power_set != BALL
        if self.in_box:
            scales = problem.full_scale[:elements]
            self.ceilings += list((np.eye(elements) / scales.clip(1e-9))[scales > 0, None] + 0j)
        self._desired = problem.desired[: problem.count[FIT]].copy()
        self._shift_rows = np.zeros((0, elements), np.complex128)
        if self.has_fit and len(problem.shift):
            values, vectors = np.linalg.eigh(from_planes(problem.shift, elements))
            self._shift_rows = np.sqrt(values.clip(0))[:, None] * vectors.conj().T * alive

    def factors(self, beam: Complexes) -> list[Complexes]:
        """The rows of each form, with the desired pattern given the phases of `beam`'s pattern."""
        return [self._fit_rows(beam) if m == FIT else self._rows[m] for m in self.measures]

    def objective(self, beam: Complexes) -> float:
        size = np.linalg.norm(beam) if self.measures[0] == FIT else 1.0
        return float((np.linalg.norm(self.factors(beam)[0] @ beam) / size) ** 2)

    def _fit_rows(self, beam: Complexes) -> Complexes:
        phases = np.exp(-1j * np.angle(self._rows[FIT] @ beam))
        return np.vstack([(self._desired * phases) @ self._rows[FIT], self._shift_rows])


def _ceiling_rows(problem: Problem, elements: int) -> list[Complexes]:
    """The rows F of each ceiling ‖Fw‖² ≤ 1."""
    if not problem.has_ceilings:
        return []
    ceilings = problem.ceilings
    rows = from_planes(ceilings.columns, len(ceilings.aims)).conj().T[:, :elements]
    rows *= np.sqrt(ceilings.inverse_limits)[:, None]
    groups = [*rows[: ceilings.peak_rows, None], rows[ceilings.peak_rows :]]
    return [group for group in groups if group.any()]


def relax(
    problem: QuadraticProblem,
    phases_of: Complexes,
    randomisations: int,
    max_iterations: int,
    time_limit_s: float = 0,
) -> Relaxed | None:
    """One round of Algorithm 1, or None where SCS finds it infeasible or does not converge."""
    factors, floor_count = problem.factors(phases_of) + problem.ceilings, len(problem.floors)
    sizes = np.array([np.linalg.norm(rows, 2) for rows in factors]) + 1e-150
    factors = [rows / size for rows, size in zip(factors, sizes, strict=True)]
    bounds = np.r_[problem.floors, np.ones(len(problem.ceilings))] / sizes[1:] ** 2

    # Power outside the span of the rows serves nothing, and that span is often far smaller.
    _, strengths, basis = np.linalg.svd(np.vstack(factors), full_matrices=False)
    basis = basis[strengths > 1e-5].conj().T
    # The channel reaches only dead elements, or the forms would not fit in memory.
    if basis.size == 0 or len(factors) * basis.shape[1] ** 2 > _MOST_ENTRIES:
        return None
    forms = np.array([(rows @ basis).conj().T @ (rows @ basis) for rows in factors])

    signs = np.where(np.arange(len(bounds)) < floor_count, 1, -1)
    signed, floors = forms * np.r_[1, signs][:, None, None], bounds * signs
    of_shape = np.array([problem.in_box and measure == FIT for measure in problem.measures])
    for index in np.flatnonzero(of_shape[1:]):  # wᴴCw ≥ b·‖w‖², since the norm is free in a box
        signed[index + 1] -= floors[index] * np.eye(basis.shape[1])
        floors[index] = 0
    trace = _FREE_SCALE if of_shape[0] else _AT_MOST_ONE if problem.ceilings else _ONE
    solution = _solve_dual(signed, floors, trace, max_iterations, time_limit_s)
    if solution is None:
        return None
    multipliers, lifted = solution
    # Any λ ≥ 0 gives a bound, so this one holds however exact SCS was.
    top = np.linalg.eigvalsh(signed[0] + np.tensordot(multipliers, signed[1:], 1))[-1]
    top = max(top, 0) if trace == _AT_MOST_ONE else top
    bound = top if trace == _FREE_SCALE else top - multipliers @ floors
    beam = _rank_one(lifted, forms, bounds, of_shape, randomisations)
    return Relaxed(basis @ beam, float(bound * sizes[0] ** 2))


def _solve_dual(
    forms: Complexes,
    floors: NDArray[np.float64],
    trace: int,
    max_iterations: int,
    time_limit_s: float,
) -> tuple[NDArray[np.float64], Complexes] | None:
    """The multipliers λ, and the primal W, which is the dual of the matrix inequality."""
    count, size = len(floors), forms.shape[1]
    matrices: Complexes = np.concatenate([-np.eye(size)[None], forms])
    if (evener := _evener(forms[1:], floors)) is not None:
        matrices = evener.conj().T @ matrices @ evener
    packed = _pack(matrices)
    rows = np.zeros((count + size * size, count + 1))
    rows[:count, 1:] = -np.eye(count)
    rows[count:, 0], rows[count:, 1:] = packed[0], packed[2:].T
    costs = np.r_[1.0, -floors]
    if trace == _AT_MOST_ONE:  # ν ≥ 0
        rows = np.vstack([-np.eye(1, count + 1), rows])
    elif trace == _FREE_SCALE:  # Σ λᵢbᵢ ≥ 0, and it leaves the cost
        rows, costs = np.vstack([np.r_[0, -floors], rows]), np.eye(1, count + 1)[0]
    count += trace != _ONE
    solver = scs.SCS(
        {"A": _dense_csc(rows), "b": np.r_[np.zeros(count), -packed[1]], "c": costs},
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
    lifted = _unpack(result["y"][count:], size)
    if evener is not None:
        lifted = evener @ (lifted + np.tril(lifted, -1).conj().T) @ evener.conj().T
    return result["x"][1:].clip(0), lifted


def _evener(forms: Complexes, floors: NDArray[np.float64]) -> Complexes | None:
    """A basis in which W is not tiny where ceilings press on it. SCS then takes a tenth as long."""
    ceilings = floors < 0
    if not ceilings.any():
        return None
    values, vectors = np.linalg.eigh((forms[ceilings] / floors[ceilings, None, None]).mean(axis=0))
    return np.asarray(vectors / np.sqrt(1 + values.clip(0)))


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
    lifted: Complexes,
    forms: Complexes,
    bounds: NDArray[np.float64],
    of_shape: NDArray[np.bool_],
    randomisations: int,
) -> Complexes:
    """The best of W's leading eigenvector and Gaussian draws whose covariance is W.

    Each is scaled down to its ceilings. `of_shape` marks the measures that this does not change.
    """
    values, vectors = np.linalg.eigh(lifted)
    draws = np.random.default_rng(0).standard_normal((len(values), 2 * randomisations))
    drawn = (vectors * np.sqrt(values.clip(0))) @ draws.view(np.complex128)
    beams = np.column_stack([vectors[:, -1], drawn])
    beams /= np.linalg.norm(beams, axis=0)
    scores = (beams.conj() * (forms @ beams)).sum(axis=1).real
    count = len(of_shape)
    floors, ceilings = bounds[: count - 1], bounds[count - 1 :]
    shrink = 1 / (scores[count:] / ceilings[:, None]).max(axis=0, initial=1)
    scores = scores[:count] * np.where(of_shape[:, None], 1, shrink)
    worst = (scores[1:] / floors[:, None]).min(axis=0, initial=1)
    near = worst >= min(1 - _NEAR_ENOUGH, worst.max())
    # Breaking a limit a little must not pay, or a noisy draw would beat the exact answer.
    merit = np.where(near, scores[0] * worst**10, -np.inf)
    return np.asarray((beams * np.sqrt(shrink))[:, merit.argmax()])
