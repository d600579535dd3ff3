"""Sub-beams under a sidelobe ceiling, designed by OSQP."""

from typing import Any

import numpy as np
import osqp
from numpy.typing import NDArray
from scipy import sparse

from ..model import SubBeam

_POINTS_PER_ELEMENT = 12
_HEADROOM = 0.98  # for what rises between those points, and for the solver's tolerance
_SOLVER_SLACK = 1.01
_WIDENINGS = (1.0, 1.01, 1.03, 1.08)


def under_ceiling(plain: SubBeam, sidelobe_db: float) -> SubBeam | None:
    """The taper nearest to `plain` whose sidelobes are under the ceiling, or None.

    Its main lobe is as wide as before, or as much wider as the ceiling demands.
    """
    elements, ceiling = len(plain.taper), 10 ** (sidelobe_db / 20)
    narrowest = max(plain.half_width, _chebyshev_half_width(elements, ceiling * _HEADROOM))
    for widening in _WIDENINGS:
        half_width = narrowest * widening
        # Past this, the main lobe fills most of the pattern and is no beam.
        if half_width > max(np.pi / 2, plain.half_width * _WIDENINGS[-1]):
            break
        taper = _nearest_taper(plain.taper, min(half_width, np.pi), ceiling)
        if taper is not None:
            return SubBeam(taper, taper, min(half_width, np.pi))
    return None


def _chebyshev_half_width(elements: int, ceiling: float) -> float:
    """To the first null of Dolph's pattern, the narrowest that any taper has at that ceiling."""
    order = elements - 1
    stretch = np.cosh(np.arccosh(1 / ceiling) / order)
    return float(2 * np.arccos(np.cos(np.pi / (2 * order)) / stretch))


def _nearest_taper(
    plain: NDArray[np.float64], half_width: float, ceiling: float
) -> NDArray[np.float64] | None:
    # A symmetric taper has a real pattern, so the ceiling is linear in its first half.
    elements = len(plain)
    half = (elements + 1) // 2
    mirror = np.minimum(np.arange(elements), np.arange(elements)[::-1])
    twins = np.bincount(mirror).astype(np.float64)
    # Sidelobes crowd toward the main lobe's edge, so the points do too.
    along = np.linspace(0, np.pi / 2, _POINTS_PER_ELEMENT * half)
    offsets = 2 * np.arccos(np.cos(half_width / 2) * np.cos(along))
    pattern = twins * np.cos(np.outer(offsets, np.arange(half) - (elements - 1) / 2))

    # In units of the ceiling, or the solver's tolerance would itself be a floor near −60 dB.
    rows = np.vstack([twins, pattern / ceiling]) / elements
    upper = np.r_[1.0, np.full(len(offsets), _HEADROOM)]
    lower = np.r_[1.0, -upper[1:]]
    wanted = plain[:half] / plain.mean()
    result = _solve(sparse.diags(twins, format="csc"), -twins * wanted, rows, lower, upper)
    if result.info.status_val == osqp.SolverStatus.OSQP_SIGINT:
        raise KeyboardInterrupt
    levels = rows @ result.x
    if not (levels[0] > 0 and np.abs(levels[1:]).max() <= _HEADROOM * _SOLVER_SLACK * levels[0]):
        return None
    return np.asarray(result.x[mirror] / np.linalg.norm(result.x[mirror]))


def _solve(quadratic: Any, linear: Any, rows: Any, lower: Any, upper: Any) -> Any:
    solver = osqp.OSQP(algebra="builtin")
    settings = {"eps_abs": 1e-4, "eps_rel": 1e-4, "max_iter": 10_000, "verbose": False}
    # A fixed interval, since the default one follows the clock and the beams must be repeatable.
    settings["adaptive_rho_interval"] = 50
    solver.setup(quadratic, linear, sparse.csc_matrix(rows), lower, upper, **settings)
    return solver.solve(raise_error=False)
