"""The closed-form searches over √ρ·w_c + √(1−ρ)·exp(jφ)·w_s, for any objective and limits.

Up to a common phase, the unit beams in the plane of the two sub-beams are the points of a sphere.
A quadratic measure is affine in the point, so each limit is a cap with a circle for its edge, and
the beams of one ρ are a circle too. `phase` searches that circle; `split` searches the sphere,
whose best point is the free optimum or lies on a limit's circle.
"""

import math

import numpy as np

from ..native import LANES, Matrix, Struct, inline, kernel, load, store
from ..problem.measures import aim, evaluate
from ..problem.specification import FIT, FULL, RX_POWER, Specification
from ..problem.table import Problem
from ..vectors import Vector, abs2, blend, get, inner, normalise, project, turn, zeros

Point = tuple[float, float, float]
Affine = tuple[float, float, float, float]  # a gradient, then a constant

_PARALLEL = 1e-6  # the sine of the angle below which two sub-beams count as one
_ROUNDING = 1e-12
_FIT_SAMPLES_FOR_A_START = 12
_FIT_SAMPLES_FOR_AN_ANSWER = 128
_POLE = (0.0, 0.0, 1.0)  # the link beam


class Plane(Struct):
    rho: float
    samples: int  # points tried on a circle when the objective, the fit, has no closed form
    link: Vector  # an orthonormal basis: the link beam, and the scan beam's part across it
    across: Vector
    overlap: Vector  # holds one number: scan beam = overlap·link + sine·across
    sine: float = 0.0
    forms: Matrix  # an Affine for each measure
    caps: Matrix  # an Affine for each limit, not negative where it is met
    cap_count: int = 0
    link_fields: Vector
    trial: Vector
    goal: int = 0
    best: Matrix  # holds one Affine: the best point so far, then its score


def new_plane(spec: Specification, problem: Problem) -> Plane:
    elements, size = spec.array.elements, len(problem.limit) + 1
    return Plane(
        rho=spec.rho,
        samples=_FIT_SAMPLES_FOR_A_START if spec.search == FULL else _FIT_SAMPLES_FOR_AN_ANSWER,
        link=zeros(2, elements),
        across=zeros(2, elements),
        overlap=np.zeros((2, 1)),
        forms=np.zeros((size, 4)),
        caps=np.zeros((size, 4)),
        link_fields=zeros(*problem.fields.shape),
        trial=zeros(2, elements),
        best=np.zeros((1, 4)),
    )


@kernel
def span_plane(plane: Plane, problem: Problem, link: Vector, scan: Vector) -> None:
    """An orthonormal basis of the two sub-beams, without the dead elements."""
    for at in range(0, link.shape[1], LANES):
        store(plane.link, at, load(link, at) * load(problem.alive, at))
        store(plane.across, at, load(scan, at) * load(problem.alive, at))
    normalise(plane.link)
    normalise(plane.across)
    overlap = inner(plane.link, plane.across)
    plane.overlap[0, 0], plane.overlap[1, 0] = overlap.real, overlap.imag
    blend(-overlap, plane.link, 1.0, plane.across, plane.across)
    plane.sine = normalise(plane.across)
    if plane.sine < _PARALLEL:
        plane.sine = 0.0


@kernel
def two_beam(plane: Plane, rotation: complex, out: Vector) -> None:
    """The beam of the configured ρ, with exp(jφ) = rotation."""
    scan = math.sqrt(1 - plane.rho) * rotation
    along = math.sqrt(plane.rho) + scan * get(plane.overlap, 0) if plane.sine > 0 else 1 + 0j
    blend(along, plane.link, scan * plane.sine, plane.across, out)
    normalise(out)


@kernel
def search_plane(
    plane: Plane, problem: Problem, objective: int, count: int, free_rho: bool, out: Vector
) -> float:
    """The best beam under the first `count` limits, leaving out one on the mismatch.

    Where they cannot all be met, they are scaled by the largest common fraction that can be.
    Returns that fraction, or 1.
    """
    if meets_in_plane(plane, problem, objective, count, free_rho, out):
        return 1.0
    count = without_fit(problem, count)
    level, fairest = _fairest(plane, problem, count, free_rho)
    if not _maximise_within(plane, problem, objective, count, level - 1e-9, free_rho):
        _put(plane.best, 0, (*fairest, 0.0))
    _beam_at(plane, _row(plane.best, 0)[:3], out)
    return level


@kernel
def meets_in_plane(
    plane: Plane, problem: Problem, objective: int, count: int, free_rho: bool, out: Vector
) -> bool:
    """As `search_plane`, but it gives up at once where the limits cannot all be met."""
    count = without_fit(problem, count)
    if objective != FIT:
        _restrict(plane, problem, objective)
    for position in range(count):
        _restrict(plane, problem, problem.floors[position])
    met = _maximise_within(plane, problem, objective, count, 1.0, free_rho)
    if met:
        _beam_at(plane, _row(plane.best, 0)[:3], out)
    return met


@inline
def without_fit(problem: Problem, count: int) -> int:
    """The count of floors, less a last one on the fit."""
    return count - 1 if count > 0 and problem.floors[count - 1] == FIT else count


@kernel
def _restrict(plane: Plane, problem: Problem, measure: int) -> None:
    """A quadratic measure as an affine function of the point."""
    first, count, scale = problem.first[measure], problem.count[measure], problem.scale[measure]
    if measure == RX_POWER and problem.has_gram and plane.sine > 0:
        on_across = evaluate(problem, measure, plane.across)
        cross = scale * inner(plane.link, problem.shifted)
        on_link = evaluate(problem, measure, plane.link)
        _put(plane.forms, measure, _affine(on_link, on_across, cross))
        return
    on_link = scale * project(problem.rows, first, count, plane.link_fields, plane.link)
    on_across, cross = on_link, 0j
    if plane.sine > 0:
        on_across = scale * project(problem.rows, first, count, problem.fields, plane.across)
        for index in range(count):
            cross += get(plane.link_fields, index).conjugate() * get(problem.fields, index)
    _put(plane.forms, measure, _affine(on_link, on_across, scale * cross))


@inline
def _affine(on_link: float, on_across: float, cross: complex) -> Affine:
    """on_link·|z₁|² + on_across·|z₂|² + 2·Re(cross·conj(z₁)·z₂), for z₁·link + z₂·across."""
    return cross.real, -cross.imag, (on_link - on_across) / 2, (on_link + on_across) / 2


@kernel
def _beam_at(plane: Plane, point: Point, out: Vector) -> None:
    """The unit beam that a point of the sphere stands for."""
    x, y, z = point if plane.sine > 0 else _POLE
    if z > 0:
        along = math.sqrt((1 + z) / 2)
        across = complex(x, y) * (0.5 / along)
    else:  # the same, in the form that keeps its precision near the other pole
        size, radius = math.sqrt((1 - z) / 2), math.sqrt(x * x + y * y)
        along = radius / (2 * size)
        across = complex(x, y) * (size / radius) if radius > 0 else complex(size)
    blend(complex(along), plane.link, across, plane.across, out)
    normalise(out)


@kernel
def _share(plane: Plane, problem: Problem, position: int) -> Affine:
    """A limit's measure, as a fraction of what it must reach."""
    measure = problem.floors[position]
    x, y, z, constant = _row(plane.forms, measure)
    scale = 1 / aim(problem, measure, 1.0) ** 2
    return x * scale, y * scale, z * scale, constant * scale


@kernel
def _maximise_within(
    plane: Plane, problem: Problem, objective: int, count: int, level: float, free_rho: bool
) -> bool:
    """Maximises the objective with every limit at `level` of its floor, if that can be had."""
    for position in range(count):
        x, y, z, constant = _share(plane, problem, position)
        _put(plane.caps, position, (x, y, z, constant - level))
    plane.cap_count, plane.goal = count, objective
    return _maximise(plane, problem, free_rho)


@kernel
def _fairest(plane: Plane, problem: Problem, count: int, free_rho: bool) -> tuple[float, Point]:
    """Maximises the lowest fraction: each limit in turn, over the part where it is the lowest."""
    level, fairest = 0.0, _POLE
    for lowest in range(count):
        a = _share(plane, problem, lowest)
        for position in range(count):
            b = _share(plane, problem, position)
            _put(plane.caps, position, (b[0] - a[0], b[1] - a[1], b[2] - a[2], b[3] - a[3]))
        plane.cap_count, plane.goal = count, problem.floors[lowest]
        if _maximise(plane, problem, free_rho):
            point = _row(plane.best, 0)[:3]
            if _at(a, point) >= level:
                level, fairest = _at(a, point), point
    return level, fairest


@kernel
def _maximise(plane: Plane, problem: Problem, free_rho: bool) -> bool:
    """Leaves in `best` the highest point of the goal inside every cap, if there is one."""
    _put(plane.best, 0, (*_POLE, -math.inf))
    if plane.sine == 0:
        _consider(plane, problem, _POLE)
    elif free_rho and plane.goal != FIT:
        _consider(plane, problem, _unit(_row(plane.forms, plane.goal)[:3]))
    else:
        _search_circle(plane, problem, _rho_circle(plane))
    free_optimum_holds = plane.goal != FIT and plane.best[0, 3] > -math.inf
    if free_rho and plane.sine > 0 and not free_optimum_holds:
        for position in range(plane.cap_count):
            _search_circle(plane, problem, _row(plane.caps, position))
    return bool(plane.best[0, 3] > -math.inf)


@inline
def _rho_circle(plane: Plane) -> Affine:
    """Zero where α·w_c + β·w_s has (1 − ρ)·|α|² = ρ·|β|²."""
    overlap, rest = get(plane.overlap, 0), 1 - plane.rho
    on_across = rest * abs2(overlap) - plane.rho
    return _affine(rest * plane.sine**2, on_across, -rest * plane.sine * overlap)


@kernel
def _search_circle(plane: Plane, problem: Problem, circle: Affine) -> None:
    """Tries the goal's one maximum round the circle, and both ends of every limit's arc."""
    length = math.sqrt(_dot(circle[:3], circle[:3]))
    height = -circle[3] / length
    if not abs(height) <= 1 + _ROUNDING:
        return
    radius = math.sqrt(1 - height**2) if 1 - height**2 > 1e-14 else 0.0
    axis = _unit(circle[:3])
    east = _unit(_cross(axis, _POLE if abs(axis[2]) < 0.7 else (1.0, 0.0, 0.0)))
    frame = _times(height, axis), _times(radius, east), _times(radius, _cross(axis, east))

    if plane.goal == FIT:
        for sample in range(plane.samples):
            _consider(plane, problem, _on(frame, turn(2 * math.pi * sample / plane.samples)))
    else:
        _, swing = _sinusoid(_row(plane.forms, plane.goal), frame)
        size = math.sqrt(abs2(swing))
        if _consider(plane, problem, _on(frame, swing * (1 / size) if size > 0 else 1 + 0j)):
            return
    for position in range(plane.cap_count):
        mean, swing = _sinusoid(_row(plane.caps, position), frame)
        if abs2(swing) > mean**2:
            half_arc = complex(-mean, math.sqrt(abs2(swing) - mean**2)) * (1 / abs2(swing))
            for end in (half_arc, half_arc.conjugate()):
                _consider(plane, problem, _on(frame, swing * end))


@kernel
def _consider(plane: Plane, problem: Problem, point: Point) -> bool:
    """Keeps the point if it is the best so far. Returns whether it meets the limits."""
    for position in range(plane.cap_count):
        cap = _row(plane.caps, position)
        if _at(cap, point) < -_ROUNDING * (1 + abs(cap[3])):
            return False
    if plane.goal == FIT:
        _beam_at(plane, point, plane.trial)
        score = evaluate(problem, FIT, plane.trial)
    else:
        score = _at(_row(plane.forms, plane.goal), point)
    if score > plane.best[0, 3]:
        _put(plane.best, 0, (*point, score))
    return True


@inline
def _sinusoid(form: Affine, frame: tuple[Point, Point, Point]) -> tuple[float, complex]:
    """Round a circle, a form is mean + Re(conj(swing)·exp(j·angle))."""
    return _at(form, frame[0]), complex(_dot(form[:3], frame[1]), _dot(form[:3], frame[2]))


@inline
def _on(frame: tuple[Point, Point, Point], rotation: complex) -> Point:
    """The point at that angle round a circle, given as its centre and two radii."""
    centre, a, b = frame[0], _times(rotation.real, frame[1]), _times(rotation.imag, frame[2])
    return centre[0] + a[0] + b[0], centre[1] + a[1] + b[1], centre[2] + a[2] + b[2]


@inline
def _at(form: Affine, point: Point) -> float:
    """An affine form's value at a point."""
    return _dot(form[:3], point) + form[3]


@inline
def _dot(a: Point, b: Point) -> float:
    """a·b"""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def _cross(a: Point, b: Point) -> Point:
    """a × b"""
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inline
def _times(scale: float, a: Point) -> Point:
    """scale·a"""
    return scale * a[0], scale * a[1], scale * a[2]


@inline
def _unit(a: Point) -> Point:
    """a / ‖a‖, or the pole for a zero vector."""
    length = math.sqrt(_dot(a, a))
    return _times(1 / length, a) if length > 0 else _POLE


@inline
def _row(table: Matrix, index: int) -> Affine:
    """One row of a table of forms."""
    return table[index, 0], table[index, 1], table[index, 2], table[index, 3]


@inline
def _put(table: Matrix, index: int, form: Affine) -> None:
    """Sets one row of a table of forms."""
    table[index, 0], table[index, 1], table[index, 2], table[index, 3] = form
