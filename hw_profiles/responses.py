"""A chamber's CSV of each element's response in each direction."""

import logging
import re
from collections.abc import Iterator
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
_SAME_DIRECTION_DECIMALS = 6
_FEWEST_ROWS = 2


class _Header(NamedTuple):
    sheet: Sheet
    elements: int
    columns: list[Column]  # the angles that it has, then two parts of each element
    is_polar: bool
    linear_gains: NDArray[np.bool_]


def read_responses(path: Path) -> MeasuredArray:
    """A warning names the widest gap that is too wide to interpolate."""
    from ..kernels.arrays.measured.gridding import measured_array  # SciPy is slow to import

    if path.is_file() and path.stat().st_size > MAX_FILE_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
    with open_csv(path, lambda names: bool(_angle_columns(names) and _parts(names))) as file:
        header = _read_header(file)
        lines, directions, responses = _read_rows(header)
        header.sheet.warn_of_unread()
    kept = _distinct_rows(path, lines, directions, responses)
    lines, directions = lines[kept], directions[kept]
    with asked_by(str(path)):
        array, gaps = measured_array(directions, responses[kept])
    if gaps:
        first, second = (
            f"{_direction_text(directions[row], array.resolves_elevation)} (row {lines[row]})"
            for row in sorted(gaps[0], key=lambda row: tuple(directions[row]))
        )
        more = f", and so are {len(gaps) - 1:,} more" if gaps[1:] else ""
        log.warning(
            "%s: the gap from %s to %s is too wide to interpolate%s; beams and gains there are "
            "guesses",
            *(path, first, second, more),
        )
    return array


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


def _read_rows(header: _Header) -> tuple[NDArray[np.int64], NDArray[np.float64], Complexes]:
    """The line, direction and response of each whole row in front of the array."""
    sheet, file = header.sheet, header.sheet.file
    places = [sheet.columns[column.name] for column in header.columns]
    lacking: list[str] = []

    def whole(lines: Iterator[Line]) -> Iterator[Line]:
        for line in lines:
            cells = file.cells(line[1].lower())
            cells += [""] * (len(file.header or ()) - len(cells))
            empty = next((place for place in places if cells[place] in _NOT_MEASURED), None)
            if empty is None:
                yield line
            elif not lacking:
                lacking.append(f"; row {line[0]} has no {(file.header or [])[empty]}")

    file.lines, blocks, count = whole(file.lines), [np.zeros((0, 1 + len(places)))], 0
    for block in sheet.numbers(header.columns):
        blocks.append(block)
        count += len(block) * header.elements
        if count > 2 * MOST_VALUES:  # half may lie behind the array
            raise InputError(f"{file.path}: more than the limit of {MOST_VALUES:,} responses")
    values, angle_count = np.concatenate(blocks), len(places) - 2 * header.elements
    directions = np.zeros((len(values), 2))
    directions[:, :angle_count] = values[:, 1 : 1 + angle_count]
    if not (directions[:, 0] < 0).any():  # a turntable that counts from 0° to 360°
        directions[directions[:, 0] > 180, 0] -= 360
    first, second = values[:, 1 + angle_count :: 2], values[:, 2 + angle_count :: 2]
    if header.is_polar:
        linear = header.linear_gains
        responses = polar(np.where(linear, 0, first), second) * np.where(linear, first, 1)
    else:
        responses = first + 1j * second
    directions = directions.round(_SAME_DIRECTION_DECIMALS) + 0.0
    # An angle that was written in radians may miss the edge by its rounding.
    kept = (np.abs(directions) < MOST_DEG + 0.01).all(axis=1) & responses.any(axis=1)
    if kept.sum() < _FEWEST_ROWS:
        raise InputError(
            f"{file.path}: fewer than {_FEWEST_ROWS} rows have every cell and lie within "
            f"±{MOST_DEG}°{''.join(lacking)}"
        )
    directions = directions[kept].clip(-MOST_DEG, MOST_DEG)
    return values[kept, 0].astype(np.int64), directions, responses[kept]


def _distinct_rows(
    path: Path, lines: NDArray[np.int64], directions: NDArray[np.float64], responses: Complexes
) -> NDArray[np.int64]:
    """One row for each direction. A second that says something else is an error."""
    _, kept, group = np.unique(directions, axis=0, return_index=True, return_inverse=True)
    first = kept[group.ravel()]
    for row in np.flatnonzero((responses != responses[first]).any(axis=1))[:1]:
        raise InputError(
            f"{path}: row {lines[row]}: {_direction_text(directions[row], directions[:, 1].any())} "
            f"is already in row {lines[first[row]]}; keep one sweep, at one frequency"
        )
    if len(kept) < _FEWEST_ROWS:
        raise InputError(f"{path}: every row is of one direction")
    return kept


def _direction_text(direction: NDArray[np.float64], with_elevation: bool | np.bool_) -> str:
    az_deg, el_deg = direction
    return f"azimuth {az_deg:g}°, elevation {el_deg:g}°" if with_elevation else f"{az_deg:g}°"
