"""Clocks frames out through Linux's spidev, with the chip select raised after each."""

import ctypes
import errno
import fcntl
import os
import struct
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from operator import attrgetter

from ...hw_profiles.reading.errors import InputError
from ...hw_profiles.registers.layout import ChipFrame
from ...hw_profiles.registers.maps import RegisterMap
from .bus import failure

# struct spi_ioc_transfer: tx_buf, rx_buf, len, speed_hz, delay_usecs, bits_per_word, cs_change
_TRANSFER = struct.Struct("=QQIIHBB4x")
_SPI_IOC_MESSAGE, _SIZE_SHIFT = 0x40006B00, 16
_SPI_IOC_RD_MODE = 0x80016B01
# One call's transfers share a buffer, in which arm64 rounds each up to its DMA alignment.
_BUFFER_BYTES, _ALIGNMENT = 4096, 128
_ADVICE = {
    errno.ENOENT: "; under systemd, the device needs the drop-in spidev.conf",
    errno.EPERM: "; under systemd, the device needs the drop-in spidev.conf",
    errno.ENOTTY: "; it is not a spidev device",
}


class SpidevBus:
    def __init__(self, paths: Sequence[str], speed_hz: float, registers: RegisterMap) -> None:
        chips = registers.wiring.chips
        if len(paths) != len(chips):
            raise InputError(
                f"output.spidev: give one device for each chip select; the profile "
                f"{registers.source} has {len(chips)}, and {len(paths)} were given"
            )
        self._paths = {select: path for select, path in enumerate(paths) if chips[select]}
        if len(set(map(os.path.realpath, self._paths.values()))) < len(self._paths):
            raise InputError("output.spidev: two chip selects have the same device")
        self._speed_hz = round(speed_hz)
        self._descriptors: dict[int, int] = {}

    def open(self) -> None:
        for select, path in self._paths.items():
            try:
                self._descriptors[select] = os.open(path, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
                fcntl.ioctl(self._descriptors[select], _SPI_IOC_RD_MODE, bytes(1))
            except OSError as error:
                self.close()
                advice = _ADVICE.get(error.errno or 0, "")
                raise OSError(error.errno, f"{path}: {error.strerror}{advice}") from None

    def send(self, frames: Iterable[ChipFrame]) -> None:
        for select, run in groupby(frames, attrgetter("chip_select")):
            try:
                for batch in _batches(frame.data for frame in run):
                    self._transfer(self._descriptors[select], batch)
            except OSError as error:
                raise failure(self._paths[select], error) from None

    def close(self) -> None:
        while self._descriptors:
            os.close(self._descriptors.popitem()[1])

    def _transfer(self, descriptor: int, frames: list[bytes]) -> None:
        payload = ctypes.create_string_buffer(b"".join(frames))
        address, transfers = ctypes.addressof(payload), bytearray()
        for number, frame in enumerate(frames, 1):
            # On the last transfer, cs_change would mean the opposite: leave the chip selected.
            cs_change = number < len(frames)
            transfers += _TRANSFER.pack(address, 0, len(frame), self._speed_hz, 0, 8, cs_change)
            address += len(frame)
        fcntl.ioctl(descriptor, _SPI_IOC_MESSAGE | len(transfers) << _SIZE_SHIFT, transfers)


def _batches(frames: Iterable[bytes]) -> Iterator[list[bytes]]:
    batch: list[bytes] = []
    used = 0
    for frame in frames:
        size = -(-len(frame) // _ALIGNMENT) * _ALIGNMENT
        if batch and used + size > _BUFFER_BYTES:
            yield batch
            batch, used = [], 0
        batch.append(frame)
        used += size
    if batch:
        yield batch
