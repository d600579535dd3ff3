"""Reads a recording a block at a time, trusting nothing in it."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import msgspec
import numpy as np
from numpy.typing import NDArray

from ...hw_profiles import FrontEnd
from ...hw_profiles.reading.errors import InputError
from ...hw_profiles.readings import Readings
from ...hw_profiles.stored import front_end_from_plain
from ...kernels.samples import SAMPLE_TYPES
from ..config.load import config_from_table
from ..config.schema import Config
from ..control.readings import ProbedEstimate
from ..host.log import printable
from ..wire.messages import EstimateDecoder, Published, decode_beam, decode_table
from . import format as layout
from .files import has_magic

_MAX_NOTES = 10
_SEARCH_BYTES = 2**20


def is_recording(path: str | os.PathLike[str]) -> bool:
    return has_magic(Path(path))


@dataclass(frozen=True, eq=False)
class Setup:
    """What was in force. A retune begins a new one."""

    config: Config
    front_end: FrontEnd
    jcasd_version: str


@dataclass(frozen=True, eq=False)
class RecordedPacket:
    record: layout.PacketRecord
    beam: Published

    @property
    def index(self) -> int:
        """How many beams the daemon had sent before this one."""
        return self.record.index

    @property
    def estimate(self) -> ProbedEstimate:
        return self.record.estimate

    @property
    def seq(self) -> int:
        return int(self.estimate.seq)

    @property
    def h(self) -> NDArray[np.complexfloating[Any, Any]] | None:
        return self._unpacked(self.estimate.h) if self.estimate.h else None

    @property
    def readings(self) -> Readings:
        estimate = self.estimate
        if estimate.h:
            return Readings()
        if estimate.y is not None:
            return Readings(y=self._unpacked(estimate.y), probes=estimate.probes)
        return Readings(power_db=np.array(estimate.power_db, float), probes=estimate.probes)

    def _unpacked(self, data: bytes) -> NDArray[np.complexfloating[Any, Any]]:
        parts = np.frombuffer(data, SAMPLE_TYPES[self.estimate.dtype].part)
        double = parts.itemsize == 8
        samples = parts.view("<c16") if double else parts.astype("<f4", copy=False).view("<c8")
        return samples.reshape([int(size) for size in self.estimate.shape])


class Recording:
    """Iterating gives each setup and packet, and leaves in `notes` what the user should know."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self.notes: list[str] = []
        self.damaged = False  # something is unreadable, other than a cut-off end
        kind, payload = next(self._blocks(), (None, b""))
        if kind != layout.SETUP:
            raise InputError(f"{self.path}: the configuration at its start is missing or damaged")
        self.setup = self._decode_setup(payload)
        head = self._decode(payload, layout.SetupRecord)
        self.counted_lost: int | None = head.lost  # by the recorder; jcasd 0.1.0 kept no count
        self.next_index: int | None = None  # after the last packet read

    def __iter__(self) -> Iterator[tuple[Setup, RecordedPacket]]:
        return self.packets()

    def packets(self, first_index: int | None = None) -> Iterator[tuple[Setup, RecordedPacket]]:
        """`first_index` is where the file before this one left off."""
        setup, jumped = self.setup, 0
        self.next_index = first_index
        for number, (kind, payload) in enumerate(self._blocks()):
            if kind == layout.SETUP and number:
                setup = self._decode_setup(payload)
            elif kind == layout.PACKETS:
                for packet in self._decode_packets(payload, setup):
                    # With `confirm`, a beam that was never published leaves a gap too.
                    if self.next_index is not None and not setup.config.output.confirm:
                        jumped += max(0, packet.index - self.next_index)
                    self.next_index = packet.index + 1
                    yield setup, packet
        if lost := max(jumped, self.counted_lost or 0):
            self.notes.append(f"{lost} packets that the daemon answered are not in the recording")

    def count(self) -> int:
        blocks = (payload for kind, payload in self._blocks() if kind == layout.PACKETS)
        return sum(len(self._decode(payload, list[msgspec.Raw])) for payload in blocks)

    def _blocks(self) -> Iterator[tuple[bytes, bytes]]:
        self.notes, self.damaged = [], False
        try:
            with self.path.open("rb") as file:
                self._check_header(file.read(layout.FILE_HEADER.size))
                size = os.fstat(file.fileno()).st_size
                while (start := file.tell()) < size:
                    if block := layout.read_block(file, size):
                        yield block
                    else:
                        self._pass_over_fault(file, start, size)
        except OSError as error:
            raise InputError(f"{self.path}: {error.strerror}") from None

    def _check_header(self, header: bytes) -> None:
        if len(header) < layout.FILE_HEADER.size or not header.startswith(layout.MAGIC):
            raise InputError(f"{self.path}: not a jcasd recording")
        version = layout.FILE_HEADER.unpack(header)[1]
        if version != layout.VERSION:
            raise InputError(
                f"{self.path}: recording format {version}, but this jcasd reads format "
                f"{layout.VERSION}; use a newer jcasd"
            )

    def _pass_over_fault(self, file: BinaryIO, start: int, size: int) -> None:
        # Only a block that runs past the end was cut off: a whole one with a bad sum is damaged.
        ran_out = file.tell() > size
        resume = _find_block(file, start + 1, size)
        file.seek(resume)
        if ran_out and resume == size:
            self.notes.append(
                f"the last {size - start} bytes are a cut-off block, and are left out"
            )
            return
        self.damaged = True
        if len(self.notes) >= _MAX_NOTES:
            raise InputError(
                f"{self.path}: damaged in over {_MAX_NOTES} places, as at byte {start}"
            )
        self.notes.append(f"bytes {start} to {resume} are damaged, and are left out")

    def _decode(self, payload: bytes, kind: Any) -> Any:
        try:
            return msgspec.msgpack.decode(payload, type=kind)
        except layout.DECODING_FAULTS as error:
            raise self._malformed(error) from None

    def _decode_setup(self, payload: bytes) -> Setup:
        record = self._decode(payload, layout.SetupRecord)
        try:
            config = config_from_table(record.config, "its configuration")
            front_end = front_end_from_plain(record.front_end)
            if (config.channel.probes is None) != (front_end.probes is None):
                raise InputError("channel.probes and the stored probes do not go together")
        except layout.DECODING_FAULTS as error:
            raise self._malformed(error) from None
        return Setup(config, front_end, printable(record.jcasd, 40))

    def _decode_packets(self, payload: bytes, setup: Setup) -> list[RecordedPacket]:
        elements, keys = setup.front_end.elements, setup.config.beam
        records, decoder = (
            self._decode(payload, list[layout.PacketRecord]),
            EstimateDecoder(elements, setup.front_end.probe_count),
        )
        try:
            for record in records:
                decoder.check(record.estimate)
                _check_offer(record.offer, elements)
            if keys.table:
                return [_table(record, len(keys.scan_deg), elements) for record in records]
            return [RecordedPacket(record, decode_beam(record.beam)) for record in records]
        except layout.DECODING_FAULTS as error:
            raise self._malformed(error) from None

    def _malformed(self, error: Exception) -> InputError:
        return InputError(f"{self.path}: a malformed record: {printable(str(error))}")


class RecordedSeries(Recording):
    """Several files as one recording, with one of them open at a time."""

    def __init__(self, paths: list[Path]) -> None:
        self._paths = paths
        self.notes, self.damaged = [], False
        first = next(self._recordings(), None)
        if first is None:
            raise InputError(self.notes[0])
        self.path, self.setup = first.path, first.setup

    def __iter__(self) -> Iterator[tuple[Setup, RecordedPacket]]:
        next_index = None
        for recording in self._recordings():
            # Only the jump shows what was lost between two files that keep no count.
            yield from recording.packets(next_index if recording.counted_lost is None else None)
            next_index = recording.next_index
            self.notes += [f"{recording.path.name}: {note}" for note in recording.notes]
            self.damaged |= recording.damaged

    def count(self) -> int:
        return sum(recording.count() for recording in self._recordings())

    def _recordings(self) -> Iterator[Recording]:
        self.notes, self.damaged = [], False
        for path in self._paths:
            try:
                yield Recording(path)
            except InputError as error:
                self.notes.append(f"{error}; the file is left out")
                self.damaged |= path.exists()  # a running daemon may have deleted its oldest


def _find_block(file: BinaryIO, start: int, size: int) -> int:
    """Where the next block's kind is first seen, or the end of the file."""
    for position in range(start, size, _SEARCH_BYTES):
        file.seek(position)
        window = file.read(_SEARCH_BYTES + 3)
        if found := [
            at for kind in (layout.SETUP, layout.PACKETS) if (at := window.find(kind)) >= 0
        ]:
            return position + min(found)
    return size


def _table(record: layout.PacketRecord, entries: int, elements: int) -> RecordedPacket:
    published = decode_table(record.beam)
    if not len(record.entries or ()) == len(published.table) == entries:
        raise InputError(f"entries: expected one for each of the {entries} scan directions")
    for entry in record.entries or ():
        _check_offer(entry.offer, elements)
    return RecordedPacket(record, published)


def _check_offer(offer: bytes | None, elements: int) -> None:
    if offer is None:
        return
    weights = np.frombuffer(offer, "<c16")
    if len(weights) != elements or not np.isfinite(weights).all():
        raise InputError(f"offer: expected {elements} finite weights")
