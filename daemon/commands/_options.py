"""The three options of every command that has a configuration, and one that simulators share."""

from pathlib import Path
from typing import Annotated

import typer

ConfigOption = Annotated[
    Path | None, typer.Option("--config", metavar="FILE", help="A TOML configuration.")
]
ProblemOption = Annotated[
    str | None,
    typer.Option("--problem", metavar="NAME", help="A preset: unconstrained, M1, M2, or P1 to P8."),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override one dotted key; may be repeated."),
]
PowerOnlyOption = Annotated[
    bool, typer.Option("--power-only", help="With channel.probes: power_db in place of y.")
]
