"""Works out which columns of a CSV hold the channel, and what their names say of its shape."""

import math
import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Literal

from ....hw_profiles.errors import InputError
from ..faults import Choice, NeedsFlags
from ..options import Reading
from ..stored import PART_NAMES, Axes, Shape

_AXIS_WORDS = {
    "packet": ("packet", "pkt", "frame", "snapshot", "seq"),
    "subcarrier": ("subcarrier", "sc", "tone"),
    "rx": ("rx", "receiver"),
    "tx": ("tx", "transmitter", "element"),
}
_AXIS_OF = {word: axis for axis, words in _AXIS_WORDS.items() for word in words}
_FILLERS = {"ant", "antenna", "id", "idx", "index", "no", "num", "number"}
_STAMPS = {"t", "time", "timestamp", "ts", "index"}
_COMPLEX = re.compile(r"[\d.fn]\*?(i|j|im)\)?$", re.IGNORECASE)

Words = tuple[str, ...]


@dataclass(frozen=True)
class Columns:
    # "parts": the real and the imaginary column of each value in turn
    form: Literal["parts", "complex", "real"]
    values: list[int]
    grid: Shape  # of one line's values
    grid_axes: Axes | None = None  # where the header names them
    indices: dict[str, int] = field(default_factory=dict)  # columns that number an axis


def names_a_channel(names: list[str]) -> bool:
    """Tells the header from a title above it or a row of units below it."""
    if any(name[:1].isdecimal() for name in names):
        return False
    numbered = Counter(_stem(_words(name)) for name in set(names) if name[-1:].isdecimal())
    axes = {_axis_of(name) for name in names} - {None}
    return bool(_pairs(names)) or len(axes) > 1 or max(numbered.values(), default=0) > 1


def find_columns(path: Path, names: list[str], rows: list[list[str]], reading: Reading) -> Columns:
    """`names` has an entry for each column, empty where it has no name; `rows` is a sample."""
    cells = [[row[c] for row in rows if c < len(row)] for c in range(len(names))]
    indices = {axis: column for column, name in enumerate(names) if (axis := _axis_of(name))}
    written = [c for c in range(len(names)) if any(map(_COMPLEX.search, cells[c]))]
    if pairs := _pairs(names):
        _check_partners(path, names, pairs)
        return _arrange(path, "parts", pairs, indices, reading)
    if written:
        stems = {_stem(_words(names[column])) for column in written}
        complex_columns = set(written)
        singles = [
            (_words(name), [column])
            for column, name in enumerate(names)
            if column in complex_columns
            or (_stem(_words(name)) in stems and (name or _is_constant(cells[column])))
        ]
        return _arrange(path, "complex", singles, indices, reading)
    numeric = [
        column
        for column, name in enumerate(names)
        if column not in indices.values() and _STAMPS.isdisjoint(_words(name))
    ]
    while len(numeric) > 2 and len(numeric) % (2 * reading.elements) and _rises(cells[numeric[0]]):
        numeric.pop(0)
    if not numeric:
        raise InputError(f"{path}: no column holds a channel's values")
    return Columns("real", numeric, (len(numeric),))


def _words(name: str) -> Words:
    """`h0_tx12_re` as h, 0, tx, 12, re; `Hreal` as h, real."""
    spaced = re.sub(r"(?<![a-z])(h?)(real|imag|re|im)(h?)(?![a-z])", r"\1 \2 \3", name)
    return tuple(re.findall(r"[^\W\d_]+|\d+", spaced))


def _stem(words: Words) -> Words:
    return tuple(word for word in words if not word.isdecimal())


def _axis_of(name: str) -> str | None:
    words = [word for word in _words(name) if word not in _FILLERS]
    if words[1:] == ["element"]:
        words.pop()
    return _AXIS_OF.get(words[0]) if len(words) == 1 else None


def _is_constant(cells: list[str]) -> bool:
    """A dead or a reference element may be written as a bare 0 or 1; a time stamp changes."""
    return set(cells) in ({"0"}, {"1"})


def _rises(cells: list[str]) -> bool:
    try:
        return len(cells) > 2 and all(a < b for a, b in pairwise(map(float, cells)))
    except ValueError:
        return False


def _pairs(names: list[str]) -> list[tuple[Words, list[int]]]:
    """The columns of real and imaginary parts whose names are otherwise the same."""
    words = list(map(_words, names))
    for real, imag in PART_NAMES:
        found: dict[Words, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
        for column, own in enumerate(words):
            for part in {real, imag}.intersection(own):
                found[tuple(word for word in own if word != part)][part].append(column)
        pairs = [
            (rest, list(pair))
            for rest, parts in found.items()
            for pair in zip(parts[real], parts[imag], strict=False)
        ]
        if pairs:
            return sorted(pairs, key=lambda pair: pair[1])
    return []


def _check_partners(path: Path, names: list[str], pairs: list[tuple[Words, list[int]]]) -> None:
    paired = {column for _, pair in pairs for column in pair}
    stems = {_stem(_words(names[column])) for column in paired}
    for column, name in enumerate(names):
        if column not in paired and _stem(_words(name)) in stems:
            raise InputError(
                f"{path}: column {column + 1}, {name}, has no column for its other part"
            )


def _arrange(
    path: Path,
    form: Literal["parts", "complex"],
    entries: list[tuple[Words, list[int]]],
    indices: dict[str, int],
    reading: Reading,
) -> Columns:
    """Orders the values by the numbers in their names, where those make a full grid."""
    entries = _one_variable(path, entries, reading.var)
    numbers = [tuple(int(word) for word in words if word.isdecimal()) for words, _ in entries]
    grid = tuple(len(set(along)) for along in zip(*numbers, strict=False))
    regular = len(set(map(len, numbers))) == 1 and len(set(numbers)) == len(numbers)
    if not (grid and regular and math.prod(grid) == len(entries)):
        values = [column for _, columns in entries for column in columns]
        return Columns(form, values, (len(entries),), None, indices)
    values = [c for _, (_, columns) in sorted(zip(numbers, entries, strict=True)) for c in columns]
    labels = [
        _AXIS_OF.get(word, "packet")
        for word, following in pairwise(("", *entries[0][0]))
        if following.isdecimal()
    ]
    named = "packet" not in labels and len(set(labels)) == len(labels)
    return Columns(form, values, grid, tuple(labels) if named else None, indices)


def _one_variable(
    path: Path, entries: list[tuple[Words, list[int]]], var: str | None
) -> list[tuple[Words, list[int]]]:
    """Of `h0, h1, …, pilot`, the columns of `h`."""
    stems = Counter("_".join(_stem(words)) for words, _ in entries)
    wide = [stem for stem, count in stems.items() if count > 1]
    if var is not None and var.lower() in stems:
        wide = [var.lower()]
    if len(wide) > 1:
        choices = [Choice(("--var", stem), f"{stems[stem]} values a line") for stem in wide[:8]]
        raise NeedsFlags(f"{path}: {len(wide)} sets of columns could be the channel", choices)
    return [entry for entry in entries if not wide or "_".join(_stem(entry[0])) == wide[0]]
