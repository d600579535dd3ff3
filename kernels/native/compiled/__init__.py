"""`plain.py` as machine code. Numba's private interface is used here, and nowhere else.

It is needed for six things: SIMD lanes, structs without reference counts, reading the clock,
sharing words with another process, choosing the cache's folder, and compiling each kernel once.
"""

from .clock import clock_ns
from .functions import inline, kernel, machine_code
from .lanes import (
    add_product,
    conj,
    imag,
    larger,
    largest,
    load,
    load_pairs,
    power,
    real,
    root,
    smaller,
    spread,
    store,
    total,
)
from .sharing import count_up, fence, load_acquire, pause, sleep_on, store_release, wake
from .structs import store_record, view_bytes

__all__ = [
    "add_product",
    "clock_ns",
    "conj",
    "count_up",
    "fence",
    "imag",
    "inline",
    "kernel",
    "larger",
    "largest",
    "load",
    "load_acquire",
    "load_pairs",
    "machine_code",
    "pause",
    "power",
    "real",
    "root",
    "sleep_on",
    "smaller",
    "spread",
    "store",
    "store_record",
    "store_release",
    "total",
    "view_bytes",
    "wake",
]
