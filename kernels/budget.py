"""How long a search may go on. The caller supplies the clock, so the kernels hold none."""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from .native.compiling import kernel
from .native.structs import Struct


class Budget(Struct):
    clock_function: int = 0  # the address of a function like clock_gettime
    clock_id: int = 0
    stop_ns: int = 0  # 0 for no time limit
    allowed: int = -1  # negative for no limit on the count
    taken: int = 0
    checked_ns: int = 0  # when the time was last looked at
    cut_short: bool = False


@kernel
def open_budget(budget: Budget, stop_ns: int, allowed: int) -> None:
    budget.stop_ns, budget.allowed = stop_ns, allowed
    budget.taken, budget.checked_ns, budget.cut_short = 0, 0, False


@kernel
def take_step(budget: Budget) -> bool:
    """Whether one more step is allowed. Once refused, all are, so the count replays the cut."""
    if budget.cut_short:
        return False
    budget.checked_ns = now_ns(budget)
    if budget.taken == budget.allowed or budget.checked_ns > budget.stop_ns:
        budget.cut_short = True
        return False
    budget.taken += 1
    return True


@kernel
def now_ns(budget: Budget) -> int:
    """The time, or 0 where there is no time limit."""
    return _read_clock(budget.clock_function, budget.clock_id) if budget.stop_ns else 0


def _call_clock(_: Any, function: Any, clock: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        c_int, c_long = ir.IntType(32), ir.IntType(64)
        timespec = cgutils.alloca_once(builder, ir.LiteralStructType([c_long, c_long]))
        shape = ir.FunctionType(c_int, [c_int, timespec.type])
        pointer = builder.inttoptr(arguments[0], shape.as_pointer())
        builder.call(pointer, [builder.trunc(arguments[1], c_int), timespec])
        seconds, nanoseconds = cgutils.unpack_tuple(builder, builder.load(timespec), 2)
        return builder.add(builder.mul(seconds, c_long(10**9)), nanoseconds)

    return types.int64(types.int64, types.int64), lower


_read_clock = cast(Callable[[int, int], int], intrinsic(_call_clock))
