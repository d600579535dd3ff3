"""The pattern of every beam in a replay, kept as a picture of bounded size."""

import numpy as np
from numpy.typing import NDArray

from ...kernels.arrays.model import ArrayModel, Complexes
from ..replay.answers import Batch

ANGLES_DEG = np.linspace(-90, 90, 361)

_MAX_COLUMNS = 512


class PatternHistory:
    """Each column is the most gain toward each angle over `span` packets, so no lobe is lost."""

    def __init__(self) -> None:
        self._columns = np.zeros((_MAX_COLUMNS, len(ANGLES_DEG)), np.float32)
        self.packets = 0
        self.span = 1
        self.elements = 1
        self.last = np.zeros(len(ANGLES_DEG), np.float32)  # the last beam's own pattern
        self.last_table = np.zeros((0, len(ANGLES_DEG)), np.float32)  # those of its entries
        self.last_beams: tuple[ArrayModel, Complexes] | None = None  # one, or a table's

    @property
    def gains(self) -> NDArray[np.float32]:
        """[column, angle]"""
        return self._columns[: -(-self.packets // self.span)]

    @property
    def has_elevation(self) -> bool:
        return self.last_beams is not None and self.last_beams[0].resolves_elevation

    def add(self, batch: Batch) -> None:
        front_end = batch.controller.front_end
        driven = batch.columns["w"]
        if batch.controller.spec.per_element:
            driven = driven * np.sqrt(batch.columns["power"])[:, None]
        gains = front_end.array.azimuth_gains(driven, ANGLES_DEG).astype(np.float32)
        self.last_beams = front_end.array, driven[-max(batch.entries, 1) :]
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
