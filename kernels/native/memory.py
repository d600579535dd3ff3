"""Zeroed memory in which arrays that are made together lie together, on few pages."""

import threading

import numpy as np
from numpy.typing import NDArray

_LINE = 8  # doubles in a cache line
_BLOCK = 16384


class _Spare(threading.local):
    """What is left of the last block. A block is freed when all its arrays are."""

    memory: NDArray[np.float64] = np.zeros(0)


_spare = _Spare()


def allocate(count: int) -> NDArray[np.float64]:
    """`count` zeros that start on a cache line."""
    if count > _BLOCK // 2:
        return _aligned(count)
    whole_lines = -(-count // _LINE) * _LINE
    if whole_lines > len(_spare.memory):
        _spare.memory = _aligned(_BLOCK)
    taken, _spare.memory = _spare.memory[:count], _spare.memory[whole_lines:]
    return taken


def _aligned(count: int) -> NDArray[np.float64]:
    memory = np.zeros(count + _LINE)
    skip = -(memory.ctypes.data // memory.itemsize) % _LINE
    return memory[skip : skip + count]
