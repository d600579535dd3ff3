"""A chamber's CSV of each element's response in each direction."""

import logging
import re
from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kernels.arrays.measured.model import MOST_VALUES, MeasuredArray
from ..kernels.arrays.model import Complexes
from ..kernels.directions import MOST_DEG
from .measured import polar
from .reading.delimited import CsvFile, Line, open_csv
from .reading.errors import InputError
from .reading.headers import unit_of
from .reading.sheet import Column, Sheet
from .refusals import asked_by
from .schema import MAX_ELEMENTS, MAX_GAIN_DB

log = logging.getLogger(__name__)

MAX_FILE_BYTES = 512 << 20

_AZIMUTH, _ELEVATION = "azimuth_deg", "elevation_deg"
_ANGLES = {
    _AZIMUTH: re.compile(r"(az|azi|azim|azimuth|pan|yaw)(angle)?(deg|rad)?"),
    _ELEVATION: re.compile(r"(el|ele|elev|elevation|tilt|pitch)(angle)?(deg|rad)?"),
}
_ONLY_ANGLE = re.compile(r"(angle|ang|theta|phi|direction)(deg|rad)?|deg|rad")
_PARTS = {
    "re": ("re", "real"),
    "im": ("im", "imag", "imaginary"),
    "gain": ("gain", "mag", "magnitude", "amp", "ampl", "amplitude", "abs"),
    "phase": ("phase", "ph", "pha", "arg"),
}
_PART_OF = {word: part for part, words in _PARTS.items() for word in words}
_NOT_MEASURED = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-"}
_NO_SIGNAL = _NOT_MEASURED | {"-inf", "-infinity"}
_SAME_DIRECTION_DECIMALS = 6
_MOST_UNMEASURED = 0.5  # of the table
_FEWEST_ROWS = 2


class _Header(NamedTuple):
    sheet: Sheet
    elements: int
    columns: list[Column]  # the angles that it has, then two parts of each element
    is_polar: bool
    linear_gains: NDArray[np.bool_]

    @property
    def angle_count(self) -> int:
        return len(self.columns) - 2 * self.elements

    @property
    def owners(self) -> list[int | None]:
        """The element of each column."""
        return [*[None] * self.angle_count, *(part // 2 for part in range(2 * self.elements))]

    def places(self, elements: Collection[int | None]) -> list[int]:
        """Where in a row their cells are; None stands for the angles."""
        owned = zip(self.columns, self.owners, strict=True)
        return [self.sheet.columns[column.name] for column, owner in owned if owner in elements]


def read_responses(path: Path, dead: Collection[int] = ()) -> MeasuredArray:
    """A warning names the widest gap that is too wide to interpolate."""
    from ..kernels.arrays.measured.gridding import measured_array  # SciPy is slow to import

    if path.is_file() and path.stat().st_size > MAX_FILE_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
    blank = _blank_elements(path, dead) if dead else set()
    with _open(path) as file:
        header = _read_header(file)
        lines, written, responses = _read_rows(header, blank)
        header.sheet.warn_of_unread()
    directions, kept = _distinct_rows(path, lines, written, responses)
    lines = lines[kept]
    with asked_by(str(path)):
        array, gaps = measured_array(directions, responses[kept])
    if not len(gaps.ends):
        return array
    first, second = (
        f"{_direction_text(directions[row], array.resolves_elevation)} (row {lines[row]})"
        for row in sorted(gaps.ends[0], key=lambda row: tuple(directions[row]))
    )
    widest = f"the gap from {first} to {second} is too wide to interpolate"
    if gaps.unmeasured > _MOST_UNMEASURED:
        remedy = "measure the directions between, or keep only a part that is covered"
        raise InputError(
            f"{path}: {gaps.unmeasured:.0%} of the table lies in gaps between its rows: {widest}; "
            f"{remedy}{', such as one cut' * array.resolves_elevation}"
        )
    more = f", and so are {len(gaps.ends) - 1:,} more" if len(gaps.ends) > 1 else ""
    log.warning("%s: %s%s; beams and gains there are guesses", path, widest, more)
    return array


def _open(path: Path) -> AbstractContextManager[CsvFile]:
    return open_csv(path, lambda names: bool(_angle_columns(names) and _parts(names)))


def _angle_columns(names: list[str]) -> list[tuple[str, int]]:
    bare = [name.replace("_", "") for name in names]
    found = [
        (angle, index)
        for angle, spelling in _ANGLES.items()
        for index, name in enumerate(bare)
        if spelling.fullmatch(name)
    ]
    if _AZIMUTH in dict(found):
        return found
    return found + [(_AZIMUTH, i) for i, name in enumerate(bare) if _ONLY_ANGLE.fullmatch(name)]


def _parts(names: list[str]) -> list[tuple[str, int, int]]:
    """(part, element's number, column), from names such as re00, Gain_3_dB or ant1_phase."""
    found = []
    for index, name in enumerate(names):
        numbers = re.findall(r"[0-9]+", name)
        words = [re.sub(r"(db|deg|rad)$", "", word) for word in re.findall(r"[^\W\d_]+", name)]
        parts = {_PART_OF[word] for word in words if word in _PART_OF}
        if len(parts) == 1 and len(numbers) == 1 and len(numbers[0]) < 10:
            found.append((parts.pop(), int(numbers[0]), index))
    return found


def _read_header(file: CsvFile) -> _Header:
    names = file.header or []
    angles, parts = _angle_columns(names), _parts(names)
    sheet = Sheet(file, {}, set())
    if _AZIMUTH not in dict(angles):
        raise sheet.fault("expected a column of azimuths, called az, deg or pan")
    kinds = {part for part, _, _ in parts}
    is_polar = not kinds & {"re", "im"}
    wanted = ("gain", "phase") if is_polar else ("re", "im")
    parts = [each for each in parts if each[0] in wanted]
    if not parts:
        raise sheet.fault("expected re0, im0, re1, … or gain0, phase0, gain1, … for the elements")
    first, last = min(1, *(number for _, number, _ in parts)), max(n for _, n, _ in parts)
    if not 2 <= last - first + 1 <= MAX_ELEMENTS:
        raise sheet.fault(f"elements {first} to {last}, but an array has 2 to {MAX_ELEMENTS}")

    def named(part: str, number: int) -> str:
        return f"{part}_{number}" + {"gain": "_db", "phase": "_deg"}.get(part, "")

    for name, index in [*angles, *((named(part, n), index) for part, n, index in parts)]:
        if (earlier := sheet.columns.setdefault(name, index)) != index:
            hint = "; call them az and el, each counted from broadside" * (name == _AZIMUTH)
            raise sheet.fault(f"{names[earlier]} and {names[index]} would be the same column{hint}")
        if name.endswith("_deg") and re.search(r"rad(_?[0-9]+)?$", names[index]):
            sheet.in_radians.add(name)
    columns, linear = [Column(name, -1e6, 1e6) for name in _ANGLES if name in sheet.columns], []
    for number in range(first, last + 1):
        for part in wanted:
            if (name := named(part, number)) not in sheet.columns:
                raise sheet.fault(f"there is no {part} for element {number}")
            if part == "gain":
                linear.append(unit_of(names[sheet.columns[name]]) == "ratio")
            in_db = part == "gain" and not linear[-1]
            columns.append(
                Column(name, -1e4, MAX_GAIN_DB) if in_db else Column(name, -1e100, 1e100)
            )
    return _Header(sheet, last - first + 1, columns, is_polar, np.array(linear, bool))


def _cells(file: CsvFile, line: Line) -> list[str]:
    cells = file.cells(line[1].lower())
    return cells + [""] * (len(file.header or ()) - len(cells))


def _blank_elements(path: Path, dead: Collection[int]) -> set[int]:
    """The dead elements that lack a number in a row that is otherwise whole."""
    with _open(path) as file:
        header = _read_header(file)
        needed = header.places(set(header.owners) - set(dead))
        unsure = {element: header.places({element}) for element in dead}
        for line in file.lines:
            cells = _cells(file, line)
            lacking = [e for e, own in unsure.items() if any(cells[at] in _NO_SIGNAL for at in own)]
            if lacking and not any(cells[at] in _NOT_MEASURED for at in needed):
                unsure = {e: own for e, own in unsure.items() if e not in lacking}
            if not unsure:
                break
    return set(dead) - set(unsure)


def _read_rows(
    header: _Header, blank: set[int]
) -> tuple[NDArray[np.int64], NDArray[np.float64], Complexes]:
    """The line, written direction and response of each whole row in front of the array.

    The response of a `blank` element is 0.
    """
    sheet, file = header.sheet, header.sheet.file
    read = [index for index, owner in enumerate(header.owners) if owner not in blank]
    columns = [header.columns[index] for index in read]
    places = [sheet.columns[column.name] for column in columns]
    lacking: list[str] = []

    def whole(lines: Iterator[Line]) -> Iterator[Line]:
        for line in lines:
            cells = _cells(file, line)
            empty = [index for index, place in enumerate(places) if cells[place] in _NOT_MEASURED]
            if not empty:
                yield line
            elif not lacking:
                lacking.append(f"; row {line[0]} has no {(file.header or [])[places[empty[0]]]}")
                owner, *others = {header.owners[read[index]] for index in empty}
                if owner is not None and not others:
                    lacking.append(f"; if that element is broken, list {owner} in array.dead")

    file.lines, blocks, count = whole(file.lines), [np.zeros((0, 1 + len(places)))], 0
    for block in sheet.numbers(columns):
        blocks.append(block)
        count += len(block) * header.elements
        if count > 2 * MOST_VALUES:  # half may lie behind the array
            raise InputError(f"{file.path}: more than the limit of {MOST_VALUES:,} responses")
    values, angle_count = np.concatenate(blocks), header.angle_count
    written = np.zeros((len(values), 2))
    written[:, :angle_count] = values[:, 1 : 1 + angle_count].round(_SAME_DIRECTION_DECIMALS) + 0.0
    first, second = values[:, 1 + angle_count :: 2], values[:, 2 + angle_count :: 2]
    measured = [element for element in range(header.elements) if element not in blank]
    responses = np.zeros((len(values), header.elements), np.complex128)
    if header.is_polar:
        linear = header.linear_gains[measured]
        sizes = np.where(linear, first, 1)
        responses[:, measured] = polar(np.where(linear, 0, first), second) * sizes
    else:
        responses[:, measured] = first + 1j * second
    # An angle that was written in radians may miss the edge by its rounding.
    kept = (np.abs(_from_broadside(written)) < MOST_DEG + 0.01).all(axis=1) & responses.any(axis=1)
    if kept.sum() < _FEWEST_ROWS:
        raise InputError(
            f"{file.path}: fewer than {_FEWEST_ROWS} rows have every cell and lie within "
            f"±{MOST_DEG}°{''.join(lacking)}"
        )
    return values[kept, 0].astype(np.int64), written[kept], responses[kept]


def _from_broadside(written: NDArray[np.float64]) -> NDArray[np.float64]:
    """A turntable may count either angle through a whole turn: 330° is −30°."""
    turns = np.round(written / 360).clip(-1, 1)
    return np.asarray((written - 360 * turns).round(_SAME_DIRECTION_DECIMALS) + 0.0)


def _distinct_rows(
    path: Path, lines: NDArray[np.int64], written: NDArray[np.float64], responses: Complexes
) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """Each direction, and one row for it. A second that says something else is an error.

    A turn that ends where it began is none: its first row stays.
    """
    _, once, group = np.unique(written, axis=0, return_index=True, return_inverse=True)
    first = once[group.ravel()]
    for row in np.flatnonzero((responses != responses[first]).any(axis=1))[:1]:
        raise InputError(
            f"{path}: row {lines[row]}: {_direction_text(written[row], written[:, 1].any())} "
            f"is already in row {lines[first[row]]}; keep one sweep, at one frequency"
        )
    directions = _from_broadside(written).clip(-MOST_DEG, MOST_DEG)
    directions, kept = np.unique(directions, axis=0, return_index=True)
    if len(kept) < _FEWEST_ROWS:
        raise InputError(f"{path}: every row is of one direction")
    return directions, kept


def _direction_text(direction: NDArray[np.float64], with_elevation: bool | np.bool_) -> str:
    az_deg, el_deg = direction
    return f"azimuth {az_deg:g}°, elevation {el_deg:g}°" if with_elevation else f"{az_deg:g}°"
