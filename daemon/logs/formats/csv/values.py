"""Turns a CSV's lines into numbers, and gathers the lines that index columns put in one packet."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .....hw_profiles.reading.delimited import CsvFile, Line
from .....hw_profiles.reading.errors import InputError
from .....hw_profiles.reading.records import listing
from ...faults import check_packet_size
from ...stored import Shape
from .columns import ColumnLayout
from .numbers import numbers

_CHUNK_CELLS = 1 << 16
_ENOUGH_TO_JUDGE = 16


class Chunk(NamedTuple):
    keys: NDArray[np.float64]  # [line, 1 + index]: the line's number, then its index columns
    values: NDArray[Any]  # [line, value]


def chunks_of(
    file: CsvFile, lines: Iterable[Line], width: int, columns: ColumnLayout, notes: list[str]
) -> Iterator[Chunk]:
    """The numbers of every line, but for a last one that was cut off."""
    keys: list[list[float]] = []
    values: list[list[Any]] = []
    index_columns, first_gap = list(columns.indices.values()), 0
    as_complex = columns.form == "complex"

    def chunk() -> Chunk:
        table = np.array(values)
        if columns.form == "polar":
            table = _from_polar(file, table, columns, keys)
        return Chunk(np.array(keys), table.view(complex) if columns.form == "parts" else table)

    for (number, line), following in pairwise(chain(lines, [(0, "")])):
        last = bool(values) and not following[0]
        unended = last and not _has_last_line_end(file.path)
        cells = file.cells(line)
        if len(cells) < width <= line.count(file.separator) + 1 and file.separator != " ":
            cells += [""] * (width - len(cells))
        try:
            if len(cells) != width:
                raise ValueError(f"{len(cells)} columns; expected {width}")
            wanted = [cells[column] for column in columns.values]
            gap = "" in wanted
            spelled = [cell or "nan" for cell in wanted] if gap else wanted
            row = numbers(spelled, columns.values, as_complex)
            index = numbers([cells[column] for column in index_columns], index_columns, as_complex)
            index = [value.real for value in index]
            if not all(map(math.isfinite, index)):
                raise ValueError("an index is not a finite number")
            if unended and ((not cells[-1] and not first_gap) or _lost_its_end(row, values)):
                raise ValueError("its last number is not whole")
        except ValueError as error:
            if not (last and len(cells) < width) and not (unended and len(cells) == width):
                raise InputError(f"{file.path}: line {number}: {error}") from None
            notes.append(f"the file is cut off, and line {number} was left: {error}")
            break
        first_gap = first_gap or number * gap
        if len(values) * width >= _CHUNK_CELLS:
            yield chunk()
            keys, values = [], []
        keys.append([number, *index])
        values.append(row)
    yield chunk()
    if first_gap:
        notes.append(f"empty cells, first on line {first_gap}, were read as missing data (NaN)")


def _has_last_line_end(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 8))
        return file.read().rstrip(b"\0\x1a").endswith((b"\n", b"\r"))


def _lost_its_end(row: list[Any], earlier: list[list[Any]]) -> bool:
    """What is left of a cut number still parses, but without its exponent or imaginary part."""
    others, final = np.nan_to_num(np.append(earlier, row[:-1])), row[-1]
    others = others[others != 0]
    if len(others) < _ENOUGH_TO_JUDGE or not final:
        return False
    return bool(abs(final) / 1000 > np.abs(others).max() or (others.imag.all() and not final.imag))


def _from_polar(
    file: CsvFile, table: NDArray[np.float64], columns: ColumnLayout, keys: list[list[float]]
) -> NDArray[np.complex128]:
    magnitudes, phases = table[:, ::2], table[:, 1::2]
    if len(negative := np.argwhere((magnitudes < 0) & np.logical_not(columns.in_db))):
        line, value = negative[0]
        raise InputError(
            f"{file.path}: line {keys[line][0]}: column {columns.values[2 * value] + 1}: an "
            f"amplitude of {magnitudes[line, value]:g}; if these are in dB, put dB in their names"
        )
    with np.errstate(all="ignore"):
        linear = np.where(columns.in_db, 10 ** (magnitudes / 20), magnitudes)
        return np.where(linear == 0, 0, linear * np.exp(1j * phases * columns.radians))


@dataclass
class Gatherer:
    """Sorts each packet's lines by their index columns. The first packet sets the pattern."""

    path: Path
    index_names: list[str]
    notes: list[str]
    unread: list[str]  # the names of the other columns
    shape: Shape = ()  # the length of each index but the packet's, once the first packet is read
    _pattern: NDArray[np.float64] = field(init=False)

    def packets(self, chunks: Iterable[Chunk]) -> Iterator[NDArray[Any]]:
        held: Chunk | None = None
        for chunk in chunks:
            held = Chunk(*map(np.concatenate, zip(held, chunk, strict=True))) if held else chunk
            if not self.shape and not self._learn(held.keys, ended=False):
                check_packet_size(str(self.path), held.values.size)
                continue
            whole = len(held.keys) - len(held.keys) % math.prod(self.shape)
            yield self._sorted(held.keys[:whole], held.values[:whole])
            held = Chunk(held.keys[whole:], held.values[whole:])
        assert held is not None
        if not self.shape:
            self._learn(held.keys, ended=True)
            yield self._sorted(*held)
        elif len(held.keys):
            self.notes.append(
                f"the last packet is cut off: its {len(held.keys):,} lines, "
                f"from line {held.keys[0, 0]:.0f}, were left"
            )

    @property
    def _inner(self) -> list[int]:
        return [place for place, name in enumerate(self.index_names, 1) if name != "packet"]

    def _packet_numbers(self, keys: NDArray[np.float64]) -> NDArray[np.float64]:
        if "packet" not in self.index_names:
            return np.zeros(len(keys))
        return keys[:, 1 + self.index_names.index("packet")]

    def _learn(self, keys: NDArray[np.float64], *, ended: bool) -> bool:
        """The first packet ends where its number changes, or else where its indices come again."""
        inner, packets = keys[:, self._inner], self._packet_numbers(keys)
        by_number = "packet" in self.index_names
        later = packets != packets[0] if by_number else (inner == inner[0]).all(axis=1)
        ends = np.flatnonzero(later[1:])
        if not (len(ends) or ended):
            return False
        first = inner[: ends[0] + 1 if len(ends) else len(keys)]
        self._pattern = np.unique(first, axis=0) if self._inner else first
        self.shape = tuple(len(np.unique(along)) for along in first.T) or (len(first),)
        if not len(first) == len(self._pattern) == math.prod(self.shape):
            raise self._irregular(keys[0, 0])
        return True

    def _sorted(self, keys: NDArray[np.float64], values: NDArray[Any]) -> NDArray[Any]:
        lines = math.prod(self.shape)
        inner = keys[:, self._inner]
        order = np.lexsort([*inner.T[::-1], np.arange(len(keys)) // lines])
        packets = self._packet_numbers(keys).reshape(-1, lines)
        indices = inner[order].reshape(len(packets), *self._pattern.shape)
        regular = (indices == self._pattern).all(axis=(1, 2)) & (packets[:, 0] == packets.T).all(0)
        if not regular.all():
            raise self._irregular(keys[np.argmin(regular) * lines, 0])
        return values[order]

    def _irregular(self, line: float) -> InputError:
        hint = (
            f". If another column ({listing(self.unread)}) tells the lines apart, call it packet, "
            "subcarrier, rx or tx"
        )
        return InputError(
            f"{self.path}: line {line:.0f}: the packet that starts here has a line missing or "
            "twice; each packet's lines must stand together and hold the same full set of indices"
            + hint
            * bool(self.unread)
        )
