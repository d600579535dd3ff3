"""MATLAB's `.mat`, up to v7 through SciPy, which reads a variable whole. v7.3 is HDF5."""

import faulthandler
import math
import os
import resource
import signal
import warnings
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

from ....hw_profiles.reading.errors import InputError
from ..faults import check_claim
from ..options import Reading
from ..stored import MATLAB_AXES, Contents, StoredArray, describe_dtype, sliced_blocks
from .matlab_tree import Cells, Node, arrays_under

_CRASHES = (-signal.SIGSEGV, -signal.SIGBUS, -signal.SIGFPE, -signal.SIGABRT)


def read(path: Path, reading: Reading, opened: ExitStack) -> Contents:
    file = opened.enter_context(path.open("rb"))
    start = file.read(32)
    if start.startswith(b"MATLAB 7.3"):
        from . import hdf5

        return Contents("MATLAB v7.3", hdf5.matlab_arrays(path, reading, opened))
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
    nodes = {name: partial(_node, value) for name, value in variables.items() if name[:2] != "__"}
    return Contents(f"MATLAB {version}", arrays_under(path, nodes, reading.var))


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


def _node(value: Any) -> Node:
    if type(value) is not np.ndarray:
        return StoredArray("", getattr(value, "shape", ()), "sparse matrix or MATLAB object")
    if fields := value.dtype.names:

        def struct(index: tuple[int, ...]) -> Node:
            return {field: partial(_node, value[field][index]) for field in fields}

        return struct((0,) * value.ndim) if value.size == 1 else Cells(value.shape, struct, "()")
    if value.dtype.kind == "O":
        return Cells(value.shape, lambda index: _node(value[index]))
    type_name, values = describe_dtype(value.dtype)
    default = MATLAB_AXES.get(value.ndim)
    return StoredArray("", value.shape, type_name, values, sliced_blocks(value), default)
