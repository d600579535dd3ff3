"""Probes from their design to a verified recording, through the installed command."""

import json
import shutil
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest

from jcasd.daemon import Controller, Radio, load_config
from jcasd.hw_profiles import load_front_end
from peers import geometry
from peers.sweeps import noise
from support.beams import controller
from support.daemons import STEADY, running, wait_for
from support.mailboxes import build_c
from support.probes import beams_in, decibels, mismatch_db, paths, random_errors, write_table
from support.replaying import jcasd, replayed
from support.tools import needs_c_compiler

H = paths([21, -40], [1, 0.3j])


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("designed") / "probes.csv"
    jcasd("probes", "--count", 32, "--power-only", "--out", path)
    return path


@pytest.fixture(scope="module")
def flag(file):
    return f"--set=channel.probes={file}"


def test_a_design_shows_its_patterns_and_its_register_bytes(tmp_path):
    flags = ("--from-deg", -30, "--to-deg", 45, "--plot", "p.png", "--writes", "--out", "p.csv")
    said = jcasd("probes", "--count", 3, *flags, "--set=front_end.profile=adar1000", cwd=tmp_path)
    assert "probe 2, chip select 0: " in said.stdout and "from -30° to 45°" in said.stdout
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")
    assert len((tmp_path / "p.csv").read_text().splitlines()) == 4


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["probes", "--count", 1025], "1 to 1,024"),
        (["probes", "--count", 4, "--from-deg", 20, "--to-deg", 10], "must be below"),
        (["probes", "--count", 4, "--writes"], "has no register map"),
        (["probes", "--count", 4, "--from-el-deg", 0], "resolves no elevation"),
        (["calibrate", "log.npz"], "channel.probes: name the probes"),
        (["simulate", "--power-only"], "readings need channel.probes"),
    ],
)
def test_what_cannot_be_done_is_refused_and_writes_nothing(words, cause, tmp_path):
    assert cause in jcasd(*words, "--out", "out.csv", cwd=tmp_path, status=2).stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["y.npz", "y.csv", "power_db.npz", "power_db.csv"])
def test_simulated_readings_replay(name, flag, tmp_path):
    kind = ["--power-only"] * name.startswith("power")
    jcasd("simulate", "--packets", 40, "--link-deg", 25, *kind, "--out", tmp_path / name, flag)
    plot = ["--plot", tmp_path / "plot.svg"] * (name == "y.npz")
    result, said = replayed(tmp_path, tmp_path / name, flag, *plot)
    assert np.median(result["comm_deg"]) == pytest.approx(25, abs=1)
    assert np.median(result["explained"]) > 0.4 and "explained" in said
    assert not plot or "explained" in plot[1].read_text()


def test_replay_says_when_the_phase_does_not_hold(file, flag, tmp_path):
    turns = np.exp(2j * np.pi * np.random.default_rng(0).random((20, 32)))
    np.savez(log := tmp_path / "log.npz", y=beams_in(file) @ H * turns)
    assert "send power_db in place of y" in replayed(tmp_path, log, flag)[1]
    assert "32 of 32 readings were heard" in jcasd("inspect", log, flag).stdout


def test_a_calibration_from_powers_gives_the_beam_back(tmp_path):
    random, file = np.random.default_rng(0), tmp_path / "probes.csv"
    jcasd("probes", "--count", 96, "--power-only", "--out", file)
    errors, flags = random_errors(random), ["--deg", 21, f"--set=channel.probes={file}"]
    y = beams_in(file) @ (errors * paths([21], [1])) + 0.1 * noise(random, 1, 96)
    log = write_table(tmp_path / "sweep.csv", power_db=decibels(y).round(1) - 50)
    assert "explained 0.9" in jcasd("calibrate", log, "--out", tmp_path / "c.csv", *flags).stdout
    keys = {"front_end.calibration": tmp_path / "c.csv", "channel.probes": file}
    control = Controller(load_config(settings=keys))
    assert mismatch_db(control.front_end.factors, errors) < 0.1
    beam = control.step(power_db=decibels(beams_in(file) @ (errors * H)))
    assert beam.comm_deg == pytest.approx(21, abs=0.5) and beam.explained > 0.9

    np.savez(tmp_path / "few.npz", power_db=decibels(y[:, :32]), probes=np.arange(32))
    done = jcasd("calibrate", "few.npz", "--out", "bad.csv", *flags, cwd=tmp_path, status=2)
    assert "too few readings" in done.stderr and not (tmp_path / "bad.csv").exists()


def test_calibrating_gives_the_two_bit_module_a_beam(tmp_path):
    """Its elements have offsets of any phase, and patterns that its profile does not know."""
    random, file, found = np.random.default_rng(0), tmp_path / "probes.csv", tmp_path / "found.csv"
    profile = "--set=front_end.profile=qca6310"
    module = geometry.Module(load_front_end("qca6310").array.places)
    offsets = np.exp(2j * np.pi * random.random(32))
    jcasd("probes", "--count", 192, "--power-only", "--out", file, profile)
    played = 1j ** np.loadtxt(file, delimiter=",", skiprows=1) * offsets / 32**0.5
    power_db = decibels(played @ module.response(10, -15) + 0.05 * noise(random, 1, 192))
    log = write_table(tmp_path / "sweep.csv", power_db=power_db.round())
    flags = ("--deg", 10, "--el-deg", -15, profile, f"--set=channel.probes={file}")
    jcasd("calibrate", log, "--out", found, *flags)

    def gain_db(**keys):
        control = controller(None, "qca6310", beam__rho=1, **keys)
        beam = control.step(np.ones(32), comm_deg=-20, comm_el_deg=12)
        toward = module.response(-20, 12) * offsets
        return decibels(toward @ 1j ** np.array(beam.codes["phase"]) / np.abs(toward).sum())

    assert gain_db() < -8 and gain_db(front_end__calibration=found) > -2


@pytest.mark.parametrize("transport", ["ipc", "shared_memory"])
def test_a_radio_gets_the_controllers_beam_for_its_readings(transport, file):
    y, subset = beams_in(file) @ H, np.arange(31, 0, -2)
    asked = [{"y": y}, {"power_db": decibels(y)}, {"y": y[subset], "probes": subset}, {"h": H}]
    with (
        running(f"channel.probes={file}", *STEADY, transport=transport) as daemon,
        Radio(daemon.config) as radio,
    ):
        control = Controller(daemon.config)
        for keys in asked:
            beam, own = (
                radio.ask(**keys, scan_deg=5, timeout_s=20),
                control.step(**keys, scan_deg=5),
            )
            assert (beam["codes"], beam.get("explained")) == (own.codes, own.explained)
        with pytest.raises(TimeoutError):
            radio.ask(power_db=[1, 2, 3], timeout_s=0.1)
        status = daemon.status_once(lambda status: status["last_rejection"])
        assert "3 readings, but channel.probes has 32" in status["last_rejection"]


@needs_c_compiler
def test_a_radio_in_c_sends_readings(file, tmp_path):
    caller = build_c(Path(__file__).with_name("shared_memory") / "readings.c", tmp_path)
    y = (beams_in(file) @ paths([21], [1]))[::-1][:24]
    with running(f"channel.probes={file}", *STEADY, transport="shared_memory") as daemon:
        command = [caller, daemon.config.sockets.shared_memory]
        said = subprocess.check_output(command, input=y.astype("<c8").tobytes(), timeout=60)
    np.testing.assert_allclose(np.array(said.split(), float), [21, 1, 21, 1], atol=0.02)


def test_a_hurried_daemon_with_every_feature_says_so_and_its_recording_verifies(file, tmp_path):
    own, random = shutil.copy(file, tmp_path), np.random.default_rng(0)
    settings = (
        *(f"channel.probes={own}", "channel.denoise=true", "channel.least_explained=0.3"),
        *("front_end.power=per_element", "limits.keep_out=[{from_deg=50,to_deg=60,max_db=-20}]"),
        *(f"record.path={tmp_path / 'flight.jcasd'}", "refiner.core_share=1"),
    )
    y = beams_in(file) @ H + 0.2 * noise(random, 30, 32)
    with running(*settings) as daemon, Radio(daemon.config) as radio:
        beams = []
        for deadline_us in (60, 150, 1e6):
            daemon.set(f"loop.deadline_us={deadline_us}")
            for row in y[:10]:
                for keys in (
                    {"h": H + noise(random, 16) / 4},
                    {"y": row},
                    {"power_db": decibels(row)},
                ):
                    beams.append(radio.ask(**keys, timeout_s=20))
        assert beams[2]["cut_short"] and all(abs(b["comm_deg"] - 21) < 3 for b in beams)
        status = daemon.status_once(lambda status: status["refiner"]["solved"])
        assert status["link"]["explained"] == beams[-1]["explained"]
        assert not status["refiner"]["errors"]
        assert "explained 0." in daemon.command("status").stdout
        assert "jcasd_explained_ratio" in daemon.command("status", "--prometheus").stdout

        for row in np.tile(y, (3, 1)):
            beams.append(radio.ask(y=row * np.exp(6j * random.random(32)), timeout_s=20))
        assert np.mean([beam["status"] == "no_link" for beam in beams[-90:]]) > 0.7
        daemon.status_once(lambda status: status["warnings"].get("phases_lost"))
        wait_for(lambda: "send power_db in place of y" in daemon.log())
        assert daemon.stop() == 0
    Path(own).unlink()  # a recording needs no other file
    result, said = replayed(tmp_path, tmp_path / "flight.jcasd", "--verify")
    assert "verified: all" in said
    assert set(result["explained"]) == {beam["explained"] for beam in beams}
    assert "differ" in replayed(tmp_path, tmp_path / "flight.jcasd", "--set=beam.rho=0.7")[1]


def test_readings_get_a_table_that_verifies(file, flag, tmp_path):
    power_db, flight = decibels(beams_in(file) @ H), tmp_path / "flight.jcasd"
    settings = (f"channel.probes={file}", "beam.table=true", f"record.path={flight}")
    with running(*settings, "loop.deadline_us=150") as daemon, Radio(daemon.config) as radio:
        hurried = radio.ask(power_db=power_db, timeout_s=20)
        daemon.set("loop.deadline_us=1e7")
        message = radio.ask(power_db=power_db, timeout_s=20)
        assert daemon.stop() == 0
    own = Controller(daemon.config).step_table(power_db=power_db)
    assert hurried["cut_short"] and message["explained"] == own[0].explained
    assert [entry["rx_power"] for entry in message["table"]] == pytest.approx(
        [beam.rx_power for beam in own], rel=0.05
    )
    assert "verified: all" in jcasd("replay", flight, "--verify").stdout
    log = write_table(tmp_path / "sweep.csv", power_db=power_db[None])
    assert "explained" in jcasd("table", log, "--out", tmp_path / "table.csv", flag).stdout


def test_a_reload_takes_up_probes_and_feed_sends_a_sweep(file, flag, tmp_path):
    (config := tmp_path / "jcasd.toml").write_text("")
    log = write_table(tmp_path / "sweep.csv", power_db=decibels([beams_in(file) @ H] * 5))
    with running(*STEADY, file=config) as daemon:
        assert "cannot be set" in daemon.command("set", "channel.denoise=true").stderr
        config.write_text(f"[channel]\nprobes = '{shutil.copy(file, tmp_path)}'\n")
        daemon.process.send_signal(signal.SIGHUP)
        daemon.status_once(lambda status: status["retunes"])
        assert "sent 5 estimates" in jcasd("feed", log, *daemon.flags).stdout
        status = daemon.status_once(lambda status: status["link"])
        assert status["link"]["comm_deg"] == pytest.approx(21, abs=0.5) and not status["rejected"]


def test_demo_and_bench_send_readings(flag):
    assert "explained 0." in jcasd("demo", flag, "--power-only").stdout
    assert json.loads(jcasd("bench", flag, "--packets", 50, "--json").stdout)["shape"] == [1, 32]
