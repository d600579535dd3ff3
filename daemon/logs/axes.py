"""Decides what each axis of a stored array means, or stops with the readings that would work."""

import math
import re
from pathlib import Path

from ...hw_profiles.reading.errors import InputError
from .faults import MAX_VALUES_AT_ONCE, NeedsFlags, NoChannel, check_packet_size
from .guesses import axes_text, likely_readings, packets_text, reading_choice
from .options import Reading
from .stored import CONTRACT_AXES, MATLAB_AXES, Axes, StoredArray, named_lengths

# In the order that the controller takes. `iq` holds a real and an imaginary part.
AXIS_NAMES = ("packet", "subcarrier", "rx", "tx", "iq")


def parse_axes(text: str) -> Axes:
    words = re.split(r"[\s,]+", text.strip("[]() ,").lower())
    names = tuple(word.removesuffix("s") for word in words)
    if unknown := [n for n in names if n not in AXIS_NAMES and not re.fullmatch("[0-9]{1,12}", n)]:
        raise InputError(
            f"--axes {text}: {unknown[0]!r} is not one of {', '.join(AXIS_NAMES)}, "
            "nor an index from 0"
        )
    if "tx" not in names:
        raise InputError(f"--axes {text}: name tx")
    return names


def choose_axes(path: Path, array: StoredArray, reading: Reading) -> Axes:
    """A name or an index for each axis of `array`."""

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

    axes = spread_over(array, given) if given else array.default_axes
    if axes is None and given:
        raise refuse(f"--axes names {len(given)} axes, but there are {len(array.shape)}")
    if axes is None:
        raise refuse(f"this format has no default order for {len(array.shape)} axes")
    lengths = named_lengths(array.shape, axes)
    for name, length in zip(axes, array.shape, strict=True):
        if name.isdigit() and int(name) >= length:
            cause = f"--axes picks index {name} of an axis that runs from 0 to {length - 1}"
            raise InputError(f"{path}: {array}: {cause}")
    if array.cut_axis is not None and axes[array.cut_axis] != "packet":
        raise InputError(f"{path}: cut off, and stored in an order that leaves no packet whole")
    if array.packet_axis is not None and axes[array.packet_axis] in AXIS_NAMES[1:]:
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
    values = math.prod(n for name, n in lengths.items() if name not in ("packet", "iq"))
    check_packet_size(f"{path}: {array}", values)
    axis, is_piecewise = streamed_axis(array, axes)
    at_once = math.prod(array.shape) // (array.shape[axis] if is_piecewise else 1)
    if at_once > MAX_VALUES_AT_ONCE:
        raise InputError(
            f"{path}: {array}: read as {axes_text(axes)}, {at_once:,} values would be held at "
            f"once; the limit is {MAX_VALUES_AT_ONCE:,}"
        )
    return axes


def streamed_axis(array: StoredArray, axes: Axes) -> tuple[int, bool]:
    """The axis to read along, and whether pieces of it give the packets in their order."""
    long = [axis for axis, length in enumerate(array.shape) if length > 1]
    usable = [axis for axis in long if axes[axis] == "packet"][:1]
    usable += [axis for axis in long if axes[axis].isdigit()]
    axis = (usable or [0])[0] if array.packet_axis is None else array.packet_axis
    return axis, axis in usable


def spread_over(array: StoredArray, names: Axes) -> Axes | None:
    """`names` may leave out a packet axis that the format fixes, and axes of length 1."""
    rank = len(array.shape)
    if len(names) == rank and names[array.packet_axis or 0].isdigit():
        return names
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
