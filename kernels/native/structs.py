"""Named numbers and arrays that Python builds once and kernels reach through one pointer.

A NamedTuple of arrays would be unpacked at every call from Python and copied at every call between
kernels, and Numba's own structs need the reference counting that the kernels do without.
"""

import inspect
from typing import Annotated, Any, ClassVar, NamedTuple, dataclass_transform, get_args, get_origin

import numpy as np
from numpy.typing import NDArray

from .memory import allocate

LANES = 8

# An array's annotation carries its type, which NumPy 2.5's NDArray hides, and its number of axes.
# All are C-contiguous.
Reals = Annotated[NDArray[np.float64], np.float64, 1]
Matrix = Annotated[NDArray[np.float64], np.float64, 2]
Integers = Annotated[NDArray[np.int64], np.int64, 1]

ABSENT: Any = None  # for a struct field of a feature that is off, which no kernel may then read


class ArrayKind(NamedTuple):
    element: type
    axes: int


def array_kind(annotation: Any) -> ArrayKind | None:
    return ArrayKind(*get_args(annotation)[1:]) if get_origin(annotation) is Annotated else None


@dataclass_transform(kw_only_default=True)
class Struct:
    """Declare fields as in a dataclass. Kernels may assign to the numbers, and Python sees it.

    It is a row of 64-bit words: one for a number or a struct, an address and a shape for an array.
    """

    field_kinds: ClassVar[dict[str, Any]]
    first_words: ClassVar[dict[str, int]]
    _word_count: ClassVar[int]
    _defaults: ClassVar[dict[str, Any]]

    def __init_subclass__(cls) -> None:
        cls.field_kinds = inspect.get_annotations(cls)
        cls._defaults = {name: vars(cls)[name] for name in cls.field_kinds if name in vars(cls)}
        cls.first_words, cls._word_count = {}, 0
        for name, kind in cls.field_kinds.items():
            cls.first_words[name] = cls._word_count
            setattr(cls, name, _field(name, kind, cls._word_count))
            cls._word_count += 1 + (array.axes if (array := array_kind(kind)) else 0)

    def __init__(self, **fields: Any) -> None:
        self._words = allocate(self._word_count).view(np.int64)
        self._kept: dict[str, Any] = {}
        self.address: int = self._words.ctypes.data
        fields = self._defaults | fields
        if missing := fields.keys() ^ self.field_kinds.keys():
            raise TypeError(f"{type(self).__name__}: missing or unknown fields {missing}")
        for name, value in fields.items():
            setattr(self, name, value)


def _field(name: str, kind: Any, word: int) -> property:
    array = array_kind(kind)

    def read(struct: Struct) -> Any:
        if name in struct._kept:
            return struct._kept[name]
        # NumPy's own float, which divides by zero as compiled code does.
        return struct._words.view(np.float64)[word] if kind is float else kind(struct._words[word])

    def write(struct: Struct, value: Any) -> None:
        if array:
            laid_out = value.ndim == array.axes and value.flags.c_contiguous
            if not laid_out or value.dtype != array.element:
                raise TypeError(f"{name} must be a contiguous {array}")
            struct._words[word : word + 1 + array.axes] = (value.ctypes.data, *value.shape)
            struct._kept[name] = value
        elif issubclass(kind, Struct):
            struct._words[word] = 0 if value is ABSENT else value.address
            struct._kept[name] = value
        else:
            struct._words.view(np.float64 if kind is float else np.int64)[word] = value

    return property(read, write)
