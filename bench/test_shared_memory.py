"""A radio in C that sends at 20 kHz through the mailbox. test_rates.py has ZeroMQ's figures."""

import subprocess
from pathlib import Path

import numpy as np
import pytest

from jcasd.daemon import load_config
from jcasd.daemon.logs.simulate import paper_channel
from jcasd.daemon.trial_runs.latency import percentiles
from jcasd.daemon.trial_runs.private import private_daemon
from support.mailboxes import build_c
from support.tools import needs_c_compiler

RATE_HZ, SECONDS = 20_000, 5


@needs_c_compiler
@pytest.mark.parametrize("spin", [True, False])
def test_the_share_skipped_at_20_khz(report, tmp_path, spin):
    stream = build_c(Path(__file__).with_name("stream.c"), tmp_path)
    paper_channel(1024, receivers=16, moving=True).astype("<c8").tofile(tmp_path / "channels")
    with private_daemon(load_config(settings={"loop.spin": spin}), "shared_memory") as daemon:
        name, packets = daemon.config.sockets.shared_memory, RATE_HZ * SECONDS
        command = [stream, name, tmp_path / "channels", str(RATE_HZ), str(packets)]
        trips_us = np.array(subprocess.check_output(command).split(), float) / 1000
        status = daemon.status()
    assert status["received"] == packets == status["published"] + status["skipped"]
    share = status["skipped"] / packets
    times = "round trip p50 {p50:.0f} µs, p99 {p99:.0f} µs".format(**percentiles(trips_us))
    label = f"skipped at 20 kHz from C, shared memory{', loop.spin' if spin else ''}"
    report.row("rates", label, f"{share:<10.2%}{times}")
    if spin:
        report.target(label, share, f"{share:.2%} of the estimates; {times}", at_most=0.05)
