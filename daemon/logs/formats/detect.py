"""Tells a file's format from its first bytes or its extension, and opens it."""

import re
import stat
import zipfile
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from ....hw_profiles.reading.errors import InputError
from ..faults import Choice, NoChannel, reading_as
from ..options import Reading
from ..stored import Contents
from .foreign import foreign_format

_CSV_FLAGS = ("shape", "phase_unit")
_QD_FLAGS = ("link", "tx_orientation", "rx_orientation", "receivers", "carrier_ghz", "delay_term")
_PACKED_SIGMF = re.compile(r"\.sigmf(\.tar)?\.(gz|xz|bz2|zip)$", re.IGNORECASE)

# A serialised dictionary, in either of its two forms, up to the end of its first key.
GNURADIO_MAGIC = tuple(
    bytes([tag, 7, 2, 0, len(key)]) + key
    for tag in (7, 9)
    for key in (b"strt", b"bytes", b"cplx", b"type", b"size", b"rx_time", b"rx_rate", b"version")
)


class Format(NamedTuple):
    reader: str  # a module of this folder, imported only when it is needed
    kind: str
    extensions: tuple[str, ...]
    magic: tuple[bytes, ...] = ()
    flags: tuple[str, ...] = ()  # the fields of Reading that only some formats take


FORMATS = {
    "npy": Format("numpy_files", "a NumPy file", (".npy", ".npz"), (b"\x93NUMPY", b"PK\x03\x04")),
    "mat": Format("matlab", "a MATLAB file", (".mat",), (b"MATLAB 5.0", b"MATLAB 7.3")),
    "hdf5": Format("hdf5", "an HDF5 file", (".h5", ".hdf5", ".hdf", ".he5"), (b"\x89HDF\r\n",)),
    "csv": Format("csv.log", "a CSV file", (".csv", ".tsv", ".txt"), flags=_CSV_FLAGS),
    "qd": Format("qd", "a Q-D trace", (".json", ".jsonl"), flags=_QD_FLAGS),
    "sigmf": Format(
        "sigmf_files", "SigMF", (".sigmf-meta", ".sigmf-data", ".sigmf"), flags=("shape",)
    ),
    "gnuradio": Format("gnuradio_meta", "a GNU Radio meta file", (), GNURADIO_MAGIC, ("shape",)),
    "cf32": Format("raw", "raw cf32", (".cf32", ".fc32", ".cfile"), flags=("shape",)),
    "ci16": Format("raw", "raw ci16", (".ci16", ".sc16", ".cs16"), flags=("shape",)),
}
_FOLDER = Format("folder", "a folder of packets", (), flags=_CSV_FLAGS)


def read_contents(path: Path, reading: Reading, opened: ExitStack) -> Contents:
    """The arrays in a file or folder. They can be read until `opened` is closed."""
    with reading_as(path, "a log"):
        form = _FOLDER if path.is_dir() else FORMATS[format_of(path, reading)]
    for flag in (*_CSV_FLAGS, *_QD_FLAGS):
        if getattr(reading, flag) is not None and flag not in form.flags:
            raise InputError(f"{path}: --{flag.replace('_', '-')} does not apply to {form.kind}")
    reader = import_module(f"{__package__}.{form.reader}")
    with reading_as(path, form.kind):
        contents: Contents = reader.read(path, reading, opened)
    return contents


def format_by_extension(path: Path) -> str | None:
    suffix = path.suffix.lower()
    return next((name for name, form in FORMATS.items() if suffix in form.extensions), None)


def detached_header(path: Path) -> Path | None:
    """The file in which GNU Radio keeps the headers of the samples in `path`, if there is one."""
    header = Path(f"{path}.hdr")
    return header if header.is_file() and _start(header).startswith(GNURADIO_MAGIC) else None


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(16)


def _zip_members(path: Path) -> list[str]:
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.namelist()
    except zipfile.BadZipFile:
        return []  # its reader says what is wrong


def format_of(path: Path, reading: Reading) -> str:
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        raise InputError(f"{path}: not an ordinary file; save the stream to one first")
    if status.st_size == 0:
        raise InputError(f"{path}: the file is empty")
    forced = None if reading.format is None else reading.format.lower()
    if forced is not None and forced not in FORMATS:
        raise InputError(f"--format {reading.format}: choose from {', '.join(FORMATS)}")
    start = _start(path)
    # A header must not be read as samples, even where the user has named their type.
    if forced in (None, "cf32", "ci16") and (
        start.startswith(GNURADIO_MAGIC) or detached_header(path)
    ):
        return "gnuradio"
    if forced is not None:
        return forced
    members = _zip_members(path) if start.startswith(b"PK") else []
    if _PACKED_SIGMF.search(path.name) or any(n.endswith(".sigmf-meta") for n in members):
        return "sigmf"
    if foreign := foreign_format(path, start, members):
        raise InputError(f"{path}: {foreign}")
    if name := next((n for n, form in FORMATS.items() if start.startswith(form.magic)), None):
        return name
    if path.suffix.lower() == ".txt":
        from .qd_text import is_text_trace

        return "qd" if is_text_trace(path) else "csv"
    if name := format_by_extension(path):
        return name
    raise NoChannel(
        f"{path}: neither its first bytes nor its extension show a known format; "
        f"--format takes {', '.join(FORMATS)}",
        [
            Choice(("--format", "cf32"), "raw complex float32, as GNU Radio writes it"),
            Choice(("--format", "ci16"), "raw complex int16"),
            Choice(("--format", "csv"), "text"),
        ],
    )
