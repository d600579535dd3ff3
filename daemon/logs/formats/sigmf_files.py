"""SigMF: a `.sigmf-meta` and `.sigmf-data` pair, named by either, or a `.sigmf` archive."""

import json
import os
import tarfile
import tempfile
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import IO, Annotated, Any

import msgspec
import numpy as np
from sigmf.sigmffile import dtype_info

from ....hw_profiles.errors import InputError
from ....hw_profiles.text import read_text
from ....hw_profiles.validation import validate
from ..options import Reading
from ..samples import Samples, packets_of
from ..stored import Contents, StoredArray

_META, _DATA = ".sigmf-meta", ".sigmf-data"
_COPY_BYTES = 1 << 20

Count = Annotated[int, msgspec.Meta(ge=0)]


def _core(name: str) -> str:
    return f"core:{name}"


class _Global(msgspec.Struct, rename=_core):
    datatype: Annotated[str, msgspec.Meta(pattern="^[cr](f32|f64|[iu](8|16|32))(_le|_be)?$")]
    num_channels: Annotated[int, msgspec.Meta(ge=1)] = 1
    trailing_bytes: Count = 0
    dataset: str | None = None


class _Capture(msgspec.Struct, rename=_core):
    sample_start: Count = 0
    header_bytes: Count = 0


class _Metadata(msgspec.Struct, rename={"overall": "global"}):
    overall: _Global
    captures: tuple[_Capture, ...] = ()


def read(path: Path, reading: Reading, opened: ExitStack) -> Contents:
    files: list[Path] = []
    if path.suffix.lower() in (_META, _DATA):
        meta_path = _sibling(path, _META)
        metadata = _metadata(meta_path, read_text(meta_path))
        dataset = metadata.overall.dataset
        data_path = path.with_name(Path(dataset).name) if dataset else _sibling(path, _DATA)
        files += [meta_path, data_path]
        data: IO[bytes] = opened.enter_context(data_path.open("rb"))
    else:
        archive = opened.enter_context(tarfile.open(path))  # noqa: SIM115
        metadata, data = _from_archive(path, archive)

    datatype = metadata.overall.datatype
    kind = dtype_info(datatype)
    if not kind["is_complex"]:
        raise InputError(f"{path}: {datatype} is real-valued, but a channel is complex")
    part = np.dtype(kind["component_dtype"])
    dtype = np.dtype([("re", part), ("im", part)])
    array = packets_of(path, _samples(path, data, metadata, dtype, opened), reading)
    array = _centred(array, part) if part.kind == "u" else array
    return Contents("SigMF", [replace(array, type_name=datatype)], other_files=files)


def _sibling(path: Path, extension: str) -> Path:
    for other in path.parent.iterdir():
        if other.stem == path.stem and other.suffix.lower() == extension:
            return other
    raise InputError(f"{path}: its other half, {path.stem}{extension}, is missing")


def _metadata(path: Path, text: str | bytes) -> _Metadata:
    try:
        return validate(json.loads(text), _Metadata, str(path))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: line {error.lineno}: not valid JSON: {error.msg}") from None


def _from_archive(path: Path, archive: tarfile.TarFile) -> tuple[_Metadata, IO[bytes]]:
    halves = []
    for extension in (_META, _DATA):
        members = [m for m in archive if m.isfile() and m.name.lower().endswith(extension)]
        file = archive.extractfile(members[0]) if len(members) == 1 else None
        if file is None:
            raise InputError(f"{path}: holds {len(members)} {extension} files; expected one")
        halves.append(file)
    return _metadata(path, halves[0].read()), halves[1]


def _samples(
    path: Path, data: IO[bytes], metadata: _Metadata, dtype: np.dtype[Any], opened: ExitStack
) -> Samples:
    """The samples alone, without the header that may stand before each capture."""
    end = data.seek(0, os.SEEK_END) - metadata.overall.trailing_bytes
    headers = [capture for capture in metadata.captures if capture.header_bytes]
    if end <= sum(capture.header_bytes for capture in headers[:1]):
        raise InputError(f"{path}: its data file holds no samples")
    if all(capture.sample_start == 0 for capture in headers):
        offset = sum(capture.header_bytes for capture in headers)
        return Samples(data, offset, max(0, end - offset), dtype)

    joined = opened.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    sample_bytes = dtype.itemsize * metadata.overall.num_channels
    data.seek(0)
    gaps = [(capture.sample_start * sample_bytes, capture.header_bytes) for capture in headers]
    for start, skip in [*gaps, (end, 0)]:
        while (size := min(_COPY_BYTES, start - joined.tell(), end - data.tell())) > 0:
            joined.write(data.read(size))
        data.seek(min(end, data.tell() + skip))
    return Samples(joined, 0, joined.tell(), dtype)


def _centred(array: StoredArray, part: np.dtype[Any]) -> StoredArray:
    """Unsigned samples have their zero in the middle of the range."""
    zero = 2 ** (8 * part.itemsize - 1) * (1 + 1j)
    return replace(array, blocks=lambda *piece: (block - zero for block in array.blocks(*piece)))
