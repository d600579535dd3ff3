"""The daemon's mailbox: who gets its beams, who may open it, and what it survives."""

import grp
import os
import re
import stat
import subprocess
import sys
import time
from pathlib import Path

import msgpack
import numpy as np
import pytest

from jcasd.daemon import InputError, Radio, load_config
from jcasd.daemon.wire.mailbox.layout import mailbox_path
from jcasd.daemon.wire.sockets import check_sockets
from support.buses import Spidev
from support.daemons import (
    STEADY,
    estimate,
    is_balanced,
    one_path,
    patched,
    run_jcasd,
    running,
    wait_for,
)
from support.mailboxes import BEAMS, ESTIMATES, TAKEN, slot, writer_on
from support.tools import (
    PRIVATE_HOST,
    needs_c_compiler,
    needs_private_host,
    needs_strace,
    needs_systemd,
)

UNIT = Path(__file__).parents[3] / "systemd" / "jcasd.service"
needs_root = pytest.mark.skipif(os.getuid() != 0, reason="it acts as other users")


def with_mailbox(*settings, **options):
    return running(*settings, transport="shared_memory", **options)


def path_of(daemon):
    return mailbox_path(daemon.config.sockets.shared_memory)


def recovers(radio, deg):
    def ask():
        try:
            return radio.ask(one_path(deg), timeout_s=0.3)
        except TimeoutError:
            return None

    return round(wait_for(ask)["comm_deg"]) == deg


def test_subscribers_the_recorder_the_refiner_and_status_see_its_beams(tmp_path):
    with (
        with_mailbox(f"record.path={tmp_path / 'flight.jcasd'}") as daemon,
        daemon.radio() as subscriber,
        Radio(daemon.config) as radio,
    ):
        for deg in range(30):
            beam = radio.ask(one_path(deg), timeout_s=20)
            assert subscriber.beams.poll(20_000)
            assert msgpack.unpackb(subscriber.beams.recv()) == beam
        status = daemon.status_once(lambda status: status["refiner"]["solved"])
        expected = {"path": str(path_of(daemon)), "radios": 1, "received": 30, "remade": 0}
        assert status["shared_memory"] == expected
        assert "1 radio, 30 estimates" in daemon.command("status").stdout
        metrics = daemon.command("status", "--prometheus").stdout
        assert re.search(r"jcasd_mailbox_received_total\S+ 30", metrics)
        assert daemon.stop() == 0 and not path_of(daemon).exists()
    verified = run_jcasd("replay", "--verify", *tmp_path.glob("*.jcasd"))
    assert verified.returncode == 0 and "30" in verified.stdout + verified.stderr


@needs_c_compiler
def test_with_confirm_the_radio_gets_only_a_beam_that_is_latched(tmp_path):
    bus = Spidev(tmp_path, 1)
    settings = ("front_end.profile=adar1000", bus.setting, "output.confirm=true", *STEADY)
    slow = bus.env | {"SPIDEV_DELAY_US": "20000"}
    with with_mailbox(*settings, env=slow) as daemon, Radio(daemon.config) as radio:
        beam = radio.ask(one_path(10), timeout_s=20)
        assert b"".join(data for _, data in bus.frames()) == beam["writes"][0]
        bus.broken.touch()
        with pytest.raises(TimeoutError):
            radio.ask(one_path(20), timeout_s=0.5)
        assert is_balanced(daemon.status())


def test_a_writer_from_the_manual_and_the_largest_estimate_take_only_their_own_pages():
    with with_mailbox(*STEADY) as daemon, writer_on(path_of(daemon)) as writer:
        assert writer.memory[:16] == b"JCASDBOX\1\0\0\0\0\0\0\0"
        number = writer.post(estimate(3, one_path(-17), unknown_key=1))
        assert round(wait_for(lambda: writer.beam(number))["comm_deg"]) == -17
        assert path_of(daemon).stat().st_blocks * 512 < 2**21 + 2**16
        with Radio(daemon.config) as radio:
            rows = np.tile(one_path(22), (20 * 2**20 // 128 - 1, 1))
            assert round(radio.ask(rows, timeout_s=20)["comm_deg"]) == 22


@pytest.mark.parametrize("spin", ["false", "true"])
def test_a_writer_that_scribbles_gets_no_false_beam_and_stops_nothing(spin):
    random, honest = np.random.default_rng(0), {}
    places = [(0, 16), (ESTIMATES, 384), (BEAMS, 384)]
    places += [(slot(ring, number), 200) for ring in (ESTIMATES, BEAMS) for number in range(4)]
    with (
        with_mailbox(*STEADY, f"loop.spin={spin}") as daemon,
        daemon.radio() as subscriber,
        Radio(daemon.config) as radio,
        writer_on(path_of(daemon)) as writer,
    ):

        def scribble(_=None):
            start, size = places[random.integers(len(places))]
            at, count = start + random.integers(size), random.choice([1, 1, 8, 64])
            writer.memory[at : at + count] = random.bytes(count)

        heard, snapshot, until = [], writer.memory[:8192], time.monotonic() + 1.5
        while time.monotonic() < until or len(heard) < 20:
            seq = len(honest)
            honest[seq] = deg = seq % 60
            taken = writer.get(ESTIMATES + TAKEN) % 2**62
            writer.post(estimate(seq, one_path(deg)), taken + 1, spoil=scribble)
            scribble()
            if seq % 50 == 0:
                writer.memory[:8192], snapshot = snapshot, writer.memory[:8192]
            try:
                asked = radio.ask(one_path(-deg), timeout_s=0.002 * (seq % 5 == 0))
                assert asked["comm_deg"] == pytest.approx(-deg, abs=0.01)
            except TimeoutError:
                pass
            while beam := subscriber.receive(0):
                heard.append(beam)
        assert recovers(radio, 33)
        status = daemon.status()
    assert is_balanced(status) and status["rejected"] > 0
    assert len({beam.seq for beam in heard}) == len(heard)
    for beam in heard:
        if beam.seq < 10**15:  # not the Radio's
            assert beam.comm_deg == pytest.approx(honest[beam.seq], abs=0.01)


FLOOD = """
import contextlib, sys
import numpy as np
from jcasd.daemon import Radio, load_config
radio = Radio(load_config(settings={"sockets.shared_memory": sys.argv[1]}))
paths = [np.exp(1j * np.pi * np.arange(16) * np.sin(np.radians(deg))) for deg in (-30, 30)]
channels = [np.tile(path, (4096, 1)).astype("c8") for path in paths]
while True:
    for deg, h in zip((-30, 30), channels):
        with contextlib.suppress(TimeoutError):
            radio.ask(h, t_ns=deg, timeout_s=0)
"""


def test_radios_that_flood_and_are_killed_leave_no_torn_estimate():
    with with_mailbox(*STEADY) as daemon, daemon.radio() as subscriber:
        command = [sys.executable, "-c", FLOOD, daemon.config.sockets.shared_memory]
        for _ in range(2):
            floods = [subprocess.Popen(command) for _ in range(2)]
            try:
                daemon.status_once(lambda status: status["warnings"].get("several_senders"))
                beams = [subscriber.receive(20) for _ in range(100)]
            finally:
                for flood in floods:
                    flood.kill()
                    flood.wait()
            for beam in beams:
                assert beam.comm_deg == pytest.approx(beam.t_ns, abs=0.01)
            daemon.status_once(lambda status: not status["warnings"]["several_senders"])
        with Radio(daemon.config) as radio:
            assert round(radio.ask(one_path(9), timeout_s=20)["comm_deg"]) == 9
        status = daemon.status()
    assert is_balanced(status) and status["skipped"] > 0


@pytest.mark.parametrize("spin", ["false", "true"])
def test_a_file_that_is_removed_or_cut_is_made_again(spin):
    with with_mailbox(*STEADY, f"loop.spin={spin}") as daemon:
        harms = [Path.unlink, lambda path: os.truncate(path, 0), lambda path: path.write_text("x")]
        for count, harm in enumerate(harms, 1):
            harm(path_of(daemon))
            daemon.status_once(lambda status, n=count: status["shared_memory"]["remade"] >= n)
            with Radio(daemon.config) as radio:
                assert recovers(radio, count)
        assert "made again" in daemon.log() and daemon.stop() == 0


def test_a_mailbox_that_cannot_be_made_again_is_a_warning_until_it_can(tmp_path):
    (folder := tmp_path / "run").mkdir()
    with running(f"sockets.shared_memory={folder / 'box'}") as daemon:
        folder.rename(tmp_path / "moved")
        daemon.status_once(lambda status: status["warnings"].get("mailbox_lost"))
        folder.mkdir()
        daemon.status_once(lambda status: not status["warnings"]["mailbox_lost"])
        with Radio(daemon.config) as radio:
            assert recovers(radio, 4)


def test_a_second_daemon_is_refused_and_leaves_the_first_alone():
    with with_mailbox(*STEADY) as first, Radio(first.config) as radio:
        with running(f"sockets.shared_memory={path_of(first)}", start=False) as second:
            refused = second.command("run")
        assert refused.returncode == 2 and "in use by another daemon" in refused.stderr
        assert recovers(radio, 8) and first.status()["shared_memory"]["remade"] == 0


def test_a_users_file_or_link_at_the_path_is_left_alone(tmp_path):
    (notes := tmp_path / "notes").write_text("precious")
    (link := tmp_path / "link").symlink_to(notes)
    for path in (notes, link):
        with running(f"sockets.shared_memory={path}", start=False) as daemon:
            refused = daemon.command("run")
        assert refused.returncode == 2 and "other than a mailbox" in refused.stderr
    assert link.read_text() == "precious"


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"shared_memory": "../north"}, "neither a name"),
        ({"shared_memory": ""}, "neither a name"),
        ({"shared_memory": "/run/a\0b"}, "neither a name"),
        ({"shared_memory_group": "root"}, "needs sockets.shared_memory"),
        ({"shared_memory": "north", "shared_memory_group": "no such"}, "there is no group"),
    ],
)
def test_bad_keys_are_refused_by_name(settings, cause):
    with pytest.raises(InputError, match=cause):
        check_sockets(load_config(settings={f"sockets.{k}": v for k, v in settings.items()}))


def test_another_layout_is_refused_by_name(tmp_path):
    (tmp_path / "box").write_bytes(b"JCASDBOX\2\0\0\0\0\0\0\0")
    with pytest.raises(InputError, match="has layout 2"):
        Radio(load_config(settings={"sockets.shared_memory": tmp_path / "box"}))


AS_ANOTHER_USER = """
import os, sys
from jcasd.daemon import InputError, Radio, load_config
Radio(load_config(settings={"sockets.shared_memory": sys.argv[1]})).close()  # loads all the code
config = load_config(settings={"sockets.shared_memory": sys.argv[1]})
os.setgroups([]), os.setgid(int(sys.argv[2])), os.setuid(54321)
try:
    print(Radio(config).ask([1] * 16, timeout_s=20)["status"])
except InputError as error:
    print(error)
"""


@needs_root
@pytest.mark.parametrize("shared", [False, True])
def test_only_the_owner_and_the_chosen_group_can_open_it(shared):
    group = next(group for group in grp.getgrall() if group.gr_gid)
    keys = [f"sockets.shared_memory_group={group.gr_name}"] if shared else []
    with with_mailbox(*STEADY, *keys, prefix=["sh", "-c", 'umask 0; exec "$@"', "-"]) as daemon:
        assert stat.S_IMODE(path_of(daemon).stat().st_mode) == (0o660 if shared else 0o600)
        for gid in (group.gr_gid, 54321):
            command = [sys.executable, "-c", AS_ANOTHER_USER, path_of(daemon), str(gid)]
            said = subprocess.check_output(command, text=True)
            assert ("permission denied" in said) != (shared and gid == group.gr_gid)


def traced(tmp_path, *settings, prefix=()):
    """The system calls of a daemon that answers 50 estimates: all of them, and the loop's."""
    strace = ["strace", "-D", "-f", "-qq", "-o", tmp_path / "calls", *prefix]
    with with_mailbox(*STEADY, *settings, prefix=strace) as daemon:
        with writer_on(path_of(daemon)) as writer:
            for seq in range(50):
                number = writer.post(estimate(seq))
                wait_for(lambda number=number: writer.beam(number))
        assert daemon.stop() == 0
    calls = re.findall(r"(?m)^(\d+) +(\w+)\(", (tmp_path / "calls").read_text())
    loops = [name for thread, name in calls if int(thread) == daemon.process.pid]
    return {name for _, name in calls}, loops


# Two calls that the daemon never makes mark where a wait begins, and where its beam is posted.
MARKED = """
import os
from jcasd.daemon.service.mailbox_intake import MailboxIntake as Intake
newest, reply = Intake.newest, Intake.reply
Intake.newest = lambda self: (os.getsid(0), newest(self))[1]
Intake.reply = lambda self, *beam: (reply(self, *beam), os.getpgid(0))
"""


@needs_strace
def test_a_spinning_loop_makes_no_system_call_from_its_wait_to_the_beam(tmp_path):
    _, loops = traced(tmp_path, "loop.spin=true", prefix=patched(MARKED))
    paths = re.findall(r"getsid ((?:(?!getsid)\w+ )*?)getpgid", " ".join(loops))
    # The others met the control thread, which had the GIL, or touched memory for the first time.
    assert len(paths) == 50 and paths.count("") >= 40


def system_calls(group):
    listed = subprocess.check_output(["systemd-analyze", "syscall-filter", group], text=True)
    names = re.findall(r"(?m)^ +([@\w-]+)$", listed)
    return {call for name in names for call in (system_calls(name) if "@" in name else [name])}


@needs_strace
@needs_systemd
def test_it_keeps_to_the_units_system_calls(tmp_path):
    group = grp.getgrgid(os.getgid()).gr_name  # as under Group=
    used, _ = traced(tmp_path, f"sockets.shared_memory_group={group}")
    allowed, denied = re.findall(r"(?m)^SystemCallFilter=~?(\S+)", UNIT.read_text())
    assert {"ftruncate", "futex"} <= used <= system_calls(allowed) - system_calls(denied)


ON_A_SMALL_TMPFS = """
import contextlib, subprocess
import numpy as np, pytest
from jcasd.daemon import InputError, Radio
from support.daemons import running, wait_for

subprocess.run(["mount", "-t", "tmpfs", "-o", "size=3m", "tmpfs", "/dev/shm"], check=True)
with running(transport="shared_memory") as daemon, Radio(daemon.config) as radio:
    with contextlib.suppress(OSError), open("/dev/shm/filler", "wb", buffering=0) as filler:
        while filler.write(bytes(4096)):
            pass
    for _ in range(8):
        assert radio.ask(np.ones((16, 16)), timeout_s=20)["status"] == "ok"
    with pytest.raises(InputError, match="cannot hold four estimates"):
        radio.ask(np.ones((4096, 16)))
    subprocess.run("rm /dev/shm/filler /dev/shm/jcasd-*", shell=True, check=True)
    # The old mailbox is still open at both ends, and there is no room for two.
    assert radio.ask(np.ones(16), timeout_s=20)["status"] == "ok"
    wait_for(lambda: "is made again" in daemon.log())
"""


@needs_private_host
def test_a_full_tmpfs_kills_no_radio_and_a_lost_mailbox_gives_its_room_back():
    env = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    subprocess.run([*PRIVATE_HOST, sys.executable, "-c", ON_A_SMALL_TMPFS], env=env, check=True)
