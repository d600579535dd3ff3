"""Named numbers and arrays that Python builds once and kernels reach through one pointer.

A NamedTuple of arrays would be unpacked at every call from Python and copied at every call between
kernels, and Numba's own structs need the reference counting that the kernels do without.
"""

import inspect
from collections.abc import Callable
from typing import Annotated, Any, ClassVar, dataclass_transform, get_args, get_origin

import numba
import numpy as np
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
from numpy.typing import NDArray

from .memory import allocate

# An array's annotation carries its type, which NumPy 2.5's NDArray hides, and its number of axes.
# All are C-contiguous.
Reals = Annotated[NDArray[np.float64], np.float64, 1]
Matrix = Annotated[NDArray[np.float64], np.float64, 2]
Integers = Annotated[NDArray[np.int64], np.int64, 1]

_WORD = ir.IntType(64)
_PLAIN_TYPES = {
    int: types.int64,
    float: types.float64,
    bool: types.boolean,
    bytes: types.Bytes(types.uint8, 1, "C", readonly=True),
}


class _StructType(types.Type):  # type: ignore[misc]
    """A pointer to 64-bit words: one for a number or struct, an address and shape for an array."""

    def __init__(self, name: str, fields: dict[str, Any]) -> None:
        self.fields = fields
        self.first_word: dict[str, int] = {}
        self.word_count = 0
        for field, kind in fields.items():
            self.first_word[field] = self.word_count
            self.word_count += 1 + (kind.ndim if isinstance(kind, types.Array) else 0)
        super().__init__(name)


@dataclass_transform(kw_only_default=True)
class Struct:
    """Declare fields as in a dataclass. Kernels may assign to the numbers, and Python sees it."""

    _numba_type_: ClassVar[_StructType]

    def __init_subclass__(cls) -> None:
        fields = {name: native_type(kind) for name, kind in inspect.get_annotations(cls).items()}
        cls._numba_type_ = _StructType(f"jcasd.{cls.__name__}", fields)
        cls._defaults = {name: vars(cls)[name] for name in fields if name in vars(cls)}  # type: ignore[attr-defined]
        for name, kind in fields.items():
            setattr(cls, name, _field(name, kind, cls._numba_type_.first_word[name]))

    def __init__(self, **fields: Any) -> None:
        self._words = allocate(self._numba_type_.word_count).view(np.int64)
        self._kept: dict[str, Any] = {}
        self.address: int = self._words.ctypes.data
        fields = self._defaults | fields  # type: ignore[attr-defined]
        if missing := fields.keys() ^ self._numba_type_.fields.keys():
            raise TypeError(f"{type(self).__name__}: missing or unknown fields {missing}")
        for name, value in fields.items():
            setattr(self, name, value)


def native_type(annotation: Any) -> Any:
    """The Numba type that an annotation stands for."""
    if get_origin(annotation) is Annotated:
        _, element, axes = get_args(annotation)
        return types.Array(numba.from_dtype(element), axes, "C")
    return _PLAIN_TYPES.get(annotation) or annotation._numba_type_


def _field(name: str, kind: Any, word: int) -> property:
    def read(struct: Struct) -> Any:
        if name in struct._kept:
            return struct._kept[name]
        if kind == types.float64:
            return struct._words.view(np.float64).item(word)
        return (bool if kind == types.boolean else int)(struct._words.item(word))

    def write(struct: Struct, value: Any) -> None:
        if isinstance(kind, types.Array):
            laid_out = value.ndim == kind.ndim and value.flags.c_contiguous
            if not laid_out or value.dtype.name != kind.dtype.name:
                raise TypeError(f"{name} must be an {kind}")
            struct._words[word : word + 1 + kind.ndim] = (value.ctypes.data, *value.shape)
            struct._kept[name] = value
        elif isinstance(kind, _StructType):
            struct._words[word] = value.address
            struct._kept[name] = value
        else:
            struct._words.view(np.float64 if kind == types.float64 else np.int64)[word] = value

    return property(read, write)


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


# np.frombuffer, for kernels that run without Numba's runtime.
view_bytes: Callable[[bytes, type], NDArray[Any]] = intrinsic(_view_bytes)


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
