"""Decides what each axis of a stored array means, or stops with the readings that would work."""

import math
import re
from pathlib import Path

from ...hw_profiles.errors import InputError
from .faults import NeedsFlags, NoChannel, check_packet_size
from .guesses import axes_text, likely_readings, packets_text, reading_choice
from .options import Reading
from .stored import CONTRACT_AXES, MATLAB_AXES, Axes, StoredArray

# In the order that the controller takes. `iq` holds a real and an imaginary part.
AXIS_NAMES = ("packet", "subcarrier", "rx", "tx", "iq")


def parse_axes(text: str) -> Axes:
    words = re.split(r"[\s,]+", text.strip("[]() ,").lower())
    names = tuple(word.removesuffix("s") for word in words)
    if unknown := [name for name in names if name not in AXIS_NAMES]:
        raise InputError(f"--axes {text}: {unknown[0]!r} is not one of {', '.join(AXIS_NAMES)}")
    if "tx" not in names or len(set(names)) < len(names):
        raise InputError(f"--axes {text}: name tx, and no axis twice")
    return names


def choose_axes(path: Path, array: StoredArray, reading: Reading) -> Axes:
    """A name for each axis of `array`; an axis of length 1 may have an empty one."""

    def refuse(
        cause: str, first: Axes | None = None, kind: type[NeedsFlags] = NeedsFlags
    ) -> NeedsFlags:
        readings = likely_readings(array, reading.elements, first)
        choices = [reading_choice(array, axes, reading) for axes in readings]
        return kind(f"{path}: {array}: {cause}", choices)

    given = parse_axes(reading.axes) if reading.axes is not None else None
    if array.values == "other":
        pickled = "; pickled data is never loaded" if array.type_name == "objects" else ""
        raise InputError(f"{path}: {array}: not an array of numbers{pickled}")
    if 0 in array.shape or not array.shape:
        raise InputError(f"{path}: {array}: holds no packets")
    if array.values == "real" and "iq" not in (given or ()):
        raise refuse("real-valued, but a channel is complex", kind=NoChannel)

    axes = _spread_over(array, given) if given else array.default_axes
    if axes is None and given:
        raise refuse(f"--axes names {len(given)} axes, but there are {len(array.shape)}")
    if axes is None:
        raise refuse(f"this format has no default order for {len(array.shape)} axes")
    lengths = dict(zip(axes, array.shape, strict=True))
    if array.cut_axis is not None and axes[array.cut_axis] != "packet":
        raise InputError(f"{path}: cut off, and stored in an order that leaves no packet whole")
    if array.packet_axis is not None and axes[array.packet_axis] != "packet":
        end = "last" if array.packet_axis else "first"
        raise refuse(f"in this format the packet axis is the {end}")
    if "iq" in axes and (lengths["iq"] != 2 or array.values != "real"):
        raise refuse("iq must name an axis of length 2 in a real-valued array")
    if lengths["tx"] != reading.elements:
        cause = f"read as {axes_text(axes)} it has {lengths['tx']} transmit elements"
        raise refuse(f"{cause}, but the profile has {reading.elements}", axes if given else None)
    if not given and _saved_in_contract_order(array, reading.elements):
        cause = f"MATLAB's order would give {packets_text(array.shape, axes)}, which is unlikely"
        either = [reading_choice(array, order, reading) for order in (CONTRACT_AXES[3], axes)]
        raise NeedsFlags(f"{path}: {array}: {cause}", either)
    values = math.prod(array.shape) // lengths.get("packet", 1) // lengths.get("iq", 1)
    check_packet_size(f"{path}: {array}", values)
    return axes


def _spread_over(array: StoredArray, names: Axes) -> Axes | None:
    """`names` may leave out a packet axis that the format fixes, and axes of length 1."""
    rank = len(array.shape)
    if array.packet_axis is not None and "packet" not in names:
        names = (*names, "packet") if array.packet_axis else ("packet", *names)
    if len(names) == rank + 1 and names[-1] == "packet" and array.packet_axis is None:
        return names[:-1]  # MATLAB drops a last axis of length 1
    if len(names) == rank:
        return names
    named = [axis for axis in range(rank) if array.shape[axis] > 1 or axis == array.packet_axis]
    if len(names) != len(named):
        return None
    return tuple(names[named.index(axis)] if axis in named else "" for axis in range(rank))


def _saved_in_contract_order(array: StoredArray, elements: int) -> bool:
    """SciPy's `savemat` of [packet, rx, tx] fits MATLAB's order too whenever rx equals tx."""
    if array.default_axes != MATLAB_AXES[3] or array.packet_axis is not None:
        return False
    return array.shape[0] > elements == array.shape[2]
