"""Puts words on the air: which frames go out, and in what order."""

import time
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...hw_profiles.registers.layout import ChipFrame, FramePlace, Layout
from ...hw_profiles.registers.maps import RegisterMap, TableMap
from ...kernels.records import CEILING_BITS
from .bus import Bus

if TYPE_CHECKING:
    from ..control.beam import Beam
    from ..control.beam_table import BeamTable

_AFTER_POWER_UP_FRAME_S = 1e-3  # any of them may be a reset
_STAGING = ("staging", 0)


class TableWords(NamedTuple):
    table_map: TableMap
    halves: Sequence[Sequence[bytes]]  # [half][chip select]


Words = Sequence[bytes] | TableWords  # a beam's `writes`, or a table's


def words_to_latch(beam: "Beam | BeamTable") -> Words | None:
    """None for words that break a ceiling, which must stay off the air."""
    if beam.reply.unmet & CEILING_BITS:
        return None
    if not isinstance(beam, list):
        return beam.writes
    assert beam.table_map and beam.table_writes, "an output for tables needs a beam memory"
    return TableWords(beam.table_map, beam.table_writes)


class _Weights:
    """The frames that fill one slot, or one half of the memory."""

    def __init__(self, layout: Layout, places: list[FramePlace]) -> None:
        self._places, self._addressed = places, layout.addressed
        self._starts = np.array([place.start for place in places])
        self._stops = np.array([place.stop for place in places])

    def frames(self, message: bytes, held: bytes | None) -> Iterator[ChipFrame]:
        """Those that chips which hold `held` still need."""
        places = self._places
        if held is not None and self._addressed:
            differs = np.frombuffer(message, np.uint8) != np.frombuffer(held, np.uint8)
            so_far: NDArray[np.int64] = np.concatenate(([0], differs.cumsum()))
            changed = np.flatnonzero(so_far[self._stops] != so_far[self._starts])
            places = [places[index] for index in changed.tolist()]
        return _cut(message, places)


class _Stage(NamedTuple):
    """Weights for every chip on every chip select, and only then the latches."""

    bank: tuple[str, int]  # the registers that it fills
    weights: _Weights
    message: bytes
    latches: Sequence[ChipFrame]


class Writer:
    """Every method raises OSError if the bus fails, and leaves it closed."""

    def __init__(self, bus: Bus, registers: RegisterMap, *, every_register: bool) -> None:
        self.connected = False
        self.frames_sent = 0
        self.half: int | None = None  # of the beam memory, where the last table is
        self._bus, self._registers, self._every_register = bus, registers, every_register
        layout = registers.layout
        self._copies = [
            (
                _Weights(layout, [p for p in layout.places if p.copy == copy and not p.latches]),
                [p for p in layout.places if p.copy == copy and p.latches],
            )
            for copy in range(len(layout.positions))
        ]
        self._table: tuple[TableMap, _Weights] | None = None
        self._held: dict[tuple[str, int], bytes] = {}  # by bank: the message last written there
        self._turn = 0
        self._latched: _Stage | None = None  # the last whose latch is known to have arrived
        self._unsettled = False  # the bank that is written next may be on the air

    def connect(self) -> None:
        self._bus.open()
        self.connected = True

    def close(self) -> None:
        self.connected = False
        self._held.clear()  # a board that comes back may have lost them
        self._bus.close()

    def power_up(self, frames: Sequence[ChipFrame]) -> None:
        for frame in frames:
            self._send([frame])
            time.sleep(_AFTER_POWER_UP_FRAME_S)

    def write(self, words: Words) -> None:
        """Returns once `words` are latched."""
        if not self.connected:
            self.connect()
        stages = self._table_stages(words) if isinstance(words, TableWords) else self._stages(words)
        if self._unsettled and self._latched is not None:
            # Going back settles which bank is free, and puts no lost beam on the air late.
            self._send(self._latched.latches)
            if self._latched.bank == _STAGING:
                stages = stages[1:]
        self._play(stages)

    def _stages(self, writes: Sequence[bytes]) -> list[_Stage]:
        # The slots take turns among the beams written, whichever were passed over.
        layout = self._registers.layout
        message = b"".join(writes)
        if len(layout.templates) > 1:
            message = layout.moved(message, self._turn)
        banks = [_STAGING, ("slot", self._turn % len(layout.templates))]
        return [
            _Stage(bank, weights, message, list(_cut(message, latches)))
            for bank, (weights, latches) in zip(
                banks[-len(self._copies) :], self._copies, strict=True
            )
        ]

    def _table_stages(self, words: TableWords) -> list[_Stage]:
        table_map, half = words.table_map, 1 if self.half == 0 else 0
        if self._table is None or self._table[0] is not table_map:
            self._table = table_map, _Weights(table_map.layout, list(table_map.layout.places))
            self._held.clear()
        message = b"".join(words.halves[half])
        return [_Stage(("half", half), self._table[1], message, table_map.select[half])]

    def _play(self, stages: list[_Stage]) -> None:
        for stage in stages:
            kind, number = stage.bank
            held = None if self._every_register else self._held.get(stage.bank)
            self._send(stage.weights.frames(stage.message, held))
            self._held[stage.bank] = stage.message
            # If the latch fails, nobody knows which slot is on the air.
            self._unsettled = kind == "half" or bool(self._registers.keys.slots)
            self._send(stage.latches)
            self._latched, self._unsettled = stage, stage.bank == _STAGING
            if kind == "half":
                self.half = number
            elif kind == "slot":
                self._turn += 1

    def _send(self, frames: Iterable[ChipFrame]) -> None:
        try:
            self._bus.send(self._counted(frames))
        except OSError:
            self.close()
            raise

    def _counted(self, frames: Iterable[ChipFrame]) -> Iterator[ChipFrame]:
        for frame in frames:
            self.frames_sent += 1
            yield frame


def _cut(message: bytes, places: list[FramePlace]) -> Iterator[ChipFrame]:
    return (ChipFrame(p.chip_select, p.chip_address, message[p.start : p.stop]) for p in places)
