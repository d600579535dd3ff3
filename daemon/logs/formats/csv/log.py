"""CSV. The text is parsed once, into a temporary file, so a fault shows before any packet runs."""

import math
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from .....hw_profiles.reading.delimited import CsvFile, Line, open_csv
from .....hw_profiles.reading.errors import InputError
from .....hw_profiles.reading.records import listing
from ...faults import Choice, NoChannel
from ...options import Reading
from ...readings_order import as_channel, axis_words
from ...samples import Samples
from ...stored import Contents, StoredArray
from .columns import ColumnLayout, find_columns
from .foreign import refuse_esp32, refuse_lists
from .names import names_a_channel, words_of
from .shapes import given_axes, packets_lie_across, shaped
from .spool import spooled
from .sweep import read_list, read_sweep
from .sweep_names import list_columns, names_a_power, names_a_sweep, names_readings
from .values import Gatherer, chunks_of

_SAMPLE_CHARACTERS = 1 << 20
_FORMS = {
    "parts": "real and imaginary columns",
    "polar": "amplitude and phase columns",
    "complex": "complex values",
    "real": "reals",
}


def read(path: Path, reading: Reading, opened: ExitStack) -> Contents:
    refuse_esp32(path)
    if not reading.probes or "tx" in axis_words(reading):
        return Contents("CSV", [_array(path, reading, opened)])
    return read_sweep(path, reading, opened) or _channel_or_readings(path, reading, opened)


def _channel_or_readings(path: Path, reading: Reading, opened: ExitStack) -> Contents:
    """Complex readings may be written in any way that a channel may."""
    axes = axis_words(reading)
    with open_csv(path, names_a_channel) as file:
        names, sample = _names_and_sample(file)
        cells = [file.cells(line) for _, line in sample]
    through = replace(reading, elements=reading.probes, axes=",".join(as_channel(axes)) or None)
    try:
        columns = find_columns(path, names, cells, through, across=packets_lie_across(through))
    except InputError:
        refuse_lists(path, *sample[0])
        raise
    name, count = names[columns.values[0]], math.prod(columns.grid)
    is_open = columns.form != "real" and not {"h", "csi"} & {*words_of(name)}
    is_open &= not (columns.grid_axes or columns.indices.keys() - {"packet"} or reading.shape)
    listed = list_columns(names, count, columns.values) if is_open or "probe" in axes else []
    if "probe" in axes or (is_open and (listed or names_readings(name))):
        through = replace(through, elements=count) if listed else through
        lists = [read_list(path, listed, names, opened)] if listed else []
        array = _array(path, through, opened, listed)
        return Contents("CSV", [replace(array, name=reading.var or "y"), *lists])
    array = _array(path, reading, opened)
    was_cut = is_open and count == reading.probes and len(array.shape) == 3
    return Contents("CSV", [array], may_be_readings=was_cut)


def _array(
    path: Path, reading: Reading, opened: ExitStack, listed: Sequence[int] = ()
) -> StoredArray:
    """`listed` are columns that are read elsewhere."""
    most = reading.csv_characters
    notes: list[str] = []
    across = packets_lie_across(reading)
    with open_csv(path, names_a_channel) as file:
        names, sample = _names_and_sample(file)
        cells = [file.cells(line) for _, line in sample]
        try:
            columns = find_columns(path, names, cells, reading, across=across)
            used = {*columns.values, *columns.indices.values(), *listed}
            unused = [names[c] or f"column {c + 1}" for c in range(len(names)) if c not in used]
            lines = chain(sample, file.lines if most is None else _first(file.lines, most))
            chunks = chunks_of(file, lines, len(names), columns, notes)
            gatherer = Gatherer(path, list(columns.indices), notes, unused)
            pieces = gatherer.packets(chunks) if columns.indices else (c.values for c in chunks)
            first = next(pieces)
        except InputError:
            refuse_lists(path, *sample[0])
            raise
        _check_form(path, names, columns, reading, sample)
        spool = spooled(path, chain([first], pieces), opened)
    dtype = np.dtype(float if columns.form == "real" else complex)
    array = shaped(path, Samples(spool, 0, spool.tell(), dtype), columns, gatherer.shape, reading)
    array.notes.extend([*columns.notes, *file.notes, *notes])
    array.notes.extend([f"not read: {listing(unused)}"] if unused else [])
    return replace(array, type_name=f"from {_FORMS[columns.form]}")


def _first(lines: Iterator[Line], characters: int) -> Iterator[Line]:
    for line in lines:
        characters -= len(line[1])
        if characters < 0:
            return
        yield line


def _names_and_sample(file: CsvFile) -> tuple[list[str], list[Line]]:
    """A name for every column, empty where there is none, and the first lines of numbers."""
    sample: list[Line] = []
    for line in islice(file.lines, 200):
        if sample or any(map(str.isdigit, line[1])) or "nan" in line[1].lower():  # not units
            sample.append(line)
        if sum(len(text) for _, text in sample[2:]) > _SAMPLE_CHARACTERS:
            break
    if not sample:
        raise InputError(f"{file.path}: holds no rows of numbers")
    first, names = file.cells(sample[0][1]), file.header or []
    numbered = list(filter(None, first))
    counting = [[str(n) for n in range(start, start + len(numbered))] for start in (0, 1)]
    if not names and len(sample) > 1 and len(numbered) > 1 and numbered in counting:
        # pandas numbers the columns, and leaves its own index without a name.
        names, sample = [cell or "index" for cell in first], sample[1:]
    width = len(file.cells(sample[0][1]))
    return [""] * (width - len(names)) + names, sample


def _check_form(
    path: Path, names: list[str], columns: ColumnLayout, reading: Reading, sample: list[Line]
) -> None:
    as_parts = "iq" in given_axes(reading)
    if reading.phase_unit is not None and columns.form != "polar":
        raise InputError(
            f"{path}: --phase-unit does not apply: no columns hold amplitude and phase"
        )
    if columns.form == "polar" and as_parts:
        raise InputError(
            f"{path}: its columns hold amplitude and phase, not real and imaginary parts; "
            "leave iq out of --axes, and its 2 out of --shape"
        )
    if columns.form == "real" and not as_parts:
        raise _real_valued(path, [names[c] for c in columns.values], len(sample), reading)


def _real_valued(path: Path, names: list[str], lines: int, reading: Reading) -> NoChannel:
    elements, columns = reading.elements, len(names)
    as_powers = [Choice(("--axes", "packet,probe"), "if they are powers, a probe a column")]
    as_powers *= reading.probes > 0
    powers = list(filter(names_a_power, names))
    if len(powers) > max(columns / 2, 1):  # no flag makes a channel of powers
        advice = "if they are readings, add --set channel.probes=FILE"
        if reading.probes:
            advice = "no name has the one number of its probe, as power_db_0 has"
        cause = f"holds no channel: columns such as {powers[0]} hold powers; {advice}"
        return NoChannel(f"{path}: {cause}", as_powers)
    rows = columns // (2 * elements) if columns > 2 else min(elements, lines // elements)
    alternating, halves = (
        "if real and imaginary parts alternate",
        "if each line has all its real parts first",
    )
    choices = [
        Choice(("--shape", f"{rows},{elements},2", "--axes", "packet,rx,tx,iq"), alternating),
        Choice(("--shape", f"2,{rows},{elements}", "--axes", "packet,iq,rx,tx"), halves),
    ]
    if columns == 2 or columns % (2 * elements):
        choices = choices[: columns == 2 and rows > 0]
    if packets_lie_across(reading):
        choices = []
    if lines == elements and columns % 2 == 0 and columns > 2 and reading.shape is None:
        choices.append(
            Choice(("--axes", "tx,packet,iq"), f"{alternating}, and a line is an element")
        )
    return NoChannel(
        f"{path}: real-valued, but a channel is complex: no value is written like 1+2i, and no "
        "header names pairs of columns like re0, im0 or magnitude_0, phase_deg_0"
        + "; if they are readings, add --set channel.probes=FILE"
        * (not reading.probes and names_a_sweep(names)),
        [*as_powers, *choices],
    )
