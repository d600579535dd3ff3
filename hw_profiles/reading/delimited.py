"""CSV as spreadsheets save it: finds the separator, decimal mark and header, then streams."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import TextIO

from .errors import InputError
from .headers import are_units, column_name, with_units
from .records import Line, is_remark, joined_rows, without_summaries
from .text import open_text

__all__ = ["CsvFile", "Line", "open_csv"]

MAX_LINE_CHARACTERS = 64 << 20

_SAMPLE_LINES, _SAMPLE_CHARACTERS, _SAMPLE_CELLS = 100, 1 << 20, 64
_SEPARATORS = ("\t", ";", "|", ",", " ")  # in order of trust; " " is any run of white space
_REAL = r"(?:(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?|nan|inf(?:inity)?)"
_NUMBER = re.compile(
    rf"\(?[-+]?(?:0x[\da-f]+|0b[01]+|{_REAL}(?: ?[-+] ?-?{_REAL})?\*?[ij]?)\)?(?: ?db(?:m|fs)?)?",
    re.IGNORECASE | re.ASCII,
)
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\ufeff": None})
_TYPOGRAPHY |= {0xFEE0 + code: chr(code) for code in range(0x21, 0x7F)}  # full-width forms
_NOTHING = ' \t\n,;|"\x1a'


@dataclass
class CsvFile:
    """An open CSV. Its body, without titles, units, remarks and totals, can be read once."""

    path: Path
    separator: str  # " " stands for any run of white space
    header: list[str] | None  # each name as `column_name` spells it, with its unit
    header_line: int
    lines: Iterator[Line]  # the body as it is written
    sample: list[Line]  # its first lines
    notes: list[str]  # on rows that were left out, once `lines` has been read

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row's line number and cells: trimmed, with decimal points, no empty ones last."""
        for number, line in self.lines:
            yield number, self.cells(line)

    def cells(self, line: str) -> list[str]:
        cells = _split(line, self.separator)
        if "," in line and (self.separator != "," or '"' in line):
            return [cell.replace(",", ".") for cell in cells]
        return cells


@contextmanager
def open_csv(path: Path, is_header: Callable[[list[str]], bool] | None = None) -> Iterator[CsvFile]:
    """Opens a CSV in any usual encoding and dialect. Memory does not grow with its length.

    The header is the first row whose names satisfy `is_header`. Failing that, it is the row of
    words just above the first row of numbers, unless that is too narrow to be more than a title.
    """
    with open_text(path) as stream:
        lines = (row for row in joined_rows(_lines(stream, path)) if row[1].lstrip(_NOTHING))
        sample = _take_sample(lines)
        if not sample:
            raise InputError(f"{path}: the file is empty")
        if declared := _DECLARED_SEPARATOR.fullmatch(sample[0][1]):
            separator, sample = declared[1], sample[1:]
        else:
            separator = _find_separator(sample)
        header, start = _find_header(sample, separator, is_header)
        names = None
        if header is not None:
            try:
                names, rows = _heading(sample, header, separator)
            except ValueError as error:
                raise InputError(f"{path}: row {sample[header + 1][0]}: {error}") from None
            start = max(start, header + rows)
        # Files that were joined end to end repeat their header.
        heading = {text for _, text in sample[header:start]} if header is not None else set()

        def body(rows: Iterable[Line]) -> Iterator[Line]:
            return (row for row in rows if row[1] not in heading and not is_remark(row[1]))

        first = list(without_summaries(body(sample[start:]), []))
        _check_decimal_marks(first, separator, path)
        notes: list[str] = []
        yield CsvFile(
            path,
            separator,
            header=names,
            header_line=0 if header is None else sample[header][0],
            lines=without_summaries(body(chain(sample[start:], lines)), notes),
            sample=first,
            notes=notes,
        )


def _lines(stream: TextIO, path: Path) -> Iterator[Line]:
    for number, line in enumerate(iter(lambda: stream.readline(MAX_LINE_CHARACTERS + 1), ""), 1):
        if len(line) > MAX_LINE_CHARACTERS:
            raise InputError(
                f"{path}: line {number}: longer than {MAX_LINE_CHARACTERS:,} characters"
            )
        if not line.isascii():
            line = line.translate(_TYPOGRAPHY)
        yield number, line.rstrip("\n\x1a")


def _take_sample(lines: Iterator[Line]) -> list[Line]:
    sample, characters = [], 0
    for line in lines:
        sample.append(line)
        characters += len(line[1])
        if len(sample) == _SAMPLE_LINES or (len(sample) > 3 and characters > _SAMPLE_CHARACTERS):
            break
    return sample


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


def _find_separator(sample: list[Line]) -> str:
    best = max(_SEPARATORS, key=lambda option: _fit(sample, option))
    if best != " ":
        return best
    # White space cuts numbers wherever a tab or ", " does, and finds more in `Gain 1 (dB)`.
    return next((option for option in _SEPARATORS[:-1] if _is_tidier(sample, option)), best)


def _is_tidier(sample: list[Line], separator: str) -> bool:
    """Whether it cuts the numbers as well as white space does, and more rows to one width."""
    mark = ", " if separator == "," else separator  # a bare comma may be a decimal one
    numeric = [line for _, line in sample if _share_of_numbers(_first_cells(line, " ")) > 0.5]
    shares = [_share_of_numbers(_first_cells(line, separator)) for line in numeric if mark in line]
    if 2 * sum(share > 0.5 for share in shares) <= len(numeric):
        return False
    lines = [line.lstrip("#% ") for _, line in sample if separator in line]

    def most_alike(widths: Iterable[int]) -> int:
        return max(Counter(widths).values())

    by_spaces, by_cells = (
        most_alike(len(_split(line, option)) for line in lines) for option in (" ", separator)
    )
    with_empty_ends = most_alike(line.count(separator) for line in lines)
    return max(by_cells, with_empty_ends) > by_spaces


def _fit(sample: list[Line], separator: str) -> float:
    """How well `separator` cuts the lines into numbers; failing that, into anything."""
    rows = [_first_cells(line, separator) for _, line in sample]
    cut = [cells for cells in rows if len(cells) > 1]
    if not cut:
        return 0
    return sum(map(_share_of_numbers, cut)) + (1e-3 if separator != " " else 0)


def _names(line: str, separator: str) -> list[str]:
    return [column_name(cell) for cell in _split(line.lstrip("#% "), separator)]


def _heading(sample: list[Line], index: int, separator: str) -> tuple[list[str], int]:
    """The names in a row, with the units of any row below it, and how many rows that makes."""
    names = _names(sample[index][1], separator)
    for _, line in sample[index + 1 : index + 2]:
        if are_units(cells := _split(line.lstrip("#% "), separator)):
            if separator == " ":  # blank cells do not show, and an index comes first
                cells = [""] * (len(names) - len(cells)) + cells
            return with_units(names, cells), 2
    return names, 1


def _find_header(
    sample: list[Line], separator: str, is_header: Callable[[list[str]], bool] | None
) -> tuple[int | None, int]:
    """Where in `sample` the header is, and where the body starts at the earliest."""
    if is_header is not None:
        for index, (_, text) in enumerate(sample):
            if is_header(_names(text, separator)):
                return index, index + 1
            with suppress(ValueError):
                names, rows = _heading(sample, index, separator)
                if rows > 1 and is_header(names):
                    return index, index + rows
    for start, (_, text) in enumerate(sample):
        if not is_remark(text) and _share_of_numbers(_first_cells(text, separator)) > 0.5:
            width = len(_split(text, separator))
            has_units = start > 1 and are_units(_split(sample[start - 1][1], separator))
            for above in [start - 2] * has_units + [start - 1] * (start > 0):
                count = len(_names(sample[above][1], separator))
                # Split at spaces, any title has several words: only the exact count is a header.
                if count == width if separator == " " else count >= max(width - 1, min(width, 2)):
                    return above, start
            return None, start
    return 0 if sample else None, 1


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
