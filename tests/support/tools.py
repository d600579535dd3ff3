"""Marks for tests that need a tool from outside Python."""

import shutil
import subprocess
import sys

import pytest

SYSTEM_PYTHON = "/usr/bin/python3"


def _needs(what, *probe):
    found = shutil.which(probe[0]) and not subprocess.run(probe, capture_output=True).returncode
    return pytest.mark.skipif(not found, reason=f"{what} is not installed")


_FIND_GNURADIO = "import importlib.util as u; exit(not u.find_spec('gnuradio'))"
needs_gnuradio = _needs("GNU Radio", SYSTEM_PYTHON, "-c", _FIND_GNURADIO)
needs_c_libraries = _needs("libzmq or msgpack", "sh", "-c", "cc -v && pkg-config libzmq msgpack")
needs_systemd = _needs("systemd-analyze", "systemd-analyze", "--version")
needs_c_compiler = _needs("A C compiler", "cc", "-v")
_TRY_IIOD = "iiod -V && umockdev-run --version && unshare -rn ip link set lo up"
needs_iiod = _needs(
    "iiod, umockdev, iproute2, pylibiio or a network namespace",
    *("sh", "-c", f"{_TRY_IIOD} && {sys.executable} -c 'import iio'"),
)
needs_strace = _needs("strace", "strace", "true")

# Runs a command with a loopback and a /dev/shm of its own, and ends whatever it leaves running.
_SET_UP = 'ip link set lo up && mount -t tmpfs tmpfs /dev/shm && exec "$@"'
PRIVATE_HOST = ("unshare", "-rnmp", "--kill-child", "--mount-proc", "sh", "-c", _SET_UP, "sh")
needs_private_host = _needs("iproute2 or a user namespace", *PRIVATE_HOST, "true")
