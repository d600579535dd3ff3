"""The daemon's life: check, compile, bind, run the loop, stop."""

import logging
import os
from collections.abc import Callable
from typing import TYPE_CHECKING, NoReturn

from ..config.front_end import load_configured_front_end
from ..config.schema import Config
from ..config.tables import configured_table_map
from ..host.log import LineHandler, start_logging
from ..host.notify import Notifier
from ..host.realtime import favour_this_thread, freeze_heap
from ..host.signals import Signals
from ..monitor.alerts import Alerts
from ..outputs.driver import Driver
from ..outputs.opening import open_output, power_up
from ..outputs.writer import Writer
from ..recording.files import check_record_path
from ..refiner.thread import Refiner
from ..wire.addresses import place
from ..wire.sockets import Sockets, check_sockets, open_sockets
from .live import check_live

if TYPE_CHECKING:
    from ..control.controller import Controller

log = logging.getLogger("jcasd")


def serve(read_config: Callable[[], Config]) -> None:
    """Runs until SIGINT or SIGTERM. The caller has blocked those, and SIGHUP."""
    lines, notifier = start_logging(), Notifier()
    signals = Signals(leave=lambda: _leave_now(lines))
    try:
        config = read_config()
        controller, refiner, writer = _compile(config, notifier)
        with open_sockets(config.sockets) as sockets:
            if not _run(controller, refiner, writer, sockets, read_config, signals, notifier):
                _leave_now(lines)
        log.info("stopped")
    finally:
        lines.drain()


def _compile(
    config: Config, notifier: Notifier
) -> "tuple[Controller, Refiner | None, Writer | None]":
    # Every fault that can be found without the compiler is found before waiting for it.
    check_live(config)
    front_end = load_configured_front_end(config)
    configured_table_map(config, front_end)
    check_sockets(config, front_end.elements)
    check_record_path(config.record)
    writer = open_output(config, front_end)

    log.info("compiling; this takes about a minute the first time, and is then cached")
    logging.getLogger("jcasd.compiler").disabled = True  # it would say the same
    notifier.send("STATUS=compiling")
    # The refiner's process comes first, so that it loads beside us rather than beside the loop.
    refiner = Refiner(config.refiner) if config.refiner.enabled else None
    from ...kernels.solver import compile_every_stage
    from ..control.controller import Controller

    compile_every_stage()  # a reload may turn one on
    return Controller(config, front_end), refiner, writer


def _run(
    controller: "Controller",
    refiner: Refiner | None,
    writer: Writer | None,
    sockets: Sockets,
    read_config: Callable[[], Config],
    signals: Signals,
    notifier: Notifier,
) -> bool:
    """Returns whether every other thread has ended."""
    from ..recording.recorder import Recorder
    from .control_thread import ControlThread
    from .loop import PacketLoop
    from .report import Reporter
    from .retune import Retuner

    config = controller.config
    recorder = Recorder(config, controller.front_end) if config.record.path else None
    alerts, driver = Alerts(), None
    if writer is not None:
        # Only now, with the sockets bound: a second daemon must not reset the first one's chips.
        power_up(writer, config, controller.front_end)
        driver = Driver(writer, config.output, alerts)
    loop = PacketLoop(controller, sockets, notifier, refiner, recorder, driver)
    retuner = Retuner(loop, read_config, notifier, alerts)
    reporter = Reporter(loop, sockets, alerts)
    control = ControlThread(sockets, loop, retuner, reporter, signals.reload_wanted)
    signals.stop_gently = loop.stop
    freeze_heap()
    control.start()
    if refiner is not None:
        refiner.start()
    if driver is not None:
        driver.start()
    favour_this_thread(config.loop)

    where = config.sockets
    log.info(
        "ready: %s with %d elements; estimates on %s, beams on %s, control on %s",
        *(controller.front_end.name, controller.front_end.elements),
        *map(place, (where.estimates, where.beams, where.control)),
    )
    if sockets.mailbox is not None:
        log.info("the mailbox is %s", sockets.mailbox.path)
    retuner.warn()
    notifier.send("READY=1", "STATUS=running")
    try:
        loop.run()
    finally:
        notifier.send("STOPPING=1")
        ended = [
            driver is None or driver.stop(timeout_s=0.5),
            refiner is None or refiner.stop(timeout_s=0.2),
            recorder is None or recorder.stop(timeout_s=1.0),
            control.stop(timeout_s=0.4),
        ]
    return all(ended)


def _leave_now(lines: LineHandler) -> NoReturn:
    """Exits without waiting for a thread inside the compiler or a stalled disk."""
    log.info("stopped")
    lines.drain()
    os._exit(0)
