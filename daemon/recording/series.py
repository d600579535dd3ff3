"""Which files belong to a series. Their names only say where to look; their content decides."""

import fcntl
import logging
import os
import secrets
from collections import Counter
from pathlib import Path
from typing import NamedTuple, TypeVar

import msgspec

from . import format as layout
from .files import has_magic, series
from .format import Series

log = logging.getLogger("jcasd")

T = TypeVar("T")


class Label(NamedTuple):
    """What a file says of itself. One from jcasd 0.1.0 has neither a series nor a number."""

    series: Series | None
    number: int | None
    record_path: Path


class Members(NamedTuple):
    """The files around one recording."""

    paths: list[Path]  # its series, oldest first, itself included
    missing: int  # how many are gone from between those
    strangers: list[Path]  # named like the series, but not of it


class _Record(msgspec.Struct):
    path: str | None = None


class _Config(msgspec.Struct):
    record: _Record = msgspec.field(default_factory=_Record)


class _Head(msgspec.Struct):
    config: _Config
    series: Series | None = None
    number: layout.Count | None = None


class _Timed(msgspec.Struct):
    time_ns: int


def read_label(path: Path) -> Label | None:
    """None unless the file begins as a recording does."""
    head = _first_block(path, layout.SETUP, _Head)
    if head is None or not head.config.record.path or "\0" in head.config.record.path:
        return None
    return Label(head.series, head.number, Path(head.config.record.path))


def own_series(first: Path) -> tuple[Series, dict[int, tuple[Path, Label]]]:
    """The series that a daemon with this `record.path` continues or begins, and its files."""
    home, paths = _home(first), series(first)
    labels = _labels(first, paths)
    legacy = {
        number
        for number, label in labels.items()
        if label.series is None and _home(label.record_path) == home
    }
    # Another machine may record to the same path, so its files could have been copied here.
    here = Counter(x.series for x in reversed(labels.values()) if x.series)
    for own, _ in here.most_common():
        if own.path == home and not _is_being_written(paths[_numbers_of(own, labels)[-1]]):
            break
    else:
        taken = {other.follows for other in here}
        follows = _end_of_live_run(paths, legacy)
        own = Series(secrets.token_hex(8), home, None if follows in taken else follows)
    numbers = _run_down(own.follows, paths, legacy) + _numbers_of(own, labels)
    if strangers := [paths[number] for number in sorted(paths.keys() - numbers)]:
        log.info("not of this series, so never deleted: %s", some_names(strangers))
    return own, {number: (paths[number], labels[number]) for number in numbers}


def members_around(path: Path) -> Members:
    """The series of the recording at `path`, as far as it lies in the same folder."""
    label = read_label(path)
    if label is None or not label.record_path.name:
        return Members([path], 0, [])
    first = path.with_name(label.record_path.name)
    paths = series(first)
    labels = _labels(first, paths)
    legacy = {number for number, other in labels.items() if other.series is None}
    own, place = label.series, label.number
    if own is not None:
        follows = own.follows
    else:
        place = follows = next((number for number in paths if paths[number] == path), None)
        later = {x.series.follows: x.series for x in labels.values() if x.series}
        for number in sorted(legacy):
            if follows is not None and follows not in later and _is_next(number, follows, paths):
                follows = number
        own = None if follows is None else later.get(follows)
    numbers = _run_down(follows, paths, legacy) + (_numbers_of(own, labels) if own else [])
    if place is None or not numbers:
        return Members([path], 0, [other for other in paths.values() if other != path])

    # A file whose start is damaged cannot say whose it is, but must not pass unnoticed.
    span = range(min([place, *numbers]), max([place, *numbers]) + 1)
    numbers += [
        number
        for number, other in paths.items()
        if number not in labels and span.start - 1 <= number <= span.stop
        if has_magic(other) and not read_label(other)
    ]
    found = {number: paths[number] for number in numbers} | {place: path}
    return Members(
        [found[number] for number in sorted(found)],
        len(span) - sum(number in span for number in {*paths, place}),
        [paths[number] for number in sorted(paths.keys() - numbers) if paths[number] != path],
    )


def some_names(paths: list[Path]) -> str:
    names = [path.name for path in paths]
    return ", ".join(
        names if len(names) <= 4 else [*names[:2], f"{len(names) - 3:,} more", names[-1]]
    )


def _home(first: Path) -> str:
    """One spelling of a `record.path`, which msgpack can hold whatever the folder is called."""
    whole = Path(os.path.realpath(first.parent), first.name)
    return os.fsencode(whole).decode(errors="backslashreplace")


def _labels(first: Path, paths: dict[int, Path]) -> dict[int, Label]:
    """Leaves out a file that is not under the name it was written with: that is a saved copy."""
    return {
        number: label
        for number, path in paths.items()
        if (label := read_label(path))
        and (label.series is None or label.number == number)
        and label.record_path.name == first.name
    }


def _numbers_of(own: Series, labels: dict[int, Label]) -> list[int]:
    return [number for number, label in labels.items() if label.series == own]


def _run_down(last: int | None, paths: dict[int, Path], among: set[int]) -> list[int]:
    """The unbroken run of numbers that ends at `last`, oldest first."""
    run: list[int] = []
    # On a full disk, jcasd 0.1.0 left empty files, which break no run.
    while last is not None and last in paths and (last in among or _is_empty(paths[last])):
        run += [last] * (last in among)
        last -= 1
    return run[::-1]


def _is_next(number: int, earlier: int, paths: dict[int, Path]) -> bool:
    return bool(_run_down(number - 1, paths, {earlier}))


def _end_of_live_run(paths: dict[int, Path], legacy: set[int]) -> int | None:
    """The last number of the run that jcasd 0.1.0 was writing, as against saved copies."""
    began = {number: _first_packet_ns(paths[number]) for number in legacy}
    runs: list[list[int]] = []
    seen: set[int] = set()
    for number in sorted(legacy):
        is_copy = began[number] > 0 and began[number] in seen
        if is_copy or not runs or not _is_next(number, runs[-1][-1], paths):
            runs.append([])
            seen.clear()
        runs[-1].append(number)
        seen.add(began[number])

    def likelihood(run: list[int]) -> tuple[int, ...]:
        # A copy of the newest file is as new as it, but has a date's digits or stands alone.
        return max(map(began.__getitem__, run)), -len(f"{run[0]:06d}"), len(run), -run[0]

    return max(runs, key=likelihood)[-1] if runs else None


def _first_packet_ns(path: Path) -> int:
    packets = _first_block(path, layout.PACKETS, list[_Timed])
    return packets[0].time_ns if packets else 0


def _first_block(path: Path, kind: bytes, content: type[T]) -> T | None:
    if not has_magic(path):
        return None
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            file.seek(layout.FILE_HEADER.size)
            while block := layout.read_block(file, size):
                if block[0] == kind:
                    return msgspec.msgpack.decode(block[1], type=content)
    except (OSError, *layout.DECODING_FAULTS):
        pass
    return None


def _is_empty(path: Path) -> bool:
    try:
        return path.stat().st_size == 0
    except OSError:
        return False


def _is_being_written(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False
