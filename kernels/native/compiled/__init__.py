"""`plain.py` as machine code. Numba's private interface is used here, and nowhere else.

It is needed for four things: SIMD lanes, structs without reference counts, reading the clock, and
choosing the cache's folder.
"""

from .clock import clock_ns
from .functions import inline, kernel, machine_code
from .lanes import (
    conj,
    imag,
    larger,
    largest,
    load,
    load_pairs,
    power,
    real,
    root,
    spread,
    store,
    total,
)
from .structs import view_bytes

__all__ = [
    "clock_ns",
    "conj",
    "imag",
    "inline",
    "kernel",
    "larger",
    "largest",
    "load",
    "load_pairs",
    "machine_code",
    "power",
    "real",
    "root",
    "spread",
    "store",
    "total",
    "view_bytes",
]
