"""Runs the real `jcasd run` on sockets of its own, for the demo, benchmarks and tests."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from msgspec.structs import replace

from ...hw_profiles.reading.errors import InputError
from ..config.changes import as_settings, changed_keys
from ..config.schema import Config
from ..config.service import SocketsConfig
from ..wire.requests import ask_status

Transport = Literal["tcp", "ipc", "shared_memory"]

_SOCKET_NAMES = ("estimates", "beams", "control")
_STOP_S = 5


@dataclass(frozen=True)
class PrivateDaemon:
    config: Config  # with the private addresses: give it to a client
    process: subprocess.Popen[bytes]
    log_path: Path

    @property
    def flags(self) -> list[str]:
        """The flags that point another command at this daemon."""
        return config_flags(self.config)

    def status(self) -> dict[str, Any]:
        return ask_status(self.config, timeout_s=10)

    def pause(self) -> None:
        self.process.send_signal(signal.SIGSTOP)

    def resume(self) -> None:
        self.process.send_signal(signal.SIGCONT)

    def log(self) -> str:
        return self.log_path.read_text(errors="replace")


@contextlib.contextmanager
def private_daemon(
    config: Config | None = None, transport: Transport = "tcp", **socket_options: Any
) -> Iterator[PrivateDaemon]:
    """A daemon that is ready, and is stopped on leaving. If it refuses to start: InputError.

    The configuration's `[sockets]` give way to free addresses on this machine and
    `socket_options`, which are further fields of `SocketsConfig`.
    """
    with tempfile.TemporaryDirectory(prefix="jcasd-") as name:
        folder = Path(name)
        sockets = SocketsConfig(**free_addresses(transport, folder) | socket_options)
        config = replace(config or Config(), sockets=sockets)
        with started(config_flags(config), folder) as process:
            yield PrivateDaemon(config, process, folder / "log")


def config_flags(config: Config) -> list[str]:
    return [f"--set={setting}" for setting in as_settings(changed_keys(Config(), config))]


def free_addresses(transport: Transport, folder: Path) -> dict[str, Any]:
    if transport == "ipc":
        return {name: f"ipc://{folder / name}" for name in _SOCKET_NAMES}
    if transport == "shared_memory":
        return free_addresses("tcp", folder) | {"shared_memory": f"private-{os.urandom(8).hex()}"}
    with contextlib.ExitStack() as stack:
        held = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in _SOCKET_NAMES]
        return {
            name: f"tcp://127.0.0.1:{server.getsockname()[1]}"
            for name, server in zip(_SOCKET_NAMES, held, strict=True)
        }


@contextlib.contextmanager
def started(flags: Sequence[str], folder: Path) -> Iterator[subprocess.Popen[bytes]]:
    """`jcasd run` with these flags, once it has said READY. It logs to `folder / "log"`."""
    log_path, notify_name = folder / "log", f"jcasd-{os.urandom(8).hex()}"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as notices, log_path.open("wb") as log:
        notices.bind(f"\0{notify_name}")
        notices.settimeout(0.05)
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "jcasd.daemon", "run", *flags],
            env=os.environ | {"NOTIFY_SOCKET": f"@{notify_name}"},
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
        )
        try:
            while not _says_ready(notices):
                if process.poll() is not None:
                    raise _failure(process.returncode, log_path.read_text(errors="replace"))
            yield process
        finally:
            process.terminate()
            process.send_signal(signal.SIGCONT)
            try:
                process.wait(_STOP_S)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()


def _says_ready(notices: socket.socket) -> bool:
    try:
        return b"READY=1" in notices.recv(4096).split(b"\n")
    except TimeoutError:
        return False


def _failure(status: int, log: str) -> Exception:
    if status == 2 and log.strip():
        return InputError(log.strip().splitlines()[-1].removeprefix("jcasd: "))
    return RuntimeError(f"the daemon ended with status {status} before it was ready:\n{log}")
