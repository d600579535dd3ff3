"""Paths from complex readings: orthogonal matching pursuit, off the grid, down to the noise.

All rows share the paths, and each has gains of its own. Those are solved for exactly, so the
Gauss-Newton steps are over the places alone (variable projection).
"""

import math
from typing import Any

import numpy as np

from ..budget import Account, draw
from ..native import LANES, Matrix, Reals, Struct, conj, kernel, load, power, spread, store
from ..problem.channel import Channel, close_rows, keep_row, open_rows, spare_row
from ..vectors import TINY, Bank, get, put, zeros
from .dictionary import add_into, best_point, dot, scale_into
from .paths import (
    MOST_PATHS,
    Paths,
    add_path,
    find_slope,
    keep_places,
    move_paths,
    safe_share,
    solve_step,
    surprise,
)

_ROWS_SEARCHED = 32  # on the grid; the fit takes them all
_STEPS = 4
_SETTLED = 0.01  # the share of the residual that a step must promise
_EXACT = 1e-7  # a residual of this share of the readings is rounding
_SAME_PATH = 1e-3  # the share of its readings that a path must have to itself
_RIDGE = 0.1  # of the most that the probes hear: where they hear little, a path is unlikely
_NOISY = 0.03  # a residual of this share of the readings gives the ridge its full weight
_FILLINGS = 4
_MARGIN = 1.5  # log odds by which a further path must beat the best that noise would offer


class FieldFit(Struct):
    paths: Paths
    readings: Channel  # its rows are the readings, folded as a channel's are
    gaps: Matrix  # [row, reading]: 1 where only other rows heard that probe
    basis: Bank  # orthonormal, and spans the paths' readings
    overlaps: Bank  # [path, part, earlier]: the triangle that leads from the basis to the paths
    gains: Bank  # [row, part, path]
    residuals: Bank
    unclaimed: Reals  # [point]: ‖d‖², less what the paths already span
    scores: Reals
    step_start: Matrix
    accepted: Matrix
    has_gaps: bool = False
    ridge: float = 0.0
    freedom: float = 0.0  # readings in a row


def new_field_fit(paths: Paths, readings: Channel) -> FieldFit:
    rows, width = len(readings.rows), len(paths.dictionary.heard)
    points = len(paths.dictionary.places)
    return FieldFit(
        paths=paths,
        readings=readings,
        gaps=zeros(rows, width),
        basis=zeros(MOST_PATHS, 2, width),
        overlaps=zeros(MOST_PATHS, 2, MOST_PATHS),
        gains=zeros(rows, 2, MOST_PATHS),
        residuals=zeros(rows, 2, width),
        unclaimed=zeros(points),
        scores=zeros(points),
        step_start=np.zeros((MOST_PATHS, 2)),
        accepted=np.zeros((MOST_PATHS, 2)),
    )


@kernel
def fit_fields(fit: FieldFit, account: Account, channel: Channel) -> float:
    """Fills the channel, and returns the share of the readings that it explains beyond chance."""
    paths, rows, energy = fit.paths, fit.readings.given, fit.readings.energy
    typical = surprise(paths.dictionary)
    most = min(MOST_PATHS, max(1, int(fit.freedom / (1.5 + 0.5 * paths.dictionary.angles / rows))))
    paths.count = 0
    left = _project(fit)
    kept, kept_left, kept_doubt, par, by_chance = 0, energy, math.inf, energy, energy
    while paths.count < most and paths.count <= kept + 1 and left > _EXACT * energy:
        if paths.count > 0 and not draw(account):
            break
        freedom = fit.freedom - paths.count * (1 + 0.5 / rows)
        add_path(paths, _likeliest_point(fit))
        left = _refine(fit, account)
        if not left < math.inf:
            break
        par *= _left_by_chance(freedom, rows, typical + _MARGIN)
        if left / par < kept_doubt:
            kept, kept_left, kept_doubt = paths.count, left, left / par
            keep_places(paths, fit.accepted)
    if paths.count != kept:
        paths.count = kept
        move_paths(paths, fit.accepted, 0.0)
        _project(fit)
    _doubt_faint_paths(fit, fit.ridge * min(kept_left / (_NOISY * energy), 1.0))
    _fill(fit, channel)
    for path in range(kept):
        by_chance *= _left_by_chance(
            fit.freedom - path * (1 + 0.5 / rows), rows, typical + _MARGIN + 1
        )
    return max(0.0, 1 - kept_left / by_chance) if by_chance > 0 else 0.0


@kernel
def _left_by_chance(freedom: float, rows: int, odds: float) -> float:
    """The share of white noise that is left by the best of exp(odds) directions."""
    if freedom <= 1:
        return TINY
    # How far a mean of that many exponentials reaches above 1, at those odds.
    reach = (odds - 1) / rows + math.sqrt(2 * odds) * (1 / math.sqrt(rows) - 1 / rows)
    return (1 - 1 / freedom) * math.exp(-reach / (freedom - 1))


@kernel
def _likeliest_point(fit: FieldFit) -> int:
    """The point of the grid whose path would take most from the residuals."""
    paths, dictionary = fit.paths, fit.paths.dictionary
    fields, heard, points = dictionary.fields, dictionary.heard, len(dictionary.places)
    for at in range(0, points, LANES):
        energy = spread(0.0)
        for reading in range(dictionary.count):
            energy += power(load(fields[heard[reading]], at))
        store(fit.unclaimed, at, energy)
    ridge = TINY
    for point in range(points):
        ridge = max(ridge, _RIDGE * fit.unclaimed[point])
    fit.ridge = ridge
    for at in range(0, points, LANES):
        taken = _matches(fit, fit.residuals, min(fit.readings.count, _ROWS_SEARCHED), at)
        claimed = _matches(fit, fit.basis, paths.count, at)
        store(fit.scores, at, taken / (load(fit.unclaimed, at) - claimed + ridge))
    return best_point(dictionary, fit.scores)


@kernel
def _matches(fit: FieldFit, vectors: Bank, count: int, at: int) -> Any:
    """Σ|dᴴv|² over the vectors, for one group of points."""
    dictionary, summed = fit.paths.dictionary, spread(0.0)
    for index in range(count):
        vector, lanes = vectors[index], spread(0j)
        for reading in range(dictionary.count):
            toward = load(dictionary.fields[dictionary.heard[reading]], at)
            lanes += conj(toward) * get(vector, reading)
        summed += power(lanes)
    return summed


@kernel
def _refine(fit: FieldFit, account: Account) -> float:
    """Moves all paths to where they leave least, and returns what they leave."""
    paths, left = fit.paths, _project(fit)
    for _ in range(_STEPS):
        if not (_EXACT * fit.readings.energy < left < math.inf and draw(account)):
            break
        if not _find_step(fit) > _SETTLED * left:
            break
        keep_places(paths, fit.step_start)
        move_paths(paths, fit.step_start, safe_share(paths))
        moved = _project(fit)
        if not moved < left:
            move_paths(paths, fit.step_start, 0.0)
            return _project(fit)
        left = moved
    return left


@kernel
def _project(fit: FieldFit) -> float:
    """Each row's gains and residual. Returns the residuals' energy, or ∞ if two paths are one."""
    paths, count = fit.paths, fit.paths.dictionary.count
    for path in range(paths.count):
        own = fit.basis[path]
        scale_into(1.0, paths.readings[path], own, count)
        whole = dot(own, own, count).real
        for earlier in range(path):
            overlap = dot(fit.basis[earlier], own, count)
            put(fit.overlaps[path], earlier, overlap)
            add_into(-overlap, fit.basis[earlier], own, count)
        rest = dot(own, own, count).real
        if not rest > _SAME_PATH * whole + TINY:
            return math.inf
        fit.overlaps[path, 0, path] = math.sqrt(rest)
        scale_into(1 / math.sqrt(rest), own, own, count)
    left = 0.0
    for row in range(fit.readings.count):
        _project_row(fit, row)
        for _ in range(_FILLINGS if fit.has_gaps else 0):
            _fill_gaps(fit, row)
            _project_row(fit, row)
        left += dot(fit.residuals[row], fit.residuals[row], count).real
    return left


@kernel
def _project_row(fit: FieldFit, row: int) -> None:
    """Takes the basis out of a row, and solves the triangle for its gains."""
    paths, count = fit.paths, fit.paths.dictionary.count
    residual, gains = fit.residuals[row], fit.gains[row]
    scale_into(1.0, fit.readings.rows[row], residual, count)
    for path in range(paths.count):
        share = dot(fit.basis[path], residual, count)
        put(gains, path, share)
        add_into(-share, fit.basis[path], residual, count)
    for path in range(paths.count - 1, -1, -1):
        share = get(gains, path)
        for later in range(path + 1, paths.count):
            share -= get(fit.overlaps[later], path) * get(gains, later)
        put(gains, path, share * (1 / fit.overlaps[path, 0, path]))


@kernel
def _fill_gaps(fit: FieldFit, row: int) -> None:
    """What a row did not hear becomes what the paths predict, and so pulls no gain."""
    readings = fit.readings.rows[row]
    for at in range(0, fit.paths.dictionary.count, LANES):
        missed = load(fit.residuals[row], at) * load(fit.gaps[row], at)
        store(readings, at, load(readings, at) - missed)


@kernel
def _find_step(fit: FieldFit) -> float:
    """Kaufman's Gauss-Newton step over the places. Returns the fall that it expects."""
    paths, count, angles = fit.paths, fit.paths.dictionary.count, fit.paths.dictionary.angles
    unknowns = paths.count * angles
    for unknown in range(unknowns):
        path = unknown // angles
        find_slope(paths, path, unknown % angles)
        slope = paths.slopes[2 * path + unknown % angles]
        for other in range(paths.count):
            add_into(-dot(fit.basis[other], slope, count), fit.basis[other], slope, count)
        pull = 0.0
        for row in range(fit.readings.count):
            gain = get(fit.gains[row], path)
            pull += (gain.conjugate() * dot(slope, fit.residuals[row], count)).real
        paths.step[unknown] = pull
        for earlier in range(unknown + 1):
            other, together = earlier // angles, 0j
            for row in range(fit.readings.count):
                together += get(fit.gains[row], path).conjugate() * get(fit.gains[row], other)
            overlap = dot(slope, paths.slopes[2 * other + earlier % angles], count)
            paths.normal[unknown, earlier] = (together * overlap).real
    return solve_step(paths, unknowns)


@kernel
def _doubt_faint_paths(fit: FieldFit, ridge: float) -> None:
    """Where the probes hear little, a trace of noise would pass for the strongest path."""
    paths = fit.paths
    for path in range(paths.count):
        heard = dot(paths.readings[path], paths.readings[path], paths.dictionary.count).real
        for row in range(fit.readings.count):
            put(fit.gains[row], path, get(fit.gains[row], path) * (heard / (heard + ridge)))


@kernel
def _fill(fit: FieldFit, channel: Channel) -> None:
    """A row of the channel for each row of readings."""
    paths, elements = fit.paths, channel.elements
    open_rows(channel)
    for row in range(fit.readings.count if paths.count else 0):
        out = channel.rows[spare_row(channel)]
        scale_into(get(fit.gains[row], 0), paths.responses[0], out, elements)
        for path in range(1, paths.count):
            add_into(get(fit.gains[row], path), paths.responses[path], out, elements)
        keep_row(channel, dot(out, out, elements).real)
    close_rows(channel)
