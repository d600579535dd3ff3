"""The names of a recording's files: flight.jcasd, then flight.000001.jcasd and so on."""

import os
import re
from pathlib import Path

from ...hw_profiles.reading.errors import InputError
from ..config.service import RecordConfig
from .format import MAGIC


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


def numbered(first: Path, number: int) -> Path:
    return first.with_name(f"{first.stem}.{number:06d}{first.suffix}") if number else first


def series(first: Path) -> dict[int, Path]:
    """Whatever is named like the series that begins with `first`, by number."""
    name = re.compile(rf"{re.escape(first.stem)}(?:\.([0-9]{{6,18}}))?{re.escape(first.suffix)}")
    try:
        matches = [
            match for entry in first.parent.iterdir() if (match := name.fullmatch(entry.name))
        ]
    except OSError:  # a folder may let us use a file, and not list the others
        return {}
    found = sorted((int(match[1] or 0), first.with_name(match[0])) for match in matches)
    return {number: path for number, path in found if path == numbered(first, number)}


def has_magic(path: Path) -> bool:
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(len(MAGIC)) == MAGIC
    except OSError:
        return False
