"""Words that another process shares: atomics from LLVM, and the futex through the C library."""

import platform
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from ..futex import FUTEX_CALL, FUTEX_WAIT, FUTEX_WAKE, WAKE_ALL

_WORD = ir.IntType(64)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    words = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.gep(words.data, [arguments[1]])


def _load_acquire(_: Any, words: Any, at: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(_address(context, builder, signature, arguments), "acquire", 8)

    return types.int64(words, types.int64), lower


def _store_release(_: Any, words: Any, at: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments)
        builder.store_atomic(arguments[2], address, "release", 8)

    return types.none(words, types.int64, types.int64), lower


def _count_up(_: Any, words: Any, at: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        return builder.add(builder.atomic_rmw("add", address, _WORD(1), "seq_cst"), _WORD(1))

    return types.int64(words, types.int64), lower


def _fence(_: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.fence("seq_cst")

    return types.none(), lower


def _pause(_: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        if platform.machine() == "x86_64":
            shape, name = ir.FunctionType(ir.VoidType(), []), "llvm.x86.sse2.pause"
            builder.call(cgutils.get_or_insert_function(builder.module, shape, name), [])

    return types.none(), lower


def _futex(builder: Any, address: Any, operation: int, value: Any, timeout: Any) -> None:
    shape = ir.FunctionType(_WORD, [_WORD], var_arg=True)
    function = cgutils.get_or_insert_function(builder.module, shape, "syscall")
    builder.call(function, [_WORD(FUTEX_CALL), address, _WORD(operation), value, timeout])


def _sleep_on(_: Any, words: Any, at: Any, seen: Any, most_ns: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        parts = [divide(arguments[3], _WORD(10**9)) for divide in (builder.sdiv, builder.srem)]
        timespec = cgutils.alloca_once_value(builder, cgutils.pack_array(builder, parts))
        address = _address(context, builder, signature, arguments)
        _futex(builder, address, FUTEX_WAIT, arguments[2], timespec)

    return types.none(words, types.int64, types.int64, types.int64), lower


def _wake(_: Any, words: Any, at: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments)
        _futex(builder, address, FUTEX_WAKE, _WORD(WAKE_ALL), _WORD(0))

    return types.none(words, types.int64), lower


load_acquire, store_release = intrinsic(_load_acquire), intrinsic(_store_release)
count_up, fence, pause = intrinsic(_count_up), intrinsic(_fence), intrinsic(_pause)
sleep_on, wake = intrinsic(_sleep_on), intrinsic(_wake)
