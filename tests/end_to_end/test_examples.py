"""The examples of docs/examples/, against the real daemon."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import zmq

from jcasd.daemon.wire.messages import decode_beam
from support.daemons import STEADY, estimate, exchange, is_balanced, plain_socket, running
from support.tools import SYSTEM_PYTHON, needs_c_libraries, needs_gnuradio

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"


@pytest.fixture(scope="module")
def daemon():
    with running(*STEADY, transport="tcp") as daemon:
        yield daemon


def output_lines(daemon, *program):
    where = daemon.config.sockets
    arguments = [*program, where.estimates, where.beams]
    return subprocess.check_output(arguments, text=True, timeout=60).splitlines()


def test_the_python_radio_is_followed(daemon):
    lines = output_lines(daemon, sys.executable, EXAMPLES / "radio.py")
    assert len(lines) >= 19
    for beam in map(ast.literal_eval, lines):
        assert beam["comm_deg"] == pytest.approx(-30 + 3 * beam["seq"], abs=0.01)


@needs_c_libraries
def test_the_c_radio_reads_the_codes_that_python_does(daemon, tmp_path):
    flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", "libzmq", "msgpack"])
    compiler = ["cc", "-Wall", "-Wextra", "-Werror", EXAMPLES / "radio.c", "-o", tmp_path / "radio"]
    subprocess.run([*compiler, *flags.split(), "-lm"], check=True)
    lines = output_lines(daemon, tmp_path / "radio")
    assert len(lines) >= 19
    with daemon.radio() as radio:
        for words in map(str.split, lines):
            deg = -30 + 3 * int(words[1])
            phases = np.pi * np.arange(16) * np.sin(np.radians(deg))
            samples = np.round(8000 * np.c_[np.cos(phases), np.sin(phases)]).astype("<i2").tobytes()
            beam = exchange(radio, estimate(h=samples, dtype="cint16", scan_deg=float(words[5])))
            assert float(words[3]) == pytest.approx(deg, abs=0.02)
            assert [int(word) for word in words[7:23]] == beam["codes"]["phase"]
            assert [int(word) for word in words[24:]] == beam["codes"]["gain"]


@needs_gnuradio
@pytest.mark.parametrize(
    ("options", "settings"),
    [
        ([], []),
        (["--tags"], ["gnuradio.tags=true"]),
        (["--tags", "--key=h"], ["gnuradio.tags=true", "estimates_type=sub", "estimates_topic=h"]),
    ],
    ids=["plain", "tags", "tags and key"],
)
def test_a_real_flowgraph_steers_the_beam(tmp_path, options, settings):
    settings = [f"sockets.{setting}" for setting in settings]
    with (
        running(*settings, transport="tcp", file=EXAMPLES / "flowgraph.toml") as daemon,
        plain_socket(zmq.SUB) as listener,
    ):
        listener.subscribe(b"")
        listener.connect(daemon.config.sockets.beams)
        address = f"--address={daemon.config.sockets.estimates}"
        program = [SYSTEM_PYTHON, EXAMPLES / "flowgraph.py", address, "--seconds=60", *options]
        with subprocess.Popen(program, env={"HOME": tmp_path}) as flowgraph:
            try:
                beams = [decode_beam(listener.recv()) for _ in range(30)]
            finally:
                flowgraph.kill()
        status = daemon.status()
    assert status["rejected"] == 0 and status["skipped"] > 0 and is_balanced(status)
    for beam in beams:
        deg = -30 + beam.seq % 61
        assert beam.comm_deg == pytest.approx(deg, abs=0.01)
        assert (beam.scan_deg == deg + 40) == ("--tags" in options)


def test_the_radar_finds_its_targets_while_the_link_holds(tmp_path):
    program = [sys.executable, EXAMPLES / "radar.py", "--plot", tmp_path / "radar.png"]
    sides = subprocess.check_output(program, text=True, timeout=200).split("taking turns:")
    figures = []
    for printed in sides:
        found = re.findall(r"target at (\S+) m, (\S+) m/s, (\S+) deg", printed)
        errors = np.array(found, float) - [(12, -4, -32), (21, 6, 28)]
        assert (np.abs(errors) <= (0.3, 0.15, 1)).all()
        figures.append(re.search(r"(\S+) bit/s/Hz.*at most (\S+) dB", printed, re.S).groups())
    (rate, quiet_db), (turns_rate, turns_quiet_db) = np.array(figures, float)
    assert quiet_db <= -20 < turns_quiet_db and rate > turns_rate
    assert (tmp_path / "radar.png").read_bytes().startswith(b"\x89PNG")
