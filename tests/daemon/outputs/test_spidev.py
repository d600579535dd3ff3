"""The spidev driver, seen from the ioctl."""

import time

import pytest

from jcasd.daemon import Radio
from support.buses import Spidev
from support.chips import board, clock_frames, has_lobes
from support.daemons import STEADY, estimate, exchange, one_path, run_jcasd, running, wait_for
from support.tools import needs_c_compiler

pytestmark = needs_c_compiler


def written(daemon, count):
    return daemon.status_once(lambda status: status["output"]["written"] == count)["output"]


def test_a_beam_of_52_frames_takes_two_calls_and_the_latches_a_third(tmp_path):
    bus = Spidev(tmp_path, 1)
    settings = ("front_end.profile=adar1000", bus.setting, "output.spi_hz=2e7", *STEADY)
    with running(*settings, env=bus.env) as daemon, daemon.radio() as radio:
        beam = exchange(radio, estimate(scan_deg=-20))
        written(daemon, 1)
        calls = [transfers for _, transfers in bus.calls()]
        assert [len(transfers) for transfers in calls] == [32, 16, 4]
        for transfers in calls:
            assert [change for _, change, _ in transfers] == [1] * (len(transfers) - 1) + [0]
            assert {(hz, len(data)) for hz, _, data in transfers} == {(20_000_000, 3)}
        assert b"".join(data for _, data in bus.frames()) == beam["writes"][0]

        exchange(radio, estimate(scan_deg=-20))
        assert written(daemon, 2)["frames"] == 52 + 4 == len(bus.frames())


def test_a_powered_up_phaser_forms_the_last_beam_after_an_error(tmp_path):
    bus = Spidev(tmp_path, 2)
    settings = ("front_end.profile=cn0566", bus.setting, "output.power_up=true", *STEADY)
    with running(*settings, env=bus.env) as daemon, daemon.radio() as radio:
        exchange(radio, estimate(0, one_path(0, 8)))
        written(daemon, 1)
        bus.broken.touch()
        exchange(radio, estimate(1, one_path(25, 8), comm_deg=25, scan_deg=-20))
        wait_for(lambda: "spidev0.0: Cannot send" in daemon.log())
        bus.broken.unlink()
        written(daemon, 2)
    chips = board("cn0566")
    clock_frames(chips, bus.frames())
    assert len(bus.frames()) == 2 * 8 + 2 * 26
    assert has_lobes(chips.weights(), chips.spacing, (25, -20))


def test_a_slow_bus_costs_beams_and_the_last_is_written_before_stopping(tmp_path):
    bus = Spidev(tmp_path, 1)
    env = bus.env | {"SPIDEV_DELAY_US": "20000"}
    settings = ("front_end.profile=eder", bus.setting, *STEADY)
    with running(*settings, env=env) as daemon, daemon.radio() as radio:
        for seq in range(100):
            beam = exchange(radio, estimate(seq, one_path(seq / 2)))
            time.sleep(0.002)
        assert daemon.status()["output"]["passed_over"] > 30
        assert daemon.stop() == 0
    chips, alone = board("eder"), board("eder")
    chips.clock([b"".join(data for _, data in bus.frames())])
    alone.clock(beam["writes"])
    assert (chips.weights() == alone.weights()).all()


@pytest.mark.parametrize("command", [("demo",), ("bench", "--packets=10")])
def test_trial_runs_leave_the_output_out_and_say_so(command, tmp_path):
    flags = ("--set=front_end.profile=eder", f"--set=output.spidev=['{tmp_path}/absent']")
    done = run_jcasd(*command, *flags)
    assert done.returncode == 0 and "[output] is left out" in done.stderr


def test_the_demo_leaves_a_files_recording_alone(tmp_path):
    (tmp_path / "own.toml").write_text('[record]\npath = "real.jcasd"\n')
    done = run_jcasd("demo", "--config", tmp_path / "own.toml")
    assert done.returncode == 0 and "[record] is left out" in done.stderr
    assert not list(tmp_path.glob("real*"))


def test_with_confirm_a_slow_latch_is_written_once_and_a_lost_one_is_no_loss(tmp_path):
    bus, path = Spidev(tmp_path, 1), tmp_path / "flight.jcasd"
    env = bus.env | {"SPIDEV_DELAY_US": "200000"}
    settings = ("front_end.profile=eder", bus.setting, "output.confirm=true", *STEADY)
    with running(*settings, f"record.path={path}", env=env) as daemon:
        with Radio(daemon.config) as radio:
            assert radio.ask(one_path(0), timeout_s=20)["latch_us"] > 600_000
            assert daemon.status()["received"] == 1
            bus.broken.touch()
            with pytest.raises(TimeoutError):
                radio.ask(one_path(10), timeout_s=0.3)
            daemon.status_once(lambda status: status["skipped"] == 1)
            bus.broken.unlink()
            daemon.status_once(lambda status: status["output"]["connected"])
            radio.ask(one_path(20), timeout_s=20)
        assert daemon.status()["received"] == 3 and daemon.stop() == 0
    done = run_jcasd("replay", path, "--verify")
    assert "all 2 beams" in done.stdout and "not in the recording" not in done.stdout + done.stderr


def test_a_bring_up_beam_reaches_chips_that_were_playing_tables(tmp_path, monkeypatch):
    bus = Spidev(tmp_path, 2)
    settings = ("front_end.profile=cn0566", bus.setting, "beam.table=true")
    with (
        running(*settings, "output.power_up=true", env=bus.env) as daemon,
        daemon.radio() as radio,
    ):
        exchange(radio, estimate(0, one_path(0, 8)))
        written(daemon, 1)
    for name, value in bus.env.items():
        monkeypatch.setenv(name, value)
    flags = [f"--set={setting}" for setting in settings]
    assert (
        run_jcasd("profiles", "--comm-deg=25", "--scan-deg=-20", "--send", *flags).returncode == 0
    )
    chips = board("cn0566")
    clock_frames(chips, bus.frames())
    assert has_lobes(chips.weights(), chips.spacing, (25, -20))
