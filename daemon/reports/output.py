"""Output files: checked before the work starts, and put in place only once they are whole."""

import os
import secrets
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from ...hw_profiles.reading.errors import InputError

PLOT_EXTENSIONS = (".png", ".svg", ".pdf")


def check_output(
    flag: str, path: Path | None, extensions: Sequence[str], inputs: Iterable[Path] = ()
) -> None:
    """Refuses a path that cannot be written, or that the command reads from."""
    if path is None:
        return
    with writing(path):
        for source in inputs:
            if path.exists() and source.exists() and path.samefile(source):
                raise InputError(f"{flag} {path}: that would overwrite the input {source}")
            if source.is_dir() and path.resolve().parent == source.resolve():
                raise InputError(f"{flag} {path}: that is inside the folder being read")
        if path.suffix.lower() not in extensions:
            raise InputError(f"{flag} {path}: the name must end in {' or '.join(extensions)}")
        if path.exists() and not path.is_file():
            raise InputError(f"{flag} {path}: not an ordinary file")
        if not path.resolve().parent.is_dir():
            raise InputError(f"{flag} {path}: the folder {path.parent} does not exist")
        scratch_beside(path).close()


def scratch_beside(path: Path) -> IO[bytes]:
    """A file with no name on the same disk, so that no way of stopping leaves it behind."""
    return tempfile.TemporaryFile(dir=path.resolve().parent)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` if the block ends well, and otherwise vanishes."""
    target = path.resolve()
    partial = target.with_name(f".jcasd-{secrets.token_hex(6)}.part")
    try:
        with writing(path):
            with partial.open("xb") as file:
                if target.exists():
                    os.fchmod(file.fileno(), target.stat().st_mode & 0o777)
                yield file
            partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
