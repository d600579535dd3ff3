"""`jcasd status` in its four forms."""

import json
import os
import pty
import re
import select
import signal
import subprocess

import pytest

from support.daemons import JCASD, estimate, exchange, one_path, running


@pytest.fixture(scope="module")
def served():
    """A daemon that has answered ten estimates, four of them relaxed, and rejected one."""
    with running("loop.deadline_us=1e7") as daemon, daemon.radio() as radio:
        assert "no estimate yet" in daemon.command("status").stdout
        assert "jcasd_published_total 0" in daemon.command("status", "--prometheus").stdout
        radio.send(estimate(dtype="[bold]"))
        beams = [exchange(radio, estimate(seq, one_path(40))) for seq in range(6)]
        daemon.set("limits.scan_gain=2")
        beams += [exchange(radio, estimate(seq, one_path(40))) for seq in range(6, 10)]
        yield daemon, beams


def test_json_agrees_with_the_beams(served):
    daemon, beams = served
    status = json.loads(daemon.command("status", "--json").stdout)
    counters = ("received", "published", "skipped", "rejected", "late", "relaxed", "relaxed_share")
    assert [status[name] for name in counters] == [11, 10, 0, 1, 0, 4, 0.4]
    assert {"solved", "adopted"} <= set(status["refiner"])
    assert status["link"]["rx_power"] == beams[-1]["rx_power"]
    times = sorted(beam["solve_us"] for beam in beams)
    assert status["latency_us"]["max"] == pytest.approx(times[-1], rel=1e-4)
    assert times[4] - 0.01 <= status["latency_us"]["p50"] <= times[5] + 0.01


def test_the_text_is_one_screen_with_units(served):
    text = served[0].command("status").stdout
    assert len(text.splitlines()) <= 24
    assert re.search(r"Relaxed +4 +[\d.]+ /s +40.00% of published", text)
    assert re.search(r"p99 \d+ µs", text) and "+40.00°" in text and "solved" in text


def test_prometheus_declares_every_sample(served):
    declared, values = set(), {}
    for line in served[0].command("status", "--prometheus").stdout.splitlines():
        if match := re.fullmatch(r"# TYPE (\w+) (counter|gauge|summary)", line):
            declared.add(match[1])
        elif not line.startswith("# HELP "):
            name, value = re.fullmatch(r'(\w+)(?:\{quantile="[\d.]+"\})? (\S+)', line).groups()
            values[name] = float(value)
    assert set(values) == declared
    assert (values["jcasd_rejected_total"], values["jcasd_deadline_seconds"]) == (1, 10)


def test_watch_draws_the_pattern_on_a_terminal_until_ctrl_c(served):
    ours, terminal = pty.openpty()
    size = {"TERM": "xterm", "COLUMNS": "100", "LINES": "24"}
    command = [JCASD, "status", "--watch", *served[0].flags]
    with subprocess.Popen(
        command, stdout=terminal, stderr=terminal, env=os.environ | size
    ) as watch:
        try:
            shown = b""
            while shown.count(b"L is the link") < 2:
                assert select.select([ours], [], [], 20)[0], shown
                shown += os.read(ours, 65536)
            watch.send_signal(signal.SIGINT)
            while watch.poll() is None:
                if select.select([ours], [], [], 0.05)[0]:
                    os.read(ours, 65536)
        finally:
            watch.kill()
            os.close(ours)
            os.close(terminal)
    assert watch.returncode == 0 and "█".encode() in shown and b"[bold]" in shown


@pytest.mark.parametrize("words", [["status"], ["status", "--watch"], ["set", "beam.rho=0.6"]])
def test_with_no_daemon_it_says_so(words):
    with running(start=False) as absent:
        done = absent.command(*words)
    assert done.returncode == 2
    assert f"no daemon answers at {absent.config.sockets.control}" in done.stderr
