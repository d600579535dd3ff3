"""Stand-ins for a board: Debian's iiod over a mock device tree, and a preloaded spidev."""

import contextlib
import os
import re
import subprocess
import threading
from pathlib import Path

from .daemons import wait_for

IIOD_PORT = 30431


class Spidev:
    """Devices that exist for a process with `env`."""

    def __init__(self, folder, chip_selects):
        library = folder / "preload.so"
        source = Path(__file__).with_name("spidev.c")
        subprocess.run(["cc", "-shared", "-fPIC", "-o", library, source], check=True)
        self.paths = [str(folder / f"spidev0.{select}") for select in range(chip_selects)]
        self.broken, self._log = folder / "broken", folder / "transfers"
        for path in (*self.paths, self._log):
            Path(path).touch()
        self.setting = f"output.spidev={self.paths}"
        self.env = {
            "LD_PRELOAD": str(library),
            "SPIDEV_LOG": str(self._log),
            "SPIDEV_BROKEN": str(self.broken),
        }

    def calls(self):
        """[(chip select, [(hz, cs_change, bytes)])]"""
        lines = [line.split() for line in self._log.read_text().splitlines()]
        return [
            (
                int(name[-1]),
                [
                    (int(hz), int(change), bytes.fromhex(data))
                    for hz, change, data in (transfer.split(":") for transfer in transfers)
                ],
            )
            for name, *transfers in lines
        ]

    def frames(self):
        return [(select, data) for select, transfers in self.calls() for *_, data in transfers]


class IioBoard:
    """iiod listens on every address, so it runs in a network namespace that holds only loopback.

    A command reaches it by starting with `prefix`. `written` lists (device, register, value).
    """

    setting = "output.iio=ip:127.0.0.1"

    def __init__(self, folder, names, holder):
        self.prefix = ["nsenter", f"--target={holder}", "--user", "--net", "--preserve-credentials"]
        self.written = []
        self._folder, self._holder, self._iiod = folder, holder, None
        self._files = {}
        # As on a real board, the devices' numbers do not follow their names.
        for number, name in enumerate(reversed(names)):
            device = folder / f"sys/bus/iio/devices/iio:device{number}"
            debug = folder / f"sys/kernel/debug/iio/iio:device{number}"
            device.mkdir(parents=True)
            debug.mkdir(parents=True)
            (device / "name").write_text(f"{name}\n")
            self._files[name] = debug / "direct_reg_access"
            os.mkfifo(folder / name)
            threading.Thread(target=self._listen, args=(name,), daemon=True).start()

    def start(self):
        for file in self._files.values():
            file.unlink(missing_ok=True)
            file.touch()
        mock = [f"UMOCKDEV_DIR={self._folder}", "LD_PRELOAD=libumockdev-preload.so.0"]
        self._iiod = subprocess.Popen(
            [*self.prefix, "env", *mock, "iiod"],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.STDOUT,
        )
        tables = [Path(f"/proc/{self._holder}/net/{name}") for name in ("tcp", "tcp6")]
        listening = re.compile(rf":{IIOD_PORT:04X} \S+ 0A ")
        wait_for(lambda: any(t.exists() and listening.search(t.read_text()) for t in tables))
        # iiod has listed the files by now. Pipes in their place show every write, in order.
        for name, file in self._files.items():
            os.link(self._folder / name, self._folder / "pipe")
            (self._folder / "pipe").replace(file)

    def kill(self):
        if self._iiod is not None:
            self._iiod.kill()
            self._iiod.wait()

    def of(self, name):
        return [(register, value) for device, register, value in self.written if device == name]

    def _listen(self, name):
        with (self._folder / name).open("r+b", buffering=0) as pipe:
            while data := pipe.read(65536):
                for register, value in re.findall(rb"0x(\w+) 0x([0-9a-f]+?)(?=0x|\W|$)", data):
                    self.written.append((name, int(register, 16), int(value, 16)))


@contextlib.contextmanager
def iio_board(folder, names=("adar1000_0", "adar1000_1")):
    hold = ["unshare", "-rn", "sh", "-c", "ip link set lo up && echo up && exec cat"]
    with subprocess.Popen(hold, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline() == b"up\n"
        board = IioBoard(folder, names, holder.pid)
        try:
            yield board
        finally:
            board.kill()
