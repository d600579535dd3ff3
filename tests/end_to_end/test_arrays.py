"""Planar and measured arrays, where users meet them."""

import json
import re

import numpy as np
import pytest

from jcasd.daemon import Radio
from peers import geometry
from support.arrays import MODULE, array_of_kind, positions_profile, scattered
from support.daemons import STEADY, running
from support.replaying import CHANNELS, jcasd, needs_real_channels, replayed

KEEP_OUT = "limits.keep_out=[{from_deg=42,to_deg=54,from_el_deg=6,to_el_deg=18,max_db=-15}]"
BAND = "front_end.carrier_ghz=60", "front_end.bandwidth_ghz=2.16"
REGISTERS = '[registers]\neach_element = ["element:8, phase:8, gain:8"]'


@pytest.mark.parametrize(
    ("kind", "transport", "more"),
    [
        ("lattice", "shared_memory", (*BAND, KEEP_OUT, "front_end.mirror=true")),
        ("irregular", "ipc", ("beam.keep_within_db=0.3",)),
        ("table2d", "ipc", (KEEP_OUT, "front_end.power=per_element", "front_end.mirror=true")),
    ],
)
def test_a_daemon_serves_both_angles_and_its_recording_verifies(kind, transport, more, tmp_path):
    profile, response = array_of_kind(kind, tmp_path, f"dead = [3]\n{REGISTERS}")
    settings = (
        *(f"front_end.profile={profile}", "beam.scan_deg=[9,9]", "beam.scan_el_deg=[12,-21]"),
        *(f"record.path={tmp_path / 'flight.jcasd'}", "refiner.core_share=1", *more),
    )
    sign, random = -1 if "front_end.mirror=true" in more else 1, np.random.default_rng(0)
    channels = [scattered(response, random, -25 * sign, -14) for _ in range(8)]
    with running(*settings, transport=transport) as daemon, Radio(daemon.config) as radio:
        beams = [radio.ask(h, timeout_s=20) for h in channels]
        assert [beam["scan_el_deg"] for beam in beams] == [12, -21] * 4
        for beam in beams:
            assert (beam["comm_deg"], beam["comm_el_deg"]) == pytest.approx((-25, -14), abs=3)
            codes = np.frombuffer(beam["writes"][0], np.uint8).reshape(-1, 3).T
            w = geometry.weights({"phase": codes[1], "gain": codes[2]}) * (codes[0] != 3)
            field = response(9 * sign, beam["scan_el_deg"]) @ w / np.linalg.norm(w)
            drive = beam["power"] if kind == "table2d" else 1
            assert beam["scan_gain"] == pytest.approx(abs(field) ** 2 * drive, rel=2e-3)
        refiner = daemon.status_once(lambda s: s["refiner"]["solved"] + s["refiner"]["errors"])
        assert refiner["refiner"]["errors"] == 0
        lost = radio.ask(0 * channels[0], timeout_s=20)
        assert (lost["status"], lost["comm_el_deg"]) == ("no_link", beams[-1]["comm_el_deg"])
        jcasd("set", "beam.scan_el_deg=5", *daemon.flags)
        assert radio.ask(channels[0], timeout_s=20)["scan_el_deg"] == 5
        own = {"comm_deg": -20, "comm_el_deg": -10, "scan_deg": 3, "scan_el_deg": 30}
        assert own.items() <= radio.ask(channels[0], timeout_s=20, **own).items()

        daemon.status_once(lambda status: status["published"] >= 11)
        text = jcasd("status", *daemon.flags).stdout
        assert "at elevation -10.00°" in text and "at elevation +30.00°" in text
        assert ("at elevations of 6° to 18°" in text) == (KEEP_OUT in more)
        metrics = jcasd("status", "--prometheus", *daemon.flags).stdout
        assert re.search(r"^jcasd_scan_elevation_degrees\S* 30", metrics, re.MULTILINE)
    for file in (*tmp_path.glob("*.toml"), *tmp_path.glob("*.csv")):
        file.unlink()  # a recording needs no other file
    flags = "--verify", "--plot", tmp_path / "out.png"
    result, summary = replayed(tmp_path, tmp_path / "flight.jcasd", *flags)
    assert "verified: all" in summary and "comm_el_deg" in summary
    assert result["scan_el_deg"][-2:].tolist() == [5, 30]


def test_a_table_sweeps_both_angles(tmp_path):
    profile, response = array_of_kind("table2d", tmp_path)
    scans, log = [(9, 12), (9, -21), (30, 0)], tmp_path / "flight.jcasd"
    settings = (
        f"front_end.profile={profile}",
        "beam.scan_deg=[9,9,30]",
        "beam.scan_el_deg=[12,-21,0]",
    )
    with (
        running(*settings, *STEADY, "beam.table=true", f"record.path={log}") as daemon,
        Radio(daemon.config) as radio,
    ):
        message = radio.ask(response(-25, -14), timeout_s=20)
        assert message["comm_el_deg"] == pytest.approx(-14, abs=0.1)
        for scan, entry in zip(scans, message["table"], strict=True):
            assert (entry["scan_deg"], entry["scan_el_deg"]) == scan
            gain = abs(response(*scan) @ geometry.weights(entry["codes"])) ** 2
            assert gain >= 0.81 * 0.5 * np.linalg.norm(response(*scan)) ** 2
        with pytest.raises(TimeoutError):
            radio.ask(response(0, 0), scan_el_deg=5, timeout_s=0.2)
        status = daemon.status_once(lambda status: status["rejected"])
        assert "scan_el_deg: with beam.table" in status["last_rejection"]
    assert "verified: all" in jcasd("replay", log, "--verify", "--plot", tmp_path / "a.png").stdout


def test_an_estimate_that_points_outside_the_table_is_rejected_by_name(tmp_path):
    profile, response = array_of_kind("table", tmp_path)
    with running(f"front_end.profile={profile}", *STEADY) as daemon, Radio(daemon.config) as radio:
        radio.ask(response(10), timeout_s=20)
        with pytest.raises(TimeoutError):
            radio.ask(response(10), scan_deg=80, timeout_s=0.2)
        assert radio.ask(response(10), timeout_s=20)["status"] == "ok"
        assert daemon.status_once(lambda status: status["rejected"])["rejected"] == 1
        assert "scan_deg: 80° is outside the table" in jcasd("status", *daemon.flags).stdout


def test_the_demo_runs_on_a_table(tmp_path):
    profile, _ = array_of_kind("table", tmp_path)
    assert "Round trip" in jcasd("demo", f"--set=front_end.profile={profile}").stdout


def test_a_simulated_link_moves_in_both_angles(tmp_path):
    profile, log = "--set=front_end.profile=upa6x4", tmp_path / "walk.npy"
    flags = "--moving", "--paths=1", "--receivers=2", "--link-el-deg=20", "--packets=300"
    jcasd("simulate", profile, *flags, "--out", log)
    result, _ = replayed(tmp_path, log, profile)
    turn = 2 * np.pi * np.arange(300) / 2000
    np.testing.assert_allclose(result["comm_deg"], 40 * np.sin(turn), atol=0.01)
    np.testing.assert_allclose(result["comm_el_deg"], 20 + 15 * np.sin(2 * turn), atol=0.01)


@needs_real_channels
def test_a_ray_trace_is_read_for_the_profiles_geometry(tmp_path):
    trace, profile = CHANNELS / "nist-qd" / "l-room.json", positions_profile(tmp_path, MODULE)
    result, _ = replayed(tmp_path, trace, f"--set=front_end.profile={profile}")
    channels = geometry.traced_channels(trace, MODULE)
    links = geometry.response(MODULE, result["comm_deg"], result["comm_el_deg"])
    assert np.abs(result["comm_el_deg"]).max() > 5
    for h, a, w, rx_power in zip(channels, links, result["w"], result["rx_power"], strict=True):
        truth = np.linalg.norm(h @ w) ** 2 / geometry.steered_power(h, a)
        assert rx_power == pytest.approx(truth, rel=1e-4)


def test_profiles_gives_a_beam_for_two_pairs_of_angles():
    angles = "--comm-deg=20", "--comm-el-deg=-10", "--scan-deg=-30", "--scan-el-deg=25"
    beam = json.loads(jcasd("profiles", "upa4x4", *angles, "--json").stdout)
    field = geometry.response(geometry.lattice(4, 4), -30, 25) @ geometry.weights(beam["codes"])
    assert beam["comm_el_deg"] == -10 and abs(field) ** 2 >= 0.81 * 8


def test_check_says_what_squint_costs():
    flags = (f"--set={each}" for each in ("front_end.profile=ula64", "beam.scan_deg=45", *BAND))
    notes = jcasd("check", *flags).stdout.replace("\n# ", " ")
    assert "steered to 45° 0.76 dB on average and 2.51 dB at the band's edge" in notes
