"""Complex vectors, stored as a real and an imaginary plane and padded to whole lanes.

A beam is zero in its padding. Where two vectors differ in width, the last one named sets it.
"""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from .native import LANES, Reals, conj, inline, kernel, load, power, real, spread, store, total
from .native.memory import allocate

Vector = Annotated[NDArray[np.float64], np.float64, 2]  # [part, element]
Bank = Annotated[NDArray[np.float64], np.float64, 3]  # [vector, part, element]

TINY = 1e-300  # keeps a division finite where the divisor may be zero


def padded(count: int) -> int:
    """The count, rounded up to whole lanes."""
    return -(-count // LANES) * LANES


def zeros(*shape: int) -> NDArray[np.float64]:
    """Zeros that start on a cache line, with the last axis padded to whole lanes."""
    shape = (*shape[:-1], padded(shape[-1]))
    return allocate(math.prod(shape)).reshape(shape)


def to_reals(values: NDArray[np.float64]) -> Reals:
    """Padded reals from ordinary ones."""
    reals = zeros(len(values))
    reals[: len(values)] = values
    return reals


def to_planes(values: NDArray[np.complex128]) -> NDArray[np.float64]:
    """A Vector, or a Bank, from ordinary complex numbers."""
    *outer, count = values.shape
    planes = zeros(*outer, 2, count)
    planes[..., 0, :count], planes[..., 1, :count] = values.real, values.imag
    return planes


def from_planes(planes: NDArray[np.float64], count: int) -> NDArray[np.complex128]:
    """The inverse of `to_planes`."""
    return np.asarray(planes[..., 0, :count] + 1j * planes[..., 1, :count], np.complex128)


@inline
def get(vector: Vector, index: int) -> complex:
    """One element."""
    return complex(vector[0, np.uint64(index)], vector[1, np.uint64(index)])


@inline
def put(vector: Vector, index: int, value: complex) -> None:
    """Sets one element."""
    vector[0, np.uint64(index)] = value.real
    vector[1, np.uint64(index)] = value.imag


@inline
def abs2(value: complex) -> float:
    """|value|²"""
    return value.real * value.real + value.imag * value.imag


@inline
def turn(angle: float) -> complex:
    """exp(j·angle)"""
    return complex(math.cos(angle), math.sin(angle))


@inline
def copy(source: Vector, out: Vector) -> None:
    """out = source"""
    for at in range(0, out.shape[1], LANES):
        store(out, at, load(source, at))


@inline
def clear(out: Vector) -> None:
    """out = 0"""
    for at in range(0, out.shape[1], LANES):
        store(out, at, spread(0j))


@inline
def field(row: Vector, beam: Vector) -> complex:
    """rowᵀ·beam"""
    lanes = spread(0j)
    for at in range(0, beam.shape[1], LANES):
        lanes += load(row, at) * load(beam, at)
    return total(lanes)


@inline
def blend(a: complex, first: Vector, b: complex, second: Vector, out: Vector) -> None:
    """out = a·first + b·second"""
    for at in range(0, out.shape[1], LANES):
        store(out, at, load(first, at) * a + load(second, at) * b)


@inline
def inner(first: Vector, second: Vector) -> complex:
    """firstᴴ·second"""
    lanes = spread(0j)
    for at in range(0, second.shape[1], LANES):
        lanes += conj(load(first, at)) * load(second, at)
    return total(lanes)


@inline
def real_inner(first: Vector, second: Vector) -> float:
    """Re(firstᴴ·second)"""
    lanes = spread(0.0)
    for at in range(0, second.shape[1], LANES):
        lanes += real(conj(load(first, at)) * load(second, at))
    return total(lanes).real


@kernel
def normalise(vector: Vector) -> float:
    """Scales a vector to unit norm, and returns the norm that it had."""
    lanes = spread(0.0)
    for at in range(0, vector.shape[1], LANES):
        lanes += power(load(vector, at))
    norm = math.sqrt(total(lanes).real)
    scale = 1 / (norm + TINY)
    for at in range(0, vector.shape[1], LANES):
        store(vector, at, load(vector, at) * scale)
    return norm


@kernel
def steer(phase_step: float, amplitude: float, out: Vector) -> None:
    """out[m] = amplitude·exp(j·m·ψ), from one sine and cosine."""
    ratio = turn(phase_step)
    put(out, 0, complex(amplitude))
    done = 1
    while done < LANES:
        for element in range(done):
            put(out, done + element, get(out, element) * ratio)
        ratio *= ratio
        done *= 2
    lanes = load(out, 0)
    for at in range(LANES, out.shape[1], LANES):
        lanes = lanes * ratio
        store(out, at, lanes)


@kernel
def point(taper: Reals, row: Vector, out: Vector) -> None:
    """out = taper·conj(a): the beam with that taper, pointed along a steering row."""
    for at in range(0, out.shape[1], LANES):
        store(out, at, conj(load(row, at)) * load(taper, at))


@kernel
def project(rows: Bank, first: int, count: int, fields: Vector, beam: Vector) -> float:
    """fields[r] = rows[first + r]ᵀ·beam, zero in the padding. Returns ‖fields‖²."""
    store(fields, max(count - 1, 0) & -LANES, spread(0j))
    energy = 0.0
    # One row at a time: the sums of several rows do not fit in AVX2's sixteen registers.
    for index in range(count):
        row, lanes = rows[np.uint64(first + index)], spread(0j)
        for at in range(0, beam.shape[1], LANES):
            lanes += load(row, at) * load(beam, at)
        field = total(lanes)
        put(fields, index, field)
        energy += abs2(field)
    return energy


@kernel
def combine(rows: Bank, first: int, count: int, fields: Vector, scale: float, out: Vector) -> None:
    """out = scale·Σ fields[r]·conj(rows[first + r]): the adjoint of `project`."""
    for at in range(0, out.shape[1], LANES):
        lanes = spread(0j)
        for index in range(count):
            lanes += conj(load(rows[np.uint64(first + index)], at)) * get(fields, index)
        store(out, at, lanes * scale)
