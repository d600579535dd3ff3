"""Makes the calling thread, and no other, a good place for the packet loop."""

import ctypes
import gc
import logging
import os
import resource
import sys
from collections.abc import Callable

from ..config.service import LoopConfig

log = logging.getLogger("jcasd")

# How long the loop waits for the GIL before the holder must give it up. Python's own is 5 ms.
_SWITCH_INTERVAL_S = 50e-6
_MCL_CURRENT, _MCL_FUTURE, _MCL_ONFAULT = 1, 2, 4
_YOUNG_OBJECTS = 2000


def freeze_heap() -> None:
    """Ends automatic garbage collection, and keeps what exists now out of every later one."""
    gc.disable()
    gc.freeze()
    sys.setswitchinterval(_SWITCH_INTERVAL_S)


def collect_garbage() -> None:
    """Frees the cycles that other threads leave. It is brief, as the heap is frozen."""
    if gc.get_count()[0] > _YOUNG_OBJECTS:
        gc.collect()


def favour_this_thread(config: LoopConfig) -> None:
    """Threads inherit these settings, so call it once every other has started."""
    if config.core is not False:
        _try("loop.core", "name a core that is allowed", os.sched_setaffinity, 0, {config.core})
    if config.priority is not False:
        policy, level = os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(config.priority)
        _try("loop.priority", "grant LimitRTPRIO", os.sched_setscheduler, 0, policy, level)
    if config.lock_memory:
        _try("loop.lock_memory", "grant LimitMEMLOCK=infinity", _lock_memory)


def _try(key: str, remedy: str, action: Callable[..., None], *arguments: object) -> None:
    try:
        action(*arguments)
    except OSError as error:
        log.warning("%s: %s (%s); running without it", key, error.strerror, remedy)


def _lock_memory() -> None:
    # Under a finite limit, locking future pages would one day make an allocation fail.
    unlimited = resource.getrlimit(resource.RLIMIT_MEMLOCK)[0] == resource.RLIM_INFINITY
    # Only pages in use: the rest of the compiler and of each thread's stack need no memory.
    flags = _MCL_CURRENT | _MCL_ONFAULT | (_MCL_FUTURE if unlimited else 0)
    if ctypes.CDLL(None, use_errno=True).mlockall(flags):
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
