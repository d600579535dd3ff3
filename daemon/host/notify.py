"""Tells a service manager how the daemon is, by the protocol of sd_notify(3)."""

import contextlib
import os
import socket
import time


class Notifier:
    """Does nothing where there is no manager, and never waits for one."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = f"\0{address[1:]}" if address.startswith("@") else address
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
        interval_us = os.environ.get("WATCHDOG_USEC", "")
        ours = os.environ.get("WATCHDOG_PID") in (None, str(os.getpid()))
        self._feed_every_s = int(interval_us) / 4e6 if ours and interval_us.isdecimal() else 0.0
        self._fed_at = 0.0

    def send(self, *lines: str) -> None:
        if self._address:
            with contextlib.suppress(OSError):
                self._socket.sendto("\n".join(lines).encode(), self._address)

    def feed_watchdog(self) -> None:
        if self._feed_every_s and time.monotonic() - self._fed_at >= self._feed_every_s:
            self._fed_at = time.monotonic()
            self.send("WATCHDOG=1")
