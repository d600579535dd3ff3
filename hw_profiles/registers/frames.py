"""A profile's notation for frames: `value:bits` fields, in the order of the wire."""

import ast
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..reading.errors import InputError

MAX_FIELD_BITS = 32

Integers = NDArray[np.int64]

_OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.LShift: operator.lshift,
    ast.RShift: operator.rshift,
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.BitXor: operator.xor,
}
_MAX_TERMS = 100
_MAX_VALUE = 1 << 62


@dataclass(frozen=True)
class BitField:
    place: str  # for messages: the file, the key and the field's text
    expression: ast.expr
    width: int

    @property
    def names(self) -> set[str]:
        return {node.id for node in ast.walk(self.expression) if isinstance(node, ast.Name)}

    def bits(
        self, values: Mapping[str, Integers], lookups: Mapping[str, Integers], count: int
    ) -> NDArray[np.uint8]:
        """[count, width]: the field's bits for each of the `count` entries of `values`."""
        try:
            result = np.broadcast_to(_evaluate(self.expression, values, lookups), count)
        except InputError as error:
            raise InputError(f"{self.place}: {error}") from None
        if (misfits := np.flatnonzero(result >> self.width)).size:
            used = sorted(self.names & values.keys())
            where = ", ".join(f"{name} = {values[name][misfits[0]]}" for name in used)
            raise InputError(
                f"{self.place}: {result[misfits[0]]} does not fit {self.width} bits"
                + (f" (where {where})" if where else "")
            )
        octets = result.astype(">u4").view(np.uint8).reshape(count, 4)
        return np.unpackbits(octets, axis=1)[:, -self.width :]


def parse_frame(text: str, place: str) -> list[BitField]:
    return [_parse_field(field.strip(), place) for field in text.split(",") if field.strip()]


def _parse_field(text: str, place: str) -> BitField:
    place = f"{place}: {text!r}"
    source, _, width = (part.strip() for part in text.rpartition(":"))
    if not (source and width.isascii() and width.isdigit() and 1 <= int(width) <= MAX_FIELD_BITS):
        raise InputError(
            f"{place}: expected value:bits with 1 to {MAX_FIELD_BITS} bits, such as phase:6"
        )
    try:
        expression = ast.parse(" ".join(source.split()), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(f"{place}: {source!r} is not a formula") from None
    if sum(isinstance(node, ast.expr) for node in ast.walk(expression)) > _MAX_TERMS:
        raise InputError(f"{place}: more than {_MAX_TERMS} terms")
    return BitField(place, expression, int(width))


def _evaluate(
    node: ast.expr, values: Mapping[str, Integers], lookups: Mapping[str, Integers]
) -> Integers:
    match node:
        case ast.Constant(value=int(number)) if number < _MAX_VALUE:
            return np.array([number], np.int64)
        case ast.Name(id=name) if name in values:
            return values[name]
        case ast.Name(id=name):
            raise InputError(f"{name} is not known here; the names are {', '.join(values)}")
        case ast.Subscript(value=ast.Name(id=name), slice=inner):
            return _look_up(name, _evaluate(inner, values, lookups), lookups)
        case ast.BinOp(op=kind) if type(kind) in _OPERATORS:
            left, right = (_evaluate(side, values, lookups) for side in (node.left, node.right))
            return _apply(kind, left, right)
    raise InputError(
        "only whole numbers, names, lookup[index] and + - * // % << >> & | ^ may be used"
    )


def _look_up(name: str, index: Integers, lookups: Mapping[str, Integers]) -> Integers:
    if name not in lookups:
        raise InputError(f"there is no registers.lookup.{name}")
    size = len(lookups[name])
    if index.min() < 0 or index.max() >= size:
        needed = index.min() if index.min() < 0 else index.max()
        raise InputError(f"registers.lookup.{name} has {size} entries, and none at {needed}")
    return lookups[name][index]


def _apply(kind: ast.operator, left: Integers, right: Integers) -> Integers:
    if isinstance(kind, ast.FloorDiv | ast.Mod) and not right.all():
        raise InputError("division by zero")
    if isinstance(kind, ast.LShift | ast.RShift) and not 0 <= right.min() <= right.max() < 62:
        raise InputError("a shift must be by 0 to 61 bits")
    # NumPy's integers wrap silently, so bound the result first, with Python's.
    grows = isinstance(kind, ast.Add | ast.Sub | ast.Mult | ast.LShift)
    bound = _OPERATORS[ast.Add if isinstance(kind, ast.Sub) else type(kind)]
    if grows and bound(int(abs(left).max()), int(abs(right).max())) >= _MAX_VALUE:
        raise InputError("the value is too large")
    result: Integers = _OPERATORS[type(kind)](left, right)
    return result
