"""CSV as spreadsheets save it: finds the separator, decimal mark and header, then streams."""

import csv
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import TextIO

from .errors import InputError
from .text import open_text

MAX_LINE_CHARACTERS = 64 << 20

Line = tuple[int, str]  # its number, from 1, and its text

_SAMPLE_LINES, _SAMPLE_CHARACTERS, _SAMPLE_CELLS = 100, 1 << 20, 64
_SEPARATORS = ("\t", ";", "|", ",", " ")  # in order of trust; " " is any run of white space
_REAL = r"(?:(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?|nan|inf(?:inity)?)"
_NUMBER = re.compile(
    rf"\(?[-+]?(?:0x[\da-f]+|0b[01]+|{_REAL}(?: ?[-+] ?-?{_REAL})?\*?[ij]?)\)?",
    re.IGNORECASE | re.ASCII,
)
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\ufeff": None})
_TYPOGRAPHY |= {0xFEE0 + code: chr(code) for code in range(0x21, 0x7F)}  # full-width forms
_NOTHING = ' \t\n,;|"\x1a'


@dataclass
class CsvFile:
    """An open CSV. Its body, without title, blank and `#` rows, can be read once."""

    path: Path
    separator: str  # " " stands for any run of white space
    header: list[str] | None  # each name as `column_name` spells it
    header_line: int
    lines: Iterator[Line]  # the body as it is written

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row's line number and cells: trimmed, with decimal points, no empty ones last."""
        for number, line in self.lines:
            yield number, self.cells(line)

    def cells(self, line: str) -> list[str]:
        cells = _split(line, self.separator)
        if "," in line and (self.separator != "," or '"' in line):
            return [cell.replace(",", ".") for cell in cells]
        return cells


def column_name(cell: str) -> str:
    """One spelling for `Gain (dB)`, `gain-db` and `GAIN_DB`."""
    return "_".join(re.findall(r"[^\W_]+", cell.replace("°", " deg").casefold()))


@contextmanager
def open_csv(path: Path, is_header: Callable[[list[str]], bool] | None = None) -> Iterator[CsvFile]:
    """Opens a CSV in any usual encoding and dialect. Memory does not grow with its length.

    The header is the first row whose names satisfy `is_header`. Failing that, it is the row of
    words just above the first row of numbers, unless that is too narrow to be more than a title.
    """
    with open_text(path) as stream:
        lines = _filled_lines(stream, path)
        sample = _take_sample(lines)
        if not sample:
            raise InputError(f"{path}: the file is empty")
        if declared := _DECLARED_SEPARATOR.fullmatch(sample[0][1]):
            separator, sample = declared[1], sample[1:]
        else:
            separator = max(_SEPARATORS, key=lambda option: _fit(sample, option))
        header, start = _find_header(sample, separator, is_header)
        body = [line for line in sample[start:] if not _is_remark(line[1])]
        _check_decimal_marks(body, separator, path)
        yield CsvFile(
            path,
            separator,
            header=None if header is None else _names(header[1], separator),
            header_line=0 if header is None else header[0],
            lines=chain(body, (line for line in lines if not _is_remark(line[1]))),
        )


def _filled_lines(stream: TextIO, path: Path) -> Iterator[Line]:
    for number, line in enumerate(iter(lambda: stream.readline(MAX_LINE_CHARACTERS + 1), ""), 1):
        if len(line) > MAX_LINE_CHARACTERS:
            raise InputError(
                f"{path}: line {number}: longer than {MAX_LINE_CHARACTERS:,} characters"
            )
        if not line.isascii():
            line = line.translate(_TYPOGRAPHY)
        if line.lstrip(_NOTHING):
            yield number, line.rstrip("\n\x1a")


def _take_sample(lines: Iterator[Line]) -> list[Line]:
    sample, characters = [], 0
    for line in lines:
        sample.append(line)
        characters += len(line[1])
        if len(sample) == _SAMPLE_LINES or (len(sample) > 3 and characters > _SAMPLE_CHARACTERS):
            break
    return sample


def _is_remark(line: str) -> bool:
    # "#N/A" and its kin are a spreadsheet's failed cells, not remarks.
    return line.lstrip().startswith(("#", "%")) and not re.match(r"\s*#[A-Z/0]+(!|\?|/A)", line)


def _split(line: str, separator: str) -> list[str]:
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(None if separator == " " else separator)
    cells = list(map(str.strip, cells))
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _first_cells(line: str, separator: str) -> list[str]:
    return [cell for cell in _split(line[:4096], separator)[:_SAMPLE_CELLS] if cell]


def _is_number(cell: str) -> bool:
    return len(cell) < 100 and _NUMBER.fullmatch(cell) is not None


def _share_of_numbers(cells: list[str]) -> float:
    return sum(map(_is_number, cells)) / max(len(cells), 1)


def _fit(sample: list[Line], separator: str) -> float:
    """How well `separator` cuts the lines into numbers; failing that, into anything."""
    rows = [_first_cells(line, separator) for _, line in sample]
    cut = [cells for cells in rows if len(cells) > 1]
    if not cut:
        return 0
    return sum(map(_share_of_numbers, cut)) + (1e-3 if separator != " " else 0)


def _names(line: str, separator: str) -> list[str]:
    return [column_name(cell) for cell in _split(line.lstrip("#% "), separator)]


def _find_header(
    sample: list[Line], separator: str, is_header: Callable[[list[str]], bool] | None
) -> tuple[Line | None, int]:
    """The header, and where in `sample` the body starts."""
    if is_header is not None:
        for index, line in enumerate(sample):
            if is_header(_names(line[1], separator)):
                return line, index + 1
    for start, (_, text) in enumerate(sample):
        if not _is_remark(text) and _share_of_numbers(_first_cells(text, separator)) > 0.5:
            above = sample[start - 1] if start else None
            width = len(_split(text, separator))
            names = len(_names(above[1], separator)) if above else 0
            # Split at spaces, any title has several words: only the exact count makes it a header.
            fits = names == width if separator == " " else names >= max(width - 1, min(width, 2))
            return above if fits else None, start
    return sample[0] if sample else None, 1


def _check_decimal_marks(body: list[Line], separator: str, path: Path) -> None:
    seen: dict[str, str] = {}
    for number, line in body:
        for cell in filter(_is_number, _first_cells(line, separator)):
            for mark in ".,":
                if mark in cell:
                    seen.setdefault(mark, f"{cell} on line {number}")
    if len(seen) == 2:
        raise InputError(
            f"{path}: {seen['.']} has a point but {seen[',']} has a comma, so one may group "
            "thousands; save the file with one decimal mark and no grouping"
        )
