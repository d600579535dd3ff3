"""`jcasd profiles`, and the bytes that a running daemon publishes."""

import json
import pickle
import re
import subprocess
import sys
from pathlib import Path

import msgpack
import numpy as np
import pytest

from jcasd.daemon.config.load import load_config
from jcasd.daemon.trial_runs.private import private_daemon
from jcasd.daemon.wire.client import SocketClient
from support.chips import board, cn0566_path_errors, has_lobes, path_toward, powered_board

BEAM = ("--comm-deg", "27", "--scan-deg", "-13")


def profiles(*arguments, status=0, cwd=None):
    command = [Path(sys.executable).with_name("jcasd"), "profiles", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, cwd=cwd)
    assert done.returncode == status, done.stderr
    return done.stderr if status else done.stdout


def printed_writes(text):
    blocks = re.findall(r"on chip select \d.*\n((?:  [0-9A-F ]+\n)+)", text)
    return [bytes.fromhex(block) for block in blocks]


def assert_daemon_forms_lobes(profile, errors=1, **front_end):
    settings = {
        f"front_end.{key}": value for key, value in {"profile": profile, **front_end}.items()
    }
    chips = powered_board(profile)
    with (
        private_daemon(load_config(settings=settings)) as daemon,
        SocketClient(daemon.config) as radio,
    ):
        for seq, (link_deg, scan_deg) in enumerate([(27, -13), (5, 40), (-41, 12)]):
            path = path_toward(link_deg, chips.elements, chips.spacing)
            radio.send_estimate(seq, path, scan_deg=scan_deg)
            assert radio.beams.poll(10_000)
            beam = msgpack.unpackb(radio.beams.recv())
            if seq != 1:  # the chips miss a beam
                chips.clock(beam["writes"])
                assert has_lobes(errors * chips.weights(), chips.spacing, (link_deg, scan_deg))


@pytest.mark.parametrize("profile", ["adar1000", "cn0566", "eder"])
def test_published_bytes_form_both_lobes(profile):
    assert_daemon_forms_lobes(profile)


def test_published_bytes_form_both_lobes_on_a_real_cn0566_with_its_pickles(tmp_path):
    errors = cn0566_path_errors()
    paths = [tmp_path / "gain_cal_val.pkl", tmp_path / "phase_cal_val.pkl"]
    for path, values in zip(paths, (1 / abs(errors), -np.angle(errors, deg=True)), strict=True):
        path.write_bytes(pickle.dumps(list(values)))
    assert_daemon_forms_lobes("cn0566", errors, calibration=list(map(str, paths)))


def test_the_list_has_every_builtin():
    names = {line.split()[0] for line in profiles().splitlines() if line}
    assert names >= {"ula16", "ideal", "phase16", "twoshifter16", "adar1000", "cn0566", "eder"}


def test_a_profile_shows_its_resolution_range_and_doubts():
    text = profiles("cn0566", "--set", "front_end.carrier_ghz=12")
    for part in ("0.5604 wavelengths", "2.8125°", "range of 34.92 dB", "Unverified:", "Sources:"):
        assert part in text


def test_the_printed_frames_alone_bring_up_a_board():
    chips = board("cn0566")
    chips.clock(printed_writes(profiles("cn0566")))
    chips.clock(printed_writes(profiles("cn0566", *BEAM)))
    assert has_lobes(chips.weights(), chips.spacing, (27, -13))


def test_json_takes_the_configured_profile(tmp_path):
    (tmp_path / "site.toml").write_text("[front_end]\nprofile = 'eder'")
    beam = json.loads(profiles("--config", tmp_path / "site.toml", "--json", *BEAM))
    assert [len(frame) // 2 for frame in beam["frames"][0]] == [35, 4, 35, 4]
    assert "".join(beam["frames"][0]) == beam["writes"][0]
    chip = board("eder")
    chip.clock([bytes.fromhex(beam["writes"][0])])
    i, q = (np.array(beam["codes"][field]) - 31.5 for field in "iq")
    np.testing.assert_allclose(chip.weights(), (i + 1j * q) / 31.5)
    assert has_lobes(np.array(beam["w"]) @ [1, 1j], chip.spacing, (27, -13))


def test_ideal_weights_are_printed_without_codes():
    rows = [line.split() for line in profiles("ideal", *BEAM).splitlines()[3:]]
    _, level_db, phase_deg = np.array(rows, float).T
    assert has_lobes(10 ** (level_db / 20) * np.exp(1j * np.radians(phase_deg)), 0.5, (27, -13))


def test_a_profiles_text_cannot_drive_the_terminal(tmp_path):
    (tmp_path / "a.toml").write_text('extends = "ula4"\nabout.description = "[red]\\u001b[2J"')
    assert "a: [red]\\x1b[2J\n" in profiles("a.toml", cwd=tmp_path)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["cn566"], "did you mean cn0566?"),
        (["absent.toml"], "absent.toml: No such file"),
        (["eder", "--comm-deg", "10"], "--scan-deg is missing"),
        (["eder", "--comm-deg", "nan", "--scan-deg", "0"], "--comm-deg nan"),
        (["eder", "--set", "front_end.calibration=absent.csv"], "absent.csv: No such file"),
    ],
)
def test_bad_input_ends_with_status_2(arguments, cause):
    assert cause in profiles(*arguments, status=2)
