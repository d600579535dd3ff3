"""Reads a pickled list of numbers without unpickling it.

The standard library only splits the file into opcodes. They are followed here on a stack of plain
values, where a name is just a name: nothing that the file mentions is imported or called.
"""

import pickletools
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .errors import InputError

MAX_PICKLE_BYTES = 256 << 10

_LITERAL = re.compile(
    r"(BIN)?(INT[12]?|FLOAT)|LONG[14]?|(SHORT_BIN|BIN)?(UNICODE|STRING|BYTES)8?|BYTEARRAY8"
)
_CONSTANTS = {"NONE": None, "NEWTRUE": True, "NEWFALSE": False, "EMPTY_TUPLE": ()}
_KNOWN_NAME = re.compile(
    r"numpy\.(dtype|ndarray|_?core\.(multiarray\.(scalar|_reconstruct)|numeric\._frombuffer))"
    r"|_codecs\.encode"
)


class _Refused(Exception):
    """The pickle asks for more than numbers and lists."""


@dataclass
class _Call:
    """A call that the pickle asks for, noted instead of made."""

    name: str
    arguments: Any = None
    state: Any = None


def is_pickle(path: Path) -> bool:
    return path.suffix.lower() in (".pkl", ".pickle")


def read_pickled_numbers(path: Path) -> list[float]:
    """A list, tuple or one-dimensional array of Python's or NumPy's real numbers."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_PICKLE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except ValueError:
        raise InputError(f"{str(path)!r}: not a file name") from None
    if len(data) > MAX_PICKLE_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_PICKLE_BYTES >> 10} KiB")
    try:
        return _numbers(_follow(data))
    except _Refused as error:
        raise InputError(f"{path}: {error}; only a list of numbers is read") from None
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError):
        raise InputError(f"{path}: not a pickled list of numbers, or cut short") from None


def _follow(data: bytes) -> Any:
    stack: list[Any] = []
    below_marks: list[list[Any]] = []
    memo: dict[Any, Any] = {}
    for opcode, argument, _ in pickletools.genops(data):
        match opcode.name:
            case "PROTO" | "FRAME" | "STOP":
                pass
            case name if _LITERAL.fullmatch(name):
                stack.append(argument)
            case name if name in _CONSTANTS:
                stack.append(_CONSTANTS[name])
            case "MEMOIZE" | "PUT" | "BINPUT" | "LONG_BINPUT":
                memo[len(memo) if argument is None else argument] = stack[-1]
            case "GET" | "BINGET" | "LONG_BINGET":
                stack.append(memo[argument])
            case "MARK":
                below_marks.append(stack)
                stack = []
            case "EMPTY_LIST":
                stack.append([])
            case "LIST" | "TUPLE":
                items, stack = stack, below_marks.pop()
                stack.append(items)
            case "TUPLE1" | "TUPLE2" | "TUPLE3":
                size = int(opcode.name[-1])
                stack[-size:] = [stack[-size:]]
            case "APPEND":
                item = stack.pop()
                stack[-1].append(item)
            case "APPENDS":
                items, stack = stack, below_marks.pop()
                stack[-1].extend(items)
            case "GLOBAL":
                stack.append(_named(*str(argument).split(" ", 1)))
            case "STACK_GLOBAL":
                stack[-2:] = [_named(*stack[-2:])]
            case "REDUCE":
                stack[-2:] = [_Call(stack[-2].name, stack[-1])]
            case "BUILD":
                state = stack.pop()
                stack[-1].state = state
            case name:
                raise _Refused(f"the pickle uses the operation {name}")
    return stack.pop()


def _named(module: str, name: str) -> _Call:
    dotted = ".".join((module, name))
    if not _KNOWN_NAME.fullmatch(dotted):
        raise _Refused(f"the pickle asks for {dotted[:60]!r}")
    return _Call(name)


def _numbers(value: Any) -> list[float]:
    match value:
        case list() | tuple():
            return [_number(item, entry) for entry, item in enumerate(value, 1)]
        case _Call("_reconstruct", state=[_, [_], dtype, _, data]):
            return _decode(dtype, data)
        case _Call("_frombuffer", [data, dtype, [_], *_]):
            return _decode(dtype, data)
    raise _Refused("the pickle holds no flat list")


def _number(item: Any, entry: int) -> float:
    match item:
        case int() | float() if not isinstance(item, bool):
            return float(item)
        case _Call("scalar", [dtype, data]):
            (number,) = _decode(dtype, data)
            return number
    raise _Refused(f"entry {entry} is not a number")


def _decode(dtype: Any, data: Any) -> list[float]:
    # Before protocol 3, bytes travel as Latin-1 text, bare or inside a call that encodes it.
    if isinstance(data, _Call) and data.name == "encode":
        data = data.arguments[0]
    raw = data.encode("latin-1") if isinstance(data, str) else data
    match dtype:
        case _Call("dtype", [str(kind), *_], [_, "<" | ">" | "|" as order, *_]) if re.fullmatch(
            r"f[248]|[iu][1248]", kind
        ):
            return [float(number) for number in np.frombuffer(raw, order + kind)]
    raise _Refused("the pickle holds NumPy values that are not real numbers")
