"""MATLAB's `.mat`, up to v7 through SciPy, which reads a variable whole. v7.3 is HDF5."""

import faulthandler
import math
import os
import resource
import signal
import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
from numpy.typing import NDArray

from ....hw_profiles.errors import InputError
from ..faults import check_claim
from ..frames import cell_array
from ..options import Reading
from ..stored import MATLAB_AXES, Contents, StoredArray, describe_dtype, sliced_blocks

_CRASHES = (-signal.SIGSEGV, -signal.SIGBUS, -signal.SIGFPE, -signal.SIGABRT)


def read(path: Path, reading: Reading, opened: ExitStack) -> Contents:
    file = opened.enter_context(path.open("rb"))
    start = file.read(32)
    if start.startswith(b"MATLAB 7.3"):
        from . import hdf5

        return Contents("MATLAB v7.3", hdf5.arrays_in(path, opened, from_matlab=True))
    if start.startswith(b"# Created by Octave"):
        raise InputError(f"{path}: Octave's text format is not read; save it with save -v7")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        version = "v5" if scipy.io.matlab.matfile_version(file)[0] else "v4"
        for name, shape, kind in scipy.io.whosmat(file):
            if kind != "sparse":
                check_claim(f"{path}: {name}", 8 * math.prod(shape), path.stat().st_size)
        if _crashes_scipy(path):
            raise InputError(f"{path}: a damaged MATLAB file: its data types make no sense")
        variables = scipy.io.loadmat(file)
    arrays = [
        array
        for name, value in variables.items()
        if not name.startswith("__")
        for array in _arrays(path, name, value)
    ]
    return Contents(f"MATLAB {version}", arrays)


def _crashes_scipy(path: Path) -> bool:
    """SciPy uses a file's type codes unchecked, and a bad one kills the process: try in a child."""
    child = os.fork()
    if child == 0:
        try:
            faulthandler.disable()
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            with path.open("rb") as file:
                scipy.io.loadmat(file)
        finally:
            os._exit(0)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) in _CRASHES


def _arrays(path: Path, name: str, value: Any) -> Iterator[StoredArray]:
    if type(value) is not np.ndarray:
        yield StoredArray(name, getattr(value, "shape", ()), "sparse matrix or MATLAB object")
    elif value.dtype.names:
        for field in value.dtype.names:
            inner = value[field].item() if value.size == 1 else value[field]
            yield from _arrays(path, f"{name}.{field}", inner)
    elif value.dtype.kind == "O" and (structs := _structs_in_cells(value)) is not None:
        yield from _arrays(path, name, structs)
    elif value.dtype.kind == "O":

        def frames() -> Iterator[tuple[str, NDArray[Any] | None]]:
            for number, cell in enumerate(value.flat, 1):
                numeric = type(cell) is np.ndarray and cell.dtype.kind in "cfiu"
                yield f"{path}: {name}{{{number}}}", cell if numeric else None

        yield cell_array(name, value.shape, frames)
    else:
        type_name, values = describe_dtype(value.dtype)
        default = MATLAB_AXES.get(value.ndim)
        yield StoredArray(name, value.shape, type_name, values, sliced_blocks(value), default)


def _structs_in_cells(cells: NDArray[Any]) -> NDArray[Any] | None:
    """Cells that each hold one struct with the same fields, as one struct array."""
    first = cells.flat[0] if cells.size else None
    if type(first) is not np.ndarray or not first.dtype.names:
        return None
    if any(cell.dtype != first.dtype or cell.size != 1 for cell in cells.flat):
        return None
    return np.concatenate([cell.ravel() for cell in cells.flat]).reshape(cells.shape)
