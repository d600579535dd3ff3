"""`jcasd simulate`, `replay`, `inspect` and `compare`, as typed."""

import csv
import os
import pty
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from matplotlib.image import imread

from jcasd.daemon.logs.simulate import paper_channel
from support.beams import line
from support.captures import random_capture, save_as
from support.daemons import JCASD
from support.replaying import jcasd, offered_commands, replayed

H = paper_channel(1100, receivers=2, moving=True)  # more than one batch
H[5] = 0


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    path = tmp_path_factory.mktemp("logs") / "walk.npy"
    np.save(path, H)
    return path


@pytest.fixture(scope="module")
def default_replay(log):
    return replayed(log.parent, log)


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())


def toward(deg):
    return np.exp(1j * np.pi * np.arange(16) * np.sin(np.radians(deg))[..., None])


def test_the_arrays_are_true_of_the_words(default_replay):
    result, _ = default_replay
    assert {len(array) for array in result.values()} == {len(H)}
    assert result["seq"].tolist() == list(range(len(H)))
    assert result["status"].dtype.kind == "U" and result["status"][5] == "no_link"
    w = 10 ** (-0.5 * result["code_gain"] / 20) * np.exp(2j * np.pi * result["code_phase"] / 64)
    w /= np.linalg.norm(w, axis=1, keepdims=True)
    np.testing.assert_allclose(np.abs((w.conj() * result["w"]).sum(axis=1)), 1, atol=1e-6)
    scan_gain = np.abs((toward(result["scan_deg"]) * w).sum(axis=1)) ** 2
    np.testing.assert_allclose(result["scan_gain"], scan_gain, rtol=1e-4)
    power, steered = (np.linalg.norm(H @ b[..., None], axis=1) for b in (w, result["w_comm"]))
    linked = result["status"] != "no_link"
    ratio = (power[linked] / steered[linked])[:, 0] ** 2
    np.testing.assert_allclose(result["rx_power"][linked], ratio, rtol=1e-4)
    np.testing.assert_allclose(result["limit_scan_gain"], 0.9**2 * 0.5 * 16)
    for name in ("limit_rx_power", "limit_sector_power", "limit_mismatch"):
        assert np.isnan(result[name]).all()
    assert {"w_scan", "w_ideal", "sector_power", "mismatch", "peak_sidelobe_db"} < set(result)


def test_the_summary_agrees_with_the_arrays(default_replay):
    result, said = default_replay
    rows = {line.split()[0]: line.split()[1:] for line in said.splitlines() if line.strip()}
    assert float(rows["rx_power"][0]) == pytest.approx(
        np.delete(result["rx_power"], 5).mean(), abs=1e-3
    )
    assert float(rows["scan_gain"][1]) == pytest.approx(result["scan_gain"].min(), abs=1e-3)
    assert float(rows["peak_sidelobe_db"][3]) == pytest.approx(
        result["peak_sidelobe_db"].max(), abs=0.1
    )
    assert float(rows["solve_us"][1].replace(",", "")) == pytest.approx(
        np.median(result["solve_us"]), abs=0.1
    )
    assert "ok 99.9% (1,099)" in said and "no_link 0.1% (1)" in said
    assert "axes packet,rx,tx" in said and "1,100 packets of 2 rx × 16 tx" in said


def test_the_csv_holds_the_same_numbers_and_the_plot_is_drawn(log, default_replay, tmp_path):
    result, _ = default_replay
    jcasd("replay", log, "--out", tmp_path / "a.CSV", "--plot", tmp_path / "a.png")
    table = np.genfromtxt(tmp_path / "a.CSV", delimiter=",", names=True, dtype=None)
    for name in ("seq", "status", "comm_deg", "rx_power", "mismatch", "limit_rx_power"):
        np.testing.assert_array_equal(table[name], result[name])
    np.testing.assert_array_equal(table["code_phase_15"], result["code_phase"][:, 15])
    np.testing.assert_array_equal(table["w_3_re"] + 1j * table["w_3_im"], result["w"][:, 3])
    assert imread(tmp_path / "a.png")[..., :3].std() > 0.1
    assert names_in(tmp_path) == ["a.CSV", "a.png"]


@pytest.mark.parametrize("name", ["v73-cells.mat", "pairs.csv", "fwrite.bin"])
def test_other_formats_give_the_same_codes(name, default_replay, tmp_path):
    path, reading = save_as(name, tmp_path, H[:40])
    result, _ = replayed(tmp_path, path, *(f"--{flag}={value}" for flag, value in reading.items()))
    for field in ("code_phase", "code_gain"):
        np.testing.assert_array_equal(result[field], default_replay[0][field][:40])


@pytest.mark.parametrize(("iterations", "unsolved"), [(5000, 0), (1, 3)])
def test_the_summary_counts_what_sdp_did_not_solve(iterations, unsolved, tmp_path):
    np.save(tmp_path / "a.npy", H[:3])
    flags = ["--set", "beam.search=sdp", "--set", f"sdp.max_iterations={iterations}"]
    result, said = replayed(tmp_path, tmp_path / "a.npy", *flags)
    assert (~result["sdp_solved"]).sum() == unsolved
    assert f"{unsolved} of 3 packets not solved" in said


@pytest.mark.parametrize("search", ["full", "sdp"])
def test_ctrl_c_ends_cleanly_and_keeps_the_earlier_output(search, tmp_path):
    np.save(tmp_path / "long.npy", np.tile(H[:, :1], (200, 1, 1)))
    (tmp_path / "a.npz").write_text("earlier")
    command = [JCASD, "replay", "long.npy", "--out", "a.npz", "--set", f"beam.search={search}"]
    terminal, far_end = pty.openpty()
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=far_end) as process:
        try:
            os.close(far_end)
            shown = b""
            while b"Replaying" not in shown or b"/220000" not in shown:  # the progress bar
                shown += os.read(terminal, 4096)
            time.sleep(0.5)
            process.send_signal(signal.SIGINT)
            process.communicate(timeout=20)
        finally:
            process.kill()
    ending = os.read(terminal, 1 << 16)
    os.close(terminal)
    assert process.returncode == 130
    assert b"interrupted" in ending and b"Traceback" not in ending
    assert (tmp_path / "a.npz").read_text() == "earlier"
    assert names_in(tmp_path) == ["a.npz", "long.npy"]


def test_ctrl_c_ends_a_command_that_is_stuck_in_native_code():
    script = (
        "import ctypes, os, threading\n"
        "from jcasd.daemon.commands._interrupt import interruptible\n"
        "with interruptible():\n"
        "    threading.Timer(0.5, os.kill, (os.getpid(), 2)).start()\n"
        "    ctypes.CDLL(None).sleep(600)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=20)
    assert (done.returncode, done.stderr) == (130, b"jcasd: interrupted\n")


def test_a_run_that_fails_late_keeps_the_earlier_outputs(tmp_path):
    folder, _ = save_as("folder", tmp_path, random_capture())
    np.save(folder / "run2_12.npy", np.ones((5, 2), complex))
    for name in ("a.csv", "a.png"):
        (tmp_path / name).write_text("earlier")
    done = jcasd("replay", folder, "--out", "a.csv", "--plot", "a.png", status=2, cwd=tmp_path)
    assert "run2_12.npy is 5 × 2" in done.stderr
    assert (tmp_path / "a.csv").read_text() == (tmp_path / "a.png").read_text() == "earlier"
    assert names_in(tmp_path) == ["a.csv", "a.png", "folder"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("replay plain.npz --out plain.npz", "overwrite the input"),
        ("replay plain.npz --out link.npz", "overwrite the input"),
        ("compare pairs.csv --out ./pairs.csv", "overwrite the input"),
        ("replay plain.npz --set front_end.calibration=cal.csv --out cal.csv", "overwrite the in"),
        ("replay folder --out folder/a.npz", "inside the folder being read"),
        ("replay plain.npz --out nowhere/a.npz", "does not exist"),
        ("replay plain.npz --out a.txt", "must end in .npz or .csv"),
        ("replay plain.npz --verify", "needs a flight recording"),
        ("replay missing.npz", "missing.npz: No such file"),
        ("compare plain.npz --problem P1,P9", "P9: unknown problem"),
        ("compare plain.npz --profile ula16,ula64", "but the profile has 64\n"),
        ("feed plain.npz --rate 0", "--rate 0"),
        ("inspect cal.csv --var h --axes packet,tx,iq", "amplitude and phase"),
        ("simulate --out a.npy --link-deg nan", "--link-deg nan"),
        ("simulate --out a.npy --packets 10000000000000", "are free"),
    ],
)
def test_bad_input_changes_no_file(words, cause, tmp_path):
    for name in ("plain.npz", "pairs.csv", "folder"):
        save_as(name, tmp_path, random_capture())
    (tmp_path / "link.npz").symlink_to("plain.npz")
    errors = "".join(f"{element},0,0\n" for element in range(16))
    (tmp_path / "cal.csv").write_text(f"element,gain_db,phase_deg\n{errors}")

    def files():
        return {path: path.read_bytes() for path in tmp_path.rglob("*.*")}

    before = files()
    assert cause in jcasd(*words.split(), status=2, cwd=tmp_path).stderr
    assert files() == before


def test_the_commands_offered_can_be_pasted(tmp_path):
    path = tmp_path / "my capture (2).npz"
    narrow = H[:9, :, :4].transpose(1, 2, 0)
    np.savez(path, **{"up link": narrow, "down": narrow})
    commands = offered_commands(jcasd("replay", path, "--problem", "P1", status=2).stderr)
    (second,) = [command for command in commands if {"up link", "rx,tx,packet"} <= {*command}]
    assert "9 packets through ula4, rx_power by the phase search" in jcasd(*second).stdout


def test_inspect_lists_the_arrays_and_needs_no_controller(tmp_path):
    np.savez(tmp_path / "a.npz", **{"csi\x1b[2J\nforged": H[:9], "t": np.arange(9)})
    command = [sys.executable, "-X", "importtime", "-m", "jcasd.daemon", "inspect", "a.npz"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, check=True)
    assert "9 × 2 × 16 complex64" in done.stdout and "9 int64" in done.stdout
    assert "9 packets of 2 rx × 16 tx" in done.stdout
    assert "\x1b" not in done.stdout and "\nforged" not in done.stdout
    assert "numpy" in done.stderr and "numba" not in done.stderr

    np.savez(tmp_path / "b.npz", up=H[:9], down=H[:9])
    offers = offered_commands(jcasd("inspect", "b.npz", cwd=tmp_path).stdout)
    assert offers == [["replay", "b.npz", "--var", "up"], ["replay", "b.npz", "--var", "down"]]


def test_compare_gives_what_each_replay_gives(log, default_replay, tmp_path):
    flags = ["--problem", "P3,P5", "--profile", "ula16", "--profile", "ideal"]
    outputs = ["--out", tmp_path / "a.csv", "--plot", tmp_path / "a.png"]
    said = jcasd("compare", log, *flags, *outputs).stdout
    with (tmp_path / "a.csv").open() as file:
        rows = {row["name"]: row for row in csv.DictReader(file)}
    assert list(rows) == ["P3 ula16", "P3 ideal", "P5 ula16", "P5 ideal"]
    assert all(f"\n{name} " in said for name in rows)
    other, _ = replayed(tmp_path, log, "--problem", "P3", "--set", "front_end.profile=ideal")
    for name, result in (("P5 ula16", default_replay[0]), ("P3 ideal", other)):
        assert float(rows[name]["scan_gain_mean"]) == pytest.approx(
            result["scan_gain"].mean(), 1e-4
        )
        assert int(rows[name]["relaxed"]) == (result["status"] == "relaxed").sum()
    assert imread(tmp_path / "a.png")[..., :3].std() > 0.05


def test_simulate_writes_the_paper_channel_for_the_configured_array(tmp_path):
    jcasd("simulate", "--out", tmp_path / "a.npz", "--packets", 2500, "--moving", "--seed", 4)
    expected = paper_channel(2500, moving=True, seed=4)
    np.testing.assert_array_equal(np.load(tmp_path / "a.npz")["h"], expected)
    flags = ["--set", "front_end.profile=ula8", "--receivers", 3, "--link-deg", -20, "--paths", 2]
    jcasd("simulate", "--out", tmp_path / "a.npy", *flags)
    expected = paper_channel(1000, array=line(8), receivers=3, link_deg=-20, paths=2)
    np.testing.assert_array_equal(np.load(tmp_path / "a.npy"), expected)
