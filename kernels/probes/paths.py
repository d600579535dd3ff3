"""A few paths, each at a place off the grid, and the Gauss-Newton step that moves them."""

import math

import numpy as np

from ..arrays.aperture import Aperture, respond
from ..native import LANES, Matrix, Reals, Struct, kernel, load, store
from ..vectors import TINY, Bank, Vector, padded, put, zeros
from .dictionary import Dictionary, read_through

MOST_PATHS = 8
MOST_UNKNOWNS = 2 * MOST_PATHS
_NUDGE = 1e-6  # of a sine, for a slope by differences
_DAMPING = 1e-3


class Paths(Struct):
    dictionary: Dictionary
    aperture: Aperture
    places: Matrix  # [path, (az, el)]
    responses: Bank  # [path, part, element]: a
    readings: Bank  # [path, part, reading]: what the probes read of it
    slopes: Bank  # [2·path + angle, part, reading]: how that changes with its place
    nudged: Vector
    normal: Matrix  # JᵀJ, its lower triangle
    step: Reals  # Jᵀ·residual, and then the step
    count: int = 0


def new_paths(dictionary: Dictionary, aperture: Aperture) -> Paths:
    elements, width = dictionary.elements, len(dictionary.heard)
    return Paths(
        dictionary=dictionary,
        aperture=aperture,
        places=np.zeros((MOST_PATHS, 2)),
        responses=zeros(MOST_PATHS, 2, elements),
        readings=zeros(MOST_PATHS, 2, width),
        slopes=zeros(2 * MOST_PATHS, 2, width),
        nudged=zeros(2, elements),
        normal=zeros(MOST_UNKNOWNS, MOST_UNKNOWNS),
        step=zeros(padded(MOST_UNKNOWNS)),
    )


@kernel
def _respond_at(paths: Paths, az_sine: float, el_sine: float, out: Vector) -> None:
    """out = a, zero in its padding."""
    direction = math.degrees(math.asin(az_sine)), math.degrees(math.asin(el_sine))
    respond(paths.aperture, direction, out)
    for element in range(paths.dictionary.elements, out.shape[1]):
        put(out, element, 0j)


@kernel
def place_path(paths: Paths, path: int, az_sine: float, el_sine: float) -> None:
    """Puts a path there, and works out its response and its readings."""
    az_sine, el_sine = min(1.0, max(-1.0, az_sine)), min(1.0, max(-1.0, el_sine))
    paths.places[path, 0], paths.places[path, 1] = az_sine, el_sine
    _respond_at(paths, az_sine, el_sine, paths.responses[path])
    read_through(paths.dictionary, paths.responses[path], paths.readings[path])


@kernel
def add_path(paths: Paths, point: int) -> None:
    """One more path, at a point of the grid."""
    places = paths.dictionary.places
    place_path(paths, paths.count, places[point, 0], places[point, 1])
    paths.count += 1


@kernel
def find_slope(paths: Paths, path: int, angle: int) -> None:
    """Leaves in `slopes` the change of a path's readings with one sine of its place."""
    nudge = -math.copysign(_NUDGE, paths.places[path, angle])
    az_sine = paths.places[path, 0] + (nudge if angle == 0 else 0.0)
    el_sine = paths.places[path, 1] + (nudge if angle == 1 else 0.0)
    _respond_at(paths, az_sine, el_sine, paths.nudged)
    slope = paths.slopes[2 * path + angle]
    read_through(paths.dictionary, paths.nudged, slope)
    for at in range(0, paths.dictionary.count, LANES):
        store(slope, at, (load(slope, at) - load(paths.readings[path], at)) * (1 / nudge))


@kernel
def solve_step(paths: Paths, unknowns: int) -> float:
    """Solves the damped normal equations by LDLᵀ. Returns the residual's expected fall."""
    normal, step, fall = paths.normal, paths.step, 0.0
    for row in range(unknowns):
        normal[row, row] = normal[row, row] * (1 + _DAMPING) + 1e-12
        for column in range(row + 1):
            entry = normal[row, column]
            for earlier in range(column):
                entry -= normal[row, earlier] * normal[column, earlier] * normal[earlier, earlier]
            normal[row, column] = (
                entry / normal[column, column] if column < row else max(entry, TINY)
            )
        for earlier in range(row):
            step[row] -= normal[row, earlier] * step[earlier]
        fall += step[row] ** 2 / normal[row, row]
    for row in range(unknowns - 1, -1, -1):
        step[row] /= normal[row, row]
        for later in range(row + 1, unknowns):
            step[row] -= normal[later, row] * step[later]
    return fall


@kernel
def safe_share(paths: Paths) -> float:
    """How much of the step keeps every path within its stride. Places are the first unknowns."""
    dictionary = paths.dictionary
    longest = dictionary.stride
    for unknown in range(paths.count * dictionary.angles):
        longest = max(longest, abs(paths.step[unknown]))
    return float(dictionary.stride / longest)


@kernel
def move_paths(paths: Paths, start: Matrix, share: float) -> None:
    """Puts each path at its start plus that share of the step."""
    angles = paths.dictionary.angles
    for path in range(paths.count):
        az_sine, el_sine = start[path, 0], start[path, 1]
        if share > 0:
            az_sine += share * paths.step[angles * path]
            el_sine += share * paths.step[2 * path + 1] if angles == 2 else 0.0
        place_path(paths, path, az_sine, el_sine)


@kernel
def keep_places(paths: Paths, out: Matrix) -> None:
    """out = the places, to come back to."""
    for path in range(paths.count):
        out[path, 0], out[path, 1] = paths.places[path, 0], paths.places[path, 1]


@kernel
def surprise(dictionary: Dictionary) -> float:
    """The log of the number of separate directions in which noise may look like a path."""
    return math.log(dictionary.elements) + 0.7 * dictionary.angles
