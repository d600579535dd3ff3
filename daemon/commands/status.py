"""`jcasd status`."""

import contextlib
import json
from typing import Annotated

import typer

from ...hw_profiles.errors import InputError
from ._options import ConfigOption, ProblemOption, SetOption


def command(
    as_json: Annotated[bool, typer.Option("--json", help="Print it as JSON.")] = False,
    prometheus: Annotated[
        bool, typer.Option("--prometheus", help="Print it in Prometheus's text format.")
    ] = False,
    live: Annotated[
        bool, typer.Option("--watch", help="Keep it on the screen, with the present pattern.")
    ] = False,
    config: ConfigOption = None,
    problem: ProblemOption = None,
    settings: SetOption = None,
) -> None:
    """Show what a running daemon is doing.

    The configuration says where the daemon is.
    """
    from ..config.load import load_config
    from ..service.requests import ask_status

    if as_json + prometheus + live > 1:
        raise InputError("choose one of --json, --prometheus and --watch")
    loaded = load_config(config, problem, settings)
    if live:
        from ..service.watch import watch

        with contextlib.suppress(KeyboardInterrupt):
            watch(loaded)
    elif as_json:
        print(json.dumps(ask_status(loaded), indent=2))
    else:
        from ..service.prometheus import prometheus_lines
        from ..service.status_text import status_lines

        print("\n".join((prometheus_lines if prometheus else status_lines)(ask_status(loaded))))
