"""Makes the mailbox's file, for one daemon and for the right users."""

import contextlib
import grp
import mmap
import os
import stat
from pathlib import Path

from ....hw_profiles.reading.errors import InputError
from ...config.service import SocketsConfig
from .layout import (
    BEAM_SLOT_BYTES,
    BEAM_SLOTS,
    DAEMON_LOCK,
    ESTIMATE_SLOT_BYTES,
    ESTIMATE_SLOTS,
    FILE_BYTES,
    HEADER,
    KEY,
    MAGIC,
    RESERVED_BYTES,
    VERSION,
    is_at,
    mailbox_path,
    reserve,
    try_lock,
)

_OPEN = os.O_RDWR | os.O_NOFOLLOW | os.O_NONBLOCK


def check_mailbox(config: SocketsConfig) -> None:
    """Raises InputError for keys that cannot work. Opens nothing."""
    if config.shared_memory is not None:
        mailbox_path(config.shared_memory)
        _group_id(config.shared_memory_group)
    elif config.shared_memory_group is not None:
        raise InputError(f"{KEY}_group: needs {KEY}")


def create(path: Path, group: str | None) -> int:
    """The descriptor of a new, locked mailbox. It is never an old file, which could hold a stale
    estimate, or be open to someone who is no longer allowed."""
    try:
        with contextlib.suppress(FileNotFoundError):
            _remove_abandoned(path)
        descriptor = os.open(path, _OPEN | os.O_CREAT | os.O_EXCL, 0o600)
    except FileExistsError:
        raise _in_use(path) from None
    except OSError as error:
        raise InputError(f"{KEY}: {path}: {error.strerror}") from None
    try:
        _lock(path, descriptor)
        _share(descriptor, group)
        os.ftruncate(descriptor, FILE_BYTES)
        reserve(descriptor, ESTIMATE_SLOTS, ESTIMATE_SLOT_BYTES, RESERVED_BYTES)
        reserve(descriptor, BEAM_SLOTS, BEAM_SLOT_BYTES, RESERVED_BYTES)
        os.pwrite(descriptor, HEADER.pack(MAGIC, VERSION), 0)
    except OSError as error:
        remove(path, descriptor)
        raise InputError(f"{KEY}: {path}: {error.strerror}") from None
    except InputError:
        remove(path, descriptor)
        raise
    return descriptor


def remove(path: Path, descriptor: int) -> None:
    """Closes the file, and unlinks it unless it is now another daemon's."""
    with contextlib.suppress(OSError):
        if try_lock(descriptor, DAEMON_LOCK.start) and is_at(path, descriptor):
            path.unlink()
    os.close(descriptor)


def free_slots(descriptor: int) -> None:
    """Gives back the pages of a file that is no longer in place, although it is still open."""
    with contextlib.suppress(OSError, ValueError), mmap.mmap(descriptor, 0) as pages:
        pages.madvise(mmap.MADV_REMOVE, mmap.PAGESIZE)


def _remove_abandoned(path: Path) -> None:
    other = InputError(f"{KEY}: {path} is something other than a mailbox, and is left alone")
    if not stat.S_ISREG(path.lstat().st_mode):
        raise other
    with os.fdopen(os.open(path, _OPEN), "rb", buffering=0) as old:
        _lock(path, old.fileno())
        if os.fstat(old.fileno()).st_size not in (0, FILE_BYTES) and old.read(8) != MAGIC:
            raise other
        path.unlink()


def _lock(path: Path, descriptor: int) -> None:
    if not (try_lock(descriptor, DAEMON_LOCK.start) and is_at(path, descriptor)):
        raise _in_use(path)


def _in_use(path: Path) -> InputError:
    return InputError(f"{KEY}: {path} is in use by another daemon")


def _share(descriptor: int, group: str | None) -> None:
    group_id = _group_id(group)
    # The units forbid even a chown that changes nothing.
    if group_id not in (None, os.fstat(descriptor).st_gid):
        try:
            os.fchown(descriptor, -1, group_id or 0)
        except PermissionError:
            raise InputError(
                f"{KEY}_group: the daemon may not give a file to {group}; run it in that group "
                f"(under systemd, with Group={group})"
            ) from None
    os.fchmod(descriptor, 0o600 if group is None else 0o660)


def _group_id(group: str | None) -> int | None:
    try:
        return None if group is None else grp.getgrnam(group).gr_gid
    except (KeyError, ValueError):
        raise InputError(f"{KEY}_group: there is no group {group!r:.120}") from None
