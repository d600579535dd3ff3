"""jcasd.h: its example against the daemon, and its msgpack against the library's."""

import shutil
import signal
import subprocess
from pathlib import Path

import msgpack
import numpy as np
import pytest

from jcasd.daemon import Controller
from jcasd.daemon.wire.mailbox.file import create
from support.daemons import STEADY, running, wait_for
from support.mailboxes import BEAMS, ESTIMATES, build_c, checksum, label, slot, writer_on
from support.tools import needs_c_compiler

EXAMPLE = Path(__file__).parents[3] / "docs" / "examples" / "mailbox_radio.c"
pytestmark = needs_c_compiler


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    return build_c(EXAMPLE, tmp_path_factory.mktemp("example"), "-std=c99", "-pedantic")


@pytest.fixture(scope="module")
def caller(tmp_path_factory):
    source, folder = Path(__file__).with_name("caller.c"), tmp_path_factory.mktemp("caller")
    return build_c(source, folder, "-fsanitize=undefined", "-fno-sanitize-recover")


def check_lines(daemon, lines):
    controller = Controller(daemon.config)
    for words in map(str.split, lines):
        deg = -30 + 3 * int(words[1])
        phases = np.pi * np.arange(16) * np.sin(np.radians(deg))
        h = np.round(8000 * np.cos(phases)) + 1j * np.round(8000 * np.sin(phases))
        codes = controller.step(h, scan_deg=float(words[5])).codes
        assert float(words[3]) == pytest.approx(deg, abs=0.02)
        assert [int(word) for word in words[7:23]] == codes["phase"]
        assert [int(word) for word in words[24:]] == codes["gain"]


def test_the_example_reads_the_controllers_codes(example):
    with running(*STEADY, transport="shared_memory") as daemon:
        command = [example, daemon.config.sockets.shared_memory]
        lines = subprocess.check_output(command, text=True, timeout=60).splitlines()
        assert len(lines) == 21
        check_lines(daemon, lines)


@pytest.mark.skipif(not shutil.which("c++"), reason="no C++ compiler is installed")
def test_it_is_also_cpp(tmp_path):
    source = tmp_path / "open.cpp"
    source.write_text(
        '#include "jcasd.h"\nint main(int, char **words) '
        "{ jcasd_radio radio; return jcasd_open(&radio, words[1]) == -EPROTO ? 7 : 0; }"
    )
    (tmp_path / "box").write_bytes(b"JCASDBOX\2\0\0\0\0\0\0\0")
    assert subprocess.call([build_c(source, tmp_path, compiler="c++"), tmp_path / "box"]) == 7


def test_a_stream_starts_first_and_follows_the_daemon_through_a_kill(caller):
    with running(*STEADY, transport="shared_memory", start=False) as daemon:
        command = [caller, daemon.config.sockets.shared_memory, "stream"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as radio:
            try:
                for _ in range(2):
                    daemon.start()
                    status = daemon.status_once(lambda status: status["published"] > 20)
                    assert status["shared_memory"]["radios"] == 1 and not status["rejected"]
                    daemon.stop(signal.SIGKILL)
            finally:
                radio.kill()
            seqs = [int(line) for line in radio.stdout]
    assert len(seqs) > 20 and seqs == sorted(set(seqs))


BEAM = {
    "skipped": [{"a": [None, True, 1.5, b"x" * 300, "y" * 40]}, list(range(70_000))],
    "seq": 2**40,
    "t_ns": -(2**33),
    "status": "relaxed",
    "late": True,
    "table": [
        {"scan_deg": -3, "codes": {"phase": [0, 127, 255, 70_000]}},
        {"scan_deg": 4.25, "codes": {"phase": [-1, -33, -200, -70_000]}},
    ],
}
READ = "1099511627776 -8589934592 1 1 nan | -3 0 127 255 70000 | 4.25 -1 -33 -200 -70000"


def test_every_key_is_written_and_read_and_a_damaged_beam_is_not(caller, tmp_path):
    def sent(number):
        wait_for(lambda: writer.get(label(ESTIMATES, number)) == number)
        at, length = slot(ESTIMATES, number), writer.get(label(ESTIMATES, number) + 8)
        frame = writer.memory[at : at + length]
        assert writer.get(label(ESTIMATES, number) + 16) == checksum(number, frame)
        return msgpack.unpackb(frame)

    def flip(number):
        writer.memory[slot(BEAMS, number) + 20] ^= 1

    create(tmp_path / "box", None)
    command = [caller, tmp_path / "box", "keys"]
    with (
        writer_on(tmp_path / "box") as writer,
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as radio,
    ):
        samples = np.arange(1, 9, dtype="<f8").tobytes()
        angles = {"comm_deg": 1.5, "scan_deg": -2, "comm_el_deg": 3, "scan_el_deg": 4}
        assert sent(1) == {
            "seq": 2**63,
            "shape": [2, 2],
            "dtype": "complex128",
            "y": samples,
            "probes": [7, 300],
            "t_ns": -5,
            **angles,
        }
        writer.post(msgpack.packb(BEAM | {"seq": 1}), 1, BEAMS, spoil=flip)
        with pytest.raises(subprocess.TimeoutExpired):
            radio.wait(0.1)
        writer.post(msgpack.packb(BEAM), 1, BEAMS)
        assert sent(2) == {"seq": 2, "power_db": [-60.5, 3]}
        writer.post(msgpack.packb(BEAM)[:-30], 2, BEAMS)
        assert radio.stdout.readline().strip() == READ
        assert radio.wait(20) == 0
