"""The daemon's end of the mailbox, kept whole whatever others do to its file."""

import contextlib
import ctypes
import logging
import os
import signal
from typing import Any

from ....hw_profiles.reading.errors import InputError
from . import file
from .layout import (
    FILE_BYTES,
    HEADER,
    KEY,
    MAGIC,
    RADIO_LOCKS,
    VERSION,
    count_locks,
    is_at,
    mailbox_path,
)
from .memory import Memory

log = logging.getLogger("jcasd")

_HEADER = HEADER.pack(MAGIC, VERSION)
_Handler = ctypes.CFUNCTYPE(None, ctypes.c_int)
_libc = ctypes.CDLL(None)


class Mailbox:
    def __init__(self, name: str, group: str | None) -> None:
        self.path, self._group = mailbox_path(name), group
        self.memory = Memory()
        self.received = 0  # the loop's count of the estimates that came this way
        self.fault: str | None = None  # why there is no mailbox just now
        self._remade, self._attached = 0, False
        self._bus_handler = _Handler(self._survive_bus_error)
        self._descriptor = file.create(self.path, group)
        self._attach()

    def close(self) -> None:
        self.memory.detach()
        _libc.signal(signal.SIGBUS, None)
        file.remove(self.path, self._descriptor)

    def radios(self) -> int:
        return count_locks(self._descriptor, RADIO_LOCKS)

    def report(self) -> dict[str, Any]:
        return {"path": str(self.path), "radios": self.radios(), "remade": self._remade}

    def tend(self) -> None:
        """Mends the header, or makes the file again if it was removed or cut. Call it often."""
        if self._attached and self._is_whole():
            if self.memory.bytes[: len(_HEADER)] != _HEADER:
                self.memory.bytes[: len(_HEADER)] = _HEADER
            return
        self.memory.detach()
        self._attached = False
        with contextlib.suppress(OSError):
            if is_at(self.path, self._descriptor):
                self.path.unlink()
        file.free_slots(self._descriptor)  # they may be what filled the tmpfs
        try:
            fresh = file.create(self.path, self._group)
        except InputError as error:
            self.fault = f"the mailbox is lost, and cannot be made again: {error}"
            return
        os.dup2(fresh, self._descriptor, inheritable=False)  # another thread may be using it
        os.close(fresh)
        self._attach()
        self.fault, self._remade = None, self._remade + 1
        log.warning("%s: %s was removed, cut or out of space, and is made again", KEY, self.path)

    def _is_whole(self) -> bool:
        in_place = is_at(self.path, self._descriptor)
        return in_place and os.fstat(self._descriptor).st_size == FILE_BYTES

    def _attach(self) -> None:
        self._attached = True
        _libc.signal(signal.SIGBUS, self._bus_handler)
        self.memory.attach(self._descriptor)

    def _survive_bus_error(self, _: int) -> None:
        """Touching a file that was cut, or that finds no space, raises SIGBUS. The instruction
        runs again once this returns, so Python's own handlers, which run later, would not do."""
        if self._attached:
            self.memory.detach()
            self._attached = False
        else:  # it was not the mailbox
            _libc.signal(signal.SIGBUS, None)
