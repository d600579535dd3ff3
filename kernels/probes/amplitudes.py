"""The model of a sweep's amplitudes, √(|Σ gain·d|² + floor), and its Gauss-Newton fit."""

import numpy as np

from ..budget import Account, draw
from ..native import (
    LANES,
    Integers,
    Matrix,
    Reals,
    Struct,
    conj,
    imag,
    kernel,
    load,
    power,
    real,
    root,
    spread,
    store,
    total,
)
from ..vectors import Bank, Vector, get, put, zeros
from .dictionary import scale_into
from .paths import (
    MOST_PATHS,
    MOST_UNKNOWNS,
    Paths,
    find_slope,
    keep_places,
    move_paths,
    safe_share,
    solve_step,
)

STARTS = 6
MOST_POWER_PATHS = 3
FEWEST_FOR_A_FIT = 5  # readings; from fewer, the correlator's direction stands
EXACT = 1e-7  # a residual of this share of the spread is rounding
LEAST_FLOOR = 1e-6
_ROWS_A_START = MOST_POWER_PATHS + sum(range(2, MOST_POWER_PATHS + 1))
_STEPS = 5
_SETTLED = 0.01  # the share of the residual that a step must promise


class PowerFit(Struct):
    paths: Paths
    amplitudes: Reals  # the largest is 1
    present: Reals  # 1 for each reading, and 0 in the padding
    scores: Reals  # [point]
    slopes: Reals  # [point]: of the amplitudes against that point's
    means: Reals
    mean_powers: Reals
    added: Reals  # [point]: the power that a further path there would have
    starts: Integers
    gains: Vector  # [part, path]
    start_gains: Vector
    step_start: Matrix
    sums: Vector  # Σ gain·d, and then over the model's amplitude
    residual: Reals
    levels: Reals  # 1 / (2·the model's amplitude)
    jacobian: Matrix  # [unknown, reading]
    candidates: Bank  # rows of channels, each of which has unit norm
    log_odds: Reals
    found: int = 0  # rows of `candidates`
    best: float = 0.0  # the largest of their log odds
    explained: float = 0.0  # by that candidate
    coherent: bool = True  # the paths add as fields; across a wide band they add as powers
    floor: float = 0.0  # a power
    spread: float = 0.0  # Σ(amplitude − mean)²
    mean: float = 0.0
    most_heard: float = 0.0  # the largest of `mean_powers`


def new_power_fit(paths: Paths) -> PowerFit:
    dictionary = paths.dictionary
    width, points = len(dictionary.heard), len(dictionary.places)
    return PowerFit(
        paths=paths,
        amplitudes=zeros(width),
        present=zeros(width),
        scores=zeros(points),
        slopes=zeros(points),
        means=zeros(points),
        mean_powers=zeros(points),
        added=zeros(points),
        starts=np.zeros(STARTS, np.int64),
        gains=zeros(2, MOST_PATHS),
        start_gains=zeros(2, MOST_PATHS),
        step_start=np.zeros((MOST_PATHS, 2)),
        sums=zeros(2, width),
        residual=zeros(width),
        levels=zeros(width),
        jacobian=zeros(MOST_UNKNOWNS, width),
        candidates=zeros(STARTS * _ROWS_A_START, 2, dictionary.elements),
        log_odds=zeros(STARTS * _ROWS_A_START),
    )


@kernel
def predict(fit: PowerFit) -> float:
    """The residual of the amplitudes, and its energy."""
    paths, left = fit.paths, spread(0.0)
    for at in range(0, paths.dictionary.count, LANES):
        lanes, powers = spread(0j), spread(0.0)
        for path in range(paths.count):
            own = load(paths.readings[path], at) * get(fit.gains, path)
            lanes, powers = lanes + own, powers + power(own)
        model = root((power(lanes) if fit.coherent else powers) + fit.floor)
        present = load(fit.present, at)
        inverse = present / model
        residual = (load(fit.amplitudes, at) - model) * present
        store(fit.sums, at, lanes * inverse)
        store(fit.levels, at, inverse * 0.5)
        store(fit.residual, at, residual)
        left += residual * residual
    return total(left).real


@kernel
def refine(fit: PowerFit, account: Account) -> float:
    """Moves the paths, their gains and the floor to where they leave least; returns that."""
    paths, left = fit.paths, predict(fit)
    for _ in range(_STEPS):
        if not (left > EXACT * fit.spread and draw(account)):
            break
        if not _find_step(fit) > _SETTLED * left:
            break
        keep_places(paths, fit.step_start)
        scale_into(1.0, fit.gains, fit.start_gains, MOST_PATHS)
        floor, share = fit.floor, safe_share(paths)
        moved = _move(fit, floor, share)
        if not moved < left:
            moved = _move(fit, floor, share / 3)
        if not moved < left:
            return _move(fit, floor, 0.0)
        left = moved
    return left


@kernel
def _move(fit: PowerFit, floor: float, share: float) -> float:
    """Takes that share of the step from its start."""
    paths, step = fit.paths, fit.paths.step
    first = paths.count * paths.dictionary.angles
    move_paths(paths, fit.step_start, share)
    for path in range(paths.count):
        change = complex(step[first + 2 * path], step[first + 2 * path + 1] if path else 0.0)
        put(fit.gains, path, get(fit.start_gains, path) + (share * change if share > 0 else 0j))
    fit.floor = max(floor + share * step[first + 1], floor / 8, LEAST_FLOOR) if share > 0 else floor
    return predict(fit)


@kernel
def _find_step(fit: PowerFit) -> float:
    """Over the places and the gains. The floor stands in for the first gain's imaginary part."""
    paths, jacobian = fit.paths, fit.jacobian
    count, angles = paths.dictionary.count, paths.dictionary.angles
    first = paths.count * angles
    for path in range(paths.count):
        for at in range(0, 0 if fit.coherent else count, LANES):
            own = load(paths.readings[path], at) * get(fit.gains, path)
            store(fit.sums, at, own * load(fit.levels, at) * 2.0)
        for angle in range(angles):
            find_slope(paths, path, angle)
            slope, gain = paths.slopes[2 * path + angle], get(fit.gains, path)
            for at in range(0, count, LANES):
                change = conj(load(fit.sums, at)) * load(slope, at) * gain
                store(jacobian[angles * path + angle], at, real(change))
        for at in range(0, count, LANES):
            change = load(fit.sums, at) * conj(load(paths.readings[path], at))
            store(jacobian[first + 2 * path], at, real(change))
            store(
                jacobian[first + 2 * path + 1], at, imag(change) if path else load(fit.levels, at)
            )
    unknowns = first + 2 * paths.count
    for unknown in range(unknowns):
        paths.step[unknown] = _real_dot(jacobian[unknown], fit.residual, count)
        for earlier in range(unknown + 1):
            paths.normal[unknown, earlier] = _real_dot(jacobian[unknown], jacobian[earlier], count)
    return solve_step(paths, unknowns)


@kernel
def _real_dot(first: Reals, second: Reals, count: int) -> float:
    """firstᵀ·second"""
    lanes = spread(0.0)
    for at in range(0, count, LANES):
        lanes += load(first, at) * load(second, at)
    return total(lanes).real
