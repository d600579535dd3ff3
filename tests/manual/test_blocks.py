"""Follows each page as a reader would: saves its files, and runs its commands and snippets.

A `text` block is what the page's commands print. A `console` block is a command and its refusal.
"""

import os
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from typer.main import get_command

from jcasd.daemon import Controller, load_config
from jcasd.daemon.main import build_app
from jcasd.daemon.wire.sockets import check_sockets
from jcasd.hw_profiles import load_front_end
from support.daemons import COMPILE_S
from support.manual import PATHS, ROOT, blocks, spans, tree
from support.tools import (
    PRIVATE_HOST,
    needs_c_compiler,
    needs_c_libraries,
    needs_gnuradio,
    needs_private_host,
)

# Blocks that are not run: the page, a phrase in the block, and why.
EXCUSED = {
    ("drivers.md", "scp "): "needs apt, pip and a remote host",
    ("drivers.md", "[output]\niio"): "names a remote host",
    ("drivers.md", "--config phaser.toml"): "needs the board; test_phaser.py runs it on a mock",
    ("drivers.md", "confirm = true"): "continues a file that names a remote host",
    ("drivers.md", "import adi"): "needs the board; test_phaser.py runs it on a mock",
    ("drivers.md", "systemctl"): "needs root",
    ("packet.md", "radio → wire"): "is a diagram",
    ("radar.md", "radar.py"): "test_examples.py runs it",
    ("service.md", "systemctl"): "needs root",
    ("study.md", "jcasd study"): "test_bench_and_study.py runs it",
}

# Lines that are not run as they stand: a pattern, and what runs in its place.
CHANGED = {
    # These need apt or pip.
    r"make demo.*|\. \.venv/bin/activate|sudo apt .*": "",
    # test_examples.py runs it.
    r"python docs/examples/radar\.py .*": "",
    # These wait for the reader.
    r"jcasd run [^&#]*": rf"\g<0> & jcasd status --wait {COMPILE_S}",
    r"jcasd status --watch": "until jcasd status | grep 'Published *[1-9]'; do sleep 0.1; done",
    r".* -m pdb .*": r"echo continue | \g<0> | grep 'The program exited.* 0'",
    # These would be slow.
    r"(jcasd simulate .*--packets 200)0( .*)": r"\1\2",
    r"jcasd bench .*": r"\g<0> --packets 100",
}

DAEMON = f"jcasd run & jcasd status --wait {COMPILE_S}"
NUMPY = "python -c 'import numpy as np, scipy.io; {}'".format
ERRORS = "(echo element,gain_db,phase_deg; seq -f %g,0,30 0 7) > unit-7.csv"
PICKLE = 'python -c \'import pickle; pickle.dump([1.0] * 8, open("{}_cal_val.pkl", "wb"))\''.format

# What a page takes the reader to have: a phrase in the block that needs it, and its making.
GIVEN = {
    ("air.md", "coupling.npy"): NUMPY('np.save("coupling.npy", np.full((1, 16), 1e-3j))'),
    ("calibration.md", "cn0566 --set"): ERRORS,
    ("calibration.md", ".pkl"): f"{PICKLE('gain')}; {PICKLE('phase')}",
    ("logs.md", "capture.mat"): NUMPY(
        'scipy.io.savemat("capture.mat", {"csi_data": np.full((10, 256, 4, 4), 1j)})'
    ),
    ("performance.md", "--config FILE"): "touch FILE",
    ("probes.md", "radio.ask"): DAEMON.replace("run", "run --set channel.probes=probes.csv"),
    ("python.md", "Radio("): DAEMON,
    ("radios.md", "zmq.PUSH"): DAEMON,
    ("radios.md", "flowgraph.toml"): "kill %%; wait",
    ("replay.md", "now.toml"): "touch now.toml; echo beam.rho = 0.6 > next.toml",
    ("replay.md", "jcasd feed"): f"touch jcasd.toml; {DAEMON}",
    ("status.md", "jcasd.prom"): DAEMON,
    ("tables.md", "Radio("): DAEMON.replace("run", "run --config sweep.toml"),
}

# The names that a fragment of Python takes for granted.
NAMES = {
    ("probes.md", "radio.ask"): """
from jcasd.daemon import Radio, load_config
radio, probes, read_power_db, readings = Radio(load_config()), range(32), float, [1, 1j, 2, 1]
""",
    ("radios.md", "curve_serverkey"): "import zmq.auth; sock = zmq.Context().socket(zmq.PUSH)",
    ("tables.md", "clock_out"): """
from jcasd.daemon import Controller, load_config
config = load_config("sweep.toml", settings={"front_end.profile": "eder"})
table = Controller(config).step_table([1] * 16)
message = {"table": table, "table_writes": table.table_writes, "first_slots": table.first_slots}
half, clock_out, sweep = 0, print, dict
""",
}

# Figures that a page's prose quotes from what its commands print.
QUOTED = {
    "arrays.md": ["0.76 dB", "2.51 dB"],
    "new-front-end.md": ["80 10 0F", "90 10 0F"],
}

TOOLS = {"radios.md": [needs_c_libraries, needs_gnuradio], "shared-memory.md": [needs_c_compiler]}
LANGUAGES = {"sh", "console", "python", "toml", "csv", "text"}
NEVER_RUN = r"\.local\b|\bip:|/dev/spi|/etc/|\b(sudo|scp|ssh|systemctl|pip|make)\b"
PROFILE_SECTIONS = {"extends", "array", "phase", "gain", "iq", "states", "registers"}
COMMANDS = get_command(build_app()).commands


def entries(listing, page, block):
    return [value for (at, phrase), value in listing.items() if at == page and phrase in block.text]


def followed(page):
    return [block for block in blocks(page) if not entries(EXCUSED, page, block)]


def lines_of(block):
    return block.text.replace("\\\n", "").splitlines()


def changed(line):
    for pattern, instead in CHANGED.items():
        if match := re.fullmatch(pattern, line):
            return match.expand(instead)
    return line


def here(command, text):
    return f"{command} <<'END'\n{text}END"


def script(page):
    steps = []
    for number, block in enumerate(followed(page)):
        steps += entries(GIVEN, page, block)
        if block.saved_as:
            steps.append(here(f"cat >> {block.saved_as}", block.text))
        elif block.language == "sh":
            # Bash would go on after a failure to the left of `&&`.
            steps += [
                f"{line} || exit" if "&&" in line else line
                for line in map(changed, lines_of(block))
            ]
        elif block.language == "python":
            steps.append(here("python -", "\n".join([*entries(NAMES, page, block), block.text])))
        elif block.language == "console":
            steps.append(f"{lines_of(block)[0].removeprefix('$ ')} 2>&1 || [ $? = 2 ]")
        elif block.language in ("toml", "csv"):
            steps.append(here(f"cat > block-{number}.{block.language}", block.text))
    return "\n".join(steps)


def uses_default_addresses(page):
    return re.search(r"jcasd (run|status|set|feed)|Radio\(|zmq", script(page))


def run(page, folder):
    """What the page's commands print. Their daemons get a loopback and a /dev/shm of their own."""
    assert {block.language for block in followed(page)} <= LANGUAGES, "nothing runs such a block"
    steps = script(page)
    assert not re.search(NEVER_RUN, steps)
    (folder / "docs").symlink_to(ROOT / "docs")
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    done = subprocess.run(
        [*(PRIVATE_HOST if uses_default_addresses(page) else []), "bash", "-exc", steps],
        cwd=folder,
        env=os.environ | {"PATH": path},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=COMPILE_S - 10,
    )
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr[-3000:]
    return done.stdout


def load(path):
    """As the daemon would, but opening no socket."""
    if path.suffix == ".csv":
        elements = len(path.read_text().splitlines()) - 1
        if path.read_text().startswith("element"):
            return load_front_end(f"ula{elements}", path)
        profile = path.with_suffix(".toml")
        profile.write_text(f"array.responses = '{path.name}'")
        return load_front_end(profile)
    if PROFILE_SECTIONS & tomllib.loads(path.read_text()).keys():
        return load_front_end(path)
    controller = Controller(load_config(path))
    return check_sockets(controller.config, controller.front_end.elements)


def marked(page):
    marks = [needs_private_host] * bool(uses_default_addresses(page)) + TOOLS.get(page, [])
    return pytest.param(page, marks=marks)


@pytest.mark.parametrize("page", [marked(page) for page in PATHS if followed(page)])
def test_a_page_works_as_written(page, tmp_path):
    printed = run(page, tmp_path)
    for block in followed(page):
        if block.language in ("text", "console"):
            assert re.sub(r"\A\$ .*\n", "", block.text) in printed
    for figure in QUOTED.get(page, []):
        assert figure in printed and figure in PATHS[page].read_text()
    for path in sorted(tmp_path.glob("block-*")):
        load(path)


def jcasd_lines(block):
    """The words of each `jcasd` command, up to the shell's next operator."""
    for line in lines_of(block):
        if match := re.match(r"jcasd ([^#&;>|]*)", line):
            yield shlex.split(match[1])


@pytest.mark.parametrize("page", sorted({page for page, _ in EXCUSED}))
def test_what_cannot_be_run_is_well_formed(page, tmp_path):
    for block in blocks(page):
        if block in followed(page):
            continue
        if block.language == "python":
            compile(block.text, page, "exec")
        elif block.language == "toml":
            with (path := tmp_path / (block.saved_as or "block.toml")).open("a") as file:
                file.write(block.text)
            load_config(path)
        elif block.language == "sh":
            subprocess.run(["bash", "-n"], input=block.text, text=True, check=True)
            for name, *words in jcasd_lines(block):
                COMMANDS[name].make_context(name, words)  # parses them, and runs nothing


def test_the_radio_on_the_page_is_the_example():
    assert next(blocks("radios.md")).text in (ROOT / "docs/examples/radio.py").read_text()


def test_no_exception_is_stale():
    for page, phrase in [*EXCUSED, *GIVEN, *NAMES]:
        assert any(phrase in block.text for block in blocks(page)), (page, phrase)
    lines = [line for page in PATHS for block in followed(page) for line in lines_of(block)]
    for pattern in CHANGED:
        assert any(re.fullmatch(pattern, line) for line in lines), pattern


def flags_of(*commands):
    options = [option for command in commands for option in command.params]
    names = {name for option in options for name in option.opts + option.secondary_opts}
    return {name for name in names if name.startswith("--")}


def test_the_prose_names_real_commands_and_flags():
    for page in PATHS:
        for span in spans(tree(page)):
            flags = set(re.findall(r"--[a-z-]+", span))
            if span.startswith("jcasd "):
                assert flags <= flags_of(COMMANDS[span.split()[1]]), (page, span)
            elif span.startswith("--") and page != "performance.md":  # it has the benchmarks' too
                assert flags <= flags_of(*COMMANDS.values()), (page, span)


def test_every_command_and_flag_is_in_the_manual():
    manual = "".join(path.read_text() for path in PATHS.values())
    assert COMMANDS.keys() <= set(re.findall(r"jcasd (\w+)", manual))
    assert flags_of(*COMMANDS.values()) <= set(re.findall(r"--[a-z-]+", manual))
