"""Power, ceilings and phase, where users look for them."""

import csv
import tomllib

import numpy as np
import pytest
import scipy.io

from jcasd.daemon import InputError
from peers.air import side_coupling, slow_channel
from peers.reference import response
from support.beams import controller
from support.daemons import estimate, exchange, running
from support.replaying import jcasd

KEEP_OUT = "limits.keep_out=[{from_deg=35,to_deg=50,max_db=-24}]"


def test_a_daemon_with_every_feature_says_so_and_its_recording_verifies(tmp_path):
    np.save(coupling := tmp_path / "coupling.npy", side_coupling())
    settings = (
        *(KEEP_OUT, f"limits.leakage={{channel='{coupling}',max_db=-45}}"),
        *("front_end.power=per_element", "beam.hold_phase=scan", "beam.keep_within_db=0.3"),
        *(f"record.path={tmp_path / 'flight.jcasd'}", "loop.deadline_us=120"),
        "refiner.core_share=1",
    )
    channels = np.asarray(slow_channel(0), np.complex64)
    with running(*settings) as daemon, daemon.radio() as radio:
        beams = [exchange(radio, estimate(n, h)) for n, h in enumerate(channels)]
        assert all(abs(beam["scan_phase_deg"]) < 3 and 0 < beam["power"] <= 1 for beam in beams)
        assert {beam["kept"] for beam in beams} == {True, False}
        daemon.status_once(lambda status: status["refiner"]["solved"])
        jcasd("set", "limits.leakage.max_db=-46", "beam.hold_phase=link", *daemon.flags)
        refused = jcasd("set", "limits.leakage.channel=other.npy", *daemon.flags, status=2)
        assert "limits.leakage.channel: cannot be set" in refused.stderr

        lost = exchange(radio, estimate(256, response(42, 16).astype(np.complex64)))
        assert lost["status"] == "relaxed" and "link" in lost["unmet"]
        status = daemon.status_once(lambda status: status["warnings"].get("link_lost"))
        assert status["kept"] == sum(beam["kept"] for beam in beams)
        assert (status["link_lost"], status["refiner"]["errors"]) == (1, 0)
        assert "the link is lost" in daemon.log()
        text = jcasd("status", *daemon.flags).stdout
        assert all(word in text for word in ("per_element", "(held)", "-24 dB from 35° to 50°"))
        metrics = jcasd("status", "--prometheus", *daemon.flags).stdout
        assert "jcasd_power_ratio" in metrics and "jcasd_scan_phase_degrees" in metrics
    coupling.unlink()  # a recording needs no other file
    flags = ("--verify", "--out", "out.npz", "--plot", "out.png")
    summary = jcasd("replay", "flight.jcasd", *flags, cwd=tmp_path).stdout
    assert "verified: all 257" in summary and "held on every packet" in summary
    with np.load(tmp_path / "out.npz") as result:
        assert result["power"][:256].tolist() == [beam["power"] for beam in beams]
        assert result["unmet"][-1] == "+".join(lost["unmet"])


def test_compare_sets_the_power_models_side_by_side_and_leaves_out_refused_searches(tmp_path):
    jcasd("simulate", "--packets", "64", "--out", "log.npy", cwd=tmp_path)
    flags = ("--power", "total,per_element", "--problem", "P1,P5", "--set", KEEP_OUT)
    shown = jcasd("compare", "log.npy", *flags, "--out", "out.csv", cwd=tmp_path).stdout
    assert "left out P1 total: the phase search cannot keep to limits.keep_out" in shown
    total, driven = csv.DictReader((tmp_path / "out.csv").read_text().splitlines())
    assert (total["name"], driven["name"]) == ("P5 total", "P5 per_element")
    assert float(total["rx_power_mean"]) > float(driven["rx_power_mean"])
    assert float(driven["driven_rx_power_mean"]) > 1.4 * float(total["driven_rx_power_mean"])


def test_the_study_leaves_out_refused_searches(tmp_path, caplog):
    from jcasd.daemon import load_config
    from jcasd.daemon.study.experiments import served_trials

    trials = served_trials(load_config(settings=[KEEP_OUT]))
    assert {trial.search for trial in trials} == {"full", "sdp"}
    assert "left out: the phase search cannot keep to limits.keep_out" in caplog.text


@pytest.mark.parametrize(("profile", "fits"), [("eder", "per_element"), ("cn0566", "total")])
def test_check_says_which_power_model_fits(profile, fits):
    printed = jcasd("check", f"--set=front_end.profile={profile}").stdout
    assert tomllib.loads(printed)["front_end"]["power"] == "total"
    notes = printed.replace("\n# ", " ")
    assert f'"{fits}" fits it' in notes and "dB under full power" in notes


@pytest.mark.parametrize(
    ("profile", "max_db", "too_deep"),
    [("ula16", -30, False), ("ula16", -60, True), ("phase16", -40, True)],
)
def test_check_knows_what_the_codes_and_the_calibration_can_hold(profile, max_db, too_deep):
    settings = (
        f"front_end.profile={profile}",
        KEEP_OUT.replace("-24", str(max_db)),
        "beam.scan_deg=[-20,30]",
    )
    done = jcasd("check", *(f"--set={each}" for each in settings))
    assert ("deeper than the codes" in done.stderr) == too_deep
    assert too_deep or ("when scanning at 30°" in done.stderr and "-20°" not in done.stderr)
    assert too_deep or "expect -23 dB with errors of 0.25 dB" in done.stdout.replace("\n# ", " ")


@pytest.mark.parametrize("rows", [1, 4, 16])
@pytest.mark.parametrize("form", ["npy", "npz", "mat", "csv"])
def test_a_coupling_is_read_from_any_format(form, rows, tmp_path):
    matrix, path = side_coupling()[:rows], tmp_path / f"coupling.{form}"
    {
        "npy": lambda: np.save(path, matrix.squeeze()),
        "npz": lambda: np.savez(path, G=matrix),
        "mat": lambda: scipy.io.savemat(path, {"G": matrix}),
        "csv": lambda: np.savetxt(path, matrix, delimiter=","),
    }[form]()
    control = controller(limits__leakage={"channel": str(path), "max_db": -50})
    np.testing.assert_allclose(control.front_end.coupling.matrix, matrix, rtol=1e-6)


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        (np.ones((4, 9), complex), "16 elements along its last axis"),
        (np.ones((3, 4, 16), complex), "one matrix"),
        (np.full((2, 16), np.nan + 0j), "rx 0, tx 0 is not finite"),
        (None, "No such file"),
    ],
)
def test_a_bad_coupling_is_refused_by_name(matrix, cause, tmp_path):
    if matrix is not None:
        np.save(tmp_path / "g.npy", matrix)
    with pytest.raises(InputError, match=f"(?i)limits.leakage.channel: .*g.npy.*{cause}"):
        controller(limits__leakage={"channel": str(tmp_path / "g.npy"), "max_db": -50})
