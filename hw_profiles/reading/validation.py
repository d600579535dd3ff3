"""Checks a table against a msgspec schema, and words the fault for a person."""

import difflib
import re
from collections.abc import Iterator
from typing import Any, TypeVar

import msgspec
import msgspec.inspect as shapes

from .errors import InputError
from .text import printable, shortened

T = TypeVar("T")

_FAULT = re.compile(r"(?P<cause>.*?)(?: - at `\$\.?(?P<key>[^`]*)`)?", re.DOTALL)
_FIELD = re.compile(r"(?s)Object (?P<kind>contains unknown|missing required) field `(?P<name>.*)`")


def validate(table: Any, schema: type[T], source: str) -> T:
    """`table` as a `schema`, or an InputError of the form `source: dotted.key: cause`."""
    try:
        return msgspec.convert(table, schema)
    except msgspec.ValidationError as error:
        raise InputError(printable(f"{source}: {_explain(str(error), table, schema)}")) from None
    except UnicodeEncodeError as error:  # typed in an encoding that is not the locale's
        raise InputError(f"{source}: {_shorten(error.object)} is not valid text") from None


def _explain(message: str, table: Any, schema: type) -> str:
    fault = _FAULT.fullmatch(message)
    assert fault is not None
    cause, key = fault["cause"], fault["key"] or ""
    value, shape = _follow(key, table, shapes.type_info(schema))
    if field := _FIELD.fullmatch(cause):
        name = shortened(field["name"])
        key = f"{key}.{name}".lstrip(".")
        if field["kind"] == "missing required":
            return f"{key}: this key is required"
        known = list(_fields(shape))
        close = difflib.get_close_matches(name.lower(), known, n=1)
        hint = f"did you mean {close[0]}?" if close else f"the keys here are {', '.join(known)}"
        return f"{key}: unknown key; {hint}"
    if shape is not None and cause.startswith(("Expected", "Invalid enum", "Invalid value")):
        cause = f"{_shorten(value)} is not allowed; expected {_describe(shape)}"
    return f"{key}: {cause}" if key else cause


def _follow(key: str, value: Any, shape: shapes.Type | None) -> tuple[Any, shapes.Type | None]:
    """The value at a dotted key, and the schema's type there where it can be told."""
    for index, name in re.findall(r"\[(\d+)\]|([^.\[\]]+)", key):
        try:
            value = value[int(index) if index else name]
        except (LookupError, TypeError):
            return None, None
        if index:
            shape = next((s.item_type for s in _options(shape) if hasattr(s, "item_type")), None)
        else:
            shape = _fields(shape).get(name)
    return value, shape


def _options(shape: shapes.Type | None) -> Iterator[shapes.Type]:
    if isinstance(shape, shapes.UnionType):
        for option in shape.types:
            yield from _options(option)
    elif isinstance(shape, shapes.Metadata):
        yield from _options(shape.type)
    elif shape is not None and not isinstance(shape, shapes.NoneType):
        yield shape


def _fields(shape: shapes.Type | None) -> dict[str, shapes.Type]:
    tables = (s for s in _options(shape) if isinstance(s, shapes.StructType))
    return {field.encode_name: field.type for table in tables for field in table.fields}


def _describe(shape: shapes.Type) -> str:
    return " or ".join(map(_describe_option, _options(shape)))


def _describe_option(shape: shapes.Type) -> str:
    match shape:
        case shapes.IntType() | shapes.FloatType():
            bounds = {"≥": shape.ge, ">": shape.gt, "≤": shape.le, "<": shape.lt}
            stated = [f"{sign} {n:.10g}" for sign, n in bounds.items() if n is not None]
            noun = "a whole number" if isinstance(shape, shapes.IntType) else "a number"
            return f"{noun} {' and '.join(stated)}".rstrip()
        case shapes.LiteralType():
            return " or ".join(map(_shorten, shape.values))
        case shapes.BoolType():
            return "true or false"
        case shapes.StrType():
            return "text"
        case shapes.CollectionType():
            size = f"{shape.min_length or 0} to {shape.max_length} " if shape.max_length else ""
            return f"a list of {size}entries, each {_describe(shape.item_type)}"
        case shapes.StructType():
            return f"a table with the keys {', '.join(_fields(shape))}"
        case shapes.DictType():
            return "a table"
        case _:
            return "a value of another type"


def _shorten(value: Any) -> str:
    try:
        return shortened(str(value).lower() if isinstance(value, bool) else repr(value))
    except (ValueError, RecursionError):  # thousands of digits, or of levels
        return "a value so large"
