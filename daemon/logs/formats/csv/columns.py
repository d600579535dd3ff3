"""Works out which columns of a CSV hold the channel, and what their names say of its shape."""

import math
import re
from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import Literal

from .....hw_profiles.reading.errors import InputError
from ...faults import Choice, NeedsFlags
from ...options import Reading
from ...stored import Axes, Shape
from .names import (
    ANTENNA,
    AXIS_OF,
    Entry,
    axis_of,
    is_stamp,
    part_pairs,
    polar_pairs,
    stem_of,
    unit_in,
    words_of,
)
from .numbers import complex_numbers

_COMPLEX = re.compile(r"[\d.fn]\*?(i|j|im)\)?$", re.IGNORECASE)
_RADIANS = {"deg": math.pi / 180, "rad": 1.0}

# "parts" and "polar" have two columns for each value in turn.
Form = Literal["parts", "polar", "complex", "real"]


@dataclass(frozen=True)
class ColumnLayout:
    form: Form
    values: list[int]
    grid: Shape  # of one line's values
    grid_axes: Axes | None = None  # where the header names them
    indices: dict[str, int] = field(default_factory=dict)  # columns that number an axis
    in_db: list[bool] = field(default_factory=list)  # polar: for each magnitude
    radians: list[float] = field(default_factory=list)  # polar: in a unit of each phase
    notes: list[str] = field(default_factory=list)


def find_columns(
    path: Path, names: list[str], rows: list[list[str]], reading: Reading, *, across: bool
) -> ColumnLayout:
    """`names` has an entry for each column, empty where it has no name; `rows` is a sample.

    With `across`, the packets lie along each line.
    """
    cells = [[row[c] for row in rows if c < len(row)] for c in range(len(names))]
    indices = {axis: column for column, name in enumerate(names) if (axis := axis_of(name))}
    others = [column for column in range(len(names)) if column not in indices.values()]
    written = [column for column in others if any(map(_COMPLEX.search, cells[column]))]
    numeric = [column for column in others if not is_stamp(names[column])]
    if pairs := part_pairs(names):
        _check_partners(path, names, pairs)
        columns = _arrange(path, "parts", pairs, reading)
    elif written:
        singles = _complex_columns(names, cells, written)
        columns = _without_stamps(path, singles, cells, reading, across)
    elif (pairs := polar_pairs(names)) and _are_the_channel(pairs, names, numeric, reading):
        _check_partners(path, names, pairs)
        columns = _with_units(path, _arrange(path, "polar", pairs, reading), names, reading)
    else:
        return _real_columns(path, numeric, cells, reading, across)
    return replace(columns, indices=_place_antenna(indices, columns, cells, reading, across))


def is_stamp_series(values: list[complex]) -> bool:
    """Time or a count, as a complex matrix holds it: real, and rising."""
    reals = [value.real for value in values]
    rising = all(a <= b for a, b in pairwise(reals)) and reals[0] < reals[-1]
    return rising and not any(value.imag for value in values)


def _complex_columns(names: list[str], cells: list[list[str]], written: list[int]) -> list[Entry]:
    """A dead or a reference element may be written as a bare 0, 1 or NaN; a time stamp changes."""
    stems, known = {stem_of(words_of(names[column])) for column in written}, set(written)

    def belongs(column: int) -> bool:
        bare = {re.sub(r"\.0*$", "", cell.lower()) for cell in cells[column]}
        named_alike = stem_of(words_of(names[column])) in stems
        return named_alike and bool(names[column] or bare in ({"0"}, {"1"}, {"nan"}))

    return [(words_of(name), [c]) for c, name in enumerate(names) if c in known or belongs(c)]


def _without_stamps(
    path: Path, singles: list[Entry], cells: list[list[str]], reading: Reading, across: bool
) -> ColumnLayout:
    """MATLAB's `[t H]` and NumPy's `c_[t, H]` write the time as `t+0i`."""
    singles, notes = _one_variable(path, singles, reading.var), []
    for end in (0, 0, -1):
        words, (column,) = singles[end]
        if len(singles) < 3 or words or not _is_stamp(cells[column]):
            continue
        if len(singles) % reading.elements == 0 and not across:
            notes.append(f"column {column + 1} is real and rising, but was read as an element")
            break
        notes.append(f"column {column + 1} is real and rising, so it was taken as a time or count")
        del singles[end]
    return replace(_arrange(path, "complex", singles, reading), notes=notes)


def _is_stamp(cells: list[str]) -> bool:
    try:
        return is_stamp_series(list(complex_numbers(cells)))
    except ValueError:
        return False


def _real_columns(
    path: Path, numeric: list[int], cells: list[list[str]], reading: Reading, across: bool
) -> ColumnLayout:
    def is_spare() -> bool:
        first = cells[numeric[0]]
        misfit = len(numeric) % (2 * reading.elements)
        counts = first[:3] in (["0", "1", "2"], ["1", "2", "3"])
        return bool(counts if across else misfit) and rises(first)

    while len(numeric) > 2 and is_spare():
        numeric.pop(0)
    if not numeric:
        raise InputError(f"{path}: no column holds a channel's values")
    return ColumnLayout("real", numeric, (len(numeric),))


def rises(cells: list[str]) -> bool:
    try:
        return len(cells) > 2 and all(a < b for a, b in pairwise(map(float, cells)))
    except ValueError:
        return False


def _are_the_channel(
    pairs: list[Entry], names: list[str], numeric: list[int], reading: Reading
) -> bool:
    """One gain and one angle may only describe the many real columns beside them."""
    numbered = sum(any(map(str.isdecimal, words_of(names[column]))) for column in numeric)
    return len(pairs) > 1 or numbered < 2 * reading.elements


def _with_units(
    path: Path, columns: ColumnLayout, names: list[str], reading: Reading
) -> ColumnLayout:
    magnitudes, phases = ([names[c] for c in columns.values[half::2]] for half in (0, 1))
    given = None if reading.phase_unit is None else reading.phase_unit.lower()[:3]
    if given not in (None, *_RADIANS):
        raise InputError(f"--phase-unit {reading.phase_unit}: expected deg or rad")
    radians = []
    for name in phases:
        unit = unit_in(name) or given
        if unit not in _RADIANS:
            raise NeedsFlags(
                f"{path}: columns such as {magnitudes[0]} and {name} hold amplitude and phase, "
                "but the header does not give the phase's unit",
                [
                    Choice(("--phase-unit", "rad"), "radians"),
                    Choice(("--phase-unit", "deg"), "degrees"),
                ],
            )
        if given not in (None, unit):
            raise InputError(f"{path}: --phase-unit {given} contradicts the column {name}")
        radians.append(_RADIANS[unit])
    units = list(map(unit_in, magnitudes))
    notes = ["amplitudes were taken as linear; dB in their names says otherwise"] * (None in units)
    return replace(columns, in_db=[unit == "db" for unit in units], radians=radians, notes=notes)


def _place_antenna(
    indices: dict[str, int],
    columns: ColumnLayout,
    cells: list[list[str]],
    reading: Reading,
    across: bool,
) -> dict[str, int]:
    """A column called `antenna` numbers tx, unless something else in the file already does."""
    if ANTENNA not in indices:
        return indices
    sample = cells[indices[ANTENNA]]
    values = math.prod(columns.grid)
    tx_in_line = "tx" in (columns.grid_axes or ()) or (
        columns.grid_axes is None and values % reading.elements == 0 and not across
    )
    axis = "rx" if "tx" in indices else "tx"
    # Behind a long run of subcarriers, it may not change within the sample.
    tells_lines_apart = len(set(sample)) > 1 or (axis == "tx" and "subcarrier" in indices)
    numbered = all(re.fullmatch(r"\d+(\.0*)?", cell) for cell in sample)
    usable = numbered and tells_lines_apart and axis not in indices and not tx_in_line
    renamed = {axis if name == ANTENNA else name: column for name, column in indices.items()}
    return renamed if usable else {name: c for name, c in indices.items() if name != ANTENNA}


def _check_partners(path: Path, names: list[str], pairs: list[Entry]) -> None:
    paired = {column for _, pair in pairs for column in pair}
    stems = {stem_of(words_of(names[column])) for column in paired}
    for column, name in enumerate(names):
        if column not in paired and stem_of(words_of(name)) in stems:
            raise InputError(
                f"{path}: column {column + 1}, {name}, has no column for its other part"
            )


def _arrange(path: Path, form: Form, entries: list[Entry], reading: Reading) -> ColumnLayout:
    """Orders the values by the numbers in their names, where those make a full grid."""
    entries = _one_variable(path, entries, reading.var)
    numbers = [tuple(int(word) for word in words if word.isdecimal()) for words, _ in entries]
    regular = len(set(map(len, numbers))) == 1 and len(set(numbers)) == len(numbers)
    grid = tuple(len(set(along)) for along in zip(*numbers, strict=False))
    if not (grid and regular and math.prod(grid) == len(entries)):
        values = [column for _, columns in entries for column in columns]
        return ColumnLayout(form, values, (len(entries),))
    values = [c for _, (_, columns) in sorted(zip(numbers, entries, strict=True)) for c in columns]
    before = [word for word, following in pairwise(("", *entries[0][0])) if following.isdecimal()]
    # The 21 of S21 is the same in every name, and numbers no axis.
    axes = [
        (AXIS_OF.get(word, ""), length)
        for word, length in zip(before, grid, strict=True)
        if not (word == "s" and length == 1 and len(entries) > 1)
    ]
    labels, grid = zip(*axes, strict=True)
    named = all(labels) and len(set(labels)) == len(labels) and "packet" not in labels
    return ColumnLayout(form, values, grid, labels if named else None)


def _one_variable(path: Path, entries: list[Entry], var: str | None) -> list[Entry]:
    """Of `h0, h1, …, pilot`, the columns of `h`."""
    stems = Counter("_".join(stem_of(words)) for words, _ in entries)
    wide = [stem for stem, count in stems.items() if count > 1]
    if var is not None and var.lower() in stems:
        wide = [var.lower()]
    if len(wide) > 1:
        choices = [Choice(("--var", stem), f"{stems[stem]} values a line") for stem in wide[:8]]
        raise NeedsFlags(f"{path}: {len(wide)} sets of columns could be the channel", choices)
    if not wide and len(entries) > 1:
        return [entry for entry in entries if not is_stamp("_".join(entry[0]))] or entries
    return [entry for entry in entries if not wide or "_".join(stem_of(entry[0])) == wide[0]]
