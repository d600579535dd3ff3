"""`jcasd set` and SIGHUP."""

import signal

import pytest

from jcasd.daemon.config.load import load_config
from jcasd.daemon.control.controller import Controller
from support.daemons import STEADY, estimate, exchange, one_path, running, wait_for


@pytest.fixture(scope="module")
def daemon():
    with running(*STEADY) as daemon:
        yield daemon


def test_the_next_beam_is_what_a_new_controller_would_give(daemon):
    settings = ["beam.rho=0.7", "limits.directions=[{deg=-50, scan_gain=0.3}]"]
    with daemon.radio() as radio:
        before = exchange(radio, estimate())
        done = daemon.command("set", *settings)
        after = exchange(radio, estimate())
    assert done.stdout.split("\n")[0] == "beam.rho=0.7"
    scans = daemon.config.beam.scan_deg
    assert after["scan_deg"] == scans[scans.index(before["scan_deg"]) + 1]
    fresh = Controller(load_config(settings=settings))
    assert after["codes"] == fresh.step(one_path(10), scan_deg=after["scan_deg"]).codes


def test_a_preset_and_the_deadline_can_be_set(daemon):
    assert daemon.command("set", "--problem", "P3", "loop.deadline_us=0.01").returncode == 0
    assert daemon.status()["config"]["beam"]["objective"] == "scan_gain"
    with daemon.radio() as radio:
        assert exchange(radio, estimate())["late"]


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("limits.scan_gain=-1", "limits.scan_gain: -1 is not allowed"),
        ("beam.roh=1", "did you mean rho?"),
        ("beam.search=sdp", "for replay and study"),
        ("front_end.profile=ideal", "front_end.profile: cannot be set"),
        ("record={path='other.jcasd'}", "record.path: cannot be set"),
        ("sockets.beams=ipc://other", "sockets.beams: cannot be set"),
        ("loop.core=0", "loop.core: cannot be set"),
        ("beam.sidelobe_db=-119", "sidelobe_db"),
    ],
)
def test_one_bad_setting_changes_nothing(daemon, setting, cause):
    before = daemon.status()
    done = daemon.command("set", "beam.rho=0.2", setting)
    assert done.returncode == 2 and cause in done.stderr
    after = daemon.status()
    assert (after["config"], after["retunes"]) == (before["config"], before["retunes"])


def test_sighup_reloads_and_a_bad_file_leaves_the_old_configuration(tmp_path):
    file, calibration = tmp_path / "jcasd.toml", tmp_path / "unit.csv"
    good = '[front_end]\ncalibration = "unit.csv"\n[beam]\nscan_deg = 30\n'

    def calibrate(phase_deg):
        rows = (f"{element},0,{phase_deg * (element % 2)}\n" for element in range(16))
        calibration.write_text("element,gain_db,phase_deg\n" + "".join(rows))

    def reload(text):
        """The beam after it, and the line logged."""
        lines, readies = len(daemon.log().splitlines()), daemon.notices().count("READY=1")
        file.write_text(text)
        daemon.process.send_signal(signal.SIGHUP)
        wait_for(lambda: daemon.notices().count("READY=1") > readies)
        return exchange(radio, estimate()), wait_for(lambda: daemon.log().splitlines()[lines:])[0]

    calibrate(0)
    file.write_text("")
    with running(*STEADY, file=file) as daemon, daemon.radio() as radio:
        beam, line = reload(good)
        assert beam["scan_deg"] == 30 and "reloaded" in line and "RELOADING=1" in daemon.notices()
        for text, cause in {
            "[beam\n": "jcasd.toml",
            "[beam]\nrho = 2\n": "beam.rho: 2 is not allowed",
            '[beam]\nsearch = "sdp"\n': "for replay and study",
            '[front_end]\ncalibration = "absent.csv"\n': "absent.csv",
            '[front_end]\nprofile = "cn0566"\n': "number of elements takes a restart",
            "[loop]\nspin = true\n": "loop.spin: changing this takes a restart",
        }.items():
            kept, line = reload(text)
            assert kept["codes"] == beam["codes"]
            assert "old configuration stays" in line and cause in line
        calibrate(180)
        shifted = reload(good)[0]["codes"]["phase"]
        turns = [(new - old) % 64 for new, old in zip(shifted, beam["codes"]["phase"], strict=True)]
        assert abs((turns[1] - turns[0]) % 64 - 32) <= 2
