"""`jcasd replay`"""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from ...hw_profiles.reading.errors import InputError
from ..logs.options import Reading
from ._interrupt import interruptible
from ._logs import LogArgument, PlotOption, introduce, reads_a_log, say
from ._options import ConfigOption, ProblemOption, SetOption

NOT_VERIFIED_STATUS = 1


@reads_a_log
@interruptible()
def command(
    log: LogArgument,
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="FILE", help="Write every packet's result: .npz or .csv."),
    ] = None,
    plot: PlotOption = None,
    verify: Annotated[
        bool,
        typer.Option(
            "--verify", help="For a flight recording: exit 1 unless every beam is as published."
        ),
    ] = False,
    config: ConfigOption = None,
    problem: ProblemOption = None,
    settings: SetOption = None,
    *,
    reading: Reading,
) -> None:
    """Run every packet of a log through the daemon's controller, and sum up.

    A flight recording replays as it was flown; --config, --problem or --set make it a what-if.
    """
    from ..replay.answers import deliver
    from ..replay.sources import Opener, Tuning
    from ..reports.output import PLOT_EXTENSIONS, check_output
    from ..reports.progress import counted, waiting
    from ..reports.results import RESULT_EXTENSIONS
    from ..reports.summary import summary_lines
    from ..reports.write_up import WriteUp

    with ExitStack() as opened:
        with waiting(f"Reading {log}"):
            tuning = Tuning(config, problem, tuple(settings or ()))
            source = Opener(log, reading, opened).source(tuning)
        if verify and source.verdict is None:
            raise InputError(f"{log}: --verify needs a flight recording, which has published beams")
        check_output("--out", out, RESULT_EXTENSIONS, source.inputs)
        check_output("--plot", plot, PLOT_EXTENSIONS, source.inputs)
        introduce(source.log.description, source.log.notes)

        write_up = WriteUp(out, plot, opened)
        tally = write_up.tally
        with waiting("Preparing the controller; the first run compiles it"):
            answers = source.answers()
        try:
            with counted(answers, source.log.packets, "Replaying") as counted_answers:
                deliver(counted_answers, write_up.sinks)
        except KeyboardInterrupt:
            if len(tally):
                say(["", "Stopped early, so no file is written. So far:", *summary_lines(tally)])
            raise
        say(source.log.notes, "  ")
        if not len(tally):
            raise InputError(f"{log}: no packet could be read")
        say(["", *summary_lines(tally)])

        with waiting("Writing"):
            written = write_up.write(log.absolute().name)
        say(f"wrote     {path}" for path in written)

    verdict = source.verdict
    if verdict and not verify and tuning != Tuning():
        differing = f"{verdict.differing:,} {verdict.noun}"
        say([f"what-if   {differing} differ from those that were published"])
    elif verdict and (verify or not verdict.passed):
        say(verdict.lines())
        if verify and not verdict.passed:
            raise typer.Exit(NOT_VERIFIED_STATUS)
