"""`jcasd set`."""

from typing import Annotated

import typer

from ...hw_profiles.errors import InputError
from ._options import ConfigOption, ProblemOption, SetOption

# Designing sub-beams for a large array takes a while.
_RETUNE_S = 120


def command(
    changes: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="KEY=VALUE...", help="Keys of [beam] and [limits], or the deadline."
        ),
    ] = None,
    config: ConfigOption = None,
    problem: ProblemOption = None,
    settings: SetOption = None,
) -> None:
    """Retune a running daemon between two packets, all or nothing.

    --problem and then each KEY=VALUE go to the daemon. --config and --set only say where it is.
    """
    from ..config.load import load_config
    from ..service.requests import ask, ask_status

    if not changes and problem is None:
        raise InputError("nothing to set; give KEY=VALUE, such as beam.rho=0.6, or --problem NAME")
    loaded = load_config(config, None, settings)
    ask_status(loaded)  # finds out quickly if no daemon is there
    request = {"command": "set", "problem": problem, "settings": changes or []}
    print("\n".join(ask(loaded, request, _RETUNE_S)["changed"]) or "nothing changed")
