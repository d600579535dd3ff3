"""Numbers in the named columns of a CSV, with the file, row and column in every fault."""

import logging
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

from .delimited import CsvFile, open_csv
from .errors import InputError
from .headers import column_name, unit_of
from .records import Line, listing

log = logging.getLogger(__name__)

_BLOCK_ROWS = 4096
_UNIT_SUFFIXES = {"db": r"db$", "deg": r"(°|deg)$", "rad": r"rad$"}
# What instruments and people also call a column. These are read where its own name is absent.
_OTHER_NAMES = {
    "element": r"(antenna|ant|elem|element|antennaelement)(id|idx|index|no|num|number)?",
    "gain_db": r"(s21(gain|mag|magnitude|logmag)?|mag|magnitude|amp|amplitude|logmag)(s21)?db",
    "phase_deg": r"(s21(phase|angle|ang)?|phases21|phase)(deg|rad)",
    "phase_cal_deg": r"phasecalrad",
}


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
    in_radians: Collection[str]

    def fault(self, cause: str) -> InputError:
        return InputError(f"{self.path}: row {self.line}: {cause}")

    def value(self, column: Column) -> float:
        name, index = column.name, self.columns[column.name]
        if index >= len(self.cells) or not self.cells[index]:
            raise self.fault(f"{name} is missing")
        text = self.cells[index]
        try:
            if name in self.in_radians:
                value = math.degrees(_parse(text, "rad"))
            else:
                value = _parse(text, unit=unit_of(name) or "")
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
    return float(re.sub(_UNIT_SUFFIXES.get(unit, "$"), "", text.lower()))


@dataclass
class Sheet:
    file: CsvFile
    columns: dict[str, int]  # those of the known columns that the file has
    in_radians: set[str]  # those among them that are turned into degrees

    def fault(self, cause: str) -> InputError:
        """A fault of the header."""
        if self.file.header is None:
            return InputError(f"{self.file.path}: no header row; {cause}")
        whole = ", ".join(self.file.header)
        found = ", ".join(self.file.header[:12])[:200]
        found += ", …" * (found != whole)
        return InputError(f"{self.file.path}: row {self.file.header_line} has {found}; {cause}")

    def rows(self) -> Iterator[Row]:
        return map(self._row, self.file.lines)

    def numbers(self, columns: Sequence[Column]) -> Iterator[NDArray[np.float64]]:
        """The body in blocks. Each row holds its line number, and then its value of each column."""
        while lines := list(islice(self.file.lines, _BLOCK_ROWS)):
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
            if column.name in self.in_radians:
                np.degrees(found, out=found)
            in_range = column.least <= found.min() and found.max() <= column.most
            if not in_range or (column.whole and (found % 1).any()):
                return None
        return values

    def unread(self) -> list[str]:
        """The columns that are not read, although they start with numbers."""
        rows = [self.file.cells(line) for _, line in self.file.sample]
        return [
            name or f"column {index + 1}"
            for index, name in enumerate(self.file.header or ())
            if index not in self.columns.values()
            and any(re.match(r"[-+(.]*\d", row[index]) for row in rows if index < len(row))
        ]

    def warn_of_unread(self) -> None:
        """Once the sheet has been read, names any numbers that were left out."""
        if unread := self.unread():
            self.file.notes.append(
                f"not read: {listing(unread)}; the columns read are {listing(list(self.columns))}"
            )
        for note in self.file.notes:
            log.warning("%s: %s", self.file.path, note)

    def _row(self, line: Line) -> Row:
        row = Row(self.file.path, line[0], self.file.cells(line[1]), self.columns, self.in_radians)
        if len(row.cells) > (width := len(self.file.header or ())):
            hint = "; with decimal commas, separate by ;" if self.file.separator == "," else ""
            raise row.fault(f"{len(row.cells)} cells under {width} column names{hint}")
        return row


@contextmanager
def open_sheet(path: Path, known: Collection[str]) -> Iterator[Sheet]:
    """Columns are matched whatever their case, order and punctuation.

    Once the sheet has been read, a warning names any numbers that were left out.
    """
    spelling = {column_name(name).replace("_", ""): name for name in known}

    def recognised(names: list[str]) -> list[tuple[str, int]]:
        bare = [name.replace("_", "") for name in names]
        found = [(spelling[name], index) for index, name in enumerate(bare) if name in spelling]
        absent = (_OTHER_NAMES.keys() & known) - dict(found).keys()
        return found + [
            (wanted, index)
            for wanted in sorted(absent)
            for index, name in enumerate(bare)
            if name not in spelling and re.fullmatch(_OTHER_NAMES[wanted], name)
        ]

    def is_header(names: list[str]) -> bool:
        return len(recognised(names)) > 1

    def varies(index: int) -> bool:
        with open_csv(path, is_header) as again:
            cells = (row[index : index + 1] for _, row in again.rows())
            first = next(cells, None)
            return any(cell != first for cell in cells)

    with open_csv(path, is_header) as file:
        names = file.header or []
        # An `antenna` that never changes only says where a shared table was measured.
        found = [
            (name, index)
            for name, index in recognised(names)
            if name != "element" or names[index] == name or varies(index)
        ]
        in_radians = {
            name for name, index in found if name.endswith("deg") and names[index].endswith("rad")
        }
        sheet = Sheet(file, dict(found), in_radians)
        if twice := [name for name, index in found if sheet.columns[name] != index]:
            raise sheet.fault(f"{twice[0]} is there twice")
        yield sheet
        sheet.warn_of_unread()
