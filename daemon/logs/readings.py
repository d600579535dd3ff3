"""A log of readings through probes: `y` or `power_db`, and perhaps `probes`, in any format."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from ...hw_profiles.reading.errors import InputError
from ...hw_profiles.readings import Readings, listed_probes
from .axes import choose_axes
from .faults import Choice, NeedsFlags, reading_as
from .guesses import axes_text, packets_text
from .log import Log, LogEntry, packet_blocks, to_single_precision
from .options import Reading
from .parts import pairs_among
from .readings_order import as_channel, choose_order, probe_lists
from .stored import Contents, StoredArray, named_lengths
from .variables import choose_array


def called(contents: Contents, *names: str) -> StoredArray | None:
    """The first of those names that an array has, in any case and within any group or struct."""
    arrays = [*contents.arrays, *(pair.joined for pair in pairs_among(contents.arrays))]
    # A real `y` or `h` is a position or a height.
    arrays = [a for a in arrays if a.values == "complex" or _last_word(a) not in ("y", "h")]
    return next((array for name in names for array in arrays if _last_word(array) == name), None)


def _list_beside(contents: Contents, array: StoredArray) -> StoredArray | None:
    """Of several runs' `probes`, the one in the group or struct of the readings."""
    lists = [other for other in contents.arrays if _last_word(other) == "probes"]
    around = [other for other in lists if array.name.startswith(other.name[: -len("probes")])]
    return max(around, key=lambda other: len(other.name), default=lists[0] if lists else None)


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
    if contents.may_be_readings and not axes:
        raise _channel_or_readings(path, contents.arrays[0], reading)
    others = [array for array in contents.arrays if _last_word(array) != "probes"]
    if others and reading.var is None:
        contents = replace(contents, arrays=others)
    array = choose_array(path, contents, Reading(elements=reading.probes, var=reading.var))
    fits_only_probes = reading.probes in array.shape and reading.elements not in array.shape
    is_readings = _last_word(array) == "y" or array.values == "real" or fits_only_probes
    return array if is_readings or "probe" in axes else None


def _channel_or_readings(path: Path, array: StoredArray, reading: Reading) -> NeedsFlags:
    channel = ("packet", "rx", "tx")
    return NeedsFlags(
        f"{path}: its {reading.probes} complex values a line could be readings or a channel",
        [
            Choice(("--axes", "packet,probe"), f"readings through the {reading.probes} probes"),
            Choice(("--axes", axes_text(channel)), packets_text(array.shape, channel)),
        ],
    )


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
    if 0 in array.shape:
        raise InputError(f"{path}: {array}: holds no packets")
    listed = _list_beside(contents, array)
    if listed is not None and (listed.values != "real" or not listed.shape or 0 in listed.shape):
        raise InputError(f"{path}: {listed}: probes must hold row numbers, as [packet, probes]")
    array, listed = _filled_with_nan(array), listed and _filled_with_nan(listed)
    with reading_as(path, contents.format_name):
        names = choose_order(path, array, listed, reading)
    axes = as_channel(names)
    lengths = named_lengths(array.shape, axes)
    packets, rows, count = lengths.get("packet", 1), lengths.get("rx", 1), lengths["tx"]
    if key == "power_db" and rows > 1:
        raise InputError(f"{path}: {array}: power_db has one row a packet, not {rows}")
    # For its limits on sizes and on cut-off files.
    channel = replace(array, values="complex")
    choose_axes(path, channel, Reading(elements=count, axes=",".join(axes)))

    def estimates() -> Iterator[LogEntry]:
        with reading_as(path, contents.format_name):
            blocks = packet_blocks(array, axes)
            values = (to_single_precision(block) if key == "y" else block.real for block in blocks)
            lists = probe_lists(array, listed, names)
            each = zip(chain.from_iterable(values), lists, strict=False)
            for seq, (heard, probes) in enumerate(each):
                if probes is not None and (blank := np.isnan(probes)).any():
                    # A shorter sweep was filled up, and what was not heard needs no probe.
                    unheard = np.isnan(heard).reshape(-1, count).all(axis=0)
                    probes = np.where(blank & unheard, 0, probes)
                own = None if probes is None else tuple(probes.ravel().tolist())
                try:
                    listed_probes(key, own, count, reading.probes)
                except InputError as error:
                    raise InputError(f"{path}: packet {seq:,}: {error}") from None
                yield LogEntry(seq, None, readings=Readings(**{key: heard}, probes=own))

    kind = "complex readings" if key == "y" else "powers in dB"
    description = [
        f"{path}: {contents.format_name}, {array}",
        f"axes {axes_text(names)}: {packets:,} packet{'s' * (packets != 1)} of "
        f"{f'{rows} × ' * (rows > 1)}{count} {kind}, through "
        + (f"the probes that {listed.name} lists" if listed else "every probe"),
    ]
    return Log(description, packets, estimates, array.notes, [path, *contents.other_files])


def _filled_with_nan(array: StoredArray) -> StoredArray:
    return replace(array, blocks=array.nan_blocks or array.blocks)
