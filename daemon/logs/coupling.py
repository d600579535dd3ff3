"""The matrix of `limits.leakage`, from a file in any format that a log may have."""

from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...hw_profiles.front_end import FrontEnd
from ...hw_profiles.reading.errors import InputError
from ...hw_profiles.schema import MAX_COUPLING_ROWS
from .faults import NeedsFlags
from .formats.detect import read_contents
from .log import Log, channel_log
from .options import Reading

_KEY = "limits.leakage.channel"


def read_coupling(path: Path, front_end: FrontEnd) -> NDArray[np.complex128]:
    """[rx, tx], at the file's own scale. A CSV has a line for each receiver."""
    elements = front_end.elements
    rows: list[NDArray[np.complex64]] = []
    expected = f"expected one matrix [rx, tx] with the {elements} elements along its last axis"
    try:
        with ExitStack() as opened:
            for entry in _open(path, front_end, opened).estimates():
                assert entry.h is not None
                block = entry.h.reshape(-1, elements)
                is_matrix = entry.h.squeeze().ndim <= 2 and not (rows and len(block) > 1)
                if not is_matrix or len(rows) + len(block) > MAX_COUPLING_ROWS:
                    raise InputError(f"{path}: {expected}, and {MAX_COUPLING_ROWS} rows at most")
                rows += list(block)
    except NeedsFlags as error:  # a configuration has no flags to give
        raise InputError(f"{_KEY}: {error}; {expected}") from None
    except InputError as error:
        raise InputError(f"{_KEY}: {error}") from None
    matrix = np.array(rows, np.complex128)
    if not np.isfinite(matrix).all():
        rx, tx = np.argwhere(~np.isfinite(matrix))[0]
        raise InputError(f"{_KEY}: {path}: the value at rx {rx}, tx {tx} is not finite")
    if not matrix.any():
        raise InputError(f"{_KEY}: {path}: every value is 0")
    return matrix


def _open(path: Path, front_end: FrontEnd, opened: ExitStack) -> Log:
    def read(**flags: str) -> Log:
        reading = Reading(**flags).for_array(front_end)  # type: ignore[arg-type]
        reading = replace(reading, probes=0)  # a coupling is never readings
        return channel_log(path, read_contents(path, reading, opened), reading)

    for flags in ({"axes": "rx,tx"}, {"axes": "tx"}, {"shape": str(front_end.elements)}):
        with suppress(InputError):
            return read(**flags)
    return read()
