"""Reads a recording a block at a time, trusting nothing in it."""

import os
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import msgspec
import numpy as np
from numpy.typing import NDArray

from ...hw_profiles import FrontEnd
from ...hw_profiles.errors import InputError
from ...hw_profiles.stored import front_end_from_plain
from ..config.load import config_from_table
from ..config.schema import Config
from ..service.log import printable
from ..service.messages import BeamMessage, Estimate, EstimateDecoder, decode_beam
from . import format as layout
from .files import has_magic

_MAX_NOTES = 10
_SEARCH_BYTES = 2**20
_DECODING_FAULTS = (msgspec.DecodeError, ValueError, RecursionError)


def is_recording(path: str | os.PathLike[str]) -> bool:
    return has_magic(Path(path))


@dataclass(frozen=True, eq=False)
class Setup:
    """What was in force. A retune begins a new one."""

    config: Config
    front_end: FrontEnd
    jcasd_version: str


@dataclass(frozen=True, eq=False)
class Packet:
    time_ns: int  # of publication, since the Unix epoch
    index: int  # how many beams the daemon had sent before this one
    estimate: Estimate
    beam: BeamMessage
    last_comm_deg: float
    steps: int
    offer: bytes | None  # the refiner's start, where it had an effect

    @property
    def seq(self) -> int:
        return int(self.estimate.seq)

    @property
    def h(self) -> NDArray[np.complexfloating[Any, Any]]:
        estimate = self.estimate
        if estimate.dtype == "cint16":
            samples = np.frombuffer(estimate.h, "<i2").astype(np.float32).view(np.complex64)
        else:
            samples = np.frombuffer(estimate.h, np.dtype(estimate.dtype).newbyteorder("<"))
        return samples.reshape([int(size) for size in estimate.shape])


class Recording:
    """Iterating gives each (Setup, Packet), and leaves in `notes` what the user should know."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self.notes: list[str] = []
        self.damaged = False  # something is unreadable, other than a cut-off end
        kind, payload = next(self._blocks(), (None, b""))
        if kind != layout.SETUP:
            raise InputError(f"{self.path}: the configuration at its start is missing or damaged")
        self.setup = self._decode_setup(payload)

    def __iter__(self) -> Iterator[tuple[Setup, Packet]]:
        setup, next_index, lost = self.setup, None, 0
        for number, (kind, payload) in enumerate(self._blocks()):
            if kind == layout.SETUP and number:
                setup = self._decode_setup(payload)
            elif kind == layout.PACKETS:
                for packet in self._decode_packets(payload, setup.front_end.elements):
                    lost += 0 if next_index is None else max(0, packet.index - next_index)
                    next_index = packet.index + 1
                    yield setup, packet
        if lost:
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
                    if block := _read_block(file, size):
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
        except _DECODING_FAULTS as error:
            raise self._malformed(error) from None

    def _decode_setup(self, payload: bytes) -> Setup:
        record = self._decode(payload, layout.SetupRecord)
        try:
            config = config_from_table(record.config, "its configuration")
            front_end = front_end_from_plain(record.front_end)
        except _DECODING_FAULTS as error:
            raise self._malformed(error) from None
        return Setup(config, front_end, printable(record.jcasd, 40))

    def _decode_packets(self, payload: bytes, elements: int) -> list[Packet]:
        records, decoder = (
            self._decode(payload, list[layout.PacketRecord]),
            EstimateDecoder(elements),
        )
        try:
            return [
                Packet(
                    record.time_ns,
                    record.index,
                    decoder.check(record.estimate),
                    decode_beam(record.beam),
                    record.last_comm_deg,
                    record.steps,
                    _offer(record.offer, elements),
                )
                for record in records
            ]
        except _DECODING_FAULTS as error:
            raise self._malformed(error) from None

    def _malformed(self, error: Exception) -> InputError:
        return InputError(f"{self.path}: a malformed record: {printable(str(error))}")


def _read_block(file: BinaryIO, size: int) -> tuple[bytes, bytes] | None:
    """The next block, or None with the file's position where the bad block claimed to end."""
    end = file.tell() + layout.BLOCK_HEADER.size
    if end <= size:
        kind, length, checksum = layout.BLOCK_HEADER.unpack(file.read(layout.BLOCK_HEADER.size))
        if kind not in (layout.SETUP, layout.PACKETS) or length > layout.MAX_BLOCK_BYTES:
            return None
        end += length
        if end <= size:
            payload = file.read(length)
            return (kind, payload) if zlib.crc32(payload) == checksum else None
    file.seek(end)
    return None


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


def _offer(offer: bytes | None, elements: int) -> bytes | None:
    if offer is None:
        return None
    weights = np.frombuffer(offer, "<c16")
    if len(weights) != elements or not np.isfinite(weights).all():
        raise InputError(f"offer: expected {elements} finite weights")
    return offer
