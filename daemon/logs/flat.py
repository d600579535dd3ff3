"""Reads an array that lies in a file as plain bytes, along any axis, in bounded memory."""

import io
import math
import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from .stored import Shape, without_compounds

_MAPPED_BYTES = 1 << 25


@dataclass(frozen=True)
class FlatArray:
    file: IO[bytes]
    offset: int
    dtype: np.dtype[Any]
    shape: Shape
    column_major: bool = False

    @property
    def size(self) -> int:
        """In bytes."""
        return math.prod(self.shape) * self.dtype.itemsize

    def blocks(self, axis: int, count: int) -> Iterator[NDArray[Any]]:
        shape = self.shape
        if self.column_major:
            shape, axis = shape[::-1], len(shape) - 1 - axis
        outer, length, inner = math.prod(shape[:axis]), shape[axis], math.prod(shape[axis + 1 :])
        if outer == 1:
            pieces = self._in_sequence(length * inner, count * inner)
        else:
            pieces = self._across(outer, length * inner, count * inner)
        for piece in pieces:
            block = without_compounds(piece.reshape(*shape[:axis], -1, *shape[axis + 1 :]))
            yield block.T if self.column_major else block

    def _in_sequence(self, total: int, step: int) -> Iterator[NDArray[Any]]:
        self.file.seek(self.offset)
        for start in range(0, total, step):
            size = min(step, total - start)
            yield np.frombuffer(self.file.read(size * self.dtype.itemsize), self.dtype, size)

    def _across(self, rows: int, width: int, step: int) -> Iterator[NDArray[Any]]:
        """Columns of a row-major matrix. Each mapping is brief, so its pages do not pile up."""
        row_bytes = width * self.dtype.itemsize
        rows_at_once = max(1, _MAPPED_BYTES // row_bytes)
        with tempfile.TemporaryFile() as unpacked:
            file = self.file
            if not isinstance(file, io.BufferedReader | io.BufferedRandom):
                file.seek(0)
                shutil.copyfileobj(file, unpacked)
                unpacked.flush()
                file = unpacked
            for start in range(0, width, step):
                piece = np.empty((rows, min(step, width - start)), self.dtype)
                for row in range(0, rows, rows_at_once):
                    part = piece[row : row + rows_at_once]
                    offset = self.offset + row * row_bytes
                    mapped = np.memmap(file, self.dtype, "r", offset, (len(part), width))
                    part[:] = mapped[:, start : start + step]
                yield piece
