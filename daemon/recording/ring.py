"""Writes a series of files, and deletes its own oldest ones to make room. None is reopened."""

import contextlib
import errno
import fcntl
import logging
import os
import time
from collections.abc import Iterable
from pathlib import Path

from ..config.service import RecordConfig
from .files import numbered
from .format import LOST_ENDS_AT, encode_head
from .series import Label, own_series, read_label

log = logging.getLogger("jcasd")

_FULL_DISK = (errno.ENOSPC, errno.EDQUOT)
_ROUNDING_BYTES = 8192  # a disk gives room in whole blocks
_PAUSE_S = 60


class _OpenFile:
    """A new file that is whole after every call, whether or not the disk refuses."""

    def __init__(self, path: Path, label: Label, setup: bytes, lost: int) -> None:
        self.path, self.label, self.setup, self.lost = path, label, setup, lost
        self.size, self.has_packets = 0, False
        self._first_setup = setup
        self._descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
        with contextlib.suppress(OSError):  # tells a second daemon that this series is taken
            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        try:
            self.append([self._head()])
        except OSError:
            self.close()
            path.unlink(missing_ok=True)
            raise

    @property
    def is_deleted(self) -> bool:
        return os.fstat(self._descriptor).st_nlink == 0

    def append(self, parts: Iterable[bytes]) -> None:
        end = self.size
        try:
            for part in (memoryview(part) for part in parts):
                while part:
                    written = os.pwrite(self._descriptor, part, end)
                    part, end = part[written:], end + written
        except OSError:
            with contextlib.suppress(OSError):
                os.ftruncate(self._descriptor, self.size)
            raise
        self.size = end

    def store_lost(self) -> None:
        """In place, which a full disk allows, and within one sector, which is written whole."""
        os.pwrite(self._descriptor, self._head()[:LOST_ENDS_AT], 0)

    def close(self) -> None:
        with contextlib.suppress(OSError):
            os.close(self._descriptor)

    def _head(self) -> bytes:
        return encode_head(self._first_setup, self.label.series, self.label.number, self.lost)


class Ring:
    """Appends whole blocks, each after the setup that it was made under."""

    def __init__(self, config: RecordConfig) -> None:
        assert config.path is not None
        self.path: Path | None = None
        self.bytes_written = 0
        self._first_path = Path(config.path)
        self._max_bytes = round(config.max_file_mb * 1e6)
        self._max_total_bytes = round(config.max_total_mb * 1e6)
        self._series, self._closed = own_series(self._first_path)  # by number, oldest first
        self._next_number = max(self._closed, default=-1) + 1
        self._file: _OpenFile | None = None
        self._untold = 0  # lost packets of which no file shows a sign yet
        self._frees_from = 0.0

    def append(self, setup: bytes, *packets: bytes) -> None:
        """Raises OSError if the disk refuses, and leaves every file whole."""
        try:
            self._append(setup, packets)
        except OSError as error:
            may_free = self._max_total_bytes and time.monotonic() >= self._frees_from
            if error.errno not in _FULL_DISK or not may_free:
                raise
            if not self._free(len(setup) + sum(map(len, packets))):
                raise
            # If the room goes to someone else, deleting on would cost the whole past for nothing.
            self._frees_from = time.monotonic() + _PAUSE_S
            self._append(setup, packets)
            self._frees_from = 0.0

    def count_lost(self, packets: int) -> None:
        """Notes in the present file, or else in the next, that packets are not recorded."""
        self._untold += packets
        if self._file is not None and packets:
            self._file.lost += packets
            with contextlib.suppress(OSError):  # a full copy-on-write disk refuses even this
                self._file.store_lost()
                self._untold = 0

    def close(self) -> None:
        file, self._file = self._file, None
        if file is not None:
            assert file.label.number is not None
            self._closed[file.label.number] = file.path, file.label
            file.close()

    def _append(self, setup: bytes, packets: tuple[bytes, ...]) -> None:
        if self._file is not None and self._file.is_deleted:
            self.close()
            self._next_number -= 1
            del self._closed[self._next_number]
        file = self._file
        size = sum(map(len, packets)) + (len(setup) if file and setup is not file.setup else 0)
        if file is None or (file.has_packets and file.size + size > self._max_bytes):
            file = self._begin_file(setup)
        before = file.size
        file.append(packets if setup is file.setup else (setup, *packets))
        self.bytes_written += file.size - before
        file.setup = setup
        if packets:
            if self._untold:
                with contextlib.suppress(OSError):
                    file.store_lost()
            file.has_packets, self._untold = True, 0

    def _begin_file(self, setup: bytes) -> _OpenFile:
        """The present file stays open until the next is there, to count what is lost meanwhile."""
        number, file = self._next_number, None
        while file is None:
            label = Label(self._series, number, self._first_path)
            with contextlib.suppress(FileExistsError):
                file = _OpenFile(numbered(self._first_path, number), label, setup, self._untold)
            number += 1
        self.close()
        self._file, self.path, self._next_number, self._untold = file, file.path, number, 0
        self.bytes_written += file.size
        log.info("recording to %s", file.path)
        if self._max_total_bytes:
            self._keep_to_total()
        return file

    def _keep_to_total(self) -> None:
        """By size and not by count, so that many quick restarts do not push out the evidence."""
        total = self._max_bytes
        for number, (path, _) in reversed(list(self._closed.items())):
            with contextlib.suppress(OSError):
                total += path.stat().st_size
            if total > self._max_total_bytes:
                self._delete(number)

    def _free(self, needed: int) -> bool:
        """Deletes the oldest files until they make up `needed` bytes. Returns whether any went."""
        freed = 0
        for number in list(self._closed):
            if freed < needed + _ROUNDING_BYTES:
                freed += self._give_way(number)
        # A disk with less room than one file must not end the recording either.
        if freed < needed and self._file is not None and self._file.size > needed / 2:
            self.close()
            freed += self._give_way(self._next_number - 1)
        return freed > 0

    def _give_way(self, number: int) -> int:
        path = self._closed[number][0]
        if size := self._delete(number):
            log.warning("the disk is full: deleted the oldest recording, %s", path)
        return size

    def _delete(self, number: int) -> int:
        """Returns the bytes freed. Another file may have been put under the name meanwhile."""
        path, label = self._closed[number]
        size = 0
        try:
            if (now := read_label(path)) and now[:2] == label[:2]:
                size = path.stat().st_size
                path.unlink()
        except OSError as error:
            log.warning("record.max_total_mb: cannot delete %s: %s", path, error.strerror)
            return 0
        del self._closed[number]
        return size
