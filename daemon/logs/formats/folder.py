"""A folder with one file a packet, in natural order: 2 comes before 10."""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from natsort import natsorted, ns
from numpy.typing import NDArray

from ....hw_profiles.reading.errors import InputError
from ..faults import check_packet_size
from ..frames import largest_shape, stacked_blocks
from ..options import Reading
from ..readings import called
from ..stored import STREAM_AXES, Contents, StoredArray, read_whole, shape_text
from ..variables import choose_array
from .detect import format_by_extension, read_contents


def read(path: Path, reading: Reading, opened: ExitStack) -> Contents:
    files, notes = _packet_files(path, reading)
    # The axes describe the folder as a whole, not one file.
    one_file = replace(reading, axes="iq" if "iq" in (reading.axes or "").lower() else None)

    readings, listed = _readings_within(files[0], one_file)
    one_file = replace(one_file, var=one_file.var or readings)

    def frame(file: Path, var: str | None = None) -> NDArray[Any]:
        own = replace(one_file, var=var or one_file.var)
        with ExitStack() as open_file:
            array = choose_array(file, read_contents(file, one_file, open_file), own)
            if array.values == "other" or not math.prod(array.shape) or not array.shape:
                raise InputError(f"{file}: {array}: not a packet")
            if array.cut_axis is not None:
                raise InputError(f"{file}: the file is cut off")
            check_packet_size(str(file), math.prod(array.shape))
            return read_whole(array)

    # A frame of zeros may be stored as real, so the first that is not stands for the rest.
    model = next((h for h in map(frame, files) if h.any()), None)
    model = frame(files[0]) if model is None else model
    if model.ndim > 3 and reading.axes is None:
        raise InputError(
            f"{files[0]}: {shape_text(model.shape)} is more than one packet; name the file itself"
        )
    try:
        frame(files[-1])
    except InputError as error:
        notes.append(f"the last file was left, as cut off or foreign: {error}")
        files.pop()

    # Files of one size nearly always have one shape, so a large folder is not read twice.
    one_of_each_size = {file.stat().st_size: file for file in files}.values()
    shape = largest_shape([model.shape, *(frame(file).shape for file in one_of_each_size)])

    def frames() -> Iterator[tuple[str, NDArray[Any]]]:
        return ((str(file), frame(file)) for file in files)

    array = StoredArray(
        readings or "",
        (len(files), *shape),
        model.dtype.name,
        "complex" if np.iscomplexobj(model) else "real",
        stacked_blocks(frames, shape, notes),
        STREAM_AXES.get(len(shape) + 1),
        packet_axis=0,
        notes=notes,
        nan_blocks=stacked_blocks(frames, shape, notes, math.nan),
    )
    arrays = [array]
    if listed:

        def lists() -> Iterator[tuple[str, NDArray[Any]]]:
            return ((str(file), frame(file, listed).ravel()) for file in files)

        longest = max(frame(file, listed).size for file in one_of_each_size)
        blocks = stacked_blocks(lists, (longest,), [], math.nan)
        arrays.append(
            StoredArray("probes", (len(files), longest), "", "real", blocks, packet_axis=0)
        )
    return Contents(f"folder of {files[0].name} to {files[-1].name}", arrays, other_files=files)


def _readings_within(file: Path, reading: Reading) -> tuple[str | None, str | None]:
    """The names of a file's readings and of their list of probes, where it has them."""
    if not reading.probes:
        return None, None
    with ExitStack() as opened:
        contents = read_contents(file, reading, opened)
        readings, listed = called(contents, "y", "power_db"), called(contents, "probes")
        list_name = listed.name if listed else None
        if readings and not called(contents, "h") and reading.var in (None, readings.name):
            return readings.name, list_name
        return None, list_name if reading.var else None  # --var may name readings of its own


def _packet_files(folder: Path, reading: Reading) -> tuple[list[Path], list[str]]:
    """The files with the commonest extension that can hold a packet, and a note on the rest."""
    names = [file for file in folder.iterdir() if not file.name.startswith(".") and file.is_file()]
    readable = [
        file
        for file in names
        if reading.format is not None or format_by_extension(file) not in (None, "qd", "sigmf")
    ]
    counts = Counter(file.suffix.lower() for file in readable).most_common(2)
    if not counts or (counts[0][1] == 1 and counts[0][0] == ".txt"):
        raise InputError(f"{folder}: holds no files of one packet each; name a log itself")
    if len(counts) == 2 and counts[0][1] == counts[1][1]:
        raise InputError(
            f"{folder}: holds as many {counts[0][0]} files as {counts[1][0]} files; "
            "keep only the packets in it"
        )
    files = [file for file in readable if file.suffix.lower() == counts[0][0]]
    left = sorted(file.name for file in set(names) - set(files))
    notes = [f"not read: {', '.join(left[:5])}{', …' * (len(left) > 5)}"] if left else []
    return natsorted(files, key=lambda file: (file.stem, file.name), alg=ns.IGNORECASE), notes
