"""The radio's end of the mailbox, in Python. jcasd.h is the same in C."""

import os
from time import monotonic_ns, sleep
from typing import Any, BinaryIO

import msgspec

from ....hw_profiles.reading.errors import InputError
from ..messages import too_large
from .layout import (
    DAEMON_LOCK,
    ESTIMATE_SLOT_BYTES,
    ESTIMATE_SLOTS,
    FILE_BYTES,
    HEADER,
    KEY,
    MAGIC,
    RADIO_LOCKS,
    RESERVED_BYTES,
    VERSION,
    count_locks,
    is_at,
    mailbox_path,
    reserve,
    try_lock,
)
from .memory import Memory

# Most beams come within this, and waking from a sleep would take longer than their solve.
_SPIN_NS = 500_000
# Where the daemon needs this very core, staying awake only delays it. So after each wait in a row
# that outlasts the spin, twice as many sleep at once, up to this many.
_MOST_RESTS = 64
_LOOK_NS = 20_000_000  # how often a radio that waits looks for a new daemon
_decode = msgspec.msgpack.Decoder(dict[str, Any]).decode


class MailboxLink:
    """Follows the mailbox of that name from one daemon to the next."""

    def __init__(self, name: str) -> None:
        self._path = mailbox_path(name)
        self._memory = memory = Memory()
        self._post, self._receive = memory.estimates.post, memory.beams.receive
        self._copy = memory.beams.copy
        self._file: BinaryIO | None = None
        self._rests = self._next_rests = 0
        self._reserved = RESERVED_BYTES
        self._follow()

    def close(self) -> None:
        if self._file is not None:
            self._memory.detach()
            self._file.close()
            self._file = None

    def exchange(self, frame: bytes, seq: int, timeout_s: float) -> dict[str, Any] | None:
        """The beam for this estimate, or None if it does not come in time."""
        if len(frame) > self._reserved:
            self._reserve(len(frame))
        number = self._post(frame, 0)
        left_ns = 1e9 * timeout_s
        until_ns, spin_ns = monotonic_ns() + left_ns, _SPIN_NS
        if self._rests:
            self._rests, spin_ns = self._rests - 1, 0
        while True:
            most_ns = int(min(left_ns, spin_ns or _LOOK_NS))
            _, length = self._receive(number - 1, number + 1, spin_ns, most_ns)
            if length > 0 and (beam := _decode(self._copy[:length]))["seq"] == seq:
                if spin_ns:
                    self._next_rests = 0
                return beam
            if spin_ns == most_ns:
                self._rests = self._next_rests
                self._next_rests = min(2 * self._rests or 1, _MOST_RESTS)
            if length:  # a damaged or an old slot, which would end every wait at once
                sleep(most_ns / 1e9)
            if self._follow():
                self._reserve(len(frame))
                number = self._post(frame, 0)
            left_ns, spin_ns = until_ns - monotonic_ns(), 0
            if left_ns <= 0:
                return None

    def absence(self) -> str | None:
        """Why no beam can come, if that is known."""
        if self._file is None or not count_locks(self._file.fileno(), DAEMON_LOCK):
            return f"{KEY}: no daemon has the mailbox {self._path}"
        return None

    def _reserve(self, length: int) -> None:
        if length > ESTIMATE_SLOT_BYTES:
            raise too_large(length)
        if self._file is not None and length > self._reserved:
            try:
                reserve(self._file.fileno(), ESTIMATE_SLOTS, ESTIMATE_SLOT_BYTES, length)
            except OSError as error:
                raise InputError(
                    f"{KEY}: {self._path} cannot hold four estimates of {length:,} bytes: "
                    f"{error.strerror}"
                ) from None
            self._reserved = length

    def _follow(self) -> bool:
        """Moves to the mailbox that is at the path now. Returns whether it is a new one."""
        if self._file is not None and is_at(self._path, self._file.fileno()):
            return False
        self.close()
        try:
            # A daemon sets the size only once it has set who may open the file.
            if (found := self._path.lstat()).st_size < HEADER.size:
                return False
            descriptor = os.open(self._path, os.O_RDWR | os.O_NOFOLLOW)
        except FileNotFoundError:
            return False
        except PermissionError:
            raise InputError(
                f"{KEY}: permission denied: this user may not use {self._path}; run as the "
                f"daemon's user, or as one of {KEY}_group"
            ) from None
        except OSError as error:
            raise InputError(f"{KEY}: {self._path}: {error.strerror}") from None
        self._file = os.fdopen(descriptor, "rb", buffering=0)
        magic, version = HEADER.unpack(self._file.read(HEADER.size).ljust(HEADER.size))
        if (magic, version, found.st_size) != (MAGIC, VERSION, FILE_BYTES):
            self.close()
            if magic == MAGIC and version not in (0, VERSION):
                raise InputError(
                    f"{KEY}: {self._path} has layout {version}, and this jcasd knows {VERSION}"
                )
            return False
        any(try_lock(descriptor, byte) for byte in RADIO_LOCKS)
        self._memory.attach(descriptor)
        self._reserved = RESERVED_BYTES
        return True
