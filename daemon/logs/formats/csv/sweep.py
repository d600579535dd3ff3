"""The CSV of a sweep: a row for each packet, and a column for each probe."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import chain, islice, pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .....hw_profiles.reading.delimited import CsvFile, Line, open_csv
from .....hw_profiles.reading.errors import InputError
from .....hw_profiles.reading.records import listing
from ...flat import FlatArray
from ...options import Reading
from ...readings_order import axis_words
from ...stored import Contents, StoredArray
from .columns import rises
from .names import names_a_channel, part_pairs, polar_pairs
from .spool import spooled
from .sweep_names import (
    READINGS,
    Groups,
    any_columns,
    are_labels,
    is_linear,
    named_groups,
    names_a_sweep,
)

_BLOCK_VALUES = 1 << 16
_NOT_HEARD = {"", "-", "--", "na", "n/a", "#n/a", "none", "null"}


def read_sweep(path: Path, reading: Reading, opened: ExitStack) -> Contents | None:
    """None for a file that holds no sweep, and so may hold a channel."""
    with open_csv(path, names_a_sweep) as file:
        names, lines, groups = _layout(file, reading)
        if "y" in groups and not _holds_complex(file, groups["y"]):
            del groups["y"]  # positions
        if not groups.keys() & READINGS:
            return None
        if not groups.keys() & {"y", "y_re"}:
            powers = groups["power_db"]
            # Beside a channel's complex values, a few powers are those of its receivers.
            fits = len(powers) == reading.probes or "probes" in groups
            if _holds_complex(file, powers if fits or not names else list(range(len(names)))):
                return None
        return _contents(file, names, lines, groups, opened)


def read_list(path: Path, columns: list[int], names: list[str], opened: ExitStack) -> StoredArray:
    """Only the columns that list the probes, of a file whose readings lie as a channel does."""
    with open_csv(path, names_a_channel) as file:
        return _contents(file, names, file.lines, {"probes": columns}, opened).arrays[0]


def _layout(file: CsvFile, reading: Reading) -> tuple[list[str], Iterator[Line], Groups]:
    """The columns' names, the lines under them, and the arrays that they make."""
    names, probes = file.header or [], reading.probes
    if names:
        groups = named_groups(names, probes)
        is_real = not (part_pairs(names) or polar_pairs(names))
        if not groups and is_real and "probe" in axis_words(reading):
            groups = {"power_db": columns} if (columns := any_columns(names, probes)) else {}
        return names, file.lines, groups
    first, second = ([file.cells(line) for _, line in file.sample[:2]] + [[], []])[:2]
    if not are_labels(first, second, probes):
        return [], file.lines, _unnamed(file, probes)
    file.notes.append(f"row {file.sample[0][0]} was taken as the labels of the columns")
    columns = [at for at, cell in enumerate(first) if cell and not cell[0].isalpha()]
    return first, islice(file.lines, 1, None), {"power_db": columns}


def _contents(
    file: CsvFile, names: list[str], lines: Iterator[Line], groups: Groups, opened: ExitStack
) -> Contents:
    path = file.path
    columns = [column for group in groups.values() for column in group]
    headings = [names[column] for column in columns] if names else []
    if twice := [name for name, count in Counter(headings).items() if count > 1]:
        raise InputError(f"{path}: the column {twice[0]} is there twice")
    dtype = np.dtype(complex if "y" in groups else float)
    linear = [at for at in groups.get("power_db", ()) if names and is_linear(names[at])]
    spool = spooled(path, _blocks(file, lines, names, columns, linear, dtype), opened)
    packets = spool.tell() // (dtype.itemsize * len(columns))
    if not packets:
        raise InputError(f"{path}: holds no rows of numbers")
    unused = [name or f"column {at + 1}" for at, name in enumerate(names) if at not in columns]
    notes = file.notes + [f"not read: {listing(unused)}"] * bool(unused)
    if linear:
        notes.append(f"powers such as {names[linear[0]]} are linear, and were turned into dB")
    elif _look_linear(file, groups.get("power_db", [])):
        notes.append("powers were taken as dB; if they are linear, name them like power_mw_0")
    whole = FlatArray(spool, 0, dtype, (packets, len(columns)), False)

    def part(name: str, first: int, count: int) -> StoredArray:
        def blocks(axis: int, most: int) -> Iterator[NDArray[Any]]:
            own = (block[:, first : first + count] for block in whole.blocks(0, most))
            own = (block if name == "y" else block.real for block in own)
            if axis == 0:
                return own
            held = np.concatenate(list(own))
            return (held[:, at : at + most] for at in range(0, count, most))

        return StoredArray(
            name,
            (packets, count),
            "numbers",
            "complex" if name == "y" else "real",
            blocks,
            notes=notes,
        )

    arrays = [part(name, columns.index(group[0]), len(group)) for name, group in groups.items()]
    return Contents("CSV", arrays)


def _unnamed(file: CsvFile, probes: int) -> Groups:
    """With no header, plain real numbers are powers."""
    # Empty cells at the end of a line are probes that were not heard.
    written = [line.count(file.separator) + 1 for _, line in file.sample]
    width = max((len(file.cells(line)) for _, line in file.sample), default=0)
    if width == probes + 1 and rises([file.cells(line)[0] for _, line in file.sample]):
        file.notes.append("column 1 is rising, so it was taken as a time or count")
        return {"power_db": list(range(1, width))}
    return (
        {"power_db": list(range(probes if width < probes in written else width))} if width else {}
    )


def _sampled(file: CsvFile, columns: list[int]) -> Iterator[str]:
    rows = (file.cells(line) for _, line in file.sample)
    return (row[at] for row in rows for at in columns if at < len(row) and row[at])


def _holds_complex(file: CsvFile, columns: list[int]) -> bool:
    return any(re.search(r"\d[ij]\)?$", cell, re.I) for cell in _sampled(file, columns))


def _look_linear(file: CsvFile, columns: list[int]) -> bool:
    cells = list(_sampled(file, columns))
    return bool(cells) and all(re.match(r"0(\.|$)|[\d.]+e-|nan", cell, re.I) for cell in cells)


def _blocks(
    file: CsvFile,
    lines: Iterator[Line],
    names: list[str],
    columns: list[int],
    linear: list[int],
    dtype: np.dtype[Any],
) -> Iterator[NDArray[Any]]:
    width, parse = len(names) or max(columns) + 1, float if dtype.kind == "f" else complex

    def number(line: int, column: int, cell: str) -> complex:
        text = re.sub(r"db(m|fs)?$| ", "", cell.lower()).replace("+-", "-").replace("_", "?")
        try:
            return math.nan if text in _NOT_HEARD else parse(re.sub(r"(?<=\d)i", "j", text))
        except ValueError:
            name = names[column] if names else f"column {column + 1}"
            raise InputError(
                f"{file.path}: row {line}: {name} is {cell[:40]!r}, not a number"
            ) from None

    def in_db(line: int, column: int, power: float) -> float:
        if power < 0:
            raise InputError(
                f"{file.path}: row {line}: {names[column]} is {power:g}, but a linear power "
                "cannot be negative"
            )
        return 10 * math.log10(power) if power else -math.inf

    def rows() -> Iterator[list[complex]]:
        for (line, text), (following, _) in pairwise(chain(lines, [(0, "")])):
            cells = file.cells(text)
            written = len(cells) if file.separator == " " else text.count(file.separator) + 1
            if written <= max(columns) and not following:
                file.notes.append(f"the file is cut off, and row {line} was left")
                return
            if len(cells) > width or written <= max(columns):
                raise InputError(
                    f"{file.path}: row {line}: {written} cells, where others have {width}"
                )
            cells += [""] * (width - len(cells))
            try:
                row = None if "_" in text else [parse(cells[column]) for column in columns]
            except ValueError:
                row = None
            row = row or [number(line, column, cells[column]) for column in columns]
            for at in places:
                row[at] = in_db(line, columns[at], row[at].real)
            yield row

    places = [columns.index(column) for column in linear]
    every = rows()
    while block := list(islice(every, 1 + _BLOCK_VALUES // width)):
        yield np.array(block, dtype)
