"""The decorators that turn functions into machine code, and the cache that keeps it."""

import contextlib
import functools
import hashlib
import inspect
import logging
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

from .parts import PartCompiler
from .structs import native_type

F = TypeVar("F", bound=Callable[..., Any])

# Without Numba's runtime there is no reference counting, and a kernel that allocates does not
# compile. There is no fast-math flag: even "contract" lets freshly compiled and cached code differ
# in the last bit, and then a recording may not verify.
_OPTIONS = {"_nrt": False, "error_model": "numpy"}


def kernel(function: F) -> F:
    return cast(F, register_jitable(pipeline_class=PartCompiler, **_OPTIONS)(function))


def inline(function: F) -> F:
    return cast(
        F, register_jitable(pipeline_class=PartCompiler, forceinline=True, **_OPTIONS)(function)
    )


@functools.cache
def machine_code(function: F) -> F:
    """`function` compiled for its annotated types alone, or read from the cache.

    The result runs without the GIL and skips Numba's dispatch, so it can never compile again, and
    the caller must pass exactly those types.
    """
    parameters = inspect.signature(function).parameters.values()
    signature = tuple(native_type(parameter.annotation) for parameter in parameters)

    def build(cached: bool) -> F:
        dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
        if cached:
            _enable_cache(dispatcher)
        _DISPATCHERS.append(dispatcher)
        with event.install_listener("numba:compile", _Announcer()):
            return cast(F, dispatcher.compile(signature))

    if (folder := cache_folder()) is not None:
        try:
            return build(cached=True)
        except numba.errors.NumbaError:
            raise
        except Exception:  # a damaged cache or a full disk must cost only time
            for damaged in folder.glob(f"*{function.__name__}*"):
                with contextlib.suppress(OSError):
                    damaged.unlink()
    return build(cached=False)


_DISPATCHERS: list[Any] = []  # they own the machine code


class _Announcer(event.Listener):  # type: ignore[misc]
    """Says once why the program is silent. Numba calls it only when the cache has missed."""

    said = False

    def on_start(self, _: object) -> None:
        if not _Announcer.said:
            _Announcer.said = True
            kept = "is cached after that" if cache_folder() else "no folder for a cache is writable"
            # A warning, since that reaches standard error where nobody has set up logging.
            logging.getLogger("jcasd.compiler").warning(
                "jcasd: compiling; this takes about a minute, and %s", kept
            )

    def on_end(self, _: object) -> None:
        pass


@functools.cache
def cache_folder() -> Path | None:
    """The first writable place for machine code, in a subfolder named after the kernels' source.

    Numba notices only edits to the file of the function that it was asked for. Naming the folder
    after every file means that an upgrade never meets old code. Compiled code reaches no file
    outside the kernels, since they import none.
    """
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parents[2].rglob("*.py")):
        digest.update(source.read_bytes())
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    systemd = os.environ.get("CACHE_DIRECTORY", "").split(":")[0]
    user = f"{home}/jcasd" if Path(home).is_absolute() else None
    for root in filter(None, (os.environ.get("NUMBA_CACHE_DIR"), systemd, user)):
        folder = Path(root) / f"kernels-{digest.hexdigest()[:16]}"
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


class CacheLocator(numba.core.caching.UserWideCacheLocator):  # type: ignore[misc]
    """Points Numba at `cache_folder`."""

    def get_cache_path(self) -> str:
        return str(cache_folder())


def _enable_cache(dispatcher: Any) -> None:
    # The setting is global, so it is put back for the sake of a host program's own Numba code.
    before = numba.config.CACHE_LOCATOR_CLASSES
    numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}.{CacheLocator.__name__}"
    try:
        dispatcher.enable_caching()
    finally:
        numba.config.CACHE_LOCATOR_CLASSES = before
