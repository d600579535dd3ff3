"""The pattern of every beam in a replay, kept as a picture of bounded size."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ...kernels.arrays.model import ArrayModel
from ..replay.answers import Batch

ANGLES_DEG = np.linspace(-90, 90, 361)

_MAX_COLUMNS = 512


@lru_cache(maxsize=1)
def _responses(array: ArrayModel) -> NDArray[np.complex64]:
    """Several directions within each of `ANGLES_DEG`, where a lobe could fall between two."""
    within = min(16, math.ceil(array.extent / 24))
    offsets = ((np.arange(within) + 0.5) / within - 0.5) * (ANGLES_DEG[1] - ANGLES_DEG[0])
    return array.response((offsets[:, None] + ANGLES_DEG).ravel()).astype(np.complex64)


class PatternHistory:
    """Each column is the most gain toward each angle over `span` packets, so no lobe is lost."""

    def __init__(self) -> None:
        self._columns = np.zeros((_MAX_COLUMNS, len(ANGLES_DEG)), np.float32)
        self.packets = 0
        self.span = 1
        self.elements = 1
        self.last = np.zeros(len(ANGLES_DEG), np.float32)  # the last beam's own pattern
        self.last_table = np.zeros((0, len(ANGLES_DEG)), np.float32)  # those of its entries

    @property
    def gains(self) -> NDArray[np.float32]:
        """[column, angle]"""
        return self._columns[: -(-self.packets // self.span)]

    def add(self, batch: Batch) -> None:
        front_end = batch.controller.front_end
        toward = _responses(front_end.array)
        fields = batch.columns["w"].astype(np.complex64) @ toward.T
        gains = np.abs(fields).reshape(len(fields), -1, len(ANGLES_DEG)).max(axis=1) ** 2
        if batch.controller.spec.per_element:
            gains *= batch.columns["power"][:, None]
        packet = self.packets + np.arange(len(gains))
        while packet[-1] >= self.span * _MAX_COLUMNS:
            halved = np.maximum(self._columns[::2], self._columns[1::2])
            self._columns = np.concatenate([halved, np.zeros_like(halved)])
            self.span *= 2
        touched, starts = np.unique(packet // self.span, return_index=True)
        peaks = np.maximum.reduceat(gains, starts)
        self._columns[touched] = np.maximum(self._columns[touched], peaks)
        self.packets += len(gains)
        self.elements, self.last = max(self.elements, front_end.elements), gains[-1]
        self.last_table = gains[len(gains) - batch.entries :]
