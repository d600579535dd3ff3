"""`jcasd status`."""

import contextlib
import json
from typing import Annotated

import typer

from ...hw_profiles.reading.errors import InputError
from ._options import ConfigOption, ProblemOption, SetOption


def command(
    as_json: Annotated[bool, typer.Option("--json", help="Print it as JSON.")] = False,
    prometheus: Annotated[
        bool, typer.Option("--prometheus", help="Print it in Prometheus's text format.")
    ] = False,
    live: Annotated[
        bool, typer.Option("--watch", help="Keep it on the screen, with the present pattern.")
    ] = False,
    wait_s: Annotated[
        float,
        typer.Option(
            "--wait", metavar="SECONDS", min=0, help="Wait for a daemon that is starting."
        ),
    ] = 0,
    config: ConfigOption = None,
    problem: ProblemOption = None,
    settings: SetOption = None,
) -> None:
    """Show what a running daemon is doing.

    The configuration says where the daemon is.
    """
    from ..wire.requests import ask_status, await_daemon
    from ._locate import locate

    if as_json + prometheus + live > 1:
        raise InputError("choose one of --json, --prometheus and --watch")
    loaded = locate(config, problem, settings)
    await_daemon(loaded, wait_s)
    if live:
        from ..monitor.watch import watch

        with contextlib.suppress(KeyboardInterrupt):
            watch(loaded)
    elif as_json:
        print(json.dumps(ask_status(loaded), indent=2))
    elif prometheus:
        from ..monitor.prometheus import prometheus_text
        from ..wire.addresses import normalise, plain

        status, daemon = None, plain(normalise(loaded.sockets.control, "sockets.control"))
        try:
            status = ask_status(loaded)
        finally:
            print(prometheus_text(status, daemon), end="")
    else:
        from ..monitor.status_text import status_lines

        print("\n".join(status_lines(ask_status(loaded))))
