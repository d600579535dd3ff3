"""The units, and the daemon's side of the notify protocol with the test as its manager."""

import os
import re
import shutil
import subprocess
import tomllib
from pathlib import Path

import psutil
import pytest

from jcasd.daemon.config.load import config_from_table, load_config
from jcasd.daemon.config.schema import Config
from support.daemons import JCASD, estimate, exchange, patched, running, wait_for
from support.tools import needs_systemd

UNITS = Path(__file__).parents[2] / "systemd"
REAL_TIME = ("loop.priority=10", "loop.lock_memory=true")


@needs_systemd
@pytest.mark.parametrize(
    "name", ["jcasd.service", "jcasd@north.service", f"jcasd@60.5ghz-{'x' * 30}.service"]
)
def test_the_unit_verifies_and_is_hardened(tmp_path, name):
    text = (UNITS / re.sub(r"@.*\.", "@.", name)).read_text()
    (tmp_path / name).write_text(text.replace("/usr/local/bin/jcasd", JCASD))
    verify = subprocess.run(["systemd-analyze", "verify", tmp_path / name], capture_output=True)
    assert (verify.returncode, verify.stderr) == (0, b"")
    security = ["systemd-analyze", "security", "--offline=true", tmp_path / name]
    report = subprocess.check_output(security, text=True)
    assert float(re.search(r"exposure level for \S+ ([\d.]+)", report)[1]) <= 2.5


@needs_systemd
def test_the_spidev_drop_in_shows_the_devices_and_keeps_the_rest_closed(tmp_path):
    unit = tmp_path / "jcasd.service"
    unit.write_text((UNITS / unit.name).read_text().replace("/usr/local/bin/jcasd", JCASD))
    (tmp_path / "jcasd.service.d").mkdir()
    shutil.copy(UNITS / "spidev.conf", tmp_path / "jcasd.service.d")
    verify = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True)
    assert (verify.returncode, verify.stderr) == (0, b"")
    security = ["systemd-analyze", "security", "--offline=true", unit]
    report = subprocess.check_output(security, text=True)
    assert "potentially has access to hardware devices" in report and "char-spi:rw" in report


def test_the_template_differs_from_the_unit_only_by_its_instance():
    plain, template = (
        {line for line in (UNITS / name).read_text().splitlines() if not line.startswith("#")}
        for name in ("jcasd.service", "jcasd@.service")
    )
    assert all("%i" in line for line in template - plain)
    assert all("jcasd" in line for line in plain - template)


def test_the_sample_holds_the_defaults_and_its_commented_settings_are_valid():
    assert load_config(UNITS / "jcasd.toml") == Config()
    uncommented = re.sub(r"(?m)^#(?=\w)", "", (UNITS / "jcasd.toml").read_text())
    assert config_from_table(tomllib.loads(uncommented), "sample").loop.priority == 50


def test_ready_comes_after_binding_and_the_watchdog_is_fed_idle_or_busy():
    with running(env={"WATCHDOG_USEC": "200000"}) as daemon:
        assert Path(daemon.config.sockets.control[6:]).is_socket()
        assert daemon.notices()[:2] == ["STATUS=compiling", "READY=1"]
        wait_for(lambda: daemon.notices().count("WATCHDOG=1") >= 3)
        for frame in (estimate(), b"junk"):
            with daemon.radio(listen=False) as radio:
                daemon.notices().clear()
                while daemon.notices().count("WATCHDOG=1") < 3:
                    radio.send(frame)
        assert daemon.stop() == 0 and "STOPPING=1" in daemon.notices()


def test_a_stuck_loop_starves_the_watchdog_and_can_still_be_stopped():
    stuck = patched(
        "import time\n"
        "from jcasd.daemon.wire.messages import EstimateDecoder\n"
        "EstimateDecoder.decode = lambda *_: time.sleep(60)"
    )
    with running(env={"WATCHDOG_USEC": "200000"}, prefix=stuck) as daemon, daemon.radio() as radio:
        wait_for(lambda: "WATCHDOG=1" in daemon.notices())
        radio.send(estimate())
        assert radio.receive(0.5) is None
        daemon.notices().clear()
        assert radio.receive(0.5) is None and daemon.notices() == []
        assert daemon.stop() == 0


def threads_of(daemon):
    """The loop's thread, and all the others."""
    pid = daemon.process.pid
    return pid, [thread.id for thread in psutil.Process(pid).threads() if thread.id != pid]


def test_pinning_and_priority_are_the_loops_alone():
    allowed = os.sched_getaffinity(0)
    with running(f"loop.core={min(allowed)}", *REAL_TIME) as daemon:
        loop, others = threads_of(daemon)
        assert os.sched_getaffinity(loop) == {min(allowed)}
        assert all(os.sched_getaffinity(thread) == allowed for thread in others)
        assert all(os.sched_getparam(thread).sched_priority == 0 for thread in others)
        wait_for(lambda: "ready" in daemon.log())
        granted = "loop.priority" not in daemon.log()
        assert os.sched_getparam(loop).sched_priority == (10 if granted else 0)
        locked_kb = int(re.search(r"VmLck:\s*(\d+)", Path(f"/proc/{loop}/status").read_text())[1])
        assert (locked_kb > 0) == ("loop.lock_memory" not in daemon.log())


def test_a_spinning_loop_serves_beams_and_status_and_stops():
    with running("loop.spin=true") as daemon, daemon.radio() as radio:
        assert exchange(radio, estimate(3))["seq"] == 3
        assert daemon.status()["published"] == 1 and daemon.stop() == 0


@pytest.mark.skipif(not shutil.which("setpriv"), reason="util-linux is not installed")
def test_without_the_privilege_it_warns_and_runs():
    prefix = ["prlimit", "--rtprio=0", "--memlock=65536"]
    prefix += ["setpriv", "--bounding-set=-all", "--inh-caps=-all"] if os.getuid() == 0 else []
    with running(*REAL_TIME, "loop.core=8000", prefix=prefix) as daemon, daemon.radio() as radio:
        assert exchange(radio, estimate(3))["seq"] == 3
        warned = re.findall(r"warning: (loop\.\w+): .*running without it", daemon.log())
    assert warned == ["loop.core", "loop.priority", "loop.lock_memory"]
