"""MATLAB's structs and cells, nested to any depth, as arrays with one cell a packet."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....hw_profiles.reading.errors import InputError
from ..frames import largest_shape, stacked_blocks
from ..stored import MATLAB_AXES, SUBSCRIPTS, Shape, StoredArray, read_whole, shape_text


class Cells(NamedTuple):
    """A cell array, or a struct array."""

    shape: Shape
    item: Callable[[Shape], "Node"]
    brackets: str = "{}"


Node = StoredArray | Cells | Mapping[str, Callable[[], "Node"]]
Subscript = tuple[int | None, ...]  # from 0, and None for a colon


class Level(NamedTuple):
    """A step into cells, on the way from a variable to its matrices."""

    shape: Shape  # where the way was first found
    brackets: str
    subscript: Subscript = (None,)

    def __str__(self) -> str:
        words = (":" if index is None else str(index + 1) for index in self.subscript)
        return self.brackets[0] + ",".join(words) + self.brackets[1]


Route = tuple[str | Level, ...]  # a name is a step into a struct

_NOTHING = StoredArray("", (), "nothing")


def arrays_under(
    path: Path, variables: Mapping[str, Callable[[], Node]], var: str | None
) -> list[StoredArray]:
    """An array for each route to a matrix. Subscripts in `var` choose among the cells."""
    asked = _subscripts(var or "")
    arrays = []
    for route, first in _routes(variables, ()):
        chosen = _as_asked(route, asked)
        if chosen is not None:
            arrays.append(_gathered(path, _name(chosen), variables, chosen))
            continue
        array = _by_default(path, variables, route, first)
        # A name that shows subscripts would pass for one that has used those in `var`.
        arrays.append(replace(array, name=_plain_name(route)) if any(asked.values()) else array)
    return arrays


def _routes(node: Node, route: Route) -> Iterator[tuple[Route, StoredArray]]:
    """The first cell that is not empty stands for the others."""
    if isinstance(node, StoredArray):
        yield route, node
    elif isinstance(node, Cells):
        items = map(node.item, np.ndindex(node.shape))
        first = next((item for item in items if not _is_empty(item)), None)
        if first is None:
            yield route, StoredArray("", node.shape, "empty cells")
        else:
            yield from _routes(first, (*route, Level(node.shape, node.brackets)))
    else:
        for name, field in node.items():
            yield from _routes(field(), (*route, name))


def _is_empty(node: Node) -> bool:
    return isinstance(node, StoredArray | Cells) and 0 in node.shape


def _name(route: Route) -> str:
    return "".join(f".{step}" if isinstance(step, str) else str(step) for step in route)[1:]


def _plain_name(route: Route) -> str:
    return ".".join(step for step in route if isinstance(step, str))


def _subscripts(var: str) -> dict[str, list[Subscript]]:
    """Those that follow each name in such as `data{2}.user{:}.channel`."""
    asked = {}
    for part in var.lower().split("."):
        lists = [re.findall(r":|\d+", found) for found in SUBSCRIPTS.findall(part)]
        asked[SUBSCRIPTS.sub("", part)] = [
            tuple(None if word == ":" else int(word) - 1 for word in words) for words in lists
        ]
    return asked


def _as_asked(route: Route, asked: dict[str, list[Subscript]]) -> Route | None:
    """None unless every subscript has its place on this route."""
    left = {name: list(subscripts) for name, subscripts in asked.items()}
    steps, waiting = [], []
    for step in route:
        if isinstance(step, str):
            waiting = left.get(step.lower(), [])
        elif waiting:
            step = step._replace(subscript=waiting.pop(0))
        steps.append(step)
    return tuple(steps) if any(asked.values()) and not any(left.values()) else None


def _long_axes(route: Route) -> list[tuple[int, int]]:
    """The step and the axis of each run of several cells, outermost first."""
    levels = [(place, step) for place, step in enumerate(route) if isinstance(step, Level)]
    return [(place, a) for place, step in levels for a, n in enumerate(step.shape) if n > 1]


def _by_default(path: Path, root: Node, route: Route, first: StoredArray) -> StoredArray:
    """The innermost run of cells is the packets, in the first cell of every other run."""
    name, runs = _plain_name(route), _long_axes(route)
    if not runs:
        return replace(first, name=name)
    if first.values == "other" or (first.values == "real" and math.prod(first.shape) == 1):
        outermost = next(step for step in route if isinstance(step, Level))
        return StoredArray(name, outermost.shape, "cells")
    if len(runs) == 1:
        return _gathered(path, name, root, route)

    def along(*moving: tuple[int, int], index: int = 0) -> Route:
        steps = list(route)
        for place, step in enumerate(route):
            if isinstance(step, Level):
                axes = [a for p, a in runs if p == place]
                axes = list(range(len(step.shape))) if len(axes) > 1 else axes or [0]
                picks = [index if (place, a) == runs[0] else 0 for a in axes]
                subscript = (
                    None if (place, a) in moving else n for a, n in zip(axes, picks, strict=True)
                )
                steps[place] = step._replace(subscript=tuple(subscript))
        return tuple(steps)

    chosen = along(runs[-1])
    array = _gathered(path, _name(chosen), root, chosen)
    others = (along(runs[-1], index=1), along(runs[0]), along(*runs))
    second, across, every = (f"--var '{_name(other)}'" for other in others)
    array.notes.append(
        f"these are not all the cells: {second} reads the next ones, {across} reads across "
        f"them, and {every} reads all in turn"
    )
    return array


def _gathered(path: Path, name: str, root: Node, route: Route) -> StoredArray:
    """The matrices on `route`, shown as `cat` along one more dimension would show them."""
    count, model = 0, _NOTHING
    shapes: dict[Shape, None] = {}
    for _, leaf in _leaves(root, route, ""):
        count += 1
        if leaf.values != "other" and not _is_empty(leaf):
            shapes[leaf.shape] = None
            # MATLAB stores a frame of zeros as real, and in any type.
            model = model if model.values == "complex" else leaf
    if not shapes:
        return StoredArray(name, (count,), "cells" if count else "cells: there is no such cell")
    if count == 1:
        return replace(model, name=name)

    def frames() -> Iterator[tuple[str, NDArray[Any] | None]]:
        for place, leaf in _leaves(root, route, ""):
            numeric = None if leaf.values == "other" or _is_empty(leaf) else read_whole(leaf)
            yield f"{path}: {place[1:]}", np.empty(0) if _is_empty(leaf) else numeric

    shape = largest_shape(shapes)
    notes: list[str] = []
    return StoredArray(
        name,
        (*shape, count),
        f"{model.type_name}, one cell a packet",
        model.values,
        stacked_blocks(frames, shape, notes),
        MATLAB_AXES.get(len(shape) + 1),
        packet_axis=len(shape),
        notes=notes,
        nan_blocks=stacked_blocks(frames, shape, notes, math.nan),
    )


def _leaves(node: Node, route: Route, place: str) -> Iterator[tuple[str, StoredArray]]:
    """Each end of `route` with its place; `_NOTHING` where a cell is built otherwise."""
    step = route[0] if route else None
    if isinstance(node, StoredArray):
        yield place, node if step is None or _is_empty(node) else _NOTHING
    elif isinstance(node, Cells) and isinstance(step, Level):
        is_vector = math.prod(node.shape) == max(node.shape)
        for index in _indices(node.shape, step.subscript):
            here = step._replace(subscript=(max(index),) if is_vector else index)
            yield from _leaves(node.item(index), route[1:], f"{place}{here}")
    elif isinstance(node, Mapping) and isinstance(step, str) and step in node:
        yield from _leaves(node[step](), route[1:], f"{place}.{step}")
    else:
        yield place, _NOTHING


def _indices(shape: Shape, subscript: Subscript) -> Iterator[Shape]:
    """The cells that a subscript names, row by row. One number counts down columns, as MATLAB's."""
    if subscript == (None,):
        return np.ndindex(shape)
    if len(subscript) == 1 and subscript[0] is not None:
        if not 0 <= subscript[0] < math.prod(shape):
            return iter(())
        return iter([tuple(map(int, np.unravel_index(subscript[0], shape, order="F")))])
    if len(subscript) != len(shape):
        raise InputError(f"--var: {len(subscript)} subscripts for cells of {shape_text(shape)}")
    pairs = zip(subscript, shape, strict=True)
    return product(*(range(n) if i is None else [i] * (0 <= i < n) for i, n in pairs))
