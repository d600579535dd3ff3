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
from .....hw_profiles.reading.headers import numbered_columns
from .....hw_profiles.reading.records import listing
from ...flat import FlatArray
from ...options import Reading
from ...stored import Contents, StoredArray
from .names import part_pairs, polar_pairs
from .spool import spooled

Groups = dict[str, list[int]]  # the columns of each array, in the order of their numbers

_BLOCK_VALUES = 1 << 16
_STEMS = {
    "power_db": r"(rx)?(power|pwr|rssi?|snr|rsrp|level)(dbm|db|dbfs)?",
    "y": r"y",
    "y_re": r"y(re|real)",
    "y_im": r"y(im|imag)",
    "probes": r"probes",
}
_OTHER_POWERS = r"(|p|probe|beam|sector|awv|codeword)(dbm|db)?"
_NOT_HEARD = {"", "-", "--", "na", "n/a", "#n/a", "none", "null"}
_READINGS = {"power_db", "y", "y_re"}


def read_sweep(path: Path, reading: Reading, opened: ExitStack) -> Contents | None:
    """None for a file that holds no sweep, and so may hold a channel."""
    if "tx" in (reading.axes or "").lower():
        return None
    with open_csv(path, _names_a_sweep) as file:
        names, lines = file.header or [], file.lines
        if not names and file.sample and _counts(first := file.cells(file.sample[0][1])):
            names, lines = first, islice(lines, 1, None)  # as pandas numbers its columns
        groups = _named(names) if names else _unnamed(file, reading.probes)
        is_complex = _holds_complex(file, groups)
        if not groups.keys() & _READINGS or is_complex != ("y" in groups):
            return None
        columns = [column for group in groups.values() for column in group]
        headings = [names[column] for column in columns] if names else []
        if twice := [name for name, count in Counter(headings).items() if count > 1]:
            raise InputError(f"{path}: the column {twice[0]} is there twice")
        dtype = np.dtype(complex if is_complex else float)
        spool = spooled(path, _blocks(file, lines, names, columns, dtype), opened)
    packets = spool.tell() // (dtype.itemsize * len(columns))
    if not packets:
        raise InputError(f"{path}: holds no rows of numbers")
    unused = [name or f"column {at + 1}" for at, name in enumerate(names) if at not in columns]
    notes = file.notes + [f"not read: {listing(unused)}"] * bool(unused)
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


def _names_a_sweep(names: list[str]) -> bool:
    """A row of whole numbers would pass for numbered columns, so a header needs words."""
    groups = _named([name if name[:1].isalpha() else "" for name in names])
    return any(len(groups[name]) > 1 for name in groups.keys() & _READINGS)


def _named(names: list[str]) -> Groups:
    stems, groups = numbered_columns(names), {}
    for name, spelling in _STEMS.items():
        if found := [stem for stem in stems if re.fullmatch(spelling, stem)]:
            groups[name] = stems["powerdb" if "powerdb" in found else found[0]]
    if not groups.keys() & _READINGS and not (part_pairs(names) or polar_pairs(names)):
        for stem, places in stems.items():
            if re.fullmatch(_OTHER_POWERS, stem) and len(places) > 1:
                groups.setdefault("power_db", places)
    return {name: [column for _, column in places] for name, places in groups.items()}


def _counts(cells: list[str]) -> bool:
    numbered = list(filter(None, cells))
    counting = [[str(n) for n in range(start, start + len(numbered))] for start in (0, 1)]
    return len(numbered) > 2 and numbered in counting


def _unnamed(file: CsvFile, probes: int) -> Groups:
    """With no header, plain real numbers are powers."""
    # Empty cells at the end of a line are probes that were not heard.
    written = [line.count(file.separator) + 1 for _, line in file.sample]
    width = max((len(file.cells(line)) for _, line in file.sample), default=0)
    return (
        {"power_db": list(range(probes if width < probes in written else width))} if width else {}
    )


def _holds_complex(file: CsvFile, groups: Groups) -> bool:
    columns = set(chain.from_iterable(groups.values()))
    cells = (pair for _, line in file.sample for pair in enumerate(file.cells(line)))
    return any(re.search(r"\d[ij]\)?$", cell, re.I) for at, cell in cells if at in columns)


def _blocks(
    file: CsvFile, lines: Iterator[Line], names: list[str], columns: list[int], dtype: np.dtype[Any]
) -> Iterator[NDArray[Any]]:
    width, parse = len(names) or len(columns), float if dtype.kind == "f" else complex

    def number(line: int, column: int, cell: str) -> complex:
        text = re.sub(r"db(m|fs)?$| ", "", cell.lower()).replace("+-", "-").replace("_", "?")
        try:
            return math.nan if text in _NOT_HEARD else parse(re.sub(r"(?<=\d)i", "j", text))
        except ValueError:
            name = names[column] if names else f"column {column + 1}"
            raise InputError(
                f"{file.path}: row {line}: {name} is {cell[:40]!r}, not a number"
            ) from None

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
            yield row or [number(line, column, cells[column]) for column in columns]

    every = rows()
    while block := list(islice(every, 1 + _BLOCK_VALUES // width)):
        yield np.array(block, dtype)
