"""`jcasd study`."""

from pathlib import Path
from typing import Annotated

import typer

from ._interrupt import interruptible
from ._options import ConfigOption, ProblemOption, SetOption

_CHANNELS, _QUICK_CHANNELS = 200, 8


def command(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for figures and tables.")],
    seed: Annotated[int, typer.Option(min=0, help="Picks the channels.")] = 0,
    quick: Annotated[
        bool, typer.Option("--quick", help=f"{_QUICK_CHANNELS} channels a point, not {_CHANNELS}.")
    ] = False,
    config: ConfigOption = None,
    problem: ProblemOption = None,
    settings: SetOption = None,
) -> None:
    """Run the paper's experiments, as figures and tables.

    The front end is `ideal` unless the configuration names another. Each trial sets its own
    problem and scan direction.
    """
    with interruptible():
        from ...hw_profiles.reading.text import printable
        from ..config.load import load_config
        from ..study.experiments import paper_config, run_study

        loaded = load_config(config, problem, settings, base=paper_config())
        channels = _QUICK_CHANNELS if quick else _CHANNELS
        claim = None
        for row in run_study(out, channels=channels, seed=seed, config=loaded):
            if claim != (claim := row["claim"]):
                print(f"The paper: {claim}")
            print(f"  {row['figure']:70}{row['measured']:8.2f}")
        print(f"Figures and tables are in {printable(str(out))}")
