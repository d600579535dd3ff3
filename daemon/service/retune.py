"""Changes a running daemon's configuration between two packets, all or nothing."""

import logging
import time
from collections.abc import Callable, Sequence

from ...hw_profiles import FrontEnd
from ...hw_profiles.reading.errors import InputError
from ..config.changes import as_settings, changed_keys
from ..config.front_end import load_configured_front_end
from ..config.load import load_config
from ..config.schema import Config
from ..config.service import PATH_KEYS
from ..control.advice import review
from ..host.notify import Notifier
from ..monitor.alerts import Alerts
from ..recording.format import encode_setup
from ..wire.sockets import check_format
from .live import check_live
from .loop import PacketLoop

log = logging.getLogger("jcasd")

_SETTABLE = ("beam.", "limits.", "loop.deadline_us")
_RELOADABLE = (*_SETTABLE, "front_end.", "channel.", "sdp.")


class Retuner:
    """Its work is done in the caller's thread; the loop only swaps in the result."""

    def __init__(
        self,
        loop: PacketLoop,
        read_config: Callable[[], Config],
        notifier: Notifier,
        alerts: Alerts,
    ) -> None:
        self._loop, self._read_config = loop, read_config
        self._notifier, self._alerts = notifier, alerts
        self._advice = review(loop.controller)
        alerts.replace("reload_failed", [])

    def warn(self) -> None:
        """Gives the advice on the configuration in force to the log and to `status`."""
        for topic, texts in self._advice.items():
            self._alerts.update(topic, texts)

    def set(self, problem: str | None, settings: Sequence[str]) -> dict[str, list[str]]:
        """Applies a preset and then settings. Returns what changed, and the warnings that hold."""
        present = self._loop.controller
        config = load_config(None, problem, settings, base=present.config)
        changes = changed_keys(present.config, config)
        if fixed := [key for key in changes if key in PATH_KEYS or not key.startswith(_SETTABLE)]:
            raise InputError(
                f"{', '.join(fixed)}: cannot be set on a running daemon; "
                "only [beam], [limits] and loop.deadline_us can, and no path"
            )
        if changes:
            self._switch(config, None)
            log.info("set %s", " ".join(as_settings(changes)))
            self.warn()
        warnings = [text for texts in self._advice.values() for text in texts]
        return {"changed": as_settings(changes), "warnings": warnings}

    def reload(self) -> None:
        """Reads the configuration and the front end's files again, as at the start."""
        self._notifier.send("RELOADING=1", f"MONOTONIC_USEC={time.monotonic_ns() // 1000}")
        try:
            changes = self._reload()
        except Exception as error:
            cause = str(error) if isinstance(error, InputError) else repr(error)
            failure = f"reload failed, so the old configuration stays in force: {cause}"
            log.error("%s", failure)
            self._alerts.replace("reload_failed", [failure])
            self._notifier.send("READY=1", "STATUS=running; the last reload failed")
        else:
            log.info("reloaded: %s", " ".join(changes) or "no key changed")
            self._alerts.replace("reload_failed", [])
            self.warn()
            self._notifier.send("READY=1", "STATUS=running")

    def _reload(self) -> list[str]:
        present, config = self._loop.controller, self._read_config()
        changes = changed_keys(present.config, config)
        if fixed := [key for key in changes if not key.startswith(_RELOADABLE)]:
            raise InputError(f"{', '.join(fixed)}: changing this takes a restart")
        front_end = load_configured_front_end(config)
        check_format(config, front_end.elements)
        if front_end.elements != present.front_end.elements:
            raise InputError("front_end.profile: another number of elements takes a restart")
        if self._loop.driver and _register_keys(front_end) != _register_keys(present.front_end):
            raise InputError(
                "front_end.profile: with [output], another register map takes a restart"
            )
        self._switch(config, front_end)
        return as_settings(changes)

    def _switch(self, config: Config, front_end: FrontEnd | None) -> None:
        loop = self._loop
        check_live(config)
        if config.beam.table != loop.controller.config.beam.table:
            raise InputError(
                "beam.table: changing this takes a restart, since subscribers and chips are set "
                "up for beams or for tables"
            )
        controller = loop.controller.prepare(config, front_end)
        setup = encode_setup(config, controller.front_end) if loop.recorder else b""
        advice = review(controller)
        loop.between_packets(lambda: loop.switch_to(controller, setup))
        self._advice = advice


def _register_keys(front_end: FrontEnd) -> object:
    return front_end.registers and front_end.registers.keys
