"""`jcasd set`."""

import re
from typing import Annotated

import typer

from ...hw_profiles.reading.errors import InputError
from ._options import ConfigOption, ProblemOption, SetOption
from ._warnings import print_warnings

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

    --problem, each --set and then each KEY=VALUE go to the daemon. --config, and a --set of
    [sockets], only say where it is.
    """
    from ..wire.requests import ask, ask_status
    from ._locate import locate

    own = [each for each in settings or () if re.split("[.=]", each)[0].strip() != "sockets"]
    changes = [*own, *(changes or ())]
    if not changes and problem is None:
        raise InputError("nothing to set; give KEY=VALUE, such as beam.rho=0.6, or --problem NAME")
    loaded = locate(config, None, settings)
    ask_status(loaded)  # finds out quickly if no daemon is there
    reply = ask(loaded, {"command": "set", "problem": problem, "settings": changes}, _RETUNE_S)
    print("\n".join(reply["changed"]) or "nothing changed", flush=True)
    print_warnings(reply.get("warnings", ()))
