"""`jcasd status` in its four forms."""

import json
import os
import pty
import re
import select
import signal
import subprocess
from pathlib import Path

import pytest
from prometheus_client.parser import text_string_to_metric_families

from support.daemons import JCASD, estimate, exchange, one_path, running


def metrics(daemon, text=None):
    """The samples by name. Each must be declared, and labelled with its daemon."""
    text = text or daemon.command("status", "--prometheus").stdout
    values = {}
    for family in text_string_to_metric_families(text):
        assert family.type != "unknown" and family.documentation
        for sample in family.samples:
            assert sample.labels["daemon"] == daemon.config.sockets.control
            values[sample.name] = sample.value
    return values


@pytest.fixture(scope="module")
def served():
    """A daemon that has answered ten estimates, four of them relaxed, and rejected one."""
    with running("loop.deadline_us=1e7") as daemon, daemon.radio() as radio:
        assert "no estimate yet" in daemon.command("status").stdout
        assert metrics(daemon)["jcasd_published_total"] == 0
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
    daemon, beams = served
    values = metrics(daemon)
    assert (values["jcasd_rejected_total"], values["jcasd_deadline_seconds"]) == (1, 10)
    assert (values["jcasd_up"], values["jcasd_latency_seconds_count"]) == (1, 10)
    total_s = sum(beam["solve_us"] for beam in beams) / 1e6
    assert values["jcasd_latency_seconds_sum"] == pytest.approx(total_s)


def test_the_documented_timer_leaves_no_stale_values(tmp_path):
    manual = (Path(__file__).parents[2] / "docs" / "status.md").read_text()
    line = re.search(r"(?m)^jcasd status --prometheus >.*", manual)[0]

    def collected():
        script = line.replace("jcasd status", f"{JCASD} status {' '.join(daemon.flags)}")
        subprocess.run(script, shell=True, cwd=tmp_path, capture_output=True)
        return metrics(daemon, (tmp_path / "jcasd.prom").read_text())

    with running("refiner.enabled=false") as daemon:
        assert collected()["jcasd_up"] == 1
        daemon.stop(9)
        assert collected() == {"jcasd_up": 0}


def test_watch_draws_the_pattern_on_a_terminal_until_ctrl_c(served):
    ours, terminal = pty.openpty()
    size = {"TERM": "xterm", "COLUMNS": "100", "LINES": "24"}
    # A suite that runs in the background passes on an ignored SIGINT, which no terminal would.
    command = ["env", "--default-signal=INT", JCASD, "status", "--watch", *served[0].flags]
    with subprocess.Popen(
        command, stdout=terminal, stderr=terminal, env=os.environ | size
    ) as watch:
        try:
            shown = b""
            while shown.count(b"L is the link") < 2:
                assert select.select([ours], [], [], 20)[0] and len(shown) < 100_000, shown[-3000:]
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


@pytest.mark.parametrize(
    "words",
    [["status"], ["status", "--prometheus"], ["status", "--watch"], ["set", "beam.rho=0.6"]],
)
def test_with_no_daemon_it_says_so(words):
    with running(start=False) as absent:
        done = absent.command(*words)
    assert done.returncode == 2
    assert f"no daemon answers at {absent.config.sockets.control}" in done.stderr
