"""Whose files the ring deletes, what it does on a full disk, and what a series reads as."""

import errno
import os
import shutil
from pathlib import Path

import msgpack
import pytest

from jcasd.daemon.recording.files import numbered, series
from jcasd.daemon.recording.reader import RecordedSeries, Recording
from jcasd.daemon.recording.series import members_around
from support.daemons import wait_for
from support.recordings import (
    LOST,
    add_block,
    blocks_of,
    framed,
    notes_of,
    open_recorder,
    record,
    seqs_in,
)

RING = {"max_file_mb": 0.02, "max_total_mb": 0.045}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "flight.jcasd"


def turn_the_ring(path):
    record(path, range(300), **RING)


def released(path, *numbers, recorded_path=None):
    """Files as jcasd 0.1.0 wrote them, each with one packet whose index is its number."""
    for number in numbers:
        made = record(path.with_name("scratch"), [number])
        (_, kind, setup), (_, *packets) = blocks_of(made.read_bytes())
        made.unlink()
        setup = {key: msgpack.unpackb(setup)[key] for key in ("jcasd", "config", "front_end")}
        setup["config"]["record"]["path"] = str(recorded_path or path)
        numbered(path, number).write_bytes(framed([(kind, msgpack.packb(setup)), packets]))
    return [numbered(path, number) for number in numbers]


def send(recorder, seqs):
    """Returns once the writer has dealt with them."""

    def settled():
        return recorder.report()["recorded"] + recorder.report()["lost"]

    before = settled()
    add_block(recorder, seqs)
    wait_for(lambda: settled() == before + len(seqs))


@pytest.fixture
def disk(tmp_path, monkeypatch):
    """The folder refuses to grow past disk["room"] bytes."""
    disk, write = {"room": 10**9}, os.pwrite

    def pwrite(descriptor, data, offset):
        growth = offset + len(data) - os.fstat(descriptor).st_size
        used = sum(file.stat().st_size for file in tmp_path.iterdir())
        if growth > 0 and used + growth > disk["room"]:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return write(descriptor, data, offset)

    monkeypatch.setattr(os, "pwrite", pwrite)
    return disk


@pytest.mark.parametrize("digits", ["20261223", "261223", "000001", "000003", "000000", "0000002"])
@pytest.mark.parametrize("from_release", [False, True])
def test_a_saved_copy_is_kept_and_does_not_move_the_numbers(path, digits, from_release):
    released(path, 0) if from_release else record(path, [0])
    copy = Path(shutil.copy(path, path.with_name(f"flight.{digits}.jcasd")))
    saved = copy.read_bytes()
    turn_the_ring(path)
    turn_the_ring(path)
    kept = [file for file in path.parent.iterdir() if file != copy]
    assert copy.read_bytes() == saved and not path.exists()
    assert len(kept) == 2 and all(file.name.startswith("flight.0000") for file in kept)


def test_a_file_put_in_the_place_of_one_of_ours_is_kept(path):
    record(path, [0])
    recorder = open_recorder(path, **RING)
    record(path.with_name("other.jcasd"), [7]).replace(path)
    add_block(recorder, range(300))
    assert recorder.stop(20) and seqs_in(path) == [7]


def test_the_recordings_of_other_daemons_are_kept(path, tmp_path):
    (tmp_path / "other").mkdir()
    for _ in range(2):
        record(tmp_path / "other" / path.name, [0])
    theirs = [
        Path(shutil.copy(tmp_path / "other" / "flight.000001.jcasd", tmp_path)),
        record(numbered(path, 2), [0]),
        *released(path, 3, recorded_path=tmp_path / "other" / path.name),
    ]
    turn_the_ring(path)
    assert len(series(path)) == 5 and members_around(series(path).popitem()[1]).strangers == theirs


def test_two_daemons_on_one_path_keep_out_of_each_others_files(path):
    first = open_recorder(path, max_file_mb=0.02)
    send(first, range(60))
    theirs = list(series(path).values())
    turn_the_ring(path)
    add_block(first, range(60, 120))
    assert first.stop(20) and len(theirs) > 1
    assert seqs_in(*members_around(path).paths) == list(range(120))


def test_a_restart_continues_the_series_however_the_path_is_spelt(path, tmp_path, monkeypatch):
    record(path, [0])
    (tmp_path / "link").symlink_to(tmp_path)
    monkeypatch.chdir(tmp_path)
    turn_the_ring(Path("link") / path.name)
    assert not path.exists() and len(series(path)) == 2


def test_of_the_release_only_the_unbroken_run_is_deleted(path):
    old, *run = released(path, 2, 5, 6, 8)
    numbered(path, 7).touch()  # as a full disk left it
    copies = [numbered(path, day) for day in range(20261220, 20261224)]
    for copy, original in zip(copies, [old, *run], strict=True):
        shutil.copy(original, copy)
    record(path, [0])
    assert members_around(run[0]).paths == [*run, numbered(path, 9)]
    assert members_around(numbered(path, 9)).paths == [*run, numbered(path, 9)]
    turn_the_ring(path)
    assert not any(file.exists() for file in run) and all(f.exists() for f in [old, *copies])


@pytest.mark.parametrize(
    "room", [50_000, 15_000, 9_000], ids=["two files", "under one", "two blocks"]
)
def test_on_a_full_disk_the_oldest_packets_give_way(path, disk, room):
    copy = Path(shutil.copy(record(path, [0]), numbered(path, 20261223)))
    disk["room"] = room
    recorder = open_recorder(path, max_file_mb=0.02, max_total_mb=1)
    add_block(recorder, range(300))
    assert recorder.stop(20) and recorder.report()["lost"] == 0 and copy.exists()
    kept = seqs_in(*(file for file in series(path).values() if file != copy))
    assert kept and kept == list(range(kept[0], 300))


def test_a_disk_that_stays_full_does_not_cost_the_whole_past_at_once(path, disk):
    recorder = open_recorder(path, max_file_mb=0.02, max_total_mb=1)
    send(recorder, range(300))
    before, disk["room"] = list(series(path).values()), 0
    for seq in range(300, 305):
        send(recorder, [seq])
    assert recorder.stop(20) and list(series(path).values()) == before[1:]


@pytest.mark.parametrize("first_lost", [0, 20, 27, 30, 33, 90])
def test_without_a_total_nothing_is_deleted_and_every_loss_is_told_once(path, disk, first_lost):
    recorder = open_recorder(path, max_file_mb=0.02)
    for seq in range(0, 100, 5):
        disk["room"] = 0 if first_lost <= seq < first_lost + 10 else 10**9
        send(recorder, range(seq, seq + 5))
    assert recorder.stop(20)
    whole = RecordedSeries(members_around(path).paths)
    assert whole.count() == 90
    assert [note.split(": ")[1] for note in notes_of(whole)] == [LOST.format(10)]


def test_packets_lost_before_any_file_could_be_made_are_told(path, disk):
    disk["room"] = 0
    recorder = open_recorder(path)
    send(recorder, [0, 1])
    disk["room"] = 10**9
    send(recorder, [2])
    assert recorder.stop(20) and notes_of(Recording(path)) == [LOST.format(2)]


def test_a_loss_between_two_files_of_the_release_is_told(path):
    first, second = released(path, 0, 4)
    whole = RecordedSeries([first, second.rename(numbered(path, 1))])
    assert notes_of(whole) == [f"flight.000001.jcasd: {LOST.format(3)}"]


def test_missing_renamed_and_damaged_files_of_a_series_show(path):
    for seq in range(5):
        record(path, [seq])
    numbered(path, 1).unlink()
    renamed = numbered(path, 2).rename(path.with_name("incident.jcasd"))
    numbered(path, 4).write_bytes(numbered(path, 4).read_bytes().replace(b"config", b"CONFIG"))
    members = members_around(renamed)
    assert (members.missing, members.strangers) == (1, [])
    whole = RecordedSeries(members.paths)
    assert [packet.seq for _, packet in whole] == [0, 2, 3]
    assert whole.damaged and "flight.000004.jcasd" in whole.notes[0]
