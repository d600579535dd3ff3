"""The kernels' vocabulary as plain Python: the definition of what `compiled/` must do.

Lanes are eight real or complex numbers, with the usual operators. A plain number on the right of
an operator stands for itself in every lane.
"""

import ctypes
import functools
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from .futex import FUTEX_CALL, FUTEX_WAIT, FUTEX_WAKE, WAKE_ALL
from .structs import LANES

F = TypeVar("F", bound=Callable[..., Any])
Lanes = NDArray[Any]


def kernel(function: F) -> F:
    """A function that other kernels may call. Compiled, it cannot allocate and checks no index."""
    return function


def inline(function: F) -> F:
    """A kernel small enough to be copied into its callers."""
    return function


def machine_code(function: F) -> F:
    """The form of a kernel that Python may call, with exactly its annotated types."""

    @functools.wraps(function)
    def quietly(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):  # kernels rely on infinities and NaNs
            result = function(*arguments)
        if isinstance(result, tuple):  # machine code returns Python's own numbers
            return tuple(each.item() if isinstance(each, np.generic) else each for each in result)
        return result

    return cast(F, quietly)


def _span(array: NDArray[Any], at: int, count: int = LANES) -> NDArray[Any]:
    if not 0 <= at <= array.shape[-1] - count:
        raise IndexError(f"{count} numbers at {at} are outside an axis of {array.shape[-1]}")
    return array[..., at : at + count]


def load(array: NDArray[np.float64], at: int) -> Lanes:
    """The lanes at `at`: real from an array of one axis, complex from a pair of planes."""
    span = _span(array, at)
    return span.copy() if array.ndim == 1 else _joined(span[0], span[1])


def store(array: NDArray[np.float64], at: int, lanes: Lanes) -> None:
    """The inverse of `load`."""
    if np.iscomplexobj(lanes) != (array.ndim == 2):
        raise TypeError("real lanes go into one axis, and complex lanes into a pair of planes")
    _span(array, at)[...] = lanes if array.ndim == 1 else (lanes.real, lanes.imag)


def load_pairs(numbers: NDArray[Any], first: int, count: int) -> Lanes:
    """Complex lanes from real-imaginary pairs of any type. Those past `count` are zero."""
    pairs, used = np.zeros(2 * LANES), 2 * min(count, LANES)
    pairs[:used] = _span(numbers, 2 * first, used)
    return pairs.view(np.complex128)


def _joined(re: Lanes, im: Lanes) -> Lanes:
    lanes = re.astype(np.complex128)
    lanes.imag = im
    return lanes


def spread(number: complex) -> Lanes:
    """One number in every lane."""
    return np.full(LANES, number)


def real(lanes: Lanes) -> Lanes:
    return lanes.real.copy()


def imag(lanes: Lanes) -> Lanes:
    return lanes.imag.copy()


def conj(lanes: Lanes) -> Lanes:
    return lanes.conj()


def power(lanes: Lanes) -> Lanes:
    """|z|²"""
    return cast(Lanes, lanes.real**2 + lanes.imag**2)


def root(lanes: Lanes) -> Lanes:
    return np.sqrt(lanes)


def larger(first: Lanes, second: Lanes) -> Lanes:
    """Of real lanes, the larger in each; `second` where either is NaN."""
    return np.where(first > second, first, second)


def smaller(first: Lanes, second: Lanes) -> Lanes:
    """Likewise, the smaller."""
    return np.where(first < second, first, second)


def add_product(summed: Lanes, reals: Lanes, number: complex) -> Lanes:
    """summed + reals·number, in one instruction for each part."""
    return summed + reals * number


def total(lanes: Lanes) -> complex:
    """The sum of the lanes."""
    return cast(complex, lanes.sum())


def largest(lanes: Lanes) -> float:
    """The largest of real lanes."""
    return cast(float, lanes.max())


def view_bytes(data: bytes, number: type) -> NDArray[Any]:
    """The bytes as an array of that type, without a copy and without any odd bytes at the end."""
    return np.frombuffer(data, number, len(data) // np.dtype(number).itemsize)


def store_record(words: NDArray[np.int64], record: Any) -> None:
    """A NamedTuple of numbers, a word for each field, as its annotation says."""
    for at, (kind, value) in enumerate(zip(record.__annotations__.values(), record, strict=True)):
        _span(words, at, 1).view(np.float64 if kind is float else np.int64)[0] = value


def clock_ns() -> int:
    """The monotonic clock."""
    return time.monotonic_ns()


# Words that another process shares. Only the compiled forms are atomic, and keep their order.


def load_acquire(words: NDArray[np.int64], at: int) -> int:
    """The word, read before anything that follows."""
    return cast(int, _span(words, at, 1)[0])


def store_release(words: NDArray[np.int64], at: int, value: int) -> None:
    """Writes the word after everything that went before."""
    _span(words, at, 1)[0] = value


def count_up(words: NDArray[np.int64], at: int) -> int:
    """Adds one to the word in a single step, and returns the sum."""
    _span(words, at, 1)[0] += 1
    return load_acquire(words, at)


def fence() -> None:
    """No load or store moves across it."""


def pause() -> None:
    """Tells the processor that this loop only waits."""


def sleep_on(words: NDArray[np.int64], at: int, seen: int, most_ns: int) -> None:
    """Sleeps until `wake`, or for `most_ns`, unless the word's low half is no longer `seen`'s."""
    timespec = np.array(divmod(most_ns, 10**9), np.int64)
    _futex(words, at, FUTEX_WAIT, seen, timespec.ctypes.data)


def wake(words: NDArray[np.int64], at: int) -> None:
    """Wakes all that sleep on the word."""
    _futex(words, at, FUTEX_WAKE, WAKE_ALL, 0)


def _futex(words: NDArray[np.int64], at: int, *arguments: int) -> None:
    address = _span(words, at, 1).ctypes.data
    ctypes.CDLL(None).syscall(*map(ctypes.c_long, (FUTEX_CALL, address, *arguments)))
