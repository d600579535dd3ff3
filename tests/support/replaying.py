"""Runs the installed command on logs."""

import shlex
import subprocess
from pathlib import Path

import numpy as np
import pytest

from support.daemons import JCASD

CHANNELS = Path(__file__).parents[3] / "shared" / "channels"

needs_real_channels = pytest.mark.skipif(not CHANNELS.is_dir(), reason=f"{CHANNELS} is absent")


def jcasd(*words, status=0, cwd=None):
    done = subprocess.run(
        [JCASD, *map(str, words)], capture_output=True, text=True, timeout=600, cwd=cwd
    )
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr and "Warning" not in done.stderr
    return done


def replayed(folder, *words):
    """The arrays that `jcasd replay ... --out` writes, and what it prints."""
    done = jcasd("replay", *words, "--out", folder / "result.npz")
    with np.load(folder / "result.npz") as result:
        return dict(result), done.stdout


def offered_commands(text):
    """The words after `jcasd` in each command that a message offers."""
    lines = [line for line in text.splitlines() if line.startswith("  jcasd ")]
    return [shlex.split(line, comments=True)[1:] for line in lines]
