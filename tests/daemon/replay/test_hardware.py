"""A what-if gets the front end that a daemon would, from as few files as it can."""

from pathlib import Path

import numpy as np
import pytest

from jcasd.daemon.config.front_end import load_configured_front_end
from jcasd.daemon.config.load import load_config
from jcasd.daemon.control.controller import Controller
from jcasd.daemon.control.estimate import Estimate
from jcasd.daemon.recording.reader import Recording
from jcasd.daemon.recording.recorder import Recorder
from jcasd.daemon.replay.hardware import what_if_front_end
from jcasd.daemon.wire.messages import beam_message, encode
from jcasd.hw_profiles import InputError
from jcasd.hw_profiles.stored import front_end_to_plain
from support.arrays import array_of_kind, write_profile
from support.replaying import jcasd, replayed

LAYOUTS = {
    "line": "elements = 12\nspacing_mm = 2.5\ncarrier_ghz = 60\ndead = [2]\n[phase]\nsign = -1",
    "lattice": "columns = 4\nrows = 3",
}
FILES = {
    "front_end.profile": "array.toml",
    "front_end.calibration": "unit.csv",
    "channel.probes": "probes.csv",
}
KEYS = [f"{key}={name}" for key, name in FILES.items()]
KEYS += ['limits.leakage={channel="g.npy",max_db=-40}', "record.path=flight.jcasd"]
PROFILE, CALIBRATION, PROBES = FILES


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    random = np.random.default_rng(0)

    def save(name, header, rows):
        np.savetxt(name, rows, "%g", ",", header=header, comments="")

    for name in ("unit.csv", "new-unit.csv"):
        save(name, "element,gain_db,phase_deg", np.c_[:12, random.normal(0, [1, 30], (12, 2))])
    corrections = np.c_[1:13, np.ones(12), random.normal(0, 30, 12)]
    save("new-adi.csv", "element,gain_cal_ratio,phase_cal_deg", corrections)
    for name in ("probes.csv", "new-probes.csv"):
        save(name, ",".join(f"phase_deg_{m}" for m in range(12)), random.uniform(0, 360, (8, 12)))
    for name in ("g.npy", "new-g.npy"):
        np.save(name, random.normal(0, 1e-3, (2, 12, 2)) @ [1, 1j])


def record(layout, *settings, packets=0):
    if layout == "table":
        array_of_kind(layout, Path())
    else:
        write_profile(Path(), LAYOUTS[layout])
    config = load_config(settings=[*KEYS, *settings])
    front_end = load_configured_front_end(config)
    recorder, control = Recorder(config, front_end), packets and Controller(config, front_end)
    for seq in range(packets):
        h = front_end.array.response(10.0 + seq, 0.0).astype("<c8")
        estimate = Estimate(seq, h.shape, h.tobytes())
        request = control.request_for(estimate)
        beam = control.answer(request)
        recorder.add(request, beam.reply, encode(beam_message(estimate, beam, 0, 0.0)))
    assert recorder.stop(20)
    return Recording(Path("flight.jcasd")).setup


def remove_files(but=()):
    for name in {*FILES.values(), "g.npy", "chamber.csv"} - {FILES[key] for key in but}:
        Path(name).unlink(missing_ok=True)


@pytest.mark.parametrize(
    ("layout", "changes", "needed"),
    [
        ("table", "front_end.power=per_element", []),
        ("table", "front_end.mirror=true", []),
        ("table", "channel.probes=new-probes.csv", []),
        ("table", "limits.leakage.channel=new-g.npy", []),
        ("table", "front_end.calibration=new-unit.csv", [PROBES]),
        ("table", "front_end.profile=ula12", [CALIBRATION, PROBES]),
        ("line", "front_end.bandwidth_ghz=2 front_end.mirror=true", []),
        ("line", "front_end.spacing=0.4", []),
        ("line", "front_end.carrier_ghz=60", []),
        ("line", "front_end.carrier_ghz=62 front_end.bandwidth_ghz=2", [PROFILE]),
        ("line", "front_end.calibration=new-unit.csv", [PROBES]),
        ("line", "front_end.calibration=new-adi.csv", [PROFILE, PROBES]),
        ("lattice", "front_end.carrier_ghz=28 front_end.bandwidth_ghz=1", []),
        ("lattice", "front_end.spacing=0.6 front_end.mirror=true", []),
    ],
)
def test_a_what_if_needs_only_the_files_that_it_tells_of(layout, changes, needed):
    setup, told = record(layout), []
    config = load_config(settings=changes.split(), base=setup.config)
    expected = front_end_to_plain(load_configured_front_end(config))
    remove_files(but=needed)
    assert front_end_to_plain(what_if_front_end(setup, config, told.append)) == expected
    assert told == needed


def test_a_spacing_that_is_taken_away_gives_way_to_the_profiles():
    setup = record("lattice", "front_end.spacing=0.7")
    assert what_if_front_end(setup, load_config(settings=KEYS)).spacing == 0.5


@pytest.mark.parametrize("key", ["front_end.bandwidth_ghz", "front_end.spacing"])
def test_a_recorded_table_refuses_what_needs_positions(key):
    setup = record("table")
    remove_files()
    with pytest.raises(InputError, match=f"{key}: array.toml has array.responses"):
        what_if_front_end(setup, load_config(settings={key: 1}, base=setup.config))


def test_the_commands_keep_the_recorded_hardware(tmp_path):
    record("table", packets=4)
    what_if = "flight.jcasd", "--set=front_end.power=per_element"
    before, _ = replayed(tmp_path, *what_if)
    Path("new-unit.csv").replace("unit.csv")
    np.testing.assert_array_equal(replayed(tmp_path, *what_if)[0]["w"], before["w"])
    told = jcasd("compare", "flight.jcasd", "--profile=ula12,phase12").stderr
    assert told.count("reads the file of front_end.calibration as it is now") == 1
    remove_files()
    assert jcasd("compare", "flight.jcasd", "--power=total,per_element").stderr == ""
