"""The text form of a Q-D trace: for each step a path count, then seven lines unless it is 0."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ....hw_profiles.reading.delimited import CsvFile, Line, open_csv
from ....hw_profiles.reading.errors import InputError

# delay (s), gain (dB), phase (rad), then zenith angle and azimuth (°) of departure and of arrival
QUANTITIES = 7

Paths = NDArray[np.float64]  # one step: [quantity, path]


def is_text_trace(path: Path) -> bool:
    with open_csv(path) as file:
        return any(len(cells) == 1 and cells[0].isdecimal() for _, cells in islice(file.rows(), 1))


def text_steps(path: Path, notes: list[str]) -> Iterator[Paths]:
    with open_csv(path) as file:
        for step, (number, cells) in enumerate(file.rows()):
            if len(cells) != 1 or not cells[0].isdecimal() or len(cells[0]) > 9:
                found = ",".join(cells)[:40]
                raise InputError(f"{path}: line {number}: expected a path count, not {found!r}")
            count = int(cells[0])
            lines = list(islice(file.lines, QUANTITIES if count else 0))
            if count == 0:
                yield np.empty((QUANTITIES, 0))
                continue
            rows = [_row(file, line, count) for line in lines[:-1]]
            try:
                rows += [_row(file, line, count) for line in lines[-1:]]
            except InputError:
                if next(file.lines, None) is not None:
                    raise
            if len(rows) == QUANTITIES:
                yield np.array(rows)
            else:
                notes.append(f"the file is cut off: step {step}, from line {number}, was left")


def _row(file: CsvFile, line: Line, count: int) -> list[float]:
    number, text = line
    cells = file.cells(text)
    if len(cells) != count and ";" not in text:
        # The first lines may have had one path or none, and so shown no separator.
        cells = [text.replace(",", ".")] if count == 1 else text.replace(",", " ").split()
    try:
        if len(cells) != count:
            raise ValueError(f"{len(cells)} values, but the step has {count} paths")
        return list(map(float, cells))
    except ValueError as error:
        raise InputError(f"{file.path}: line {number}: {str(error)[:100]}") from None
