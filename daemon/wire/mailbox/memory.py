"""The mailbox as one process sees it. Importing this loads the compiler."""

import ctypes
import mmap
import os
from functools import partial

import numpy as np

from ....kernels import mailbox
from ....kernels.native import machine_code
from . import layout

_MAP_FIXED, _MAP_NORESERVE = 0x10, 0x4000
_PRIVATE = mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS | _MAP_NORESERVE
_libc = ctypes.CDLL(None, use_errno=True)
_libc.mmap.restype = ctypes.c_long


class Direction:
    """One ring, with its kernels bound to it: see kernels/mailbox.py for each."""

    def __init__(self, memory: mmap.mmap, head: int, slots: int, slot_bytes: int) -> None:
        self.copy = memoryview(mmap.mmap(-1, slot_bytes, _PRIVATE))
        ring = mailbox.Ring(
            head=np.frombuffer(memory, np.int64, mailbox.HEAD_WORDS, head),
            slots=np.frombuffer(memory, np.int64, mailbox.SLOTS * slot_bytes // 8, slots),
            copy=np.frombuffer(self.copy, np.int64),
        )
        self.head = ring.head.data
        self.post = partial(machine_code(mailbox.post), ring)
        self.receive = partial(machine_code(mailbox.receive), ring)
        self.ring_bell = partial(machine_code(mailbox.ring_bell), ring)


class Memory:
    """One range of addresses for life, so that a file can come and go under running threads.

    Only the pages in use take memory.
    """

    def __init__(self) -> None:
        self.bytes = memory = mmap.mmap(-1, layout.FILE_BYTES, _PRIVATE)
        self._address = np.frombuffer(memory, np.uint8).ctypes.data
        self.estimates = Direction(
            memory, layout.ESTIMATES_HEAD, layout.ESTIMATE_SLOTS, layout.ESTIMATE_SLOT_BYTES
        )
        self.beams = Direction(memory, layout.BEAMS_HEAD, layout.BEAM_SLOTS, layout.BEAM_SLOT_BYTES)

    def attach(self, descriptor: int) -> None:
        self._map(mmap.MAP_SHARED, descriptor)

    def detach(self) -> None:
        """Puts private zeros in the file's place."""
        self._map(_PRIVATE, -1)

    def _map(self, flags: int, descriptor: int) -> None:
        access, flags = mmap.PROT_READ | mmap.PROT_WRITE, flags | _MAP_FIXED
        arguments = self._address, layout.FILE_BYTES, access, flags, descriptor, 0
        if _libc.mmap(*map(ctypes.c_long, arguments)) == -1:
            raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
