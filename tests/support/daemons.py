"""Real daemons on this machine, and a radio that knows only the documented messages."""

import contextlib
import functools
import os
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import msgpack
import numpy as np
import zmq

from jcasd.daemon.config.load import load_config
from jcasd.daemon.trial_runs.private import free_addresses
from jcasd.daemon.wire.client import SocketClient
from jcasd.daemon.wire.mailbox.layout import mailbox_path
from jcasd.daemon.wire.requests import ask, ask_status

JCASD = str(Path(sys.executable).with_name("jcasd"))
COMPILE_S = 300
# With these, the codes depend on the estimate alone, however busy the machine is.
STEADY = ("refiner.enabled=false", "loop.deadline_us=1e7")


def wait_for(condition, seconds=20):
    """The condition's first true value."""
    until = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < until, "the condition never held"
        time.sleep(0.02)
    return value


def one_path(deg, elements=16):
    return np.exp(1j * np.pi * np.arange(elements) * np.sin(np.radians(deg))).astype("<c8")


def estimate(seq=0, channel=None, **keys):
    channel = one_path(10) if channel is None else channel
    return msgpack.packb({"seq": seq, "shape": channel.shape, "h": channel.tobytes()} | keys)


def exchange(radio, frame):
    """The beam that answers `frame`, as a plain map."""
    radio.send(frame)
    assert radio.beams.poll(20_000), "no beam came"
    return msgpack.unpackb(radio.beams.recv())


def patched(code):
    """A `prefix` that runs the command after `code`, which plants a fault."""
    run = "import runpy, sys; del sys.argv[0]; runpy.run_path(sys.argv[0], None, '__main__')"
    return ["env", "OPENBLAS_NUM_THREADS=1", sys.executable, "-c", f"{code}\n{run}"]


def is_balanced(status):
    return status["received"] == status["published"] + status["skipped"] + status["rejected"]


class Daemon:
    """The installed `jcasd run`, with the test as its service manager."""

    def __init__(self, folder, settings, transport, file):
        addresses = free_addresses(transport, folder)
        settings = [*(f"sockets.{name}={value}" for name, value in addresses.items()), *settings]
        self._file, self._settings = file, settings
        self.flags = [*(["--config", str(file)] if file else []), *(f"--set={s}" for s in settings)]
        self.log_path = folder / "log"
        self.manager = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.manager.bind(str(folder / "notify"))
        self.manager.setblocking(False)
        self._notices = []
        self.process = None

    @functools.cached_property
    def config(self):
        return load_config(self._file, None, self._settings)

    def start(self, env=None, prefix=(), stderr=None, wait=True):
        self.notices().clear()
        with self.log_path.open("wb") as log:
            self.process = subprocess.Popen(
                [*prefix, JCASD, "run", *self.flags],
                env=os.environ | {"NOTIFY_SOCKET": self.manager.getsockname()} | (env or {}),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=stderr or log,
            )
        if wait:
            wait_for(lambda: "READY=1" in self.notices() or self.process.poll(), COMPILE_S)
            assert self.process.poll() is None, self.log()

    def stop(self, signal=15):
        self.process.send_signal(signal)
        return self.process.wait(20)

    def notices(self):
        with contextlib.suppress(BlockingIOError):
            while True:
                self._notices += self.manager.recv(4096).decode().split("\n")
        return self._notices

    def log(self):
        return self.log_path.read_text()

    def radio(self, **options):
        return SocketClient(self.config, timeout_s=20, **options)

    def status(self):
        return ask_status(self.config, 20)

    def set(self, *settings):
        return ask(self.config, {"command": "set", "settings": settings}, 60)["changed"]

    def status_once(self, condition):
        return wait_for(lambda: condition(status := self.status()) and status)

    def command(self, *words):
        return run_jcasd(*words, *self.flags)


def run_jcasd(*words):
    done = subprocess.run(
        [JCASD, *map(str, words)], capture_output=True, text=True, timeout=COMPILE_S
    )
    assert "Traceback" not in done.stderr
    return done


@contextlib.contextmanager
def running(*settings, transport="ipc", file=None, start=True, **start_options):
    # pytest's own folders can be too long for an ipc path.
    with tempfile.TemporaryDirectory() as folder:
        daemon = Daemon(Path(folder), settings, transport, file)
        try:
            if start:
                daemon.start(**start_options)
            yield daemon
        finally:
            if daemon.process is not None:
                daemon.process.kill()
                daemon.process.wait()
            if transport == "shared_memory":
                mailbox_path(daemon.config.sockets.shared_memory).unlink(missing_ok=True)
            daemon.manager.close()


@contextlib.contextmanager
def plain_socket(kind, **options):
    with zmq.Context() as context, context.socket(kind) as sock:
        for name, value in {"linger": 0, "rcvtimeo": 20_000, "sndtimeo": 20_000, **options}.items():
            setattr(sock, name, value)
        yield sock
