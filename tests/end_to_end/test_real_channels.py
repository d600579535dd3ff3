"""Other people's ray traces and measurements, replayed as a new user would."""

import json

import numpy as np
import pytest

from support.replaying import CHANNELS, jcasd, needs_real_channels, offered_commands, replayed
from support.traces import KEYS, trace_channel

pytestmark = needs_real_channels


def steered_power(h, deg):
    """[packet, direction], for directions [direction] or [packet, direction]."""
    sine = np.sin(np.radians(deg))[..., None, :]
    return (np.abs(h @ np.exp(-1j * np.pi * np.arange(h.shape[-1])[:, None] * sine)) ** 2).sum(1)


def test_the_link_follows_the_user_round_the_corner(tmp_path):
    path = CHANNELS / "nist-qd" / "l-room.json"
    result, _ = replayed(tmp_path, path)
    link = json.loads(path.read_text().splitlines()[0])
    h = trace_channel([np.array(paths) for paths in zip(*(link[k] for k in KEYS), strict=True)])
    best = steered_power(h, np.linspace(-90, 90, 3601)).max(axis=1)
    assert (steered_power(h, result["comm_deg"][:, None])[:, 0] >= 0.98 * best).all()
    assert result["comm_deg"][0] == pytest.approx(0, abs=0.5)
    assert result["comm_deg"][100] == pytest.approx(31, abs=1)
    assert set(result["status"]) == {"ok"}


def test_steps_with_no_path_are_no_link(tmp_path):
    result, said = replayed(tmp_path, CHANNELS / "wigig-module" / "Tx0Rx1.txt")
    assert np.flatnonzero(result["status"] == "no_link").tolist() == list(range(170, 199))
    assert not result["rx_power"][170:].any()
    assert (result["comm_deg"][170:] == result["comm_deg"][169]).all()
    assert "no_link 14.6% (29)" in said


def test_a_trace_with_its_own_phases(tmp_path):
    result, said = replayed(tmp_path, CHANNELS / "nist-qd" / "point-target.json")
    assert len(result["seq"]) == 256 and "the trace's own phases" in said
    assert np.abs(result["comm_deg"]).max() < 1


def test_ubilocate_replays_by_the_first_command_offered(tmp_path):
    refusal = jcasd("replay", CHANNELS / "ubilocate" / "csi_data.mat", status=2).stderr
    assert "10 × 256 × 4 × 4" in refusal
    result, _ = replayed(tmp_path, *offered_commands(refusal)[0][1:])
    assert result["w"].shape == (10, 4)
    assert np.median(result["comm_deg"]) == pytest.approx(13.2, abs=0.3)


@pytest.mark.parametrize(("name", "packets"), [("", 11), ("channel_measurement_000003.npy", 1)])
def test_ku_leuven_replays_by_a_command_offered(name, packets, tmp_path):
    refusal = jcasd("replay", CHANNELS / "kuleuven" / name, status=2).stderr
    (command,) = [c for c in offered_commands(refusal) if "tx,subcarrier" in " ".join(c)]
    result, _ = replayed(tmp_path, *command[1:])
    assert result["w"].shape == (packets, 64)
