"""What users stored with a release opens whole. No file in a release's folder is ever remade.

jcasd 0.1.0 wrote the recordings and the replay results. It read the profiles and calibrations as
`responses.npz`, and `jcasd.toml` holds every key of its configuration that can be written out.
"""

import tomllib
from pathlib import Path

import msgspec
import numpy as np
import pytest

from jcasd.daemon import load_config
from jcasd.daemon.recording.reader import Recording
from jcasd.daemon.replay.playback import play
from jcasd.hw_profiles import load_front_end
from support.replaying import jcasd, replayed

FOLDER = Path(__file__).parent / "0.1.0"
FRONT_ENDS = {
    "errors": ("board.toml", "errors.csv"),
    "corrections": ("extended.toml", "corrections.csv"),
    "pickles": ("board.toml", ["gain_cal_val.pkl", "phase_cal_val.pkl"]),
}


@pytest.mark.parametrize("name", FRONT_ENDS)
def test_a_profile_and_its_calibration_give_the_same_responses(name, monkeypatch):
    monkeypatch.chdir(FOLDER)
    front_end = load_front_end(*FRONT_ENDS[name])
    responses = front_end.factors[:, None] * front_end.tables[front_end.table_of]
    with np.load("responses.npz") as released:
        assert np.array_equal(front_end.state_codes, released[f"{name}_codes"])
        assert responses == pytest.approx(released[name], abs=1e-12)


def leaves(table, prefix=""):
    for key, value in table.items():
        if isinstance(value, dict):
            yield from leaves(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def test_every_key_of_a_configuration_keeps_its_value():
    written = tomllib.loads((FOLDER / "jcasd.toml").read_text())
    loaded = msgspec.json.encode(load_config(FOLDER / "jcasd.toml")).decode()
    now = dict(leaves(msgspec.json.decode(loaded.replace(f"{FOLDER}/", ""))))
    assert {key: now.get(key) for key, _ in leaves(written)} == dict(leaves(written))


@pytest.mark.parametrize(("name", "words"), [("chip", "writes"), ("ideal", "weights")])
def test_a_recording_opens_whole(name, words):
    """A later search may give other words, so it need not verify."""
    recording = Recording(FOLDER / f"{name}.jcasd")
    played = list(play(recording))
    assert [one.packet.seq for one in played] == [0, 1, 2, 3] and recording.notes == []
    for packet, _, beam, *_ in played:
        published = packet.beam
        assert (beam.status, list(beam.codes)) == (published.status, list(published.codes))
        assert len(getattr(beam, words)) == len(getattr(published, words)) > 0
        assert beam.comm_deg == pytest.approx(published.comm_deg, abs=0.1)
        assert beam.rx_power == pytest.approx(published.rx_power, abs=0.05)


def test_a_recording_keeps_its_calibration():
    factors = Recording(FOLDER / "chip.jcasd").setup.front_end.factors
    _, gain_db, phase_deg = np.loadtxt(FOLDER / "errors.csv", delimiter=",", skiprows=1).T
    errors = 10 ** (gain_db / 20) * np.exp(1j * np.radians(phase_deg))
    assert factors / factors[0] == pytest.approx(errors / errors[0])


@pytest.mark.parametrize(
    ("result", "recording", "flags"),
    [("chip.npz", "chip.jcasd", []), ("sdp.npz", "ideal.jcasd", ["--set", "beam.search=sdp"])],
)
def test_a_replay_result_keeps_its_arrays(result, recording, flags, tmp_path):
    now, _ = replayed(tmp_path, FOLDER / recording, *flags)
    with np.load(FOLDER / result) as released:
        for name, array in released.items():
            assert (now[name].dtype.kind, now[name].shape) == (array.dtype.kind, array.shape), name


def test_a_replay_table_keeps_its_columns_in_their_order(tmp_path):
    jcasd("replay", FOLDER / "chip.jcasd", "--out", tmp_path / "chip.csv")
    released, now = (
        (folder / "chip.csv").read_text().splitlines()[0].split(",")
        for folder in (FOLDER, tmp_path)
    )
    assert [column for column in now if column in released] == released
