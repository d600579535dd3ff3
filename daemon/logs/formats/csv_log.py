"""CSV. The text is parsed once, into a temporary file, so a fault shows before any packet runs."""

import math
import tempfile
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from ....hw_profiles.delimited import CsvFile, Line, open_csv
from ....hw_profiles.errors import InputError
from ..faults import Choice, NoChannel
from ..options import Reading
from ..samples import Samples, ask_for_shape, packets_of
from ..stored import Axes, Contents, Shape, StoredArray
from .csv_columns import Columns, find_columns, names_a_channel
from .csv_values import Gatherer, chunks_of

_SAMPLE_CHARACTERS = 1 << 20
_FORMS = {"parts": "real and imaginary columns", "complex": "complex values", "real": "reals"}


def read(path: Path, reading: Reading, opened: ExitStack) -> Contents:
    notes: list[str] = []
    spool = opened.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    with open_csv(path, names_a_channel) as file:
        names, sample = _names_and_sample(file)
        columns = find_columns(path, names, [file.cells(line) for _, line in sample], reading)
        chunks = chunks_of(file, chain(sample, file.lines), len(names), columns, notes)
        gatherer = Gatherer(path, list(columns.indices), notes)
        pieces = gatherer.packets(chunks) if columns.indices else (c.values for c in chunks)
        for piece in pieces:
            if columns.form == "real" and "iq" not in (reading.axes or "").lower():
                raise _real_valued(path, len(columns.values), reading.elements)
            spool.write(piece.tobytes())
    dtype = np.dtype(float if columns.form == "real" else complex)
    samples = Samples(spool, 0, spool.tell(), dtype)

    if reading.shape is None:
        array = _as_the_columns_say(path, samples, columns, gatherer.shape, reading)
    else:
        array = packets_of(path, samples, reading)
        packet, line = math.prod(array.shape[1:]), math.prod(columns.grid)
        if packet % line and line % packet:
            raise InputError(
                f"{path}: a line has {line} values, which does not fit --shape {reading.shape}"
            )
    used = {*columns.values, *columns.indices.values()}
    if unused := [names[c] or f"column {c + 1}" for c in range(len(names)) if c not in used]:
        notes.append(f"not read: {', '.join(unused[:8])}{', …' * (len(unused) > 8)}")
    array.notes.extend(notes)
    return Contents("CSV", [replace(array, type_name=f"from {_FORMS[columns.form]}")])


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


def _as_the_columns_say(
    path: Path, samples: Samples, columns: Columns, lines: Shape, reading: Reading
) -> StoredArray:
    """`lines` is the shape that the index columns give one packet's lines."""
    outer: Axes = tuple(name for name in columns.indices if name != "packet")
    grid = () if columns.grid == (1,) else columns.grid
    lines = lines if outer or lines != (1,) else ()
    inner = columns.grid_axes if grid else ()
    if inner is None and len(grid) == 1 and outer:
        inner = ("subcarrier",) if {"rx", "tx"} <= {*outer} else None if "tx" in outer else ("tx",)
    stated = inner is not None and len(lines) == len(outer) and "tx" in (*outer, *inner)

    frame, guess = (*lines, *grid), None
    if not frame:
        raise ask_for_shape(path, samples.length, reading.elements)
    if len(frame) == 1 and not stated and frame[0] % reading.elements == 0:
        if frame[0] > reading.elements:
            frame = (frame[0] // reading.elements, reading.elements)
        guess = (
            f"no column tells a packet's shape, so every {math.prod(frame)} values were taken as "
            "one, with tx varying fastest; --shape RX,TX and --axes say otherwise"
        )
    array = packets_of(path, samples, reading, frame)
    array.notes.extend([guess] if guess else [])
    axes = ("packet", *outer, *(inner or ()))
    if stated and len(set(axes)) == len(axes):
        return replace(array, default_axes=axes, axes_are_named=True)
    return array


def _real_valued(path: Path, columns: int, elements: int) -> NoChannel:
    rows = columns // (2 * elements) if columns > 2 else elements
    choices = [
        Choice(
            ("--shape", f"{rows},{elements},2", "--axes", "packet,rx,tx,iq"),
            "if real and imaginary parts alternate",
        ),
        Choice(
            ("--shape", f"2,{rows},{elements}", "--axes", "packet,iq,rx,tx"),
            "if each line has all its real parts first",
        ),
    ]
    return NoChannel(
        f"{path}: real-valued, but a channel is complex: no value is written like 1+2i, and no "
        "header names pairs of columns like re0, im0",
        choices[:1] if columns == 2 else [] if columns % (2 * elements) else choices,
    )
