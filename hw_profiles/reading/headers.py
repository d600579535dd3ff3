"""One spelling for a column's name and its unit, however and wherever the header gives them."""

import re
from itertools import zip_longest

_SPELLINGS = {
    "deg": ("deg", "degs", "degree", "degrees"),
    "rad": ("rad", "rads", "radian", "radians"),
    "db": ("db", "decibel", "decibels"),
    "ratio": ("ratio", "lin", "linear"),
}
_UNIT_OF = {word: unit for unit, words in _SPELLINGS.items() for word in words}
# These mark a row as one of units, but change no number.
_OTHER_UNITS = {"index", "code", "lsb", "dbm", "dbi", "s", "ms", "us", "ns", "v", "mv", "mm"}
_OTHER_UNITS |= {"hz", "khz", "mhz", "ghz", "unit", "units"}
_DEGREE_SIGNS = str.maketrans(dict.fromkeys("°º˚", " deg "))


def column_name(cell: str) -> str:
    """`Phase (degrees)`, `phase [°]`, `Phase in deg` and `PHASE-DEG` are all `phase_deg`."""
    words = re.findall(r"[^\W_]+", cell.translate(_DEGREE_SIGNS).casefold())
    name = "_".join(_UNIT_OF.get(word, word) for word in words)
    return re.sub(r"_in(?=_(deg|rad|db)(_|$))", "", name)


def unit_of(name: str) -> str | None:
    """`deg`, `rad`, `db` or `ratio`, where a name from `column_name` states one."""
    words = reversed(re.findall(r"[^\W\d_]+", name))
    return next((_UNIT_OF[word] for word in words if word in _UNIT_OF), None)


def are_units(cells: list[str]) -> bool:
    """Whether a row under a header gives the units of its columns."""
    if any(re.match(r"[-+(.]*(\d(?!/)|nan|inf)", cell, re.IGNORECASE) for cell in cells):
        return False
    names = {column_name(cell) for cell in cells if not re.fullmatch(r"\[.*\]|\(.*\)", cell)}
    return names <= {""} or any(
        name in _SPELLINGS or name in _OTHER_UNITS for name in map(column_name, cells)
    )


def with_units(names: list[str], cells: list[str]) -> list[str]:
    """Each name with the unit that stands under it. Raises ValueError where the two disagree."""
    joined = []
    for name, cell in zip_longest(names, cells[: len(names)], fillvalue=""):
        own, below = unit_of(name), unit_of(column_name(cell))
        if own and below and own != below:
            raise ValueError(f"{cell[:40]!r} stands under {name[:40]}, which names another unit")
        joined.append(f"{name}_{below}" if name and below and not own else name)
    return joined


def numbered_columns(names: list[str]) -> dict[str, list[tuple[int, int]]]:
    """`phase_deg_3` and `phase_3_deg` have the stem `phasedeg`: each one's (number, column)s."""
    stems: dict[str, list[tuple[int, int]]] = {}
    for column, name in enumerate(names):
        if found := re.fullmatch(r"(|.*[^0-9])([0-9]{1,9})([^0-9]*)", name[:200]):
            stem = (found[1] + found[3]).replace("_", "")
            stems.setdefault(stem, []).append((int(found[2]), column))
    return {stem: sorted(places) for stem, places in stems.items()}
