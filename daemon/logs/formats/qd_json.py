"""The JSON form of a Q-D trace: one object a link, in either spelling of the keys."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ....hw_profiles.reading.errors import InputError
from ....hw_profiles.reading.text import open_text
from ..faults import Choice, NeedsFlags
from .qd_text import Paths

_ENDS = ("tx", "rx", "paatx", "paarx")
_QUANTITIES = ("delay", "gain", "phase", "aodel", "aodaz", "aoael", "aoaaz")
_OBJECT_START = re.compile(r"^[\s\[,]*?(\{)", re.MULTILINE)


class Link(NamedTuple):
    name: str
    steps: list[Paths]


def json_link(path: Path, wanted: str | None, notes: list[str]) -> Link:
    """The first link, or the first whose TX, RX and array numbers begin as `wanted` does."""
    asked = tuple(re.findall(r"\d+", wanted or ""))
    if wanted is not None and len(asked) not in (2, 4):
        raise InputError(f"--link {wanted}: expected TX,RX or TX,RX,PAA_TX,PAA_RX, such as 0,1")
    link, others = None, []
    for table in _objects(path, notes):
        ends = tuple(str(table.get(key, 0)).removesuffix(".0")[:12] for key in _ENDS)
        name = ",".join(ends[:2] if ends[2:] == ("0", "0") else ends)
        if link is None and ends[: len(asked)] == asked:
            link = Link(name, _steps(f"{path}: link {name}", table))
        else:
            others.append(name)
    if link is None:
        choices = [Choice(("--link", name), "") for name in others[:8]]
        raise NeedsFlags(f"{path}: there is no link {wanted}", choices)
    if others and wanted is None:
        listed = " or ".join(others[:6]) + " …" * (len(others) > 6)
        notes.append(f"this is the first link; --link {listed} picks another")
    return link


def _objects(path: Path, notes: list[str]) -> Iterator[dict[str, Any]]:
    """Each object, whether it has a line to itself, is indented, or stands in a list."""
    with open_text(path) as stream:
        text = stream.read()
    start, count = _OBJECT_START.search(text), 0
    position = start.start(1) if start else -1
    if position < 0:
        raise InputError(f"{path}: not a Q-D trace: it holds no JSON object")
    while position >= 0:
        try:
            table, end = json.JSONDecoder().raw_decode(text, position)
        except json.JSONDecodeError as error:
            fault = f"line {error.lineno}, column {error.colno}: {error.msg}"
            if not count or "{" in text[error.pos :]:
                raise InputError(f"{path}: cut off or not valid JSON: {fault}") from None
            notes.append(f"the last link is cut off, and was left: {fault}")
            return
        yield {key.strip().lower().replace("_", ""): value for key, value in table.items()}
        position, count = text.find("{", end), count + 1


def _steps(place: str, table: dict[str, Any]) -> list[Paths]:
    if missing := [key for key in _QUANTITIES if key not in table]:
        raise InputError(f"{place}: not a Q-D trace: it has no key {missing[0]}")
    columns = [table[key] if isinstance(table[key], list) else [table[key]] for key in _QUANTITIES]
    if len(set(map(len, columns))) > 1:
        raise InputError(f"{place}: its seven lists have different numbers of steps")
    steps = []
    for step, quantities in enumerate(zip(*columns, strict=True)):
        try:
            # MATLAB's jsonencode writes the list of a lone path as a bare number.
            paths = np.array([q if isinstance(q, list) else [q] for q in quantities], float)
            if paths.ndim != 2:
                raise ValueError
        except (ValueError, TypeError, OverflowError):
            raise InputError(
                f"{place}: step {step}: expected seven equal lists of numbers"
            ) from None
        steps.append(paths)
    return steps
