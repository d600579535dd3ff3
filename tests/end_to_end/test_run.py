"""`jcasd run` and `jcasd demo`: estimates in, beams out, and a clean start and stop."""

import os
import re
import signal
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

from jcasd.daemon.logs.simulate import paper_channel
from support.daemons import (
    STEADY,
    estimate,
    exchange,
    is_balanced,
    one_path,
    run_jcasd,
    running,
    wait_for,
)
from support.replaying import replayed

BEAM_KEYS = {"seq", "comm_deg", "scan_deg", "codes", "status", "rx_power", "scan_gain"}
BEAM_KEYS |= {"solve_us", "late", "cut_short", "comm_el_deg", "scan_el_deg"}
BEAM_KEYS |= {"power", "scan_phase_deg", "link_phase_deg"}


@pytest.fixture(scope="module")
def daemon():
    with running(*STEADY, transport="tcp") as daemon:
        yield daemon


def gain(codes, deg):
    """The contract's arithmetic for ula16, and none of the project's."""
    w = 10 ** (-0.5 * np.array(codes["gain"]) / 20) * np.exp(
        2j * np.pi * np.array(codes["phase"]) / 64
    )
    rows = np.exp(1j * np.pi * np.multiply.outer(np.sin(np.radians(deg)), np.arange(16)))
    return np.abs(rows @ w) ** 2 / np.sum(np.abs(w) ** 2)


@pytest.mark.parametrize("problem", ["P1", "P5"])
def test_the_daemon_publishes_replays_codes_and_they_make_both_lobes(tmp_path, problem):
    channel = paper_channel(16, link_deg=50)
    np.save(tmp_path / "log.npy", channel)
    expected, _ = replayed(tmp_path, tmp_path / "log.npy", "--problem", problem)
    with running(*STEADY, transport="tcp", start=False) as daemon:
        daemon.flags += ["--problem", problem]
        daemon.start()
        with daemon.radio() as radio:
            beams = [exchange(radio, estimate(seq, h)) for seq, h in enumerate(channel)]

    grid = np.linspace(-90, 90, 1801)
    for seq, beam in enumerate(beams):
        codes = beam["codes"]
        assert (beam["seq"], beam["status"], beam["cut_short"]) == (seq, "ok", False)
        assert codes == {field: expected[f"code_{field}"][seq].tolist() for field in codes}
        assert sorted(codes) == ["gain", "phase"]
        assert gain(codes, beam["scan_deg"]) == pytest.approx(beam["scan_gain"], rel=1e-5)
        assert gain(codes, beam["scan_deg"]) >= 0.9**2 * 0.5 * 16 * (1 - 1e-9)
        link_side, scan_side = grid[grid > 35], grid[grid <= 35]
        assert abs(link_side[gain(codes, link_side).argmax()] - 50) < 4
        assert abs(scan_side[gain(codes, scan_side).argmax()] - beam["scan_deg"]) < 1.5
        assert gain(codes, link_side).max() > 5


def test_a_beam_has_the_contracts_keys_and_echoes_the_senders(daemon):
    with daemon.radio() as radio:
        plain = exchange(radio, estimate(2**64 - 1))
        full = exchange(radio, estimate(-3.0, t_ns=12345, comm_deg=-40, scan_deg=30))
    assert set(plain) == BEAM_KEYS and set(full) == BEAM_KEYS | {"t_ns"}
    assert plain["seq"] == 2**64 - 1 and plain["comm_deg"] == pytest.approx(10, abs=0.01)
    assert [full[key] for key in ("seq", "t_ns", "comm_deg", "scan_deg")] == [-3, 12345, -40, 30]
    assert plain["solve_us"] > 0 and plain["late"] is False


def test_ideal_weights_and_register_writes_are_bins():
    with running("front_end.profile=ideal") as daemon, daemon.radio() as radio:
        beam = exchange(radio, estimate(scan_deg=-30))
    w = np.frombuffer(beam["weights"], "<c8")
    assert set(beam) == BEAM_KEYS | {"weights"} and np.linalg.norm(w) == pytest.approx(1)
    assert abs(one_path(-30) @ w) ** 2 == pytest.approx(beam["scan_gain"], rel=1e-4)

    with running("front_end.profile=cn0566") as daemon, daemon.radio() as radio:
        beam = exchange(radio, estimate(0, one_path(10, 8)))
    assert set(beam) == BEAM_KEYS | {"writes"}
    assert beam["writes"] and all(isinstance(chip, bytes) for chip in beam["writes"])


def test_no_dtype_or_shape_brings_the_compiler_back():
    # With this set, Numba prints whenever it compiles into, or loads from, its cache.
    with running(*STEADY, env={"NUMBA_DEBUG_CACHE": "1", "PYTHONUNBUFFERED": "1"}) as daemon:
        before = daemon.log()
        assert "[cache]" in before
        path = np.round(1000 * one_path(25))
        with daemon.radio() as radio:
            for shape in [(16,), (1, 16), (40, 16), (300, 4, 16)]:
                h = np.broadcast_to(path, shape)
                for dtype, samples in {
                    "complex64": h.tobytes(),
                    "complex128": h.astype("<c16").tobytes(),
                    "cint16": np.stack([h.real, h.imag], axis=-1).astype("<i2").tobytes(),
                }.items():
                    beam = exchange(radio, estimate(0, h, h=samples, dtype=dtype))
                    assert beam["comm_deg"] == pytest.approx(25, abs=0.05)
            daemon.set("beam.search=split", "beam.objective=scan_gain", "limits.rx_power=0.7")
            assert exchange(radio, estimate(1))["seq"] == 1 == daemon.status()["link"]["seq"]
        assert daemon.log().count("[cache]") == before.count("[cache]")


def test_an_empty_channel_keeps_the_last_link_direction(daemon):
    with daemon.radio() as radio:
        exchange(radio, estimate(0, one_path(-33)))
        for empty in (0, np.nan):
            beam = exchange(radio, estimate(1, np.full(16, empty, "<c8")))
            assert (beam["status"], beam["rx_power"]) == ("no_link", 0)
            assert beam["comm_deg"] == pytest.approx(-33, abs=0.01)


def test_a_backlog_is_skipped_for_its_newest_estimate(daemon):
    before = daemon.status()
    with daemon.radio() as radio:
        daemon.process.send_signal(signal.SIGSTOP)
        for seq in range(300):
            radio.send(estimate(seq))
        radio.send(b"the last is malformed")
        time.sleep(0.1)
        daemon.process.send_signal(signal.SIGCONT)
        while radio.receive(20).seq != 299:
            pass
    status = daemon.status_once(lambda status: status["received"] == before["received"] + 301)
    assert status["skipped"] - before["skipped"] > 250
    assert status["rejected"] - before["rejected"] == 1 and is_balanced(status)


def test_a_missed_deadline_is_reported():
    with running("loop.deadline_us=0.01") as daemon, daemon.radio() as radio:
        beam = exchange(radio, estimate(0, paper_channel(1)[0]))
        assert beam["late"] and beam["cut_short"] and beam["status"] == "ok"
        assert (daemon.status()["late"], daemon.status()["cut_short"]) == (1, 1)


def test_it_loads_no_plotting_or_file_format_library():
    with running(env={"PYTHONPROFILEIMPORTTIME": "1"}) as daemon:
        imported = set(re.findall(r"\| +([\w.]+)$", daemon.log(), re.MULTILINE))
    assert "zmq" in imported and not imported & {"matplotlib", "h5py", "scipy.io", "cvxpy"}


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_an_idle_daemon(stop):
    with running() as daemon:
        assert daemon.stop(stop) == 0
        assert [line.split()[1] for line in daemon.log().splitlines()] == [
            "compiling;",
            "ready:",
            "stopped",
        ]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_the_first_compile_and_nothing_is_bound_before(tmp_path, stop):
    with running(env={"NUMBA_CACHE_DIR": str(tmp_path)}, wait=False) as daemon:
        wait_for(lambda: "compiling" in daemon.log())
        wait_for(lambda: psutil.Process(daemon.process.pid).cpu_times().user > 1.5)
        assert not Path(daemon.config.sockets.estimates[6:]).exists()
        daemon.process.send_signal(stop)
        assert daemon.process.wait(3) == 0
        assert "READY=1" not in daemon.notices() and "Traceback" not in daemon.log()


ENDLESS_SCS = """
import pathlib, scs
progress = pathlib.Path(__file__).with_name("progress")
class Endless(scs.SCS):
    def __init__(self, *problem, **settings):
        never = {"eps_abs": 0, "eps_rel": 0, "max_iters": 2**31 - 1, "time_limit_secs": 0}
        super().__init__(*problem, **settings | never)
    def solve(self, *arguments, **start):
        progress.write_text("in SCS")
        super().solve(*arguments, **start)
        progress.write_text("left SCS")
scs.SCS = Endless
"""


def planted(folder, code):
    """An environment in which the daemon, and its solver process too, first run `code`."""
    (folder / "sitecustomize.py").write_text(code)
    return {"PYTHONPATH": str(folder), "OPENBLAS_NUM_THREADS": "1"}


def test_beams_flow_and_ctrl_c_stops_it_in_the_middle_of_an_scs_solve(tmp_path):
    with running(env=planted(tmp_path, ENDLESS_SCS)) as daemon, daemon.radio() as radio:
        (solver,) = psutil.Process(daemon.process.pid).children()
        for seq, h in enumerate(paper_channel(50)):
            assert exchange(radio, estimate(seq, h))["seq"] == seq
            wait_for((tmp_path / "progress").exists)
        daemon.process.send_signal(signal.SIGINT)
        assert daemon.process.wait(3) == 0 and (tmp_path / "progress").read_text() == "in SCS"
        wait_for(lambda: not solver.is_running() or solver.status() == psutil.STATUS_ZOMBIE)


def test_a_solver_process_that_dies_is_counted_and_replaced():
    with running() as daemon, daemon.radio() as radio:
        psutil.Process(daemon.process.pid).children()[0].kill()
        wait_for(lambda: exchange(radio, estimate()) and daemon.status()["refiner"]["solved"], 60)
        assert daemon.status()["refiner"]["errors"] == 1


def test_an_error_in_the_refiner_or_in_one_packet_stops_no_other_beam(tmp_path):
    faults = """
import scs
from jcasd.daemon.control.controller import Controller
scs.SCS, answer = None, Controller.answer
def faulty(self, request):
    beam = answer(self, request)
    if request.link[0] == 13:
        beam.reply = beam.reply._replace(rx_power=float("nan"))
    return beam
Controller.answer = faulty
"""
    with running(env=planted(tmp_path, faults)) as daemon, daemon.radio() as radio:
        exchange(radio, estimate(0))
        daemon.status_once(lambda status: status["refiner"]["errors"])
        radio.send(estimate(1, comm_deg=13))
        assert "not finite" in daemon.status_once(lambda s: s["rejected"])["last_rejection"]
        assert exchange(radio, estimate(2))["seq"] == 2 and is_balanced(daemon.status())
        assert "error: refiner" in daemon.log()


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("beam.search=sdp", "beam.search: the sdp search .* deadline.* replay and study"),
        ("loop.priority=100", "loop.priority: 100 is not allowed"),
        ("sockets.beams=5551x", "sockets.beams: '5551x' is not an address"),
        ("record.path=no/such/flight.jcasd", "record.path: .* there is no folder no/such"),
        (f"record.path={os.curdir}", "record.path: .* name an ordinary file"),
    ],
)
def test_what_cannot_run_is_refused_before_compiling(setting, cause):
    with running(setting, start=False) as daemon:
        done = daemon.command("run")
    assert done.returncode == 2 and re.match(f"jcasd: .*{cause}", done.stderr)


def test_a_closed_or_blocked_standard_error_stalls_nothing():
    read_end, write_end = os.pipe()
    os.set_blocking(write_end, False)
    with pytest.raises(BlockingIOError):
        while True:
            os.write(write_end, bytes(4096))
    os.set_blocking(write_end, True)
    with running(stderr=write_end) as daemon, daemon.radio() as radio:
        for seq in range(50):
            radio.send(b"junk")
            assert exchange(radio, estimate(seq))["seq"] == seq
        assert daemon.set("beam.rho=0.6") and daemon.stop() == 0
    os.close(read_end)
    with running(stderr=write_end) as daemon, daemon.radio() as radio:
        radio.send(b"junk")
        assert exchange(radio, estimate(1))["seq"] == 1 and daemon.stop() == 0
    os.close(write_end)


def test_the_demo_follows_a_user_and_stops_by_itself():
    done = run_jcasd("demo")
    assert done.returncode == 0, done.stderr
    links = [float(deg) for deg in re.findall(r"^ +\d+ +([-+][\d.]+)°", done.stdout, re.MULTILINE)]
    assert max(links) > 25 and min(links) < -25
    assert "3,000 beams for 3,000 estimates" in done.stdout and "Round trip" in done.stdout


def test_the_demo_passes_on_the_daemons_refusal():
    done = run_jcasd("demo", "--set", "beam.search=sdp")
    assert done.returncode == 2 and done.stderr.startswith("jcasd: beam.search: the sdp search")
