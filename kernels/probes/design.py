"""Designs probes under which no direction of a range reads like any other direction.

Every element is at full scale, and only the phases are chosen. They minimise a soft maximum, over
pairs of directions, of the odds of taking one for the other, weighted by what that would cost.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

from ..arrays.model import Complexes

Floats = NDArray[np.float64]

_MOST_DIRECTIONS = 1024
_WORK = 3e10  # multiplications, over all iterations
_SHARPNESS = 6.0  # the log odds against a direction that shares nothing with the true one
_SOFTNESS = 0.05  # a floor under the powers, so that no design counts on a deep null


def design_probes(
    responses: Complexes, wanted: NDArray[np.bool_], count: int, power_only: bool, seed: int
) -> Complexes:
    """[probe, element], of unit size. `responses` is [direction, element], at full scale."""
    random, elements = np.random.default_rng(seed), responses.shape[1]
    order = random.permutation(len(responses))
    inside = order[wanted[order]][:_MOST_DIRECTIONS]
    outside = order[~wanted[order]][:_MOST_DIRECTIONS]
    toward = responses[np.concatenate([inside, outside])]
    toward = toward / np.linalg.norm(toward, axis=1, keepdims=True).clip(1e-150)
    costs = 1 - np.abs(toward[: len(inside)] @ toward.conj().T) ** 2 + 1e-9
    work = 6 * count * len(toward) * (len(inside) + elements) + 200 * costs.size
    found = minimize(
        _confusion,
        random.uniform(0, 2 * np.pi, count * elements),
        args=(toward, costs, power_only),
        jac=True,
        method="L-BFGS-B",
        options={"maxiter": int(np.clip(_WORK / work, 3, 200))},
    )
    phases = found.x.reshape(count, elements)
    return np.asarray(np.exp(1j * (phases - phases[:, :1])))


def _confusion(
    phases: Floats, toward: Complexes, costs: Floats, power_only: bool
) -> tuple[float, Floats]:
    """log Σ cost·exp(−s·distance) and its gradient. The distance is what the wrong one leaves."""
    probes = np.exp(1j * phases.reshape(-1, toward.shape[1]))
    fields, true = toward @ probes.T, len(costs)
    amplitudes = np.sqrt(np.abs(fields) ** 2 + _SOFTNESS)
    features = amplitudes - amplitudes.mean(axis=1, keepdims=True) if power_only else fields
    # Of a Rayleigh amplitude's power, the share 1 − π/4 is left once the mean is taken off.
    sharpness = _SHARPNESS * true / len(toward) / len(probes) / (1 - np.pi / 4 if power_only else 1)
    energies = (np.abs(features) ** 2).sum(axis=1) + 1e-3 * len(probes)
    overlaps = features[:true] @ features.conj().T
    overlaps = overlaps.clip(0) if power_only else overlaps
    taken = np.abs(overlaps) ** 2 / energies
    exponents = -sharpness * (energies[:true, None] - taken)
    odds = costs * np.exp(exponents - exponents.max())
    shares = odds / odds.sum()

    pulls = shares * overlaps / energies
    slope = (shares * taken).sum(axis=0)[:, None] / energies[:, None] * features
    slope -= pulls.conj().T @ features[:true]
    slope[:true] += shares.sum(axis=1)[:, None] * features[:true] - pulls @ features
    if power_only:
        slope = (slope - slope.mean(axis=1, keepdims=True)) * fields / amplitudes
    gradient = -2 * sharpness * (slope.T @ toward.conj() * probes.conj()).imag
    return float(np.log(odds.sum()) + exponents.max()), gradient.ravel()
