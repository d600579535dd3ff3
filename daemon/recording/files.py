"""A recording's files: flight.jcasd, then flight.000001.jcasd and so on. None is reopened."""

import contextlib
import logging
import os
import re
from pathlib import Path

from ...hw_profiles.errors import InputError
from ..config.service import RecordConfig
from .format import FILE_HEADER, MAGIC, VERSION

log = logging.getLogger("jcasd")


def check_record_path(config: RecordConfig) -> None:
    if config.path is None:
        return
    if config.max_total_mb and config.max_total_mb < 2 * config.max_file_mb:
        raise InputError(
            "record.max_total_mb: must be at least twice record.max_file_mb, "
            "or each new file would delete the whole past"
        )
    path = Path(config.path)
    try:
        if not path.parent.is_dir():
            raise InputError(f"record.path: {path}: there is no folder {path.parent}")
        if config.path.endswith("/") or (path.exists() and not path.is_file()):
            raise InputError(f"record.path: {path}: name an ordinary file, such as flight.jcasd")
    except OSError as error:
        raise InputError(f"record.path: {path}: {error.strerror}") from None
    if not os.access(path.parent, os.W_OK | os.X_OK):
        raise InputError(f"record.path: {path}: the folder {path.parent} cannot be written to")


def series(path: Path) -> dict[int, Path]:
    """The files that exist of the series that begins with `path`, by number, oldest first."""
    numbered = re.compile(rf"{re.escape(path.stem)}(?:\.([0-9]{{6,}}))?{re.escape(path.suffix)}")
    matches = filter(None, (numbered.fullmatch(entry.name) for entry in path.parent.iterdir()))
    return dict(sorted((int(match[1] or 0), path.with_name(match[0])) for match in matches))


def has_magic(path: Path) -> bool:
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(len(MAGIC)) == MAGIC
    except OSError:
        return False


class RotatingFile:
    """Appends whole blocks, each after the setup that it was made under."""

    def __init__(self, config: RecordConfig) -> None:
        assert config.path is not None
        self.path: Path | None = None
        self.bytes_written = 0
        self._first_path = Path(config.path)
        self._max_bytes = round(config.max_file_mb * 1e6)
        self._max_total_bytes = round(config.max_total_mb * 1e6)
        self._descriptor: int | None = None
        self._size = 0
        self._setup: bytes | None = None
        self._has_packets = False

    def append(self, setup: bytes, *packets: bytes) -> None:
        """Raises OSError if the disk refuses, and leaves the file whole."""
        size = sum(map(len, packets)) + (len(setup) if setup is not self._setup else 0)
        if self._descriptor is not None and self._is_spent(self._descriptor, size):
            self.close()
        if self._descriptor is None:
            self._descriptor = self._create()
        header = b"" if self._size else FILE_HEADER.pack(MAGIC, VERSION)
        self._write(self._descriptor, header, b"" if setup is self._setup else setup, *packets)
        self._setup = setup
        self._has_packets |= bool(packets)

    def close(self) -> None:
        descriptor, self._descriptor = self._descriptor, None
        if descriptor is not None:
            os.close(descriptor)

    def _is_spent(self, descriptor: int, more_bytes: int) -> bool:
        deleted = os.fstat(descriptor).st_nlink == 0
        return deleted or (self._has_packets and self._size + more_bytes > self._max_bytes)

    def _create(self) -> int:
        first, earlier = self._first_path, series(self._first_path)
        number = max(earlier, default=-1) + 1
        path = first.with_name(f"{first.stem}.{number:06d}{first.suffix}") if number else first
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
        self.path, self._size, self._setup, self._has_packets = path, 0, None, False
        if self._max_total_bytes:
            self._make_room(list(earlier.values()))
        return descriptor

    def _make_room(self, earlier: list[Path]) -> None:
        """By size and not by count, so that many quick restarts do not push out the evidence."""
        total = self._max_bytes
        for path in filter(has_magic, reversed(earlier)):
            try:
                total += path.stat().st_size
                if total > self._max_total_bytes:
                    path.unlink()
            except OSError as error:
                log.warning("record.max_total_mb: cannot delete %s: %s", path, error.strerror)

    def _write(self, descriptor: int, *parts: bytes) -> None:
        end = self._size
        try:
            for part in (memoryview(part) for part in parts):
                while part:
                    written = os.pwrite(descriptor, part, end)
                    part, end = part[written:], end + written
        except OSError:
            with contextlib.suppress(OSError):
                os.ftruncate(descriptor, self._size)
            raise
        self.bytes_written += end - self._size
        self._size = end
