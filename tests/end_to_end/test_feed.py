"""`jcasd feed` to a real daemon, and the replay of what that daemon recorded."""

import msgpack
import numpy as np
import pytest
import zmq

from jcasd.daemon.config.load import load_config
from jcasd.daemon.logs.simulate import paper_channel
from jcasd.daemon.trial_runs.private import private_daemon
from support.captures import save_as
from support.daemons import STEADY, wait_for
from support.replaying import jcasd, replayed

SCALES = 10.0 ** np.linspace(-25, 25, 30)[:, None, None]
H = (paper_channel(30, receivers=2) * SCALES).astype(np.complex64)
# One scan direction, so that a packet that a busy machine skips shifts nothing.
SETTINGS = ["beam.scan_deg=16.71", *STEADY]
FLAGS = [f"--set={setting}" for setting in SETTINGS]


@pytest.fixture(scope="module")
def flight(tmp_path_factory):
    """A folder with a CSV log and the daemon's recording of it, and the beams that it published."""
    folder = tmp_path_factory.mktemp("flight")
    log, _ = save_as("pairs.csv", folder, H)
    config = load_config(settings=[*SETTINGS, f"record.path='{folder / 'flight.jcasd'}'"])
    with (
        private_daemon(config, "ipc") as daemon,
        zmq.Context() as context,
        context.socket(zmq.SUB) as listener,
    ):
        listener.subscribe(b"")
        listener.connect(daemon.config.sockets.beams)
        assert "sent 30 estimates" in jcasd("feed", log, "--rate", 100, *daemon.flags).stdout
        beams = []
        while not beams or beams[-1]["seq"] < len(H) - 1:
            assert listener.poll(10_000)
            beams.append(msgpack.unpackb(listener.recv()))
        assert daemon.status()["received"] == len(H)
    return folder, beams


def test_the_daemon_publishes_the_codes_of_replay(flight, tmp_path):
    folder, beams = flight
    result, _ = replayed(tmp_path, folder / "pairs.csv", *FLAGS)
    assert len(beams) > len(H) / 2
    for beam in beams:
        assert beam["status"] == "ok"
        for field, codes in beam["codes"].items():
            assert codes == result[f"code_{field}"][beam["seq"]].tolist()


def test_a_recording_verifies(flight, tmp_path):
    folder, beams = flight
    result, said = replayed(tmp_path, folder / "flight.jcasd", "--verify")
    assert f"verified: all {len(beams)} beams" in said
    assert result["seq"].tolist() == [beam["seq"] for beam in beams]
    assert result["code_phase"].tolist() == [beam["codes"]["phase"] for beam in beams]
    assert f"{len(beams)} packets" in jcasd("inspect", folder / "flight.jcasd").stdout


def test_verify_fails_on_other_codes_and_on_damage(flight, tmp_path):
    folder, _ = flight
    said = jcasd("replay", folder / "flight.jcasd", "--verify", "--problem", "M1", status=1).stdout
    assert "NOT verified" in said and "packet 0 (seq" in said
    whole = folder / "flight.jcasd"
    damaged, spoiled = tmp_path / "damaged.jcasd", bytearray(whole.read_bytes())
    spoiled[-200] ^= 1
    damaged.write_bytes(spoiled)
    assert "damaged" in jcasd("replay", damaged, "--verify", status=1).stdout


def test_a_what_if_is_the_replay_of_the_same_estimates(flight, tmp_path):
    folder, beams = flight
    what_if, said = replayed(tmp_path, folder / "flight.jcasd", "--problem", "P7")
    plain, _ = replayed(tmp_path, folder / "pairs.csv", "--problem", "P7", *FLAGS)
    np.testing.assert_array_equal(what_if["code_phase"], plain["code_phase"][what_if["seq"]])
    assert f"{len(beams)} beams differ" in said
    table = jcasd("compare", folder / "flight.jcasd", "--problem", "P5,P7").stdout
    assert f"{what_if['scan_gain'].mean():.2f}" in table.splitlines()[-1]


def test_feed_sends_the_very_numbers_at_the_rate(flight, tmp_path):
    folder, beams = flight
    address = f"ipc://{tmp_path}/in"
    with zmq.Context() as context, context.socket(zmq.PULL) as receiver:
        receiver.bind(address)
        flags = ["--rate", 50, "--set", f"sockets.estimates={address}"]
        said = jcasd("feed", folder / "flight.jcasd", *flags).stdout
        for beam in beams:
            assert receiver.poll(5000)
            estimate = msgpack.unpackb(receiver.recv())
            assert estimate == {"seq": beam["seq"], "shape": [2, 16], "h": H[beam["seq"]].tobytes()}
    assert float(said.split()[-2]) >= (len(beams) - 1) / 50 - 0.01


def test_the_end_of_an_unpaced_feed_arrives(tmp_path):
    np.save(tmp_path / "a.npy", paper_channel(2000))
    with private_daemon(transport="ipc") as daemon:
        jcasd("feed", tmp_path / "a.npy", "--rate", "inf", *daemon.flags)
        assert wait_for(lambda: daemon.status()["received"] == 2000)


def test_feed_says_when_there_is_no_daemon(tmp_path):
    log, _ = save_as("plain.npy", tmp_path, H)
    done = jcasd("feed", log, "--set", f"sockets.estimates=ipc://{tmp_path}/nobody", status=2)
    assert "no daemon answers" in done.stderr
