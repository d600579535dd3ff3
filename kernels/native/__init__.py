"""What kernels are written in: decorators, structs, SIMD lanes, atomics and a clock.

Each has two forms. `compiled/` makes machine code, and is the only code that imports Numba. With
NUMBA_DISABLE_JIT=1, `plain.py` takes its place, and a kernel is ordinary Python with bounds checks.
"""

import os
from typing import TYPE_CHECKING

from .structs import ABSENT, LANES, Integers, Matrix, Reals, Struct

if TYPE_CHECKING or os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0"):
    from . import plain as _form
else:
    from . import compiled as _form

kernel, inline, machine_code = _form.kernel, _form.inline, _form.machine_code
load, load_pairs, store, spread = _form.load, _form.load_pairs, _form.store, _form.spread
real, imag, conj, power, root = _form.real, _form.imag, _form.conj, _form.power, _form.root
larger, smaller, total, largest = _form.larger, _form.smaller, _form.total, _form.largest
view_bytes, store_record, clock_ns = _form.view_bytes, _form.store_record, _form.clock_ns
add_product = _form.add_product
load_acquire, store_release, count_up = _form.load_acquire, _form.store_release, _form.count_up
fence, pause, sleep_on, wake = _form.fence, _form.pause, _form.sleep_on, _form.wake

__all__ = ["ABSENT", "LANES", "Integers", "Matrix", "Reals", "Struct"]
