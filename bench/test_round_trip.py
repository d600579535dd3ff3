"""The real daemon over loopback tcp and through shared memory, beside a bare pyzmq echo."""

import contextlib
import os
import subprocess
import sys

from jcasd.daemon import load_config
from jcasd.daemon.trial_runs.latency import (
    ECHO,
    measure_round_trips,
    moving_estimates,
    percentiles,
)
from jcasd.hw_profiles import load_front_end
from support.buses import Spidev
from support.tools import needs_c_compiler

PACKETS, RATE_HZ = 20_000, 1000
MESSAGES = moving_estimates(load_front_end("ula16"), 16)


def round_trips(report, title, transport="tcp", **variants):
    configs = {name: load_config(settings=settings) for name, settings in variants.items()}
    trips = measure_round_trips(configs, MESSAGES, PACKETS, RATE_HZ, transport)
    figures = {name: percentiles(each.round_trip_us) for name, each in trips.items()}
    for name, each in figures.items():
        assert len(trips[name].round_trip_us) == PACKETS
        report.row(title, name, "".join(f"{rank:>8} {us:<8.1f}" for rank, us in each.items()))
    return figures


def compare(report, label, figures, rank, ours, theirs, at_most):
    a, b = figures[ours][rank], figures[theirs][rank]
    report.target(label, a / b, f"{a:.0f} µs, {b:.0f} µs", at_most=at_most)


@contextlib.contextmanager
def every_core_busy():
    with contextlib.ExitStack() as stack:
        for _ in os.sched_getaffinity(0):
            hog = stack.enter_context(subprocess.Popen([sys.executable, "-c", "while True: pass"]))
            stack.callback(hog.kill)
        yield


def test_on_a_quiet_machine(report, tmp_path):
    figures = round_trips(
        report,
        "round trip at 1 kHz, µs",
        default=[],
        spin=["loop.spin=true"],
        no_refiner=["refiner.enabled=false"],
        recording=[f"record.path={tmp_path / 'bench.jcasd'}"],
    )
    compare(report, "round trip median, over the echo", figures, "p50", "default", ECHO, 1.4)
    compare(report, "round trip p99, over the echo", figures, "p99", "default", ECHO, 1.6)
    compare(report, "median, refiner on over off", figures, "p50", "default", "no_refiner", 1.15)
    compare(report, "median, recorder on over off", figures, "p50", "recording", "default", 1.1)


@needs_c_compiler
def test_with_a_slow_driver(report, tmp_path, monkeypatch):
    bus = Spidev(tmp_path, 1)
    monkeypatch.setenv("LD_PRELOAD", bus.env["LD_PRELOAD"])
    monkeypatch.setenv("SPIDEV_DELAY_US", "2000")  # for each of a beam's three calls
    chips = ["front_end.profile=adar1000"]
    title = "round trip beside a bus that takes 6 ms a beam, µs"
    figures = round_trips(report, title, no_driver=chips, slow_driver=[*chips, bus.setting])
    compare(
        report, "median, slow driver over none", figures, "p50", "slow_driver", "no_driver", 1.1
    )


def test_with_every_core_busy(report):
    with every_core_busy():
        figures = round_trips(report, "round trip with every core busy, µs", default=[])
    compare(report, "p99 with every core busy, over the echo", figures, "p99", "default", ECHO, 2)


def test_through_shared_memory(report):
    title = "round trip at 1 kHz from Radio, through shared memory, µs"
    figures = round_trips(report, title, "shared_memory", default=[], spin=["loop.spin=true"])
    for rank, at_most in (("p50", 0.3), ("p99", 0.5)):
        label = f"shared memory with loop.spin, {rank}, over the echo"
        compare(report, label, figures, rank, "spin", ECHO, at_most)
