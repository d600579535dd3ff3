"""Replay results as `.npz` or `.csv`. Batches wait on disk, so memory does not grow with them."""

import shutil
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from ...hw_profiles.reading.errors import InputError
from ..replay.answers import Columns
from .output import scratch_beside, writing

RESULT_EXTENSIONS = (".npz", ".csv")

_CSV_FIRST = ("seq", "status", "comm_deg", "scan_deg", "solve_us")
_COPY_BYTES = 1 << 20

Layout = dict[str, tuple[np.dtype[Any], tuple[int, ...]]]  # of one packet's share of each array


class Results:
    """Arrays whose first axis is the packet, added a batch at a time."""

    def __init__(self, path: Path, opened: ExitStack) -> None:
        self._path, self._opened = path, opened
        self._as_csv = path.suffix.lower() == ".csv"
        self._layout: Layout = {}
        self._scratch: dict[str, IO[bytes]] = {}
        self._packets = 0

    def add(self, columns: Columns) -> None:
        layout = {name: (column.dtype, column.shape[1:]) for name, column in columns.items()}
        if self._layout and layout != self._layout:
            raise InputError(
                f"--out {self._path}: the front end changes after {self._packets:,} packets, so "
                "they do not fit one table; choose one with --set front_end.profile=NAME"
            )
        with writing(self._path):
            if self._as_csv:
                self._append("csv", _csv_lines(columns, with_header=not self._layout))
            else:
                for name, column in columns.items():
                    self._append(name, column.tobytes())
        self._layout = layout
        self._packets += len(next(iter(columns.values())))

    def write(self, file: IO[bytes]) -> None:
        if self._as_csv:
            self._copy("csv", file)
            return
        with zipfile.ZipFile(file, "w") as archive:
            for name, (dtype, shape) in self._layout.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    write_npy_header(member, dtype, (self._packets, *shape))
                    self._copy(name, member)

    def _append(self, name: str, data: bytes) -> None:
        if name not in self._scratch:
            self._scratch[name] = self._opened.enter_context(scratch_beside(self._path))
        self._scratch[name].write(data)

    def _copy(self, name: str, target: IO[bytes]) -> None:
        with self._scratch[name] as scratch:
            scratch.seek(0)
            shutil.copyfileobj(scratch, target, _COPY_BYTES)


def write_npy_header(file: IO[bytes], dtype: np.dtype[Any], shape: tuple[int, ...]) -> None:
    header = {"descr": npy.dtype_to_descr(dtype), "fortran_order": False, "shape": shape}
    npy.write_array_header_1_0(file, header)


def _csv_lines(columns: Columns, *, with_header: bool) -> bytes:
    """Only numbers and our own names and status words are written, so nothing needs quotes."""
    order = sorted(
        columns,
        key=lambda name: (
            _CSV_FIRST.index(name) if name in _CSV_FIRST else len(_CSV_FIRST),
            columns[name].ndim,
            columns[name].dtype.kind == "c",
        ),
    )
    table = dict(pair for name in order for pair in _flattened(name, columns[name]))
    rows = zip(*(column.tolist() for column in table.values()), strict=True)
    lines = [",".join(table)] * with_header + [",".join(map(str, row)) for row in rows]
    return "\n".join([*lines, ""]).encode()


def _flattened(name: str, column: NDArray[Any]) -> Iterator[tuple[str, NDArray[Any]]]:
    if column.ndim > 1:
        for element in range(column.shape[1]):
            yield from _flattened(f"{name}_{element}", column[:, element])
    elif column.dtype.kind == "c":
        yield from ((f"{name}_re", column.real), (f"{name}_im", column.imag))
    else:
        yield name, column
