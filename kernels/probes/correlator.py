"""Where on the grid the amplitudes show a first path, and where they show a further one."""

import math

from ..native import (
    LANES,
    conj,
    kernel,
    load,
    power,
    root,
    spread,
    store,
)
from ..vectors import TINY, abs2, get, put
from .amplitudes import FEWEST_FOR_A_FIT, LEAST_FLOOR, PowerFit
from .dictionary import best_point, dot
from .paths import (
    add_path,
)

_RIDGE = 0.02  # of the most that the probes hear


@kernel
def correlate(fit: PowerFit) -> None:
    """Scores each point by the correlation of its amplitudes with those read, less their means."""
    dictionary = fit.paths.dictionary
    count, points = dictionary.count, len(dictionary.places)
    store(fit.present, (count - 1) & -LANES, spread(0.0))
    fit.mean, fit.spread = 0.0, 0.0
    for reading in range(count):
        fit.present[reading] = 1.0
        fit.mean += fit.amplitudes[reading] / count
    for reading in range(count):
        fit.spread += (fit.amplitudes[reading] - fit.mean) ** 2
    if fit.spread < 1e-20:
        fit.spread = 0.0
    for at in range(0, points, LANES):
        summed, squares, product = spread(0.0), spread(0.0), spread(0.0)
        for reading in range(count):
            heard = power(load(dictionary.fields[dictionary.heard[reading]], at))
            amplitude = root(heard)
            summed, squares = summed + amplitude, squares + heard
            product += amplitude * (fit.amplitudes[reading] - fit.mean)
        variance = squares * (1 + 1e-9) - summed * summed * (1 / count) + TINY
        store(fit.means, at, summed * (1 / count))
        store(fit.mean_powers, at, squares * (1 / count))
        store(fit.slopes, at, product / variance)
        store(fit.scores, at, product / root(variance * fit.spread + TINY))
    loudest, fit.most_heard = TINY, TINY
    for point in range(points):
        fit.most_heard = max(fit.most_heard, fit.mean_powers[point])
        loudest = max(loudest, fit.means[point] ** 2)
    # The fewer the readings, the more it counts that a path is likelier where the probes hear well.
    ridge = loudest * (_RIDGE if count >= FEWEST_FOR_A_FIT else 1.0)
    for point in range(points):
        heard_there = fit.means[point] ** 2
        fit.scores[point] = (1 + fit.scores[point]) * heard_there / (heard_there + ridge)


@kernel
def find_starts(fit: PowerFit, most: int) -> int:
    """The best points that are not beside a better one, and their number."""
    dictionary = fit.paths.dictionary
    places, reach = dictionary.places, 1.2 * dictionary.stride
    for start in range(most):
        best = best_point(dictionary, fit.scores)
        if start > 0 and not fit.scores[best] > 1:
            return start
        fit.starts[start] = best
        for point in range(len(places)):
            apart = abs(places[point, 0] - places[best, 0]), abs(places[point, 1] - places[best, 1])
            if max(apart[0], apart[1]) < reach:
                fit.scores[point] = 0.0
    return most


@kernel
def begin_at(fit: PowerFit, point: int) -> None:
    """One path, with the gain and the floor that the correlator's straight line suggests."""
    paths = fit.paths
    paths.count, fit.coherent = 0, True
    add_path(paths, point)
    size = math.sqrt(dot(paths.responses[0], paths.responses[0], paths.dictionary.elements).real)
    slope, mean = max(fit.slopes[point], 0.0), fit.means[point]
    gain = math.sqrt(slope * fit.mean / (mean + TINY)) + 1e-3
    fit.floor = max(fit.mean**2 - (gain * mean) ** 2, 0.02 * fit.mean**2) + LEAST_FLOOR
    put(fit.gains, 0, complex(gain / (size + TINY)))


@kernel
def left_by_line(fit: PowerFit) -> float:
    """What the correlator leaves with the first path: it takes any offset of the amplitudes."""
    count, summed, squares, product = fit.paths.dictionary.count, 0.0, 0.0, 0.0
    for reading in range(count):
        heard = abs2(get(fit.paths.readings[0], reading))
        summed, squares = summed + math.sqrt(heard), squares + heard
        product += math.sqrt(heard) * (fit.amplitudes[reading] - fit.mean)
    taken = max(product, 0.0) ** 2 / (fit.spread * abs(squares - summed**2 / count) + TINY)
    return fit.spread * (1 - taken)


@kernel
def add_field(fit: PowerFit) -> bool:
    """To first order a weak path adds Re(gain·d·conj(phase)): puts one where that fits best."""
    paths, dictionary = fit.paths, fit.paths.dictionary
    count, points = dictionary.count, len(dictionary.places)
    for at in range(0, points, LANES):
        pull, energy = spread(0j), spread(0.0)
        for reading in range(count):
            toward = load(dictionary.fields[dictionary.heard[reading]], at)
            turned = conj(toward) * get(fit.sums, reading)
            pull += turned * fit.residual[reading]
            energy += power(toward)
        store(fit.scores, at, power(pull) / (energy + TINY))
    best = best_point(dictionary, fit.scores)
    add_path(paths, best)
    toward, pull_there, weight = paths.readings[paths.count - 1], 0j, TINY
    for reading in range(count):
        along = get(toward, reading).conjugate() * get(fit.sums, reading)
        pull_there += along * fit.residual[reading]
        weight += abs2(along) / 2
    put(fit.gains, paths.count - 1, pull_there * (1 / weight))
    return bool(fit.scores[best] > 0)


@kernel
def add_power(fit: PowerFit) -> bool:
    """A weak path adds |gain·d|² / (2·amplitude), and takes its mean from the floor."""
    paths, dictionary = fit.paths, fit.paths.dictionary
    count = dictionary.count
    for at in range(0, len(dictionary.places), LANES):
        pull, energy, usual = spread(0.0), spread(0.0), load(fit.mean_powers, at)
        for reading in range(count):
            heard = power(load(dictionary.fields[dictionary.heard[reading]], at))
            change = (heard - usual) * fit.levels[reading]
            pull, energy = pull + change * fit.residual[reading], energy + change * change
        store(fit.scores, at, pull / root(energy + TINY))
        store(fit.added, at, pull / (energy + TINY))
    best = best_point(dictionary, fit.scores)
    if not fit.scores[best] > 0:
        return False
    add_path(paths, best)
    response = paths.responses[paths.count - 1]
    size = dot(response, response, dictionary.elements).real + TINY
    put(fit.gains, paths.count - 1, complex(math.sqrt(fit.added[best] / size)))
    fit.floor = max(fit.floor - fit.added[best] * fit.mean_powers[best], fit.floor / 8)
    return True
