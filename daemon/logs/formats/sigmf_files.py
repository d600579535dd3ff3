"""SigMF: a `.sigmf-meta` and `.sigmf-data` pair, named by either, or an archive, also packed."""

import json
import math
import os
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import IO, Annotated, Any

import msgspec
import numpy as np
from sigmf.sigmffile import dtype_info

from ....hw_profiles.reading.errors import InputError
from ....hw_profiles.reading.text import read_text
from ....hw_profiles.reading.validation import validate
from ..faults import check_claim
from ..options import Reading
from ..samples import joined_samples, packets_of
from ..stored import Contents, StoredArray

_META, _DATA = ".sigmf-meta", ".sigmf-data"

Count = Annotated[int, msgspec.Meta(ge=0)]


def _core(name: str) -> str:
    return f"core:{name}"


class _Global(msgspec.Struct, rename=_core):
    datatype: Annotated[str, msgspec.Meta(pattern="^[cr](f32|f64|[iu](8|16|32))(_le|_be)?$")]
    num_channels: Annotated[int, msgspec.Meta(ge=1)] = 1
    offset: Count = 0
    trailing_bytes: Count = 0
    dataset: str | None = None


class _Capture(msgspec.Struct, rename=_core):
    sample_start: Count = 0
    header_bytes: Count = 0
    global_index: Count | None = None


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
        metadata, data = _from_archive(path, opened)

    datatype = metadata.overall.datatype
    kind = dtype_info(datatype)
    if not kind["is_complex"]:
        raise InputError(f"{path}: {datatype} is real-valued, but a channel is complex")
    part = np.dtype(kind["component_dtype"])
    dtype = np.dtype([("re", part), ("im", part)])
    runs = list(_runs(metadata, dtype.itemsize, data.seek(0, os.SEEK_END)))
    if not any(end > start for start, end in runs):
        raise InputError(f"{path}: its data file holds no samples")
    array = packets_of(path, joined_samples(data, runs, dtype, opened), reading)
    array.notes.extend(_losses(metadata, math.prod(array.shape[1:])))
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


def _from_archive(path: Path, opened: ExitStack) -> tuple[_Metadata, IO[bytes]]:
    members: dict[str, tuple[int, Callable[[], Any]]]  # each one's size, and what opens it
    with path.open("rb") as file:
        is_zip = file.read(4) == b"PK\x03\x04"
    if is_zip:
        packed = opened.enter_context(zipfile.ZipFile(path))
        members = {m.filename: (m.file_size, partial(packed.open, m)) for m in packed.infolist()}
    else:
        tar = opened.enter_context(tarfile.open(path))  # noqa: SIM115
        members = {m.name: (m.size, partial(tar.extractfile, m)) for m in tar if m.isfile()}

    def only(ending: str) -> IO[bytes]:
        # macOS adds a `._NAME` of its own beside each file that it packs.
        names = [
            n for n in members if f"/{n}".lower().endswith(ending.lower()) and "/._" not in f"/{n}"
        ]
        if len(names) != 1:
            raise InputError(f"{path}: holds {len(names)} {ending.lstrip('/')} files; expected one")
        size, open_member = members[names[0]]
        check_claim(f"{path}: {names[0]}", size, path.stat().st_size)
        member: IO[bytes] = opened.enter_context(open_member())
        return member

    metadata = _metadata(path, only(_META).read())
    dataset = f"/{Path(metadata.overall.dataset or '').name}"
    is_named = dataset != "/" and any(f"/{name}".endswith(dataset) for name in members)
    return metadata, only(dataset if is_named else _DATA)


def _runs(metadata: _Metadata, value_bytes: int, size: int) -> Iterator[tuple[int, int]]:
    """Where samples start and end in the data file, between the captures' headers."""
    overall, captures = metadata.overall, metadata.captures
    end, position, skipped = size - overall.trailing_bytes, 0, 0
    # Indices count from `core:offset`, though some writers count from the file's start.
    first = overall.offset if all(c.sample_start >= overall.offset for c in captures) else 0
    for capture in sorted(captures, key=lambda capture: capture.sample_start):
        if capture.header_bytes:
            header = skipped + (capture.sample_start - first) * value_bytes * overall.num_channels
            yield position, min(header, end)
            position, skipped = header + capture.header_bytes, skipped + capture.header_bytes
    yield position, end


def _losses(metadata: _Metadata, packet_values: int) -> Iterator[str]:
    """A note on the first gap in the stream that is not a whole number of packets."""
    for before, after in pairwise(metadata.captures):
        if before.global_index is not None and after.global_index is not None:
            lost = after.global_index - before.global_index
            lost -= after.sample_start - before.sample_start
            if lost * metadata.overall.num_channels % packet_values:
                yield (
                    f"{lost:,} samples were lost before sample {after.sample_start:,}, "
                    "so later packets may start at the wrong element"
                )
                return


def _centred(array: StoredArray, part: np.dtype[Any]) -> StoredArray:
    """Unsigned samples have their zero in the middle of the range."""
    zero = 2 ** (8 * part.itemsize - 1) * (1 + 1j)
    return replace(array, blocks=lambda *piece: (block - zero for block in array.blocks(*piece)))
