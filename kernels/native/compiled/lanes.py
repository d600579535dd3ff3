"""Eight numbers at a time, with the usual operators.

LLVM's own vectoriser spends a loop of 16 elements in its scalar remainder, so the kernels say what
is parallel. Eight doubles are one AVX-512 register; LLVM splits them for narrower machines.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from ..structs import LANES
from .structs import keep_small

Parts = tuple[Any, Any]  # LLVM values: the real part, and the imaginary part or None

_DOUBLE, _INDEX = ir.DoubleType(), ir.IntType(32)
_REGISTER = ir.VectorType(_DOUBLE, LANES)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, parts: int) -> None:
        self.parts = parts
        super().__init__(f"jcasd.Lanes{parts}")


_REAL, _COMPLEX = _LanesType(1), _LanesType(2)


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        super().__init__(manager, kind, ir.LiteralStructType([_REGISTER] * kind.parts))


def _pack(builder: Any, parts: Parts) -> Any:
    return cgutils.make_anonymous_struct(builder, [part for part in parts if part is not None])


def _pick(builder: Any, register: Any, lanes: Any) -> Any:
    lanes = list(lanes)
    return builder.shuffle_vector(register, register, ir.VectorType(_INDEX, len(lanes))(lanes))


def _broadcast(builder: Any, number: Any, count: int = LANES) -> Any:
    single = builder.insert_element(ir.VectorType(number.type, 1)(None), number, _INDEX(0))
    return _pick(builder, single, [0] * count)


def _is_complex(kind: Any) -> bool:
    return kind == _COMPLEX or isinstance(kind, types.Complex)


def _unpack(context: Any, builder: Any, kind: Any, value: Any) -> Parts:
    if isinstance(kind, _LanesType):
        parts = cgutils.unpack_tuple(builder, value, kind.parts)
    elif _is_complex(kind):
        parts = [_broadcast(builder, part) for part in cgutils.unpack_tuple(builder, value, 2)]
    else:
        parts = [_broadcast(builder, context.cast(builder, value, kind, types.float64))]
    return parts[0], parts[1] if len(parts) == 2 else None


def _add(builder: Any, left: Parts, right: Parts) -> Parts:
    def add(a: Any, b: Any) -> Any:
        return builder.fadd(a, b) if a and b else a or b

    return add(left[0], right[0]), add(left[1], right[1])


def _subtract(builder: Any, left: Parts, right: Parts) -> Parts:
    return _add(builder, left, (builder.fneg(right[0]), right[1] and builder.fneg(right[1])))


def _two_products(builder: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """a·b + c·d, with a fused multiply-add. A missing operand stands for zero."""
    second = c and d and builder.fmul(c, d)
    if a and b and second:
        return _call(builder, f"llvm.fmuladd.v{LANES}f64", _REGISTER, a, b, second)
    return second or (a and b and builder.fmul(a, b))


def _multiply(builder: Any, left: Parts, right: Parts) -> Parts:
    (a, b), (c, d) = left, right
    return _two_products(builder, a, c, b and builder.fneg(b), d), _two_products(
        builder, a, d, b, c
    )


def _divide(builder: Any, left: Parts, right: Parts) -> Parts:
    assert right[1] is None, "lanes divide by real numbers only"
    return builder.fdiv(left[0], right[0]), left[1] and builder.fdiv(left[1], right[0])


def _define(symbol: Any, emit: Callable[[Any, Parts, Parts], Parts]) -> None:
    def result_type(left: Any, right: Any) -> Any:
        if isinstance(left, _LanesType) and isinstance(right, _LanesType | types.Number):
            return _COMPLEX if _is_complex(left) or _is_complex(right) else _REAL
        return None

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(signature.args, arguments, strict=True)
        left, right = (_unpack(context, builder, kind, value) for kind, value in pairs)
        return _pack(builder, emit(builder, left, right))

    type_callable(symbol)(lambda _: result_type)
    lower_builtin(symbol, _LanesType, types.Any)(lower)


_define(operator.add, _add)
_define(operator.iadd, _add)
_define(operator.sub, _subtract)
_define(operator.mul, _multiply)
_define(operator.truediv, _divide)


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    shape = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, shape, name), arguments)


def _unary(result: Callable[[Any], Any], emit: Callable[[Any, Any, Any], Parts]) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        parts = emit(builder, *_unpack(context, builder, signature.args[0], arguments[0]))
        return parts[0] if signature.return_type == types.float64 else _pack(builder, parts)

    return intrinsic(lambda _, value: (result(value)(value), lower))


def _reduce(builder: Any, register: Any, join: Callable[[Any, Any, Any], Any]) -> Any:
    while register.type.count > 1:
        half = register.type.count // 2
        halves = (_pick(builder, register, range(at, at + half)) for at in (0, half))
        register = join(builder, *halves)
    return builder.extract_element(register, _INDEX(0))


def _sum_lanes(builder: Any, register: Any) -> Any:
    return _reduce(builder, register, lambda builder, a, b: builder.fadd(a, b))


def _choose(comparison: str) -> Callable[[Any, Any, Any], Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(comparison, a, b), a, b)


def _extreme(comparison: str) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        registers = (builder.extract_value(lanes, 0) for lanes in arguments)
        return _pack(builder, (_choose(comparison)(builder, *registers), None))

    return intrinsic(lambda _, first, second: (_REAL(_REAL, _REAL), lower))


def _add_product(_: Any, summed: Any, reals: Any, number: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(signature.args, arguments, strict=True)
        sums, (sizes, _), parts = (_unpack(context, builder, kind, value) for kind, value in pairs)
        name = f"llvm.fmuladd.v{LANES}f64"
        fused = [_call(builder, name, _REGISTER, sizes, parts[n], sums[n]) for n in (0, 1)]
        return _pack(builder, (fused[0], fused[1]))

    return _COMPLEX(_COMPLEX, _REAL, types.complex128), lower


def _power(builder: Any, re: Any, im: Any) -> Parts:
    return _two_products(builder, re, re, im, im), None


spread = _unary(lambda kind: _COMPLEX if _is_complex(kind) else _REAL, lambda _, re, im: (re, im))
real = _unary(lambda _: _REAL, lambda _, re, im: (re, None))
imag = _unary(lambda _: _REAL, lambda _, re, im: (im, None))
conj = _unary(lambda _: _COMPLEX, lambda builder, re, im: (re, builder.fneg(im)))
power = _unary(lambda _: _REAL, _power)
root = _unary(
    lambda _: _REAL,
    lambda builder, re, _: (_call(builder, f"llvm.sqrt.v{LANES}f64", _REGISTER, re), None),
)
add_product = intrinsic(_add_product)
larger, smaller = _extreme(">"), _extreme("<")
largest = _unary(
    lambda _: types.float64, lambda builder, re, _: (_reduce(builder, re, _choose(">")), None)
)
total = _unary(
    lambda kind: types.complex128 if _is_complex(kind) else types.float64,
    lambda builder, re, im: (_sum_lanes(builder, re), im and _sum_lanes(builder, im)),
)


def _planes(context: Any, builder: Any, kind: Any, value: Any, at: Any) -> list[Any]:
    """Pointers to the lanes at `at`: of a real array, or of both planes of a complex vector."""
    keep_small(builder)
    array = context.make_array(kind)(context, builder, value)
    pointers = [builder.gep(array.data, [at])]
    if kind.ndim == 2:
        pointers.append(builder.gep(pointers[0], [builder.extract_value(array.shape, 1)]))
    return [builder.bitcast(pointer, _REGISTER.as_pointer()) for pointer in pointers]


def _load(_: Any, array: Any, at: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        planes = _planes(context, builder, array, *arguments)
        return cgutils.make_anonymous_struct(builder, [builder.load(p, align=8) for p in planes])

    return _LanesType(array.ndim)(array, types.int64), lower


def _store(_: Any, array: Any, at: Any, lanes: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        for part, plane in enumerate(_planes(context, builder, array, *arguments[:2])):
            builder.store(builder.extract_value(arguments[2], part), plane, align=8)

    return types.none(array, types.int64, _LanesType(array.ndim)), lower


def _pairs_before(builder: Any, count: Any) -> Any:
    """A mask of the first `count` pairs of numbers."""
    pairs = [number // 2 for number in range(2 * LANES)]
    limit = _broadcast(builder, builder.trunc(count, _INDEX), len(pairs))
    return builder.icmp_signed("<", ir.VectorType(_INDEX, len(pairs))(pairs), limit)


def _load_pairs(_: Any, numbers: Any, first: Any, count: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, first, count = arguments
        pairs = ir.VectorType(context.get_data_type(numbers.dtype), 2 * LANES)
        data = context.make_array(numbers)(context, builder, array).data
        at = builder.bitcast(builder.gep(data, [builder.add(first, first)]), pairs.as_pointer())
        mask = _pairs_before(builder, count)
        integer = isinstance(numbers.dtype, types.Integer)
        name = f"llvm.masked.load.v{2 * LANES}{'i' if integer else 'f'}{numbers.dtype.bitwidth}.p0"
        loaded = _call(builder, name, pairs, at, _INDEX(1), mask, pairs(None))
        re, im = (_pick(builder, loaded, range(part, 2 * LANES, 2)) for part in (0, 1))
        widen = builder.sitofp if integer else builder.fpext
        return _pack(builder, (widen(re, _REGISTER), widen(im, _REGISTER)))

    return _COMPLEX(numbers, types.int64, types.int64), lower


load, store, load_pairs = intrinsic(_load), intrinsic(_store), intrinsic(_load_pairs)
