"""Readings through probes, which an estimate may hold in place of `h`. This loads no compiler."""

import math
from array import array
from typing import Any, cast

import numpy as np
from msgspec.structs import asdict
from numpy.typing import ArrayLike, NDArray

from ...hw_profiles.reading.errors import InputError
from ...hw_profiles.readings import Readings, listed_probes
from ...kernels.readings import FIELDS, POWERS
from ...kernels.samples import SAMPLE_TYPES, SampleName
from .estimate import Estimate, Whole

PHASES_LOST = (
    "the complex readings fit poorly, but their powers fit well: the radio's phase does not hold "
    "from probe to probe, so send power_db in place of y"
)
PHASES_LOST_SHARE = 0.2  # of the beams; noise alone gives under half of this


def phases_are_lost(lost: int, beams: int) -> bool:
    """Whether that many beams with `phases_lost` are more than chance."""
    return lost >= max(PHASES_LOST_SHARE * beams, 5)


class ProbedEstimate(Estimate, omit_defaults=True, gc=False):
    """An estimate as it is read where `channel.probes` is set."""

    shape: tuple[Whole, ...] = ()
    h: bytes = b""
    y: bytes | None = None
    power_db: tuple[float | None, ...] | None = None  # nil, like NaN, was not heard
    probes: tuple[Whole, ...] | None = None


class NilChannelEstimate(ProbedEstimate, gc=False):
    """From a sender that writes every key, and nil in those that it does not use."""

    shape: tuple[Whole, ...] | None = None  # type: ignore[assignment]
    h: None = None  # type: ignore[assignment]
    dtype: SampleName | None = None  # type: ignore[assignment]

    def without_nils(self) -> ProbedEstimate:
        return ProbedEstimate(**{k: v for k, v in asdict(self).items() if v is not None})


def probed_estimate(seq: int, readings: Readings, *angles: float | None) -> ProbedEstimate:
    """`angles` are in an estimate's order. `y` goes in complex128, unless it is in complex64."""
    y, power_db, probes = readings
    if (y is None) == (power_db is None):
        raise InputError("an estimate needs one of h, y and power_db")
    estimate = ProbedEstimate(seq, (), b"", "complex64", None, *angles)  # type: ignore[arg-type]
    if y is not None:
        if type(y) is not np.ndarray or y.dtype != "<c8":
            y, estimate.dtype = _numbers("y", y, "<c16"), "complex128"
        estimate.shape, estimate.y = y.shape, y.tobytes()
    if power_db is not None:
        estimate.power_db = tuple(_row("power_db", power_db).tolist())
    if probes is not None:
        listed = _row("probes", probes).tolist()
        estimate.probes = tuple(int(probe) if probe.is_integer() else probe for probe in listed)
    return estimate


def _numbers(key: str, values: ArrayLike, dtype: str) -> NDArray[Any]:
    try:
        numbers = np.asarray(values)
        if numbers.dtype.kind == "O" and key != "probes":  # None, as nil, was not heard
            heard = [math.nan if value is None else value for value in numbers.flat]
            numbers = np.reshape(heard, numbers.shape)
        return numbers.astype(dtype, casting="same_kind")
    except (TypeError, ValueError):
        kind = "real numbers" if dtype == "<f8" else "numbers"
        raise InputError(f"{key}: not an array of {kind}") from None


def _row(key: str, values: ArrayLike) -> NDArray[np.float64]:
    numbers = _numbers(key, values, "<f8")
    if numbers.shape[-1:] != (numbers.size,):
        raise InputError(f"{key}: its shape is {list(numbers.shape)}, but it must be one row")
    return numbers.ravel()


def unpack_readings(estimate: Estimate, known: int) -> tuple[int, bytes, bytes]:
    """What it holds, its samples and its probes, as a request has them, for a file of `known`."""
    if not isinstance(estimate, ProbedEstimate) or (estimate.y, estimate.power_db) == (None, None):
        raise InputError("the estimate has no h" + ", y or power_db" * bool(known))
    y, power_db = estimate.y, estimate.power_db
    key = "power_db" if y is None else "y"
    if not known:
        raise InputError(f"{key}: readings need channel.probes, the file of their probes")
    if power_db is None:
        assert y is not None
        count = _columns_of_y(estimate.shape, estimate.dtype, len(y))
        return FIELDS, y, listed_probes(key, estimate.probes, count, known)
    if y is not None:
        raise InputError("the estimate has both y and power_db; send one")
    probes = listed_probes(key, estimate.probes, len(power_db), known)
    try:
        levels = array("d", cast("tuple[float, ...]", power_db))
    except TypeError:
        levels = array("d", [math.nan if level is None else level for level in power_db])
    return POWERS, levels.tobytes(), probes


def _columns_of_y(shape: tuple[Whole, ...], dtype: str, size: int) -> int:
    if not 1 <= len(shape) <= 3 or not all(length >= 1 and length % 1 == 0 for length in shape):
        raise InputError(f"y: its shape must be [probes] or [rows, probes], not {list(shape[:8])}")
    if size != (needed := math.prod(map(int, shape)) * SAMPLE_TYPES[dtype].size):
        raise InputError(f"y has {size} bytes, but shape {list(shape)} in {dtype} needs {needed}")
    return int(shape[-1])
