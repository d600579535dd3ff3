"""Numbers as NumPy, MATLAB, Julia and spreadsheets spell them in a cell."""

import re
from collections.abc import Iterator
from typing import Any

_GROUPED = re.compile(r"\d[. ]\d{3}[. ]\d")
# In order. `complex` takes only j, and no spaces; "inf" is raised so that it keeps its i.
_SPELLINGS = (
    *(("inf", "INF"), ("im", "j"), ("i", "j"), ("*j", "j")),
    *((" +", "+"), ("+ ", "+"), (" -", "-"), ("- ", "-"), ("+-", "-")),
)


def complex_numbers(cells: list[str]) -> Iterator[complex]:
    text = "\n".join(cells).lower()
    for written, understood in _SPELLINGS:
        text = text.replace(written, understood)
    return map(complex, text.split("\n") if cells else ())


def numbers(cells: list[str], columns: list[int], as_complex: bool) -> list[Any]:
    """Raises a ValueError that names the cell by its entry in `columns`."""
    parsed: list[Any] = []
    try:
        parsed.extend(complex_numbers(cells) if as_complex else map(float, cells))
    except ValueError:
        cell, column = cells[len(parsed)], columns[len(parsed)]
        hint = "; save it without grouping thousands" if _GROUPED.search(cell) else ""
        raise ValueError(f"column {column + 1}: {cell[:40]!r} is not a number{hint}") from None
    return parsed
