"""Which axis of a log's readings is the probes', and how the list of those probes lies."""

import re
from collections.abc import Iterator
from itertools import chain, islice, permutations, repeat
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...hw_profiles.reading.errors import InputError
from ...kernels.readings import most_readings
from .axes import spread_over
from .faults import Choice, NeedsFlags
from .guesses import axes_text
from .log import packet_blocks
from .options import Reading
from .stored import MATLAB_AXES, Axes, StoredArray, named_lengths

# Readings lie as a channel does, with the probes for its elements.
_AS_CHANNEL = {"packet": "packet", "row": "rx", "probe": "tx", "": "0"}
_ORDERS: dict[int, tuple[Axes, ...]] = {  # ours, and then MATLAB's
    1: (("probe",),),
    2: (("packet", "probe"), ("probe", "packet")),
    3: (("packet", "row", "probe"), ("row", "probe", "packet")),
}
_PACKETS_LOOKED_AT = 256


def as_channel(names: Axes) -> Axes:
    return tuple(_AS_CHANNEL.get(name, name) for name in names)


def axis_words(reading: Reading) -> Axes:
    return tuple(
        word.removesuffix("s") for word in re.findall(r"\w+", (reading.axes or "").lower())
    )


def choose_order(
    path: Path, array: StoredArray, listed: StoredArray | None, reading: Reading
) -> Axes:
    """`--axes`, or the order that the format and the probes leave. A doubt is asked or noted."""

    def fits(names: Axes) -> bool:
        count = named_lengths(array.shape, names)["probe"]
        if listed is None:
            return count == reading.probes
        lies = _list_axes(array, listed, names)
        return lies is not None and count <= most_readings(reading.probes)

    def offers(orders: list[Axes]) -> list[Choice]:
        return [Choice(("--axes", axes_text(o)), _meaning(array, o)) for o in orders]

    every = _possible_orders(array)
    usual = [names for names in _ORDERS.get(len(array.shape), ()) if names in every]
    is_matlab = array.default_axes in MATLAB_AXES.values()
    if reading.axes is not None:
        allowed = [_given(array, reading)]
    elif array.packet_axis:  # cells, each of which may be a row or a column
        allowed = every
    else:
        allowed = usual if is_matlab else usual[:1]
    if not (fitting := list(filter(fits, allowed))):
        cause = _misfit(array, listed, allowed[0], reading) if allowed else None
        choices = offers(list(filter(fits, usual)) or list(filter(fits, every)))
        raise NeedsFlags(f"{path}: {array}: {cause or 'name its axes with --axes'}", choices)
    if reading.axes is not None:
        return fitting[0]
    likely = _likeliest(array, listed, list(filter(fits, dict.fromkeys([*allowed, *usual]))))
    if len(fitting) == 1:
        array.notes.extend(
            f"this format's default order was taken; for {meaning}, add {' '.join(flags)}"
            for flags, meaning in offers([names for names in likely if names not in fitting])
        )
        return fitting[0]
    if len(likely) > 1:
        raise NeedsFlags(f"{path}: {array}: either of two axes could be the probes", offers(likely))
    return likely[0]


def probe_lists(
    array: StoredArray, listed: StoredArray | None, names: Axes
) -> Iterator[NDArray[Any] | None]:
    """Each packet's `probes`."""
    axes = _list_axes(array, listed, names) if listed else None
    if listed is None or axes is None:
        return repeat(None)
    lists = chain.from_iterable(block.real for block in packet_blocks(listed, axes))
    return lists if "packet" in axes else repeat(next(lists))


def _possible_orders(array: StoredArray) -> list[Axes]:
    usual = _ORDERS.get(len(array.shape))
    every = list(permutations(usual[0])) if usual else []
    fixed = array.packet_axis
    return [names for names in every if fixed is None or names[fixed] == "packet"]


def _given(array: StoredArray, reading: Reading) -> Axes:
    words = axis_words(reading)
    known = all(name in _AS_CHANNEL or name.isdecimal() for name in words)
    names = spread_over(array, words) if known and "probe" in words else None
    if names is None:
        raise InputError(
            f"--axes {reading.axes}: name each of the {len(array.shape)} axes of {array} as "
            "packet, row or probe, or pick an index of it"
        )
    return names


def _list_axes(array: StoredArray, listed: StoredArray, names: Axes) -> Axes | None:
    """The list's axes as a channel's, if it has a probe for each reading in that order."""
    lengths = named_lengths(array.shape, names)
    long = [axis for axis, length in enumerate(listed.shape) if length > 1]
    own = [name for name in lengths if name != "row"]
    # A list lies as its readings do, unless only the other way fits.
    for order in (["probe"], own, own[::-1]):
        kept = [name for name in order if lengths[name] > 1]
        if [lengths[name] for name in kept] == [listed.shape[axis] for axis in long]:
            at = dict(zip(long, kept, strict=True))
            if "probe" not in kept and 1 in listed.shape:
                at[listed.shape.index(1)] = "probe"
            axes = tuple(at.get(axis, "") for axis in range(len(listed.shape)))
            if listed.packet_axis is None or axes[listed.packet_axis] != "probe":
                return as_channel(axes) if "probe" in axes else None
    return None


def _likeliest(array: StoredArray, listed: StoredArray | None, orders: list[Axes]) -> list[Axes]:
    """A sweep reads several probes, and seldom one of them twice."""
    orders = [o for o in orders if named_lengths(array.shape, o)["probe"] > 1] or orders[:1]
    if listed is None or len(orders) == 1:
        return orders

    def repeats(names: Axes) -> bool:
        lists = islice(probe_lists(array, listed, names), _PACKETS_LOOKED_AT)
        return any(
            len(np.unique(own, equal_nan=False)) < own.size for own in lists if own is not None
        )

    return [names for names in orders if not repeats(names)] or orders


def _meaning(array: StoredArray, names: Axes) -> str:
    lengths = named_lengths(array.shape, names)
    rows = f"{lengths['row']} × " if lengths.get("row", 1) > 1 else ""
    lying = ", a packet a row" if names[0] == "packet" else ", a packet a column"
    packets = lengths.get("packet", 1)
    text = f"{packets:,} packet{'s' * (packets != 1)} of {rows}{lengths['probe']} readings"
    return text + lying * (len(names) == 2)


def _misfit(array: StoredArray, listed: StoredArray | None, names: Axes, reading: Reading) -> str:
    if listed is None:
        expected = f"channel.probes has {reading.probes} probes, and the log lists no subset"
    elif _list_axes(array, listed, names) is None:
        expected = f"{listed} does not list a probe for each reading"
    else:
        expected = f"{reading.probes} probes allow at most {most_readings(reading.probes)}"
    return f"{named_lengths(array.shape, names)['probe']} readings a packet, but {expected}"
