"""Numbers in the named columns of a CSV, with the file, row and column in every fault."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from .delimited import CsvFile, open_csv
from .errors import InputError

_UNIT = {"db": re.compile(r"\s*db$", re.I), "deg": re.compile(r"\s*(°|deg)$", re.I)}


@dataclass(slots=True)
class Row:
    path: Path
    line: int
    cells: list[str]
    columns: Mapping[str, int]

    def fault(self, cause: str) -> InputError:
        return InputError(f"{self.path}: row {self.line}: {cause}")

    def number(self, column: str, least: float, most: float) -> float:
        text = self._text(column)
        try:
            value = float(text)
        except ValueError:
            value = self._without_unit(column, text)
        if not math.isfinite(value):
            raise self.fault(f"{column} is {text[:40]!r}, not a finite number")
        if not least <= value <= most:
            raise self.fault(f"{column} is {value:.10g}, outside {least:.10g} to {most:.10g}")
        return value

    def integer(self, column: str, least: int, most: int) -> int:
        """A whole number, written as 12, 12.0, 0x0C or 0b1100."""
        text = self._text(column).lower()
        if re.fullmatch(r"0x[0-9a-f]{1,16}|0b[01]{1,64}", text):
            self.cells[self.columns[column]] = str(int(text, 0))
        value = self.number(column, least, most)
        if not value.is_integer():
            raise self.fault(f"{column} is {value:.10g}, not a whole number")
        return int(value)

    def _text(self, column: str) -> str:
        index = self.columns[column]
        if index >= len(self.cells) or not self.cells[index]:
            raise self.fault(f"{column} is missing")
        return self.cells[index]

    def _without_unit(self, column: str, text: str) -> float:
        """A cell may repeat its column's unit, as a spreadsheet's number format does."""
        unit = _UNIT.get(column.rpartition("_")[2])
        try:
            return float(unit.sub("", text[:100]) if unit else text)
        except ValueError:
            raise self.fault(f"{column} is {text[:40]!r}, not a number") from None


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
        width = len(self.file.header or ())
        for line, cells in self.file.rows():
            row = Row(self.file.path, line, cells, self.columns)
            if len(cells) > width:
                hint = "; with decimal commas, separate by ;" if self.file.separator == "," else ""
                raise row.fault(f"{len(cells)} cells under {width} column names{hint}")
            yield row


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
