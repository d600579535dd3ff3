"""Numba's types for structs and records, and the code that reads and writes their fields."""

import functools
from typing import Any, get_args, get_origin

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    unbox,
)

from ..structs import Struct, array_kind

_WORD = ir.IntType(64)
_PLAIN_TYPES = {
    int: types.int64,
    float: types.float64,
    bool: types.boolean,
    bytes: types.Bytes(types.uint8, 1, "C", readonly=True),
}


class _StructType(types.Type):  # type: ignore[misc]
    def __init__(self, struct: type[Struct]) -> None:
        self.fields = {name: native_type(kind) for name, kind in struct.field_kinds.items()}
        self.first_word = struct.first_words
        super().__init__(f"{struct.__module__}.{struct.__name__}")


@functools.cache
def native_type(annotation: Any) -> Any:
    """The Numba type that an annotation stands for. Kernels see None for any other object."""
    if array := array_kind(annotation):
        return types.Array(numba.from_dtype(array.element), array.axes, "C")
    if get_origin(annotation) is tuple:
        return types.Tuple([native_type(each) for each in get_args(annotation)])
    if isinstance(annotation, type) and issubclass(annotation, Struct):
        return _StructType(annotation)
    if hasattr(annotation, "_fields"):
        fields = [native_type(each) for each in annotation.__annotations__.values()]
        return types.BaseTuple.from_types(fields, annotation)
    return _PLAIN_TYPES.get(annotation, types.none)


@register_model(_StructType)
class _StructModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _StructType) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@infer_getattr
class _StructFields(AttributeTemplate):  # type: ignore[misc]
    key = _StructType

    def generic_resolve(self, struct: _StructType, name: str) -> Any:
        return struct.fields.get(name)


def keep_small(builder: Any) -> None:
    """Stops LLVM from unrolling the function being built: after a sleep, code size is latency."""
    builder.function.attributes.add("optsize")


def _slot(builder: Any, pointer: Any, word: int, holds: Any) -> Any:
    return builder.bitcast(builder.gep(pointer, [_WORD(word)]), holds.as_pointer())


def _load_field(context: Any, builder: Any, struct: _StructType, pointer: Any, name: str) -> Any:
    keep_small(builder)
    kind, word = struct.fields[name], struct.first_word[name]
    if not isinstance(kind, types.Array):
        slot = _slot(builder, pointer, word, context.get_data_type(kind))
        return context.unpack_value(builder, kind, slot)

    def load_fixed(offset: int, holds: Any) -> Any:
        # No kernel replaces an array, so LLVM may keep its address and shape in registers.
        value = builder.load(_slot(builder, pointer, word + offset, holds))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    shape = [load_fixed(1 + axis, _WORD) for axis in range(kind.ndim)]
    return _array_at(context, builder, kind, load_fixed(0, _WORD.as_pointer()), shape)


def _array_at(context: Any, builder: Any, kind: Any, address: Any, shape: list[Any]) -> Any:
    element = context.get_data_type(kind.dtype)
    strides = [_WORD(context.get_abi_sizeof(element))]
    for size in reversed(shape[1:]):
        strides.insert(0, builder.mul(size, strides[0]))
    array = context.make_array(kind)(context, builder)
    data = builder.bitcast(address, element.as_pointer())
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None
    )
    return array._getvalue()


def _view_bytes(_: Any, buffer: Any, number: Any) -> Any:
    kind = types.Array(number.instance_type, 1, "C", readonly=True, aligned=False)

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        raw = context.make_array(buffer)(context, builder, arguments[0])
        count = builder.udiv(raw.nitems, _WORD(kind.dtype.bitwidth // 8))
        return _array_at(context, builder, kind, raw.data, [count])

    return kind(buffer, number), lower


view_bytes = intrinsic(_view_bytes)


def _store_record(_: Any, words: Any, record: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(words)(context, builder, arguments[0]).data
        for at, kind in enumerate(record.instance_class.__annotations__.values()):
            stored = types.float64 if kind is float else types.int64
            value = builder.extract_value(arguments[1], at)
            value = context.cast(builder, value, record[at], stored)
            builder.store(value, _slot(builder, data, at, value.type))
        return context.get_dummy_value()

    return types.none(words, record), lower


store_record = intrinsic(_store_record)


def _store_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    struct, given = signature.args
    kind = struct.fields[name]
    slot = _slot(builder, arguments[0], struct.first_word[name], context.get_data_type(kind))
    context.pack_value(builder, kind, context.cast(builder, arguments[1], given, kind), slot)


def _unbox(struct: _StructType, instance: Any, c: Any) -> Any:
    boxed = c.pyapi.object_getattr_string(instance, "address")
    address = c.pyapi.long_as_voidptr(boxed)
    c.pyapi.decref(boxed)
    pointer = c.builder.bitcast(address, _WORD.as_pointer())
    return NativeValue(pointer, is_error=cgutils.is_null(c.builder, pointer))


lower_getattr_generic(_StructType)(_load_field)
lower_setattr_generic(_StructType)(_store_field)
unbox(_StructType)(_unbox)
