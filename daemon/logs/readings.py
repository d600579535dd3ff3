"""A log of readings through probes: `y` or `power_db`, and perhaps `probes`, in any format."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, repeat
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from ...hw_profiles.reading.errors import InputError
from ...hw_profiles.readings import Readings, listed_probes
from .axes import choose_axes
from .faults import Choice, NeedsFlags, reading_as
from .log import Log, LogEntry, packet_blocks, to_single_precision
from .options import Reading
from .parts import pairs_among
from .stored import MATLAB_AXES, Axes, Contents, StoredArray, named_lengths
from .variables import choose_array

# Readings lie as a channel does, with the probes for its elements.
_AS_CHANNEL = {"packet": "packet", "row": "rx", "probe": "tx"}
_ORDERS: dict[int, tuple[Axes, Axes]] = {  # ours, and MATLAB's
    1: (("probe",), ("probe",)),
    2: (("packet", "probe"), ("probe", "packet")),
    3: (("packet", "row", "probe"), ("row", "probe", "packet")),
}


def called(contents: Contents, *names: str) -> StoredArray | None:
    """The first of those names that an array has, in any case and within any group or struct."""
    arrays = [*contents.arrays, *(pair.joined for pair in pairs_among(contents.arrays))]
    return next((array for name in names for array in arrays if _last_word(array) == name), None)


def _last_word(array: StoredArray) -> str:
    return re.split(r"[./]", re.sub(r"[{(].*?[})]", "", array.name))[-1].lower()


def find_readings(path: Path, contents: Contents, reading: Reading) -> StoredArray | None:
    """The array of readings, or None where the file is to be read as a channel."""
    axes = (reading.axes or "").lower()
    if not reading.probes or not contents.arrays or "tx" in axes:
        return None
    if reading.var is None and not axes and called(contents, "h"):
        return None
    if reading.var is None and (named := called(contents, "y", "power_db")):
        return named
    array = choose_array(path, contents, Reading(elements=reading.probes, var=reading.var))
    fits_only_probes = reading.probes in array.shape and reading.elements not in array.shape
    is_readings = _last_word(array) == "y" or array.values == "real" or fits_only_probes
    return array if is_readings or "probe" in axes else None


def could_be_readings(contents: Contents, reading: Reading) -> bool:
    """With as many probes as elements, no shape tells readings from a channel."""
    is_open = reading.axes is None and not called(contents, "h")
    return reading.probes == reading.elements and is_open and "Q-D" not in contents.format_name


def readings_log(path: Path, contents: Contents, array: StoredArray, reading: Reading) -> Log:
    key = "power_db" if array.values == "real" and _last_word(array) != "y" else "y"
    if array.values != ("complex" if key == "y" else "real") or (
        key == "y" and _last_word(array) == "power_db"
    ):
        raise InputError(f"{path}: {array}: y must be complex, and power_db real")
    listed = called(contents, "probes")
    if listed is not None and (listed.values != "real" or len(listed.shape) not in (1, 2)):
        raise InputError(f"{path}: {listed}: probes must hold row numbers, as [packet, probes]")
    names = _choose_order(path, array, listed, reading)
    axes = tuple(_AS_CHANNEL.get(name, name) for name in names)
    lengths = named_lengths(array.shape, axes)
    packets, rows, count = lengths.get("packet", 1), lengths.get("rx", 1), lengths["tx"]
    if key == "power_db" and rows > 1:
        raise InputError(f"{path}: {array}: power_db has one row a packet, not {rows}")
    # For its limits on sizes and on cut-off files.
    as_channel = replace(array, values="complex")
    choose_axes(path, as_channel, Reading(elements=count, axes=",".join(axes)))

    def estimates() -> Iterator[LogEntry]:
        with reading_as(path, contents.format_name):
            blocks = packet_blocks(array, axes)
            values = (to_single_precision(block) if key == "y" else block.real for block in blocks)
            each = zip(chain.from_iterable(values), _lists(listed, names, packets), strict=False)
            for seq, (heard, probes) in enumerate(each):
                own = None if probes is None else tuple(probes.ravel().tolist())
                try:
                    listed_probes(key, own, count, reading.probes)
                except InputError as error:
                    raise InputError(f"{path}: packet {seq:,}: {error}") from None
                yield LogEntry(seq, None, readings=Readings(**{key: heard}, probes=own))

    kind = "complex readings" if key == "y" else "powers in dB"
    description = [
        f"{path}: {contents.format_name}, {array}",
        f"axes {','.join(names)}: {packets:,} packet{'s' * (packets != 1)} of "
        f"{f'{rows} × ' * (rows > 1)}{count} {kind}, through "
        + (f"the probes that {listed.name} lists" if listed else "every probe"),
    ]
    return Log(description, packets, estimates, array.notes, [path, *contents.other_files])


def _choose_order(
    path: Path, array: StoredArray, listed: StoredArray | None, reading: Reading
) -> Axes:
    """`--axes`, or the order that the number of probes allows."""

    def fits(names: Axes) -> bool:
        lengths = named_lengths(array.shape, names)
        count, packets = lengths["probe"], lengths.get("packet", 1)
        if listed is None:
            return count == reading.probes
        by_packet = (packets, count) if names[0] == "packet" else (count, packets)
        return listed.shape in ((count,), (1, count), (count, 1), by_packet)

    orders = _ORDERS.get(len(array.shape), ())
    if reading.axes is not None:
        given = tuple(word.removesuffix("s") for word in re.findall(r"\w+", reading.axes.lower()))
        known = all(name in _AS_CHANNEL or name.isdecimal() for name in given)
        if not known or "probe" not in given or len(given) != len(array.shape):
            raise InputError(
                f"--axes {reading.axes}: name each of the {len(array.shape)} axes of {array} as "
                "packet, row or probe, or pick an index of it"
            )
        allowed: tuple[Axes, ...] = (given,)
    else:
        allowed = orders if array.default_axes in MATLAB_AXES.values() else orders[:1]
    if found := next(filter(fits, allowed), None):
        return found
    expected = f"{listed} does not list a probe for each reading"
    if listed is None:
        expected = f"channel.probes has {reading.probes} probes, and the log lists no subset"
    cause = "name its axes with --axes"
    if allowed:
        cause = (
            f"{named_lengths(array.shape, allowed[0])['probe']} readings a packet, but {expected}"
        )
    choices = [Choice(("--axes", ",".join(names)), "") for names in filter(fits, orders)]
    raise NeedsFlags(f"{path}: {array}: {cause}", choices)


def _lists(listed: StoredArray | None, names: Axes, packets: int) -> Iterator[NDArray[Any] | None]:
    """Each packet's `probes`."""
    if listed is None:
        return repeat(None)
    axes = ("packet", "tx") if names[0] == "packet" else ("tx", "packet")
    if len(listed.shape) == 1 or named_lengths(listed.shape, axes)["packet"] != packets:
        return repeat(next(listed.blocks(0, listed.shape[0])).ravel())
    return chain.from_iterable(block.real for block in packet_blocks(listed, axes))
