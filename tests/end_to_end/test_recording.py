"""The flight recorder in the real daemon."""

import resource
import time
from pathlib import Path

import numpy as np
import pytest

from jcasd.daemon.config.load import load_config
from jcasd.daemon.logs.simulate import paper_channel
from jcasd.daemon.recording.files import series
from jcasd.daemon.recording.reader import Recording
from jcasd.daemon.replay.playback import play
from support.daemons import STEADY, estimate, exchange, run_jcasd, running
from support.replaying import jcasd, offered_commands

VERSION_1 = Path(__file__).parents[1] / "daemon" / "recording" / "version-1.jcasd"
CHANNEL = paper_channel(60, receivers=4, link_deg=20)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "flight.jcasd"


def verifies(path):
    done = run_jcasd("replay", path, "--verify")
    return done.returncode == 0 or pytest.fail(done.stdout + done.stderr)


def test_every_code_comes_back_across_retunes_cuts_and_rotation(tmp_path, path):
    rows = "".join(f"{m},{m % 3 - 1},{23 * m - 170}\n" for m in range(16))
    (tmp_path / "unit.csv").write_text(f"element,gain_db,phase_deg\n{rows}")
    settings = f"record.path={path}", f"front_end.calibration={tmp_path / 'unit.csv'}"
    retunes = [f"loop.deadline_us={us}" for us in (0.01, 20, 40, 80, 160, 1e7)]
    retunes += ["beam.scan_deg=[-40, 0, 45]", "beam.search=phase", "beam.rho=0.8"]
    beams = []
    with running(*settings, "record.max_file_mb=0.2") as daemon, daemon.radio() as radio:
        for retune in retunes:
            daemon.set(retune)
            for seq, h in enumerate(CHANNEL):
                keys = [{}, {"scan_deg": 33}, {"comm_deg": -5}][seq % 3]
                beams.append(exchange(radio, estimate(seq, h * np.float32(seq % 7 > 0), **keys)))
        assert daemon.stop() == 0
    (tmp_path / "unit.csv").unlink()

    files = list(series(path).values())
    played = [one for file in files for one in play(Recording(file))]
    assert len(files) > 2 and [one.beam.codes for one in played] == [b["codes"] for b in beams]
    assert {beam["cut_short"] for beam in beams} == {True, False}
    assert any(beam["status"] == "no_link" for beam in beams) and verifies(files[1])

    what_if = play(Recording(path), lambda was: load_config(problem="P3", base=was))
    assert [one.beam.codes for one in what_if][:60] != [beam["codes"] for beam in beams[:60]]


def test_adopted_refinements_come_back(path):
    # With no climb at all, the refiner's beam is sure to be the better start.
    settings = "beam.max_steps=0", "beam.scan_deg=-20", "refiner.core_share=1"
    with running(f"record.path={path}", *settings) as daemon, daemon.radio() as radio:
        until = time.monotonic() + 60
        while daemon.status()["refiner"]["adopted"] < 3:
            assert time.monotonic() < until
            exchange(radio, estimate(0, CHANNEL[0]))
        assert daemon.stop() == 0
    assert any(packet.record.offer is not None for _, packet in Recording(path)) and verifies(path)
    assert any(
        one.beam.codes != one.packet.beam.codes for one in play(Recording(path), lambda c: c)
    )


def test_after_kill_9_all_but_the_last_second_opens_and_a_restart_keeps_it(path):
    with running(f"record.path={path}") as daemon:
        with daemon.radio() as radio:
            for seq, h in enumerate(CHANNEL):
                exchange(radio, estimate(seq, h))
            time.sleep(1)
            exchange(radio, estimate(60))
        daemon.stop(9)
        daemon.start()
    packets = [packet for _, packet in Recording(path)][:60]
    assert np.array_equal([packet.h for packet in packets], CHANNEL)
    assert len(series(path)) == 2 and verifies(path)


def test_a_full_disk_costs_counted_packets_and_no_beam(path):
    with running(f"record.path={path}", *STEADY) as daemon, daemon.radio() as radio:

        def send_all_and_settle():
            for seq, h in enumerate(CHANNEL):
                assert exchange(radio, estimate(seq, h))["seq"] == seq
            return daemon.status_once(
                lambda s: s["recorder"]["recorded"] + s["recorder"]["lost"] == s["published"]
            )["recorder"]

        send_all_and_settle()
        limits = resource.getrlimit(resource.RLIMIT_FSIZE)
        full = path.stat().st_size + 100, limits[1]
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, full)
        assert send_all_and_settle()["lost"] == 60
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, limits)
        assert send_all_and_settle()["recorded"] == 120
        assert "packets not recorded" in daemon.log()
    assert [one.difference for one in play(Recording(path))] == [None] * 120


def test_a_recording_in_format_1_opens_for_ever():
    """jcasd 0.1.0 wrote it. A later search may give other codes, so it need not verify."""
    recording = Recording(VERSION_1)
    records = list(recording)
    assert recording.setup.jcasd_version == "0.1.0" and recording.notes == []
    assert [packet.seq for _, packet in records] == list(range(12))
    assert {packet.estimate.dtype for _, packet in records} == {"complex64", "complex128", "cint16"}
    assert [setup.config.beam.rho for setup, _ in records] == [0.5] * 6 + [0.6] * 6
    for one in play(recording):
        assert one.beam.comm_deg == pytest.approx(one.packet.beam.comm_deg, abs=0.1)
        assert one.beam.scan_deg == one.packet.beam.scan_deg
    assert run_jcasd("replay", VERSION_1).returncode == 0


def test_replay_tells_of_a_restart_and_replays_the_whole_series(tmp_path, path):
    for packets, profile in (0, "ula16"), (20, "ula16"), (50, "cn0566"):
        settings = f"record.path={path}", f"front_end.profile={profile}"
        with running(*settings) as daemon, daemon.radio() as radio:
            for seq in range(packets):
                exchange(radio, estimate(seq, CHANNEL[seq, :, : 16 if profile == "ula16" else 8]))
            assert daemon.stop() == 0
            assert f"recording to {series(path).popitem()[1]}\n" in daemon.log()
    said = jcasd("replay", series(path)[1], "--verify").stdout
    assert "later: flight.000002.jcasd" in said and "all 20 beams" in said
    for text in said, jcasd("replay", path, status=2).stderr:
        (command,) = offered_commands(text)
        assert "verified: all 70 beams" in jcasd(*command, "--verify").stdout
    what_if = jcasd("replay", path, "--series", "--set", "front_end.profile=ula16", status=2)
    assert "packet 20 was recorded with 8 elements" in what_if.stderr
    np.save(tmp_path / "walk.npy", CHANNEL)
    assert "--series needs" in jcasd("replay", tmp_path / "walk.npy", "--series", status=2).stderr
