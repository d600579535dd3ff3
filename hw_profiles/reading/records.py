"""Which lines of a CSV are its rows: a quoted cell may span several, and a total is none."""

import re
from collections import deque
from collections.abc import Iterator
from itertools import chain, islice

Line = tuple[int, str]  # its number, from 1, and its text

_MOST_LINES_IN_A_ROW = 1000
_QUOTED = r'(?:[^"]++|"")*+'
_CELL_IN_QUOTES = re.compile(rf'(?:^|(?<=[,;|\t])) *+"{_QUOTED}(?P<closed>")?')
_REST_OF_CELL = re.compile(rf'({_QUOTED})(?:"(?= *+(?:[,;|\t]|$))|$)')

_SUMMARY = re.compile(
    r'[\s,;|"]*+(?P<label>'
    r"(?P<sure>(?:[^\W\d][\w ]{0,40} )?(?:sub-?)?totals?|sum|summe|gesamt|mean|average|avg)"
    r"|median|min(?:imum)?|max(?:imum)?|std\.? ?(?:dev)?|stdev|count"
    r')(?: ?\([^()]{0,20}\))?[ :."]*+(?:[,;|\t]|(?<= )[-+.\d]|$)',
    re.IGNORECASE,
)
_MOST_SUMMARY_ROWS = 12


def is_remark(line: str) -> bool:
    # "#N/A" and its kin are a spreadsheet's failed cells, not remarks.
    return line.lstrip().startswith(("#", "%")) and not re.match(r"\s*#[A-Z/0]+(!|\?|/A)", line)


def joined_rows(lines: Iterator[Line]) -> Iterator[Line]:
    """Each row on one line, with a space for each line break inside a quoted cell."""
    ahead: deque[Line] = deque()
    while line := ahead.popleft() if ahead else next(lines, None):
        number, text = line
        if '"' in text and not is_remark(text) and (before := _before_open_quote(text)) is not None:
            parts = [text]
            for index in range(_MOST_LINES_IN_A_ROW):
                if index == len(ahead):
                    ahead.extend(islice(lines, 1))
                rest = _REST_OF_CELL.match(ahead[index][1]) if index < len(ahead) else None
                if rest is None or _is_a_row_like(before, rest[1]):
                    break  # the quote was a stray one, or a ditto mark
                parts.append(rest.string)
                closed = rest.end() > rest.end(1)
                if closed and _before_open_quote(rest.string[rest.end() :]) is None:
                    text = " ".join(parts)
                    for _ in parts[1:]:
                        ahead.popleft()
                    break
        yield number, text


def _before_open_quote(text: str) -> str | None:
    """The cells before one whose quote the line does not close."""
    unclosed = (cell for cell in _CELL_IN_QUOTES.finditer(text) if not cell["closed"])
    return next((text[: cell.start()] for cell in unclosed), None)


def _is_a_row_like(cells: str, text: str) -> bool:
    """Whether `text` has as many cells as `cells`, which ends in its separator, and numbers."""
    if not cells or text.count(cells[-1]) < cells.count(cells[-1]):
        return False
    return any(re.fullmatch(r"[-+\d., ej]*\d[ij]?", cell) for cell in text.split(cells[-1]))


def without_summaries(rows: Iterator[Line], notes: list[str]) -> Iterator[Line]:
    """Leaves out the rows that a spreadsheet adds, such as `Total`, and notes that it did.

    A word like `max` may as well label a measurement. It marks a summary only at the end, and
    only beside a sure one or under a column of numbers.
    """
    first = next(rows, None)
    if first is None:
        return
    under_numbers = re.match(r'[\s"(]*[-+.\d]', first[1]) is not None
    if _SUMMARY.match(first[1]):  # such words label this file's own rows
        yield from chain([first], rows)
        return
    yield first
    left: list[str] = []
    held: list[tuple[Line, re.Match[str]]] = []

    def release(at_end: bool) -> Iterator[Line]:
        all_sure = at_end and (under_numbers or any(found["sure"] for _, found in held))
        for row, found in held:
            if not (found["sure"] or all_sure):
                yield row
            elif len(left) <= _MOST_SUMMARY_ROWS:
                left.append(f"{found['label']} on line {row[0]}")
        held.clear()

    for row in rows:
        found = None if row[1][0] in "0123456789-" else _SUMMARY.match(row[1])
        if held and (not found or len(held) == _MOST_SUMMARY_ROWS):
            yield from release(at_end=False)
        if found:
            held.append((row, found))
        else:
            yield row
    yield from release(at_end=True)
    if left:
        notes.append(f"left out as a summary of other rows: {listing(left)}")


def listing(names: list[str]) -> str:
    return ", ".join(name[:60] for name in names[:8]) + ", …" * (len(names) > 8)
