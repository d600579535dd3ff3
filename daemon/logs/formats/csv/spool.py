"""Parsed values wait in a temporary file, so memory does not grow with a log's length."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO, Any

from numpy.typing import NDArray

from .....hw_profiles.reading.errors import InputError


def spooled(path: Path, pieces: Iterator[NDArray[Any]], opened: ExitStack) -> IO[bytes]:
    def fault(error: OSError) -> InputError:
        return InputError(
            f"{path}: its parsed values cannot be kept in $TMPDIR ({tempfile.tempdir}): "
            f"{error.strerror}; set TMPDIR to a folder with room for 16 bytes a value"
        )

    try:
        spool = opened.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    except OSError as error:
        raise fault(error) from None
    for piece in pieces:
        try:
            spool.write(piece.tobytes())
            spool.flush()
        except OSError as error:
            with suppress(OSError):  # closing tries the write again
                spool.close()
            raise fault(error) from None
    return spool
