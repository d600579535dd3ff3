import csv
import json

import joblib
import pytest

from jcasd.daemon import run_study
from support.daemons import run_jcasd

EXPERIMENTS = ("patterns", "sweep_cs", "sweep_cp", "directions", "paths", "convergence")


def test_bench_reports_every_packet_and_the_late_ones(tmp_path):
    flags = ["--set=loop.deadline_us=0.001", f"--set=record.path={tmp_path / 'flight.jcasd'}"]
    report = json.loads(run_jcasd("bench", "--json", "--packets", 300, *flags).stdout)
    assert report["late_share"] == 1
    assert sum(report["histogram"]["round_trip"]) == sum(report["histogram"]["echo"]) == 300
    for row in ("solve_us", "round_trip_us", "echo_us"):
        assert list(report[row]) == ["p50", "p99", "p99.9", "max"]
        assert sorted(report[row].values()) == list(report[row].values())
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("transport", ["ipc", "shared_memory"])
def test_bench_prints_a_table_and_a_histogram(transport):
    done = run_jcasd("bench", "--packets", 50, "--transport", transport, "--problem", "P1")
    assert all(text in done.stdout for text in ("p99.9", "bare pyzmq echo", "were late", "###"))


@pytest.mark.parametrize("words", [["--rows", 10**6], ["--set=beam.search=sdp"]])
def test_bench_refuses_what_the_daemon_would(words):
    assert run_jcasd("bench", *words).returncode == 2


def test_a_quick_study_writes_each_figure_and_table(tmp_path):
    assert run_jcasd("study", "--quick", "--out", tmp_path / "study").returncode == 0
    for name in EXPERIMENTS:
        assert (tmp_path / "study" / f"{name}.png").read_bytes().startswith(b"\x89PNG")
    with (tmp_path / "study" / "directions.csv").open() as file:
        rows = list(csv.DictReader(file))
    power = {(r["scan_deg"], r["problem"], r["search"]): float(r["rx_power"]) for r in rows}
    assert len(power) == 8 * 15
    for deg in {row["scan_deg"] for row in rows}:
        assert power[deg, "P5", "sdp"] > power[deg, "P1", "phase"]
        assert power[deg, "P7", "full"] >= 0.725


def test_the_seed_alone_decides_a_study_on_any_backend(tmp_path):
    with joblib.parallel_config("sequential"):
        first, other = (run_study(tmp_path, channels=1, seed=seed) for seed in (1, 2))
    with joblib.parallel_config("threading"):
        assert run_study(tmp_path, channels=1, seed=1) == first != other


def test_a_study_replaces_a_scan_that_lists_its_elevations():
    from jcasd.daemon import load_config
    from jcasd.daemon.study.experiments import served_trials
    from jcasd.daemon.study.trials import run_trial

    scan = ["front_end.profile=upa4x4", "beam.scan_deg=[-30, 20]", "beam.scan_el_deg=[10, -20]"]
    base = load_config(settings=scan)
    assert not run_trial(served_trials(base)[0], base, 2, 0)["scan_el_deg"].any()
