"""Warnings that stand until their cause ends. Each has a line in the log and a place in status."""

import logging
import threading
from collections.abc import Sequence

from ..host.log import printable

log = logging.getLogger("jcasd")


class Alerts:
    """Any thread but the packet loop's may use it. A new name needs no declaring."""

    def __init__(self) -> None:
        self._standing: dict[str, list[str]] = {}
        self._lock = threading.Lock()

    def update(self, name: str, texts: Sequence[str], ended: str = "") -> None:
        """Logs each of `texts` that is new, or `ended` when the last of them has gone."""
        before = self.replace(name, texts)
        for text in texts:
            if printable(text) not in before:
                log.warning("%s", text, extra={"kind": name})
        if before and not texts and ended:
            log.info("%s", ended, extra={"kind": name})

    def replace(self, name: str, texts: Sequence[str]) -> list[str]:
        """As `update`, for a caller that logs for itself. Returns what stood before."""
        with self._lock:
            before = self._standing.get(name, [])
            self._standing[name] = [printable(text) for text in texts]
        return before

    def stands(self, name: str) -> bool:
        return bool(self._standing.get(name))

    def report(self) -> dict[str, list[str]]:
        with self._lock:
            return dict(self._standing)
