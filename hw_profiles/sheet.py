"""Numbers in the named columns of a CSV, with the file, row and column in every fault."""

import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .delimited import CsvFile, Line, column_name, open_csv
from .errors import InputError

_BLOCK_ROWS = 4096
_UNIT_SUFFIXES = {"db": re.compile(r"db$", re.I), "deg": re.compile(r"(°|deg)$", re.I)}
# A row of these under the header gives the units. Any other unit, such as rad, stays a fault.
_UNIT_WORDS = {"", "db", "deg", "degree", "degrees", "ratio", "index", "code"}


class Column(NamedTuple):
    name: str
    least: float = -math.inf
    most: float = math.inf
    whole: bool = False


@dataclass(slots=True)
class Row:
    path: Path
    line: int
    cells: list[str]
    columns: Mapping[str, int]

    def fault(self, cause: str) -> InputError:
        return InputError(f"{self.path}: row {self.line}: {cause}")

    def value(self, column: Column) -> float:
        name, index = column.name, self.columns[column.name]
        if index >= len(self.cells) or not self.cells[index]:
            raise self.fault(f"{name} is missing")
        text = self.cells[index]
        try:
            value = _parse(text, unit=name.rpartition("_")[2])
        except ValueError:
            raise self.fault(f"{name} is {text[:40]!r}, not a number") from None
        if not math.isfinite(value):
            raise self.fault(f"{name} is {text[:40]!r}, not a finite number")
        if column.whole and not value.is_integer():
            raise self.fault(f"{name} is {value:.10g}, not a whole number")
        if not column.least <= value <= column.most:
            raise self.fault(
                f"{name} is {value:.10g}, outside {column.least:.10g} to {column.most:.10g}"
            )
        return value


def _parse(text: str, unit: str) -> float:
    """Reads 12.5, 0x0C, 0b1100, or a number that repeats its column's unit."""
    if "_" in text or len(text) > 100:  # Python would read 1_0 as ten
        raise ValueError(text)
    if text[:2].lower() in ("0x", "0b"):
        return float(int(text, 0))
    return float(_UNIT_SUFFIXES[unit].sub("", text) if unit in _UNIT_SUFFIXES else text)


@dataclass
class Sheet:
    file: CsvFile
    columns: dict[str, int]  # those of the known columns that the file has

    def fault(self, cause: str) -> InputError:
        """A fault of the header."""
        if self.file.header is None:
            return InputError(f"{self.file.path}: no header row; {cause}")
        found = ", ".join(self.file.header[:12])[:200]
        return InputError(f"{self.file.path}: row {self.file.header_line} has {found}; {cause}")

    def rows(self) -> Iterator[Row]:
        return map(self._row, self._body())

    def numbers(self, columns: Sequence[Column]) -> Iterator[NDArray[np.float64]]:
        """The body in blocks. Each row holds its line number, and then its value of each column."""
        body = self._body()
        while lines := list(islice(body, _BLOCK_ROWS)):
            values = self._plain_numbers(lines, columns)
            if values is None:
                rows = map(self._row, lines)
                values = np.array([[row.value(column) for column in columns] for row in rows])
            yield np.column_stack([[number for number, _ in lines], values])

    def _plain_numbers(
        self, lines: list[Line], columns: Sequence[Column]
    ) -> NDArray[np.float64] | None:
        """NumPy's far quicker reading of the lines, unless anything in them needs a closer look."""
        separator = self.file.separator
        texts = [text if separator == "," else text.replace(",", ".") for _, text in lines]
        try:
            cells = np.loadtxt(
                texts, delimiter=separator.strip(" ") or None, comments=None, ndmin=2
            )
        except (ValueError, TypeError):
            return None
        if cells.shape != (len(lines), len(self.file.header or ())):
            return None
        values = cells[:, [self.columns[column.name] for column in columns]]
        for column, found in zip(columns, values.T, strict=True):
            in_range = column.least <= found.min() and found.max() <= column.most
            if not in_range or (column.whole and (found % 1).any()):
                return None
        return values

    def _body(self) -> Iterator[Line]:
        for line in islice(self.file.lines, 1):
            if not all(column_name(cell) in _UNIT_WORDS for cell in self.file.cells(line[1])):
                yield line
        yield from self.file.lines

    def _row(self, line: Line) -> Row:
        row = Row(self.file.path, line[0], self.file.cells(line[1]), self.columns)
        if len(row.cells) > (width := len(self.file.header or ())):
            hint = "; with decimal commas, separate by ;" if self.file.separator == "," else ""
            raise row.fault(f"{len(row.cells)} cells under {width} column names{hint}")
        return row


@contextmanager
def open_sheet(path: Path, known: Collection[str]) -> Iterator[Sheet]:
    """Columns are matched whatever their case, order and punctuation. Others are ignored."""
    spelling = {name.replace("_", ""): name for name in known}

    def recognised(names: list[str]) -> list[tuple[str, int]]:
        bare = (name.replace("_", "") for name in names)
        return [(spelling[name], index) for index, name in enumerate(bare) if name in spelling]

    with open_csv(path, lambda names: len(recognised(names)) > 1) as file:
        found = recognised(file.header or [])
        sheet = Sheet(file, dict(found))
        if twice := [name for name, index in found if sheet.columns[name] != index]:
            raise sheet.fault(f"{twice[0]} is there twice")
        yield sheet
