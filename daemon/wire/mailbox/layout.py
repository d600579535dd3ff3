"""Where the mailbox is, and what lies where in it. docs/shared-memory.md is the specification."""

import fcntl
import os
import re
import struct
from pathlib import Path

from ....hw_profiles.reading.errors import InputError
from ..messages import MAX_MESSAGE_BYTES

KEY = "sockets.shared_memory"
MAGIC, VERSION = b"JCASDBOX", 1
HEADER = struct.Struct("<8sQ")
ESTIMATES_HEAD, BEAMS_HEAD = 1024, 2048
ESTIMATE_SLOT_BYTES, BEAM_SLOT_BYTES = MAX_MESSAGE_BYTES, 64 * 2**20
ESTIMATE_SLOTS = 4096
BEAM_SLOTS = ESTIMATE_SLOTS + 4 * ESTIMATE_SLOT_BYTES
FILE_BYTES = BEAM_SLOTS + 4 * BEAM_SLOT_BYTES
RESERVED_BYTES = 256 * 2**10  # of each slot, from the start

# Who is there is shown by locks on single bytes, which end with their process however it dies.
DAEMON_LOCK, RADIO_LOCKS = range(1), range(1, 65)
_FLOCK = struct.Struct("hhqqi4x")  # type, whence, start, length, pid
_NAME = re.compile(r"\w[\w.@-]{0,99}", re.ASCII)


def mailbox_path(name: str) -> Path:
    if name.startswith("/") and not name.endswith("/") and name.isprintable():
        return Path(name)
    if not _NAME.fullmatch(name):
        raise InputError(
            f"{KEY}: {name!r:.120} is neither a name of up to 100 letters, digits and _ . @ -, "
            "nor a file's whole path"
        )
    return Path(f"/dev/shm/jcasd-{name}")


def reserve(descriptor: int, first_slot: int, slot_bytes: int, length: int) -> None:
    """Takes the start of each slot of a ring now: a page that finds no space later is a SIGBUS."""
    for slot in range(4):
        os.posix_fallocate(descriptor, first_slot + slot * slot_bytes, length)


def is_at(path: Path, descriptor: int) -> bool:
    """Whether the path still leads to this open file."""
    try:
        return os.path.samestat(os.lstat(path), os.fstat(descriptor))
    except OSError:
        return False


def try_lock(descriptor: int, byte: int) -> bool:
    try:
        fcntl.fcntl(descriptor, fcntl.F_OFD_SETLK, _FLOCK.pack(fcntl.F_WRLCK, 0, byte, 1, 0))
    except BlockingIOError:
        return False
    return True


def count_locks(descriptor: int, span: range) -> int:
    """How many others hold a lock in the span. Linux names one at a time, in no order."""
    if not span:
        return 0
    question = _FLOCK.pack(fcntl.F_WRLCK, 0, span.start, len(span), 0)
    kind, _, byte, _, _ = _FLOCK.unpack(fcntl.fcntl(descriptor, fcntl.F_OFD_GETLK, question))
    if kind == fcntl.F_UNLCK:
        return 0
    if byte not in span:
        return 1
    below, above = range(span.start, byte), range(byte + 1, span.stop)
    return 1 + count_locks(descriptor, below) + count_locks(descriptor, above)
